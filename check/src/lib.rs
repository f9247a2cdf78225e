//! What is to be checked, stated once for cosimulation and proof.
//!
//! A [`Statement`] holds typed [expressions](expr) over a design. Its [view](Statement::view) is the
//! [`harness`] that both checkers put round the RTL, and a proof adds the [`obligations`] to that.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.
#![allow(missing_docs, reason = "it has no users but skipref's own crates")]

pub mod bus;
pub mod channel;
pub mod clocks;
pub mod cofactors;
pub mod expr;
pub mod follower;
pub mod harness;
mod inferred;
pub mod mutation;
mod netlist_wires;
pub mod obligations;
mod premise;
pub mod routes;
mod signals;
pub mod statement;
pub mod stock;
pub mod tokens;
mod view;

pub use inferred::InferredInvariant;
pub use premise::Premise;
pub use signals::ViewSignal;
pub use statement::Statement;
pub use view::Checker;
