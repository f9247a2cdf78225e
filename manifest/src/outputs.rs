//! Reads `[outputs]`: what each output port of the RTL must show.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::{PortPart, Reader, places};
use skipref_check::expr::{BitSlice, Expr, Located, Place, Visibility};
use skipref_check::statement::{Check, StepOutput};
use skipref_frontend::source::Port;
use skipref_frontend::spelling::is_identifier;
use skipref_frontend::types::Type;

pub(super) struct Outputs {
    pub checks: Vec<Check>,
    pub ignored: Vec<String>,
    /// The ports of which some bits are neither checked nor ignored.
    pub unchecked: Vec<Unchecked>,
}

pub(super) struct Unchecked {
    /// The keys of `[outputs]` that would name what is left.
    pub keys: Vec<String>,
    pub complaint: String,
}

/// The map and the channels look after the bits that are `covered`.
pub(super) fn read(
    root: Item,
    reader: &mut Reader,
    outputs: &[Port],
    mut covered: Vec<BitSlice>,
    bound: usize,
) -> Result<Outputs> {
    let (mut checks, mut ignored, mut patterns) = (Vec::new(), Vec::new(), Vec::new());
    for entry in root.entries_of("outputs")? {
        let whole = outputs.iter().find(|port| port.name == entry.key);
        if entry.key == "ignore" && whole.is_none() {
            for item in entry.one_or_many() {
                patterns.push((item, item.string()?));
            }
            continue;
        }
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
        if ignore.is_some() && entry.key.contains('*') {
            patterns.push((entry, entry.key));
            continue;
        }
        ignored.extend(ignore.map(|_| entry.key.to_owned()));
        // No expression can name a port that copies the clock, but it can be ignored.
        if let (Some(port), Some(_)) = (whole, ignore) {
            covered.push(port.bit_slice());
            continue;
        }
        let part = reader.port_part((entry, entry.key), "output port", outputs)?;
        let expr = &part.expr;
        covered.push(part.bit_slice());
        if ignore.is_some() {
            continue;
        }
        let lanes = places(entry, Place::seeing(Visibility::Steps))?;
        if expr.ty.width % lanes.len() != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {} bits of `{}` do not divide into {} lanes",
                expr.ty.width,
                entry.key,
                lanes.len()
            )));
        }
        for &lane in &lanes {
            checks.push(check(entry, reader, &part, expr.ty.width / lanes.len(), lane, bound)?);
        }
    }
    for entry in root.entries_of("requires")? {
        checks.push(requirement(entry, reader, bound)?);
    }
    let mut unchecked: Vec<Unchecked> =
        outputs.iter().filter_map(|port| unchecked(port, &covered)).collect();
    for (item, pattern) in patterns {
        let fits = |key: &String| matches(pattern, key) || matches(pattern, port_of(key));
        let members = |port: &Port| -> Vec<String> {
            let members = port.ty.members().iter().map(|it| format!("{}.{}", port.name, it.name));
            members.chain([port.name.clone()]).collect()
        };
        if !outputs.iter().flat_map(members).any(|key| fits(&key)) {
            return Err(item.error(&format!("no output port fits `{pattern}`")));
        }
        unchecked
            .iter_mut()
            .for_each(|port| ignored.extend(port.keys.extract_if(.., |key| fits(key))));
    }
    unchecked.retain(|port| !port.keys.is_empty());
    Ok(Outputs { checks, ignored, unchecked })
}

/// An entry of `[requires]` is checked like an output that must be high.
fn requirement(entry: Item, reader: &mut Reader, bound: usize) -> Result<Check> {
    let holds = reader.condition(entry, Place::seeing(Visibility::Steps))?;
    Ok(Check::requirement(entry.name()?.to_owned(), holds, vec![Expr::bit(true).into(); bound + 1]))
}

fn port_of(key: &str) -> &str {
    key.split('.').next().unwrap_or_default()
}

/// A `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let tail = name.strip_prefix(start);
    tail.is_some_and(|tail| {
        (0..=tail.len()).filter_map(|at| tail.get(at..)).any(|it| matches(rest, it))
    })
}

