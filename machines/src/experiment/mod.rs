//! The paper's experiment: skipping refinement against I/O equivalence.
//!
//! Each [`Method`] is an export that the one proof driver can run. To compare them, the sweep times
//! an [`Engine`] on the export as a single model.

mod engine;
mod method;

pub use engine::{Engine, EngineResult};
pub use method::{Method, io_equivalence, state_bits, with_io_inputs};
