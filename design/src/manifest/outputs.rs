//! Reads `[outputs]`: what each output port of the RTL must show.

use skipref_toolchain::Result;

use super::argument::places;
use super::document::Item;
use super::expression::{Place, Scope, Sight};
use super::ports;
use crate::statement::{Check, Expr, Field, Port};

pub(super) fn read(
    root: Item,
    scope: &mut Scope,
    outputs: &[Port],
    fields: &[Field],
    bound: usize,
    warnings: &mut Vec<String>,
) -> Result<Vec<Check>> {
    let entries = root.entries_of("outputs")?;
    let mut checks = Vec::new();
    for &entry in &entries {
        let port = ports::find(entry, "output port", entry.key, outputs)?;
        if entry.value().as_bool().is_some() {
            return Err(entry.error("write \"0\" or \"1\" for a constant, or { ignore = true }"));
        }
        if entry.is_table() {
            entry.only(&["equals", "next", "when", "each", "after_reset", "ignore"])?;
        }
        if let Some(ignore) = entry.get("ignore") {
            if ignore.value().as_bool() != Some(true) || entry.entries()?.len() > 1 {
                return Err(
                    entry.error("an ignored port is written { ignore = true }, with nothing else")
                );
            }
            continue;
        }
        scope.refuse_clock(&port.name).map_err(|cause| entry.error(&cause))?;
        let lanes = places(entry, Place::seeing(Sight::Steps))?;
        if port.width % lanes.len() != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {} bits of `{}` do not divide into {} lanes",
                port.width,
                port.name,
                lanes.len()
            )));
        }
        for &lane in &lanes {
            checks.push(check(entry, scope, port, port.width / lanes.len(), lane, bound)?);
        }
    }
    for Port { name, .. } in outputs {
        let is_state =
            |field: &Field| field.parts.iter().any(|part| part.verilog == format!("dut.{name}"));
        if !entries.iter().any(|entry| entry.key == name) && !fields.iter().any(is_state) {
            warnings.push(format!(
                "nothing checks the output port `{name}`: add it to [outputs], as {{ ignore = true }} if that is meant"
            ));
        }
    }
    Ok(checks)
}

fn check(
    entry: Item,
    scope: &mut Scope,
    port: &Port,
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
    let mut by_steps = |item: Item| -> Result<Vec<Expr>> {
        (0..=bound).map(|steps| scope.expr(item, Place { steps: Some(steps), ..lane })).collect()
    };
    let expected = by_steps(value)?;
    let when = entry.get("when").map(by_steps).transpose()?;
    let after_reset = match entry.get("after_reset") {
        Some(item) if !after_edge => return Err(item.error("`after_reset` goes with `next`")),
        Some(item) => Some(scope.expr(item, Place { sight: Sight::States(0), ..lane })?),
        // No cycle comes before the first one to say what a strobe shows in it.
        None => (after_edge && when.is_none()).then(|| "'0".into()),
    };
    let name = match lane.index {
        Some(index) => format!("{}[{index}]", port.name),
        None => port.name.clone(),
    };
    Ok(Check {
        name,
        width,
        actual: bits_of(port, width, lane.index).into(),
        when: when.unwrap_or(vec!["1'b1".into(); bound + 1]),
        expected,
        after_edge,
        after_reset,
    })
}

/// One lane of a port, counted from its least significant bit, or all of it.
fn bits_of(port: &Port, width: usize, lane: Option<usize>) -> String {
    let mut indices = port.elements.clone();
    indices.sort_unstable_by(|a, b| b.cmp(a));
    let elements: Vec<String> =
        indices.iter().map(|index| format!("dut.{}[{index}]", port.name)).collect();
    let whole =
        if elements.is_empty() { format!("dut.{}", port.name) } else { elements.join(", ") };
    match lane {
        Some(lane) => format!("{width}'({{{whole}}} >> {})", lane * width),
        None => format!("{{{whole}}}"),
    }
}
