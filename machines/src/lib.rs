//! BSTK and OptMEMC as users of skipref: their Rust reference models, the programs that drive them,
//! and the paper's experiment.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod asked;
mod case;
mod corners;
mod driver;
mod entry;
pub mod experiment;
pub mod program;
mod reference;
mod run;
mod shrink;
mod statements;
mod stimulus;

pub use asked::AskedSizes;
pub use case::{Control, ProgramCase, Stretch};
pub use driver::ProgramDriver;
pub use entry::{Entry, Format};
pub use statements::{Statements, files};
