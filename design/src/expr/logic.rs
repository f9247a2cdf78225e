//! Builds the conditions and counters that skipref adds to a statement by itself.

use super::operator::{Binary, Unary};
use super::term::Term;

impl Term {
    /// `!self`.
    pub(crate) fn negated(&self) -> Self {
        self.truth().map_or(Self::unary(Unary::Not, self.clone()), |truth| Self::bit(!truth))
    }

    /// `self && other`.
    pub(crate) fn and(&self, other: &Self) -> Self {
        self.joined(Binary::And, other)
    }

    /// `self || other`.
    pub(crate) fn or(&self, other: &Self) -> Self {
        self.joined(Binary::Or, other)
    }

    /// Leaves out a constant operand, so that the view stays easy to read.
    fn joined(&self, op: Binary, other: &Self) -> Self {
        let decisive = op == Binary::Or;
        match (self.truth(), other.truth()) {
            (Some(truth), _) | (_, Some(truth)) if truth == decisive => Self::bit(decisive),
            (Some(_), _) => other.clone(),
            (_, Some(_)) => self.clone(),
            // A condition is one bit, but as an operand of these it is worked out at its own width.
            _ => Self::binary(op, self.clone().narrowed(), other.clone().narrowed()),
        }
    }

    /// A condition as the one bit that an assignment would leave of it.
    pub(crate) fn narrowed(self) -> Self {
        if self.ty.width == 1 { self } else { self.cast(1).with_sign(false) }
    }

    pub(crate) fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::bit(true), |all, term| all.and(&term))
    }

    pub(crate) fn any(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::bit(false), |any, term| any.or(&term))
    }

    /// `self == other`.
    pub(crate) fn same_as(&self, other: &Self) -> Self {
        Self::binary(Binary::Equal, self.clone(), other.clone())
    }

    /// `self < limit`.
    pub(crate) fn is_below(&self, limit: usize) -> Self {
        Self::binary(Binary::AtLeast, self.clone(), Self::integer(limit as i64)).negated()
    }

    /// `self + other`.
    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::binary(Binary::Add, self.clone(), other.clone())
    }

    /// `condition ? self : '0`.
    pub(crate) fn only_if(&self, condition: &Self) -> Self {
        match condition.truth() {
            Some(true) => self.clone(),
            _ => Self::conditional(condition.clone(), self.clone(), Self::zero()),
        }
    }

    /// The one of `options` that has this number, where the first has `first`.
    pub(crate) fn picks(&self, first: usize, options: &[Self]) -> Self {
        let [_, _, ..] = options else { return options[0].clone() };
        let (low, high) = options.split_at(options.len() / 2);
        let middle = first + low.len();
        let is_high = Self::binary(Binary::AtLeast, self.clone(), Self::integer(middle as i64));
        match is_high.truth() {
            Some(true) => self.picks(middle, high),
            Some(false) => self.picks(first, low),
            None => Self::conditional(is_high, self.picks(middle, high), self.picks(first, low)),
        }
    }

    /// Whether it is never true.
    pub(crate) fn is_false(&self) -> bool {
        self.truth() == Some(false)
    }
}
