//! Bounds the work of reading expressions, which `let`, `each` and `$sum` multiply.

use super::syntax::OrCause;
use super::term::{Kind, Term};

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

    /// Pays for so many copies of `term`.
    pub fn copy(&mut self, term: &Term, copies: usize) -> OrCause {
        self.spend(size(term).saturating_mul(copies))
    }

    /// Pays for a term that may be far larger than its text.
    pub fn keep(&mut self, term: Term) -> OrCause<Term> {
        self.copy(&term, 1).map(|()| term)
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

fn size(term: &Term) -> usize {
    match &*term.kind {
        // A term takes about as much memory as this many digits.
        Kind::Number(digits) => 1 + digits.len() / 128,
        _ => 1 + term.operands().into_iter().map(size).sum::<usize>(),
    }
}
