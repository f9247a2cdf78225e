//! Discrete-event simulation, the paper's running example.
//!
//! The [`Abstract`] system ticks time by one. The [`Optimised`] one jumps to the next event, so it
//! skips, and by no fixed amount. A [`Run`] checks it step by step:
//!
//! ```
//! use skipref_systems::des::{Abstract, Run, Scenario};
//!
//! let scenario = Scenario::paper();
//! let spec = Abstract::new(&scenario);
//! let mut run = Run::new(&spec, 0, None);
//! assert_eq!(run.step()?, Some(1)); // e1, at time 0.
//! assert_eq!(run.step()?, Some(3)); // Two ticks, and e2.
//! assert_eq!(run.step()?, None);
//! # Ok::<(), skipref_systems::des::Stop>(())
//! ```

mod optimised;
mod random;
mod run;
mod scenario;
mod specification;

pub use optimised::{Fault, Optimised, QueueState};
pub use random::random_scenario;
pub use run::{Run, Stop};
pub use scenario::Scenario;
pub use specification::{Abstract, State};
