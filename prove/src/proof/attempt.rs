//! The order of a proof's stages.
//!
//! The portfolio tries the inductions, and if one fails it looks for invariants or for a bug. If they
//! are slow, sby tries them meanwhile. Then come the environment and the waits. Unless it has done so
//! already, sby proves all that was found, while a second solver checks the whole.

use std::time::{Duration, Instant};

use skipref_check::InferredInvariant;
use skipref_check::Statement;
use skipref_frontend::gap::{self, Gap};
use skipref_toolchain::{Limit, Result, Tool, Toolchain, Worker};

use super::establish::{Establisher, Goals};
use super::findings::{Findings, Stage, Stop};
use super::first_try::FirstTry;
use super::recheck::{Recheck, recheck};
use super::tasks::{Outcome, Tasks};
use super::{Conclusion, Options, Phase, Proof, covers, reduce};
use crate::Export;
use crate::explain::FailedInduction;
use crate::plan::{Role, Task};
use crate::portfolio::{Engine, pause};
use crate::problem::{Goal, Invariant, Problem, locked};

/// How long the portfolio has the inductions to itself, unless they have passed before or there
/// are lemmas, which only sby knows.
const PORTFOLIO_FIRST: Duration = Duration::from_millis(300);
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
    /// Whether the statement has the invariants that an earlier proof needed.
    is_remembered: bool,
    start: Instant,
    findings: Findings,
}

