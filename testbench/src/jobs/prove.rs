//! Proves a design, and confirms a counterexample under Verilator before calling it one.

use std::time::Instant;

use skipref_design::Trace;
use skipref_formal::{Conclusion, Export, Proof, Status};
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Driver, Ending, Purpose, Run, Simulator};
use skipref_toolchain::{Error, Result};

use super::Job;
use super::cross_check::cross_check;
use crate::case::DriverCase;
use crate::design::AnyDriver;
use crate::options::ProofOptions;
use crate::terminal;
use skipref_report::{
    CoverReport, InductionReport, Inferred, ObligationReport, ObligationStatus, ProofReport,
    Report, Verdict,
};

const COVER_CYCLES: u64 = 1 << 18;
const UNDEFINED: &str = "the design may rely on an x, an undriven wire, an index out of range or a race. \
    The proof lets those be anything, and Verilator gives them one value";
const LARGE_ARRAYS: &str = "a wait depends on an array of more than 64 words, which the proof of a \
    wait does not follow in full; try a smaller size. Or else ";

impl Job<'_> {
    pub fn prove(self, options: ProofOptions) -> Result<Report> {
        self.prove_export(&Export::of(self.toolchain, &self.design.statement)?, options)
    }

    pub fn prove_export(self, export: &Export, options: ProofOptions) -> Result<Report> {
        let (statement, limits) = (&self.design.statement, options.limits(self.threads));
        self.toolchain.command(skipref_toolchain::Tool::Sby)?;
        terminal::tell(&format!("Proving {} with SymbiYosys", statement.name));
        let start = Instant::now();
        let proof = skipref_formal::prove(self.toolchain, statement, export, limits)?;
        let mut summary = summary(&proof, start.elapsed().as_secs_f64());
        let mut report = self.design.report();
        report.warnings.extend(proof.warnings.iter().cloned());
        if self.out.is_chosen || !matches!(proof.conclusion, Conclusion::Proved) {
            report
                .warnings
                .extend(self.write_logs(export, &proof).err().map(|error| error.to_string()));
        }

        let report = match proof.conclusion {
            Conclusion::Proved => self.pass_if_read_alike(report, export)?,
            Conclusion::Vacuous if self.simulates_covers(&mut summary.covers)? => {
                self.pass_if_read_alike(report, export)?
            }
            Conclusion::Counterexample(trace) => self.confirm(report, trace, export)?,
            Conclusion::NotInductive { properties, start, waveform, searched } => {
                let saved = self.out.write(&format!("{}-induction.vcd", statement.file_stem()), &waveform);
                summary.induction = Some(InductionReport {
                    properties,
                    start_state: start.iter().map(|(name, value)| (name.clone(), skipref_sim::show(value))).collect(),
                    cycles_searched: searched,
                    waveform: saved.map(|path| path.display().to_string()).map_err(|error| report.warnings.push(error.to_string())).ok(),
                });
                report.inconclusive("induction failed, and no counterexample from reset was found")
            }
            Conclusion::Vacuous => report.inconclusive(format!(
                "a cover is not reached within {} cycles, so the proof may be about nothing. Check the \
                 assumptions, `idle` and `bound`, or raise `depth` in [proof]",
                statement.proof.depth
            )),
            Conclusion::TimedOut => report.inconclusive(format!("the proof timed out after {} s", limits.total.as_secs_f64())),
            Conclusion::Interrupted => report.inconclusive("interrupted"),
        };
        // The monitor has the last word on which obligation a counterexample breaks.
        let broken = report.violation.as_ref().map(|violation| &violation.obligation);
        for obligation in
            summary.obligations.iter_mut().filter(|obligation| Some(&obligation.name) == broken)
        {
            obligation.status = ObligationStatus::Failed;
        }
        Ok(Report { proof: Some(summary), ..report })
    }

    /// Marks the covers that a random run reaches, and says whether that leaves none. A design whose
    /// stutters have no stated limit may take longer to get there than any solver can search.
    fn simulates_covers(self, covers: &mut [CoverReport]) -> Result<bool> {
        if self.design.statement.must_reach_bound {
            return Ok(false);
        }
        let campaign = Campaign { seed: 1, cycles: COVER_CYCLES, jobs: self.threads };
        let driver = PortDriver::new(&self.design.statement, None)?;
        let simulator = Simulator::new(self.toolchain, driver, Purpose::Speed)?;
        let Run { tally, ending, .. } = simulator.run_random(campaign, None, &|_| {})?;
        for cover in covers.iter_mut().filter(|_| ending.is_none()) {
            let output =
                cover.name.strip_suffix("_is_checked").map(|port| format!("output {port} checked"));
            let names = [Some(format!("cover {}", cover.name)), output];
            let mut bins = tally
                .corners
                .iter()
                .filter(|bin| names.iter().flatten().any(|name| *name == bin.name));
            let has_changed = cover.name == "state_changes" && tally.has_changed;
            cover.reached |=
                bins.next().map_or(has_changed, |bin| bin.hits > 0) && bins.all(|bin| bin.hits > 0);
        }
        Ok(covers.iter().all(|cover| cover.reached))
    }

    /// The only way from a proof that has closed to a pass.
    pub(super) fn pass_if_read_alike(self, report: Report, export: &Export) -> Result<Report> {
        let checked = match cross_check(self.toolchain, &self.design.statement, export) {
            Err(Error::Interrupted) => return Ok(report.inconclusive("interrupted")),
            checked => checked?,
        };
        let objection = checked.objection();
        let report = Report { cross_check: Some(checked), ..report };
        Ok(match objection {
            Some(objection) => report.inconclusive(objection),
            None => Report { verdict: Verdict::Pass, ..report },
        })
    }

    fn write_logs(self, export: &Export, proof: &Proof) -> Result<()> {
        self.write_export(export)?;
        let stem = self.design.statement.file_stem();
        proof.tasks.iter().try_for_each(|task| {
            self.out.write(&format!("formal/{stem}_{}.log", task.name), &task.log).map(drop)
        })
    }

    pub(super) fn confirm(self, report: Report, trace: Trace, export: &Export) -> Result<Report> {
        match self.design.driver()? {
            AnyDriver::Ports(driver) => self.confirm_with(driver, report, trace, export),
            AnyDriver::Programs(driver) => self.confirm_with(driver, report, trace, export),
        }
    }

    fn confirm_with(
        self,
        driver: impl Driver<Case: DriverCase>,
        report: Report,
        trace: Trace,
        export: &Export,
    ) -> Result<Report> {
        let simulator = Simulator::new(self.toolchain, driver, Purpose::Inspection)?;
        let run = simulator.replay(simulator.driver.case_of(trace), None)?;
        Ok(match run.ending {
            Some(Ending::Violated(violation)) => {
                let mut report = self.fail(report, &simulator, run.case, violation, None);
                // Only the reproducer's cycles can be looked at.
                if let Some(violation) = &mut report.violation {
                    violation.cycle = violation
                        .last_cycles
                        .iter()
                        .rev()
                        .find_map(|row| row.cycle)
                        .unwrap_or(violation.cycle);
                }
                report
            }
            Some(Ending::Halted(reason)) => report.inconclusive(format!(
                "the solver found a counterexample, but under Verilator {reason}"
            )),
            _ => {
                let statement = &self.design.statement;
                let state = statement.state(self.toolchain)?;
                let mut cones = statement.waits.iter().flat_map(|wait| &wait.cone.state);
                let skips_array = cones.any(|variable| state[*variable].is_large());
                let checked = cross_check(self.toolchain, statement, export).ok();
                let misread =
                    checked.filter(|it| it.disagreement.is_some()).and_then(|it| it.objection());
                report.inconclusive(format!(
                    "the solver found a counterexample that Verilator does not confirm: {}",
                    misread.unwrap_or(format!(
                        "{}{UNDEFINED}",
                        if skips_array { LARGE_ARRAYS } else { "" }
                    ))
                ))
            }
        })
    }
}

fn summary(proof: &Proof, seconds: f64) -> ProofReport {
    let obligations = proof.obligations.iter().map(|(obligation, status)| ObligationReport {
        name: obligation.name().to_owned(),
        status: match status {
            Status::Proved => ObligationStatus::Proved,
            Status::Failed => ObligationStatus::Failed,
            Status::NotInductive => ObligationStatus::NotInductive,
            Status::Open => ObligationStatus::Open,
        },
    });
    let covers = proof
        .covers
        .iter()
        .map(|cover| CoverReport { name: cover.name.clone(), reached: cover.cycle.is_some() });
    ProofReport {
        seconds,
        obligations: obligations.collect(),
        covers: covers.collect(),
        inferred: proof
            .wait_bound
            .clone()
            .map(|it| Inferred { wait_bound: it.rounds, timers: it.timers }),
        induction: None,
    }
}
