//! Proves what is claimed of [tokens](skipref_check::tokens) and of [buses](skipref_check::bus). PDR finds the invariants.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

use skipref_check::obligations::NO_LOOP;
use skipref_check::tokens::{self, Claim};
use skipref_netlist::{Run, Start, Term, Unrolling};
use skipref_toolchain::{Limit, Result, Tool, Worker};

use super::search::Simulation;
use super::{Decision, SIMULATIONS, first_of, pause, search, simulated};
use crate::gates::pdr::{self, Reach, View};
use crate::induction::Induction;
use crate::plan::Role;
use crate::predicates;
use crate::problem::{Goal, Problem, locked};
use crate::smt::{Query, Solver};

/// After this long with no answer, the searches for a bug start.
const PATIENCE: Duration = Duration::from_secs(3);

/// The time to find a counterexample whose items differ, and how many cycles longer that may be.
const FOR_DISTINCT_ITEMS: Duration = Duration::from_secs(10);
const SLACK: usize = 4;

pub(crate) struct Claims<'a> {
    problem: &'a Problem<'a>,
    pub goals: Vec<Goal>,
    /// Those that PDR has proved, each with its invariant.
    pub proved: Mutex<Vec<Goal>>,
    /// The cycles from power-up in which none can fail.
    pub searched: AtomicUsize,
}

impl<'a> Claims<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (proved, searched) = Default::default();
        Self { problem, goals: problem.goals(|it| it.role == Role::Claim), proved, searched }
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
            Decision::Refuted(run) => convincing(self.problem, &self.goals, *run),
            other => Ok(other),
        }
    }

    fn reach(&self) -> Result<Decision<'a>> {
        let (problem, mut has_tracked) = (self.problem, false);
        for goal in &self.goals {
            if predicates::follows_cell(problem, goal) && !std::mem::replace(&mut has_tracked, true)
            {
                for (goal, certificate) in predicates::tracking::prove(problem)? {
                    self.note(certificate.strengthened(problem, &goal), vec![goal.holds]);
                }
            }
            let is_of_values = goal.parts[0].label == Claim::Unchanged.label();
            if is_of_values && self.follows_from_copies(goal)? {
                continue;
            }
            let is_of_tokens = Claim::ALL.iter().any(|it| it.label() == goal.parts[0].label);
            let view = if is_of_values { View::Whole } else { View::Comparisons };
            let reach = if is_of_tokens {
                pdr::reach_in_stages(problem, goal, 0, view)?
            } else {
                predicates::reach(problem, goal)?
            };
            match reach {
                Reach::Never(certificate) => {
                    self.note(certificate.strengthened(problem, goal), certificate.clauses(problem))
                }
                Reach::Perhaps(witness) if !is_of_tokens => {
                    return Ok(Decision::refuted_by(witness.any_run(goal)?));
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
            let breach = match induction.base(&all)? {
                Some(run) => Some(Box::new(run)),
                None => induction.step(&all, &known)?.err(),
            };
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

/// A failure like that of `run` which the scoreboard is likely to confirm.
///
/// Where two items are alike, it may find another assignment that explains what the witness does not.
pub(super) fn convincing<'a>(
    problem: &'a Problem<'a>,
    goals: &[Goal],
    run: Run<'a>,
) -> Result<Decision<'a>> {
    // A loop comes back to its data, so there only the items of different inputs can differ.
    let is_loop = goals.iter().flat_map(|it| &it.parts).any(|it| it.label == NO_LOOP);
    let inlets = problem.statement.tokens().map_or(0, |it| it.inlets.len());
    if inlets <= usize::from(is_loop) {
        return Ok(Decision::refuted_by(Some(run)));
    }
    // What simulation finds needs no confirming, and most bugs are not rare.
    let Problem { toolchain, statement, .. } = problem;
    if let Simulation::Violated(trace) =
        search::by_simulation(toolchain, statement, 1, SIMULATIONS[0])?
    {
        return Ok(Decision::Simulated(trace));
    }
    let search = || {
        let mut tries = (run.last..=run.last + SLACK)
            .map(|last| with_distinct_items(problem, goals, [inlets, last], is_loop));
        tries.find_map(Result::transpose).transpose()
    };
    let distinct = Limit::attempt(FOR_DISTINCT_ITEMS, search)?.flatten();
    Ok(Decision::refuted_by(distinct.or(Some(run))))
}

/// A run that breaks one of `goals` in the cycle `last`, with each item unlike all else that the inputs show.
/// In a loop, that is only what the other inputs show.
fn with_distinct_items<'a>(
    problem: &'a Problem<'a>,
    goals: &[Goal],
    [inlets, last]: [usize; 2],
    is_loop: bool,
) -> Result<Option<Run<'a>>> {
    let (system, mut items) = (problem.system, Vec::<(usize, [Term; 3])>::new());
    let mut unrolling = Unrolling::new(system, Start::PowerUp);
    let all = system.every(goals.iter().map(|it| it.holds));
    let mut facts = vec![
        unrolling.throughout(problem.was_legal, 0..last + 1),
        system.not(unrolling.at(all, last)),
    ];
    for (cycle, inlet) in (0..=last).flat_map(|cycle| (0..inlets).map(move |it| (cycle, it))) {
        let [begins, stays, beat, is_whole] =
            tokens::entry(inlet).map(|it| unrolling.at(system.wire(&it), cycle));
        let is_new = system.not(stays);
        for (_, [has_begun, was_new, other]) in items.iter().filter(|it| !is_loop || it.0 != inlet)
        {
            let matters = system.every([system.or(begins, *has_begun), is_new, *was_new]);
            facts.push(system.implies(matters, system.not(system.equal(beat, *other))));
        }
        facts.push(system.implies(begins, is_whole));
        items.push((inlet, [begins, is_new, beat]));
    }
    let query = Query { facts, optional: Vec::new() };
    let example = Solver::once(problem.toolchain, system, Tool::Yices, &query)?.example();
    Ok(example.map(|example| Run::new(unrolling, example, last)))
}
