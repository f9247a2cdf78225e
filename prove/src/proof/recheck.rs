//! Has a second solver check a proof that has closed, as plain inductions with nothing to find.
//!
//! sby has used Bitwuzla, and PDR its own solver, so the queries go to Yices, and the slow ones to
//! ABC's Kissat. They are stated from our own netlist, with no Yosys. A step that fails makes the
//! proof inconclusive, and running out of time is a gap.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use skipref_toolchain::{Limit, Result, Tool, Worker};

use crate::gates::sat;
use crate::induction::{base_query, step_query};
use crate::problem::{Goal, Problem, locked};
use crate::smt::{Query, Solver};
use skipref_netlist::{Start, Unrolling};

/// After this long on bits, it goes to Kissat, which is far better at moving wide data about.
const ON_BITS: Duration = Duration::from_millis(60);

/// What the second solver says.
#[derive(Clone, Debug)]
pub struct Recheck {
    /// The wall time that it has added to the proof.
    pub seconds: f64,
    /// Whether it has closed every induction.
    pub agrees: bool,
    /// The assertions for which it has found a failing run. With none, it may have run out of time.
    pub disputed: Vec<String>,
}

pub(super) fn recheck(
    problem: &Problem,
    goals: Vec<(Goal, Tool)>,
    jobs: usize,
    time: Duration,
) -> Result<Recheck> {
    let (start, open, disputed) = (Instant::now(), Mutex::new(goals), Mutex::new(Vec::new()));
    let next = || locked(&open).pop();
    let work = || {
        while let Some((goal, tool)) = next() {
            if !closes(problem, &goal, tool)? {
                locked(&disputed).extend(goal.parts.into_iter().map(|part| part.label));
            }
        }
        Ok(())
    };
    let has_ended = Limit::attempt(time, || {
        std::thread::scope(|scope| {
            let workers: Result<Vec<_>> =
                (0..jobs.max(1)).map(|_| Worker::start(scope, work)).collect();
            workers?.into_iter().try_for_each(Worker::finish)
        })
    })?;
    let disputed = problem.plan.names_of(&locked(&disputed));
    let agrees = has_ended.is_some() && disputed.is_empty();
    Ok(Recheck { seconds: start.elapsed().as_secs_f64(), agrees, disputed })
}

fn closes(problem: &Problem, goal: &Goal, tool: Tool) -> Result<bool> {
    let system = problem.system;
    let [mut first, mut any] =
        [Start::PowerUp, Start::Anywhere].map(|it| Unrolling::new(system, it));
    let base = base_query(problem, &mut first, goal);
    let mut cut = any.clone();
    for (wire, cycle) in
        goal.cuts.iter().flat_map(|wire| (0..=goal.depth).map(move |it| (*wire, it)))
    {
        if system.value(wire).is_none() {
            cut.set(wire, cycle, system.free(system.width(wire)));
        }
    }
    let is_impossible = |query: Query| {
        let query = query.narrowed(system, &mut Default::default()).map_or(query, |it| it.0);
        let ask = || Ok(Solver::once(problem.toolchain, system, tool, &query)?.example().is_none());
        match Limit::attempt(ON_BITS, ask)? {
            Some(answer) => Ok(answer),
            None => sat::is_impossible(problem.toolchain, system, &query)?.map_or_else(ask, Ok),
        }
    };
    // Here a cut wire may be shared with more logic than it is for sby, and so forget too much.
    Ok(is_impossible(base)?
        && (is_impossible(step_query(problem, &mut cut, goal))?
            || !goal.cuts.is_empty() && is_impossible(step_query(problem, &mut any, goal))?))
}
