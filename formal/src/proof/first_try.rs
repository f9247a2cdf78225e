//! sby's first try at the inductions, which may go on beside the portfolio.

use skipref_design::Statement;
use skipref_toolchain::{Toolchain, Worker};

use super::Conclusion;
use super::findings::{Findings, Stage};
use super::tasks::{Outcome, Tasks};
use crate::explain::{Counterexample, counterexample_in};
use crate::portfolio::pause;
use crate::problem::locked;

pub(super) struct FirstTry<'scope, 'a> {
    pub toolchain: &'a Toolchain,
    pub statement: &'a Statement,
    pub sby: &'a Tasks<'a>,
    pub worker: Worker<'scope, Outcome>,
    pub has_passed: bool,
}

impl FirstTry<'_, '_> {
    pub fn has_failed(&self) -> bool {
        !self.has_passed
            && (!self.worker.is_pending() || locked(&self.sby.failed_shortcut).is_some())
    }

    /// Takes in its outcome, if it has just ended. A counterexample ends the proof.
    pub fn poll(&mut self, findings: &mut Findings) -> Stage {
        let Some(outcome) = self.worker.poll()? else { return Ok(()) };
        findings.proved.extend(self.sby.closed().iter().flat_map(|task| task.proves.clone()));
        self.has_passed = matches!(outcome, Outcome::Passed);
        let Outcome::Refuted { labels, waveform } = outcome else { return Ok(()) };
        let found =
            counterexample_in(waveform, self.statement, &self.statement.state(self.toolchain)?)?;
        let properties = self.sby.export.plan.names_of(&labels);
        findings.failed = labels;
        Err(Conclusion::Counterexample(Counterexample { properties, ..found }).into())
    }

    /// Waits for its end, or until `is_enough`.
    pub fn wait(&mut self, findings: &mut Findings, is_enough: impl Fn(&Self) -> bool) -> Stage {
        self.poll(findings)?;
        while self.worker.is_pending() && !is_enough(self) {
            pause()?;
            self.poll(findings)?;
        }
        Ok(())
    }
}
