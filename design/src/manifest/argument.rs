//! Reads the refinement argument of a manifest: map, steps, rank, invariants and assumptions.

use std::sync::Arc;

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::Reader;
use super::spec::SpecPorts;
use super::{outputs, ports, shapes};
use crate::elaborate::Elaborated;
use crate::expr::{Expr, Place, Sight, Term, Wire};
use crate::statement::{
    Assumption, Field, Memory, Named, Port, ProofPlan, Register, Source, Spec, Statement,
    StepCount, StepInput, Write,
};
use crate::types::Type;

const MOST_STEPS: usize = 63;
const MOST_REPEATS: usize = 4096;
/// The bits of every value that a specification in Rust sees.
const RUST_BITS: usize = 128;
const STATE: Place = Place { sight: Sight::States(0), index: None, steps: None };

pub(super) fn statement(
    root: Item,
    manifest: &Source,
    rtl: Elaborated,
    spec: Option<Elaborated>,
) -> Result<Statement> {
    let (clock, reset) = ports::clocking(root.need("rtl")?, &rtl)?;
    let inputs: Vec<Port> = rtl.inputs.iter().filter(|port| port.name != clock).cloned().collect();
    let refinement = root.need("refinement")?;
    refinement.only(&["bound", "steps", "rank", "idle"])?;
    let bound = refinement.need("bound")?.integer(1, MOST_STEPS)?;
    let mut reader = Reader::new(root, &rtl)?;
    let modules = || [&rtl].into_iter().chain(&spec);
    reader.warnings.extend(modules().flat_map(|module| module.warnings.clone()));
    let can_stop = modules().any(|module| module.can_stop);

    let Abstraction { fields, memories, spec, step_inputs } = match spec {
        Some(spec) => verilog_abstraction(root, &mut reader, &rtl, spec, bound)?,
        None => rust_abstraction(root, &mut reader, bound)?,
    };
    let idle = match refinement.get("idle") {
        Some(item) => reader.condition(item, STATE)?,
        None => Term::bit(false).into(),
    };
    let any_step = Place::seeing(Sight::Steps);
    let steps = refinement.get("steps").map(|item| reader.count(item, any_step)).transpose()?;
    let rank = refinement.get("rank").map(Item::one_or_many).unwrap_or_default();
    let mut history = history(root, &mut reader)?;
    let covers = covers(root, &mut reader, &mut history)?;
    let (shapes, formulas) = shapes::read(root, &mut reader, &inputs, &reset.port)?;
    Ok(Statement {
        name: rtl.module.top.clone(),
        manifest: Some(manifest.clone()),
        is_generated: false,
        steps: steps.map(|count| StepCount { count, after_edge: false }),
        rank: rank.into_iter().map(|part| reader.count(part, STATE)).collect::<Result<_>>()?,
        invariants: conditions(root, "invariants", |item, place| reader.condition(item, place))?,
        assumptions: assumptions(root, &mut reader, &inputs, &reset.port)?,
        checks: outputs::read(root, &mut reader, &rtl.outputs, &fields, bound)?,
        proof: proof_plan(root, reset.cycles)?,
        history: reader.scope.pasts.into_iter().chain(history).collect(),
        warnings: reader.warnings,
        rtl: rtl.module,
        state: Some(rtl.state),
        can_stop,
        clock,
        reset,
        inputs,
        fields,
        memories,
        spec,
        step_inputs,
        bound,
        idle,
        covers,
        shapes,
        formulas,
    })
}

/// The abstract state and the steps on it.
struct Abstraction {
    fields: Vec<Field>,
    memories: Vec<Memory>,
    spec: Option<Spec>,
    step_inputs: Vec<StepInput>,
}

fn verilog_abstraction(
    root: Item,
    reader: &mut Reader,
    rtl: &Elaborated,
    design: Elaborated,
    bound: usize,
) -> Result<Abstraction> {
    let (section, map) = (root.need("spec")?, root.need("map")?);
    let mut spec = SpecPorts::new(section, &design)?;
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
    let spec = Spec { module: design.module, outputs: spec.outputs, has_progress };
    Ok(Abstraction { fields, memories, spec: Some(spec), step_inputs })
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
fn rust_abstraction(root: Item, reader: &mut Reader, bound: usize) -> Result<Abstraction> {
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
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        step_inputs
            .push(step_input(entry, RUST_BITS, bound, |item, place| widened(reader, item, place))?);
    }
    Ok(Abstraction { fields, memories: Vec::new(), spec: None, step_inputs })
}

