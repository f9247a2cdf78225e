//! The paper's experiment: skipping refinement against I/O equivalence.
//!
//! Each [`Method`] is an export that the one proof driver can run. To compare them, the sweep times
//! an [`Engine`] on the export as a single model.

mod engine;
mod io;
mod method;

pub use engine::{Engine, EngineResult};
pub use io::{io_equivalence, with_io_inputs};
pub use method::{Method, state_bits};
