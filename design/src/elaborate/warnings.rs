//! Puts the front end's warnings into few words.

use std::collections::{BTreeMap, BTreeSet};

use super::front_end::Problem;

const SITES_SHOWN: usize = 12;

/// One warning for each cause, with the names and places that have it.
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
        let more =
            sites.len().checked_sub(SITES_SHOWN + 1).map(|rest| format!("and {} more", rest + 1));
        let shown: Vec<String> =
            sites.into_iter().take(SITES_SHOWN).map(site).chain(more).collect();
        format!("{}: {message}", shown.join(", "))
    };
    causes.into_iter().map(warning).collect()
}
