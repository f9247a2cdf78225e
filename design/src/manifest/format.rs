//! The formats of a manifest, and the keys that each has.

use skipref_toolchain::Result;

use super::document::{Document, Item};

/// For each table, the keys of format 1 and those that format 2 adds.
const KEYS: [(&str, &str, &str); 4] = [
    (
        "",
        "format rtl spec let history map step refinement invariants assumptions outputs covers stimulus proof",
        "channels fairness lemmas requires",
    ),
    (
        "rtl",
        "files include defines top parameters clock reset reset_cycles",
        "power_up lists undefine tie cut assertions",
    ),
    ("spec", "files top parameters", "initial kind"),
    ("refinement", "bound steps rank idle", "trust reach_bound"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    One,
    Two,
}

impl Format {
    pub fn of(root: Item) -> Result<Self> {
        let format = root.need("format")?;
        match format.integer(0, usize::MAX >> 1)? {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            _ => Err(format.error("this skipref reads manifests of formats 1 and 2 only")),
        }
    }

    /// Whether registers start with the values that the RTL declares.
    pub fn has_initial_values(self, root: Item) -> Result<bool> {
        let Some(item) = root.need("rtl")?.get("power_up") else { return Ok(self == Self::One) };
        match item.string()? {
            "initial" => Ok(true),
            "any" => Ok(false),
            _ => Err(item.error("`power_up` is \"initial\" or \"any\"")),
        }
    }
}

/// Checks the version and the outline of a manifest, and returns `[rtl]` and `[spec]`.
pub(super) fn sections<'a>(document: &'a Document) -> Result<(Item<'a>, Option<Item<'a>>)> {
    let root = document.root();
    let format = Format::of(root)?;
    for (name, old, new) in KEYS {
        let Some(table) = (if name.is_empty() { Some(root) } else { root.get(name) }) else {
            continue;
        };
        let too_new = new.split_whitespace().find_map(|key| table.get(key));
        if let (Format::One, Some(item)) = (format, too_new) {
            return Err(item.error(&format!(
                "`{}` needs format 2; `skipref upgrade` converts a manifest",
                item.key
            )));
        }
        // Each kind has its own keys.
        if name == "spec" && table.get("kind").is_some() {
            continue;
        }
        table.only(&old.split_whitespace().chain(new.split_whitespace()).collect::<Vec<_>>())?;
    }
    Ok((root.need("rtl")?, root.get("spec")))
}
