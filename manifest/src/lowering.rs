//! Reads a manifest into a statement.

use std::collections::BTreeSet;
use std::sync::Arc;

use skipref_toolchain::Result;

use super::abstraction::{self, Abstraction};
use super::channels::{self, Lowered, Surroundings};
use super::document::Item;
use super::excuses::{Excuse, Licence};
use super::reader::{Reader, repeated};
use super::review::{Draft, Reviewed};
use super::{assertions, beside, buses, format, outputs, ports, proof, stimulus, waits};
use crate::channels::Endpoints;
use skipref_check::bus::Party;
use skipref_check::expr::Register;
use skipref_check::expr::{Expr, Located, Place, Read, Visibility, Wire};
use skipref_check::follower::Follower;
use skipref_check::statement::{Assumption, Lexicon, Named, Origin, Statement, StepCount};
use skipref_check::stock::Stock;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::{Port, Source};

pub(super) fn statement(
    root: Item,
    manifest: &Source,
    rtl: &Elaborated,
    spec_module: Option<&Elaborated>,
    stock: Option<Stock>,
) -> Result<Reviewed> {
    let mut clocking = ports::clocking(root, rtl)?;
    let (clock, reset) = (clocking.clock.clone(), clocking.reset.clone());
    let inputs: Vec<Port> = rtl.inputs.iter().filter(|port| port.name != clock).cloned().collect();
    let free: Vec<Port> = inputs.iter().filter(|port| port.name != reset.port).cloned().collect();
    let stated = |key: &str| root.get("refinement")?.get(key);
    let mut reader = Reader::new(root, rtl, spec_module.is_some())?;
    let modules = || [rtl].into_iter().chain(spec_module);
    reader.warnings.extend(modules().flat_map(|module| module.warnings.clone()));
    reader.gaps.extend(modules().flat_map(|module| module.gaps.clone()));

    let mut ends = channels::declare(root, &mut reader, rtl, &clocking)?;
    let buses = buses::declare(root, &mut reader, (rtl, &clocking), &mut ends)?;
    let is_protocol = buses::specification::is_protocol(root);
    let routes = stock.as_ref().and_then(|it| it.routes.as_ref());
    reader.scope.history.extend(routes.iter().flat_map(|it| it.given.clone()));
    let Abstraction { fields, memories, initial, spec, step_inputs, bound } = match spec_module {
        Some(spec) => abstraction::in_verilog(root, &mut reader, rtl, spec)?,
        None => abstraction::in_rust(root, &mut reader, rtl)?,
    };
    let (memories_beside, memories): (_, Vec<_>) =
        memories.into_iter().partition(|it| it.is_beside);
    let masters = buses.buses.all.iter().filter(|it| it.design == Party::Master);
    let unbound = match is_protocol {
        true => (0..ends.len()).collect(),
        false => masters.filter_map(|it| it.channels.get("req").copied()).collect(),
    };
    let design = Surroundings {
        channels: &ends,
        inputs: &free,
        reset: &reset,
        stock: stock.as_ref(),
        unbound,
    };
    let mut lowered = Lowered::of(&design, &mut reader)?;
    buses.lower(&mut lowered)?;
    if let Some(item) = root.get("spec").and_then(|it| it.get("flush")).filter(|_| stock.is_some())
    {
        let (expr, role) = (reader.condition(item, Place::STATE)?.expr, "`flush`".to_owned());
        lowered.excuses.insert(0, Excuse { item, role, expr, licence: Licence::None });
    }
    lowered.fairness.extend(waits::fairness(root, &mut reader, &ends, &free)?);
    clocking.lower(root, (rtl, &mut reader), (&ends, &buses.buses), &mut lowered)?;
    let idle = stated("idle").map(|item| reader.condition(item, Place::STATE)).transpose()?;
    let excuse = |(item, idle): (_, &Located)| Excuse {
        item,
        role: "`idle`".to_owned(),
        expr: idle.expr.clone(),
        licence: Licence::None,
    };
    lowered.excuses.extend(stated("idle").zip(idle.as_ref()).map(excuse));
    let steps = step_count(root, &mut reader, (!step_inputs.is_empty()).then_some(bound))?;
    let rank = stated("rank").map(Item::one_or_many).unwrap_or_default();
    let rank =
        rank.into_iter().map(|part| reader.count(part, Place::STATE)).collect::<Result<_>>()?;

    let mut history = history(root, &mut reader)?;
    let (rules, ages) =
        assertions::lower(root.need("rtl")?, &mut reader, &rtl.assertions, &clocking.clocks)?;
    lowered.rules.extend(rules);
    history.extend(ages);
    let mut covers = covers(root, &mut reader, steps.as_ref().map(|_| bound))?;
    covers.append(&mut lowered.covers);
    let covers = carried_over(covers, &mut history);
    let is_smooth = waits::is_smooth(&lowered);
    let deadlines = lowered.debts.iter().filter_map(|debt| waits::deadline(debt, &lowered));
    let (counters, deadlines): (Vec<_>, Vec<_>) = deadlines.unzip();
    let (distributions, formulas) = stimulus::read(root, &mut reader, &inputs, &reset.port)?;
    let invariants = root.entries_of("invariants")?;
    // Only an invariant may speak of the item that the proof follows.
    let (own, follower) = (reader.scope.fields.len(), stock.as_ref().and_then(Follower::of));
    reader.scope.fields.extend(follower.iter().flat_map(Follower::state));
    let invariants = conditions(invariants, |item, place| reader.condition(item, place))?;
    let lexicon_fields = reader.scope.fields.clone();
    reader.scope.fields.truncate(own);
    // With several clocks no induction could span a reset, so invariants cover its rounds.
    let resetting = if clocking.clocks.is_empty() { reset.cycles } else { 1 };
    let proof =
        proof::read(root, &mut reader, resetting + usize::from(reset.is_absent), &memories)?;
    let assumptions = assumptions(root, &mut reader, &free, &reset.port, &mut lowered.excuses)?;
    let mut assumptions = [std::mem::take(&mut lowered.assumptions), assumptions].concat();
    assumptions.iter_mut().for_each(|it| stimulus::add_hints(it, &distributions));
    let mapped = fields.iter().flat_map(|field| &field.parts).flat_map(|part| part.expr.pins());
    let is_compared = |ends: &&Endpoints| stock.as_ref().is_some_and(|it| it.is_output(&ends.name));
    let compared = ends.iter().filter(is_compared).flat_map(Endpoints::held_ports).map(|it| it.0);
    let compared = compared.filter(|_| stock.as_ref().is_some_and(|it| !it.is_listed));
    let flags = routes.iter().flat_map(|it| &it.overflow_ports);
    let known = ends.iter().flat_map(Endpoints::pins).chain(compared).chain(flags);
    let covered = mapped.chain(known.cloned()).chain(buses.covered(&ends)).collect();
    let mut outputs = outputs::read(root, &mut reader, &rtl.outputs, covered, bound)?;

    if is_protocol {
        outputs.ignored.extend(outputs.unchecked.drain(..).flat_map(|it| it.keys));
    }

    use std::mem::take;
    let mut statement = Statement {
        name: rtl.name.clone(),
        has_gates: rtl.derived.has_gates,
        manifest: manifest.clone(),
        rtl: rtl.module.clone(),
        lexicon: Arc::new(Lexicon {
            names: rtl.names.clone(),
            clocks: rtl.clock_followers.clone(),
            fields: lexicon_fields,
        }),
        is_generated: false,
        state: Some(rtl.state.clone()),
        can_stop: modules().any(|module| module.can_stop),
        power_up: format::power_up(root.need("rtl")?)?,
        history: [
            take(&mut reader.scope.pasts),
            history,
            take(&mut lowered.history),
            counters.concat(),
        ]
        .concat(),
        must_reach_bound: root
            .get("refinement")
            .map_or(Ok(false), |it| it.truth_or("reach_bound", false))?,
        discounts_laps: false,
        idle: idle.unwrap_or(Expr::bit(false).into()),
        excused: Expr::bit(false).into(),
        channels: take(&mut lowered.channels),
        buses: buses.buses,
        transfer: Expr::any(ends.iter().map(Endpoints::fires)).into(),
        rules: [take(&mut lowered.rules), deadlines].concat(),
        cofactors: routes.map(|it| it.wires.clone()).unwrap_or_default(),
        waits: Vec::new(),
        fairness: take(&mut lowered.fairness),
        assumptions,
        checks: take(&mut outputs.checks),
        proof,
        premises: Vec::new(),
        gaps: Vec::new(),
        accepted: Default::default(),
        occupancy: stock.as_ref().map(|it| it.length.clone()),
        warnings: Vec::new(),
        clock,
        reset,
        inputs: inputs
            .into_iter()
            .chain(clocking.clocks.catches().map(|it| it.1.flips.clone()))
            .collect(),
        clocks: clocking.clocks,
        outputs: rtl
            .outputs
            .iter()
            .filter(|it| !rtl.clock_followers.contains(&it.name))
            .cloned()
            .collect(),
        fields,
        memories,
        steps_beside: None,
        memories_beside,
        stock,
        spec,
        step_inputs,
        bound,
        steps,
        rank,
        invariants,
        covers,
        distributions,
        mutant: None,
        formulas,
    };
    if let Some(initial) = initial {
        beside::follow(stated("steps").unwrap_or(root.need("spec")?), &mut statement, initial)?;
    }
    Draft { root, rtl, spec: spec_module, ends, lowered, is_smooth, outputs }
        .complete(statement, reader)
}

