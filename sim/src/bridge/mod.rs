//! The Verilator bridge: builds a statement's view into a shared library, and runs it in-process.
//!
//! Four things make it quick:
//!
//! - The wrapper takes in the next cycle's inputs at the clock edge, so one evaluation settles
//!   state, inputs and outputs.
//! - One call runs up to 64 planned cycles, and records a frame for each. It stops early at inputs
//!   that break an assumption, so that the driver can draw them again.
//! - A frame carries only the words of a memory that were written.
//! - Tracing is in a second, slower model, which is built only to replay a failure.
//!
//! The wrapper sets each register by its name at power-up, so that a missing reset shows.
//! `$finish`, `$fatal` and loops that never settle become an exception that the bridge catches.

mod build;
mod instrument;
mod layout;
#[allow(unsafe_code)]
mod model;
mod placement;
mod state;
mod toggles;
mod verilator;

pub use layout::Input;
pub(crate) use layout::{Layout, Slot, limb_mask};
pub use model::Model;
pub(crate) use model::{Change, Halt, Library, Plan, Steering};
