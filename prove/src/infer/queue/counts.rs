//! Finds an expression for how many items a holder has.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::infer::phrase::{Phrase, Phrases};
use crate::infer::samples::Samples;
use crate::infer::words::{NARROW, Word};
use skipref_netlist::Op;
use skipref_netlist::column::Column;

const MOST_FLAGS: usize = 120;
const MOST_NUMBERS: usize = 240;
/// The bits of the longest count.
const WIDEST: usize = 26;
const FEW_STATES: usize = 8;

/// A bit for each sampled state.
pub(super) type Rows = Vec<u64>;

pub(super) fn rows_where(rows: usize, holds: impl Fn(usize) -> bool) -> Rows {
    let word =
        |at: usize| (0..64).fold(0, |bits, bit| bits | u64::from(holds(64 * at + bit)) << bit);
    (0..rows / 64).map(word).collect()
}

fn common(a: &Rows, b: &Rows) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from((a & b).count_ones())).sum()
}

/// A small number, with its value in each sampled state.
#[derive(Clone)]
pub(super) struct Number {
    pub phrase: Phrase,
    pub column: Column,
    /// For each of its low bits, the states that have it set.
    planes: Vec<Rows>,
}

impl Number {
    pub fn new(samples: &mut Samples, phrase: Phrase) -> Self {
        let column = samples.keep(phrase.terms[0]);
        let plane = |bit| rows_where(samples.reached, |row| column.low()[row] >> bit & 1 == 1);
        Self { planes: (0..column.width.min(WIDEST)).map(plane).collect(), phrase, column }
    }

    pub fn at(&self, row: usize) -> usize {
        self.column.low()[row] as usize
    }

    /// The states in which it is odd.
    pub fn rows(&self) -> &Rows {
        &self.planes[0]
    }

    pub fn total(&self, rows: &Rows) -> u64 {
        self.planes.iter().enumerate().map(|(bit, plane)| common(plane, rows) << bit).sum()
    }
}

/// What counts are made of.
pub(super) struct Counts {
    /// Each is followed by its inverse.
    pub flags: Vec<Number>,
    /// The design's own numbers, which may also be pointers.
    pub pointers: Vec<Number>,
    /// Its vectors that have a bit for each slot of some holder.
    pub keeps: Vec<Number>,
    numbers: Vec<Number>,
    all: Rows,
}

/// A count, and its total over the sampled states.
pub(super) type Choice = (Phrase, u64);

/// Whether `a` counts more than `b`, or as much in a plainer way.
pub(super) fn is_better(a: &Choice, b: &Choice) -> bool {
    a.1 > b.1 || a.1 == b.1 && a.0.cost < b.0.cost
}

/// While `pieces` counts the parts of a beat that is being put together, only their bits of `keep` mean anything.
fn filled(say: Phrases, keep: &Word, pieces: &Word, [piece, beat]: [usize; 2]) -> Option<Phrase> {
    (pieces.is_stored
        && keep.width == beat
        && beat > piece
        && pieces.most == (beat / piece - 1) as u64)
        .then_some(())?;
    let unfilled = [(1, &say.number(keep.width)), (-(piece as i64), &pieces.phrase)];
    let low = say.shifted(Op::Srl, &say.shifted(Op::Sll, &keep.phrase, &unfilled), &unfilled);
    Some(say.choice(
        &say.as_number(&say.equal(&pieces.phrase, &say.number(0_u8)), true),
        &keep.phrase,
        &low,
    ))
}

