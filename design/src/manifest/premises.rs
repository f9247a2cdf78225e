//! Lists all that a manifest takes on trust, in the user's own words.

use skipref_toolchain::Result;

use super::document::Item;
use super::excuses::listed;
use crate::statement::Premise;

/// What only the whole statement shows.
pub(super) struct Findings {
    /// The design's own signals that decide the steps, or their inputs.
    pub behind_steps: Vec<String>,
    pub ignored: Vec<String>,
    /// Whether the design may choose how many steps to take.
    pub is_count_free: bool,
    /// The registers that no reset sets, if initial values are trusted.
    pub unreset: Option<Vec<String>>,
    pub reset_cycles: usize,
}

pub(super) fn list(root: Item, findings: Findings) -> Result<Vec<Premise>> {
    let mut premises = Vec::new();
    let mut add = |kind: &str, text: String| premises.push(Premise::new(kind, text));
    for (section, kind) in [("assumptions", "assumption"), ("fairness", "fairness")] {
        for entry in root.entries_of(section)? {
            add(kind, format!("{}: {}", entry.key, entry.get("value").unwrap_or(entry).shown()));
        }
    }
    for entry in root.entries_of("channels")? {
        let keys = entry.entries()?.into_iter();
        let keys =
            keys.filter(|it| ["owed", "allowed", "cancel", "hold", "lazy"].contains(&it.key));
        keys.for_each(|it| add("channel", format!("{}.{}: {}", entry.key, it.key, it.shown())));
    }
    let stated = |key: &str| root.get("refinement")?.get(key);
    stated("idle").into_iter().for_each(|idle| add("idle", idle.shown()));
    stated("trust").into_iter().for_each(|trust| add("trust", trust.shown()));
    if findings.is_count_free {
        add("steps", "any count that fits, so the design may drop offered work".to_owned());
    }
    if !findings.behind_steps.is_empty() {
        add("steps", format!("taken from the design's own {}", listed(&findings.behind_steps)));
    }
    if !findings.ignored.is_empty() {
        add("ignored outputs", findings.ignored.join(", "));
    }
    for entry in root.entries_of("outputs")? {
        if let Some(when) = entry.get("when") {
            add("output", format!("{} is checked only when {}", entry.key, when.shown()));
        }
    }
    add(
        "initial values",
        match findings.unreset {
            None => "none: every register starts with any value".to_owned(),
            Some(names) if names.is_empty() => {
                "trusted, though reset replaces any there are".to_owned()
            }
            Some(names) => format!("trusted, and no reset sets {}", listed(&names)),
        },
    );
    if findings.reset_cycles > 1 {
        add("reset", format!("held for {} cycles", findings.reset_cycles));
    }
    let rtl = root.need("rtl")?;
    let given = |key: &str| rtl.get(key).map(Item::shown).filter(|text| !text.is_empty());
    add("parameters", given("parameters").unwrap_or("the defaults".to_owned()));
    given("defines").into_iter().for_each(|defines| add("defines", defines));
    Ok(premises)
}
