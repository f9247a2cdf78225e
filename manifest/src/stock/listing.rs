//! Decides whether a stock specification must list its items, which costs time for each of them.

use skipref_check::follower;
use skipref_check::stock::Beats;
use skipref_frontend::spelling::is_word_char;
use skipref_toolchain::Result;

use super::Parts;
use crate::document::Item;

/// The ports of the module that counts, of which a manifest may speak.
const COUNTS: [&str; 6] = ["length", "owed", "early", "entries", "closed", "tags"];

pub(super) fn is_needed(parts: &Parts, beats: &Beats) -> Result<bool> {
    let Parts { root, to, .. } = *parts;
    let is_known = |name: &String| COUNTS.iter().chain(&follower::STATE).any(|it| it == name);
    let is_carried = |entry: &Item| to.carried.iter().any(|it| it.item.shown() == entry.key);
    Ok(root.get("map").is_some()
        || root.get("refinement").and_then(|it| it.get("idle")).is_some()
        || root.entries_of("outputs")?.iter().any(is_carried)
        || !ports_named(root)?.iter().all(is_known)
        || hides_sizes(beats))
}

/// Whether the ports do not show how much an output beat takes out, or why it is no larger.
fn hides_sizes(Beats { input, output, has_ends, is_packed, is_late, .. }: &Beats) -> bool {
    let ends_early = input.last.is_some() && output.lanes > 1;
    ends_early && output.keep.is_none()
        || (*has_ends || ends_early && *is_packed) && (output.last.is_none() || *is_late)
}

/// The ports of the specification that the expressions in `item` read.
pub(super) fn ports_named(item: Item) -> Result<Vec<String>> {
    let Some(text) = item.value().as_str() else {
        let parts = match item.value() {
            value if value.is_table() => item.entries()?,
            value if value.is_array() => item.one_or_many(),
            _ => Vec::new(),
        };
        return Ok(parts.into_iter().map(ports_named).collect::<Result<Vec<_>>>()?.concat());
    };
    let is_meant = |rest: &&str| ["spec", "last", "after"].iter().any(|it| rest.starts_with(it));
    let port = |rest: &str| {
        let port = rest.split_once('.')?.1.trim_start();
        port.split(|it| !is_word_char(it)).next().map(str::to_owned)
    };
    Ok(text.split('$').skip(1).filter(is_meant).filter_map(port).collect())
}