pub(super) fn run(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    options: Options,
    is_remembered: bool,
) -> Result<Proof> {
    let (sby, start) = (&Tasks::new(toolchain, export, options.jobs), Instant::now());
    let findings = Findings::default();
    let mut attempt =
        Attempt { toolchain, statement, sby, options, is_remembered, start, findings };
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
            let is_sbys = self.is_remembered
                || sby.export.plan.claim.is_some()
                || !statement.proof.lemmas.is_empty();
            let due = Some(if is_sbys { start } else { start + PORTFOLIO_FIRST });
            let mut first =
                FirstTry { toolchain, statement, sby, scope, due, worker: None, has_passed: false };
            if sby.export.plan.claim.is_some() {
                return self.leave_to_sby(first, Worker::start(scope, || sby.covers())?);
            }
            let covers = Worker::start(scope, || covers::reach(toolchain, statement, sby))?;
            first.wait(&mut self.findings, |it| !is_sbys || it.has_failed())?;
            let system = &sby.export.system(toolchain, statement)?;
            let problem = &Problem::new(toolchain, statement, &sby.export.plan, system)?;

            let goals =
                Establisher { problem, options, findings: &mut self.findings }.run(first)?;
            self.findings.enter(Phase::Confirmation, self.options);
            // From here on, the portfolio's word counts only for the tokens and the waits.
            let waits =
                problem.plan.tasks.iter().filter(|it| it.on_gates).flat_map(|it| &it.proves);
            self.findings.proved.retain(|label| waits.clone().any(|it| it == label));
            // With tokens or buses, the time has gone into PDR's invariants, which stay as they are.
            let spent = if statement.has_slow_waits() { Duration::ZERO } else { start.elapsed() };
            let time = spent.max(FOR_REDUCING).min(Limit::in_force().left() / 4);
            let inductions = goals.of_obligations.iter().chain(&goals.of_environment);
            let all = Vec::from_iter(
                inductions.map(|it| problem.deepened(it)).chain(goals.on_gates.clone()),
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
            self.close(problem, goals, &needed, covers)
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

    /// Has sby and the second solver each prove the statement with the invariants `needed`.
    fn close(
        &mut self,
        problem: &Problem,
        goals: Goals,
        needed: &[Invariant],
        covers: Worker<Vec<String>>,
    ) -> Stage {
        let has_passed = goals.of_obligations.is_empty();
        // What sby has closed, or else what the portfolio has.
        let tasks = match has_passed {
            true => self.sby.closed(),
            false => problem.plan.tasks.iter().filter(|it| it.is_plain_induction()).collect(),
        };
        let opinions = second_opinions(problem, &tasks, goals, needed)?;
        // The cross-check needs some time too.
        let most = Limit::in_force().left() / 4 * 3;
        let time = match self.statement.accepted.has(gap::SECOND_SOLVER) {
            true => (3 * self.start.elapsed()).max(FOR_RECHECKING).min(most),
            false => most,
        };
        let jobs = self.options.jobs;
        std::thread::scope(|scope| {
            let second = Worker::start(scope, || recheck(problem, opinions, jobs, time))?;
            self.confirm(problem, needed, has_passed)?;
            self.findings.insist_on_all(problem.plan)?;
            self.reach_covers(covers)?;
            self.findings.enter(Phase::Recheck, self.options);
            let waiting = Instant::now();
            let checked = second.finish()?;
            self.take_second_opinion(
                Recheck { seconds: waiting.elapsed().as_secs_f64(), ..checked },
                time,
            )
        })
    }

    /// Has sby prove the statement with the invariants `needed`, unless there are none and it `has_passed`.
    fn confirm(&mut self, problem: &Problem, needed: &[Invariant], has_passed: bool) -> Stage {
        let (proof, mut proved) = (&mut self.findings.proof, self.sby.proved());
        if !(has_passed && needed.is_empty()) {
            let invariants = named(self.statement, needed);
            proof.induction = Some(problem.depth()).filter(|it| *it > problem.plan.induction);
            let export = match invariants.is_empty() && proof.induction.is_none() {
                true => self.sby.export,
                false => {
                    let stronger = self.statement.with_inferred(&invariants, proof.induction)?;
                    proof.export.insert(Export::of(self.toolchain, &stronger)?)
                }
            };
            let sby = Tasks::new(self.toolchain, export, self.options.jobs);
            let outcome = sby.inductions();
            (proved, proof.tasks) = (sby.proved(), locked(&sby.reports).clone());
            if !matches!(outcome?, Outcome::Passed) {
                let what =
                    if needed.is_empty() { "the obligations" } else { "the inferred invariants" };
                return Err(Conclusion::Disputed(vec![what.to_owned()]).into());
            }
            proof.invariants = invariants;
        }
        proof.engines.insert(Engine::Induction);
        self.findings.proved.extend(proved);
        Ok(())
    }

    fn reach_covers(&mut self, mut first: Worker<Vec<String>>) -> Stage {
        let (start, findings) = (Instant::now(), &mut self.findings);
        findings.enter(Phase::Covers, self.options);
        while first.is_pending() && start.elapsed() < COVERS_FIRST {
            findings.simulated.extend(first.poll()?.unwrap_or_default());
            pause()?;
        }
        if findings.unless_vacuous(self.sby).is_err() {
            let plan = &self.sby.export.plan;
            findings.simulated.extend(covers::simulated(
                self.toolchain,
                self.statement,
                plan,
                covers::LONG,
            )?);
        }
        if findings.unless_vacuous(self.sby).is_err() && first.is_pending() {
            findings.simulated.extend(first.finish()?);
        }
        findings.unless_vacuous(self.sby)
    }

    /// Takes in what the second solver has found in at most `time`.
    fn take_second_opinion(&mut self, checked: Recheck, time: Duration) -> Stage {
        let proof = &mut self.findings.proof;
        let checked = proof.recheck.insert(checked);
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
        let goal = problem.deepened(&problem.goal_of(task));
        let goal = match task.role == Role::Joint || task.proves == problem.plan.of_states {
            true => Goal { holds: system.and(goal.holds, claims), ..goal },
            false => helped(goal),
        };
        all.push((goal, Tool::Yices));
    }
    all.extend(goals.on_gates.into_iter().map(|goal| (helped(goal), Tool::Yices)));
    for goal in goals.of_environment.iter().map(|it| helped(problem.deepened(it))) {
        all.extend([(goal.clone(), Tool::Yices), (goal, Tool::Bitwuzla)]);
    }
    Ok(all)
}

/// `invariants` under keys that the manifest does not have.
pub(super) fn named(statement: &Statement, invariants: &[Invariant]) -> Vec<InferredInvariant> {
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
