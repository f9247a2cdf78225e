//! A netlist as something to run.

mod machine;
mod memory;

pub use machine::Circuit;
pub use memory::Memory;
