//! Skipping refinement (Jain and Manolios, CAV 2015): does an optimised system do only what its
//! specification does, when one of its steps may do nothing visible (*stutter*) or the work of
//! several steps of the specification (*skip*)?
//!
//! A writer that batches three increments refines a counter, if it may skip three steps:
//!
//! ```
//! use skipref_refinement::{Refinement, Verdict, from_fn};
//!
//! // The specification counts to 9, one step at a time, and stays there.
//! let counter = from_fn(|&count: &u32| [(count + 1).min(9)]);
//!
//! // The implementation holds increments back, and may publish them whenever it has some.
//! let batcher = from_fn(|&(published, held): &(u32, u32)| {
//!     let hold = (held < 3 && published + held < 9).then_some((published, held + 1));
//!     let publish = (held > 0).then_some((published + held, 0));
//!     hold.into_iter().chain(publish)
//! });
//!
//! // The refinement map says what an observer sees of the implementation.
//! let claim = Refinement::new(&batcher, &counter, |&(published, _)| published).start((0, 0));
//!
//! // No ranks are given: the checker finds them.
//! let claim = claim.max_skip(3);
//! let Verdict::Pass(proof) = claim.decide() else { panic!("it refines") };
//! assert_eq!(proof.rankt(&(0, 0), &0), Some(3)); // It can stutter three times from here.
//!
//! // Or give a relation and a rank of your own, and have them checked.
//! assert!(claim.check_rwfsk(|&(published, _)| [published], |&(_, held), _| 3 - held).is_pass());
//!
//! // Stuttering alone cannot explain it, and the counterexample shows why.
//! let Verdict::Fail(why) = claim.max_skip(1).decide() else { panic!("it skips") };
//! assert_eq!(why.path, [(0, 0), (0, 1), (0, 2)]);
//! println!("{why}");
//! ```
//!
//! # What to use
//!
//! | You have | Use |
//! |---|---|
//! | finite systems | [`Refinement::decide`], [`Refinement::largest_simulation`] |
//! | finite systems, a relation and ranks | [`Refinement::check_wfsk`], [`Refinement::check_rwfsk`] |
//! | a run, and a specification that has choices or stutters | [`Monitor::bounded`] |
//! | a run whose skips have no fixed bound | [`Monitor::unbounded`] |
//! | a run, and a deterministic specification too large to copy | [`lockstep`] |
//!
//! Describe a system with [`from_fn`], or implement [`TransitionSystem`] and, for a specification,
//! [`Labelled`].
//!
//! # Cap the skips when you can
//!
//! With no cap, a step may be matched by *any* later state of the specification. If that runs in a
//! cycle, every state of the cycle is a later state, so even an implementation that hangs refines
//! it, by going once round at each step. [`Refinement::max_skip`] rules this out.

mod explicit;
pub mod lockstep;
mod monitor;
mod system;
mod verdict;

pub use explicit::{Refinement, Simulation};
pub use lockstep::Obligation;
pub use monitor::{Monitor, Stop};
pub use system::{FromFn, Labelled, TransitionSystem, WithLabel, from_fn};
pub use verdict::{Counterexample, Flaw, Limit, Verdict};
