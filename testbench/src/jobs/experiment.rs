//! Proves I/O equivalence.

use std::time::Instant;

use skipref_machines::experiment::{Method, with_io_inputs};
use skipref_prove::{Conclusion, Counterexample, Export, Options, Proof};
use skipref_toolchain::Result;

use super::Job;
use super::cross_check::cross_check;
use super::prove::pass_if_read_alike;
use crate::options::Clock;
use crate::terminal;
use skipref_report::IoReport;
use skipref_report::{ObligationStatus, Report, Verdict};

impl Job<'_> {
    pub fn prove_io(self, clock: &Clock) -> Result<Report> {
        let statement = &self.design.statement;
        let claim = self.design.export(self.toolchain, Method::Io)?;
        terminal::tell(&format!("Proving I/O equivalence for {}", statement.name));
        let start = Instant::now();
        let options = Options {
            search: clock.options.total(),
            jobs: self.threads,
            show: &|_| {},
            enter: &|_| {},
        };
        let prove = || skipref_prove::prove(self.toolchain, statement, &claim, options);
        let Proof { conclusion, gaps, .. } = clock.limit.enforce(prove)?;
        let seconds = start.elapsed().as_secs_f64();

        let mut report = self.design.report();
        report.add_gaps(statement, gaps);
        if self.out.is_chosen {
            report.warnings.extend(self.write_export(&claim).err().map(|e| e.to_string()));
        }
        // Both methods read the RTL and the specification in the same way.
        let export = || Export::of(self.toolchain, statement);
        let report = match conclusion {
            Conclusion::Proved => {
                let checked = clock.limit.enforce(|| cross_check(self.toolchain, statement, &export()?));
                pass_if_read_alike(report, checked, clock)?
            }
            // What breaks I/O equivalence breaks skipping refinement, so the monitor can say where.
            Conclusion::Counterexample(found) => {
                let found = Counterexample { trace: with_io_inputs(found.trace), ..found };
                self.confirm(report, &found, (statement, &export()?))?
            }
            Conclusion::Vacuous => {
                report.inconclusive("the design finishes no program, so nothing was compared")
            }
            Conclusion::NotInductive(_) | Conclusion::Unbounded | Conclusion::Unfollowed | Conclusion::Unmet(_) | Conclusion::Disputed(_) => report.inconclusive(
                "the design may take more than a cycle for each entry, and later endings are not checked",
            ),
            Conclusion::TimedOut => report.inconclusive(clock.timed_out()),
            Conclusion::Interrupted => report.inconclusive("interrupted"),
        };
        let status = match report.verdict() {
            _ if report.is_shown() => ObligationStatus::Proved,
            Verdict::Fail => ObligationStatus::Failed,
            _ => ObligationStatus::Open,
        };
        Ok(Report { io_equivalence: Some(IoReport::new(seconds, status)), ..report })
    }
}
