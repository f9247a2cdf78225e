//! BSTK and OptMEMC in rust-hdl, and their export to Verilog.
//!
//! ```
//! use skipref_hdl::{Machine, Sizes};
//!
//! let sizes = Sizes::new(64, 2, 16, 8)?;
//! let verilog = Machine::Bstk.verilog(sizes, None)?;
//! assert!(verilog.contains("module bstk_p64_b2_d16_w8"));
//! assert_eq!(Machine::Bstk.sizes_of(&verilog), Some(sizes));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blocks;
mod export;
mod faults;
mod generate;
mod machine;
mod manifest;
mod simulator;
mod sizes;
mod template;

pub use export::ExportError;
pub use faults::Fault;
pub use machine::Machine;
pub use manifest::{Edition, Names};
pub use simulator::{Inputs, Outputs, Simulator};
pub use sizes::{SizeError, Sizes};
