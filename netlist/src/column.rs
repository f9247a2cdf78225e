//! The values of a term in many states at once.

use std::rc::Rc;

use crate::wide::number;
use num_bigint::BigUint;

use crate::bits::{Bits, Op};

/// For each 64-bit limb from the lowest, its value in each row.
#[derive(Clone)]
pub struct Column {
    pub width: usize,
    pub limbs: Vec<Rc<[u64]>>,
}

/// The low `width` bits, or all 64.
pub fn mask(width: usize) -> u64 {
    u64::MAX >> 64_usize.saturating_sub(width)
}

fn zipped(a: &[u64], b: &[u64], op: impl Fn(u64, u64) -> u64) -> Rc<[u64]> {
    a.iter().zip(b).map(|(a, b)| op(*a, *b)).collect()
}

impl Column {
    /// `limb` gets the index of each and the mask of its bits.
    pub fn new(width: usize, mut limb: impl FnMut(usize, u64) -> Rc<[u64]>) -> Self {
        let limbs = (0..width.div_ceil(64)).map(|at| limb(at, mask(width - 64 * at)));
        Self { width, limbs: limbs.collect() }
    }

    pub fn constant(width: usize, value: &BigUint, rows: usize) -> Self {
        let limb = |at| value.iter_u64_digits().nth(at).unwrap_or(0);
        Self::new(width, |at, _| std::iter::repeat_n(limb(at), rows).collect())
    }

    pub fn of(width: usize, values: &[BigUint]) -> Self {
        Self::new(width, |at, _| {
            values.iter().map(|it| it.iter_u64_digits().nth(at).unwrap_or(0)).collect()
        })
    }

    /// Its lowest limb.
    pub fn low(&self) -> &[u64] {
        &self.limbs[0]
    }

    pub fn value(&self, row: usize) -> BigUint {
        number(&self.limbs.iter().map(|limb| limb[row]).collect::<Vec<_>>())
    }

    /// The bits in `mask` of the 64 from `low`, which may lie outside it.
    pub fn window(&self, low: isize, mask: u64) -> Rc<[u64]> {
        let limb = |at: isize| self.limbs.get(usize::try_from(at).ok()?);
        let (first, shift) = (low.div_euclid(64), low.rem_euclid(64));
        match (limb(first), limb(first + 1).filter(|_| shift > 0)) {
            (Some(a), Some(b)) => zipped(a, b, |a, b| (a >> shift | b << (64 - shift)) & mask),
            (Some(a), None) => a.iter().map(|a| a >> shift & mask).collect(),
            (None, Some(b)) => b.iter().map(|b| b << (64 - shift) & mask).collect(),
            (None, None) => self.low().iter().map(|_| 0).collect(),
        }
    }

    pub fn apply(op: Op, width: usize, [a, b, c]: [&Self; 3]) -> Self {
        macro_rules! each {
            ($op:expr) => {
                Self::new(width, |at, mask| {
                    zipped(&a.limbs[at], &b.limbs[at], |a: u64, b: u64| $op(a, b) & mask)
                })
            };
        }
        let is_narrow = a.width <= 64;
        match op {
            Op::Not => each!(|a: u64, _| !a),
            Op::And => each!(|a, b| a & b),
            Op::Or => each!(|a, b| a | b),
            Op::Xor => each!(|a, b| a ^ b),
            Op::Add if is_narrow => each!(u64::wrapping_add),
            Op::Sub if is_narrow => each!(u64::wrapping_sub),
            Op::Mul if is_narrow => each!(u64::wrapping_mul),
            Op::Urem if is_narrow => each!(|a: u64, b| a.checked_rem(b).unwrap_or(0)),
            Op::Sll if is_narrow => each!(|a, b| if b < 64 { a << b } else { 0_u64 }),
            Op::Srl if is_narrow => each!(|a, b| if b < 64 { a >> b } else { 0_u64 }),
            Op::Below if is_narrow => each!(|a, b| u64::from(a < b)),
            Op::Equal => {
                let same =
                    a.limbs.iter().zip(&b.limbs).map(|(a, b)| zipped(a, b, |a, b| (a == b).into()));
                Self {
                    width,
                    limbs: Vec::from_iter(same.reduce(|a, b| zipped(&a, &b, |a, b| a & b))),
                }
            }
            Op::Slice(low) => Self::new(width, |at, mask| a.window((low + 64 * at) as isize, mask)),
            Op::Concat => Self::new(width, |at, mask| {
                let low = 64 * at as isize;
                zipped(&a.window(low - b.width as isize, mask), &b.window(low, mask), |a, b| a | b)
            }),
            Op::Choice => Self::new(width, |at, _| {
                let arms = b.limbs[at].iter().zip(c.limbs[at].iter());
                a.low().iter().zip(arms).map(|(a, (b, c))| if *a == 0 { *c } else { *b }).collect()
            }),
            _ => {
                let result = |row| {
                    let [a, b] = [a, b].map(|it| Bits::known(it.width, it.value(row)));
                    op.apply(width, [&a, &b, &b]).value
                };
                Self::of(width, &Vec::from_iter((0..a.low().len()).map(result)))
            }
        }
    }
}
