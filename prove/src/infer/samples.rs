//! States that cosimulation has reached, for guesses to be tried on.

use std::hash::BuildHasher;
use std::ops::ControlFlow;

use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use skipref_sim::ports::{Sample, Sampler, Survey};
use skipref_toolchain::Result;

use crate::cells::words_of;
use crate::problem::Problem;
use skipref_netlist::column::Column;
use skipref_netlist::{Kind, Term};

/// About this many states are kept for being ordinary, and at most as many again for being rare.
const ORDINARY: u64 = 4096;
/// A state is rare if a narrow register, or all flags together, have had its value fewer times.
const RARE: u8 = 6;
const NARROW: usize = 10;
/// The states at the end that are not reached but random, to show how much a guess rules out.
pub(super) const RANDOM_ROWS: usize = 256;
/// An array that is not mapped can only be looked at whole, and a longer one takes too long.
const MOST_WORDS_TO_COPY: usize = 4096;
const MOST_LOOKUPS: usize = 32;

/// The word of a large memory at the address in a cell.
pub(super) struct Lookup {
    pub array: String,
    pub cell: usize,
    pub term: Term,
    variable: usize,
}

#[derive(Clone, Copy)]
enum Source {
    Word(usize, usize),
    History(usize),
}

/// What a row holds, and where.
#[derive(Default)]
struct Layout {
    sources: Vec<Source>,
    limbs: usize,
    /// For each leaf, the place in a row of each bit that has one.
    places: FxHashMap<Term, Vec<Option<usize>>>,
}

impl Layout {
    fn of(problem: &Problem) -> Self {
        let (system, mut layout) = (problem.system, Self::default());
        for (variable, it) in problem.state.iter().enumerate() {
            for (word, term) in words_of(system, it).into_iter().enumerate() {
                layout.sources.push(Source::Word(variable, word));
                layout.place(problem, &system.storage(term).0);
            }
        }
        for (index, register) in problem.statement.history.iter().enumerate() {
            if let Some(wire) = system.wires.get(&register.name) {
                layout.sources.push(Source::History(index));
                layout.place(problem, &system.storage(*wire).0);
            }
        }
        layout
    }

    fn place(&mut self, problem: &Problem, storage: &[Option<(Term, u64)>]) {
        for (bit, (leaf, at)) in
            storage.iter().enumerate().filter_map(|(bit, it)| Some((bit, (*it)?)))
        {
            let blank = || vec![None; problem.system.width(leaf)];
            self.places.entry(leaf).or_insert_with(blank)[at as usize] =
                Some(64 * self.limbs + bit);
        }
        self.limbs += storage.len().div_ceil(64);
    }

    /// The places in a row of the bits of `term`, if it is all stored.
    fn places_of(&self, problem: &Problem, term: Term) -> Option<Vec<usize>> {
        let place = |origin: Option<(Term, u64)>| {
            origin.and_then(|(leaf, at)| self.places.get(&leaf)?[at as usize])
        };
        problem.system.storage(term).0.into_iter().map(place).collect()
    }

    fn read(&self, sample: &Sample, row: &mut Vec<u64>) {
        row.clear();
        for source in &self.sources {
            match *source {
                Source::Word(variable, word) => row.extend(sample.word(variable, word)),
                Source::History(index) => row.extend(sample.signal(index)),
            }
        }
    }
}

fn gathered(row: &[u64], places: impl DoubleEndedIterator<Item = Option<usize>>) -> u64 {
    places.rev().fold(0, |value, at| value << 1 | at.map_or(0, |at| row[at / 64] >> (at % 64) & 1))
}

/// Tells the states that show something seldom seen.
struct Novelty {
    narrow: Vec<(Vec<usize>, Vec<u8>)>,
    flags: Vec<u64>,
    patterns: FxHashMap<u64, u8>,
}

impl Novelty {
    fn new(problem: &Problem, layout: &Layout) -> Self {
        let cells = problem.cells.all.iter().filter(|cell| cell.width <= NARROW);
        let narrow: Vec<Vec<usize>> =
            cells.filter_map(|it| layout.places_of(problem, it.term)).collect();
        let mut flags = vec![0; layout.limbs];
        for places in narrow.iter().filter(|places| places.len() == 1).take(NARROW) {
            flags[places[0] / 64] |= 1 << (places[0] % 64);
        }
        let counted = |places: Vec<usize>| (vec![0; 1 << places.len()], places);
        let narrow = narrow.into_iter().map(counted).map(|(counts, places)| (places, counts));
        Self { narrow: narrow.collect(), flags, patterns: FxHashMap::default() }
    }

    fn is_rare(&mut self, row: &[u64]) -> bool {
        let flags = row.iter().zip(&self.flags).filter(|(_, flags)| **flags != 0);
        let pattern =
            flags.fold(0, |hash, (limb, flags)| FxBuildHasher.hash_one((hash, limb & flags)));
        let counts = self.narrow.iter_mut().map(|(places, counts)| {
            &mut counts[gathered(row, places.iter().copied().map(Some)) as usize]
        });
        counts.chain([self.patterns.entry(pattern).or_default()]).fold(false, |is_rare, count| {
            *count = count.saturating_add(1);
            is_rare || *count <= RARE
        })
    }
}

pub(super) struct Samples<'a> {
    problem: &'a Problem<'a>,
    /// The rows that were reached. It is a multiple of 64.
    pub reached: usize,
    pub lookups: Vec<Lookup>,
    /// Of every leaf that is sampled, and of the terms that are kept.
    columns: FxHashMap<Term, Column>,
}

