//! The Verilator bridge: builds a statement's view into a shared library, and runs it in-process.

mod build;
mod instrument;
mod layout;
#[allow(unsafe_code)]
mod model;
mod placement;
mod state;
mod verilator;

pub(crate) use layout::{Layout, Slot};
pub(crate) use model::{Halt, Library, Model, Variable};
pub(crate) use state::limb_mask;
