//! Atoms that equate sums, such as a pointer and a count with another pointer.

use std::collections::BTreeSet;

use super::groups::Groups;
use super::phrase::{Atom, Phrase, Phrases};
use super::words::{NARROW, Word};
use skipref_netlist::Term;
use skipref_netlist::column::mask;

const MOST_PAIRED: usize = 80;
const MOST_IN_THREES: usize = 24;
const MOST_IN_A_SUM: usize = 8;
/// The rows from which a longer sum is worked out.
const ROWS: usize = 512;

/// Where a sum wraps round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wrap {
    Bits(usize),
    /// As the pointer of a ring does whose length is no power of two.
    At(u64),
}

impl Wrap {
    fn reduce(self, value: u64) -> u64 {
        match self {
            Self::Bits(width) => value & mask(width),
            Self::At(modulus) => (value as i64).rem_euclid(modulus as i64) as u64,
        }
    }

    /// `value`, or its negative if that is smaller.
    fn nearest(self, value: u64) -> i64 {
        let (up, down) = (self.reduce(value), self.reduce(value.wrapping_neg()));
        if down < up { -(down as i64) } else { up as i64 }
    }

    fn inverse(self, value: u64) -> Option<u64> {
        let tries = if let Self::At(modulus) = self { modulus } else { 0 };
        // Each of Newton's steps doubles the bits that are right.
        let step = |it: u64, _| it.wrapping_mul(2_u64.wrapping_sub(it.wrapping_mul(value)));
        let mut guesses = (1..tries).chain([self.reduce((0..5).fold(value, step))]);
        guesses.find(|it| self.reduce(it.wrapping_mul(value)) == 1)
    }

    fn all_for(words: &[&Word]) -> BTreeSet<Self> {
        let is_narrow = words.iter().all(|word| word.width <= NARROW);
        let lengths = words.iter().map(|word| word.most.saturating_add(1));
        let lengths =
            lengths.filter(|length| is_narrow && !length.is_power_of_two() && *length < 256);
        words.iter().map(|word| Self::Bits(word.width)).chain(lengths.map(Self::At)).collect()
    }
}

/// That the words, each times its factor, add up to `total`.
fn equation(say: Phrases, wrap: Wrap, parts: &[(i64, &Word)], total: u64) -> Atom {
    let total = wrap.nearest(total);
    let number = say.number(total.unsigned_abs());
    let all = parts.iter().map(|(factor, word)| (*factor, &word.phrase));
    let all = all.chain((total != 0).then_some((-total.signum(), &number)));
    let side = |sign: i64| {
        let own: Vec<(i64, &Phrase)> = all
            .clone()
            .filter(|it| it.0.signum() == sign)
            .map(|(factor, it)| (factor.abs(), it))
            .collect();
        match (wrap, &own[..]) {
            (_, []) => say.number(0_u8),
            (Wrap::Bits(width), _) => say.sum(width, &own),
            (Wrap::At(modulus), _) => say.sum_modulo(modulus, &own),
        }
    };
    say.equal(&side(1), &side(-1))
}

type Factors = Vec<(Term, u64)>;

/// Equations, each once however its sides are arranged.
struct Equations<'a> {
    say: Phrases<'a>,
    seen: BTreeSet<(Wrap, u64, Factors)>,
    atoms: Vec<Atom>,
}

impl Equations<'_> {
    fn add(&mut self, wrap: Wrap, parts: &[(i64, &Word)], total: u64) {
        let key = |sign: u64| {
            let signed = |value: u64| wrap.reduce(value.wrapping_mul(sign));
            let mut parts: Vec<_> =
                parts.iter().map(|(by, it)| (it.phrase.terms[0], signed(*by as u64))).collect();
            parts.sort_unstable();
            (wrap, signed(total), parts)
        };
        if self.seen.insert(key(1).min(key(u64::MAX))) {
            let atom = equation(self.say, wrap, parts, total);
            // Where a sum need not wrap round, that says more.
            let extra = if matches!(wrap, Wrap::At(_) | Wrap::Bits(1)) { 1.0 } else { 0.0 };
            self.atoms.push(Atom { cost: atom.cost + extra, ..atom });
        }
    }
}