/// `offered` is the number of steps that have inputs, if any has.
fn step_count(
    root: Item,
    reader: &mut Reader,
    offered: Option<usize>,
) -> Result<Option<StepCount>> {
    let stated = root.get("refinement").and_then(|it| it.get("steps"));
    let after_edge = stated.filter(|it| it.is_table());
    if let Some(table) = after_edge {
        table.only(&["next"])?;
        if root.get("channels").or(root.get("buses")).is_some() {
            return Err(
                table.error("with [channels], `steps` must be known in the cycle of a transfer")
            );
        }
    }
    let place = if after_edge.is_some() { Place::STATE } else { Place::seeing(Visibility::Steps) };
    let count = match abstraction::stated_steps(root) {
        Some(item) => Some(reader.count(item, place)?),
        None if stated.is_some() => None,
        None => offered.map(|all| Expr::integer(all as i64).into()),
    };
    Ok(count.map(|count| StepCount { count, after_edge: after_edge.is_some() }))
}

fn conditions(
    entries: Vec<Item>,
    mut read: impl FnMut(Item, Place) -> Result<Located>,
) -> Result<Vec<Named>> {
    let mut conditions = Vec::new();
    for entry in entries {
        let (name, mut all) = (entry.name()?, Vec::new());
        for part in entry.one_or_many() {
            all.extend(repeated(part, Place::STATE, &mut read)?);
        }
        let is_several = entry.is_table() || entry.value().is_array();
        conditions.extend(all.into_iter().enumerate().map(|(index, holds)| {
            let name = if is_several { format!("{name}[{index}]") } else { name.to_owned() };
            Named { name, holds }
        }));
    }
    Ok(conditions)
}

