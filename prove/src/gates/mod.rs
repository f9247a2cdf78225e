//! Terms as AND gates, and the engines that work on those.

mod diagrams;
mod latches;
pub(crate) mod pdr;
pub(crate) mod sat;

pub(crate) use diagrams::{Diagrams, Order, and};
pub(crate) use latches::export;
