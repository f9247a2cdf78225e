//! The cycles of a system side by side, as terms over the first state and each cycle's inputs.

use rustc_hash::FxHashMap;

use crate::bits::Op;
use crate::{Array, Kind, Node, System, Term, WritePort};

/// A memory with up to this many address bits, and bits in all, is a register for each word.
const FEW_ADDRESS_BITS: usize = 6;
const FEW_BITS: usize = 1024;

/// The state in cycle 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Anywhere,
    PowerUp,
}

/// Its terms have no read but of a fixed word of a small memory, which is a leaf like a register.
#[derive(Clone)]
pub struct Unrolling<'a> {
    pub system: &'a System,
    start: Start,
    /// For each memory, whether it is small.
    small: Vec<bool>,
    terms: FxHashMap<(Term, usize), Term>,
    words: FxHashMap<(usize, Term, usize), Term>,
    /// For each large memory, the addresses at which its first contents are read, and what is there.
    pub reads: Vec<Vec<(Term, Term)>>,
}

impl<'a> Unrolling<'a> {
    pub fn new(system: &'a System, start: Start) -> Self {
        let is_small = |it: &Array| {
            it.address_bits <= FEW_ADDRESS_BITS && it.width << it.address_bits <= FEW_BITS
        };
        Self::with_small(system, start, system.memories.iter().map(is_small).collect())
    }

    pub fn with_few(system: &'a System, start: Start, few_address_bits: usize) -> Self {
        Self::with_small(
            system,
            start,
            system.memories.iter().map(|it| it.address_bits <= few_address_bits).collect(),
        )
    }

    pub fn with_small(system: &'a System, start: Start, small: Vec<bool>) -> Self {
        let reads = vec![Vec::new(); system.memories.len()];
        let (terms, words) = Default::default();
        Self { system, start, small, terms, words, reads }
    }

    pub(crate) fn is_small(&self, memory: usize) -> bool {
        self.small[memory]
    }

    /// Has `term` be `value` in `cycle`. Nothing that reads it there may have been unrolled.
    pub fn set(&mut self, term: Term, cycle: usize, value: Term) {
        self.terms.insert((term, cycle), value);
    }

    /// Whether `term` holds in each of `cycles`.
    pub fn throughout(&mut self, term: Term, cycles: std::ops::Range<usize>) -> Term {
        self.system.every(cycles.map(|cycle| self.at(term, cycle)))
    }

    pub fn at(&mut self, term: Term, cycle: usize) -> Term {
        if let Some(known) = self.terms.get(&(term, cycle)) {
            return *known;
        }
        let system = self.system;
        let Node { kind, width, operands } = system.node(term);
        let unrolled = match kind {
            Kind::Constant(_) => term,
            Kind::Free(_) => {
                let register = system.registers.get(&term).copied().unwrap_or_default();
                match (cycle, register.initial, register.next) {
                    (0, Some(initial), _) if self.start == Start::PowerUp => self.at(initial, 0),
                    (0, ..) => term,
                    (.., Some(next)) => self.at(next, cycle - 1),
                    (.., None) => system.free(width),
                }
            }
            Kind::Read { memory } => {
                let address = self.at(operands[0], cycle);
                self.stored(memory, address, cycle)
            }
            Kind::Op(op) => {
                let first = self.at(operands[0], cycle);
                match (op, system.level(first)) {
                    (Op::Choice, Some(level)) => self.at(operands[2 - usize::from(level)], cycle),
                    (Op::And, Some(false)) | (Op::Or, Some(true)) => first,
                    _ => system.apply(op, width, operands.map(|it| self.at(it, cycle))),
                }
            }
        };
        self.terms.insert((term, cycle), unrolled);
        unrolled
    }

    /// The `word` at `address`, after the writes of `ports` in `cycle`.
    fn under(&mut self, ports: &[WritePort], cycle: usize, address: Term, word: Term) -> Term {
        let system = self.system;
        ports.iter().fold(word, |word, port| {
            let hits = system.equal(self.at(port.address, cycle), address);
            system.choice(
                system.and(self.at(port.enable, cycle), hits),
                self.at(port.data, cycle),
                word,
            )
        })
    }

    fn stored(&mut self, memory: usize, address: Term, cycle: usize) -> Term {
        if let Some(known) = self.words.get(&(memory, address, cycle)) {
            return *known;
        }
        let array = &self.system.memories[memory];
        let word = match (cycle, self.start) {
            (0, Start::Anywhere) => self.first_word(memory, address),
            (0, Start::PowerUp) => {
                let origin = array.starts_as.unwrap_or(memory);
                let word = array.initial_fill.unwrap_or_else(|| self.first_word(origin, address));
                self.under(&array.initial, 0, address, word)
            }
            _ => {
                let before = self.stored(memory, address, cycle - 1);
                self.under(&array.ports, cycle - 1, address, before)
            }
        };
        self.words.insert((memory, address, cycle), word);
        word
    }

    /// A large memory gives any value, but the same one at the same address.
    fn first_word(&mut self, memory: usize, address: Term) -> Term {
        let (system, array) = (self.system, &self.system.memories[memory]);
        if !self.is_small(memory) {
            let (own, earlier) = (system.free(array.width), &mut self.reads[memory]);
            let word = earlier.iter().rev().fold(own, |word, (other, value)| {
                system.choice(system.equal(*other, address), *value, word)
            });
            earlier.push((address, own));
            return word;
        }
        if system.value(address).is_some() {
            return system.word(memory, address);
        }
        let words = (0..1 << array.address_bits).map(|at| system.word_at(memory, at)).collect();
        let halve = |words: Vec<Term>, bit| {
            words.chunks(2).map(|pair| system.choice(bit, pair[1], pair[0])).collect()
        };
        system.each_bit(address).fold(words, halve)[0]
    }
}
