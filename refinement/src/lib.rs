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
//!
//! # From the paper to the code
//!
//! Paths are under `src/` and tests under `tests/refinement/`, or in the crate `skipref-systems`
//! where marked. The theorems are not proved here. They are tried on seeded random systems of up to
//! eight states, against a brute-force reading of the definitions in `definition.rs`.
//!
//! | paper | code | test |
//! |---|---|---|
//! | Definition 1, labelled transition system | `TransitionSystem`, `Labelled` in `system.rs` | `checker::a_deadlock_is_an_endless_stutter_unless_the_specification_stops_too` |
//! | Definition 2, match | `Monitor` in `monitor.rs`, for one run | `monitor::the_bounded_monitor_accepts_exactly_the_runs_that_a_path_explains` |
//! | Definition 3, skipping simulation | `Refinement::largest_simulation`; `explicit/solver.rs` | `theorems::the_decision_agrees_with_the_definition` |
//! | Definition 4, skipping refinement | `Refinement::decide` in `explicit/mod.rs` | `theorems::the_decision_agrees_with_the_definition`, `theorems::counterexamples_are_runs` |
//! | Definition 5, WFSK | `Refinement::check_wfsk`; `explicit/rules.rs`. Cycle by cycle: `lockstep.rs` | `checker::case_c_lets_the_specification_stutter_under_a_cap_of_one`, `tiny_bstk::the_free_room_in_the_buffer_is_a_rank` |
//! | Definition 6, RWFSK | `Refinement::check_rwfsk`; `explicit/rules.rs` | `checker::a_wrong_relation_or_rank_is_named` |
//! | Theorem 1, WFSK is RWFSK | `explicit/rules.rs` | `theorems::wfsk_and_rwfsk_agree` |
//! | Theorem 2, soundness | `Refinement::check_rwfsk` | `theorems::a_relation_has_ranks_exactly_if_it_is_a_skipping_simulation` |
//! | Theorem 3, completeness | `Simulation::rankt`, `Simulation::rankl` in `explicit/simulation.rs` | the same, and `theorems::the_ranks_produced_pass_the_wfsk_check` |
//! | Definitions 7 and 8, computation tree and `ranktCt` | `forced_wait` in `explicit/solver.rs` gives the tree's edges | `theorems::rankt_is_the_size_of_the_papers_tree` |
//! | Lemma 4, the tree's paths are finite | `strike_endless` in `explicit/solver.rs` | `checker::a_system_that_stutters_for_ever_is_rejected` |
//! | Lemmas 5 and 6, the tree's size is bounded and falls | `longest_waits` in `explicit/solver.rs`; finite systems only | `theorems::rankt_is_the_size_of_the_papers_tree` |
//! | Section 3, stuttering simulation is stronger | `Refinement::max_skip` | `theorems::a_cap_of_one_is_stuttering_simulation`, `tiny_bstk::bstk_is_not_a_stuttering_refinement` |
//! | Sections 2 and 3, event simulation | systems: `des/` | systems: `des::the_optimised_simulator_is_a_skipping_refinement_and_not_a_stuttering_one` |
//! | Section 5, BSTK and OptMEMC | the crate `skipref-hdl` | `tiny_bstk::bstk_is_a_skipping_refinement_with_skips_of_one_more_than_its_buffer` |
//! | Section 5, SIMD | systems: `simd/` | systems: `simd::the_vectorisers_output_validates`, `simd::a_careless_translation_passes_only_if_it_refines` |
//! | CAV 2019, skips with no bound | `Monitor::unbounded` in `monitor.rs` | `monitor::no_second_rank_makes_the_unbounded_monitor_accept_a_bad_run` |
//!
//! # What a pass does not say
//!
//! Only labels are compared, so a map or a label that hides a difference makes the claim true and
//! useless. The checker covers what the given start states reach, and does not ask whether they map
//! to initial states. A monitor checks one run. A state with no successor is taken to step to
//! itself, so a deadlock is an endless stutter.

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
