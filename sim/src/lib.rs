//! Runs RTL under Verilator in lockstep with its specification, and shrinks and explains what fails.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod bench;
mod bridge;
mod campaign;
mod coverage;
mod explanation;
pub mod machine;
pub mod ports;
mod shrink;
mod simulator;

pub use bench::{Case, Ending, Hang, Violation};
pub use campaign::{Campaign, Run};
pub use coverage::{Activity, Bin, Stillness, Tally};
pub use explanation::{Candidate, Explanation, Kind, Row, show};
pub use simulator::{Postmortem, Purpose, Simulator};
