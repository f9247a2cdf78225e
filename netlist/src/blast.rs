//! Turns terms into gates, for the engines that know no words.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::aig::{Aig, Signal};
use crate::bits::Op;
use crate::{Kind, Term, Terms};

/// The lowest bit is first.
type Word = Vec<Signal>;

pub struct Blaster<'a> {
    terms: &'a Terms,
    pub aig: Aig,
    seen: FxHashSet<Term>,
    words: FxHashMap<Term, Word>,
    /// The leaf and the bit that each free signal stands for.
    pub origins: FxHashMap<Signal, (Term, usize)>,
}

impl<'a> Blaster<'a> {
    pub fn new(terms: &'a Terms) -> Self {
        let (seen, words, origins) = Default::default();
        Self { terms, aig: Aig::default(), seen, words, origins }
    }

    /// Has `leaf` be `word`. Nothing that reads it may have been turned into gates.
    pub fn set(&mut self, leaf: Term, word: Word) {
        self.seen.insert(leaf);
        self.words.insert(leaf, word);
    }

    pub fn word(&mut self, root: Term) -> &[Signal] {
        for (term, node) in self.terms.cone(&[root], &mut self.seen) {
            let bits = 0..node.width;
            let word = match (node.kind, self.terms.value(term)) {
                (Kind::Op(op), _) => {
                    self.aig.apply(op, node.width, node.operands.map(|it| &self.words[&it][..]))
                }
                (_, Some(value)) => {
                    bits.map(|bit| Signal::LOW.inverted_if(value.bit(bit as u64))).collect()
                }
                (_, None) => {
                    let word: Word = bits.map(|_| self.aig.free()).collect();
                    self.origins
                        .extend(word.iter().enumerate().map(|(bit, it)| (*it, (term, bit))));
                    word
                }
            };
            self.words.insert(term, word);
        }
        &self.words[&root]
    }
}

fn inverse(word: &[Signal]) -> Word {
    word.iter().map(|bit| !*bit).collect()
}

impl Aig {
    fn apply(&mut self, op: Op, width: usize, [a, b, c]: [&[Signal]; 3]) -> Word {
        let sign = |word: &[Signal]| word[word.len() - 1];
        match op {
            Op::Not => inverse(a),
            Op::And => self.bitwise(a, b, Self::and),
            Op::Or => self.bitwise(a, b, Self::or),
            Op::Xor => self.bitwise(a, b, Self::xor),
            Op::Add => self.sum(a, b, Signal::LOW).0,
            Op::Sub => self.sum(a, &inverse(b), Signal::HIGH).0,
            Op::Mul => (0..width).fold(vec![Signal::LOW; width], |total, shift| {
                let mut row = vec![Signal::LOW; shift];
                row.extend(a[..width - shift].iter().map(|bit| self.and(*bit, b[shift])));
                self.sum(&total, &row, Signal::LOW).0
            }),
            Op::Udiv => self.divide(a, b).0,
            Op::Urem => self.divide(a, b).1,
            Op::Sdiv | Op::Srem => {
                let (top, bottom) = (self.negated_if(sign(a), a), self.negated_if(sign(b), b));
                let (quotient, remainder) = self.divide(&top, &bottom);
                let differ = self.xor(sign(a), sign(b));
                match op {
                    Op::Sdiv => self.negated_if(differ, &quotient),
                    _ => self.negated_if(sign(a), &remainder),
                }
            }
            Op::Sll => {
                let reversed: Word = a.iter().rev().copied().collect();
                self.shifted_down(&reversed, b, Signal::LOW).into_iter().rev().collect()
            }
            Op::Srl => self.shifted_down(a, b, Signal::LOW),
            Op::Sra => self.shifted_down(a, b, sign(a)),
            Op::Equal => {
                let differences = self.bitwise(a, b, Self::xor);
                vec![differences.into_iter().fold(Signal::HIGH, |all, it| self.and(all, !it))]
            }
            Op::Below | Op::SignedBelow => {
                let is_below = !self.sum(a, &inverse(b), Signal::HIGH).1;
                let flips = if op == Op::Below { Signal::LOW } else { self.xor(sign(a), sign(b)) };
                vec![self.xor(is_below, flips)]
            }
            Op::Concat => [b, a].concat(),
            Op::Slice(low) => a[low..low + width].to_vec(),
            Op::SignExtend => (0..width).map(|bit| a[bit.min(a.len() - 1)]).collect(),
            Op::Choice => self.either(a[0], b, c),
        }
    }

    fn bitwise(
        &mut self,
        a: &[Signal],
        b: &[Signal],
        gate: impl Fn(&mut Self, Signal, Signal) -> Signal,
    ) -> Word {
        a.iter().zip(b).map(|(a, b)| gate(self, *a, *b)).collect()
    }

    fn either(&mut self, condition: Signal, yes: &[Signal], no: &[Signal]) -> Word {
        self.bitwise(yes, no, |aig, yes, no| aig.choice(condition, yes, no))
    }

    /// With the carry out.
    fn sum(&mut self, a: &[Signal], b: &[Signal], mut carry: Signal) -> (Word, Signal) {
        let digits = a.iter().zip(b).map(|(a, b)| {
            let half = self.xor(*a, *b);
            let (both, passed, digit) =
                (self.and(*a, *b), self.and(half, carry), self.xor(half, carry));
            carry = self.or(both, passed);
            digit
        });
        (digits.collect(), carry)
    }

    fn negated_if(&mut self, condition: Signal, word: &[Signal]) -> Word {
        let flipped: Word = word.iter().map(|bit| self.xor(*bit, condition)).collect();
        self.sum(&flipped, &vec![Signal::LOW; word.len()], condition).0
    }

    /// The quotient and the remainder.
    fn divide(&mut self, top: &[Signal], bottom: &[Signal]) -> (Word, Word) {
        let negative = inverse(&[bottom, &[Signal::LOW]].concat());
        let (mut quotient, mut remainder) = (top.to_vec(), vec![Signal::LOW; top.len()]);
        for digit in quotient.iter_mut().rev() {
            let doubled = [&[*digit], &remainder[..]].concat();
            let (difference, fits) = self.sum(&doubled, &negative, Signal::HIGH);
            (*digit, remainder) = (fits, self.either(fits, &difference[..top.len()], &doubled));
        }
        (quotient, remainder)
    }

    fn shifted_down(&mut self, word: &[Signal], amount: &[Signal], fill: Signal) -> Word {
        let (mut word, mut is_gone) = (word.to_vec(), Signal::LOW);
        for (power, bit) in amount.iter().enumerate() {
            match 1_usize.checked_shl(power as u32).filter(|places| *places < word.len()) {
                Some(places) => {
                    word =
                        self.either(*bit, &[&word[places..], &vec![fill; places]].concat(), &word)
                }
                None => is_gone = self.or(is_gone, *bit),
            }
        }
        self.either(is_gone, &vec![fill; word.len()], &word)
    }
}
