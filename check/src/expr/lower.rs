//! Turns an expression into terms, by the language's rules for widths and signs.
//!
//! This is all the meaning that an expression has: a constant is one that needs no leaf.

use num_bigint::{BigInt, BigUint, Sign};
use skipref_netlist::wide::ones;
use skipref_netlist::{Op, Term, Terms};

use super::operator::{Binary, Class, Unary};
use super::typed::{Expr, Kind, common};
use super::wire::Wire;

/// Where a signal keeps its bits.
pub(crate) enum Store {
    /// The words of an array lie in it in the order of their indices.
    Vector(Term),
    Memory {
        number: usize,
        address_bits: usize,
    },
    /// It is an unpacked struct or an array of those, and each part has a name of its own.
    Parts,
}

/// What an expression reads. `None` ends the work on it.
pub(crate) trait Leaves {
    fn terms(&self) -> &Terms;

    /// A value that may be anything.
    fn undefined(&mut self, _width: usize) -> Option<Term> {
        None
    }

    fn wire(&mut self, _wire: &Wire, _width: usize) -> Option<Store> {
        None
    }

    fn signal(&mut self, _path: &str) -> Option<Store> {
        None
    }

    /// The result of a package's function.
    fn call(&mut self, _function: &str, _arguments: &[Expr]) -> Option<Term> {
        None
    }
}

impl Leaves for Terms {
    fn terms(&self) -> &Terms {
        self
    }
}

pub(super) struct Lowering<'a> {
    pub leaves: &'a mut dyn Leaves,
    /// The level of each `x` and `z` in a number, while wildcards are looked for.
    wildcard: Option<bool>,
}

impl Expr {
    /// Its value as if it were assigned to `width` bits.
    pub(crate) fn lowered(&self, width: usize, leaves: &mut dyn Leaves) -> Option<Term> {
        Lowering { leaves, wildcard: None }.assigned(self, width)
    }

    /// Its value, if it is a constant.
    pub(super) fn value(&self) -> Option<BigInt> {
        let (mut terms, width) = (Terms::default(), self.ty.width);
        let term = self.lowered(width, &mut terms)?;
        let bits = BigInt::from(terms.value(term)?);
        let is_negative = self.ty.signed && bits.bit(width as u64 - 1);
        Some(if is_negative { bits - (BigInt::from(1) << width) } else { bits })
    }

    /// Far beyond any array, a value is as good as any other.
    pub(super) fn index(&self) -> Option<i64> {
        let limit = BigInt::from(1_i64 << 40);
        i64::try_from(self.value()?.clamp(-limit.clone(), limit)).ok()
    }

    pub(super) fn truth(&self) -> Option<bool> {
        Some(self.value()?.sign() != Sign::NoSign)
    }
}

