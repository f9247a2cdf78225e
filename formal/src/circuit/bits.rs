//! Words in which some bits are unknown, and BTOR2's operators on them.
//!
//! A bit comes out known only if it is the same for every value of the unknown ones.

use std::fmt;

use num_bigint::{BigInt, BigUint};
use skipref_design::wide::ones;

/// A word of the circuit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bits {
    pub(super) width: usize,
    /// Zero wherever it is unknown.
    pub(super) value: BigUint,
    pub(super) unknown: BigUint,
}

/// The bits of `value` that are not in `mask`.
fn without(value: BigUint, mask: &BigUint) -> BigUint {
    if mask.bits() == 0 { value } else { (value | mask) ^ mask }
}

impl Bits {
    pub(super) fn known(width: usize, value: BigUint) -> Self {
        let value = if value.bits() > width as u64 { value & ones(width) } else { value };
        Self { width, value, unknown: BigUint::ZERO }
    }

    pub(super) fn any(width: usize) -> Self {
        Self { width, value: BigUint::ZERO, unknown: ones(width) }
    }

    fn partly(width: usize, value: BigUint, unknown: BigUint) -> Self {
        Self { width, value: without(value, &unknown), unknown }
    }

    fn truth(truth: Option<bool>) -> Self {
        truth.map_or_else(|| Self::any(1), |truth| Self::known(1, truth.into()))
    }

    pub(super) fn is_known(&self) -> bool {
        self.unknown.bits() == 0
    }

    /// Whether it is not zero, if that is known.
    pub(super) fn is_true(&self) -> Option<bool> {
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

    pub(super) fn above(&self, low: &Self) -> Self {
        let value = &self.value << low.width | &low.value;
        Self {
            width: self.width + low.width,
            value,
            unknown: &self.unknown << low.width | &low.unknown,
        }
    }

    pub(super) fn extended(&self, width: usize, signed: bool) -> Self {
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

    pub(super) fn equals(&self, other: &Self) -> Option<bool> {
        if self.is_known() && other.is_known() {
            return Some(self.value == other.value);
        }
        self.xor(other).is_true().map(|differs| !differs)
    }

    /// `yes` or `no`, or what they have in common.
    pub(super) fn choice(select: Option<bool>, yes: &Self, no: &Self) -> Self {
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

pub(super) type Unary = fn(&Bits) -> Bits;
pub(super) type Binary = fn(&Bits, &Bits) -> Bits;

pub(super) fn unary(name: &str) -> Option<Unary> {
    Some(match name {
        "not" => Bits::inverted,
        "neg" => |a| a.arithmetic(a, false, |a, _| Some(-a)),
        "redor" => |a| Bits::truth(a.is_true()),
        "redand" => |a| Bits::truth(a.inverted().is_true()).inverted(),
        "redxor" => |a| Bits::truth(a.is_known().then(|| a.value.count_ones() % 2 == 1)),
        _ => return None,
    })
}

pub(super) fn binary(name: &str) -> Option<Binary> {
    Some(match name {
        "concat" => Bits::above,
        "and" => Bits::and,
        "or" => Bits::or,
        "xor" => Bits::xor,
        "nand" => |a, b| a.and(b).inverted(),
        "nor" => |a, b| a.or(b).inverted(),
        "xnor" | "iff" => |a, b| a.xor(b).inverted(),
        "eq" => |a, b| Bits::truth(a.equals(b)),
        "neq" => |a, b| Bits::truth(a.equals(b).map(|same| !same)),
        "ult" => |a, b| a.less(b, false),
        "slt" => |a, b| a.less(b, true),
        "ugt" => |a, b| b.less(a, false),
        "sgt" => |a, b| b.less(a, true),
        "ulte" => |a, b| b.less(a, false).inverted(),
        "slte" => |a, b| b.less(a, true).inverted(),
        "ugte" => |a, b| a.less(b, false).inverted(),
        "sgte" => |a, b| a.less(b, true).inverted(),
        "add" => |a, b| a.arithmetic(b, false, |a, b| Some(a + b)),
        "sub" => |a, b| a.arithmetic(b, false, |a, b| Some(a - b)),
        "mul" => |a, b| a.arithmetic(b, false, |a, b| Some(a * b)),
        "udiv" => |a, b| a.arithmetic(b, false, |a, b| a.checked_div(&b)),
        "sdiv" => |a, b| a.arithmetic(b, true, |a, b| a.checked_div(&b)),
        "urem" => |a, b| a.arithmetic(b, false, |a, b| (b.bits() > 0).then(|| a % b)),
        "srem" => |a, b| a.arithmetic(b, true, |a, b| (b.bits() > 0).then(|| a % b)),
        "sll" => |a, b| {
            a.shifted(b, |places| a.above(&Bits::known(places, BigUint::ZERO)).slice(0, a.width))
        },
        "srl" => |a, b| a.shifted_right(b, false),
        "sra" => |a, b| a.shifted_right(b, true),
        _ => return None,
    })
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
        let names = "concat and or xor nand nor xnor eq neq ult slt ugte sgte add sub mul udiv srem sll srl sra";
        let words = words();
        for name in names.split(' ') {
            let op = binary(name).unwrap();
            for ((a, a_values), (b, b_values)) in
                words.iter().flat_map(|a| words.iter().map(move |b| (a, b)))
            {
                let loose = op(a, b);
                let mut exact = a_values.iter().flat_map(|a| b_values.iter().map(|b| op(a, b)));
                assert!(exact.all(|it| loose.allows(&it.value)), "{a} {name} {b}");
            }
        }
    }

    #[test]
    fn known_words_give_what_smt_lib_says() {
        let word = |value: u8| Bits::known(WIDTH, value.into());
        for (name, a, b, result) in [
            ("sub", 1, 2, 7),
            ("sdiv", 5, 2, 7),
            ("srem", 5, 2, 7),
            ("sra", 4, 7, 7),
            ("sll", 3, 2, 4),
            ("slt", 4, 3, 1),
        ] {
            assert_eq!(
                binary(name).unwrap()(&word(a), &word(b)).value,
                BigUint::from(result as u8),
                "{name}"
            );
        }
    }
}
