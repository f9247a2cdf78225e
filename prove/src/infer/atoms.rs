//! The truths about a state from which guesses are put together.

use std::collections::BTreeSet;

use super::groups::Groups;
use super::phrase::{Atom, INDEX, Phrase, Phrases};
use super::sums;
use super::words::{NARROW, Word, Words};
use crate::problem::Problem;
use skipref_netlist::Op;
use skipref_netlist::column::{Column, mask};

const MOST_ENTRIES_TO_PAIR: usize = 16;
const MOST_STRETCHES: usize = 60;
/// The rows in which to look for a copy, and how many of them must show it.
const COPY_ROWS: usize = 4096;
const FEWEST_COPIES: usize = 4;

struct Maker<'a> {
    say: Phrases<'a>,
    words: &'a [Word],
    groups: Groups,
    reached: usize,
    /// The design's constants, their neighbours, and the powers of two.
    landmarks: BTreeSet<u64>,
    atoms: Vec<Atom>,
}

/// Every atom, the plainer kinds first.
pub(super) fn all(problem: &Problem, words: &Words, reached: usize) -> Vec<Atom> {
    let (say, groups) = (Phrases(problem.system), Groups::of(&words.all, reached));
    let numbers = problem.system.numbers();
    let numbers = numbers.iter().filter_map(|number| u64::try_from(number).ok());
    let numbers = numbers.chain((0..64).map(|power| 1 << power));
    let near = numbers.flat_map(|it| [it - 1, it, it.saturating_add(1)]);
    let landmarks = near.chain(0..=NARROW as u64).collect();
    let mut maker = Maker { say, words: &words.all, groups, reached, landmarks, atoms: Vec::new() };
    words.all.iter().for_each(|word| maker.add_own(word));
    maker
        .atoms
        .extend(words.compared.iter().map(|(part, it)| say.equal(part, &say.number(it.clone()))));
    maker.atoms.extend(sums::atoms(say, &words.all, &maker.groups));
    for (a, b) in
        words.all.iter().enumerate().flat_map(|(at, a)| words.all[..at].iter().map(move |b| (a, b)))
    {
        maker.add_order(a, b);
        for (a, b) in [(a, b), (b, a)] {
            maker.add_zeros(a, b);
            maker.add_copies(a, b);
        }
    }
    let arrays = words.all.iter().filter(|word| word.is_stored);
    let lengths = arrays.map(|word| if word.entries() > 1 { word.entries() } else { word.width });
    for length in lengths.filter(|length| (2..=64).contains(length)).collect::<BTreeSet<_>>() {
        maker.add_places(length);
    }
    maker.atoms
}

/// In each row, how many bits there are up to the highest that is set, and below the lowest.
fn extent(column: &Column, row: usize) -> (u64, u64) {
    let limbs = || {
        (0..).step_by(64).take(column.limbs.len()).zip(&column.limbs).map(|(at, it)| (at, it[row]))
    };
    let set = || limbs().filter(|(_, limb)| *limb != 0);
    let top = set().last().map_or(0, |(at, limb): (u64, u64)| at + u64::from(limb.ilog2()) + 1);
    (top, set().next().map_or(u64::MAX, |(at, limb)| at + u64::from(limb.trailing_zeros())))
}

