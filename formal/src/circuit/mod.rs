//! The netlist that the solver sees, as something to run.

mod machine;
mod memory;

use skipref_toolchain::{Result, Toolchain};

use crate::Export;
use crate::system::System;
pub use machine::Circuit;
pub use memory::Memory;

impl Circuit {
    /// The netlist of `export`.
    pub fn of(toolchain: &Toolchain, export: &Export) -> Result<Self> {
        System::of(toolchain, export).map(Self::new)
    }
}
