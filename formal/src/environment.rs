//! Shows that the assumptions constrain inputs alone, and that inputs can end a wait.
//!
//! In a state where no input is legal, a proof sees no next cycle, and so no bug that follows. Such
//! a state is "there is a state for which all inputs ...", which sby cannot ask.

use std::path::Path;

use biodivine_lib_bdd::{Bdd, BddVariable};
use minijinja::context;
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
    if statement.assumptions.is_empty() && !has_idle {
        return Ok(Vec::new());
    }
    let numbered =
        |name: &'static str, count: usize| (0..count).map(move |index| format!("{name}{index}"));
    let assumptions = numbered("assumption", statement.assumptions.len());
    let others = ["idle", "active", "started"]
        .map(str::to_owned)
        .into_iter()
        .chain(numbered("invariant", statement.invariants.len()));
    let wires: Vec<String> = assumptions.chain(others).collect();
    let mut gates = netlist(toolchain, export, &wires, folder)?;
    let ports = statement.inputs.iter().filter(|port| port.name != statement.reset.port);
    let inputs: Vec<BddVariable> =
        ports.flat_map(|port| gates.variables_of(&format!("in_{}", port.name))).collect();

    let mut legal: Option<Bdd> = None;
    for (wire, assumption) in wires.iter().zip(&statement.assumptions) {
        let name = &assumption.condition.name;
        let narrowed = gates.function(wire).and_then(|holds| {
            legal.as_ref().map_or(Some(holds.clone()), |legal| and(legal, &holds))
        });
        let Some(narrowed) = narrowed else {
            return Ok(vec![format!(
                "the assumption `{name}` is too intricate to show that some input always meets it"
            )]);
        };
        if let Some(state) = possible(&mut gates, statement, narrowed.exists(&inputs).not()) {
            let company = if legal.is_some() { ", together with those before it," } else { "" };
            let message = format!(
                "the assumption `{name}`{company} cannot hold{state}: no input meets it. An assumption \
                 constrains inputs alone; if that state cannot occur, say so in [invariants]"
            );
            return Err(statement.error_at(&assumption.condition.holds, &message));
        }
        legal = Some(narrowed);
    }

    let mut stuck = || {
        let busy = gates.function("idle")?.not();
        let way_out = legal.as_ref().map_or(Some(busy.clone()), |legal| and(legal, &busy))?;
        let stuck = and(&way_out.exists(&inputs).not(), &gates.function("active")?)?;
        possible(&mut gates, statement, stuck)
    };
    let warning = |state| {
        format!(
            "`idle` holds{state} whatever the inputs are, so a hang there would pass for waiting"
        )
    };
    Ok(stuck().map(warning).into_iter().collect())
}

/// If one of `states` may be good, describes it as " when a=1, b=2".
fn possible(gates: &mut Gates, statement: &Statement, mut states: Bdd) -> Option<String> {
    let unchecked = gates.function("started")?.not();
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