pub(super) fn atoms(say: Phrases, words: &[Word], groups: &Groups) -> Vec<Atom> {
    let is_number = |it: &&Word| it.entries() == 1 && it.width <= 64 && it.varies() && !it.is_mask;
    let mut numbers: Vec<&Word> = words.iter().filter(is_number).collect();
    numbers.sort_by_key(|word| (!word.is_stored, word.width));
    let mut equations = Equations { say, seen: BTreeSet::new(), atoms: Vec::new() };
    add_lasting(&mut equations, &numbers);
    numbers.retain(|word| word.width > 1);
    numbers.truncate(MOST_PAIRED);
    let mut attempt = |parts: &[(i64, &Word)]| {
        let words: Vec<&Word> = parts.iter().map(|(_, word)| *word).collect();
        let columns: Vec<(u64, &[u64])> =
            parts.iter().map(|(by, it)| (*by as u64, it.column.low())).collect();
        let sum = |row: usize| {
            columns.iter().fold(0_u64, |sum, (by, it)| sum.wrapping_add(by.wrapping_mul(it[row])))
        };
        // A sum is seldom of less than all of two of its words.
        let cuts = |wrap: &Wrap| matches!(wrap, Wrap::Bits(bits) if words.iter().filter(|it| it.width > *bits).count() > 1);
        for wrap in Wrap::all_for(&words).into_iter().filter(|wrap| !cuts(wrap)) {
            let totals = groups.constants(&words, |row| wrap.reduce(sum(row)));
            totals.into_iter().take(4).for_each(|total| equations.add(wrap, parts, total));
        }
    };
    let counts: Vec<&Word> =
        numbers.iter().copied().filter(|it| it.is_count()).take(MOST_IN_THREES).collect();
    for (at, a) in numbers.iter().enumerate() {
        for b in &numbers[..at] {
            [1, -1].into_iter().for_each(|sign| attempt(&[(1, a), (sign, b)]));
            // An address moves on by some bytes for each beat that is counted.
            let is_address = a.width == b.width && a.is_stored && b.is_stored && !a.is_count();
            for count in counts.iter().filter(|it| is_address && it.is_stored) {
                for stride in (0..7).flat_map(|power| [1 << power, -1 << power]) {
                    attempt(&[(1, a), (-1, b), (stride, count)]);
                }
            }
        }
    }
    for (at, a) in counts.iter().enumerate() {
        for (next, b) in counts[..at].iter().enumerate() {
            for c in &counts[..next] {
                for [x, y, z] in [[1, -1, -1], [-1, 1, -1], [-1, -1, 1], [1, 1, 1]] {
                    attempt(&[(x, a), (y, b), (z, c)]);
                }
            }
        }
    }
    equations.atoms
}

/// The equations of any length that hold in every state, by Gaussian elimination.
fn add_lasting(equations: &mut Equations, numbers: &[&Word]) {
    let is_plain =
        |it: &&Word| it.width <= NARROW && (it.is_stored || it.phrase.text.starts_with('$'));
    let counts: Vec<&Word> = numbers.iter().copied().filter(is_plain).take(MOST_PAIRED).collect();
    let rows = numbers.first().map_or(0, |word| word.column.low().len() / 2).min(ROWS);
    let stored: Vec<&Word> = counts.iter().copied().filter(|word| word.is_stored).collect();
    for wrap in Wrap::all_for(&stored).into_iter().take(12) {
        // After its rows, each vector says which words it is made of. The last of those is 1.
        let vector = |place: usize| -> Vec<u64> {
            let value =
                |row: usize| counts.get(place).map_or(1, |it| wrap.reduce(it.column.low()[row]));
            (0..rows).map(value).chain((0..=counts.len()).map(|at| (at == place).into())).collect()
        };
        let mut pivots: Vec<(usize, Vec<u64>)> = vec![(0, vector(counts.len()))];
        for mut rest in (0..counts.len()).map(vector) {
            for (row, pivot) in &pivots {
                let times = rest[*row];
                let pairs = rest.iter_mut().zip(pivot).filter(|_| times != 0);
                pairs.for_each(|(it, by)| {
                    *it = wrap.reduce(it.wrapping_sub(times.wrapping_mul(*by)))
                });
            }
            if let Some((row, inverse)) =
                (0..rows).find_map(|row| Some((row, wrap.inverse(rest[row])?)))
            {
                pivots.push((
                    row,
                    rest.iter().map(|it| wrap.reduce(it.wrapping_mul(inverse))).collect(),
                ));
            } else if rest[..rows].iter().all(|it| *it == 0) {
                let factors = rest[rows..].iter().map(|factor| wrap.nearest(*factor));
                let parts: Vec<_> =
                    factors.zip(counts.iter().copied()).filter(|it| it.0 != 0).collect();
                let total = rest[rest.len() - 1].wrapping_neg();
                if (2..=MOST_IN_A_SUM).contains(&parts.len()) {
                    equations.add(wrap, &parts, total);
                }
            }
        }
    }
}
