//! The expressions of a statement: parsed, checked against the design's types, and printed.

mod analysis;
mod blocks;
mod budget;
mod compound;
mod constant;
mod entries;
mod literal;
mod located;
mod logic;
mod operator;
mod print;
mod scope;
mod select;
mod solve;
mod spec;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod wire;

pub use crate::types::Stretch;
pub(crate) use analysis::Read;
pub(crate) use literal::OrCause;
pub use located::{Expr, Register};
pub(crate) use scope::{Handshake, Let, Place, Scope, Visibility};
pub use solve::Hint;
pub use term::Term;
pub use wire::Wire;
