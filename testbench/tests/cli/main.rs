//! The `skipref` command, run as a user runs it.

mod channels;
mod des;
mod explanations;
mod expressions;
mod failures;
mod gaps;
mod inference;
mod init;
#[allow(dead_code, reason = "the thorough tests use the rest")]
mod keyed;
mod lemmas;
mod library;
mod limits;
mod manifests;
mod manual;
mod mistakes;
mod parameters;
mod plans;
mod programs;
mod queue;
mod regress;
mod released;
mod reports;
mod simd;
mod snapshots;
mod stock;
mod support;
mod systems;
mod ties;
mod trace_back;
mod unmapped;
mod usage;
mod waits;
