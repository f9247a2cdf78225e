//! The Verilator bridge: builds a statement's view into a shared library, and runs it in-process.

mod build;
mod instrument;
mod layout;
#[allow(unsafe_code)]
mod model;
mod placement;
mod state;
mod verilator;

pub(crate) use layout::Layout;
pub use layout::Slot;
pub use model::Model;
pub(crate) use model::{Halt, Library};
pub(crate) use state::limb_mask;