/// What is left of a port beside the bits that are `covered`.
fn unchecked(port: &Port, covered: &[BitSlice]) -> Option<Unchecked> {
    let mut is_open = vec![true; port.width];
    for slice in covered.iter().filter(|it| it.signal == port.name) {
        is_open[slice.bits.clone()].fill(false);
    }
    let name = &port.name;
    let members =
        port.ty.members().iter().filter(|it| is_open[it.offset..][..it.ty.width].contains(&true));
    let members: Vec<String> = members.map(|member| format!("{name}.{}", member.name)).collect();
    let what = match (is_open.iter().position(|open| *open)?, is_open.contains(&false)) {
        (_, false) => format!("the output port `{name}`"),
        _ if !members.is_empty() => format!("all of {}", super::excuses::listed(&members)),
        (bit, _) => format!("bit {bit} of the output port `{name}`"),
    };
    Some(Unchecked {
        keys: if members.is_empty() { vec![name.clone()] } else { members },
        complaint: format!(
            "nothing checks {what}: add it to [outputs], as {{ ignore = true }} if that is meant"
        ),
    })
}

fn check(
    entry: Item,
    reader: &mut Reader,
    part: &PortPart,
    width: usize,
    lane: Place,
    bound: usize,
) -> Result<Check> {
    let (port, low) = (&part.expr, lane.index.unwrap_or(0) * width);
    let (value, after_edge) = match (entry.get("equals"), entry.get("next")) {
        (None, None) if !entry.is_table() => (entry, false),
        (Some(value), None) => (value, false),
        (None, Some(value)) => (value, true),
        _ => return Err(entry.error("give either `equals` or `next`")),
    };
    let is_whole = width == port.ty.width && port.ty.is_packed;
    let ty = if is_whole { port.ty.clone() } else { Type::vector(width, false) };
    let from_rust = step_output(value, reader, lane, bound)?;
    let mut by_steps = |item: Item, ty| -> Result<Vec<Located>> {
        (0..=bound)
            .map(|steps| reader.typed(item, Place { steps: Some(steps), ..lane }, ty))
            .collect()
    };
    let expected = match from_rust {
        Some(_) => vec![Expr::zero().into(); bound + 1],
        None => by_steps(value, &ty)?,
    };
    let one_bit = Type::vector(1, false);
    let when = entry.get("when").map(|item| by_steps(item, &one_bit)).transpose()?;
    let after_reset = match entry.get("after_reset") {
        Some(item) if !after_edge => return Err(item.error("`after_reset` goes with `next`")),
        Some(item) => {
            Some(reader.typed(item, Place { visibility: Visibility::States(0), ..lane }, &ty)?)
        }
        // No cycle comes before the first one to say what a strobe shows in it.
        None => (after_edge && when.is_none()).then(|| Expr::zero().into()),
    };
    let name = match lane.index {
        Some(index) => format!("{}[{index}]", entry.key),
        None => entry.key.to_owned(),
    };
    Ok(Check {
        name,
        width,
        slice: BitSlice { bits: part.low + low..part.low + low + width, ..part.bit_slice() },
        actual: port.clone().bits_at(low, width).into(),
        when: when.unwrap_or(vec![Expr::bit(true).into(); bound + 1]),
        expected,
        after_edge,
        after_reset,
        from_rust,
        complaint: None,
    })
}

/// The output of a specification in Rust that `value` names, if it is no more than such a name.
fn step_output(
    value: Item,
    reader: &Reader,
    lane: Place,
    bound: usize,
) -> Result<Option<StepOutput>> {
    let text = value.text()?.replace(' ', "").replace("$i", &lane.index.unwrap_or(0).to_string());
    let Some((step, name)) = text.split_once('.').filter(|_| !reader.has_spec) else {
        return Ok(None);
    };
    if !is_identifier(name) || reader.scope.fields.iter().any(|field| field.name == name) {
        return Ok(None);
    }
    let index = step.strip_prefix("$spec[").and_then(|rest| rest.strip_suffix(']')?.parse().ok());
    let step = match (step, index) {
        ("$last", _) => None,
        ("$spec", _) => Some(0),
        (_, Some(index)) if index < bound => Some(index),
        _ => return Ok(None),
    };
    Ok(Some(StepOutput { name: name.to_owned(), step }))
}