/// `bound` is given if the cycles have a step count.
fn covers(root: Item, reader: &mut Reader, bound: Option<usize>) -> Result<Vec<Named>> {
    let mut covers = Vec::new();
    for entry in root.entries_of("covers")? {
        let Some(steps) = entry.get("steps") else {
            covers.extend(conditions(vec![entry], |item, place| reader.condition(item, place))?);
            continue;
        };
        entry.only(&["steps"])?;
        let bound = bound.ok_or_else(|| steps.error("this needs `steps` in [refinement]"))?;
        let takes = Expr::wire(Wire::Steps, 32).equals(steps.integer(0, bound)? as i64);
        let holds = takes.and(&reader.scope.remembered(Expr::wire(Wire::Idle, 1)).negated());
        covers.push(Named { name: entry.name()?.to_owned(), holds: holds.into() });
    }
    Ok(covers)
}

fn assumptions<'a>(
    root: Item<'a>,
    reader: &mut Reader,
    inputs: &[Port],
    reset: &str,
    excuses: &mut Vec<Excuse<'a>>,
) -> Result<Vec<Assumption>> {
    let mut named = Vec::new();
    let conditions = conditions(root.entries_of("assumptions")?, |item, place| {
        let holds = reader.condition(item, place)?;
        let mut ports = reader.inputs_read(inputs);
        // A stock specification names ports by what it has made of them.
        let reads = holds
            .expr
            .reads(&|_| false)
            .into_iter()
            .filter(|_| item.is_supplied() && ports.is_empty());
        let reads = BTreeSet::from_iter(
            reads.filter_map(|it| if let Read::Signal(it) = it { Some(it.signal) } else { None }),
        );
        ports.extend(reads);
        if ports.is_empty() {
            return Err(item.error(
                "this assumption mentions only state. An assumption constrains input ports, other \
                 than reset; a fact about state belongs in [invariants], where it is proved",
            ));
        }
        named.push((reader.scope.signals_read.contains(reset), ports));
        Ok(holds)
    })?;
    for item in root.entries_of("assumptions")? {
        let is_own = |it: &&Named| it.name.split('[').next() == Some(item.key);
        let expr = Expr::concat(
            conditions.iter().filter(is_own).map(|it| it.holds.expr.clone()).collect(),
        );
        excuses.push(Excuse {
            item,
            role: format!("the assumption `{}`", item.key),
            expr,
            licence: Licence::Held,
        });
    }
    let assumption = |(condition, (covers_reset, ports))| Assumption {
        condition,
        covers_reset,
        ports,
        hints: Vec::new(),
        origin: Origin::User,
    };
    Ok(conditions.into_iter().zip(named).map(assumption).collect())
}

