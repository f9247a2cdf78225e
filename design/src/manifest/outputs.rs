//! Reads `[outputs]`: what each output port of the RTL must show.

use skipref_toolchain::Result;

use super::argument::places;
use super::document::Item;
use super::reader::{PortPart, Reader};
use crate::expr::{Expr, Place, Sight, Term};
use crate::statement::{Check, Field, Port};
use crate::types::Type;

/// Some bits of a signal: its name, the lowest of them, and their number.
type Stretch<'a> = (&'a str, usize, usize);

pub(super) fn read(
    root: Item,
    reader: &mut Reader,
    outputs: &[Port],
    fields: &[Field],
    bound: usize,
) -> Result<Vec<Check>> {
    let parts = fields.iter().flat_map(|field| &field.parts).map(|part| &part.term);
    let mapped =
        parts.filter_map(|term| term.origin().map(|(name, low)| (name, low, term.ty.width)));
    let (mut checks, mut covered): (_, Vec<Stretch>) = (Vec::new(), mapped.collect());
    for entry in root.entries_of("outputs")? {
        let whole = outputs.iter().find(|port| port.name == entry.key);
        if entry.value().as_bool().is_some() {
            return Err(entry.error("write \"0\" or \"1\" for a constant, or { ignore = true }"));
        }
        if entry.is_table() {
            entry.only(&["equals", "next", "when", "each", "after_reset", "ignore"])?;
        }
        let ignore = entry.get("ignore");
        if ignore.is_some_and(|it| it.value().as_bool() != Some(true))
            || ignore.is_some() && entry.entries()?.len() > 1
        {
            return Err(
                entry.error("an ignored port is written { ignore = true }, with nothing else")
            );
        }
        // No expression can name a port that copies the clock, but it can be ignored.
        if let (Some(port), Some(_)) = (whole, ignore) {
            covered.push((&port.name, 0, port.width));
            continue;
        }
        let PortPart { port, low, term } = reader.port_part(entry, "output port", outputs)?;
        covered.push((&port.name, low, term.ty.width));
        if ignore.is_some() {
            continue;
        }
        let lanes = places(entry, Place::seeing(Sight::Steps))?;
        if term.ty.width % lanes.len() != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {} bits of `{}` do not divide into {} lanes",
                term.ty.width,
                entry.key,
                lanes.len()
            )));
        }
        for &lane in &lanes {
            checks.push(check(entry, reader, &term, term.ty.width / lanes.len(), lane, bound)?);
        }
    }
    reader.warnings.extend(outputs.iter().filter_map(|port| unchecked(port, &covered)));
    Ok(checks)
}

/// The warning about a port of which some bits are not `covered`.
fn unchecked(port: &Port, covered: &[Stretch]) -> Option<String> {
    let mut is_open = vec![true; port.width];
    for (_, low, width) in covered.iter().filter(|(name, ..)| *name == port.name) {
        is_open[*low..low + width].fill(false);
    }
    let name = &port.name;
    let members =
        port.ty.members().iter().filter(|it| is_open[it.offset..][..it.ty.width].contains(&true));
    let members: Vec<String> = members.map(|member| format!("`{name}.{}`", member.name)).collect();
    let what = match (is_open.iter().position(|open| *open)?, is_open.contains(&false)) {
        (_, false) => format!("the output port `{name}`"),
        _ if !members.is_empty() => format!("all of {}", members.join(", ")),
        (bit, _) => format!("bit {bit} of the output port `{name}`"),
    };
    Some(format!(
        "nothing checks {what}: add it to [outputs], as {{ ignore = true }} if that is meant"
    ))
}

fn check(
    entry: Item,
    reader: &mut Reader,
    port: &Term,
    width: usize,
    lane: Place,
    bound: usize,
) -> Result<Check> {
    let (value, after_edge) = match (entry.get("equals"), entry.get("next")) {
        (None, None) if !entry.is_table() => (entry, false),
        (Some(value), None) => (value, false),
        (None, Some(value)) => (value, true),
        _ => return Err(entry.error("give either `equals` or `next`")),
    };
    let is_whole = width == port.ty.width && port.ty.is_packed;
    let ty = if is_whole { port.ty.clone() } else { Type::vector(width, false) };
    let mut by_steps = |item: Item, ty| -> Result<Vec<Expr>> {
        (0..=bound)
            .map(|steps| reader.typed(item, Place { steps: Some(steps), ..lane }, ty))
            .collect()
    };
    let (expected, one_bit) = (by_steps(value, &ty)?, Type::vector(1, false));
    let when = entry.get("when").map(|item| by_steps(item, &one_bit)).transpose()?;
    let after_reset = match entry.get("after_reset") {
        Some(item) if !after_edge => return Err(item.error("`after_reset` goes with `next`")),
        Some(item) => Some(reader.typed(item, Place { sight: Sight::States(0), ..lane }, &ty)?),
        // No cycle comes before the first one to say what a strobe shows in it.
        None => (after_edge && when.is_none()).then(|| Term::zero().into()),
    };
    let name = match lane.index {
        Some(index) => format!("{}[{index}]", entry.key),
        None => entry.key.to_owned(),
    };
    Ok(Check {
        name,
        width,
        actual: port.clone().bits_at(lane.index.unwrap_or(0) * width, width).into(),
        when: when.unwrap_or(vec![Term::bit(true).into(); bound + 1]),
        expected,
        after_edge,
        after_reset,
    })
}
