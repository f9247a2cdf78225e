//! Finds the invariants that an induction lacks.
//!
//! Each failed step starts from a state that the design should never reach. A guess rules that state
//! out, and no state that simulation has seen. If the guess is not inductive, its own failed step asks
//! for more guesses. What is inductive in the end becomes known, and the rest is dropped.

mod atoms;
mod cubes;
mod followed;
mod groups;
mod guesser;
mod lookups;
mod phrase;
mod pointers;
mod queue;
mod rounds;
mod samples;
mod stored;
mod sums;
mod waking;
mod words;

pub(crate) use pointers::Circles;
pub(crate) use samples::Samples;

use std::time::Duration;

use skipref_toolchain::{Limit, Result};

use crate::gates::pdr::{self, Reach, View};
use crate::induction::Induction;
use crate::problem::{Goal, Invariant, Problem};
use guesser::Guesser;
use skipref_netlist::Run;

/// How hard to try.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The cycles to sample.
    cycles: u64,
    /// How often one guess, and those made for its sake, may ask for more.
    requests: usize,
    /// How many guesses in a row may come to nothing.
    misses: usize,
    /// The time that PDR gets for a guess that would be dropped.
    appeal: Duration,
}

impl Effort {
    pub const FIRST: Self =
        Self { cycles: 1 << 17, requests: 32, misses: 8, appeal: Duration::ZERO };
    pub const SECOND: Self =
        Self { cycles: 1 << 20, requests: 128, misses: 24, appeal: Duration::from_secs(2) };
}

pub(crate) struct Inference<'a> {
    guesser: Guesser<'a>,
    effort: Effort,
}

impl<'a> Inference<'a> {
    pub fn new(problem: &'a Problem<'a>, effort: Effort) -> Result<Self> {
        Ok(Self { guesser: Guesser::new(problem, effort.cycles)?, effort })
    }

    /// Tries the guesses that need no failed step. Returns those that are not inductive.
    pub fn open(&mut self, induction: &mut Induction<'a>) -> Result<Vec<Invariant>> {
        let (mut lost, of_rounds) = (Vec::new(), rounds::guesses(induction.problem));
        if !of_rounds.is_empty() {
            induction.adopt(of_rounds)?;
        }
        std::mem::take(&mut self.guesser.waking).prove(induction)?;
        for guesses in std::mem::take(&mut self.guesser.openings) {
            self.pursue(induction, guesses.clone())?;
            let known = induction.problem.known();
            lost.extend(guesses.into_iter().filter(|it| !known.contains(it)));
        }
        Ok(lost)
    }

    /// What PDR needs to know of the pointers that cross between clocks.
    pub fn circles(self) -> Circles {
        self.guesser.circles
    }

    /// Whether it can make the step of `goal` hold. `notice` sees each run on which that still fails.
    pub fn strengthen(
        &mut self,
        induction: &mut Induction<'a>,
        goal: &Goal,
        notice: &dyn Fn(&Run<'a>),
    ) -> Result<bool> {
        let (problem, mut misses) = (induction.problem, 0);
        while let Err(mut run) = induction.step(goal, &problem.known())? {
            notice(&run);
            let broken = goal.broken_in(&mut run).first().map(|part| part.holds);
            let guesses =
                self.guesser.against(&mut run, broken.ok_or_else(crate::smt::misleading_example)?);
            if guesses.is_empty() || misses == self.effort.misses {
                return Ok(false);
            }
            let count = problem.known().len();
            self.pursue(induction, guesses)?;
            misses = if problem.known().len() > count { 0 } else { misses + 1 };
        }
        Ok(true)
    }

    /// Makes known as many simple invariants as it can, for engines that cannot ask for them.
    pub fn harvest(&self, induction: &mut Induction) -> Result<()> {
        induction.adopt(self.guesser.harvest())
    }

    /// Adds to `guesses` and drops from them until they are inductive, and makes them known.
    fn pursue(&mut self, induction: &mut Induction<'a>, mut guesses: Vec<Invariant>) -> Result<()> {
        let (problem, first) = (induction.problem, guesses.clone());
        // Each guess draws on the requests of the first one that it was made for.
        let (mut payers, mut requests) = (Vec::from_iter(0..first.len()), vec![0; first.len()]);
        while let Some((mut run, is_real)) = induction.breach(&guesses, &problem.known())? {
            let is_broken = |at: &usize| !run.holds(problem.claim(&guesses[*at]), run.last);
            let broken: Vec<usize> = (0..guesses.len()).filter(is_broken).collect();
            let at = broken.iter().copied().min_by_key(|at| requests[payers[*at]]);
            let at = at.ok_or_else(crate::smt::misleading_example)?;
            let may_ask = !is_real && requests[payers[at]] < self.effort.requests;
            requests[payers[at]] += 1;
            let mut more = Vec::new();
            if may_ask {
                more = self.guesser.against(&mut run, problem.claim(&guesses[at]));
            }
            if !more.is_empty() {
                payers.resize(payers.len() + more.len(), payers[at]);
                guesses.extend(more);
                continue;
            }
            if may_ask || is_real {
                self.guesser.admit(&mut run, &guesses[at]);
                self.guesser.give_up(&guesses[at]);
            }
            for at in if may_ask { vec![at] } else { broken }.into_iter().rev() {
                payers.remove(at);
                guesses.remove(at);
            }
        }
        problem.learn(guesses);
        let known = problem.known();
        for lost in first.iter().filter(|guess| !known.contains(guess)) {
            self.guesser.give_up(lost);
            self.appeal(induction, lost)?;
        }
        Ok(())
    }

    /// Asks PDR about a guess, with the wide data left out.
    fn appeal(&self, induction: &mut Induction<'a>, guess: &Invariant) -> Result<()> {
        let problem = induction.problem;
        let goal = problem.goal("", problem.claim(guess));
        let reach = || pdr::reach(problem, &goal, goal.depth, View::Control);
        if let Some(Reach::Never(proof)) = Limit::attempt(self.effort.appeal, reach)? {
            induction.adopt([vec![guess.clone()], proof.invariants(problem)].concat())?;
        }
        Ok(())
    }
}
