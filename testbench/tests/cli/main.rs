//! The `skipref` command, run as a user runs it.

mod des;
mod experiment;
mod failures;
mod faults;
mod library;
mod machines;
mod manifests;
mod manual;
mod mistakes;
mod plans;
mod programs;
mod proofs;
mod reading;
mod regress;
mod reports;
mod simd;
mod stress;
mod support;
mod systems;
mod undefined;
mod usage;
