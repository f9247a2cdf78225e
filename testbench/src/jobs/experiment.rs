//! Proves I/O equivalence.

use std::time::Instant;

use skipref_formal::{Conclusion, Export, Limits};
use skipref_machines::experiment::{Method, with_io_inputs};
use skipref_toolchain::{Result, Tool};

use super::Job;
use crate::options::ProofOptions;
use crate::terminal;
use skipref_report::IoReport;
use skipref_report::{ObligationStatus, Report, Verdict};

impl Job<'_> {
    pub fn prove_io(self, options: ProofOptions) -> Result<Report> {
        let (statement, limit) = (&self.design.statement, options.limits(self.threads).total);
        let claim = self.design.export(self.toolchain, Method::Io)?;
        self.toolchain.command(Tool::Sby)?;
        terminal::tell(&format!("Proving I/O equivalence for {}", statement.name));
        let start = Instant::now();
        let limits = Limits { total: limit, search: limit, jobs: self.threads };
        let conclusion =
            skipref_formal::prove(self.toolchain, statement, &claim, limits)?.conclusion;
        let seconds = start.elapsed().as_secs_f64();

        let mut report = self.design.report();
        if self.out.is_chosen {
            report.warnings.extend(self.write_export(&claim).err().map(|e| e.to_string()));
        }
        // Both methods read the RTL and the specification in the same way.
        let export = || Export::of(self.toolchain, statement);
        let report = match conclusion {
            Conclusion::Proved => self.pass_if_read_alike(report, &export()?)?,
            // What breaks I/O equivalence breaks skipping refinement, so the monitor can say where.
            Conclusion::Counterexample(trace) => self.confirm(report, with_io_inputs(trace), &export()?)?,
            Conclusion::Vacuous => {
                report.inconclusive("the design finishes no program, so nothing was compared")
            }
            Conclusion::NotInductive { .. } => report.inconclusive(
                "the design may take more than a cycle for each entry, and later endings are not checked",
            ),
            Conclusion::TimedOut => {
                report.inconclusive(format!("the proof timed out after {} s", limit.as_secs_f64()))
            }
            Conclusion::Interrupted => report.inconclusive("interrupted"),
        };
        let status = match report.verdict {
            Verdict::Pass => ObligationStatus::Proved,
            Verdict::Fail => ObligationStatus::Failed,
            Verdict::Inconclusive => ObligationStatus::Open,
        };
        Ok(Report { io_equivalence: Some(IoReport::new(seconds, status)), ..report })
    }
}