impl Maker<'_> {
    fn add(&mut self, extra: f32, atom: Atom) {
        self.atoms.push(Atom { cost: atom.cost + extra, ..atom });
    }

    /// What can be said of one word alone.
    fn add_own(&mut self, word: &Word) {
        let (say, phrase, is_array) = (self.say, &word.phrase, word.entries() > 1);
        if word.width == 1 {
            return self.add(0.0, say.flag(phrase));
        }
        let is_data = word.values.is_none() && word.most >> NARROW > 0;
        let values = word.values.iter().flatten().filter(|value| **value > 0).take(if is_array {
            8
        } else {
            64
        });
        self.add(0.0, say.equal(phrase, &say.number(0_u8)));
        values.for_each(|value| {
            self.add(if word.is_mask { 3.0 } else { 0.5 }, say.equal(phrase, &say.number(*value)))
        });
        if word.width <= 64 && !word.is_mask {
            for most in self.limits(word) {
                self.add(
                    if most == word.most { 0.0 } else { 0.5 },
                    say.at_most(phrase, &say.number(most)),
                );
            }
        }
        if !word.is_stored {
            return;
        }
        if is_array {
            let bits = if word.width <= 4 { word.width } else { 0 };
            (0..bits)
                .for_each(|bit| self.add(0.0, say.flag(&say.part(phrase, &word.base, bit, 1))));
            if word.entries() <= MOST_ENTRIES_TO_PAIR {
                self.add(0.5, say.repeats(phrase));
            }
        } else if word.width <= 64 {
            let terms = say.0.each_bit(phrase.terms[0]).collect();
            let bits = Phrase { text: format!("{}[{INDEX}]", word.base), terms, ..phrase.clone() };
            self.add(
                if is_data {
                    2.0
                } else if word.is_mask {
                    0.0
                } else {
                    0.25
                },
                say.flag(&bits),
            );
            say.shapes(phrase).into_iter().for_each(|shape| {
                self.add(
                    if word.is_mask {
                        0.25
                    } else if is_data {
                        2.0
                    } else {
                        1.0
                    },
                    shape,
                )
            });
        }
    }

    /// The bounds worth trying: the first landmarks at or above its most, and those that a flag keeps it to.
    fn limits(&self, word: &Word) -> BTreeSet<u64> {
        let column = word.column.low();
        let mut limits: BTreeSet<u64> =
            self.landmarks.range(word.most..).take(3).copied().collect();
        limits.extend(word.values.is_some().then_some(word.most));
        if word.is_count() {
            let inner = self.landmarks.range(1..word.most).rev().take(40);
            let is_kept = |limit: &&u64| {
                !self.groups.constants(&[word], |row| (column[row] <= **limit).into()).is_empty()
            };
            limits.extend(inner.filter(is_kept));
        }
        limits.retain(|limit| (1..mask(word.width)).contains(limit));
        limits
    }

    fn add_order(&mut self, a: &Word, b: &Word) {
        let is_number =
            |it: &Word| it.entries() == 1 && (2..=64).contains(&it.width) && it.is_stored;
        if !(is_number(a) && is_number(b) && (a.width == b.width || a.is_count() && b.is_count())) {
            return;
        }
        for (a, b) in [(a, b), (b, a)] {
            let (x, y) = (a.column.low(), b.column.low());
            if !self.groups.constants(&[a, b], |row| (x[row] <= y[row]).into()).is_empty() {
                self.add(0.0, self.say.at_most(&a.phrase, &b.phrase));
            }
            if self.groups.allow(&[a, b], |row| x[row] == y[row] ^ y[row] >> 1) {
                self.add(0.5, self.say.equal(&a.phrase, &self.say.gray_code(&b.phrase)));
            }
        }
    }

    /// That a register is clear above or below a level, which counts bits or lanes from either end.
    fn add_zeros(&mut self, data: &Word, level: &Word) {
        let (say, width) = (self.say, data.width as u64);
        let is_data = data.is_stored && data.entries() == 1 && width >= 4;
        if !(is_data
            && level.is_stored
            && level.width > 1
            && level.is_count()
            && level.most <= 2 * width)
        {
            return;
        }
        let extents: Vec<_> = (0..self.reached).map(|row| extent(&data.column, row)).collect();
        let lanes =
            [1, width / level.most, width / (level.most + 1)].into_iter().filter(|lane| *lane > 0);
        for (lane, more) in
            lanes.collect::<BTreeSet<_>>().into_iter().flat_map(|it| [(it, 0), (it, it)])
        {
            let bits = |row: usize| (lane * level.column.low()[row] + more).min(width);
            let (offset, rest) = (say.number(more), say.number(width - more.min(width)));
            let upward = &[(lane as i64, &level.phrase), (1, &offset)][..1 + usize::from(more > 0)];
            let downward = &[(1, &rest), (-(lane as i64), &level.phrase)][..];
            let forms: [(_, _, &dyn Fn(usize) -> bool); 4] = [
                (Op::Srl, upward, &|row| extents[row].0 <= bits(row)),
                (Op::Srl, downward, &|row| extents[row].0 <= width - bits(row)),
                (Op::Sll, upward, &|row| extents[row].1 >= width - bits(row)),
                (Op::Sll, downward, &|row| extents[row].1 >= bits(row)),
            ];
            for (op, amount, holds) in forms {
                if self.groups.allow(&[data, level], holds) {
                    let atom = say.equal(&say.shifted(op, &data.phrase, amount), &say.number(0_u8));
                    self.add(
                        if more > 0 {
                            1.5
                        } else if width < 8 {
                            1.0
                        } else {
                            0.5
                        },
                        atom,
                    );
                }
            }
        }
    }

    /// That `copy` equals `whole`, or one of its lanes, or either end of it.
    fn add_copies(&mut self, copy: &Word, whole: &Word) {
        let (say, width) = (self.say, copy.width);
        let do_line_up =
            copy.entries() == 1 || whole.entries() == 1 || copy.entries() == whole.entries();
        let is_kept = |word: &Word| word.is_stored || word.phrase.text.ends_with(']');
        let is_first =
            width < whole.width || width == whole.width && copy.phrase.text < whole.phrase.text;
        if !(do_line_up && is_kept(copy) && is_kept(whole) && is_first && width > 1) {
            return;
        }
        let lanes = if whole.width.is_multiple_of(width) && whole.width / width <= 8 {
            whole.width / width
        } else {
            1
        };
        let lows: BTreeSet<usize> =
            (0..lanes).map(|lane| lane * width).chain([whole.width - width]).collect();
        for low in lows.into_iter().filter(|_| width == whole.width || width >= 4) {
            let other = whole.column.window(low as isize, mask(width));
            let pairs =
                copy.column.low().iter().zip(other.iter()).take(self.reached.min(COPY_ROWS));
            // A stimulus is fond of small values and of all ones.
            let is_telling = |it: u64| width < 8 || it > 3 && it != mask(width);
            let (mut telling, mut copies) = (0, 0);
            for (a, b) in pairs.filter(|(a, _)| is_telling(**a)) {
                (telling, copies) = (telling + 1, copies + usize::from(a == b));
            }
            if width == whole.width && copies >= FEWEST_COPIES {
                self.add(0.0, say.equal(&copy.phrase, &whole.phrase));
            } else if copies >= FEWEST_COPIES + (telling >> (width - 1).min(6)) {
                self.add(
                    0.0,
                    say.equal(&copy.phrase, &say.part(&whole.phrase, &whole.base, low, width)),
                );
            }
        }
    }

    /// Where an entry of an array of `length` stands among pointers and counts.
    fn add_places(&mut self, length: usize) {
        let (say, modulus, index) = (self.say, length as u64, self.say.index(length));
        let numbers = || self.words.iter().filter(|word| word.is_count());
        let laps = if length.is_power_of_two() { 2 * modulus } else { modulus };
        let pointers: Vec<&Word> = numbers()
            .filter(|it| {
                it.is_stored && it.width <= NARROW && [modulus, laps].contains(&(it.most + 1))
            })
            .collect();
        let is_level = |it: &&Word| it.width > 1 && (modulus / 2..=modulus).contains(&it.most);
        let levels: Vec<&Phrase> = numbers().filter(is_level).map(|word| &word.phrase).collect();
        let turn = say.number(modulus);
        let distance = |to: &Phrase, from: &Word| match length.is_power_of_two() {
            true => say.sum_modulo(modulus, &[(1, to), (-1, &from.phrase)]),
            // The sum must not be negative, even in a state that is never reached.
            false => {
                let turns = (mask(from.width) / modulus + 1) as i64;
                say.sum_modulo(modulus, &[(1, to), (turns, &turn), (-1, &from.phrase)])
            }
        };
        levels
            .iter()
            .take(MOST_STRETCHES)
            .for_each(|level| self.add(0.75, say.below(&index, level)));
        let mut stretches = Vec::new();
        for pointer in &pointers {
            let place = if pointer.most < modulus {
                &pointer.phrase
            } else {
                &say.sum_modulo(modulus, &[(1, &pointer.phrase)])
            };
            self.add(0.5, say.equal(&index, place));
            let ahead = distance(&index, pointer);
            stretches.extend(levels.iter().map(|level| say.below(&ahead, level)));
            let others = pointers
                .iter()
                .filter(|it| it.width == pointer.width && it.phrase.terms != pointer.phrase.terms);
            stretches
                .extend(others.map(|other| say.below(&ahead, &distance(&other.phrase, pointer))));
        }
        stretches.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        stretches.into_iter().take(MOST_STRETCHES).for_each(|stretch| self.add(-0.5, stretch));
    }
}