/// A cover speaks of a cycle before its edge, and is counted after it, so a register carries it over.
fn carried_over(mut covers: Vec<Named>, history: &mut Vec<Register>) -> Vec<Named> {
    let is_count = |read: &Read| matches!(read, Read::Wire(Wire::Steps));
    let is_early = |cover: &Named| !cover.holds.expr.reads(&|_| false).iter().any(is_count);
    for (index, cover) in covers.iter_mut().enumerate().filter(|(_, cover)| is_early(cover)) {
        let name = format!("was_cover{index}");
        let carried =
            Located { expr: Expr::wire(Wire::Register(name.clone()), 1), line: cover.holds.line };
        let next = std::mem::replace(&mut cover.holds, carried);
        history.push(Register {
            name,
            label: format!("the cover `{}`", cover.name),
            width: 1,
            next,
            reset: None,
        });
    }
    covers
}

fn history(root: Item, reader: &mut Reader) -> Result<Vec<Register>> {
    let register = |entry: Item| {
        entry.only(&["width", "next", "reset"])?;
        let (name, width) = (entry.name()?, entry.integer_or("width", 1, 1 << 16)?);
        let reset =
            entry.get("reset").map(|item| reader.bits(item, Place::STATE, width)).transpose()?;
        Ok(Register {
            name: format!("history_{name}"),
            label: name.to_owned(),
            width,
            next: reader.bits(entry.need("next")?, Place::seeing(Visibility::Steps), width)?,
            reset: Some(reset.unwrap_or(Expr::zero().into())),
        })
    };
    root.entries_of("history")?.into_iter().map(register).collect()
}
