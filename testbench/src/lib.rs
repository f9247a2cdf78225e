//! Checks hardware that buffers, merges and batches against a one-step-at-a-time specification.
//!
//! Most of skipref is the `skipref` command. This library adds one thing: cosimulation against a
//! [`Specification`] written in Rust.
//!
//! ```no_run
//! use skipref::{Cosim, Specification, Step, Values, Verdict};
//!
//! /// Adds one number in each step.
//! #[derive(Clone)]
//! struct Sum(u16);
//!
//! impl Specification for Sum {
//!     fn initial(label: &Values) -> Option<Self> {
//!         (label.get("total") == 0).then_some(Self(0))
//!     }
//!
//!     fn step(&mut self, inputs: &Values) -> Step {
//!         self.0 = self.0.wrapping_add(inputs.get("addend") as u16);
//!         Step::Progress
//!     }
//!
//!     fn label(&self, label: &mut Values) {
//!         label.set("total", self.0);
//!     }
//! }
//!
//! let outcome = Cosim::<Sum>::new().cycles(100_000).run("adder.toml")?;
//! assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
//! # Ok::<(), skipref::Error>(())
//! ```
//!
//! The label is the manifest's `[map]`, and the inputs of a step are its `[step]`. A mapped memory
//! starts with the words that the design has after reset. `get`, `set`, `read` and `write` take up
//! to 128 bits, and `get_wide` and its like take any number. A cycle that checks the output of a
//! step which it does not take fails `match`.

mod answer;
mod case;
mod cli;
mod commands;
mod design;
mod executable;
mod jobs;
mod library;
mod mutation;
mod options;
mod out;
mod progress;
mod regress;
mod reproducer;
mod shard;
mod sweep;
mod terminal;

#[doc(hidden)]
pub use cli::command_line;
pub use library::{Cosim, Error, Outcome};
pub use skipref_refinement::lockstep::Step;
pub use skipref_report::Verdict;
pub use skipref_sim::lockstep::{Memory, Ports, Specification, Values};
