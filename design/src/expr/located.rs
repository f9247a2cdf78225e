//! A term with its line of the manifest.

use serde::Serialize;
use serde::ser::{SerializeStruct, Serializer};

use super::term::Term;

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

/// A register that remembers something for the checker.
#[derive(Clone, Debug, Serialize)]
pub struct Register {
    /// Its name in the view.
    pub name: String,
    /// What reports call it.
    pub label: String,
    /// Its bits.
    pub width: usize,
    /// Its value after a cycle.
    pub next: Expr,
    /// Its value after a reset cycle, if that is not `next`.
    pub reset: Option<Expr>,
}
