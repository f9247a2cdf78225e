//! Puts the front end's warnings into few words.

use std::collections::{BTreeMap, BTreeSet};

use super::front_end::Problem;

/// One warning for each cause, with every name and place that has it.
pub(super) fn worded(problems: Vec<Problem>) -> Vec<String> {
    let mut causes: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for Problem { code, place, message, subject } in problems {
        causes.entry((code, message)).or_default().insert((place, subject));
    }
    let warning = |((_, message), sites): (_, BTreeSet<_>)| {
        let site = |(place, subject): (Option<_>, Option<_>)| match (place, subject) {
            (Some(place), Some(name)) => format!("`{name}` at {place}"),
            (Some(place), None) => format!("{place}"),
            (None, name) => name.unwrap_or_default(),
        };
        format!("{}: {message}", sites.into_iter().map(site).collect::<Vec<_>>().join(", "))
    };
    causes.into_iter().map(warning).collect()
}
