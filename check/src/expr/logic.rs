//! Builds the expressions that skipref adds to a statement by itself.

use skipref_netlist::Op;

use super::operator::{Binary, Unary};
use super::typed::{Expr, Kind};

impl Expr {
    /// `!self`.
    pub fn negated(&self) -> Self {
        self.truth().map_or(Self::unary(Unary::Not, self.clone()), |truth| Self::bit(!truth))
    }

    /// `self && other`.
    pub fn and(&self, other: &Self) -> Self {
        Self::all([self.clone(), other.clone()])
    }

    /// `self || other`.
    pub fn or(&self, other: &Self) -> Self {
        Self::any([self.clone(), other.clone()])
    }

    /// `!self || other`.
    pub fn implies(&self, other: &Self) -> Self {
        self.negated().or(other)
    }

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Binary::And, conditions.into_iter().collect())
    }

    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(Binary::Or, conditions.into_iter().collect())
    }

    /// Leaves out constant operands, so that the view stays easy to read.
    fn junction(op: Binary, conditions: Vec<Self>) -> Self {
        let (decisive, mut open) = (op == Binary::Or, Vec::new());
        for condition in conditions {
            match condition.truth() {
                Some(truth) if truth == decisive => return Self::bit(decisive),
                Some(_) => {}
                None => open.push(condition),
            }
        }
        // A condition is one bit, but as an operand of these it is worked out at its own width.
        match open.len() {
            0 | 1 => open.pop().unwrap_or(Self::bit(!decisive)),
            _ => Self::joined(op, open.into_iter().map(Self::narrowed).collect()),
        }
    }

    /// As a tree, since a chain would be too deep to walk. There must be an operand.
    pub(super) fn joined(op: Binary, mut operands: Vec<Self>) -> Self {
        match operands.split_off(operands.len() / 2) {
            mut only if operands.is_empty() => only.remove(0),
            high => Self::binary(op, Self::joined(op, operands), Self::joined(op, high)),
        }
    }

    /// A condition as the one bit that an assignment would leave of it.
    pub fn narrowed(self) -> Self {
        if self.ty.width == 1 { self } else { self.cast(1).with_sign(false) }
    }

    fn with(&self, op: Binary, other: &Self) -> Self {
        Self::binary(op, self.clone(), other.clone())
    }

    /// `self == other`.
    pub fn same_as(&self, other: &Self) -> Self {
        self.with(Binary::Equal, other)
    }

    /// `self != other`.
    pub fn differs_from(&self, other: &Self) -> Self {
        self.with(Binary::Unequal, other)
    }

    /// `self < other`.
    pub fn is_less(&self, other: &Self) -> Self {
        self.with(Binary::Less, other)
    }

    /// `self < limit`.
    pub fn is_below(&self, limit: usize) -> Self {
        self.is_less(&Self::integer(limit as i64))
    }

    /// `self + other`.
    pub fn plus(&self, other: &Self) -> Self {
        self.with(Binary::Add, other)
    }

    /// `self - other`.
    pub fn minus(&self, other: &Self) -> Self {
        self.with(Binary::Subtract, other)
    }

    /// `-self`.
    pub fn opposite(&self) -> Self {
        Self::unary(Unary::Minus, self.clone())
    }

    /// `self & other`.
    pub fn intersection(&self, other: &Self) -> Self {
        self.with(Binary::BitAnd, other)
    }

    /// `self & ~other`, for two that are equally wide.
    pub fn without(&self, other: &Self) -> Self {
        self.intersection(&Self::unary(Unary::Invert, other.clone()))
    }

    /// `self | other`.
    pub fn union(&self, other: &Self) -> Self {
        self.with(Binary::BitOr, other)
    }

    /// `self << places`.
    pub fn shifted_left(&self, places: &Self) -> Self {
        self.with(Binary::ShiftLeft, places)
    }

    /// `|self`.
    pub fn is_nonzero(&self) -> Self {
        Self::unary(Unary::Any, self.clone())
    }

    /// `&self`.
    pub fn is_all_ones(&self) -> Self {
        Self::unary(Unary::All, self.clone())
    }

    /// A concatenation, with the least significant part first.
    pub fn vector(mut parts: Vec<Self>) -> Self {
        parts.reverse();
        Self::concat(parts)
    }

    /// `self ? yes : no`.
    pub fn chooses(&self, yes: &Self, no: &Self) -> Self {
        Self::conditional(self.clone(), yes.clone(), no.clone())
    }

    /// `condition ? self : '0`.
    pub fn only_if(&self, condition: &Self) -> Self {
        if condition.truth() == Some(true) {
            self.clone()
        } else {
            condition.chooses(self, &Self::zero())
        }
    }

    /// The one of `options` that has this number, where the first has `first`.
    pub fn picks(&self, first: usize, options: &[Self]) -> Self {
        let [_, _, ..] = options else { return options[0].clone() };
        let (low, high) = options.split_at(options.len() / 2);
        let middle = first + low.len();
        let is_high = self.with(Binary::AtLeast, &Self::integer(middle as i64));
        match is_high.truth() {
            Some(true) => self.picks(middle, high),
            Some(false) => self.picks(first, low),
            None => Self::conditional(is_high, self.picks(middle, high), self.picks(first, low)),
        }
    }

    /// Whether it is never true.
    pub fn is_false(&self) -> bool {
        self.truth() == Some(false)
    }

    /// An operation of a netlist on unsigned wires and numbers. It is to be assigned to `width` bits.
    pub(crate) fn of_op(op: Op, width: usize, operands: &[Self]) -> Self {
        let signed = |at: usize| operands[at].clone().with_sign(true);
        let (a, b) = (&operands[0], &operands[1 % operands.len()]);
        let op = match op {
            Op::Not => return Self::unary(Unary::Invert, a.clone()),
            Op::Slice(low) if matches!(*a.kind, Kind::Wire(_)) => return a.bits(low, width),
            Op::Slice(low) => return a.clone().bits_at(low, width),
            Op::SignExtend => return signed(0).cast(width),
            Op::Choice => return a.chooses(b, &operands[2]),
            Op::Concat => return Self::concat(operands.to_vec()),
            Op::SignedBelow => return signed(0).is_less(&signed(1)),
            Op::Sdiv => return signed(0).with(Binary::Divide, &signed(1)),
            Op::Srem => return signed(0).with(Binary::Remainder, &signed(1)),
            Op::Sra => return signed(0).with(Binary::ShiftSigned, b),
            Op::And => Binary::BitAnd,
            Op::Or => Binary::BitOr,
            Op::Xor => Binary::Xor,
            Op::Add => Binary::Add,
            Op::Sub => Binary::Subtract,
            Op::Mul => Binary::Multiply,
            Op::Udiv => Binary::Divide,
            Op::Urem => Binary::Remainder,
            Op::Sll => Binary::ShiftLeft,
            Op::Srl => Binary::ShiftRight,
            Op::Equal => Binary::Equal,
            Op::Below => Binary::Less,
        };
        a.with(op, b)
    }
}