impl Counts {
    /// From the `words` of control, and from whether `data` is zero, for holders of `sizes`, in sums of `width` bits.
    /// The input and the output have these `lanes`.
    pub fn new(
        say: Phrases,
        samples: &mut Samples,
        [words, data]: [&[&Word]; 2],
        sizes: &BTreeSet<usize>,
        width: usize,
        lanes: [usize; 2],
    ) -> Self {
        let own = || words.iter().copied();
        let singles = own().filter(|it| it.width == 1).flat_map(|it| say.entries(&it.phrase));
        let mut atoms: Vec<_> = singles.map(|it| say.flag(&it)).collect();
        let mut narrow: Vec<&Word> =
            own().filter(|it| it.entries() == 1 && (2..=NARROW).contains(&it.width)).collect();
        narrow.sort_by_key(|it| (it.values.is_none(), it.width));
        for word in &narrow {
            let values = word.values.iter().filter(|it| it.len() <= FEW_STATES).flatten();
            let states =
                values.copied().chain([0]).map(|it| say.equal(&word.phrase, &say.number(it)));
            let bits = (0..word.width).filter(|_| word.is_stored);
            atoms.extend(
                bits.map(|bit| say.flag(&say.part(&word.phrase, &word.base, bit, 1))).chain(states),
            );
        }
        atoms.extend(data.iter().map(|it| say.equal(&it.phrase, &say.number(0_u8))));
        let mut seen = FxHashSet::default();
        let pairs = atoms
            .iter()
            .map(|it| [true, false].map(|level| Number::new(samples, say.as_number(it, level))));
        let pairs = pairs.filter(|pair| pair.iter().all(|it| seen.insert(it.rows().clone())));
        let flags: Vec<Number> = pairs.take(MOST_FLAGS).flatten().collect();

        let most = sizes.last().map_or(1, |it| *it as u64);
        let pointers =
            own().filter(|it| it.entries() == 1 && it.width <= WIDEST && it.most < 4 * most.max(2));
        let pointers: Vec<Number> =
            pointers.map(|it| Number::new(samples, it.phrase.clone())).collect();
        let mut phrases = Vec::from_iter(sizes.iter().map(|it| say.number(*it)));
        phrases.extend(pointers.iter().map(|it| it.phrase.clone()));
        for Number { phrase, .. } in &pointers {
            let sums = sizes
                .iter()
                .skip(1)
                .map(|it| say.sum(width, &[(1, &say.number(*it)), (-1, phrase)]));
            let sums = sums.chain([say.sum(width, &[(1, phrase), (1, &say.number(1_u8))])]);
            phrases.extend(sums.map(|it| Phrase { cost: it.cost + 1.0, ..it }));
        }
        let numbers = phrases.into_iter().take(MOST_NUMBERS).map(|it| Number::new(samples, it));
        let numbers = numbers.chain(flags.iter().cloned()).collect();
        let keeps = own().filter(|it| {
            it.is_stored && it.entries() == 1 && it.width > 1 && sizes.contains(&it.width)
        });
        let keeps = keeps.flat_map(|keep| {
            [keep.phrase.clone()].into_iter().chain(
                own().filter(|it| it.entries() == 1).filter_map(|it| filled(say, keep, it, lanes)),
            )
        });
        let keeps = keeps.map(|it| Number::new(samples, it)).collect();
        Self { flags, pointers, keeps, numbers, all: rows_where(samples.reached, |_| true) }
    }

    /// The same with no counts but single flip-flops of `words`, and the ways between pointers.
    pub fn plainest(&self, say: Phrases, samples: &mut Samples, words: &[&Word]) -> Self {
        let stored = words.iter().filter(|it| it.is_stored && it.width <= NARROW);
        let bits = stored.flat_map(|word| match word.width {
            1 => Vec::from_iter(say.entries(&word.phrase)),
            _ if word.entries() > 1 => Vec::new(),
            width => (0..width).map(|bit| say.part(&word.phrase, &word.base, bit, 1)).collect(),
        });
        let levels = bits
            .take(MOST_FLAGS)
            .flat_map(|bit| [true, false].map(|level| say.as_number(&say.flag(&bit), level)));
        Self {
            flags: Vec::new(),
            pointers: self.pointers.clone(),
            keeps: Vec::new(),
            numbers: levels.map(|it| Number::new(samples, it)).collect(),
            all: self.all.clone(),
        }
    }

    /// The greatest count that is never above `limits`. `more` are further numbers to try. If it
    /// `may_guard`, a flag may choose between two.
    pub fn greatest(
        &self,
        say: Phrases,
        limits: &[u32],
        more: &[Number],
        may_guard: bool,
    ) -> Option<Choice> {
        let numbers = || self.numbers.iter().chain(more);
        let excess = |it: &Number| {
            let values = it.column.low();
            rows_where(limits.len(), |row| values[row] > u64::from(limits[row]))
        };
        let excesses: Vec<Rows> = numbers().map(excess).collect();
        let best_within = |rows: &Rows| {
            let fit = numbers()
                .zip(&excesses)
                .filter(|(_, it)| it.iter().zip(rows).all(|(a, b)| a & b == 0));
            let totals = fit.map(|(it, _)| (it, it.total(rows))).filter(|(_, total)| *total > 0);
            let best = totals
                .min_by(|a, b| b.1.cmp(&a.1).then(a.0.phrase.cost.total_cmp(&b.0.phrase.cost)));
            best.map_or((say.number(0_u8), 0), |(it, total)| (it.phrase.clone(), total))
        };
        let mut best = best_within(&self.all);
        for pair in self.flags.chunks(2).filter(|_| may_guard) {
            let [yes, no] = [0, 1].map(|at| best_within(pair[at].rows()));
            let mut guarded = (say.choice(&pair[0].phrase, &yes.0, &no.0), yes.1 + no.1);
            // Of flags that serve alike, that which lets the fewest states count says the most.
            let counting = [&yes, &no].into_iter().zip(pair).filter(|it| it.0.1 > 0);
            guarded.0.cost += 0.01 * counting.map(|it| it.1.total(&self.all) as f32).sum::<f32>()
                / limits.len() as f32;
            best = if is_better(&guarded, &best) { guarded } else { best };
        }
        Some(best).filter(|it| it.1 > 0)
    }
}
