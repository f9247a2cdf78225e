//! Stands registers in for a large memory, since Yosys spends time and space on each of its bits.
//!
//! They remember the reads and writes of the last few cycles, and any other word may be anything. That
//! only adds behaviours, and adds none that an induction of so many cycles could tell from a real one.

use rustc_hash::FxHashMap;

use crate::{Array, Kind, Register, System, Term, WritePort};

const MOST_BITS: usize = 1 << 16;
/// Each read would be compared with each of these.
const MOST_INITIAL_WORDS: usize = 64;

/// What stands for each read of some memories.
pub type StandIns = FxHashMap<Term, Term>;

impl Array {
    fn is_worth_forgetting(&self) -> bool {
        self.width << self.address_bits > MOST_BITS && self.initial.len() <= MOST_INITIAL_WORDS
    }
}

impl System {
    /// For inductions of up to `cycles` about `roots`. Other reads of those memories may give anything.
    pub fn recent_accesses(&mut self, roots: &[Term], cycles: usize) -> StandIns {
        let (mut stand_ins, mut needed) = (StandIns::default(), self.behind(roots.iter().copied()));
        needed.sort_unstable();
        for memory in (0..self.memories.len())
            .filter(|it| self.memories[*it].is_worth_forgetting())
            .collect::<Vec<_>>()
        {
            let is_own = |term: &Term| self.node(*term).kind == Kind::Read { memory };
            let width = self.memories[memory].width;
            stand_ins.extend(self.all().filter(is_own).map(|it| (it, self.free(width))));
            let reads = Vec::from_iter(needed.iter().copied().filter(is_own));
            stand_ins.extend(self.answers(memory, &reads, cycles));
        }
        stand_ins
    }

    /// `term` one cycle ago.
    pub(crate) fn delayed(&mut self, term: Term, initial: Option<bool>) -> Term {
        let (leaf, initial) = (self.free(self.width(term)), initial.map(|it| self.truth(it)));
        self.registers.insert(leaf, Register { initial, next: Some(term) });
        leaf
    }

    fn answers(&mut self, memory: usize, reads: &[Term], cycles: usize) -> Vec<(Term, Term)> {
        let Array { width, ports, initial, initial_fill, .. } = self.memories[memory].clone();
        // A read says as much of a word as a write does.
        let seen = |read: &Term| WritePort {
            enable: self.truth(true),
            address: self.node(*read).operands[0],
            data: *read,
        };
        let seen = Vec::from_iter(reads.iter().map(seen));
        let (mut cycle, mut past, mut is_young) =
            ([&seen[..], &ports].concat(), Vec::new(), self.truth(false));
        for _ in 0..cycles {
            let delayed = |it: &WritePort| WritePort {
                enable: self.delayed(it.enable, Some(false)),
                address: self.delayed(it.address, None),
                data: self.delayed(it.data, None),
            };
            cycle = cycle.iter().map(delayed).collect();
            past = [cycle.clone(), past].concat();
            is_young = self.delayed(is_young, Some(true));
        }
        let under = |ports: &[WritePort], address: Term, word: Term| {
            let write = |word, it: &WritePort| {
                self.choice(self.and(it.enable, self.equal(it.address, address)), it.data, word)
            };
            ports.iter().fold(word, write)
        };
        let answer = |(at, &WritePort { address, data: read, .. }): (usize, &WritePort)| {
            let any = self.free(width);
            let first =
                self.choice(is_young, under(&initial, address, initial_fill.unwrap_or(any)), any);
            (read, under(&seen[..at], address, under(&past, address, first)))
        };
        seen.iter().enumerate().map(answer).collect()
    }
}
