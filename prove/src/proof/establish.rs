//! Has the portfolio prove what sby cannot as it stands: the obligations, the environment and the waits.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use skipref_frontend::gap::Gap;
use skipref_toolchain::{Limit, Result, Worker};

use super::dead_ends::{self, DeadEnd};
use super::findings::{Findings, Stage, Stop};
use super::first_try::FirstTry;
use super::{Conclusion, Options, Phase};
use crate::environment::{self, Concern, Outcome, Review};
use crate::explain::Counterexample;
use crate::plan::{Role, Task};
use crate::portfolio::claims::Claims;
use crate::portfolio::waits::Waits;
use crate::portfolio::{Decision, Engine, Portfolio, pause};
use crate::problem::{Goal, Problem, locked};

/// The time to show that there is no gap.
const FOR_A_GAP: Duration = Duration::from_secs(20);

/// What the portfolio has proved.
pub(super) struct Goals {
    /// None if sby has needed no help with them.
    pub of_obligations: Vec<Goal>,
    pub of_environment: Vec<Goal>,
    /// Those of the tokens and the waits, each with the invariant that PDR has found.
    pub on_gates: Vec<Goal>,
    /// An assumption that may leave some state with no legal input.
    pub unjudged: Option<String>,
}

pub(super) struct Establisher<'a> {
    pub problem: &'a Problem<'a>,
    pub options: Options<'a>,
    pub findings: &'a mut Findings,
}

impl<'a> Establisher<'a> {
    /// Proves everything, with whatever invariants it takes.
    pub fn run(mut self, mut first: FirstTry) -> Stage<Goals> {
        let Review { concerns, intricate, gaps } = environment::examine(self.problem)?;
        self.findings.proof.gaps.extend(gaps);
        let (refusals, doubts): (Vec<_>, Vec<_>) =
            concerns.into_iter().partition(|it| it.culprit().is_some());
        let mut of_obligations = Vec::new();
        if !first.has_passed {
            of_obligations = self.problem.goals(Task::is_plain_induction);
            self.decide(&of_obligations, &refusals, Some(&mut first))?;
            first.call_off();
            // With nothing to add, sby need not start again.
            first.wait(self.findings, |_| !self.problem.known().is_empty())?;
        }
        self.findings.enter(Phase::Environment, self.options);
        if first.has_passed {
            of_obligations.clear();
            self.decide(&[], &refusals, None)?;
        }
        drop(first);
        let mut of_environment: Vec<Goal> = refusals.into_iter().map(|it| it.goal).collect();
        let mut unjudged = None;
        if let Some(assumption) = intricate {
            match dead_ends::look(self.problem)? {
                DeadEnd::Never(goal) => of_environment.push(goal),
                DeadEnd::Reached(goal, run) => {
                    let concern = Concern::of_assumption(goal, assumption);
                    return Err(self.refutation(Decision::Refuted(run), &[], &[concern]));
                }
                DeadEnd::Unknown => unjudged = Some(assumption.name.clone()),
            }
        }
        for doubt in doubts {
            of_environment.extend(self.dispel(doubt)?);
        }
        self.findings.enter(Phase::Tokens, self.options);
        let mut on_gates = self.follow_tokens()?;
        self.findings.enter(Phase::Waits, self.options);
        on_gates.extend(self.bound_waits()?);
        Ok(Goals { of_obligations, of_environment, unjudged, on_gates })
    }

    fn follow_tokens(&mut self) -> Stage<Vec<Goal>> {
        let tokens = Claims::new(self.problem);
        let (decision, proved) = (tokens.decide(), locked(&tokens.proved).clone());
        for part in proved.iter().flat_map(|goal| &goal.parts) {
            self.findings.proved.insert(part.label.clone());
            self.findings.proof.engines.insert(if self.problem.statement.tokens().is_some() {
                Engine::Tokens
            } else {
                Engine::Buses
            });
        }
        let claims =
            self.problem.statement.buses.claims().into_iter().map(|it| (it.label(), it.name()));
        let claims = [("keeps_protocol", "the design keeps the rules of its buses")]
            .into_iter()
            .chain(claims);
        self.findings.proof.claims =
            claims.map(|(label, name)| (name, self.findings.proved.contains(label))).collect();
        if !tokens.goals.is_empty() {
            self.findings.proof.searched = tokens.searched.load(Relaxed);
        }
        match decision? {
            Decision::Proved => Ok(proved),
            Decision::Undecided => Err(Conclusion::Unfollowed.into()),
            found => Err(self.refutation(found, &tokens.goals, &[])),
        }
    }

