//! Cosimulation against a specification in Rust.

use std::fmt;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use skipref_manifest::Bundle;
use skipref_sim::lockstep::{SpecFactory, Specification};
use skipref_toolchain::Toolchain;

use crate::answer::Answer;
use crate::design::{Design, Origin};
use crate::jobs::Job;
use crate::jobs::cosim::Stimulus;
use crate::jobs::replay::replay;
use crate::options::{DEFAULT_CYCLES, JobOptions};
use crate::out::Out;
use skipref_report::{Report, Verdict};

/// The settings of `skipref cosim`, for the specification `Spec`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cosim<Spec> {
    seed: u64,
    cycles: u64,
    jobs: usize,
    out: Option<PathBuf>,
    spec: PhantomData<fn() -> Spec>,
}

/// What a run found. It displays as the command's report.
#[derive(Clone, Debug)]
pub struct Outcome(Report);

/// Why there is no verdict: a file is wrong, or a tool is missing or broke.
#[derive(Debug)]
pub struct Error(skipref_toolchain::Error);

impl<Spec: Specification> Default for Cosim<Spec> {
    fn default() -> Self {
        Self {
            seed: 1,
            cycles: DEFAULT_CYCLES,
            jobs: JobOptions::default().count(),
            out: None,
            spec: PhantomData,
        }
    }
}

impl<Spec: Specification> Cosim<Spec> {
    /// The command's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Decides the random stimulus.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The running cycles to check.
    pub fn cycles(self, cycles: u64) -> Self {
        Self { cycles, ..self }
    }

    /// The threads to use. The result does not depend on it.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// The folder for a failure's reproducer and waveform.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Runs random stimulus on the design of `manifest`, whose own `[spec]`, if any, is left out.
    pub fn run(&self, manifest: impl AsRef<Path>) -> Result<Outcome, Error> {
        let toolchain = &Toolchain::from_env();
        let run = || {
            let bundle = Bundle::gather(toolchain, manifest.as_ref(), None)?;
            let design = &Self::build(toolchain, Origin::Manifest(bundle))?;
            Job { toolchain, design, out: &Out::new(self.out.clone())?, threads: self.jobs }
                .cosim(Stimulus::Random { seed: self.seed, cycles: self.cycles }, None)
        };
        run().map(Outcome).map_err(Error)
    }

    /// Runs the inputs of `reproducer` again: on the design of `manifest`, or else on the one it holds.
    pub fn replay(
        &self,
        reproducer: impl AsRef<Path>,
        manifest: Option<&Path>,
    ) -> Result<Outcome, Error> {
        let (toolchain, out) = (&Toolchain::from_env(), Out::new(self.out.clone()).map_err(Error)?);
        let gather = |manifest| Bundle::gather(toolchain, manifest, None).map(Origin::Manifest);
        let (replace, build) =
            (|_| manifest.map(gather).transpose(), |it| Self::build(toolchain, it));
        replay(toolchain, &out, reproducer.as_ref(), replace, build).map(Outcome).map_err(Error)
    }

    fn build(toolchain: &Toolchain, mut origin: Origin) -> skipref_toolchain::Result<Design> {
        if let Origin::Manifest(bundle) = &mut origin {
            bundle.spec = None;
        }
        let mut design = origin.build(toolchain)?;
        design.rust_spec = Some(SpecFactory::<Spec>::erased());
        Ok(design)
    }
}

impl Outcome {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.0.verdict()
    }

    /// The reproducer of a failure.
    pub fn reproducer(&self) -> Option<&Path> {
        self.0.violation.as_ref()?.reproducer.as_deref().map(Path::new)
    }

    /// What the command prints with `--json`.
    pub fn to_json(&self) -> String {
        Answer::from(&self.0).json_text()
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Error {}
