//! Reads the refinement argument of a manifest: map, steps, rank, invariants and assumptions.

use skipref_toolchain::Result;

use super::document::Item;
use super::expression::{Place, Scope, Sight};
use super::spec::SpecPorts;
use super::{outputs, ports, shapes};
use crate::elaborate::Interface;
use crate::statement::{
    Assumption, Expr, Field, Memory, Module, Named, Port, ProofPlan, Register, Source, Spec,
    Statement, StepCount, StepInput, Write,
};

const MOST_STEPS: usize = 63;
const MOST_REPEATS: usize = 4096;
/// The bits of every value that a specification in Rust sees.
const RUST_BITS: usize = 128;
const STATE: Place = Place { sight: Sight::States(0), index: None, steps: None };

pub(super) fn statement(
    root: Item,
    manifest: &Source,
    (rtl, interface): (Module, Interface),
    spec: Option<(Module, Interface)>,
) -> Result<Statement> {
    let (clock, reset) = ports::clocking(root.need("rtl")?, &interface)?;
    let inputs: Vec<Port> =
        interface.inputs.iter().filter(|port| port.name != clock).cloned().collect();
    let refinement = root.need("refinement")?;
    refinement.only(&["bound", "steps", "rank", "idle"])?;
    let bound = refinement.need("bound")?.integer(1, MOST_STEPS)?;
    let mut scope = scope(root, &interface, &clock)?;

    let Abstraction { fields, memories, spec, step_inputs } = match spec {
        Some(spec) => verilog_abstraction(root, &mut scope, &interface, spec, bound)?,
        None => rust_abstraction(root, &mut scope, bound)?,
    };
    let mut warnings = Vec::new();
    let idle = match refinement.get("idle") {
        Some(item) => scope.expr(item, STATE)?,
        None => "1'b0".into(),
    };
    let any_step = Place::seeing(Sight::Steps);
    let steps = refinement.get("steps").map(|item| scope.expr(item, any_step)).transpose()?;
    let rank = refinement.get("rank").map(Item::one_or_many).unwrap_or_default();
    let mut history = history(root, &mut scope)?;
    let covers = covers(root, &mut scope, &mut history)?;
    let (shapes, formulas) = shapes::read(root, &mut scope, &inputs, &reset.port)?;
    Ok(Statement {
        name: rtl.top.clone(),
        manifest: Some(manifest.clone()),
        is_generated: false,
        steps: steps.map(|count| StepCount { count, after_edge: false }),
        rank: rank.into_iter().map(|part| scope.expr(part, STATE)).collect::<Result<_>>()?,
        invariants: conditions(root, "invariants", |item, place| scope.expr(item, place))?,
        assumptions: assumptions(root, &mut scope, &reset.port)?,
        checks: outputs::read(root, &mut scope, &interface.outputs, &fields, bound, &mut warnings)?,
        proof: proof_plan(root, reset.cycles)?,
        history: scope.pasts.into_iter().chain(history).collect(),
        constants: scope.constants,
        rtl,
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
        warnings,
    })
}

fn scope<'a>(root: Item<'a>, interface: &'a Interface, clock: &str) -> Result<Scope<'a>> {
    let mut scope = Scope::new(interface, clock);
    for section in ["let", "history"] {
        for entry in root.entries_of(section)? {
            let name = entry.name()?;
            if scope.is_in_rtl(name) || scope.lets.contains_key(name) {
                return Err(
                    entry.error(&format!("`{name}` already has a meaning; choose another name"))
                );
            }
            if section == "let" {
                scope.lets.insert(name, entry);
            } else {
                scope.history.insert(name);
            }
        }
    }
    Ok(scope)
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
    scope: &mut Scope,
    rtl: &Interface,
    (module, interface): (Module, Interface),
    bound: usize,
) -> Result<Abstraction> {
    let (section, map) = (root.need("spec")?, root.need("map")?);
    let signed = interface.signals.iter().filter(|(_, signal)| signal.signed);
    scope.signed_ports = signed.map(|(name, _)| name.clone()).collect();
    let mut spec = SpecPorts::new(section, interface)?;
    let state = spec.take_state(section)?;
    let (mut fields, mut memories) = (Vec::new(), Vec::new());
    for entry in map.entries()? {
        if entry.get("array").is_some() {
            let mut memory = memory(entry, scope, rtl)?;
            spec.take_memory(entry, &mut memory)?;
            memories.push(memory);
            continue;
        }
        let Port { name, width, .. } =
            ports::find(entry, "state variable", entry.key, &state)?.clone();
        let parts = repeated(entry, Place::default(), &mut |item, place| scope.expr(item, place))?;
        if width % parts.len() != 0 {
            return Err(entry.error(&format!(
                "width mismatch: the {width} bits of `{name}` do not divide into {} parts",
                parts.len()
            )));
        }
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

    scope.fields = fields.iter().map(|field| field.name.clone()).collect();
    scope.step_ports = [&spec.inputs[..], &spec.outputs[..]].concat();
    scope.unrolled = bound;
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        let port = ports::find(entry, "input of the specification", entry.key, &spec.inputs)?;
        step_inputs.push(step_input(entry, scope, port.width, bound)?);
    }
    let given = |port: &&Port| step_inputs.iter().any(|input| input.name == port.name);
    if let Some(port) = spec.inputs.iter().find(|port| !given(port)) {
        return Err(root.get("step").unwrap_or(section).error(&format!(
            "[step] must give the specification's input `{0}` (were it state, there would be an output `{0}_next`)",
            port.name
        )));
    }
    let spec = Spec { module, outputs: spec.outputs, has_progress };
    Ok(Abstraction { fields, memories, spec: Some(spec), step_inputs })
}