impl<'a> Samples<'a> {
    /// Simulates `cycles`, and keeps a choice of their states.
    pub fn collect(problem: &'a Problem<'a>, cycles: u64) -> Result<Self> {
        let sampler = Sampler::new(problem.toolchain, problem.statement)?;
        let (mut layout, lookups) = (Layout::of(problem), lookups(problem));
        let address = |it: &Lookup| layout.places_of(problem, problem.cells.all[it.cell].term);
        let addresses: Vec<Vec<usize>> =
            lookups.iter().map(|it| address(it).unwrap_or_default()).collect();
        let mut novelty = Novelty::new(problem, &layout);
        let (mut random, mut row, mut seen) = (Random::seed_from_u64(cycles), Vec::new(), 0);
        let (mut rows, mut rare) = (Vec::new(), 0);
        let is_whole = lookups.iter().any(|it| !is_mapped(problem, &it.array));
        let (numbers, lengths) = (&problem.system.numbers(), u64::from(cycles.ilog2()) - 7);
        let survey = Survey { runs: cycles / 16, lengths, rarity: 16, numbers, is_whole };
        sampler.run(survey, &mut |sample| {
            layout.read(sample, &mut row);
            let is_rare = sample.is_running && novelty.is_rare(&row) && rare < ORDINARY;
            if is_rare || sample.is_running && random.random_range(0..cycles) < ORDINARY {
                for (lookup, places) in lookups.iter().zip(&addresses) {
                    let address = gathered(&row, places.iter().copied().map(Some)) as usize;
                    let word = address % problem.state[lookup.variable].words();
                    row.extend(sample.word(lookup.variable, word));
                }
                rows.push(row.clone());
                rare += u64::from(is_rare);
            }
            seen += 1;
            if seen < cycles { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        for lookup in &lookups {
            let bits = 0..problem.system.width(lookup.term) as u64;
            layout.place(problem, &Vec::from_iter(bits.map(|bit| Some((lookup.term, bit)))));
        }

        let reached = rows.len().next_multiple_of(64);
        rows.shuffle(&mut random);
        rows = rows.iter().cycle().take(reached).cloned().collect();
        rows.extend(
            (0..RANDOM_ROWS).map(|_| Vec::from_iter((0..layout.limbs).map(|_| random.next_u64()))),
        );
        let column = |places: &[Option<usize>]| {
            Column::new(places.len(), |limb, _| {
                let own = &places[64 * limb..places.len().min(64 * limb + 64)];
                rows.iter().map(|row| gathered(row, own.iter().copied())).collect()
            })
        };
        let mut columns: FxHashMap<Term, Column> =
            layout.places.iter().map(|(leaf, places)| (*leaf, column(places))).collect();
        let released = u8::from(!problem.statement.reset.active_high).into();
        columns.insert(problem.reset, Column::constant(1, &released, rows.len()));
        Ok(Self { problem, reached, lookups, columns })
    }

    /// Whether `term` reads nothing but what is sampled.
    pub fn determine(&self, term: Term) -> bool {
        self.problem.system.leaves(&[term]).iter().all(|leaf| self.columns.contains_key(leaf))
    }

    /// The column of a term that they [determine](Self::determine), which later ones will build on.
    pub fn keep(&mut self, term: Term) -> Column {
        let mut made = FxHashMap::default();
        let column = self.work_out(term, &mut made);
        // All cells of a wide register lie behind one choice, if its reset is asynchronous.
        self.columns
            .extend(made.into_iter().filter(|(it, column)| *it == term || column.width > 64));
        column
    }

    /// A bit for each row, reached or random, in which `truth` holds.
    pub fn rows_where(&self, truth: Term) -> Vec<u64> {
        let column = self.work_out(truth, &mut FxHashMap::default());
        let pack =
            |rows: &[u64]| rows.iter().enumerate().fold(0, |bits, (at, bit)| bits | bit << at);
        column.low().chunks(64).map(pack).collect()
    }

    fn work_out(&self, term: Term, made: &mut FxHashMap<Term, Column>) -> Column {
        if let Some(column) = self.columns.get(&term).or_else(|| made.get(&term)) {
            return column.clone();
        }
        let (system, node) = (self.problem.system, self.problem.system.node(term));
        let column = match node.kind {
            Kind::Op(op) => {
                let operands = node.operands.map(|operand| self.work_out(operand, made));
                Column::apply(op, node.width, operands.each_ref())
            }
            _ => {
                let value = system.value(term).unwrap_or_default();
                Column::constant(node.width, &value, self.reached + RANDOM_ROWS)
            }
        };
        made.entry(term).or_insert(column).clone()
    }
}

fn is_mapped(problem: &Problem, array: &str) -> bool {
    problem.statement.memories.iter().any(|memory| memory.array == array)
}

fn lookups(problem: &Problem) -> Vec<Lookup> {
    let (system, mut lookups) = (problem.system, Vec::new());
    for (variable, it) in problem.state.iter().enumerate().filter(|(_, it)| it.is_large()) {
        let is_plain = matches!(it.dimensions[..], [range] if range.lower() == 0);
        let is_cheap = is_mapped(problem, &it.name) || it.words() <= MOST_WORDS_TO_COPY;
        let Some(memory) = system.memory_of(&it.name).filter(|_| is_plain && is_cheap) else {
            continue;
        };
        let bits = system.memories[memory].address_bits;
        let cells = problem.cells.all.iter().enumerate().filter(|(_, cell)| cell.width == bits);
        lookups.extend(cells.map(|(cell, address)| Lookup {
            array: it.name.clone(),
            cell,
            term: system.word(memory, address.term),
            variable,
        }));
    }
    let mut seen = FxHashSet::default();
    lookups.retain(|lookup| seen.insert(lookup.term));
    lookups.truncate(MOST_LOOKUPS);
    lookups
}
