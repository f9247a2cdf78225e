//! The order of a proof's work, and the conclusion that is drawn from it.
//!
//! sby tries the inductions as they stand. If one fails, the portfolio looks for invariants or for a
//! bug. Then come the environment and the waits. sby proves all that was found, and a second solver
//! checks the whole.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use skipref_design::Statement;
use skipref_design::manifest::InferredInvariant;
use skipref_sim::ports::Sampler;
use skipref_toolchain::{Error, Limit, Result, Tool, Toolchain, Worker};

use super::recheck::recheck;
use super::tasks::{Outcome, Tasks};
use super::{Conclusion, Options, Proof, Reach, Status, WaitBound, covers, reduce};
use crate::Export;
use crate::environment::{self, Concern};
use crate::explain::{Counterexample, FailedInduction, counterexample_in};
use crate::plan::{Mode, NO_LOOP, Role};
use crate::portfolio::waits::Waits;
use crate::portfolio::{Decision, Engine, Portfolio, pause};
use crate::problem::{Goal, Invariant, Problem, locked};
use crate::system::System;

/// How long sby has the inductions to itself, unless there are lemmas, which only it knows.
const SBY_FIRST: Duration = Duration::from_secs(5);
/// How long sby has the covers to itself once all else is proved.
const COVERS_FIRST: Duration = Duration::from_secs(1);
/// The time to show that a warning is needless.
const FOR_A_WARNING: Duration = Duration::from_secs(10);
/// The least time to do without needless invariants. It gets as long as the proof has taken.
const FOR_REDUCING: Duration = Duration::from_secs(4);
/// The least time for the second solver. It gets three times as long as the proof has taken.
const FOR_RECHECKING: Duration = Duration::from_secs(60);

/// A stage either lets the proof go on, or concludes it.
type Stage<T = ()> = Result<std::result::Result<T, Conclusion>>;

macro_rules! go_on {
    ($stage:expr) => {
        match $stage? {
            Ok(value) => value,
            Err(conclusion) => return Ok(Err(conclusion)),
        }
    };
}

struct Attempt<'a> {
    toolchain: &'a Toolchain,
    statement: &'a Statement,
    sby: &'a Tasks<'a>,
    options: Options<'a>,
    start: Instant,
    proof: Proof,
    /// The labels of the assertions that are proved, of those that fail, and of the covers reached.
    proved: BTreeSet<String>,
    failed: Vec<String>,
    reached: Vec<String>,
}

pub(super) fn run(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    options: Options,
) -> Result<Proof> {
    let sby = &Tasks::new(toolchain, export, options.jobs);
    let (proof, proved, failed, reached) = Default::default();
    let start = Instant::now();
    let mut attempt =
        Attempt { toolchain, statement, sby, options, start, proof, proved, failed, reached };
    attempt.proof.conclusion = match attempt.conclude() {
        Ok(Ok(())) => Conclusion::Proved,
        Ok(Err(conclusion)) => conclusion,
        Err(Error::TimedOut) => Conclusion::TimedOut,
        Err(Error::Interrupted) => Conclusion::Interrupted,
        Err(error) => return Err(error),
    };
    Ok(attempt.into_proof())
}

impl<'a> Attempt<'a> {
    fn conclude(&mut self) -> Stage {
        let (toolchain, statement, sby) = (self.toolchain, self.statement, self.sby);
        std::thread::scope(|scope| {
            let mut inductions = Worker::start(scope, || sby.inductions())?;
            let covers = Worker::start(scope, || sby.covers())?;
            if sby.export.plan.claim.is_some() {
                if !go_on!(self.take(inductions.finish()?)) {
                    return Ok(Err(Conclusion::NotInductive(FailedInduction::default())));
                }
                self.insist_on_all()?;
                covers.finish()?;
                return Ok(self.unless_vacuous());
            }
            let (has_lemmas, mut system, mut has_passed) =
                (!statement.proof.lemmas.is_empty(), None, false);
            if !has_lemmas {
                system = Some(System::of(toolchain, sby.export)?);
            }
            while inductions.is_pending()
                && locked(&sby.failed_shortcut).is_none()
                && (has_lemmas || self.start.elapsed() < SBY_FIRST)
            {
                match inductions.poll()? {
                    Some(outcome) => has_passed = go_on!(self.take(outcome)),
                    None => pause()?,
                }
            }
            // Whatever comes next, the cross-check or a simulation needs the model.
            let model = has_passed
                .then(|| Worker::start(scope, || Sampler::new(toolchain, statement).map(drop)));
            let system = &system.map_or_else(|| System::of(toolchain, sby.export), Ok)?;
            let problem = &Problem::new(toolchain, statement, &sby.export.plan, system)?;
            let goals = go_on!(self.establish(problem, inductions, has_passed));
            let goals = go_on!(self.confirm(problem, goals));
            self.insist_on_all()?;
            self.reach_covers(covers)?;
            go_on!(Ok::<_, Error>(self.unless_vacuous()));
            go_on!(self.recheck(problem, goals));
            // The cross-check reports what may have gone wrong with it.
            let _ = model.map(|model| model?.finish());
            Ok(Ok(()))
        })
    }

