//! The order of a proof's stages.
//!
//! sby tries the inductions as they stand. If one fails, the portfolio looks for invariants or for a
//! bug. Then come the environment and the waits. sby proves all that was found, and a second solver
//! checks the whole.

use std::time::{Duration, Instant};

use skipref_design::Statement;
use skipref_design::gap::{self, Gap};
use skipref_design::manifest::InferredInvariant;
use skipref_sim::ports::Sampler;
use skipref_toolchain::{Limit, Result, Tool, Toolchain, Worker};

use super::establish::{Establisher, Goals};
use super::findings::{Findings, Stage, Stop};
use super::first_try::FirstTry;
use super::recheck::recheck;
use super::tasks::{Outcome, Tasks};
use super::{Conclusion, Options, Phase, Proof, covers, reduce};
use crate::Export;
use crate::explain::FailedInduction;
use crate::plan::Task;
use crate::portfolio::{Engine, pause};
use crate::problem::{Goal, Invariant, Problem, locked};
use crate::system::System;

/// How long sby has the inductions to itself, unless there are lemmas, which only it knows.
const SBY_FIRST: Duration = Duration::from_secs(5);
/// How long sby has the covers to itself once all else is proved.
const COVERS_FIRST: Duration = Duration::from_secs(1);
/// The least time to do without needless invariants. It gets as long as the proof has taken.
const FOR_REDUCING: Duration = Duration::from_secs(4);
/// The least time for a second solver that need not finish. It gets three times as long as the proof has taken.
const FOR_RECHECKING: Duration = Duration::from_secs(60);

struct Attempt<'a> {
    toolchain: &'a Toolchain,
    statement: &'a Statement,
    sby: &'a Tasks<'a>,
    options: Options<'a>,
    start: Instant,
    findings: Findings,
}

pub(super) fn run(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    options: Options,
) -> Result<Proof> {
    let (sby, start) = (&Tasks::new(toolchain, export, options.jobs), Instant::now());
    let mut attempt =
        Attempt { toolchain, statement, sby, options, start, findings: Findings::default() };
    let conclusion = match attempt.go_through() {
        Ok(()) => Conclusion::Proved,
        Err(Stop::Concluded(conclusion)) => *conclusion,
        Err(Stop::Broken(error)) => return Err(error),
    };
    Ok(attempt.findings.into_proof(statement, sby, conclusion))
}

