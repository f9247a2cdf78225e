//! The hardware, as rust-hdl blocks.
//!
//! The export is flat, so a signal's field name is its Verilog name and must be unique in the
//! machine, unless it is wired straight to its namesake in the enclosing block.

/// Starts a section of the exported Verilog. `#[hdl_gen]` knows the macro by this name.
macro_rules! comment {
    ($text:literal) => {};
}

mod bstk;
mod bus;
mod front_end;
mod optmemc;
mod storage;

pub use bstk::Bstk;
pub use bus::wide;
#[cfg(test)]
pub use bus::{Bus, Offset, offset};
pub use front_end::Top;
pub use optmemc::OptMemc;
