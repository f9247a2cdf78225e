//! Finds, installs and runs the external tools of skipref. Unix only.
//!
//! A [`Toolchain`] gives the command for each [`Tool`], [`process`] runs it so that nothing
//! outlives it, and a [`Cache`] keeps what it built.

mod cache;
mod compiler;
mod diagnosis;
mod diagnostic;
mod display;
mod error;
pub mod files;
mod install;
pub mod interrupt;
mod inventory;
mod limit;
mod lock;
pub mod process;
mod system;
mod template;
mod tool;
mod toolchain;

pub use cache::Cache;
pub use diagnosis::Diagnosis;
pub use diagnostic::{Code, Diagnostic, Span};
pub use display::{grouped, printable};
pub use error::{Error, Result};
pub use limit::{Limit, Worker};
pub use template::{render, render_with};
pub use tool::{Origin, Tool};
pub use toolchain::Toolchain;
