//! The paper's experiment: skipping refinement against I/O equivalence.
//!
//! A [`Problem`] states one [`Method`] for one design. Yosys turns it into a [`Model`], a single file
//! with every assertion, which an [`Engine`] or any other model checker can take.

mod engine;
mod io;
mod meter;
mod model;
mod problem;

pub use engine::{Engine, Outcome};
pub use io::{IoConclusion, prove_io};
pub use meter::Meter;
pub use model::{Circuit, Format, Model};
pub use problem::{Method, Problem, state_bits};
