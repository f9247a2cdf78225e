//! Turns a violation into a small reproducer, a waveform and an explanation.

use std::path::Path;

use skipref_sim::{Driver, Row, Simulator, Violation};
use skipref_toolchain::{Result, files};

use super::{Job, power_up};
use crate::case::{Case, DriverCase};
use crate::reproducer;
use skipref_report::{CycleReport, Report, ViolationReport};

const CYCLES_SHOWN: usize = 8;
const CYCLES_OF_A_HANG: usize = 24;

impl Job<'_> {
    /// Makes `report` a failure. `replayed` is the reproducer that `case` came from, if any.
    ///
    /// Whatever goes wrong from here on is a warning, so that the violation itself is never lost.
    pub(super) fn fail<D: Driver<Case: DriverCase>>(
        self,
        mut report: Report,
        simulator: &Simulator<D>,
        case: Option<D::Case>,
        violation: Violation,
        replayed: Option<&Path>,
    ) -> Report {
        let mut found = ViolationReport {
            obligation: violation.obligation.name().to_owned(),
            cycle: violation.cycle,
            clock: Some(violation.clock),
            reproducer: replayed.map(|path| path.display().to_string()),
            ..ViolationReport::default()
        };
        if let Some(case) = case {
            report.warnings.extend(
                self.investigate(&mut found, simulator, case, violation)
                    .err()
                    .map(|error| format!("the report is incomplete: {error}")),
            );
        }
        Report { violation: Some(found), ..report }.failed()
    }

    fn investigate<D: Driver<Case: DriverCase>>(
        self,
        found: &mut ViolationReport,
        simulator: &Simulator<D>,
        case: D::Case,
        violation: Violation,
    ) -> Result<()> {
        let (case, violation) = if found.reproducer.is_some() {
            (case, violation)
        } else {
            simulator.shrink(case, violation)?
        };
        let stored = case.clone().into_case();
        // A replay looks for a hang in every cycle, so it may show one before the run's own violation.
        (found.obligation, found.length) =
            (violation.obligation.name().to_owned(), stored.length());
        (found.clock, found.loop_start) =
            (Some(violation.clock), violation.hang.map(|it| it.start));
        let text = reproducer::write(&self.design.origin, &stored, violation);
        let at_power_up = match &stored {
            Case::Ports(trace) => power_up::note(&self.design.statement, trace),
            Case::Program(_) => None,
        };
        // Named for its content, so that one failure never replaces another.
        let stem = format!(
            "{}-{}-{}",
            self.design.statement.file_stem(),
            found.obligation,
            &files::digest(&[text.as_bytes()])[..8]
        );
        let saved = match found.reproducer {
            Some(_) => Ok(()),
            None => (self.out.write(&format!("{stem}.json"), &text))
                .map(|path| found.reproducer = Some(path.display().to_string())),
        };
        let postmortem = simulator.postmortem(&case, violation)?;
        let waited = violation.hang.map_or(0, |hang| (violation.clock - hang.since) as usize);
        // An item should be seen to enter, and the table folds the cycles in which it only waits.
        let least =
            if self.design.statement.has_own_spec() { CYCLES_SHOWN } else { 2 * CYCLES_SHOWN };
        let shown = (least + waited).min(CYCLES_OF_A_HANG);
        found.last_cycles = postmortem.rows[postmortem.rows.len().saturating_sub(shown)..]
            .iter()
            .map(cycle_report)
            .collect();
        let traced = match &stored {
            Case::Ports(trace) => {
                postmortem.trace_back(self.toolchain, &self.design.statement, trace)
            }
            Case::Program(_) => Ok(None),
        };
        let traced = traced.map(|it| found.trace_back = it);
        (found.headline, found.timing) = (postmortem.headline, postmortem.timing);
        found.explanation = postmortem.explanation;
        found.explanation.notes.extend(at_power_up);
        saved?;
        let paths = self.save_waveform(&stem, &postmortem.waveform, found.trace_back.as_ref())?;
        [found.waveform, found.gtkwave, found.surfer] = paths.map(Some);
        traced
    }
}

fn cycle_report(row: &Row) -> CycleReport {
    CycleReport {
        cycle: row.cycle,
        clock: Some(row.clock),
        input: row.action.clone(),
        ticks: row.ticks.clone(),
        handshakes: row.handshakes.clone(),
        case: row.kind.name().to_owned(),
        steps: row.steps,
        rank_before: row.rank_before.clone(),
        rank_after: row.rank_after.clone(),
        before: row.before.clone(),
        after: row.after.clone(),
    }
}
