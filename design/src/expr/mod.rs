//! The expressions of a statement: parsed, checked against the design's types, and printed.

mod analysis;
mod compound;
mod constant;
mod literal;
mod logic;
mod operator;
mod print;
mod scope;
mod select;
mod spec;
mod syntax;
mod term;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::ser::{Serialize, SerializeStruct, Serializer};

pub(crate) use analysis::Read;
pub use analysis::Stretch;
pub(crate) use scope::{Handshake, Let, Place, Scope, Sight};
pub use term::Term;

/// An expression of a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expr {
    /// What it says.
    pub term: Term,
    /// The line of the manifest that it came from.
    pub line: Option<usize>,
}

impl From<Term> for Expr {
    fn from(term: Term) -> Self {
        Self { term, line: None }
    }
}

/// Templates get its text as `verilog`.
impl Serialize for Expr {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Expr", 2)?;
        fields.serialize_field("verilog", &self.term.to_string())?;
        fields.serialize_field("line", &self.line)?;
        fields.end()
    }
}

/// A wire of the view that an expression can read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wire {
    /// A state variable of the specification, after this many steps.
    State(usize, String),
    /// Any other port of the specification, in this step.
    Step(usize, String),
    /// One of the checker's own registers.
    Register(String),
    /// Whether the design waits on its environment.
    Idle,
    /// The step count of the last cycle.
    Steps,
    /// Whether the specification has work to do that needs no transfer.
    WorksAlone,
}

impl fmt::Display for Wire {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::State(steps, name) => write!(formatter, "state{steps}_{name}"),
            Self::Step(step, name) => write!(formatter, "step{step}_{name}"),
            Self::Register(name) => formatter.write_str(name),
            Self::Idle => formatter.write_str("idle"),
            Self::Steps => formatter.write_str("steps"),
            Self::WorksAlone => formatter.write_str("works_alone"),
        }
    }
}
