//! Proves I/O equivalence, and exports either method for other model checkers.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use skipref_formal::Export;
use skipref_formal::experiment::{self, Format, IoConclusion, Meter, Method, Model};
use skipref_toolchain::{Result, Tool};

use super::Job;
use crate::options::ProofOptions;
use crate::report::io::IoReport;
use crate::report::{ObligationStatus, Report, Verdict};
use crate::terminal;

impl Job<'_> {
    /// Writes the Verilog, the proof by `method` and its model in each format. Returns the paths.
    pub fn generate_for(self, method: Method, formats: &[Format]) -> Result<Vec<PathBuf>> {
        let problem = self.design.problem(self.toolchain, method)?;
        let mut paths = self.write_verilog()?;
        paths.extend(self.write_problem(&problem)?);
        for format in Format::EXPORTED.into_iter().filter(|format| formats.contains(format)) {
            self.toolchain.command(Tool::Yosys)?;
            terminal::tell(&format!("Translating to {} with Yosys", format.name()));
            let meter = &mut Meter::wall(Duration::MAX);
            let model = Model::build(self.toolchain, &problem, format, meter)?;
            paths.push(self.out.write(&format!("formal/{}", model.file), model.bytes()?)?);
        }
        Ok(paths)
    }

    pub fn prove_io(self, options: ProofOptions) -> Result<Report> {
        let (statement, limit) = (&self.design.statement, options.limits(self.threads).total);
        let problem = self.design.problem(self.toolchain, Method::Io)?;
        self.toolchain.command(Tool::Sby)?;
        terminal::tell(&format!("Proving I/O equivalence for {}", statement.name));
        let start = Instant::now();
        let conclusion =
            experiment::prove_io(self.toolchain, statement, &problem, limit, self.threads)?;
        let seconds = start.elapsed().as_secs_f64();

        let mut report = Report::of(self.design);
        if self.out.is_chosen {
            report.warnings.extend(self.write_problem(&problem).err().map(|e| e.to_string()));
        }
        // Both methods read the RTL and the specification in the same way.
        let export = || Export::of(self.toolchain, statement);
        let report = match conclusion {
            IoConclusion::Proved => self.pass_if_read_alike(report, &export()?)?,
            // What breaks I/O equivalence breaks skipping refinement, so the monitor can say where.
            IoConclusion::Counterexample(trace) => self.confirm(report, trace, &export()?)?,
            IoConclusion::Vacuous => {
                report.inconclusive("the design finishes no program, so nothing was compared")
            }
            IoConclusion::Unbounded => report.inconclusive(
                "the design may take more than a cycle for each entry, and later endings are not checked",
            ),
            IoConclusion::TimedOut => {
                report.inconclusive(format!("the proof timed out after {} s", limit.as_secs_f64()))
            }
            IoConclusion::Interrupted => report.inconclusive("interrupted"),
        };
        let status = match report.verdict {
            Verdict::Pass => ObligationStatus::Proved,
            Verdict::Fail => ObligationStatus::Failed,
            Verdict::Inconclusive => ObligationStatus::Open,
        };
        Ok(Report { io_equivalence: Some(IoReport::new(seconds, status)), ..report })
    }

    fn write_problem(self, problem: &experiment::Problem) -> Result<Vec<PathBuf>> {
        let files = problem.files.iter();
        files.map(|file| self.out.write(&format!("formal/{}", file.name), &file.text)).collect()
    }
}