fn step_input(
    entry: Item,
    width: usize,
    bound: usize,
    mut read: impl FnMut(Item, Place) -> Result<Expr>,
) -> Result<StepInput> {
    let given = entry.one_or_many();
    if entry.value().is_array() && given.len() != bound {
        return Err(
            entry.error(&format!("give one expression, or a list of {bound}: one for each step"))
        );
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
fn repeated(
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

fn conditions(
    root: Item,
    section: &str,
    mut read: impl FnMut(Item, Place) -> Result<Expr>,
) -> Result<Vec<Named>> {
    let mut conditions = Vec::new();
    for entry in root.entries_of(section)? {
        let name = entry.name()?;
        for (index, holds) in repeated(entry, STATE, &mut read)?.into_iter().enumerate() {
            let name = if entry.is_table() { format!("{name}[{index}]") } else { name.to_owned() };
            conditions.push(Named { name, holds });
        }
    }
    Ok(conditions)
}

fn assumptions(
    root: Item,
    reader: &mut Reader,
    inputs: &[Port],
    reset: &str,
) -> Result<Vec<Assumption>> {
    let mut named = Vec::new();
    let conditions = conditions(root, "assumptions", |item, place| {
        let holds = reader.condition(item, place)?;
        let read = &reader.scope.signals_read;
        let ports = inputs
            .iter()
            .map(|port| &port.name)
            .filter(|name| *name != reset && read.contains(*name));
        let ports: Vec<String> = ports.cloned().collect();
        if ports.is_empty() {
            return Err(item.error(
                "this assumption mentions only state. An assumption constrains input ports, other \
                 than reset; a fact about state belongs in [invariants], where it is proved",
            ));
        }
        named.push((read.contains(reset), ports));
        Ok(holds)
    })?;
    let assumption =
        |(condition, (covers_reset, ports))| Assumption { condition, covers_reset, ports };
    Ok(conditions.into_iter().zip(named).map(assumption).collect())
}

/// A cover speaks of a cycle before its edge, and is counted after it, so a register carries it over.
fn covers(root: Item, reader: &mut Reader, history: &mut Vec<Register>) -> Result<Vec<Named>> {
    let mut covers = conditions(root, "covers", |item, place| reader.condition(item, place))?;
    for (index, cover) in covers.iter_mut().enumerate() {
        let name = format!("was_cover{index}");
        let carried =
            Expr { term: Term::wire(Wire::Register(name.clone()), 1), line: cover.holds.line };
        let next = std::mem::replace(&mut cover.holds, carried);
        history.push(Register {
            name,
            label: format!("the cover `{}`", cover.name),
            width: 1,
            next,
            reset: None,
        });
    }
    Ok(covers)
}

fn history(root: Item, reader: &mut Reader) -> Result<Vec<Register>> {
    let register = |entry: Item| {
        entry.only(&["width", "next", "reset"])?;
        let (name, width) = (entry.name()?, entry.integer_or("width", 1, 1 << 16)?);
        let reset = entry.get("reset").map(|item| reader.bits(item, STATE, width)).transpose()?;
        Ok(Register {
            name: format!("history_{name}"),
            label: name.to_owned(),
            width,
            next: reader.bits(entry.need("next")?, Place::seeing(Sight::Steps), width)?,
            reset: Some(reset.unwrap_or(Term::zero().into())),
        })
    };
    root.entries_of("history")?.into_iter().map(register).collect()
}

fn proof_plan(root: Item, reset_cycles: usize) -> Result<ProofPlan> {
    let mut plan =
        ProofPlan { induction: reset_cycles, depth: reset_cycles + 80, lemmas: Vec::new() };
    if let Some(proof) = root.get("proof") {
        proof.only(&["induction", "depth"])?;
        plan.induction = proof.integer_or("induction", plan.induction, 1000)?;
        plan.depth = proof.integer_or("depth", plan.depth, 10_000)?;
    }
    Ok(plan)
}
