//! `skipref mutate`.

use std::time::Duration;

use skipref_frontend::mutants::MOST_MUTANTS;
use skipref_toolchain::{Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::design::Design;
use crate::jobs::Job;
use crate::mutation::{DEFAULT_COUNT, Settings};
use crate::options::{DesignOptions, JobOptions, OutOptions, seconds};
use crate::shard::Shard;

/// Show what a pass is worth: make small changes to the design, and see which ones get through
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref mutate fifo.toml --count 200 --html mutants.html\n\n\
    Exit status: 1 if a mutant survives, else 3 if one is undecided, else 0. It is 2 if the design itself fails.")]
pub(crate) struct Mutate {
    #[command(flatten)]
    design: DesignOptions,
    /// Mutants to try, if the design has so many
    #[arg(long, value_name = "N", default_value_t = DEFAULT_COUNT, value_parser = clap::value_parser!(u64).range(1..=MOST_MUTANTS as u64))]
    count: u64,
    /// Decides the mutants and the random stimulus
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Running cycles to cosimulate for the original, and for a mutant that is not proved [default: 1000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cycles: Option<u64>,
    /// Give up on a mutant's proof, or on its comparison with the original, after this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Try only the Ith of N equal parts of the mutants
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Put every mutant through cosimulation and the proof, to check that the two agree
    #[arg(long)]
    both: bool,
    #[command(flatten)]
    jobs: JobOptions,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Mutate {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let Self { count, seed, cycles, timeout, shard, both, .. } = self;
        self.reports.answer("mutate", &self.design.design, &[&self.design.rtl], || {
            let (out, design) = (&self.out.open()?, &Design::open(toolchain, &self.design)?);
            let job = Job { toolchain, design, out, threads: self.jobs.count() };
            job.mutate(Settings { count, seed, cycles, timeout, shard, both })
        })
    }
}
