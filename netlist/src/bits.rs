//! Words in which some bits are unknown, and the operators on them.
//!
//! A bit comes out known only if it is the same for every value of the unknown ones.

use std::fmt;

use crate::wide::ones;
use num_bigint::{BigInt, BigUint};

/// A word of the circuit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bits {
    pub width: usize,
    /// Zero wherever it is unknown.
    pub value: BigUint,
    pub unknown: BigUint,
}

/// The bits of `value` that are not in `mask`.
fn without(value: BigUint, mask: &BigUint) -> BigUint {
    if mask.bits() == 0 { value } else { (value | mask) ^ mask }
}

impl Bits {
    pub fn known(width: usize, value: BigUint) -> Self {
        let value = if value.bits() > width as u64 { value & ones(width) } else { value };
        Self { width, value, unknown: BigUint::ZERO }
    }

    pub fn any(width: usize) -> Self {
        Self { width, value: BigUint::ZERO, unknown: ones(width) }
    }

    fn partly(width: usize, value: BigUint, unknown: BigUint) -> Self {
        Self { width, value: without(value, &unknown), unknown }
    }

    fn truth(truth: Option<bool>) -> Self {
        truth.map_or_else(|| Self::any(1), |truth| Self::known(1, truth.into()))
    }

    pub fn is_known(&self) -> bool {
        self.unknown.bits() == 0
    }

    /// Whether it is not zero, if that is known.
    pub fn is_true(&self) -> Option<bool> {
        if self.value.bits() > 0 { Some(true) } else { self.is_known().then_some(false) }
    }

    /// Whether every known bit is as in `value`.
    pub fn allows(&self, value: &BigUint) -> bool {
        if self.is_known() {
            self.value == *value
        } else {
            self.value == without(value.clone(), &self.unknown)
        }
    }

    /// The bits that are unknown.
    pub fn unknown(&self) -> &BigUint {
        &self.unknown
    }

    /// In binary, with `x` for each bit that is unknown.
    pub fn digits(&self) -> String {
        let digit = |at| {
            if self.unknown.bit(at) {
                'x'
            } else if self.value.bit(at) {
                '1'
            } else {
                '0'
            }
        };
        (0..self.width as u64).rev().map(digit).collect()
    }

    /// `width` of its bits, from `low`.
    #[must_use]
    pub fn slice(&self, low: usize, width: usize) -> Self {
        let cut = |bits: &BigUint| Self::known(width, bits >> low).value;
        Self { width, value: cut(&self.value), unknown: cut(&self.unknown) }
    }

    pub fn above(&self, low: &Self) -> Self {
        let value = &self.value << low.width | &low.value;
        Self {
            width: self.width + low.width,
            value,
            unknown: &self.unknown << low.width | &low.unknown,
        }
    }

    pub fn extended(&self, width: usize, signed: bool) -> Self {
        let extend = |bits: &BigUint| match signed && bits.bit(self.width as u64 - 1) {
            true => ones(width - self.width) << self.width | bits,
            false => bits.clone(),
        };
        Self { width, value: extend(&self.value), unknown: extend(&self.unknown) }
    }

    fn inverted(&self) -> Self {
        Self::partly(self.width, ones(self.width) ^ &self.value, self.unknown.clone())
    }

    fn most(&self) -> BigUint {
        &self.value | &self.unknown
    }

    fn and(&self, other: &Self) -> Self {
        let value = &self.value & &other.value;
        if self.is_known() && other.is_known() {
            return Self::known(self.width, value);
        }
        Self { width: self.width, unknown: (self.most() & other.most()) ^ &value, value }
    }

    fn or(&self, other: &Self) -> Self {
        let value = &self.value | &other.value;
        Self { width: self.width, unknown: without(&self.unknown | &other.unknown, &value), value }
    }

    fn xor(&self, other: &Self) -> Self {
        Self::partly(self.width, &self.value ^ &other.value, &self.unknown | &other.unknown)
    }

    pub fn equals(&self, other: &Self) -> Option<bool> {
        if self.is_known() && other.is_known() {
            return Some(self.value == other.value);
        }
        self.xor(other).is_true().map(|differs| !differs)
    }

    /// `yes` or `no`, or what they have in common.
    pub fn choice(select: Option<bool>, yes: &Self, no: &Self) -> Self {
        match select {
            Some(select) => if select { yes } else { no }.clone(),
            None => Self::partly(yes.width, yes.value.clone(), yes.xor(no).most()),
        }
    }

    fn number(&self, signed: bool) -> Option<BigInt> {
        let is_negative = signed && self.value.bit(self.width as u64 - 1);
        let value = self.is_known().then(|| BigInt::from(self.value.clone()))?;
        Some(if is_negative { value - (BigInt::from(1) << self.width) } else { value })
    }

    fn arithmetic(
        &self,
        other: &Self,
        signed: bool,
        op: fn(BigInt, BigInt) -> Option<BigInt>,
    ) -> Self {
        let result = self.number(signed).zip(other.number(signed)).and_then(|(a, b)| op(a, b));
        let result =
            result.and_then(|result| (result & BigInt::from(ones(self.width))).to_biguint());
        result.map_or_else(|| Self::any(self.width), |value| Self::known(self.width, value))
    }

