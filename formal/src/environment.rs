//! Shows that the assumptions constrain inputs alone, and that inputs can be fair and end a wait.
//!
//! In a state where no input is legal, a proof sees no next cycle, and so no bug that follows. Such
//! a state is "there is a state for which all inputs ...", which sby cannot ask.

use std::path::Path;

use biodivine_lib_bdd::{Bdd, BddVariable};
use minijinja::context;
use skipref_design::channel::Fairness;
use skipref_design::statement::Assumption;
use skipref_design::{Statement, render};
use skipref_toolchain::{Error, Result, Toolchain};

use crate::gates::{Gates, and};
use crate::{Export, yosys};

/// Refuses assumptions that cannot always hold, and returns warnings. `folder` holds the export.
pub(crate) fn examine(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    folder: &Path,
) -> Result<Vec<String>> {
    let has_idle = statement.idle.line.is_some();
    let has_fairness = statement.fairness.iter().any(|it| it.is_stated);
    let is_free = statement.assumptions.iter().all(|it| it.is_hold) && !has_fairness;
    if is_free && (!has_idle || statement.is_idle_at_will()) || export.plan.claim.is_some() {
        return Ok(Vec::new());
    }
    let numbered =
        |name: &'static str, count: usize| (0..count).map(move |index| format!("{name}{index}"));
    let wires: Vec<String> = numbered("assumption", statement.assumptions.len())
        .chain(["idle", "active", "started", "cancelled"].map(str::to_owned))
        .chain(numbered("possible", statement.fairness.len()))
        .chain(numbered("invariant", statement.invariants.len()))
        .collect();
    let gates = netlist(toolchain, export, &wires, folder)?;
    let ports = statement.inputs.iter().filter(|port| port.name != statement.reset.port);
    let inputs = ports.flat_map(|port| gates.variables_of(&format!("in_{}", port.name))).collect();
    let mut world = World { statement, legal: gates.truth(), known: gates.truth(), gates, inputs };

    let mut warnings = Vec::from_iter(world.narrow_to_assumptions()?);
    let is_decided = warnings.is_empty();
    for (index, fairness) in statement.fairness.iter().enumerate() {
        let wanted = world.gates.function(&format!("possible{index}")).filter(|_| is_decided);
        let wanted = wanted.and_then(|wanted| world.without_cancel(&wanted));
        warnings.extend(world.review_fairness(fairness, wanted)?);
    }
    let busy = world.gates.function("idle").map(|idle| idle.not());
    let stuck = busy.and_then(|busy| world.never(&busy));
    warnings.extend(match stuck.map(|stuck| possible(&mut world.gates, statement, stuck)) {
        _ if !has_idle => None,
        Some(state) => state.map(|state| {
            format!("`idle` holds{state} whatever the inputs are, so a hang there would pass for waiting")
        }),
        None => Some(
            "`idle` is too intricate to show that some input always ends it, so a hang could pass for waiting"
                .to_owned(),
        ),
    });
    Ok(warnings)
}

/// The environment's choices, as decision diagrams. `None` is the answer that is too large.
struct World<'a> {
    statement: &'a Statement,
    gates: Gates,
    inputs: Vec<BddVariable>,
    /// The assumptions so far.
    legal: Bdd,
    /// What holds of every state that comes after a legal cycle.
    known: Bdd,
}