    /// Whether sby's inductions have passed.
    fn take(&mut self, outcome: Outcome) -> Stage<bool> {
        self.proved.extend(self.sby.closed().iter().flat_map(|task| task.proves.clone()));
        let Outcome::Refuted { labels, waveform } = outcome else {
            return Ok(Ok(matches!(outcome, Outcome::Passed)));
        };
        let (state, properties) =
            (self.statement.state(self.toolchain)?, self.sby.export.plan.names_of(&labels));
        self.failed = labels;
        let found = counterexample_in(waveform, self.statement, &state)?;
        Ok(Err(Conclusion::Counterexample(Counterexample { properties, ..found })))
    }

    /// Proves everything, with whatever invariants it takes.
    fn establish(
        &mut self,
        problem: &Problem,
        inductions: Worker<Outcome>,
        mut has_passed: bool,
    ) -> Stage<Goals> {
        let (concerns, warnings) = environment::examine(problem)?;
        self.proof.warnings.extend(warnings);
        let (refusals, doubts): (Vec<_>, Vec<_>) =
            concerns.into_iter().partition(|it| it.culprit.is_some());
        let mut goals = Goals {
            of_environment: refusals.iter().map(|it| it.goal.clone()).collect(),
            ..Goals::default()
        };
        if !has_passed {
            let is_plain = |task: &&crate::plan::Task| {
                task.mode == Mode::Prove && !task.on_gates && task.role != Role::Shortcut
            };
            goals.of_obligations = problem
                .plan
                .tasks
                .iter()
                .filter(is_plain)
                .map(|it| problem.goal_of(it))
                .collect::<Result<_>>()?;
            let all = [&goals.of_obligations[..], &goals.of_environment].concat();
            has_passed = go_on!(self.decide(problem, all, &refusals, Some(inductions)));
        }
        if has_passed {
            goals.of_obligations.clear();
            go_on!(self.decide(problem, goals.of_environment.clone(), &refusals, None));
        }
        for doubt in doubts {
            goals.of_environment.extend(self.dispel(problem, doubt)?);
        }
        let waits = Waits::new(problem);
        let decision = waits.decide();
        goals.of_waits = locked(&waits.proved).clone();
        self.note_waits(&goals.of_waits);
        Ok(match decision? {
            Decision::Proved => Ok(goals),
            Decision::Undecided => Err(Conclusion::Unbounded),
            found => {
                let tasks = problem
                    .plan
                    .tasks
                    .iter()
                    .filter(|task| task.on_gates && task.role != Role::Bound);
                Err(self.refutation(
                    problem,
                    found,
                    &tasks.map(|it| problem.goal_of(it)).collect::<Result<Vec<_>>>()?,
                ))
            }
        })
    }