    fn less(&self, other: &Self, signed: bool) -> Self {
        Self::truth(self.number(signed).zip(other.number(signed)).map(|(a, b)| a < b))
    }

    fn shifted(&self, amount: &Self, by: impl Fn(usize) -> Self) -> Self {
        let places = usize::try_from(&amount.value).map_or(self.width, |it| it.min(self.width));
        if amount.is_known() { by(places) } else { Self::any(self.width) }
    }

    fn shifted_right(&self, amount: &Self, signed: bool) -> Self {
        self.shifted(amount, |places| {
            self.extended(self.width + places, signed).slice(places, self.width)
        })
    }
}

/// An operation on words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Not,
    And,
    Or,
    Xor,
    Add,
    Sub,
    Mul,
    Udiv,
    Sdiv,
    Urem,
    Srem,
    Sll,
    Srl,
    Sra,
    Equal,
    Below,
    SignedBelow,
    /// The high part and the low one.
    Concat,
    /// From this bit.
    Slice(usize),
    SignExtend,
    /// A condition, and the values if it holds and if not.
    Choice,
}

impl Op {
    pub fn operands(self) -> usize {
        match self {
            Self::Not | Self::Slice(_) | Self::SignExtend => 1,
            Self::Choice => 3,
            _ => 2,
        }
    }

    /// Its result, of `width` bits. It ignores operands beyond its own.
    pub fn apply(self, width: usize, [a, b, c]: [&Bits; 3]) -> Bits {
        let remainder = |a: BigInt, b: BigInt| (b.bits() > 0).then(|| a % b);
        match self {
            Self::Not => a.inverted(),
            Self::And => a.and(b),
            Self::Or => a.or(b),
            Self::Xor => a.xor(b),
            Self::Add => a.arithmetic(b, false, |a, b| Some(a + b)),
            Self::Sub => a.arithmetic(b, false, |a, b| Some(a - b)),
            Self::Mul => a.arithmetic(b, false, |a, b| Some(a * b)),
            Self::Udiv | Self::Sdiv => {
                a.arithmetic(b, self == Self::Sdiv, |a, b| a.checked_div(&b))
            }
            Self::Urem | Self::Srem => a.arithmetic(b, self == Self::Srem, remainder),
            Self::Sll => {
                a.shifted(b, |places| a.above(&Bits::known(places, BigUint::ZERO)).slice(0, width))
            }
            Self::Srl | Self::Sra => a.shifted_right(b, self == Self::Sra),
            Self::Equal => Bits::truth(a.equals(b)),
            Self::Below | Self::SignedBelow => a.less(b, self == Self::SignedBelow),
            Self::Concat => a.above(b),
            Self::Slice(low) => a.slice(low, width),
            Self::SignExtend => a.extended(width, true),
            Self::Choice => Bits::choice(a.is_true(), b, c),
        }
    }

    /// Every operation on two words of one width.
    pub const BINARY: [Self; 17] = {
        use Op::*;
        [
            And,
            Or,
            Xor,
            Add,
            Sub,
            Mul,
            Udiv,
            Sdiv,
            Urem,
            Srem,
            Sll,
            Srl,
            Sra,
            Equal,
            Below,
            SignedBelow,
            Concat,
        ]
    };
}

impl fmt::Display for Bits {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if self.is_known() {
            return write!(formatter, "{:#x}", self.value);
        }
        write!(formatter, "0b{}", self.digits())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIDTH: usize = 3;

    /// Every word, with each value that it allows.
    fn words() -> Vec<(Bits, Vec<Bits>)> {
        let all = || (0..1_u8 << WIDTH).map(BigUint::from);
        let words = all().flat_map(|value| {
            all().map(move |unknown| Bits::partly(WIDTH, value.clone(), unknown))
        });
        words
            .map(|word| {
                (
                    word.clone(),
                    all().filter(|it| word.allows(it)).map(|it| Bits::known(WIDTH, it)).collect(),
                )
            })
            .collect()
    }

    #[test]
    fn a_known_bit_is_the_same_for_every_value_of_the_unknown_ones() {
        let words = words();
        for name in Op::BINARY {
            let op = |a: &Bits, b: &Bits| name.apply(WIDTH, [a, b, b]);
            for ((a, a_values), (b, b_values)) in
                words.iter().flat_map(|a| words.iter().map(move |b| (a, b)))
            {
                let loose = op(a, b);
                let mut exact = a_values.iter().flat_map(|a| b_values.iter().map(|b| op(a, b)));
                assert!(exact.all(|it| loose.allows(&it.value)), "{a} {name:?} {b}");
            }
        }
    }

    #[test]
    fn known_words_give_what_smt_lib_says() {
        let word = |value: u8| Bits::known(WIDTH, value.into());
        for (name, a, b, result) in [
            (Op::Sub, 1, 2, 7),
            (Op::Sdiv, 5, 2, 7),
            (Op::Srem, 5, 2, 7),
            (Op::Sra, 4, 7, 7),
            (Op::Sll, 3, 2, 4),
            (Op::SignedBelow, 4, 3, 1),
        ] {
            assert_eq!(
                name.apply(WIDTH, [&word(a), &word(b), &word(0)]).value,
                BigUint::from(result as u8),
                "{name:?}"
            );
        }
    }
}
