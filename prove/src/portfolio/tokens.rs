//! Proves what is claimed of [tokens](skipref_check::tokens). PDR finds where a token can be.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

use skipref_check::tokens::{self, Claim};
use skipref_netlist::{Run, Start, Term, Unrolling};
use skipref_toolchain::{Result, Tool, Worker};

use super::{Decision, first_of, pause, search, simulated};
use crate::gates::pdr::{self, Reach, View};
use crate::induction::Induction;
use crate::plan::Role;
use crate::problem::{Goal, Problem, locked};
use crate::smt::{Query, Solver};

/// After this long with no answer, the searches for a bug start.
const PATIENCE: Duration = Duration::from_secs(3);

pub(crate) struct Tokens<'a> {
    problem: &'a Problem<'a>,
    pub goals: Vec<Goal>,
    /// Those that PDR has proved, each with its invariant.
    pub proved: Mutex<Vec<Goal>>,
    /// The cycles from power-up in which none can fail.
    pub searched: AtomicUsize,
}

impl<'a> Tokens<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (proved, searched) = Default::default();
        Self { problem, goals: problem.goals(|it| it.role == Role::Tokens), proved, searched }
    }

    pub fn decide(&self) -> Result<Decision<'a>> {
        if self.goals.is_empty() {
            return Ok(Decision::Proved);
        }
        let start = Instant::now();
        let decision = std::thread::scope(|scope| -> Result<Decision> {
            let (mut workers, mut is_helped) =
                (vec![Worker::start(scope, || self.reach())?], false);
            loop {
                pause()?;
                if let Some(decision) = first_of(&mut workers)? {
                    return Ok(decision);
                }
                let is_over = !workers.iter().any(Worker::is_pending);
                match (is_over || start.elapsed() > PATIENCE, is_helped) {
                    (true, false) => workers.push(Worker::start(scope, || self.search())?),
                    (true, true) if is_over => return Ok(Decision::Undecided),
                    _ => continue,
                }
                is_helped = true;
            }
        });
        match decision? {
            Decision::Refuted(run) => {
                Ok(Decision::Refuted(with_distinct_items(self.problem, &self.goals, run)?))
            }
            other => Ok(other),
        }
    }

    fn reach(&self) -> Result<Decision<'a>> {
        let problem = self.problem;
        for goal in &self.goals {
            let is_of_values = goal.parts[0].label == Claim::Unchanged.label();
            if is_of_values && self.follows_from_copies(goal)? {
                continue;
            }
            match pdr::reach_in_stages(
                problem,
                goal,
                0,
                if is_of_values { View::Whole } else { View::Comparisons },
            )? {
                Reach::Never(certificate) => {
                    self.note(certificate.strengthened(problem, goal), certificate.clauses(problem))
                }
                Reach::Perhaps(witness) => return Ok(Decision::refuted_by(witness.run(goal)?)),
                Reach::Unknown => return Ok(Decision::Undecided),
            }
        }
        Ok(Decision::Proved)
    }

    /// Takes in a goal that is a plain induction, and the `lemmas` that are a part of it.
    fn note(&self, goal: Goal, lemmas: Vec<Term>) {
        locked(&self.proved).push(goal);
        locked(&self.problem.lemmas).extend(lemmas);
    }

    /// Proves those of the harness's lemmas that are inductive. Says whether they are enough for `goal`.
    fn follows_from_copies(&self, goal: &Goal) -> Result<bool> {
        let (problem, system) = (self.problem, self.problem.system);
        let (mut induction, known) = (Induction::new(problem), problem.known());
        let mut lemmas = Vec::from_iter((0..).map_while(|at| system.find(&tokens::lemma(at))));
        let all = loop {
            let all = problem.with_lemmas(&Goal {
                depth: 1,
                ..problem.goal("copies", system.every(lemmas.clone()))
            });
            let breach =
                induction.base(&all)?.map(Box::new).or(induction.step(&all, &known)?.err());
            let Some(mut run) = breach else { break all };
            let (count, last) = (lemmas.len(), run.last);
            lemmas.retain(|it| run.holds(*it, last));
            if lemmas.len() == count {
                return Err(crate::smt::misleading_example());
            }
        };
        self.note(all, lemmas);
        let goal = problem.with_lemmas(&Goal { depth: 1, ..goal.clone() });
        let follows = induction.base(&goal)?.is_none() && induction.step(&goal, &known)?.is_ok();
        locked(&self.proved).extend(follows.then_some(goal));
        Ok(follows)
    }

    fn search(&self) -> Result<Decision<'a>> {
        if let found @ Decision::Simulated(_) = simulated(self.problem, 0)? {
            return Ok(found);
        }
        Ok(Decision::refuted_by(search::by_solver(
            self.problem,
            &self.goals,
            Tool::Yices,
            &self.searched,
        )?))
    }
}

/// A run as long as `run` that also breaks one of `goals`, and in which the items differ, if there is one.
///
/// Where two are alike, the scoreboard may find another assignment that explains what the witness does not.
pub(super) fn with_distinct_items<'a>(
    problem: &'a Problem<'a>,
    goals: &[Goal],
    run: Box<Run<'a>>,
) -> Result<Box<Run<'a>>> {
    let (system, Some(routes)) = (problem.system, problem.statement.tokens()) else {
        return Ok(run);
    };
    let inlets = if routes.is_determined() { 0 } else { routes.inlets.len() };
    // A loop comes back to its data, so there only the inputs can differ.
    for stride in [inlets, 0].into_iter().filter(|_| inlets > 0) {
        let (mut unrolling, mut facts) = (Unrolling::new(system, Start::PowerUp), Vec::new());
        for cycle in 0..=run.last {
            let is_numbered = |inlet: usize| -> Term {
                let (begins, data) =
                    (system.wire(&tokens::begins(inlet)), system.wire(&tokens::data(inlet)));
                let bits = system.width(data).min(((run.last + 1) * inlets).ilog2() as usize + 1);
                let number = system.number(bits, (cycle * stride + inlet + 1) % (1 << bits));
                system.implies(begins, system.equal(system.slice(data, 0, bits), number))
            };
            let all = system.every((0..inlets).map(is_numbered).chain([problem.was_legal]));
            facts.push(unrolling.at(all, cycle));
        }
        facts.push(
            system.not(unrolling.at(system.every(goals.iter().map(|it| it.holds)), run.last)),
        );
        let query = Query { facts, optional: Vec::new() };
        if let Some(example) =
            Solver::once(problem.toolchain, system, Tool::Yices, &query)?.example()
        {
            return Ok(Box::new(Run::new(unrolling, example, run.last)));
        }
    }
    Ok(run)
}
