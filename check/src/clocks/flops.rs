//! The flip-flops of a design by their names, and what each of them merely copies.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_netlist::{Influence, Kind, Node, Op, Term};

use super::{Domains, Row};

/// A bit of a register in the netlist.
pub(super) type Bit = (Term, usize);

/// The bits of one word of a state variable that run on one clock.
pub(super) struct Word {
    pub variable: usize,
    pub word: usize,
    pub name: String,
    pub clock: usize,
    pub bits: Vec<Option<Bit>>,
    /// What they are about to be, with zeros for the others.
    pub next: Term,
    pub reads: Influence,
    loads: OnceCell<Vec<Load>>,
}

/// Where the next value of a flip-flop comes from.
#[derive(Default)]
pub(super) struct Load {
    /// The bits of other registers and of inputs that reach it through nothing but multiplexers, inverters and resets.
    pub copies: BTreeSet<Bit>,
    /// Whether it has no other values but constants and its own.
    pub is_plain: bool,
    /// All that the selects and any other logic read.
    pub decides: Influence,
}

impl Load {
    /// The one bit that it is a copy of.
    pub fn origin(&self) -> Option<Bit> {
        self.copies.first().copied().filter(|_| self.is_plain && self.copies.len() == 1)
    }
}

pub(super) struct Flops<'a> {
    domains: &'a Domains<'a>,
    pub words: Vec<Word>,
    /// For each flip-flop, its word and its place in that.
    pub places: FxHashMap<Bit, (usize, usize)>,
    /// The registers that skipref has added for the design's assertions.
    pub monitors: FxHashSet<Term>,
}

pub(super) fn has(reads: &Influence, (leaf, at): Bit) -> bool {
    reads.0.get(&leaf).is_some_and(|it| it.bit(at as u64))
}

impl<'a> Flops<'a> {
    pub fn of(domains: &'a Domains<'a>) -> Self {
        let (system, (words, places, monitors)) = (domains.system, Default::default());
        let mut flops = Self { domains, words, places, monitors };
        for (variable, it) in domains.design.state.iter().enumerate() {
            let is_memory = system.memories.iter().any(|own| own.name == it.name);
            let Some(wire) = system.find(&it.name).filter(|_| !is_memory) else { continue };
            let storage = system.storage(wire).0;
            if it.name.contains("skipref_") {
                flops.monitors.extend(storage.iter().flatten().map(|it| it.0));
                continue;
            }
            let masks = it.runs.iter().flat_map(|run| std::iter::repeat_n(&run.stored, run.words));
            for (word, (own, stored)) in storage.chunks(it.width).zip(masks).enumerate() {
                flops.add([variable, word], own, stored);
            }
        }
        flops
    }

    fn add(
        &mut self,
        [variable, word]: [usize; 2],
        storage: &[Option<(Term, u64)>],
        stored: &BigUint,
    ) {
        let (system, mut by_clock) = (self.domains.system, BTreeMap::new());
        for (at, bit) in storage.iter().enumerate().filter(|it| stored.bit(it.0 as u64)) {
            let Some((leaf, low)) = *bit else { continue };
            if let Some(clock) = self.domains.registers.get(&leaf) {
                by_clock.entry(*clock).or_insert_with(|| vec![None; storage.len()])[at] =
                    Some((leaf, low as usize));
            }
        }
        for (clock, bits) in by_clock {
            let own = bits
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some(((*it)?, (self.words.len(), at))));
            self.places.extend(own);
            let runs = bits.chunk_by(|a: &Option<Bit>, b| a.map(|(leaf, at)| (leaf, at + 1)) == *b);
            let part = |run: &[Option<Bit>]| {
                let next =
                    run[0].and_then(|(leaf, low)| Some((system.registers[&leaf].next?, low)));
                next.map_or(system.zero(run.len()), |(next, low)| {
                    system.slice(next, low, run.len())
                })
            };
            let next = system.concat(&Vec::from_iter(runs.map(part)));
            let name = self.domains.design.state[variable].word_name(word);
            let (reads, loads) = (self.domains.leaves([next]), OnceCell::new());
            self.words.push(Word { variable, word, name, clock, bits, next, reads, loads });
        }
    }

    /// Each flip-flop of `word`, with its place there.
    pub fn loads<'w>(
        &self,
        word: &'w Word,
    ) -> impl Iterator<Item = (usize, Bit, &'w Load)> + use<'w> {
        let load = |(at, own): (usize, &Option<Bit>)| {
            own.map(|own| self.load(own, (word.next, at))).unwrap_or_default()
        };
        let loads = word.loads.get_or_init(|| word.bits.iter().enumerate().map(load).collect());
        word.bits
            .iter()
            .zip(loads)
            .enumerate()
            .filter_map(|(at, (bit, load))| Some((at, (*bit)?, load)))
    }

    pub fn row(&self, bits: &[Bit]) -> Row {
        let place = |(word, at): (usize, usize)| {
            let Word { variable, word, bits, .. } = &self.words[word];
            (*variable, word * bits.len() + at)
        };
        bits.iter().map(|it| place(self.places[it])).collect()
    }

    /// The flip-flops that may read one of `bits`, each with its word.
    pub fn readers(&self, bits: &[Bit]) -> Vec<(&Word, usize, Bit, &Load)> {
        let words = self.words.iter().filter(|it| bits.iter().any(|bit| has(&it.reads, *bit)));
        words
            .flat_map(|word| self.loads(word).map(move |(at, bit, load)| (word, at, bit, load)))
            .collect()
    }

    /// Whether a bit of a term is a constant, or follows the resets alone.
    fn is_inert(&self, term: Term, bit: usize) -> bool {
        let Domains { system, resets, .. } = self.domains;
        system.leaves(&[system.slice(term, bit, 1)]).iter().all(|it| resets.contains(it))
    }

    fn load(&self, own: Bit, next: Bit) -> Load {
        let system = self.domains.system;
        let (mut copies, mut is_plain, mut others) = (BTreeSet::new(), true, Vec::new());
        let (mut open, mut seen) = (vec![next], FxHashSet::default());
        while let Some((term, bit)) = open.pop() {
            let (term, bit) = system.origin(term, bit);
            if !seen.insert((term, bit)) || (term, bit) == own || self.is_inert(term, bit) {
                continue;
            }
            let Node { kind, operands: [a, b, c], .. } = system.node(term);
            match kind {
                Kind::Free(_) => _ = copies.insert((term, bit)),
                Kind::Op(Op::Not) => open.push((a, bit)),
                Kind::Op(Op::And | Op::Or) if self.is_inert(a, bit) => open.push((b, bit)),
                Kind::Op(Op::And | Op::Or) if self.is_inert(b, bit) => open.push((a, bit)),
                // The front end writes `&&` and `||` as a choice.
                Kind::Op(Op::Choice) if self.is_inert(b, bit) && self.is_inert(c, bit) => {
                    open.push((a, 0))
                }
                Kind::Op(Op::Choice) => {
                    others.push(a);
                    open.extend([(b, bit), (c, bit)]);
                }
                _ => {
                    is_plain = false;
                    others.push(system.slice(term, bit, 1));
                }
            }
        }
        Load { copies, is_plain, decides: self.domains.leaves(others) }
    }
}
