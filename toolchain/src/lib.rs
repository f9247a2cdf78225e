//! Finds, installs and runs the external tools of skipref. Unix only.
//!
//! A [`Toolchain`] gives the command for each [`Tool`], [`process`] runs it so that nothing
//! outlives it, and a [`Cache`] keeps what it built.

mod cache;
mod compiler;
mod diagnosis;
mod diagnostic;
mod error;
pub mod files;
mod install;
pub mod interrupt;
mod inventory;
mod lock;
mod numbers;
pub mod process;
mod system;
mod tool;
mod toolchain;

pub use cache::Cache;
pub use diagnosis::Diagnosis;
pub use diagnostic::{Code, Diagnostic, Span};
pub use error::{Error, Result};
pub use numbers::grouped;
pub use tool::{Origin, Tool};
pub use toolchain::Toolchain;