    /// Sets the portfolio on `goals`. Says whether `rival`, sby's inductions, has passed meanwhile.
    fn decide(
        &mut self,
        problem: &Problem,
        goals: Vec<Goal>,
        refusals: &[Concern],
        mut rival: Option<Worker<Outcome>>,
    ) -> Stage<bool> {
        if goals.is_empty() {
            return Ok(Ok(false));
        }
        let (portfolio, options, sby) = (&Portfolio::new(problem, goals), self.options, self.sby);
        let failure = || {
            let (goal, mut run) = locked(&portfolio.failure).clone()?;
            let (goal, searched) = (&portfolio.goals[goal], portfolio.searched.load(Relaxed));
            let labels: Vec<String> =
                goal.broken_in(&mut run).iter().map(|it| it.label.clone()).collect();
            Some((labels, problem.failed_induction(&mut run, goal, searched)))
        };
        let show = || failure().iter().for_each(|(_, failure)| (options.show)(failure));
        let has_failed = rival.as_ref().is_some_and(|it| !it.is_pending())
            || locked(&sby.failed_shortcut).is_some();
        portfolio.has_failed.store(has_failed, Relaxed);
        let decision = std::thread::scope(|scope| -> Stage<Option<Decision>> {
            let mut engines = Worker::start(scope, || portfolio.decide(options.search, &show))?;
            loop {
                if let Some(outcome) = rival.as_mut().map(Worker::poll).transpose()?.flatten() {
                    if go_on!(self.take(outcome)) {
                        return Ok(Ok(None));
                    }
                    portfolio.has_failed.store(true, Relaxed);
                }
                match engines.poll()? {
                    Some(decision) => return Ok(Ok(Some(decision))),
                    None => pause()?,
                }
            }
        });
        let closed = &portfolio.goals[..portfolio.proved.load(Relaxed)];
        self.proved
            .extend(closed.iter().flat_map(|goal| &goal.parts).map(|part| part.label.clone()));
        self.proof.engines.extend(locked(&portfolio.engines).iter());
        let decision = match decision {
            Err(Error::TimedOut | Error::Interrupted) if locked(&portfolio.failure).is_some() => {
                Decision::Undecided
            }
            decision => match go_on!(decision) {
                Some(decision) => decision,
                None => return Ok(Ok(true)),
            },
        };
        Ok(match decision {
            // With nothing to add, sby need not start again.
            Decision::Proved => {
                match rival.filter(|it| it.is_pending() && problem.known().is_empty()) {
                    Some(rival) => return self.take(rival.finish()?),
                    None => Ok(false),
                }
            }
            Decision::Undecided => {
                let (labels, failure) = failure().ok_or(Error::TimedOut)?;
                self.failed = labels;
                Err(Conclusion::NotInductive(failure))
            }
            Decision::Refuted(mut run) => {
                let is_refusal =
                    |goal: &Goal| refusals.iter().find(|it| it.goal.holds == goal.holds);
                let broken = portfolio.goals.iter().find(|goal| !run.holds(goal.holds, run.last));
                if let Some(refusal @ Concern { culprit: Some(culprit), .. }) =
                    broken.and_then(is_refusal)
                {
                    let message = refusal.message(&problem.occasion(&mut run, &refusal.goal));
                    let message = format!(
                        "{message}. The design gets there {} cycle(s) after power-up",
                        run.last
                    );
                    return Err(self.statement.error_at(culprit, &message));
                }
                let obligations: Vec<Goal> =
                    portfolio.goals.iter().filter(|it| is_refusal(it).is_none()).cloned().collect();
                Err(self.refutation(problem, Decision::Refuted(run), &obligations))
            }
            found => Err(self.refutation(problem, found, &[])),
        })
    }

    fn refutation(&mut self, problem: &Problem, found: Decision, goals: &[Goal]) -> Conclusion {
        Conclusion::Counterexample(match found {
            Decision::Refuted(mut run) => {
                let broken = goals.iter().flat_map(|goal| goal.broken_in(&mut run));
                self.failed = broken.map(|part| part.label.clone()).collect();
                problem.counterexample(&mut run, &self.failed)
            }
            Decision::Simulated(trace) => Counterexample { trace, ..Counterexample::default() },
            Decision::Proved | Decision::Undecided => unreachable!("there is no run to show"),
        })
    }

