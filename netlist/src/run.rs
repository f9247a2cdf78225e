//! The values that a solver has found.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use crate::bits::{Bits, Op};
use crate::{Kind, System, Term, Terms, Unrolling};

/// Values of leaves, and of what has been worked out from them. Any other leaf is zero.
#[derive(Clone, Default)]
pub struct Valuation(FxHashMap<Term, Bits>);

impl Valuation {
    pub fn set(&mut self, terms: &Terms, leaf: Term, value: BigUint) {
        self.0.insert(leaf, Bits::known(terms.width(leaf), value));
    }

    pub fn of(&mut self, terms: &Terms, term: Term) -> &BigUint {
        if !self.0.contains_key(&term) {
            let node = terms.node(term);
            let value = match node.kind {
                Kind::Op(Op::Choice) => {
                    let is_zero = self.of(terms, node.operands[0]).bits() == 0;
                    self.of(terms, node.operands[1 + usize::from(is_zero)]).clone()
                }
                Kind::Op(op) => {
                    node.operands.iter().for_each(|operand| _ = self.of(terms, *operand));
                    op.apply(node.width, node.operands.map(|it| &self.0[&it])).value
                }
                _ => terms.value(term).unwrap_or_default(),
            };
            self.0.insert(term, Bits::known(node.width, value));
        }
        &self.0[&term].value
    }
}

/// Cycles 0 to `last` of a system.
#[derive(Clone)]
pub struct Run<'a> {
    unrolling: Unrolling<'a>,
    valuation: Valuation,
    pub last: usize,
}

impl<'a> Run<'a> {
    pub fn new(unrolling: Unrolling<'a>, valuation: Valuation, last: usize) -> Self {
        Self { unrolling, valuation, last }
    }

    pub fn system(&self) -> &'a System {
        self.unrolling.system
    }

    pub fn value(&mut self, term: Term, cycle: usize) -> &BigUint {
        let unrolled = self.unrolling.at(term, cycle);
        self.valuation.of(self.unrolling.system, unrolled)
    }

    pub fn holds(&mut self, term: Term, cycle: usize) -> bool {
        self.value(term, cycle).bits() > 0
    }

    /// The words of a memory in cycle 0, by address: all, or of a large one those that are read.
    pub fn first_words(&mut self, memory: usize) -> BTreeMap<usize, BigUint> {
        let (system, reads) = (self.system(), self.unrolling.reads[memory].clone());
        let address = |(address, _): &(Term, Term)| {
            usize::try_from(self.valuation.of(system, *address)).unwrap_or_default()
        };
        let addresses: Vec<usize> = match self.unrolling.is_small(memory) {
            true => (0..1 << system.memories[memory].address_bits).collect(),
            false => reads.iter().map(address).collect(),
        };
        let word = |at| (at, self.value(system.word_at(memory, at), 0).clone());
        addresses.into_iter().map(word).collect()
    }
}