impl Attempt<'_> {
    fn go_through(&mut self) -> Stage {
        let Self { toolchain, statement, sby, options, start, .. } = *self;
        std::thread::scope(|scope| {
            let worker = Worker::start(scope, || sby.inductions())?;
            let mut first = FirstTry { toolchain, statement, sby, worker, has_passed: false };
            let covers = Worker::start(scope, || sby.covers())?;
            if sby.export.plan.claim.is_some() {
                return self.leave_to_sby(first, covers);
            }
            let has_lemmas = !statement.proof.lemmas.is_empty();
            let early = (!has_lemmas).then(|| System::of(toolchain, sby.export)).transpose()?;
            first.wait(&mut self.findings, |it| {
                it.has_failed() || !has_lemmas && start.elapsed() > SBY_FIRST
            })?;
            // The cross-check is going to need the model, and reports what may go wrong with it.
            let build = || Sampler::new(toolchain, statement).map(drop);
            let model = first.has_passed.then(|| Worker::start(scope, build)).transpose()?;
            let system = &early.map_or_else(|| System::of(toolchain, sby.export), Ok)?;
            let problem = &Problem::new(toolchain, statement, &sby.export.plan, system)?;

            let goals =
                Establisher { problem, options, findings: &mut self.findings }.run(first)?;
            self.findings.proof.phase = Phase::Confirmation;
            // From here on, the portfolio's word counts only for the waits.
            let waits =
                problem.plan.tasks.iter().filter(|it| it.on_gates).flat_map(|it| &it.proves);
            self.findings.proved.retain(|label| waits.clone().any(|it| it == label));
            let time = start.elapsed().max(FOR_REDUCING).min(Limit::in_force().left() / 4);
            let inductions = goals.of_obligations.iter().chain(&goals.of_environment);
            let all = Vec::from_iter(
                inductions.map(|it| problem.deepened(it)).chain(goals.of_waits.clone()),
            );
            let needed = reduce::needed(problem, &all, time)?;
            if let Some(name) = &goals.unjudged {
                // An inferred invariant may hold only because a dead end hides what breaks it.
                if !needed.is_empty() {
                    return Err(Conclusion::Unmet(name.clone()).into());
                }
                let text = format!(
                    "the assumption `{name}` is too intricate to show that some input always meets it, \
                     and the proof sees nothing after a state in which none does. Simplify it"
                );
                self.findings.proof.gaps.push(Gap::new(gap::of_assumption(name), text));
            }
            let tasks = self.confirm(problem, &needed, goals.of_obligations.is_empty())?;
            self.findings.insist_on_all(problem.plan)?;
            self.reach_covers(covers)?;
            self.recheck(problem, second_opinions(problem, &tasks, goals, &needed)?)?;
            drop(model.map(Worker::finish));
            Ok(())
        })
    }

    /// A claim is no statement's obligations, so no other engine knows it.
    fn leave_to_sby(&mut self, mut first: FirstTry, covers: Worker<()>) -> Stage {
        first.wait(&mut self.findings, |_| false)?;
        if !first.has_passed {
            return Err(Conclusion::NotInductive(FailedInduction::default()).into());
        }
        self.findings.insist_on_all(&self.sby.export.plan)?;
        covers.finish()?;
        self.findings.unless_vacuous(self.sby)
    }

    /// Has sby prove the statement with the invariants `needed`, unless there are none and it
    /// `has_passed`. Returns the tasks that it has closed, as the statement itself has them.
    fn confirm<'p>(
        &mut self,
        problem: &Problem<'p>,
        needed: &[Invariant],
        has_passed: bool,
    ) -> Stage<Vec<&'p Task>> {
        let (proof, all) = (&mut self.findings.proof, &problem.plan.tasks);
        let closed_by = |sby: &Tasks| {
            Vec::from_iter(
                all.iter().filter(|task| sby.closed().iter().any(|it| it.name == task.name)),
            )
        };
        let mut closed = closed_by(self.sby);
        if !(has_passed && needed.is_empty()) {
            let invariants = named(self.statement, needed);
            proof.induction = Some(problem.depth()).filter(|it| *it > problem.plan.induction);
            let stronger = self.statement.with_inferred(&invariants, proof.induction)?;
            let stronger = Export::of(self.toolchain, &stronger)?;
            let sby = Tasks::new(self.toolchain, proof.export.insert(stronger), self.options.jobs);
            let outcome = sby.inductions();
            (closed, proof.tasks) = (closed_by(&sby), locked(&sby.reports).clone());
            if !matches!(outcome?, Outcome::Passed) {
                return Err(Conclusion::Disputed(vec!["the inferred invariants".to_owned()]).into());
            }
            proof.invariants = invariants;
        }
        proof.engines.insert(Engine::Induction);
        self.findings.proved.extend(closed.iter().flat_map(|task| task.proves.clone()));
        Ok(closed)
    }

    fn reach_covers(&mut self, mut solver: Worker<()>) -> Stage {
        let (start, findings) = (Instant::now(), &mut self.findings);
        findings.proof.phase = Phase::Covers;
        while solver.poll()?.is_none() && start.elapsed() < COVERS_FIRST {
            pause()?;
        }
        if findings.unless_vacuous(self.sby).is_err() {
            findings.simulated =
                covers::simulated(self.toolchain, self.statement, &self.sby.export.plan)?;
        }
        if findings.unless_vacuous(self.sby).is_err() && solver.is_pending() {
            solver.finish()?;
        }
        findings.unless_vacuous(self.sby)
    }

    fn recheck(&mut self, problem: &Problem, goals: Vec<(Goal, Tool)>) -> Stage {
        // The cross-check needs some time too.
        let most = Limit::in_force().left() / 4 * 3;
        let time = match self.statement.accepted.has(gap::SECOND_SOLVER) {
            true => (3 * self.start.elapsed()).max(FOR_RECHECKING).min(most),
            false => most,
        };
        let proof = &mut self.findings.proof;
        proof.phase = Phase::Recheck;
        let checked = proof.recheck.insert(recheck(problem, goals, self.options.jobs, time)?);
        if !checked.disputed.is_empty() {
            return Err(Conclusion::Disputed(checked.disputed.clone()).into());
        }
        if !checked.agrees {
            let text = format!(
                "the second solver has not finished in {:.0} s, so a part of the proof rests on one. \
                 Give a longer --timeout",
                time.as_secs_f64()
            );
            proof.gaps.push(Gap::new(gap::SECOND_SOLVER, text));
        }
        Ok(())
    }
}

/// Every induction of a proof, each with a solver that may not have closed it yet.
fn second_opinions(
    problem: &Problem,
    tasks: &[&Task],
    goals: Goals,
    needed: &[Invariant],
) -> Result<Vec<(Goal, Tool)>> {
    let (system, mut all) = (problem.system, Vec::new());
    let claims = system.every(needed.iter().map(|it| problem.claim(it)));
    let helped = |goal: Goal| Goal { assumes: system.and(goal.assumes, claims), ..goal };
    for task in tasks {
        let goal = problem.deepened(&problem.goal_of(task)?);
        let goal = match task.proves == problem.plan.of_states {
            true => Goal { holds: system.and(goal.holds, claims), ..goal },
            false => helped(goal),
        };
        all.push((goal, Tool::Yices));
    }
    all.extend(goals.of_waits.into_iter().map(|goal| (helped(goal), Tool::Yices)));
    for goal in goals.of_environment.iter().map(|it| helped(problem.deepened(it))) {
        all.extend([(goal.clone(), Tool::Yices), (goal, Tool::Bitwuzla)]);
    }
    Ok(all)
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
