//! What the stages of a proof have shown so far, and how one of them ends it.

use std::collections::BTreeSet;

use skipref_check::Statement;
use skipref_toolchain::{Error, Result};

use super::tasks::Tasks;
use super::{Conclusion, Options, Phase, Proof, Reach, Status, WaitBound};
use crate::plan::Plan;
use crate::problem::locked;
use skipref_check::obligations::NO_LOOP;

/// Why a proof does not go on to its next stage.
pub(super) enum Stop {
    Concluded(Box<Conclusion>),
    Broken(Error),
}

pub(super) type Stage<T = ()> = std::result::Result<T, Stop>;

impl From<Conclusion> for Stop {
    fn from(conclusion: Conclusion) -> Self {
        Self::Concluded(Box::new(conclusion))
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::TimedOut => Conclusion::TimedOut.into(),
            Error::Interrupted => Conclusion::Interrupted.into(),
            error => Self::Broken(error),
        }
    }
}

#[derive(Default)]
pub(super) struct Findings {
    pub proof: Proof,
    /// The labels of the assertions that are proved.
    pub proved: BTreeSet<String>,
    /// Those of the assertions that the conclusion is about.
    pub failed: Vec<String>,
    /// Those of the covers that simulation has reached.
    pub simulated: Vec<String>,
}

impl Findings {
    pub fn enter(&mut self, phase: Phase, options: Options) {
        self.proof.phase = phase;
        (options.enter)(phase);
    }

    /// Notes that PDR has proved the assertion `label`.
    pub fn note_wait(&mut self, plan: &Plan, label: &String) {
        let bound = plan.bounds.iter().find(|bound| bound.label == *label);
        let ends_all = plan.bounds.last().filter(|_| bound.is_some() || label == NO_LOOP);
        self.proved.insert(ends_all.map_or(label, |highest| &highest.label).clone());
        if let Some(bound) = bound {
            let timers = plan.timers.iter().filter(|_| bound.is_long).map(|it| it.name.clone());
            self.proof.wait_bound =
                Some(WaitBound { rounds: 1 << bound.bit, timers: timers.collect() });
        }
    }

    pub fn insist_on_all(&self, plan: &Plan) -> Result<()> {
        match plan.properties.iter().all(|it| self.proved.contains(&it.label)) {
            true => Ok(()),
            false => {
                Err(Error::Tool("sby's tasks passed without proving every obligation".to_owned()))
            }
        }
    }

    fn covers(&self, sby: &Tasks) -> Vec<Reach> {
        let reached = [sby.reached(), self.simulated.clone()].concat();
        let covers = sby.export.plan.covers.iter();
        covers
            .map(|it| Reach { name: it.name.clone(), is_reached: reached.contains(&it.label) })
            .collect()
    }

    pub fn unless_vacuous(&self, sby: &Tasks) -> Stage {
        let has_all = self.covers(sby).iter().all(|cover| cover.is_reached);
        if has_all { Ok(()) } else { Err(Conclusion::Vacuous.into()) }
    }

    /// `sby` has had the statement as it was given.
    pub fn into_proof(self, statement: &Statement, sby: &Tasks, conclusion: Conclusion) -> Proof {
        let (plan, covers) = (&sby.export.plan, self.covers(sby));
        let status = |obligation| {
            let has_failed = plan.parts_of(obligation).any(|it| self.failed.contains(it))
                || obligation == statement.wait_obligation() && self.failed == [NO_LOOP];
            let is_proved =
                plan.parts_of(plan.implying(obligation)).all(|it| self.proved.contains(it));
            match conclusion {
                Conclusion::Counterexample(_) if has_failed => Status::Failed,
                _ if has_failed => Status::NotInductive,
                _ if is_proved => Status::Proved,
                _ => Status::Open,
            }
        };
        let obligations = statement.obligations().into_iter().map(|it| (it, status(it))).collect();
        let mut proof = Proof { conclusion, obligations, covers, ..self.proof };
        let mut first = locked(&sby.reports).clone();
        first.retain(|it| proof.tasks.iter().all(|again| again.name != it.name));
        proof.tasks.extend(first);
        if let Some(task) = *locked(&sby.failed_shortcut)
            && !statement.proof.lemmas.is_empty()
            && matches!(proof.conclusion, Conclusion::Proved | Conclusion::TimedOut)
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
