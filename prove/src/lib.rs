//! States the obligations of skipping refinement for SymbiYosys, finds the invariants that they
//! need, and reads the verdicts.
//!
//! An [`Export`] is a folder that stock sby can run. [`prove`] runs its inductions, and sets other
//! engines on whatever they leave open.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod cells;
mod environment;
mod explain;
mod export;
mod gates;
mod induction;
mod infer;
mod meter;
mod model;
pub mod mutation;
mod plan;
mod portfolio;
mod predicates;
mod problem;
mod proof;
mod sby;
mod sizing;
mod smt;

pub use explain::{Counterexample, FailedInduction};
pub use export::{Claim, Export};
pub use meter::{Meter, breakdown};
pub use model::{Format, GateCount, Model};
pub use portfolio::Engine;
pub use proof::{
    Conclusion, Options, Phase, Proof, Reach, Recheck, Status, TaskReport, WaitBound, prove,
};
pub use sizing::Sizing;
