//! How random inputs are drawn.

use num_bigint::BigUint;

use crate::expr::Located;

/// How one input port, or a part of one, is drawn at random.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// The port.
    pub port: String,
    /// The bits of the port that it gives.
    pub bits: std::ops::Range<usize>,
    /// The ways to draw it, each with a weight.
    pub choices: Vec<(Choice, f64)>,
}

/// One way to draw an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Choice {
    /// The value of the cycle before.
    Hold,
    /// Some bits fixed and the others random.
    Pattern {
        /// The bits that are always 1.
        ones: BigUint,
        /// The bits that are random.
        random: BigUint,
    },
    /// Any value from the first to the second, both included.
    Range(u64, u64),
    /// The value of the statement's formula with this index.
    Formula(usize),
}

/// A value for an input port, computed from the state and the other inputs.
#[derive(Clone, Debug)]
pub struct Formula {
    /// The bits of the port.
    pub width: usize,
    /// The value.
    pub value: Located,
}
