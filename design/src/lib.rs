//! What is to be checked, stated once for cosimulation and proof.
//!
//! A [`Statement`] comes from a [manifest]. Its
//! [view](Statement::view) is the SystemVerilog that both checkers put around the RTL.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

pub mod channel;
pub mod elaborate;
pub mod expr;
pub mod file_list;
pub mod gap;
pub mod manifest;
pub mod mutation;
mod names;
mod signals;
pub mod source;
mod spelling;
mod state;
pub mod statement;
pub mod stock;
mod template;
mod trace;
pub mod types;
pub mod wide;

pub use signals::ViewSignal;
pub use spelling::unknown;
pub use state::{Run, StateVariable};
pub use statement::Statement;
pub use template::render;
pub use trace::{Memories, Signals, Trace};
