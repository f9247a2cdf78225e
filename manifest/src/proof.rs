//! Reads `[proof]` and `[lemmas]`.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::{Reader, repeated};
use skipref_check::expr::{Located, Place, Visibility, Wire};
use skipref_check::statement::{Lemma, Memory, ProofPlan};
use skipref_frontend::source::Port;

pub(super) fn read(
    root: Item,
    reader: &mut Reader,
    reset_cycles: usize,
    memories: &[Memory],
) -> Result<ProofPlan> {
    let mut plan = ProofPlan {
        induction: reset_cycles,
        depth: reset_cycles + 80,
        from_power_up: Vec::new(),
        lemmas: Vec::new(),
        lemmas_suffice: false,
        shared_reads: Default::default(),
    };
    if let Some(proof) = root.get("proof") {
        proof.only(&["induction", "depth", "lemmas_suffice", "shared_reads"])?;
        plan.induction = proof.integer_or("induction", plan.induction, 1000)?;
        plan.depth = proof.integer_or("depth", plan.depth, 10_000)?;
        plan.lemmas_suffice = proof.truth_or("lemmas_suffice", false)?;
        for entry in proof.entries_of("shared_reads")? {
            let names = memories.iter().map(|memory| memory.name.as_str());
            let memory = memories.iter().find(|memory| memory.name == entry.key);
            let memory = memory.ok_or_else(|| {
                entry.error(&skipref_frontend::unknown("memory", entry.key, names))
            })?;
            let address = reader.bits(entry, Place::default(), memory.address_bits)?;
            plan.shared_reads.insert(memory.name.clone(), address);
        }
    }
    if !reader.has_spec {
        return Ok(plan);
    }
    // Only a lemma may speak of the specification's ports on a memory.
    let others = reader.scope.step_ports.len();
    for memory in memories {
        let port =
            |(role, suffix, width)| Port::new(&format!("{}_{role}{suffix}", memory.name), width);
        reader.scope.step_ports.extend(memory.ports().map(port));
    }
    for entry in root.entries_of("lemmas")? {
        plan.lemmas.push(lemma(entry, reader)?);
    }
    reader.scope.step_ports.truncate(others);
    Ok(plan)
}

fn lemma(entry: Item, reader: &mut Reader) -> Result<Lemma> {
    let is_long_form = entry.get("holds").is_some() || entry.get("cuts").is_some();
    if is_long_form {
        entry.only(&["holds", "cuts"])?;
    }
    let holds = if is_long_form { entry.need("holds")? } else { entry };
    let parts = all(holds, |item, place| reader.condition(item, place))?;
    if parts.is_empty() {
        return Err(holds.error("a lemma needs at least one condition"));
    }
    let mut describes = Vec::new();
    if let Some(cuts) = entry.get("cuts") {
        all(cuts, |item, place| {
            let expr = reader.read((item, item.string()?), place, None, Ok)?;
            match expr.expr.as_wire() {
                Some(wire @ (Wire::State(..) | Wire::Step(..))) => describes.push(wire.to_string()),
                _ => {
                    return Err(item.error(
                        "a cut is a whole port of the specification in one step, such as $spec[1].sum",
                    ));
                }
            }
            Ok(expr)
        })?;
    }
    Ok(Lemma { name: entry.name()?.to_owned(), parts, describes })
}

/// An expression, one for each `$i`, or a list of either.
fn all(item: Item, mut read: impl FnMut(Item, Place) -> Result<Located>) -> Result<Vec<Located>> {
    let mut exprs = Vec::new();
    for part in item.one_or_many() {
        exprs.extend(repeated(part, Place::seeing(Visibility::Steps), &mut read)?);
    }
    Ok(exprs)
}