    /// Proves the `obligations`, and that no state of `refusals` is reached, unless `first` passes before.
    fn decide(
        &mut self,
        obligations: &[Goal],
        refusals: &[Concern],
        mut first: Option<&mut FirstTry>,
    ) -> Stage {
        let goals = obligations.iter().chain(refusals.iter().map(|it| &it.goal));
        let (problem, options) = (self.problem, self.options);
        let portfolio = &Portfolio::new(problem, goals.cloned().collect());
        let show = || portfolio.failed_induction().map(|(_, it)| (options.show)(&it)).is_some();
        let decision = std::thread::scope(|scope| -> Stage<Decision> {
            portfolio.has_failed.store(first.as_ref().is_some_and(|it| it.has_failed()), Relaxed);
            let mut engines = Worker::start(scope, || portfolio.decide(options.search, &show))?;
            loop {
                if let Some(first) = &mut first {
                    if portfolio.has_failed.load(Relaxed) {
                        first.call_off();
                    }
                    first.poll(self.findings)?;
                    portfolio.has_failed.fetch_or(first.has_failed(), Relaxed);
                    if first.has_passed {
                        return Ok(Decision::Proved);
                    }
                }
                match engines.poll()? {
                    Some(decision) => return Ok(decision),
                    None => pause()?,
                }
            }
        });
        let closed =
            portfolio.goals[..portfolio.proved.load(Relaxed)].iter().flat_map(|it| &it.parts);
        self.findings.proved.extend(closed.map(|part| part.label.clone()));
        self.findings.proof.engines.extend(locked(&portfolio.engines).iter());
        if !obligations.is_empty() {
            self.findings.proof.searched = portfolio.searched.load(Relaxed);
        }
        let stop = match decision {
            Ok(Decision::Proved) => return Ok(()),
            Ok(Decision::Undecided) => Conclusion::TimedOut,
            Ok(found) => return Err(self.refutation(found, obligations, refusals)),
            Err(Stop::Concluded(it))
                if matches!(*it, Conclusion::TimedOut | Conclusion::Interrupted) =>
            {
                *it
            }
            Err(stop) => return Err(stop),
        };
        let Some((labels, failure)) = portfolio.failed_induction() else { return Err(stop.into()) };
        self.findings.failed = labels;
        Err(Conclusion::NotInductive(failure).into())
    }

    /// A broken obligation counts before a state in which the environment is stuck.
    fn refutation(&mut self, found: Decision, obligations: &[Goal], refusals: &[Concern]) -> Stop {
        let mut run = match found {
            Decision::Refuted(run) => run,
            Decision::Simulated(trace) => {
                return Conclusion::Counterexample(Counterexample { trace, ..Default::default() })
                    .into();
            }
            Decision::Proved | Decision::Undecided => unreachable!("there is no run to show"),
        };
        let broken = obligations.iter().flat_map(|goal| goal.broken_in(&mut run));
        self.findings.failed = broken.map(|part| part.label.clone()).collect();
        if !self.findings.failed.is_empty() {
            return Conclusion::Counterexample(
                self.problem.counterexample(&mut run, &self.findings.failed),
            )
            .into();
        }
        let refusal = refusals.iter().find(|it| !run.holds(it.goal.holds, run.last));
        let error = |refusal: &Concern| {
            let message = refusal.message(&self.problem.occasion(&mut run, &refusal.goal));
            let started = self.problem.system.wires.get("started").copied();
            let is_early = started.is_some_and(|it| !run.holds(it, run.last));
            let message = format!(
                "{message}. The design gets there {} cycle(s) after power-up{}",
                run.last,
                if is_early { ", before its first reset is over" } else { "" }
            );
            Some(self.problem.statement.error_at(refusal.culprit()?, &message))
        };
        refusal.and_then(error).unwrap_or_else(crate::smt::misleading_example).into()
    }

    /// The goal of `doubt` if that is proved. Otherwise it is a gap.
    fn dispel(&mut self, doubt: Concern) -> Result<Option<Goal>> {
        let portfolio = Portfolio::new(self.problem, vec![doubt.goal.clone()]);
        let run = match Limit::attempt(FOR_A_GAP, || portfolio.decide(FOR_A_GAP, &|| true))? {
            Some(Decision::Proved) => return Ok(Some(doubt.goal)),
            Some(Decision::Refuted(run)) => Some(*run),
            _ => portfolio.failure().map(|(_, run)| run),
        };
        let state = run.map(|mut run| self.problem.occasion(&mut run, &doubt.goal));
        let text = doubt.message(&state.unwrap_or(" in some state".to_owned()));
        self.findings.proof.gaps.extend(match doubt.outcome {
            Outcome::Gap(name) => Some(Gap::new(name, text)),
            Outcome::Hazard(gap) => Some(gap.clone()),
            Outcome::Refusal(_) => None,
        });
        Ok(None)
    }

    fn bound_waits(&mut self) -> Stage<Vec<Goal>> {
        let waits = Waits::new(self.problem);
        let (decision, proved) = (waits.decide(), locked(&waits.proved).clone());
        for part in proved.iter().flat_map(|goal| &goal.parts) {
            self.findings.note_wait(self.problem.plan, &part.label);
            self.findings.proof.engines.insert(Engine::Waits);
        }
        match decision? {
            Decision::Proved => Ok(proved),
            Decision::Undecided => Err(Conclusion::Unbounded.into()),
            found => {
                let goals = self.problem.goals(|task| task.on_gates && task.role != Role::Bound);
                Err(self.refutation(found, &goals, &[]))
            }
        }
    }
}
