//! `skipref generate`.

use skipref_toolchain::{Result, Toolchain};

use super::Answer;
use crate::design::Design;
use crate::jobs::Job;
use crate::options::{DesignOptions, OutOptions};

/// Write a design's Verilog, and a proof that stock sby can run
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref generate bstk --buffer 8 --width 32 --out rtl")]
pub(crate) struct Generate {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    out: OutOptions,
}

impl Generate {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let out = &self.out.open()?;
        let design = &Design::open(toolchain, &self.design)?;
        Ok(super::wrote(&Job { toolchain, design, out, threads: 1 }.generate()?))
    }
}
