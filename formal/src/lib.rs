//! States the obligations of skipping refinement for SymbiYosys, runs it, and reads its verdicts.
//!
//! An [`Export`] is a folder that stock sby can run. [`prove`] runs the same folder, task by task.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod circuit;
mod environment;
mod export;
mod gates;
mod meter;
mod model;
mod plan;
mod proof;
mod reading;
mod sby;
mod waveform;
mod yosys;

pub use circuit::{Bits, Circuit, Memory, Storage};
pub use export::{Claim, Export};
pub use meter::{Meter, breakdown};
pub use model::{Format, GateCount, Model};
pub use proof::{Conclusion, Limits, Proof, Reach, Status, TaskReport, WaitBound, prove};
