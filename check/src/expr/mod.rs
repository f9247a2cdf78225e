//! The expressions of a statement: parsed, checked against the design's types, lowered to terms and printed.

mod analysis;
mod blocks;
mod budget;
mod compound;
mod entries;
mod literal;
mod located;
mod logic;
mod lower;
mod lower_select;
mod operator;
mod paths;
mod print;
mod scope;
mod select;
mod solve;
mod spec;
mod syntax;
#[cfg(test)]
mod tests;
mod typed;
mod wire;

pub use analysis::Read;
pub use located::{Located, Register};
pub(crate) use lower::{Leaves, Store};
pub use scope::{Handshake, Let, Place, Scope, Share, Visibility};
pub use skipref_frontend::types::BitSlice;
pub use solve::Hint;
pub use typed::Expr;
pub use wire::Wire;
