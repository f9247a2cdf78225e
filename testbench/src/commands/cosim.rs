//! `skipref cosim`.

use skipref_toolchain::{Error, Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::design::{Design, Origin};
use crate::jobs::Job;
use crate::jobs::cosim::Stimulus;
use crate::options::{DEFAULT_CYCLES, DesignOptions, JobOptions, OutOptions, StimulusOptions};
use crate::terminal;
use skipref_report::Report;

/// Run a design under Verilator beside its specification, checking every cycle
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref cosim optmemc --buffer 8 --seed 7 --cycles 10000000")]
pub(crate) struct Cosim {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    stimulus: StimulusOptions,
    #[command(flatten)]
    jobs: JobOptions,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Cosim {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let others = [&self.design.rtl, &self.stimulus.program, &self.stimulus.trace];
        self.reports.answer("cosim", &self.design.design, &others, || self.report(toolchain))
    }

    fn report(&self, toolchain: &Toolchain) -> Result<Report> {
        let out = &self.out.open()?;
        let (design, stimulus) = prepare(toolchain, &self.design, &self.stimulus)?;
        let job = Job { toolchain, design: &design, out, threads: self.jobs.count() };
        job.cosim(stimulus, self.stimulus.trace.as_deref())
    }
}

/// The design, sized for its program if it has one, and what is to drive it.
pub(super) fn prepare(
    toolchain: &Toolchain,
    design: &DesignOptions,
    options: &StimulusOptions,
) -> Result<(Design, Stimulus<'static>)> {
    let trace = options.trace.as_ref().and_then(|path| path.canonicalize().ok());
    let mut inputs =
        [Some(&design.design), design.rtl.as_ref(), options.program.as_ref()].into_iter().flatten();
    if let Some(input) = inputs.find(|input| trace.is_some() && input.canonicalize().ok() == trace)
    {
        return Err(Error::Input(format!("--trace would replace the input {}", input.display())));
    }
    let (origin, program) = Origin::choose(toolchain, design, options.program.as_deref())?;
    if program.is_some() && options.cycles.is_some() {
        terminal::tell("warning: --cycles has no effect, since a program runs to its end");
    }
    let random =
        Stimulus::Random { seed: options.seed, cycles: options.cycles.unwrap_or(DEFAULT_CYCLES) };
    Ok((origin.build(toolchain)?, program.map_or(random, Stimulus::Program)))
}