    /// The goal of `doubt` if that is proved. Otherwise it warns.
    fn dispel(&mut self, problem: &Problem, doubt: Concern) -> Result<Option<Goal>> {
        let portfolio = Portfolio::new(problem, vec![doubt.goal.clone()]);
        let run = match Limit::attempt(FOR_A_WARNING, || portfolio.decide(FOR_A_WARNING, &|| {}))? {
            Some(Decision::Proved) => return Ok(Some(doubt.goal)),
            Some(Decision::Refuted(run)) => Some(*run),
            _ => locked(&portfolio.failure).take().map(|(_, run)| run),
        };
        let state = run.map(|mut run| problem.occasion(&mut run, &doubt.goal));
        self.proof.warnings.push(doubt.message(&state.unwrap_or(" in some state".to_owned())));
        Ok(None)
    }

    fn note_waits(&mut self, goals: &[Goal]) {
        let plan = &self.sby.export.plan;
        for label in goals.iter().flat_map(|goal| &goal.parts).map(|part| &part.label) {
            let bound = plan.bounds.iter().find(|bound| bound.label == *label);
            let ends_all = plan.bounds.last().filter(|_| bound.is_some() || label == NO_LOOP);
            self.proved.insert(ends_all.map_or(label, |highest| &highest.label).clone());
            self.proof.engines.insert(Engine::Pdr);
            if let Some(bound) = bound {
                let timers = plan.timers.iter().filter(|_| bound.is_long).map(|it| it.name.clone());
                self.proof.wait_bound =
                    Some(WaitBound { rounds: 1 << bound.bit, timers: timers.collect() });
            }
        }
    }

    /// Has sby prove the statement with the invariants that `goals` need, unless it has. Returns every
    /// induction of the proof, each with a solver that has not closed it.
    fn confirm(&mut self, problem: &Problem, goals: Goals) -> Stage<Vec<(Goal, Tool)>> {
        let Goals { of_obligations, of_environment, of_waits } = goals;
        let time = self.start.elapsed().max(FOR_REDUCING).min(Limit::in_force().left() / 4);
        let needed = reduce::needed(
            problem,
            &[&of_obligations[..], &of_environment, &of_waits].concat(),
            time,
        )?;
        let names = |sby: &Tasks| Vec::from_iter(sby.closed().iter().map(|task| task.name.clone()));
        let mut closed = names(self.sby);
        if !(needed.is_empty() && of_obligations.is_empty()) {
            let invariants = named(self.statement, &needed);
            let stronger =
                Export::of(self.toolchain, &self.statement.with_invariants(&invariants)?)?;
            let sby = Tasks::new(self.toolchain, &stronger, self.options.jobs);
            let outcome = sby.inductions();
            (closed, self.proof.tasks) = (names(&sby), locked(&sby.reports).clone());
            self.proof.export = Some(stronger.clone());
            if !matches!(outcome?, Outcome::Passed) {
                return Ok(Err(Conclusion::Disputed(vec!["the inferred invariants".to_owned()])));
            }
            self.proof.invariants = invariants;
        }
        self.proof.engines.insert(Engine::Induction);

        // These are the tasks of the statement as it was given, whose wires the system has.
        let tasks: Vec<_> =
            problem.plan.tasks.iter().filter(|it| closed.contains(&it.name)).collect();
        let waits =
            problem.plan.tasks.iter().filter(|task| task.on_gates).flat_map(|task| &task.proves);
        self.proved.retain(|label| waits.clone().any(|it| it == label));
        self.proved.extend(tasks.iter().flat_map(|task| task.proves.clone()));
        let (system, mut all) = (problem.system, Vec::new());
        let claims = system.every(needed.iter().map(|it| problem.claim(it)));
        let helped = |goal: Goal| Goal { assumes: system.and(goal.assumes, claims), ..goal };
        for task in tasks {
            let goal = problem.goal_of(task)?;
            let is_first = task.proves == problem.plan.of_states;
            all.push((
                if is_first {
                    Goal { holds: system.and(goal.holds, claims), ..goal }
                } else {
                    helped(goal)
                },
                Tool::Yices,
            ));
        }
        all.extend(of_waits.into_iter().map(|goal| (helped(goal), Tool::Yices)));
        all.extend(
            of_environment.into_iter().flat_map(|it| {
                [Tool::Yices, Tool::Bitwuzla].map(|tool| (helped(it.clone()), tool))
            }),
        );
        Ok(Ok(all))
    }