impl World<'_> {
    /// Takes in the assumptions one by one, and returns a warning if one is too large.
    fn narrow_to_assumptions(&mut self) -> Result<Option<String>> {
        let all = self.statement.assumptions.iter().enumerate();
        let all: Vec<_> =
            all.map(|(at, it)| (it, self.gates.function(&format!("assumption{at}")))).collect();
        let free: Vec<BddVariable> =
            self.gates.function("active").iter().flat_map(Bdd::support_set).collect();
        // An offer that is held met, in the cycle before, all assumptions that read no state.
        let turn = |assumption: &Assumption, holds: &Option<Bdd>| {
            let support = holds.iter().flat_map(Bdd::support_set);
            let is_stateless = holds.is_some()
                && support.into_iter().all(|it| self.inputs.contains(&it) || free.contains(&it));
            if assumption.is_hold {
                1
            } else if is_stateless {
                0
            } else {
                2
            }
        };
        let mut all: Vec<_> =
            all.into_iter().map(|(it, holds)| (turn(it, &holds), it, holds)).collect();
        all.sort_by_key(|(turn, ..)| *turn);
        for (index, (_, assumption, holds)) in all.into_iter().enumerate() {
            let name = &assumption.condition.name;
            let Some(legal) = holds.and_then(|holds| and(&self.legal, &holds)) else {
                return Ok(Some(format!(
                    "the assumption `{name}` is too intricate to show that some input always meets it"
                )));
            };
            let can_go_on = legal.exists(&self.inputs);
            self.legal = legal;
            if assumption.is_hold {
                self.known = can_go_on;
            } else if let Some(state) =
                possible(&mut self.gates, self.statement, self.known.and_not(&can_go_on))
            {
                let company = if index > 0 { ", together with the others," } else { "" };
                let message = format!(
                    "the assumption `{name}`{company} cannot hold{state}: no input meets it. An assumption \
                     constrains inputs alone; if that state cannot occur, say so in [invariants]"
                );
                return Err(self.statement.error_at(&assumption.condition.holds, &message));
            }
        }
        Ok(None)
    }

    /// Refuses or warns of a state in which the assumptions forbid the environment to be fair.
    fn review_fairness(
        &mut self,
        fairness: &Fairness,
        wanted: Option<Bdd>,
    ) -> Result<Option<String>> {
        let (name, statement) = (&fairness.name, self.statement);
        let goal = match fairness.is_stated {
            true => format!("meets the fairness condition `{name}`"),
            false => format!("takes what `{name}` offers"),
        };
        let Some(stuck) = wanted.and_then(|wanted| self.never(&wanted)) else {
            return Ok(Some(format!(
                "the assumptions are too intricate to show that some legal input always {goal}, so \
                 `live` may say nothing"
            )));
        };
        let variables = |is_held: bool| -> Vec<BddVariable> {
            let registers =
                statement.history.iter().filter(|it| it.name.starts_with("held_") == is_held);
            registers.flat_map(|register| self.gates.variables_of(&register.name)).collect()
        };
        // What only the environment's own past brings about may be brief, like the gap between two
        // ticks. A state of the design, or an offer that is held, lasts for as long as the design likes.
        let unheld: Vec<_> =
            variables(true).into_iter().map(|variable| (variable, false)).collect();
        let lasting = stuck.and_not(&stuck.restrict(&unheld)).or(&stuck.for_all(&variables(false)));
        let message = |state: String| {
            format!(
                "no legal input {goal}{state}, so a hang there would be blamed on the environment"
            )
        };
        if let Some(state) = possible(&mut self.gates, statement, lasting) {
            let advice = "If that state cannot occur, say so in [invariants]";
            return Err(
                statement.error_at(&fairness.possible, &format!("{}. {advice}", message(state)))
            );
        }
        let advice = |state| format!("{}, unless that state always passes", message(state));
        Ok(possible(&mut self.gates, statement, stuck).map(advice))
    }

    /// `wanted`, with no cancel unless the state leaves no choice. A cancel would end the wait too.
    fn without_cancel(&mut self, wanted: &Bdd) -> Option<Bdd> {
        let stands = self.gates.function("cancelled")?.not();
        and(wanted, &stands.or(&stands.exists(&self.inputs).not()))
    }

    /// The states in which no legal input makes `wanted` hold.
    fn never(&mut self, wanted: &Bdd) -> Option<Bdd> {
        let stuck = and(&self.legal, wanted)?.exists(&self.inputs).not();
        and(&and(&stuck, &self.known)?, &self.gates.function("active")?)
    }
}

/// If one of `states` may be good, describes it as " when a=1, b=2".
fn possible(gates: &mut Gates, statement: &Statement, mut states: Bdd) -> Option<String> {
    let unchecked = gates.function("started").unwrap_or(gates.truth().not()).not();
    let described = states.clone();
    for index in 0..statement.invariants.len() {
        if states.is_false() {
            break;
        }
        // Leaving out an invariant that is too large can only make this stricter.
        let narrowed = gates
            .function(&format!("invariant{index}"))
            .and_then(|holds| and(&states, &holds.or(&unchecked)));
        states = narrowed.unwrap_or(states);
    }
    if states.is_false() {
        return None;
    }
    let shown = |name: &str| match name.strip_prefix("dut.") {
        Some(name) => (name != statement.reset.port).then(|| name.to_owned()),
        None => statement.history.iter().find(|it| it.name == name).map(|it| it.label.clone()),
    };
    Some(match gates.example(&described, shown).is_empty() {
        true => String::new(),
        false => format!(" when {}", gates.example(&states, shown).join(", ")),
    })
}

fn netlist(
    toolchain: &Toolchain,
    export: &Export,
    wires: &[String],
    folder: &Path,
) -> Result<Gates> {
    let script = render(
        include_str!("../templates/environment.ys.j2"),
        context! { read => export.reading.commands, wires },
    )?;
    let json = yosys::written_by(toolchain, folder, &script, "gates.json")?;
    Gates::parse(&json, wires).ok_or_else(|| Error::Tool("Yosys's gates are unreadable".to_owned()))
}
