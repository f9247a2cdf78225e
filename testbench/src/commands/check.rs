//! `skipref check`.

use skipref_prove::Export;
use skipref_toolchain::{Error, Result, Toolchain, interrupt};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::jobs::Job;
use crate::options::{DesignOptions, JobOptions, OutOptions, ProofOptions, StimulusOptions};
use skipref_report::{Report, Verdict};

/// Simulate a design, and then prove it
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref check optmemc --depth 4096 --width 32")]
pub(crate) struct Check {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    stimulus: StimulusOptions,
    #[command(flatten)]
    proof: ProofOptions,
    #[command(flatten)]
    jobs: JobOptions,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Check {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let others = [&self.design.rtl, &self.stimulus.program, &self.stimulus.trace];
        self.reports.answer("check", &self.design.design, &others, || self.report(toolchain))
    }

    fn report(&self, toolchain: &Toolchain) -> Result<Report> {
        let out = &self.out.open()?;
        let (design, stimulus) = super::cosim::prepare(toolchain, &self.design, &self.stimulus)?;
        let job = Job { toolchain, design: &design, out, threads: self.jobs.count() };
        // A design that no proof can take may still show a bug in cosimulation.
        let (export, simulated) = std::thread::scope(|scope| {
            let export = scope.spawn(|| {
                // That of buses depends on what a simulation shows.
                design
                    .statement
                    .buses
                    .is_empty()
                    .then(|| Export::of(toolchain, &design.statement))
                    .transpose()
            });
            let simulated = job.cosim(stimulus, self.stimulus.trace.as_deref());
            (export.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), simulated)
        });
        let simulated = simulated?;
        let export = export
            .and_then(|export| export.map(|it| job.generate(&it, &[]).map(|_| it)).transpose());
        Ok(match simulated.verdict() {
            Verdict::Fail => simulated,
            _ if interrupt::requested() => simulated.inconclusive("interrupted"),
            _ => match export.and_then(|export| {
                let clock = &self.proof.start(toolchain)?;
                export.map_or_else(|| job.prove(clock), |it| job.prove_export(&it, clock))
            }) {
                Err(Error::Interrupted) => simulated.inconclusive("interrupted"),
                proved => combine(simulated, proved?),
            },
        })
    }
}

/// One report that passes only if both do. A proof that closes has no gap that cosimulation alone has.
fn combine(simulated: Report, proved: Report) -> Report {
    let doubt = simulated.reason().filter(|_| !simulated.is_shown());
    let both = Report { cosim: simulated.cosim, ..proved };
    match doubt {
        Some(reason) if both.verdict() != Verdict::Fail => {
            let own = both.reason().filter(|_| !both.is_shown());
            let reasons: Vec<String> = [reason].into_iter().chain(own).collect();
            both.inconclusive(reasons.join("; and "))
        }
        _ => both,
    }
}
