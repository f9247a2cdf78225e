//! Reads a user's Verilog with slang: as typed names, a list of state, and a [`Netlist`].
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.
#![allow(missing_docs, reason = "it has no users but skipref's own crates")]

pub mod elaborate;
pub mod file_list;
pub mod gap;
pub mod mutants;
pub mod names;
mod netlist;
mod problem;
pub mod source;
pub mod spelling;
mod state;
mod trace;
pub mod types;

pub use netlist::{Argument, Function, Netlist};
pub use problem::Problem;
pub use spelling::unknown;
pub use state::{Run, StateVariable};
pub use trace::{Memories, Signals, Trace};

/// A result whose error is a cause, to which the caller adds the place.
pub type OrCause<T = ()> = Result<T, String>;
