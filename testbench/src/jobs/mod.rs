//! The work behind the commands. Each job takes a design and returns a report.

mod advice;
pub(crate) mod cosim;
mod cross_check;
mod experiment;
mod failure;
pub(crate) mod generate;
mod power_up;
mod proof_progress;
pub(crate) mod prove;
pub(crate) mod replay;
mod trace_csv;
mod waveform;

use skipref_toolchain::Toolchain;

use crate::design::Design;
use crate::out::Out;

/// What every job works with.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub toolchain: &'a Toolchain,
    pub design: &'a Design,
    pub out: &'a Out,
    /// The threads or solver tasks to run at once.
    pub threads: usize,
}