impl Lowering<'_> {
    pub fn terms(&self) -> &Terms {
        self.leaves.terms()
    }

    fn assigned(&mut self, expr: &Expr, width: usize) -> Option<Term> {
        let value = self.within(expr, width.max(expr.ty.width), expr.ty.signed)?;
        Some(self.terms().slice(value, 0, width))
    }

    /// At its own width.
    pub fn own(&mut self, expr: &Expr) -> Option<Term> {
        self.within(expr, expr.ty.width, expr.ty.signed)
    }

    fn truth(&mut self, expr: &Expr) -> Option<Term> {
        let value = self.own(expr)?;
        Some(self.terms().is_nonzero(value))
    }

    /// `value`, which is undefined unless it `is_defined`.
    pub fn defined_if(&mut self, is_defined: Term, value: Term) -> Option<Term> {
        if self.terms().level(is_defined) == Some(true) {
            return Some(value);
        }
        let other = self.leaves.undefined(self.terms().width(value))?;
        Some(self.terms().choice(is_defined, value, other))
    }

    /// In a context of this width and sign.
    fn within(&mut self, expr: &Expr, width: usize, signed: bool) -> Option<Term> {
        match &*expr.kind {
            Kind::Fill(digit) => self.number(&digit.to_string().repeat(width)),
            Kind::Unary(op, operand) if op.is_arithmetic() => {
                let (value, terms) = (self.within(operand, width, signed)?, self.terms());
                Some(match op {
                    Unary::Minus => terms.binary(Op::Sub, terms.zero(width), value),
                    Unary::Invert => terms.not(value),
                    _ => value,
                })
            }
            Kind::Binary(op, left, right) if op.class() == Class::Arithmetic => {
                let left = self.within(left, width, signed)?;
                let right = self.within(right, width, signed)?;
                self.arithmetic(*op, [left, right], signed)
            }
            Kind::Binary(op, left, right) if op.class() == Class::Shift => {
                let (value, amount) = (self.within(left, width, signed)?, self.own(right)?);
                let op = match op {
                    Binary::Power => return self.power([value, amount], [signed, right.ty.signed]),
                    Binary::ShiftLeft => Op::Sll,
                    Binary::ShiftSigned if signed => Op::Sra,
                    _ => Op::Srl,
                };
                Some(self.terms().shifted(op, value, amount))
            }
            Kind::Conditional(select, yes, no) => {
                let select = self.truth(select)?;
                if let Some(level) = self.terms().level(select) {
                    return self.within(if level { yes } else { no }, width, signed);
                }
                let (yes, no) = (self.within(yes, width, signed)?, self.within(no, width, signed)?);
                Some(self.terms().choice(select, yes, no))
            }
            _ => {
                let value = self.self_determined(expr)?;
                Some(self.terms().extended(value, width, signed))
            }
        }
    }

    /// Of an expression to which the context makes no difference.
    fn self_determined(&mut self, expr: &Expr) -> Option<Term> {
        let width = expr.ty.width;
        match &*expr.kind {
            Kind::Number(digits) => self.number(digits),
            Kind::Absent(_) => self.leaves.undefined(width),
            Kind::Own(value) => self.own(value),
            Kind::Cast(value) => self.assigned(value, width),
            Kind::Concat(parts) => {
                let parts =
                    parts.iter().rev().map(|it| self.own(it)).collect::<Option<Vec<_>>>()?;
                Some(self.terms().concat(&parts))
            }
            Kind::Repeat(count, part) => {
                let part = self.own(part)?;
                Some(self.terms().repeated(part, *count))
            }
            Kind::Unary(op, operand) => {
                let (value, terms) = (self.own(operand)?, self.terms());
                let plain = match op {
                    Unary::All | Unary::NotAll => terms.is_all_ones(value),
                    Unary::Odd | Unary::Even => terms.parity(value),
                    _ => terms.is_nonzero(value),
                };
                let inverts =
                    matches!(op, Unary::NotAll | Unary::Even | Unary::NotAny | Unary::Not);
                Some(if inverts { terms.not(plain) } else { plain })
            }
            Kind::Binary(op, left, right) if op.class() == Class::Logical => {
                self.logical(*op, left, right)
            }
            Kind::Binary(op, left, right) => self.comparison(*op, left, right),
            Kind::Inside(value, items) => {
                let tests = items.iter().map(|it| self.comparison(Binary::Matches, value, it));
                let tests = tests.collect::<Option<Vec<_>>>()?;
                Some(self.terms().some(tests))
            }
            Kind::Call(name, arguments) if name.starts_with('$') && !name.contains("::") => {
                let (value, terms) = (self.own(&arguments[0])?, self.terms());
                let result = match name.as_str() {
                    "$countones" => terms.count_ones(value),
                    "$clog2" => terms.ceiling_log2(value),
                    "$onehot0" => terms.is_one_hot_or_zero(value),
                    _ => terms.and(terms.is_one_hot_or_zero(value), terms.is_nonzero(value)),
                };
                Some(terms.resized(result, width))
            }
            Kind::Call(name, arguments) => self.leaves.call(name, arguments),
            _ => self.selection(expr),
        }
    }

    fn number(&mut self, digits: &str) -> Option<Term> {
        let (width, level) = (digits.len(), self.wildcard);
        let bits = |is_one: &dyn Fn(u8) -> bool| {
            let digits = Vec::from_iter(digits.bytes().map(|it| u8::from(is_one(it))));
            self.terms().number(width, BigUint::from_radix_be(&digits, 2).unwrap_or_default())
        };
        let known = bits(&|digit| digit == b'1' || digit != b'0' && level == Some(true));
        if level.is_some() || !digits.contains(['x', 'z']) {
            return Some(known);
        }
        let mask = bits(&|digit| !digit.is_ascii_digit());
        let (free, terms) = (self.leaves.undefined(width)?, self.terms());
        Some(terms.or(known, terms.and(free, mask)))
    }

    fn arithmetic(&mut self, op: Binary, [a, b]: [Term; 2], signed: bool) -> Option<Term> {
        let terms = self.terms();
        let (op, divides) = match op {
            Binary::Xnor => return Some(terms.not(terms.binary(Op::Xor, a, b))),
            Binary::Divide => (if signed { Op::Sdiv } else { Op::Udiv }, true),
            Binary::Remainder => (if signed { Op::Srem } else { Op::Urem }, true),
            Binary::Multiply => (Op::Mul, false),
            Binary::Add => (Op::Add, false),
            Binary::Subtract => (Op::Sub, false),
            Binary::BitAnd => (Op::And, false),
            Binary::BitOr => (Op::Or, false),
            _ => (Op::Xor, false),
        };
        let value = terms.binary(op, a, b);
        if divides { self.defined_if(terms.is_nonzero(b), value) } else { Some(value) }
    }

    fn power(&mut self, [base, exponent]: [Term; 2], signed: [bool; 2]) -> Option<Term> {
        let terms = self.terms();
        let (width, exponent_bits) = (terms.width(base), terms.width(exponent));
        let one = terms.number(width, 1_u8);
        let positive = match (terms.value(base), terms.value(exponent)) {
            (Some(base), Some(exponent)) => {
                terms.number(width, base.modpow(&exponent, &(ones(width) + 1_u8)))
            }
            (Some(base), _) if base == 2_u8.into() => terms.shifted(Op::Sll, one, exponent),
            _ => {
                let step = |(product, square), bit| {
                    let times = terms.binary(Op::Mul, product, square);
                    (terms.choice(bit, times, product), terms.binary(Op::Mul, square, square))
                };
                terms.each_bit(exponent).fold((one, base), step).0
            }
        };
        if !signed[1] {
            return Some(positive);
        }
        // Under a negative exponent, only 1 and -1 leave anything, and 0 has no value.
        let is_negative = terms.slice(exponent, exponent_bits - 1, 1);
        let is_minus_one = terms.and(terms.truth(signed[0]), terms.is_all_ones(base));
        let is_unit = terms.or(terms.equal(base, one), is_minus_one);
        let vanishes = terms.and(is_negative, terms.not(is_unit));
        let value = terms.choice(vanishes, terms.zero(width), positive);
        self.defined_if(terms.implies(is_negative, terms.is_nonzero(base)), value)
    }

    /// One operand may decide it, although the other is not known.
    fn logical(&mut self, op: Binary, left: &Expr, right: &Expr) -> Option<Term> {
        let (left, right, terms) = (self.truth(left), self.truth(right), self.terms());
        let (left, deciding) = match op {
            Binary::Iff => return Some(terms.equal(left?, right?)),
            Binary::Implies => (left.map(|it| terms.not(it)), true),
            _ => (left, op == Binary::Or),
        };
        if [left, right].contains(&Some(terms.truth(deciding))) {
            return Some(terms.truth(deciding));
        }
        Some(terms.binary(if deciding { Op::Or } else { Op::And }, left?, right?))
    }

    fn comparison(&mut self, op: Binary, left: &Expr, right: &Expr) -> Option<Term> {
        let context = common(left, right);
        let a = self.within(left, context.width, context.signed)?;
        let mut right_with = |wildcard| {
            let outer = std::mem::replace(&mut self.wildcard, wildcard);
            let value = self.within(right, context.width, context.signed);
            self.wildcard = outer;
            value
        };
        let (a, b) = match op {
            Binary::Matches | Binary::Mismatches if right.has_wildcards() => {
                let (low, high) = (right_with(Some(false))?, right_with(Some(true))?);
                let terms = self.terms();
                let compared = terms.not(terms.binary(Op::Xor, low, high));
                (terms.and(a, compared), terms.and(low, compared))
            }
            _ => (a, right_with(None)?),
        };
        let (terms, below) =
            (self.terms(), if context.signed { Op::SignedBelow } else { Op::Below });
        Some(match op {
            Binary::Less => terms.binary(below, a, b),
            Binary::Greater => terms.binary(below, b, a),
            Binary::AtMost => terms.not(terms.binary(below, b, a)),
            Binary::AtLeast => terms.not(terms.binary(below, a, b)),
            Binary::Equal | Binary::Identical | Binary::Matches => terms.equal(a, b),
            _ => terms.not(terms.equal(a, b)),
        })
    }
}

impl Expr {
    /// Whether some of its bits are a number's `x` or `z`.
    fn has_wildcards(&self) -> bool {
        match &*self.kind {
            Kind::Number(digits) => digits.contains(['x', 'z']),
            Kind::Fill(digit) => !digit.is_ascii_digit(),
            Kind::Conditional(_, yes, no) => yes.has_wildcards() || no.has_wildcards(),
            Kind::Concat(parts) => parts.iter().any(Self::has_wildcards),
            Kind::Own(it) | Kind::Cast(it) | Kind::Repeat(_, it) | Kind::Slice(it, _) => {
                it.has_wildcards()
            }
            _ => false,
        }
    }
}
