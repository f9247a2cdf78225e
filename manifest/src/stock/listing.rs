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
    let is_known =
        |name: &&str| COUNTS.iter().chain(&follower::STATE).any(|it| *it == split(name).0);
    let is_carried = |entry: &Item| to.carried.iter().any(|it| it.item.shown() == entry.key);
    Ok(root.get("map").is_some()
        || root.get("refinement").and_then(|it| it.get("idle")).is_some()
        || root.entries_of("outputs")?.iter().any(is_carried)
        || !mentions(root)?.iter().all(is_known)
        || hides_sizes(beats))
}

/// Whether the manifest speaks of the specification.
pub(super) fn reads_counts(root: Item) -> Result<bool> {
    Ok(!mentions(root)?.is_empty())
}

/// Refuses what would need a list, where there can be none. The module has the ports `known`.
pub(super) fn refuse(root: Item, known: &[&str], is_followed: bool) -> Result<()> {
    let no_list = "with several ports, or with a key such as `route` or `release`, the specification has no list of its items";
    let idle = root.get("refinement").and_then(|it| it.get("idle"));
    if let Some(item) = root.get("map").or(idle) {
        return Err(item.error(&format!("{no_list}, so it has no use for `{}`", item.key)));
    }
    let is_known =
        |name: &str| known.contains(&name) || is_followed && follower::STATE.contains(&name);
    match mentions(root)?.into_iter().map(|it| split(it).0).find(|it| !is_known(it)) {
        Some(name) => Err(root
            .need("spec")?
            .error(&format!("{no_list}, and no `$spec.{name}`. It has `$spec.length`"))),
        None => Ok(()),
    }
}

/// Whether the ports do not show how much an output beat takes out, or why it is no larger.
fn hides_sizes(Beats { input, output, has_ends, is_packed, is_late, .. }: &Beats) -> bool {
    let ends_early = input.last.is_some() && output.lanes > 1;
    ends_early && output.keep.is_none()
        || (*has_ends || ends_early && *is_packed) && (output.last.is_none() || *is_late)
}

/// What follows each mention of the specification in the expressions of `item`, such as `items[0] == x`.
fn mentions<'a>(item: Item<'a>) -> Result<Vec<&'a str>> {
    let Some(text) = item.value().as_str() else {
        let parts = match item.value() {
            value if value.is_table() => item.entries()?,
            value if value.is_array() => item.one_or_many(),
            _ => Vec::new(),
        };
        return Ok(parts.into_iter().map(mentions).collect::<Result<Vec<_>>>()?.concat());
    };
    let is_meant = |rest: &&str| ["spec", "last", "after"].iter().any(|it| rest.starts_with(it));
    let port = |rest: &'a str| Some(rest.split_once('.')?.1.trim_start());
    Ok(text.split('$').skip(1).filter(is_meant).filter_map(port).collect())
}

/// The port that a mention names, and what follows that.
fn split(mention: &str) -> (&str, &str) {
    mention.split_at(mention.find(|it| !is_word_char(it)).unwrap_or(mention.len()))
}

/// How many of the oldest items the manifest may read. Unless each index is a plain number, that is all.
pub(super) fn items_read(root: Item) -> Result<usize> {
    let reach = |(_, rest): (&str, &str)| {
        let index = rest.trim_start().strip_prefix('[')?.split_once(']')?.0;
        index.trim().parse::<usize>().ok()?.checked_add(1)
    };
    let own = mentions(root)?.into_iter().map(split).filter(|it| it.0 == "items");
    Ok(own.map(|it| reach(it).unwrap_or(usize::MAX)).max().unwrap_or(0))
}
