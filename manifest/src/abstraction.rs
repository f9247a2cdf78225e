//! Reads `[map]` and `[step]`: the abstract state, and the steps on it.

use std::sync::Arc;

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::{Reader, places, repeated};
use super::spec::SpecPorts;
use super::{beside, memory, ports, queue};
use skipref_check::expr::{Located, Place, Visibility};
use skipref_check::statement::{Field, Memory, Spec, StepInput};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;
use skipref_frontend::types::Type;

const MOST_STEPS: usize = 1024;
/// The fewest bits of a value that a specification in Rust sees.
const RUST_BITS: usize = 128;

/// The abstract state and the steps on it.
pub(super) struct Abstraction {
    pub fields: Vec<Field>,
    pub memories: Vec<Memory>,
    /// With no map, the value of each field after a reset.
    pub initial: Option<Vec<Located>>,
    pub spec: Option<Spec>,
    pub step_inputs: Vec<StepInput>,
    pub bound: usize,
}

pub(super) fn in_verilog(
    root: Item,
    reader: &mut Reader,
    rtl: &Elaborated,
    design: &Elaborated,
) -> Result<Abstraction> {
    let section = root.need("spec")?;
    let mut spec = SpecPorts::new(section, design)?;
    let state = spec.take_state(section)?;
    let map = root.get("map");
    let (fields, memories, initial) = match map {
        Some(map) => {
            let (fields, memories) = mapped(map, reader, rtl, &state, &mut spec)?;
            (fields, memories, None)
        }
        None => (
            state.iter().map(beside::field).collect(),
            beside::memories(section, &mut spec)?,
            Some(beside::initial(section, reader, design, &state)?),
        ),
    };
    if let Some(initial) = map.and(section.get("initial")) {
        return Err(initial.error("with a [map], the design gives the initial state"));
    }
    if fields.is_empty() && memories.is_empty() {
        return Err(map
            .unwrap_or(section)
            .error("the specification has no state: give it an input `x` and an output `x_next`"));
    }
    if !spec.take_flag(section, "is_initial")? {
        return Err(section
            .error("the specification needs the output `is_initial`, high in its initial states"));
    }
    let has_progress = spec.take_flag(section, "progress")?;

    reader.scope.fields = state;
    reader.scope.step_ports = [&spec.inputs[..], &spec.outputs[..]].concat();
    let bound = bound(root, reader)?;
    reader.scope.unrolled = bound;
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        let port = ports::find(entry, "input of the specification", entry.key, &spec.inputs)?;
        let values = step_values(entry, bound, |item, place| reader.typed(item, place, &port.ty))?;
        let (name, width) = (entry.name()?.to_owned(), port.width);
        step_inputs.push(StepInput { name, width, own_width: width, values });
    }
    let given = |port: &&Port| step_inputs.iter().any(|input| input.name == port.name);
    if let Some(port) = spec.inputs.iter().find(|port| !given(port)) {
        return Err(root.get("step").unwrap_or(section).error(&format!(
            "[step] must give the specification's input `{0}` (were it state, there would be an output `{0}_next`)",
            port.name
        )));
    }
    let spec = Spec { module: design.module.clone(), outputs: spec.outputs, has_progress };
    Ok(Abstraction { fields, memories, initial, spec: Some(spec), step_inputs, bound })
}

fn mapped(
    map: Item,
    reader: &mut Reader,
    rtl: &Elaborated,
    state: &[Port],
    spec: &mut SpecPorts,
) -> Result<(Vec<Field>, Vec<Memory>)> {
    let (mut fields, mut memories) = (Vec::new(), Vec::new());
    for entry in map.entries()? {
        if entry.get("array").is_some() {
            let mut memory = memory::read(entry, reader, rtl)?;
            spec.take_memory(entry, &mut memory)?;
            memories.push(memory);
            continue;
        }
        if entry.get("queue").is_some() {
            fields.extend(queue::read(entry, reader, state)?);
            continue;
        }
        let Port { name, width, ty, .. } =
            ports::find(entry, "state variable", entry.key, state)?.clone();
        let count = places(entry, Place::default())?.len();
        if width % count != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {width} bits of `{name}` do not divide into {count} parts"
            )));
        }
        let ty = part_type(ty, count);
        let parts =
            repeated(entry, Place::default(), &mut |item, place| reader.typed(item, place, &ty))?;
        fields.push(Field { name, width, own_width: width, parts });
    }
    for Port { name, .. } in state {
        let cause = match fields.iter().filter(|field| field.name == *name).count() {
            0 => format!("[map] must give the specification's state `{name}`"),
            1 => continue,
            _ => format!("[map] gives `{name}` twice: a queue gives its own length"),
        };
        return Err(map.error(&cause));
    }
    memory::check_live(map, &fields)?;
    Ok((fields, memories))
}

