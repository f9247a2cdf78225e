//! `kind = "protocol"`, and a memory that has a bus or something behind it.
//!
//! The monitors and the ledgers of the buses say it all, so the statement's own specification is empty.

use skipref_check::Premise;
use skipref_check::bus::Writes;
use skipref_frontend::source::Source;
use skipref_toolchain::Result;

use crate::channels::steering::says;
use crate::document::Item;
use crate::stock::Supplement;

pub(crate) const MODULE: &str = "skipref_empty";
/// The names under which a manifest's expressions have what a monitor says of a channel of responses.
pub(super) const OWED: &str = "skipref_is_owed";
pub(super) const ALLOWED: &str = "skipref_may_answer";

pub(crate) fn is_protocol(root: Item) -> bool {
    root.get("spec").is_some_and(|it| says(it, "kind", "protocol"))
}

pub(super) fn is_bus(root: Item, name: Item) -> bool {
    name.value().as_str().and_then(|it| root.get("buses")?.get(it)).is_some()
}

pub(crate) fn is_meant(root: Item) -> bool {
    let memory = root.get("spec").filter(|it| says(*it, "kind", "memory"));
    let has_buses = |section: Item| {
        // Only a pair of channels has a `to`.
        section.get("behind").is_some()
            || section
                .get("from")
                .into_iter()
                .flat_map(Item::one_or_many)
                .any(|it| is_bus(root, it))
            || root.get("buses").is_some() && section.get("to").is_none()
    };
    is_protocol(root) || memory.is_some_and(has_buses)
}

pub(crate) fn source() -> Source {
    let text = include_str!("../../templates/stock/empty.sv").to_owned();
    Source { name: format!("{MODULE}.sv"), text }
}

/// The entries that tie the empty specification and any plain channels to the design.
pub(crate) fn supplement(root: Item) -> Result<toml::Table> {
    let (section, mut supplement) = (root.need("spec")?, Supplement::default());
    if let Some(item) = ["map", "step", "refinement", "lemmas"].iter().find_map(|it| root.get(it)) {
        let kind = section.need("kind")?.shown();
        return Err(item.error(&format!(
            "this `{kind}` is checked from the ports alone, so it has no use for [{}]",
            item.key
        )));
    }
    if is_protocol(root) {
        section.only(&["kind"])?;
        if root.entries_of("buses")?.is_empty() && root.entries_of("channels")?.is_empty() {
            return Err(section
                .error("`protocol` checks the rules of buses and channels, and there is none"));
        }
    }
    supplement.step("cycle", "1'b1");
    let responses =
        section.get("to").and_then(|it| root.get("channels")?.get(it.value().as_str()?));
    for (entry, (key, value)) in
        responses.iter().flat_map(|it| [("owed", OWED), ("allowed", ALLOWED)].map(|own| (it, own)))
    {
        supplement.set(&["channels", entry.key, key], value);
    }
    Ok(supplement.0)
}

/// What a pass says that it has checked.
pub(crate) fn premise(root: Item, writes: Option<Writes>) -> Result<Premise> {
    let section = root.need("spec")?;
    let Some(writes) = writes else {
        return Ok(Premise::new(
            "specification",
            "only the rules of the buses and channels; no data is compared".to_owned(),
        ));
    };
    let mut text = format!("a read on {} gets the last write", section.need("from")?.shown());
    match section.get("behind") {
        Some(behind) => {
            let name = behind.get("from").unwrap_or(behind).shown();
            text += &format!(", or what {name} began with; writes: {}", writes.name());
        }
        None => text += ", or anything if there has been none since reset",
    }
    text.extend(section.get("decode").map(|it| format!("; decode: {}", it.shown())));
    Ok(Premise::new("specification", text))
}
