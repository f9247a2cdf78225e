//! The outline of a manifest.

use skipref_toolchain::Result;

use super::document::{Document, Item};
use skipref_frontend::source::PowerUp;

/// The keys of each table.
const KEYS: [(&str, &str); 4] = [
    (
        "",
        "format rtl spec let history map step refinement invariants assumptions outputs covers stimulus \
         proof clocks channels buses fairness lemmas requires accept unconfirmed",
    ),
    (
        "rtl",
        "files include defines top parameters clock reset reset_cycles power_up lists undefine tie cut \
         assertions",
    ),
    ("spec", "files top parameters initial kind"),
    ("refinement", "bound steps rank idle trust reach_bound"),
];

pub(super) fn version(root: Item) -> Result<usize> {
    let format = root.need("format")?;
    match format.integer(0, usize::MAX >> 1)? {
        version @ (1 | 2) => Ok(version),
        _ => Err(format.error("this skipref reads manifests of formats 1 and 2 only")),
    }
}

/// What `[rtl]` says that the registers start with.
pub(super) fn power_up(rtl: Item) -> Result<PowerUp> {
    let Some(item) = rtl.get("power_up") else { return Ok(PowerUp::Any) };
    match item.string()? {
        "any" => Ok(PowerUp::Any),
        "initial" => Ok(PowerUp::Initial),
        "zero" => Ok(PowerUp::Zero),
        _ => Err(item.error("`power_up` is \"any\", \"initial\" or \"zero\"")),
    }
}

/// Checks the version and the outline of a manifest, and returns `[rtl]` and `[spec]`.
pub(super) fn sections<'a>(document: &'a Document) -> Result<(Item<'a>, Option<Item<'a>>)> {
    let root = document.root();
    version(root)?;
    for (name, keys) in KEYS {
        let table = if name.is_empty() { Some(root) } else { root.get(name) };
        // Each kind has its own keys.
        if let Some(table) = table.filter(|it| name != "spec" || it.get("kind").is_none()) {
            table.only(&Vec::from_iter(keys.split_whitespace()))?;
        }
    }
    Ok((root.need("rtl")?, root.get("spec")))
}
