//! Random terms, for tests that hold a back end to the evaluator.

use num_bigint::BigUint;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::wide::ones;
use crate::{Bits, Op, Term, Terms};

/// A term over some inputs, with the value that the evaluator gives it, operation by operation.
pub struct Example {
    pub inputs: Vec<(Term, BigUint)>,
    pub term: Term,
    pub value: BigUint,
}

struct Maker<'a> {
    terms: &'a Terms,
    random: SplitMix64,
    inputs: Vec<(Term, BigUint)>,
}

impl Example {
    /// The same `seed` gives the same one.
    pub fn new(terms: &Terms, seed: u64) -> Self {
        let mut maker =
            Maker { terms, random: SplitMix64::seed_from_u64(seed), inputs: Vec::new() };
        let width = maker.width();
        let (term, bits) = maker.term(width, 4);
        Self { inputs: maker.inputs, term, value: bits.value }
    }
}

impl Maker<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.random.next_u64() as usize % limit
    }

    fn width(&mut self) -> usize {
        [1, 1, 2, 3, 4, 5, 8, 13, 64, 67][self.below(10)]
    }

    fn leaf(&mut self, width: usize) -> (Term, Bits) {
        let value = match self.below(5) {
            0 => BigUint::ZERO,
            1 => ones(width),
            2 => self.below(width + 2).into(),
            _ => BigUint::from(self.below(usize::MAX)) << 8 | BigUint::from(self.below(256)),
        };
        let bits = Bits::known(width, value);
        let known = self.inputs.iter().find(|(it, _)| self.terms.width(*it) == width).cloned();
        match (self.below(4), known) {
            (0, _) => (self.terms.number(width, bits.value.clone()), bits),
            (1, Some((input, value))) => (input, Bits::known(width, value)),
            _ => {
                let input = self.terms.free(width);
                self.inputs.push((input, bits.value.clone()));
                (input, bits)
            }
        }
    }

    fn term(&mut self, width: usize, depth: usize) -> (Term, Bits) {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(width) };
        let (other, part) = (self.width(), 1 + self.below(width));
        let op = match self.below(Op::BINARY.len() + 10) {
            0 | 1 => return self.leaf(width),
            2 => Op::Not,
            3 | 4 => Op::Slice(self.below(other)),
            5 => Op::SignExtend,
            6 => Op::Choice,
            7..10 if part < width => {
                let zeros = Bits::known(width - part, BigUint::ZERO);
                let low = self.term(part, depth);
                let high = (self.terms.zero(width - part), zeros);
                return self.applied(Op::Concat, width, vec![high, low]);
            }
            at => Op::BINARY[at % Op::BINARY.len()],
        };
        let widths = match op {
            Op::Not => vec![width],
            Op::Slice(_) => vec![width + other],
            Op::SignExtend => vec![part],
            Op::Choice => vec![1, width, width],
            Op::Concat if part < width => vec![width - part, part],
            Op::Equal | Op::Below | Op::SignedBelow if width == 1 => vec![other; 2],
            Op::Concat | Op::Equal | Op::Below | Op::SignedBelow => return self.leaf(width),
            _ => vec![width; 2],
        };
        let operands = widths.into_iter().map(|it| self.term(it, depth)).collect();
        self.applied(op, width, operands)
    }

    /// A division by zero has no value, so a leaf takes its place.
    fn applied(&mut self, op: Op, width: usize, operands: Vec<(Term, Bits)>) -> (Term, Bits) {
        let operands = [0, 1, 2].map(|at| &operands[at % operands.len()]);
        let bits = op.apply(width, operands.map(|it| &it.1));
        match bits.is_known() {
            true => (self.terms.apply(op, width, operands.map(|it| it.0)), bits),
            false => self.leaf(width),
        }
    }
}
