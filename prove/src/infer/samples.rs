//! States that cosimulation has reached, for guesses to be tried on.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::ops::ControlFlow;
use std::rc::Rc;

use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rustc_hash::{FxBuildHasher, FxHashMap};
use skipref_sim::ports::{Sample, Sampler, Survey};
use skipref_toolchain::Result;

use super::followed::{Followed, Log};
use super::lookups::{self, Lookup, REACH, Ring};
use crate::cells::words_of;
use crate::problem::Problem;
use skipref_check::follower;
use skipref_netlist::column::Column;
use skipref_netlist::{Kind, Term, Terms};

/// About this many states are kept for being ordinary, and at most as many again for being rare.
const ORDINARY: u64 = 4096;
/// A state is rare if a narrow register, or all flags together, have had its value fewer times.
const RARE: u8 = 6;
const NARROW: usize = 10;
/// The states at the end that are not reached but random, to show how much a guess rules out.
pub(super) const RANDOM_ROWS: usize = 256;

/// The word of a ring that lies some way from one of its pointers, in each state.
#[derive(Clone)]
pub(super) struct Window {
    pub addresses: Rc<[u64]>,
    pub words: Column,
}

#[derive(Clone, Copy)]
enum Source {
    Word(usize, usize),
    History(usize),
}

/// What a row holds, and where.
#[derive(Default)]
struct Layout {
    /// Each with its first limb.
    sources: Vec<(Source, usize)>,
    limbs: usize,
    /// For each leaf, the place in a row of each bit that has one.
    places: FxHashMap<Term, Vec<Option<usize>>>,
}

