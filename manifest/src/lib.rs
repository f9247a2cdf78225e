//! A user's design, described in TOML. `docs/reference/manifest.md` defines the format.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod abstraction;
mod assertions;
mod beside;
mod bundle;
mod buses;
mod channels;
mod clocks;
// Plans are read with it too.
#[doc(hidden)]
pub mod document;
mod excuses;
mod format;
mod gaps;
mod handshakes;
mod lowering;
mod memory;
mod outputs;
mod ports;
mod premises;
mod proof;
mod queue;
mod reader;
mod ready_paths;
mod review;
mod skeleton;
mod sources;
mod spec;
mod stimulus;
mod stock;
mod ties;
mod tracer;
mod upgrade;
mod waits;

pub use bundle::{Bundle, relative};
pub use skeleton::{Skeleton, SkeletonRequest, Wish};
pub use upgrade::Upgraded;