    fn insist_on_all(&self) -> Result<()> {
        match self.sby.export.plan.properties.iter().all(|it| self.proved.contains(&it.label)) {
            true => Ok(()),
            false => {
                Err(Error::Tool("sby's tasks passed without proving every obligation".to_owned()))
            }
        }
    }

    fn reach_covers(&mut self, mut solver: Worker<()>) -> Result<()> {
        let start = Instant::now();
        while solver.poll()?.is_none() && start.elapsed() < COVERS_FIRST {
            pause()?;
        }
        if self.unless_vacuous().is_err() {
            self.reached =
                covers::simulated(self.toolchain, self.statement, &self.sby.export.plan)?;
        }
        if self.unless_vacuous().is_err() && solver.is_pending() {
            solver.finish()?;
        }
        Ok(())
    }

    fn covers(&self) -> Vec<Reach> {
        let reached = [self.sby.reached(), self.reached.clone()].concat();
        let covers = self.sby.export.plan.covers.iter();
        covers
            .map(|it| Reach { name: it.name.clone(), is_reached: reached.contains(&it.label) })
            .collect()
    }

    fn unless_vacuous(&self) -> std::result::Result<(), Conclusion> {
        self.covers().iter().all(|cover| cover.is_reached).then_some(()).ok_or(Conclusion::Vacuous)
    }

    fn recheck(&mut self, problem: &Problem, goals: Vec<(Goal, Tool)>) -> Stage {
        let time = (3 * self.start.elapsed()).max(FOR_RECHECKING).min(Limit::in_force().left() / 2);
        let checked = self.proof.recheck.insert(recheck(problem, goals, self.options.jobs, time)?);
        if !checked.disputed.is_empty() {
            return Ok(Err(Conclusion::Disputed(checked.disputed.clone())));
        }
        self.proof.warnings.extend((!checked.agrees).then(|| {
            format!("the second solver has not finished in {:.0} s, so a part of the proof rests on one", time.as_secs_f64())
        }));
        Ok(Ok(()))
    }

    fn into_proof(self) -> Proof {
        let (statement, plan, covers) = (self.statement, &self.sby.export.plan, self.covers());
        let mut proof = Proof { covers, ..self.proof };
        let failure = if let Conclusion::Counterexample(_) = proof.conclusion {
            Status::Failed
        } else {
            Status::NotInductive
        };
        let status = |obligation| {
            let has_loop = obligation == statement.wait_obligation()
                && self.failed.iter().any(|it| it == NO_LOOP);
            match () {
                () if has_loop || plan.parts_of(obligation).any(|it| self.failed.contains(it)) => {
                    failure
                }
                () if plan
                    .parts_of(plan.implying(obligation))
                    .all(|it| self.proved.contains(it)) =>
                {
                    Status::Proved
                }
                () => Status::Open,
            }
        };
        proof.obligations =
            statement.obligations().into_iter().map(|it| (it, status(it))).collect();
        let first = locked(&self.sby.reports).clone().into_iter();
        let first: Vec<_> =
            first.filter(|it| proof.tasks.iter().all(|again| again.name != it.name)).collect();
        proof.tasks.extend(first);
        if let (Conclusion::Proved | Conclusion::TimedOut, Some(task)) =
            (&proof.conclusion, *locked(&self.sby.failed_shortcut))
        {
            proof.warnings.push(format!(
                "the lemmas do not fit this design (the task `{}` failed), so the proof went on without \
                 them, which is slower",
                task.name
            ));
        }
        proof
    }
}

/// What the portfolio has proved.
#[derive(Default)]
struct Goals {
    /// None if sby has needed no help with them.
    of_obligations: Vec<Goal>,
    of_environment: Vec<Goal>,
    of_waits: Vec<Goal>,
}

/// `invariants` under keys that the manifest does not have.
fn named(statement: &Statement, invariants: &[Invariant]) -> Vec<InferredInvariant> {
    let is_free = |name: &String| {
        statement.invariants.iter().all(|it| it.name.split('[').next() != Some(name))
    };
    let names = (1..).map(|number| format!("inferred_{number}")).filter(is_free);
    let entry = |(it, name): (&Invariant, String)| InferredInvariant {
        name,
        value: it.value.clone(),
        each: it.each,
        from_power_up: it.from_power_up,
    };
    invariants.iter().zip(names).map(entry).collect()
}
