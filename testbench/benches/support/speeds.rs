//! The two figures that say how fast a design is checked.

use std::time::Instant;

use anyhow::{Context, Result};

use crate::support::{Figures, output_of, passing, skipref};

impl Figures {
    /// Runs `cosim` with these `arguments` on one thread.
    pub fn add_simulation(&mut self, design: &str, arguments: &str) -> Result<()> {
        let run = &passing(&format!("cosim {arguments} --jobs 1"))?;
        let [cycles, seconds] = ["cycles", "seconds"].map(|it| run[it].as_f64());
        let speed = cycles.zip(seconds).map(|(cycles, seconds)| cycles / seconds / 1e6);
        self.add(design, "million cycles a second", speed.context("no speed")?)
    }

    /// Proves `manifest` with no cached invariants.
    pub fn add_proof(&mut self, design: &str, manifest: &str) -> Result<()> {
        let (invariants, start) = (tempfile::tempdir()?, Instant::now());
        output_of(
            skipref(&format!("prove {manifest}"))?.env("SKIPREF_INVARIANTS", invariants.path()),
        )?;
        self.add(design, "seconds to prove", start.elapsed().as_secs_f64())
    }
}
