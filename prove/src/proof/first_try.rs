//! sby's first try at the inductions, which may go on beside the portfolio.

use std::thread::Scope;
use std::time::Instant;

use skipref_check::Statement;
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
    pub scope: &'scope Scope<'scope, 'a>,
    /// When it is to start, unless it has started or been called off.
    pub due: Option<Instant>,
    pub worker: Option<Worker<'scope, Outcome>>,
    pub has_passed: bool,
}

impl FirstTry<'_, '_> {
    pub fn has_failed(&self) -> bool {
        let has_ended = self.worker.as_ref().is_some_and(|it| !it.is_pending());
        !self.has_passed && (has_ended || locked(&self.sby.failed_shortcut).is_some())
    }

    /// Keeps it from starting, if it has not yet.
    pub fn call_off(&mut self) {
        self.due = None;
    }

    /// Takes in its outcome, if it has just ended. A counterexample ends the proof.
    pub fn poll(&mut self, findings: &mut Findings) -> Stage {
        let sby = self.sby;
        if self.due.take_if(|due| Instant::now() >= *due).is_some() {
            self.worker = Some(Worker::start(self.scope, || sby.inductions())?);
        }
        let Some(worker) = &mut self.worker else { return Ok(()) };
        let Some(outcome) = worker.poll()? else { return Ok(()) };
        findings.proved.extend(sby.proved());
        self.has_passed = matches!(outcome, Outcome::Passed);
        let Outcome::Refuted { labels, waveform } = outcome else { return Ok(()) };
        let found =
            counterexample_in(waveform, self.statement, &self.statement.state(self.toolchain)?)?;
        let properties = sby.export.plan.names_of(&labels);
        findings.failed = labels;
        Err(Conclusion::Counterexample(Counterexample { properties, ..found }).into())
    }

    /// If it has started, waits for its end, or until `is_enough`.
    pub fn wait(&mut self, findings: &mut Findings, is_enough: impl Fn(&Self) -> bool) -> Stage {
        self.poll(findings)?;
        while self.worker.as_ref().is_some_and(Worker::is_pending) && !is_enough(self) {
            pause()?;
            self.poll(findings)?;
        }
        Ok(())
    }
}
