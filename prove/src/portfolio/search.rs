//! Looks for a run from power-up that breaks a goal: with a solver, or at random.

use std::sync::atomic::{AtomicUsize, Ordering};

use skipref_check::Statement;
use skipref_frontend::Trace;
use skipref_frontend::source::PowerUp;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Ending, Purpose, Simulator, Tally};
use skipref_toolchain::{Result, Tool, Toolchain};

use crate::problem::{Goal, Problem};
use crate::smt::{Query, Solver};
use skipref_netlist::{Run, Start, Unrolling};

/// The shortest such run within the manifest's `depth`. `searched` counts the cycles that hold none.
pub(crate) fn by_solver<'a>(
    problem: &'a Problem<'a>,
    goals: &[Goal],
    tool: Tool,
    searched: &AtomicUsize,
) -> Result<Option<Run<'a>>> {
    let (system, statement) = (problem.system, problem.statement);
    let mut solver = Solver::start(problem.toolchain, system, tool, true)?;
    let mut unrolling = Unrolling::new(system, Start::PowerUp);
    // If any state is one of power-up, nothing comes of waiting for the first reset.
    let mut runs = problem.state.iter().flat_map(|it| &it.runs);
    let starts_anywhere = statement.power_up == PowerUp::Any || runs.all(|it| it.stored == it.free);
    if starts_anywhere && statement.assumptions.iter().all(|it| !it.covers_reset) {
        let level = system.truth(statement.reset.active_high);
        (0..statement.reset.cycles).for_each(|cycle| unrolling.set(problem.reset, cycle, level));
    }
    let all = system.every(goals.iter().map(|goal| goal.holds));
    for cycle in 0..statement.proof.depth {
        solver.assert(unrolling.at(problem.is_possible, cycle));
        let holds = unrolling.at(all, cycle);
        let query = Query { facts: vec![system.not(holds)], optional: Vec::new() };
        if let Some(example) = solver.ask(&query)?.example() {
            return Ok(Some(Run::new(unrolling, example, cycle)));
        }
        solver.assert(holds);
        searched.fetch_max(cycle + 1, Ordering::Relaxed);
    }
    Ok(None)
}

/// What random cosimulation has come to.
pub(crate) enum Simulation {
    /// The shrunk run.
    Violated(Trace),
    Clean(Box<Tally>),
    /// The RTL has stopped, or no legal input was found.
    Halted,
}

pub(crate) fn by_simulation(
    toolchain: &Toolchain,
    statement: &Statement,
    seed: u64,
    cycles: u64,
) -> Result<Simulation> {
    let simulator = Simulator::new(toolchain, PortDriver::new(statement, None)?, Purpose::Speed)?;
    let run = simulator.run_random(Campaign { seed, cycles, jobs: 1 }, None, &|_| {})?;
    Ok(match (run.ending, run.case) {
        (Some(Ending::Violated(violation)), Some(case)) => {
            Simulation::Violated(simulator.shrink(case, violation)?.0)
        }
        (None, _) => Simulation::Clean(Box::new(run.tally)),
        _ => Simulation::Halted,
    })
}