/// The type of each of `count` equal parts.
fn part_type(whole: Arc<Type>, count: usize) -> Arc<Type> {
    match whole.elements() {
        _ if count == 1 => whole,
        Some((range, element)) if range.size() == count => element,
        _ => Type::vector(whole.width / count, false),
    }
}

/// With no module to take widths from, each value keeps its own and is extended with zeros.
pub(super) fn in_rust(root: Item, reader: &mut Reader, rtl: &Elaborated) -> Result<Abstraction> {
    let as_it_is = |reader: &mut Reader, item: Item, place| {
        reader.read((item, &item.text()?), place, None, Ok)
    };
    let (map, mut fields, mut memories) = (root.get("map"), Vec::new(), Vec::new());
    for entry in root.entries_of("map")? {
        if entry.get("array").is_some() {
            memories.push(memory::read(entry, reader, rtl)?);
            continue;
        }
        let mut parts =
            repeated(entry, Place::default(), &mut |item, place| as_it_is(reader, item, place))?;
        let (count, widest) = (parts.len(), widest(&parts));
        let width = if count == 1 { widest.max(RUST_BITS) } else { widest };
        extend(entry, &mut parts, width)?;
        let name = entry.name()?.to_owned();
        fields.push(Field { name, width: count * width, own_width: count * widest, parts });
    }
    map.iter().try_for_each(|map| memory::check_live(*map, &fields))?;
    reader.scope.fields = fields.iter().map(|field| Port::new(&field.name, field.width)).collect();
    let bound = bound(root, reader)?;
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        let mut values = step_values(entry, bound, |item, place| as_it_is(reader, item, place))?;
        let (name, own_width) = (entry.name()?.to_owned(), widest(&values));
        let width = own_width.max(RUST_BITS);
        extend(entry, &mut values, width)?;
        step_inputs.push(StepInput { name, width, own_width, values });
    }
    Ok(Abstraction { fields, memories, initial: None, spec: None, step_inputs, bound })
}

fn widest(values: &[Located]) -> usize {
    values.iter().map(|value| value.expr.ty.width).max().unwrap_or(1)
}

fn extend(entry: Item, values: &mut [Located], width: usize) -> Result<()> {
    for Located { expr, .. } in values {
        *expr = expr.clone().extended(width).map_err(|cause| entry.error(&cause))?;
    }
    Ok(())
}

/// `[refinement] steps`, unless it leaves the count to the design.
pub(super) fn stated_steps(root: Item) -> Option<Item> {
    let is_any = |item: &Item| item.value().as_str().map(str::trim) == Some("any");
    let steps = root.get("refinement")?.get("steps").filter(|item| !is_any(item))?;
    Some(steps.get("next").unwrap_or(steps))
}

fn bound(root: Item, reader: &mut Reader) -> Result<usize> {
    if let Some(bound) = root.get("refinement").and_then(|it| it.get("bound")) {
        return bound.integer(1, MOST_STEPS);
    }
    let Some(steps) = stated_steps(root) else { return Ok(1) };
    reader.scope.unrolled = if reader.has_spec { MOST_STEPS } else { 0 };
    match usize::try_from(reader.count(steps, Place::seeing(Visibility::Steps))?.expr.most()) {
        Ok(most) if most <= MOST_STEPS => Ok(most.max(1)),
        _ => {
            Err(steps
                .error(&format!("by its width, this can be more than {MOST_STEPS}; give `bound`")))
        }
    }
}

fn step_values(
    entry: Item,
    bound: usize,
    mut read: impl FnMut(Item, Place) -> Result<Located>,
) -> Result<Vec<Located>> {
    let given = entry.one_or_many();
    if entry.value().is_array() && given.len() != bound {
        return Err(entry.error(&format!(
            "give one expression, or a list of {bound}: one for each step up to `bound`"
        )));
    }
    let value =
        |step| read(given[step % given.len()], Place::seeing(Visibility::States(step)).at(step));
    (0..bound).map(value).collect()
}
