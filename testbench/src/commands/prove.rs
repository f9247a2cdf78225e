//! `skipref prove`.

use skipref_machines::experiment::Method;
use skipref_toolchain::{Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::design::Design;
use crate::jobs::Job;
use crate::options::{DesignOptions, JobOptions, MethodOptions, OutOptions, ProofOptions};
use skipref_report::Report;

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
        let design = &Design::open(toolchain, &self.design)?;
        let job = Job { toolchain, design, out, threads: self.jobs.count() };
        match self.method.method {
            Method::Skipping => job.prove(self.proof),
            Method::Io => job.prove_io(self.proof),
        }
    }
}
