//! Reads `[map]` and `[step]`: the abstract state, and the steps on it.

use std::sync::Arc;

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use super::spec::SpecPorts;
use super::{Format, ports};
use crate::elaborate::Elaborated;
use crate::expr::{Expr, Place, Sight};
use crate::statement::{Field, Memory, Port, Spec, StepInput, Write};
use crate::types::Type;

const MOST_STEPS: usize = 1024;
const MOST_STEPS_IN_FORMAT_1: usize = 63;
const MOST_REPEATS: usize = 4096;
/// The bits of every value that a specification in Rust sees.
const RUST_BITS: usize = 128;

/// The abstract state and the steps on it.
pub(super) struct Abstraction {
    pub fields: Vec<Field>,
    pub memories: Vec<Memory>,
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
    let (section, map) = (root.need("spec")?, root.need("map")?);
    let mut spec = SpecPorts::new(section, design)?;
    let state = spec.take_state(section)?;
    let (mut fields, mut memories) = (Vec::new(), Vec::new());
    for entry in map.entries()? {
        if entry.get("array").is_some() {
            let mut memory = memory(entry, reader, rtl)?;
            spec.take_memory(entry, &mut memory)?;
            memories.push(memory);
            continue;
        }
        let Port { name, width, ty, .. } =
            ports::find(entry, "state variable", entry.key, &state)?.clone();
        let count = places(entry, Place::default())?.len();
        if width % count != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {width} bits of `{name}` do not divide into {count} parts"
            )));
        }
        let ty = part_type(ty, count);
        let parts =
            repeated(entry, Place::default(), &mut |item, place| reader.typed(item, place, &ty))?;
        fields.push(Field { name, width, parts });
    }
    if let Some(port) = state.iter().find(|port| map.get(&port.name).is_none()) {
        return Err(
            map.error(&format!("[map] must give the specification's state `{}`", port.name))
        );
    }
    if fields.is_empty() && memories.is_empty() {
        return Err(map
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
        step_inputs.push(step_input(entry, port.width, bound, |item, place| {
            reader.typed(item, place, &port.ty)
        })?);
    }
    let given = |port: &&Port| step_inputs.iter().any(|input| input.name == port.name);
    if let Some(port) = spec.inputs.iter().find(|port| !given(port)) {
        return Err(root.get("step").unwrap_or(section).error(&format!(
            "[step] must give the specification's input `{0}` (were it state, there would be an output `{0}_next`)",
            port.name
        )));
    }
    let spec = Spec { module: design.module.clone(), outputs: spec.outputs, has_progress };
    Ok(Abstraction { fields, memories, spec: Some(spec), step_inputs, bound })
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
pub(super) fn in_rust(root: Item, reader: &mut Reader) -> Result<Abstraction> {
    let widened = |reader: &mut Reader, item: Item, place| {
        reader.read((item, &item.text()?), place, None, |term| term.extended(RUST_BITS))
    };
    let mut fields = Vec::new();
    for entry in root.need("map")?.entries()? {
        if entry.is_table() {
            return Err(entry
                .error("with no [spec], each state variable is one expression of up to 128 bits"));
        }
        let parts = vec![widened(reader, entry, Place::default())?];
        fields.push(Field { name: entry.name()?.to_owned(), width: RUST_BITS, parts });
    }
    reader.scope.fields = fields.iter().map(|field| Port::new(&field.name, RUST_BITS)).collect();
    let bound = bound(root, reader)?;
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        step_inputs
            .push(step_input(entry, RUST_BITS, bound, |item, place| widened(reader, item, place))?);
    }
    Ok(Abstraction { fields, memories: Vec::new(), spec: None, step_inputs, bound })
}

/// `[refinement] steps`, unless it leaves the count to the design.
pub(super) fn stated_steps<'a>(root: Item<'a>, format: Format) -> Option<Item<'a>> {
    let is_any =
        |item: &Item| format == Format::Two && item.value().as_str().map(str::trim) == Some("any");
    root.get("refinement")?.get("steps").filter(|item| !is_any(item))
}