/// With no module to take widths from, each value keeps its own and is extended with zeros.
fn rust_abstraction(root: Item, scope: &mut Scope, bound: usize) -> Result<Abstraction> {
    let widened = |expr: Expr| Expr {
        verilog: format!("{RUST_BITS}'d0 | $unsigned({})", expr.verilog),
        ..expr
    };
    let mut fields = Vec::new();
    for entry in root.need("map")?.entries()? {
        if entry.is_table() {
            return Err(entry
                .error("with no [spec], each state variable is one expression of up to 128 bits"));
        }
        let parts = vec![widened(scope.expr(entry, Place::default())?)];
        fields.push(Field { name: entry.name()?.to_owned(), width: RUST_BITS, parts });
    }
    scope.fields = fields.iter().map(|field| field.name.clone()).collect();
    let mut step_inputs = Vec::new();
    for entry in root.entries_of("step")? {
        let input = step_input(entry, scope, RUST_BITS, bound)?;
        step_inputs
            .push(StepInput { values: input.values.into_iter().map(widened).collect(), ..input });
    }
    Ok(Abstraction { fields, memories: Vec::new(), spec: None, step_inputs })
}

fn step_input(entry: Item, scope: &mut Scope, width: usize, bound: usize) -> Result<StepInput> {
    let given = entry.one_or_many();
    if entry.value().is_array() && given.len() != bound {
        return Err(
            entry.error(&format!("give one expression, or a list of {bound}: one for each step"))
        );
    }
    let value =
        |step| scope.expr(given[step % given.len()], Place::seeing(Sight::States(step)).at(step));
    let values = (0..bound).map(value).collect::<Result<_>>()?;
    Ok(StepInput { name: entry.name()?.to_owned(), width, values })
}

fn memory(entry: Item, scope: &mut Scope, rtl: &Interface) -> Result<Memory> {
    entry.only(&["array", "pending"])?;
    let array = entry.need("array")?;
    let (words, width) = rtl.array(array.string()?).map_err(|cause| array.error(&cause))?;
    scope.refuse_clock(array.string()?).map_err(|cause| array.error(&cause))?;
    let mut pending = Vec::new();
    for group in entry.get("pending").map(Item::one_or_many).unwrap_or_default() {
        group.only(&["each", "valid", "address", "data"])?;
        for place in places(group, Place::default())? {
            let mut part = |key| scope.expr(group.need(key)?, place);
            pending.push(Write {
                valid: part("valid")?,
                address: part("address")?,
                data: part("data")?,
            });
        }
    }
    Ok(Memory {
        name: entry.name()?.to_owned(),
        array: array.string()?.to_owned(),
        words,
        width,
        address_bits: words.next_power_of_two().trailing_zeros() as usize,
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

fn assumptions(root: Item, scope: &mut Scope, reset: &str) -> Result<Vec<Assumption>> {
    let mut named = Vec::new();
    let conditions = conditions(root, "assumptions", |item, place| {
        let holds = scope.expr(item, place)?;
        let covers_reset = scope.inputs_read.remove(reset);
        named.push((covers_reset, scope.inputs_read.iter().map(ToString::to_string).collect()));
        if scope.inputs_read.is_empty() {
            return Err(item.error(
                "this assumption mentions only state. An assumption constrains input ports, other \
                 than reset; a fact about state belongs in [invariants], where it is proved",
            ));
        }
        Ok(holds)
    })?;
    let assumption =
        |(condition, (covers_reset, ports))| Assumption { condition, covers_reset, ports };
    Ok(conditions.into_iter().zip(named).map(assumption).collect())
}

/// A cover speaks of a cycle before its edge, and is counted after it, so a register carries it over.
fn covers(root: Item, scope: &mut Scope, history: &mut Vec<Register>) -> Result<Vec<Named>> {
    let mut covers = conditions(root, "covers", |item, place| scope.expr(item, place))?;
    for (index, cover) in covers.iter_mut().enumerate() {
        let name = format!("was_cover{index}");
        let carried = Expr { verilog: name.clone(), line: cover.holds.line };
        let next = std::mem::replace(&mut cover.holds, carried);
        history.push(Register { name, width: 1, next, reset: None });
    }
    Ok(covers)
}

fn history(root: Item, scope: &mut Scope) -> Result<Vec<Register>> {
    let register = |entry: Item| {
        entry.only(&["width", "next", "reset"])?;
        let reset = entry.get("reset").map(|item| scope.expr(item, STATE)).transpose()?;
        Ok(Register {
            name: format!("history_{}", entry.name()?),
            width: entry.integer_or("width", 1, 1 << 16)?,
            next: scope.expr(entry.need("next")?, Place::seeing(Sight::Steps))?,
            reset: Some(reset.unwrap_or("'0".into())),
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
