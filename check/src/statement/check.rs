//! What the outputs must show, and what else each cycle must meet.

use crate::expr::{BitSlice, Expr, Located};

/// What one output port, or one lane of it, must show.
#[derive(Clone, Debug)]
pub struct Check {
    /// The port, and the lane if there are several.
    pub name: String,
    /// Its bits.
    pub width: usize,
    /// Which bits of which port. An entry of `[requires]` has none.
    pub slice: BitSlice,
    /// What the RTL shows.
    pub actual: Located,
    /// Entry m: whether the check applies to a cycle of m steps.
    pub when: Vec<Located>,
    /// Entry m: the right value for a cycle of m steps.
    pub expected: Vec<Located>,
    /// Whether the port shows that value after the cycle's edge, instead of before.
    pub after_edge: bool,
    /// What the port shows after reset.
    pub after_reset: Option<Located>,
    /// Stands in for `expected` after any step, if a specification in Rust gives the value.
    pub from_rust: Option<StepOutput>,
    /// What has happened if it fails, if it is skipref's own demand on the steps.
    pub complaint: Option<String>,
}

/// An output of one step of a specification in Rust.
#[derive(Clone, Debug)]
pub struct StepOutput {
    /// What the specification calls it.
    pub name: String,
    /// The step, or else the last one that a cycle takes.
    pub step: Option<usize>,
}

impl Check {
    /// A cycle of m steps must meet entry m of `holds`.
    pub fn demand(name: String, complaint: String, holds: Vec<Expr>) -> Self {
        let (high, expected) =
            (Expr::bit(true).into(), holds.into_iter().map(Located::from).collect());
        Self { complaint: Some(complaint), ..Self::requirement(name, high, expected) }
    }

    /// One bit that is no port.
    pub fn requirement(name: String, actual: Located, expected: Vec<Located>) -> Self {
        Self {
            name,
            width: 1,
            slice: BitSlice { signal: String::new(), bits: 0..0 },
            actual,
            when: vec![Expr::bit(true).into(); expected.len()],
            expected,
            after_edge: false,
            after_reset: None,
            from_rust: None,
            complaint: None,
        }
    }

    /// Whether it is about no port, like an entry of `[requires]`.
    pub fn is_requirement(&self) -> bool {
        self.slice.bits.is_empty()
    }

    /// Whether it has a condition, and so might never apply.
    pub fn is_conditional(&self) -> bool {
        self.when.iter().any(|when| when.line.is_some())
    }
}