fn bound(root: Item, reader: &mut Reader) -> Result<usize> {
    if reader.format == Format::One {
        return root.need("refinement")?.need("bound")?.integer(1, MOST_STEPS_IN_FORMAT_1);
    }
    if let Some(bound) = root.get("refinement").and_then(|it| it.get("bound")) {
        return bound.integer(1, MOST_STEPS);
    }
    let Some(steps) = stated_steps(root, reader.format) else { return Ok(1) };
    reader.scope.unrolled = if root.get("spec").is_some() { MOST_STEPS } else { 0 };
    match usize::try_from(reader.count(steps, Place::seeing(Sight::Steps))?.term.most()) {
        Ok(most) if most <= MOST_STEPS => Ok(most.max(1)),
        _ => {
            Err(steps
                .error(&format!("by its width, this can be more than {MOST_STEPS}; give `bound`")))
        }
    }
}

fn step_input(
    entry: Item,
    width: usize,
    bound: usize,
    mut read: impl FnMut(Item, Place) -> Result<Expr>,
) -> Result<StepInput> {
    let given = entry.one_or_many();
    if entry.value().is_array() && given.len() != bound {
        return Err(entry.error(&format!(
            "give one expression, or a list of {bound}: one for each step up to `bound`"
        )));
    }
    let value = |step| read(given[step % given.len()], Place::seeing(Sight::States(step)).at(step));
    let values = (0..bound).map(value).collect::<Result<_>>()?;
    Ok(StepInput { name: entry.name()?.to_owned(), width, values })
}

fn memory(entry: Item, reader: &mut Reader, rtl: &Elaborated) -> Result<Memory> {
    entry.only(&["array", "pending"])?;
    let array = entry.need("array")?;
    let variable = rtl.array(array.string()?).map_err(|cause| array.error(&cause))?;
    let (words, width) = (variable.words(), variable.width);
    let address_bits = words.next_power_of_two().trailing_zeros() as usize;
    if !words.is_power_of_two() {
        reader.warn(array, &format!(
            "the specification's addresses reach {} words, and `{}` has {words}. Beyond those, the \
             specification's writes are dropped and its reads give 0, so a missing word would not show",
            1 << address_bits,
            array.string()?
        ));
    }
    let mut pending = Vec::new();
    for group in entry.get("pending").map(Item::one_or_many).unwrap_or_default() {
        group.only(&["each", "valid", "address", "data"])?;
        for place in places(group, Place::default())? {
            let mut part = |key, width| reader.bits(group.need(key)?, place, width);
            pending.push(Write {
                valid: part("valid", 1)?,
                address: part("address", address_bits)?,
                data: part("data", width)?,
            });
        }
    }
    Ok(Memory {
        name: entry.name()?.to_owned(),
        array: variable.name.clone(),
        verilog: variable.verilog.clone(),
        words,
        width,
        address_bits,
        pending,
        live: None,
        reset_writes: None,
        read_ports: Vec::new(),
        write_ports: Vec::new(),
    })
}

/// `place` once, or once for each `$i` if `table` has an `each`.
pub(super) fn places(table: Item, place: Place) -> Result<Vec<Place>> {
    match table.get("each") {
        Some(each) => {
            Ok((0..each.integer(1, MOST_REPEATS)?).map(|index| place.at(index)).collect())
        }
        None => Ok(vec![place]),
    }
}

/// Reads `"expression"` or `{ each = N, value = "expression" }`.
pub(super) fn repeated(
    item: Item,
    place: Place,
    read: &mut impl FnMut(Item, Place) -> Result<Expr>,
) -> Result<Vec<Expr>> {
    if !item.is_table() {
        return Ok(vec![read(item, place)?]);
    }
    item.only(&["each", "value"])?;
    places(item, place)?.into_iter().map(|place| read(item.need("value")?, place)).collect()
}
