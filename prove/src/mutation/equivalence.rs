//! Decides whether a mutant can be told from the original at the ports.
//!
//! It tries induction with all state shared, then with only the memories shared, then with none,
//! and then a search and PDR.

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_frontend::Signals;
use skipref_frontend::mutants::SELECTOR;
use skipref_toolchain::{Limit, Result, Tool};

use super::miter::Miter;
use super::watch::Role;
use super::{Family, closes};
use crate::gates::pdr::{self, Reach};
use crate::induction::Induction;
use crate::portfolio::search;
use crate::problem::{Goal, Problem};
use skipref_netlist::{Run, Sharing};

const SHORT_SEARCH: Duration = Duration::from_secs(1);

/// How a mutant compares with the original, on the inputs that are legal for that.
#[derive(Debug)]
pub enum Comparison {
    /// No run tells them apart.
    Same,
    /// This one does.
    Differs(Difference),
    /// Neither is known.
    Unknown,
}

/// A run from power-up, in whose last cycle an output differs.
#[derive(Debug)]
pub struct Difference {
    /// The inputs of each cycle.
    pub inputs: Vec<Signals>,
    /// The port.
    pub output: String,
    /// Its value in the original, and in the mutant.
    pub values: [BigUint; 2],
    /// Whether it is a channel's `valid` or `ready`.
    pub is_handshake: bool,
}

impl Family<'_> {
    /// Compares the mutant `number` with the original.
    pub fn compare(&self, statement: &Statement, number: usize) -> Result<Comparison> {
        // The more they share, the more of their logic is the very same terms. And no guess can say
        // that two large memories are equal.
        let memories = (!self.system.memories.is_empty()).then_some(Sharing::Memories);
        for sharing in [Sharing::State].into_iter().chain(memories) {
            let pair = Miter::new(self, statement, number, sharing)?;
            if self.is_inductive(&pair, &pair.problem(self, statement)?)? {
                return Ok(Comparison::Same);
            }
        }
        let pair = &Miter::new(self, statement, number, Sharing::Nothing)?;
        let problem = &pair.problem(self, statement)?;
        if self.is_inductive(pair, problem)? {
            return Ok(Comparison::Same);
        }
        let goals = &[goal(pair, problem)];
        let search = || search::by_solver(problem, goals, Tool::Yices, &AtomicUsize::new(0));
        let mut run = Limit::attempt(SHORT_SEARCH, search)?.flatten();
        if run.is_none() {
            let time = Limit::in_force().left() / 2;
            match Limit::attempt(time, || pdr::reach_of_mutant(problem, &goals[0]))? {
                Some(Reach::Never(())) => return Ok(Comparison::Same),
                Some(Reach::Perhaps(witness)) => run = witness.run(&goals[0])?,
                _ => {}
            }
        }
        let run = if run.is_none() { search()? } else { run };
        Ok(run
            .and_then(|it| difference(pair, problem, it))
            .map_or(Comparison::Unknown, Comparison::Differs))
    }

    fn is_inductive(&self, pair: &Miter, problem: &Problem) -> Result<bool> {
        let (goal, mut induction) = (goal(pair, problem), Induction::new(problem));
        induction.depth = goal.depth;
        let attempt = || {
            induction.adopt(pair.guesses(self, problem.statement, goal.holds)?)?;
            closes(&mut induction, &[goal], &problem.known())
        };
        Ok(Limit::attempt(Limit::in_force().left() / 4, attempt)? == Some(true))
    }
}

fn goal(pair: &Miter, problem: &Problem) -> Goal {
    let system = &pair.system;
    let differs = system.some(pair.watches.iter().map(|it| it.differs));
    let holds = system.and(system.implies(problem.legal, pair.writes_agree), system.not(differs));
    Goal { depth: problem.statement.proof.induction, ..problem.goal("same", holds) }
}

fn difference(pair: &Miter, problem: &Problem, mut run: Run) -> Option<Difference> {
    let end = run.last;
    let differing = pair.watches.iter().filter(|it| run.holds(it.differs, end));
    let watch =
        differing.min_by_key(|it| (it.role != Role::Delayed, it.role != Role::Handshake))?;
    let last = end - usize::from(watch.role == Role::Delayed);
    let mut inputs = Vec::from_iter((0..=last).map(|cycle| problem.inputs_in(&mut run, cycle)));
    inputs.iter_mut().for_each(|it| _ = it.remove(SELECTOR));
    Some(Difference {
        inputs,
        output: watch.port.clone(),
        values: watch.values.map(|it| run.value(it, last).clone()),
        is_handshake: watch.role == Role::Handshake,
    })
}
