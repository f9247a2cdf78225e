//! A user's design, described in TOML. `docs/manifest.md` defines the format.

mod abstraction;
mod assertions;
mod beside;
mod bundle;
mod channels;
// Plans are read with it too.
#[doc(hidden)]
pub mod document;
mod excuses;
mod format;
mod gaps;
mod handshakes;
mod inferred;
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
pub use inferred::InferredInvariant;
pub use skeleton::{Skeleton, SkeletonRequest, Wish};
pub use upgrade::Upgraded;
