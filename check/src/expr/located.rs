//! An expression with its line of the manifest.

use super::typed::Expr;

/// An expression of a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Located {
    /// What it says.
    pub expr: Expr,
    /// The line of the manifest that it came from.
    pub line: Option<usize>,
}

impl From<Expr> for Located {
    fn from(expr: Expr) -> Self {
        Self { expr, line: None }
    }
}

impl From<&Self> for Located {
    fn from(located: &Self) -> Self {
        located.clone()
    }
}

impl Located {
    /// Another expression for the same line.
    pub fn map(&self, change: impl FnOnce(Expr) -> Expr) -> Self {
        Self { expr: change(self.expr.clone()), line: self.line }
    }
}

/// A register that remembers something for the checker.
#[derive(Clone, Debug)]
pub struct Register {
    /// Its name in the view.
    pub name: String,
    /// What reports call it.
    pub label: String,
    /// Its bits.
    pub width: usize,
    /// Its value after a cycle.
    pub next: Located,
    /// Its value after a reset cycle, if that is not `next`.
    pub reset: Option<Located>,
}