impl Layout {
    fn of(problem: &Problem) -> Self {
        let (system, mut layout) = (problem.system, Self::default());
        for (variable, it) in problem.state.iter().enumerate() {
            for (word, term) in words_of(system, it).into_iter().enumerate() {
                layout.sources.push((Source::Word(variable, word), layout.limbs));
                layout.place(problem, &system.storage(term).0);
            }
        }
        for (index, register) in problem.statement.history.iter().enumerate() {
            if let Some(wire) = system.wires.get(&register.name) {
                layout.sources.push((Source::History(index), layout.limbs));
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

    /// Reads the sources at these places into `row`.
    fn read(&self, sample: &Sample, places: &[usize], row: &mut Vec<u64>) {
        row.resize(self.limbs, 0);
        for (source, start) in places.iter().map(|at| self.sources[*at]) {
            let limbs = row[start..].iter_mut();
            match source {
                Source::Word(variable, word) => {
                    sample.word(variable, word).zip(limbs).for_each(|(it, limb)| *limb = it)
                }
                Source::History(index) => {
                    sample.signal(index).zip(limbs).for_each(|(it, limb)| *limb = it)
                }
            }
        }
    }
}

/// One state that is kept.
#[derive(Clone, Default)]
struct Row {
    limbs: Vec<u64>,
    /// The place of its oldest item in the log.
    start: usize,
    /// For each window of each ring, the address and then the word.
    windows: Vec<u64>,
}

struct Recorder<'a> {
    problem: &'a Problem<'a>,
    layout: Layout,
    followed: Option<Followed<'a>>,
    /// Where a row has each register of the follower, and each of the lookups.
    starts: [Vec<usize>; 2],
    lookups: Vec<Lookup>,
    rings: Vec<Ring>,
    /// The places in a row of the bits of each index and pointer.
    places: FxHashMap<Term, Vec<usize>>,
    random: Random,
    rows: Vec<Row>,
}

impl<'a> Recorder<'a> {
    fn new(problem: &'a Problem<'a>, seed: u64) -> Self {
        let (system, mut layout, follower) =
            (problem.system, Layout::of(problem), problem.statement.follower());
        let (lookups, rings) = (lookups::all(problem), lookups::rings(problem));
        let own = follower
            .iter()
            .flat_map(|it| it.state())
            .map(|it| system.wire(&follower::register(&it.name)));
        let mut add = |leaf: Term| {
            let start = layout.limbs;
            layout.place(
                problem,
                &Vec::from_iter((0..system.width(leaf) as u64).map(|bit| Some((leaf, bit)))),
            );
            start
        };
        let starts = [own.map(&mut add).collect(), lookups.iter().map(|it| add(it.read)).collect()];
        let indices = lookups
            .iter()
            .map(|it| it.index)
            .chain(rings.iter().flat_map(|it| it.pointers.clone()));
        let places =
            indices.map(|it| (it, layout.places_of(problem, it).unwrap_or_default())).collect();
        let (followed, random) = (follower.map(Followed::new), Random::seed_from_u64(seed));
        Self { problem, layout, followed, starts, lookups, rings, places, random, rows: Vec::new() }
    }

    fn keep(&mut self, sample: &Sample) {
        let (mut row, state) = (Row::default(), &self.problem.state);
        self.layout.read(sample, &Vec::from_iter(0..self.layout.sources.len()), &mut row.limbs);
        if let Some((followed, scoreboard)) = self.followed.as_mut().zip(sample.scoreboard) {
            row.start = followed.keep(scoreboard);
            for (value, start) in
                followed.state(scoreboard, row.start, &mut self.random).iter().zip(&self.starts[0])
            {
                value
                    .iter_u64_digits()
                    .zip(&mut row.limbs[*start..])
                    .for_each(|(it, limb)| *limb = it);
            }
        }
        let value = |row: &Row, term| {
            gathered(&row.limbs, self.places[term].iter().copied().map(Some)) as usize
        };
        for (Lookup { variable, index, scale: [stride, first], .. }, start) in
            self.lookups.iter().zip(&self.starts[1])
        {
            let word = (value(&row, index) * stride + first) % state[*variable].words();
            sample
                .word(*variable, word)
                .zip(&mut row.limbs[*start..])
                .for_each(|(it, limb)| *limb = it);
        }
        for Ring { variable, pointers, .. } in &self.rings {
            let words = state[*variable].words();
            for (pointer, by) in
                pointers.iter().flat_map(|it| (0..=2 * REACH).map(move |by| (it, by)))
            {
                let word = (value(&row, pointer) % words + words + by - REACH) % words;
                row.windows.extend([word as u64].into_iter().chain(sample.word(*variable, word)));
            }
        }
        self.rows.push(row);
    }

    fn finish(self) -> Samples<'a> {
        let Self { problem, layout, followed, lookups, rings, mut random, mut rows, .. } = self;
        let reached = rows.len().next_multiple_of(64);
        rows.shuffle(&mut random);
        rows = rows.iter().cycle().take(reached).cloned().collect();
        let (starts, mut used) = (rows.iter().map(|it| it.start).collect(), 0);
        let mut limb = || -> Rc<[u64]> {
            used += 1;
            rows.iter().map(|row| row.windows[used - 1]).collect()
        };
        let windows = |ring: Ring| {
            let window = |_| Window {
                addresses: limb(),
                words: Column::new(problem.state[ring.variable].width, |_, _| limb()),
            };
            let windows = (0..ring.pointers.len() * (2 * REACH + 1)).map(window).collect();
            (ring, windows)
        };
        let rings = rings.into_iter().map(windows).collect();

        let mut rows = Vec::from_iter(rows.into_iter().map(|it| it.limbs));
        rows.extend(
            (0..RANDOM_ROWS).map(|_| Vec::from_iter((0..layout.limbs).map(|_| random.next_u64()))),
        );
        let column = |places: &[Option<usize>]| {
            Column::new(places.len(), |limb, mask| {
                let own = &places[64 * limb..places.len().min(64 * limb + 64)];
                let first = own[0].filter(|first| {
                    first % 64 == 0 && own.iter().copied().eq((*first..first + own.len()).map(Some))
                });
                rows.iter()
                    .map(|row| {
                        first.map_or_else(
                            || gathered(row, own.iter().copied()),
                            |at| row[at / 64] & mask,
                        )
                    })
                    .collect()
            })
        };
        let mut columns: FxHashMap<Term, Column> =
            layout.places.iter().map(|(leaf, places)| (*leaf, column(places))).collect();
        let released = u8::from(!problem.statement.reset.active_high).into();
        columns.insert(problem.reset, Column::constant(1, &released, rows.len()));
        let log = followed.map(|it| it.log).unwrap_or_default();
        Samples { problem, reached, lookups, rings, log, starts, columns }
    }
}

fn gathered(row: &[u64], places: impl DoubleEndedIterator<Item = Option<usize>>) -> u64 {
    places.rev().fold(0, |value, at| value << 1 | at.map_or(0, |at| row[at / 64] >> (at % 64) & 1))
}

/// Tells the states that show something seldom seen.
struct Novelty {
    /// The places of the sources that it looks at.
    sources: Vec<usize>,
    narrow: Vec<(Vec<usize>, Vec<u8>)>,
    flags: Vec<u64>,
    patterns: FxHashMap<u64, u8>,
}

impl Novelty {
    fn new(problem: &Problem, layout: &Layout) -> Self {
        let cells =
            problem.cells.all.iter().filter(|cell| cell.width <= NARROW && !cell.is_followed);
        let narrow: Vec<Vec<usize>> =
            cells.filter_map(|it| layout.places_of(problem, it.term)).collect();
        let mut flags = vec![0; layout.limbs];
        for places in narrow.iter().filter(|places| places.len() == 1).take(NARROW) {
            flags[places[0] / 64] |= 1 << (places[0] % 64);
        }
        let source =
            |bit: &usize| layout.sources.partition_point(|it| it.1 <= bit / 64).checked_sub(1);
        let sources: BTreeSet<usize> = narrow.iter().flatten().filter_map(source).collect();
        let counted = |places: Vec<usize>| (vec![0; 1 << places.len()], places);
        let narrow = narrow.into_iter().map(counted).map(|(counts, places)| (places, counts));
        Self {
            sources: sources.into_iter().collect(),
            narrow: narrow.collect(),
            flags,
            patterns: FxHashMap::default(),
        }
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

pub(crate) struct Samples<'a> {
    problem: &'a Problem<'a>,
    /// The rows that were reached. It is a multiple of 64.
    pub reached: usize,
    pub(super) lookups: Vec<Lookup>,
    pub(super) rings: Vec<(Ring, Vec<Window>)>,
    /// What a scoreboard has had inside, and for each reached row the place of its oldest entry there.
    pub(super) log: Log,
    pub starts: Vec<usize>,
    /// Of every leaf that is sampled, and of the terms that are kept.
    columns: FxHashMap<Term, Column>,
}

impl<'a> Samples<'a> {
    /// Simulates `cycles`, and keeps a choice of their states.
    pub fn collect(problem: &'a Problem<'a>, cycles: u64) -> Result<Self> {
        let sampler = Sampler::new(problem.toolchain, problem.statement)?;
        let mut recorder = Recorder::new(problem, cycles);
        let mut novelty = Novelty::new(problem, &recorder.layout);
        let (mut row, mut seen, mut rare) = (Vec::new(), 0, 0);
        let (numbers, lengths) = (&problem.system.numbers(), u64::from(cycles.ilog2()) - 7);
        let survey = Survey { runs: cycles / 16, lengths, rarity: 16, numbers, fills: true };
        sampler.run(survey, &mut |sample| {
            recorder
                .followed
                .iter_mut()
                .zip(sample.scoreboard)
                .for_each(|(it, scoreboard)| it.notice(scoreboard));
            recorder.layout.read(sample, &novelty.sources, &mut row);
            let is_rare = sample.is_running && novelty.is_rare(&row) && rare < ORDINARY;
            if is_rare || sample.is_running && recorder.random.random_range(0..cycles) < ORDINARY {
                recorder.keep(sample);
                rare += u64::from(is_rare);
            }
            seen += 1;
            if seen < cycles { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(recorder.finish())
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
        work_out(self.problem.system, (&self.columns, self.reached + RANDOM_ROWS), term, made)
    }

    /// The lengths of the large arrays.
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        self.lookups.iter().map(|it| self.problem.state[it.variable].words())
    }
}

/// The column of `term` in as many `rows` as those that are `known` have.
pub(super) fn work_out(
    terms: &Terms,
    given @ (known, rows): (&FxHashMap<Term, Column>, usize),
    term: Term,
    made: &mut FxHashMap<Term, Column>,
) -> Column {
    if let Some(column) = known.get(&term).or_else(|| made.get(&term)) {
        return column.clone();
    }
    let node = terms.node(term);
    let column = match node.kind {
        Kind::Op(op) => {
            let operands = node.operands.map(|operand| work_out(terms, given, operand, made));
            Column::apply(op, node.width, operands.each_ref())
        }
        _ => Column::constant(node.width, &terms.value(term).unwrap_or_default(), rows),
    };
    made.entry(term).or_insert(column).clone()
}
