//! Bounds the work of reading expressions, which `let`, `each` and `$sum` multiply.

use super::syntax::OrCause;
use super::typed::{Expr, Kind};

const MOST_IN_ONE: usize = 1 << 18;
const MOST_IN_ALL: usize = 1 << 21;

/// What has been spent, in terms that were read or made.
#[derive(Default)]
pub(super) struct Budget {
    in_this: usize,
    in_all: usize,
}

impl Budget {
    pub fn start_expression(&mut self) {
        self.in_this = 0;
    }

    pub fn read_term(&mut self) -> OrCause {
        self.in_this += 1;
        if self.in_this > MOST_IN_ONE {
            return Err("with its `let` names written out, this expression is too long".to_owned());
        }
        self.spend(1)
    }

    /// Pays for so many copies of `expr`.
    pub fn copy(&mut self, expr: &Expr, copies: usize) -> OrCause {
        self.spend(size(expr).saturating_mul(copies))
    }

    /// Pays for an expression that may be far larger than its text.
    pub fn keep(&mut self, expr: Expr) -> OrCause<Expr> {
        self.copy(&expr, 1).map(|()| expr)
    }

    fn spend(&mut self, terms: usize) -> OrCause {
        self.in_all = self.in_all.saturating_add(terms);
        if self.in_all > MOST_IN_ALL {
            return Err("with each `each`, `$sum` and `let` written out, the manifest's \
                        expressions are too long by this one; use fewer entries"
                .to_owned());
        }
        Ok(())
    }
}

fn size(expr: &Expr) -> usize {
    match &*expr.kind {
        // An expression takes about as much memory as this many digits.
        Kind::Number(digits) => 1 + digits.len() / 128,
        _ => 1 + expr.operands().into_iter().map(size).sum::<usize>(),
    }
}
