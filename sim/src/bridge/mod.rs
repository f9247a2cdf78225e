//! The Verilator bridge: builds a statement's view into a shared library, and runs it in-process.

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
