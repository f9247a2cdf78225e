//! What a run found, as text, JSON, HTML and JUnit.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

// Its fields are the keys of `--json`, which `docs/reference/commands.md` defines.
#![allow(missing_docs)]

mod collection;
mod cross_check;
mod crossings;
mod cycle_table;
mod failure_text;
mod gap_text;
pub mod html;
mod io;
pub mod junit;
mod lanes;
mod listing;
mod markup;
mod mutation;
mod mutation_text;
mod proof;
mod proof_text;
mod run;
pub mod signal_list;
mod standing;
mod table;
mod text;
mod timing_diagram;
mod trace_back;
pub mod wording;

pub use collection::{Collection, FailureGroup};
pub use cross_check::{CrossCheckReport, Disagreement};
pub use gap_text::write_gaps;
pub use mutation::*;
pub use proof::*;
pub use run::*;
pub use standing::{Standing, Verdict};
pub use table::table;
