//! `skipref prove`.

use std::time::Duration;

use skipref_machines::experiment::Method;
use skipref_toolchain::{Error, Limit, Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::design::Design;
use crate::jobs::Job;
use crate::options::{DesignOptions, JobOptions, MethodOptions, OutOptions, ProofOptions};
use skipref_report::Report;

/// Without a design there is no report, so reading it may outlast a very short limit.
const LEAST_FOR_READING: Duration = Duration::from_secs(3);

/// Prove the obligations with SymbiYosys, for all inputs and runs of any length
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref prove bstk --buffer 8 --timeout 120")]
pub(crate) struct Prove {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    method: MethodOptions,
    #[command(flatten)]
    proof: ProofOptions,
    #[command(flatten)]
    jobs: JobOptions,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Prove {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let others = [&self.design.rtl];
        self.reports.answer("prove", &self.design.design, &others, || self.report(toolchain))
    }

    fn report(&self, toolchain: &Toolchain) -> Result<Report> {
        let out = &self.out.open()?;
        let clock = &self.proof.start(toolchain)?;
        let time = self.proof.total().max(LEAST_FOR_READING);
        let design = Limit::attempt(time, || Design::open(toolchain, &self.design))?;
        let design = &design.ok_or(Error::TimedOut)?;
        let job = Job { toolchain, design, out, threads: self.jobs.count() };
        match self.method.method {
            Method::Skipping => job.prove(clock),
            Method::Io => job.prove_io(clock),
        }
    }
}
