//! Word-level netlists: their [`Terms`], the one evaluator that gives each [`Op`] its meaning, and
//! their file formats. Nothing here knows of a manifest or a tool.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.
#![allow(missing_docs, reason = "it has no users but skipref's own crates")]

pub mod aig;
mod bits;
mod blast;
mod cases;
mod circuit;
pub mod column;
mod compared;
mod congruence;
mod copy;
mod influence;
mod instance;
mod narrow;
pub mod random;
mod recent;
pub mod rtlil;
mod run;
mod simplify;
pub mod smtlib;
mod system;
mod term;
#[cfg(test)]
mod tests;
mod unrolling;
mod unsettled;
pub mod wide;
mod words;

pub use bits::{Bits, Op};
pub use blast::Blaster;
pub use circuit::{Circuit, Memory};
pub use compared::Compared;
pub use copy::{Image, SecondCopy, Sharing};
pub use influence::Influence;
pub use instance::Instance;
pub use narrow::{NarrowLeaves, Narrowed};
pub use recent::StandIns;
pub use run::{Run, Valuation};
pub use system::{Array, Register, Storage, System, WritePort};
pub use term::{Kind, Node, Term, Terms};
pub use unrolling::{Start, Unrolling};
pub use unsettled::Unsettled;
