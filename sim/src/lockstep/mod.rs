//! Checks a design against its specification, one cycle at a time.
//!
//! A *frame* is what the view shows in one cycle: the state with that cycle's inputs. The monitor
//! compares each frame with the one before, exactly as the proof does.

mod advance;
mod bins;
mod catches;
mod explain;
mod frames;
mod harness;
mod inputs;
mod items;
mod ledger;
mod memory;
mod monitor;
mod port_cycle;
mod probes;
mod route_ledger;
mod rust_spec;
mod specification;
mod stepper;
mod symptom;
mod triage;
mod values;
pub(crate) mod waits;
pub(crate) mod wiring;
mod wording;

pub use frames::{BATCH, Frame};
pub use harness::Harness;
pub use memory::Memory;
pub use monitor::Lockstep;
pub use rust_spec::{AnySpec, SpecFactory};
pub use specification::{Ports, Specification};
pub use values::Values;
pub use wording::{Plain, Wording};
