//! Guesses where a design keeps the word of a memory that the proof follows.
//!
//! The guess is a list of places, each with a condition, of which the first that applies has the word:
//! a buffer with that address, say, or else the array. States in which only one place has the word
//! show when that place applies.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use skipref_check::follower;
use skipref_netlist::column::mask;

use super::lookups::lows;
use super::phrase::{Atom, INDEX, Phrase, Phrases};
use super::samples::Samples;
use super::words::{NARROW, Word, is_of_design};
use crate::cells::SPEC;
use crate::problem::Invariant;

const MOST_PLACES: usize = 40;
/// The entries of a longer array are looked at only by the address.
const MOST_ENTRIES: usize = 16;
/// In fewer states, a place may have the word by chance.
const FEWEST_ROWS: u32 = 6;

type Rows = Vec<u64>;

fn count(rows: &Rows) -> u32 {
    rows.iter().map(|it| it.count_ones()).sum()
}

fn both(a: &Rows, b: &Rows) -> Rows {
    a.iter().zip(b).map(|(a, b)| a & b).collect()
}

fn without(a: &Rows, b: &Rows) -> Rows {
    a.iter().zip(b).map(|(a, b)| a & !b).collect()
}

/// One value of the design, with the text that its bits are selected from.
struct Value {
    phrase: Phrase,
    base: String,
    /// Whether no other value stands for the same storage.
    is_own: bool,
}

/// The follower's registers.
pub(super) struct Target<'w> {
    pub address: &'w Word,
    pub item: &'w Word,
    pub lane: Option<&'w Word>,
    pub is_stored: &'w Word,
    pub lanes: usize,
}

impl<'w> Target<'w> {
    pub fn of(words: &'w [Word], lanes: usize) -> Option<Self> {
        let word =
            |name: &str| words.iter().find(|it| it.phrase.text.strip_prefix(SPEC) == Some(name));
        let [address, item, is_stored] =
            [follower::ADDRESS, follower::ITEM, follower::IS_STORED].map(word);
        Some(Self {
            address: address?,
            item: item?,
            is_stored: is_stored?,
            lane: word(follower::LANE),
            lanes,
        })
    }

    /// The followed one of the equal parts of `whole`.
    pub fn lane_of(&self, say: Phrases, whole: &Phrase, base: &str) -> Phrase {
        self.lane.map_or(whole.clone(), |lane| {
            say.element(whole, base, &lane.phrase, say.width(whole) / self.lanes)
        })
    }

    fn address_bits(&self, say: Phrases, low: usize, width: usize) -> Phrase {
        match width == self.address.width {
            true => self.address.phrase.clone(),
            false => say.part(&self.address.phrase, &self.address.base, low, width),
        }
    }
}

struct Search<'a, 'w> {
    say: Phrases<'a>,
    samples: &'a Samples<'a>,
    target: Target<'w>,
    words: Vec<&'w Word>,
}

pub(super) fn guesses<'a>(
    say: Phrases<'a>,
    samples: &'a Samples<'a>,
    words: &[Word],
    lanes: usize,
) -> Vec<Invariant> {
    let Some(target) = Target::of(words, lanes) else { return Vec::new() };
    let is_stored = say.flag(&target.is_stored.phrase);
    let in_range = target
        .lane
        .filter(|_| !lanes.is_power_of_two())
        .map(|it| say.below(&it.phrase, &say.number(lanes)));
    // Assumptions may keep the addresses below a limit, or keep some of their bits at zero.
    let address = target.address;
    let used = address.column.low()[..samples.reached].iter().fold(0, |all, it| all | it);
    let mut limits = Vec::new();
    if used != mask(address.width) {
        let [low, high] =
            [used.trailing_zeros(), u64::BITS - used.leading_zeros()].map(|it| it as usize);
        let unused =
            [(0, low), (high, address.width - high)].into_iter().filter(|it| it.1 > 0 && used != 0);
        limits.extend(unused.map(|(low, width)| {
            say.equal(&target.address_bits(say, low, width), &say.number(0_u8))
        }));
    }
    limits.extend(
        (address.most < used).then(|| say.at_most(&address.phrase, &say.number(address.most))),
    );
    let is_lookup = |it: &Word| {
        samples
            .lookups
            .iter()
            .any(|lookup| lookup.term == it.phrase.terms[0] && lookup.name.contains(SPEC))
    };
    let own = words
        .iter()
        .filter(|it| is_of_design(&it.phrase) && it.varies() || is_lookup(it))
        .collect();
    let search = Search { say, samples, target, words: own };
    let has_it = search.run().map(|it| say.equal(&it, &search.target.item.phrase));
    [in_range, has_it]
        .iter()
        .flatten()
        .chain(&limits)
        .map(|it| say.invariant(&[(&is_stored, false), (it, true)]))
        .collect()
}

impl Search<'_, '_> {
    fn rows(&self, atom: &Atom) -> Rows {
        self.samples.rows_where(atom.terms[0])[..self.samples.reached / 64].to_vec()
    }

    /// The ways to name an entry of an array: by number, from a pointer, or by the address.
    fn indices(&self, length: usize) -> Vec<(Phrase, bool)> {
        let (say, bits) = (self.say, length.next_power_of_two().ilog2() as usize);
        let is_short = length <= MOST_ENTRIES;
        let mut all =
            Vec::from_iter((0..length).filter(|_| is_short).map(|at| (say.number(at), true)));
        let is_pointer = |it: &&&Word| {
            is_short && it.is_stored && it.entries() == 1 && (bits..=bits + 1).contains(&it.width)
        };
        for pointer in self.words.iter().filter(is_pointer) {
            let ahead = |by: usize| {
                say.sum_modulo(
                    length as u64,
                    &[(1, &pointer.phrase), (1, &say.number(by))][..1 + usize::from(by > 0)],
                )
            };
            all.extend((0..length).map(|by| (ahead(by), false)));
        }
        let lows =
            lows(self.target.address.width, bits).into_iter().filter(|_| length.is_power_of_two());
        all.extend(lows.map(|low| (self.target.address_bits(say, low, bits), !is_short)));
        all
    }

    fn values(&self) -> Vec<Value> {
        let (say, mut values) = (self.say, Vec::new());
        let lengths: BTreeSet<usize> =
            self.words.iter().map(|it| it.entries()).chain(self.samples.lengths()).collect();
        for word in &self.words {
            let mut arrays = Vec::from_iter(
                (word.entries() > 1).then(|| (word.phrase.clone(), word.base.clone())),
            );
            if word.entries() == 1 {
                let is_own = word.is_stored || word.phrase.text.contains(SPEC);
                values.push(Value { phrase: word.phrase.clone(), base: word.base.clone(), is_own });
                // A vector may have a flag for each entry of an array.
                if word.is_stored && word.width > 1 && lengths.contains(&word.width) {
                    let (text, terms) = (
                        format!("{}[{INDEX}]", word.base),
                        say.0.each_bit(word.phrase.terms[0]).collect(),
                    );
                    arrays
                        .push((Phrase { text: text.clone(), terms, ..word.phrase.clone() }, text));
                }
            }
            for (array, base) in arrays {
                for (index, is_own) in self.indices(array.terms.len()) {
                    let phrase = say.entry_at(&array, &index);
                    let phrase = Phrase { cost: phrase.cost + index.cost, ..phrase };
                    values.push(Value { phrase, base: base.replace(INDEX, &index.text), is_own });
                }
            }
        }
        let mut seen = FxHashSet::default();
        values.retain(|it| seen.insert(it.phrase.terms[0]));
        values
    }

    /// The parts of `value` that may be the lane that is followed.
    fn places(&self, Value { phrase, base, .. }: &Value) -> Vec<Phrase> {
        let (say, target) = (self.say, &self.target);
        let (width, word) = (say.width(phrase), target.item.width * target.lanes);
        let inside = |part: Phrase| target.lane_of(say, &part, &format!("{{{}}}", part.text));
        match width / word {
            _ if width == target.item.width => vec![phrase.clone()],
            _ if width == word => vec![target.lane_of(say, phrase, base)],
            0 => Vec::new(),
            count
                if width % word == 0
                    && count.is_power_of_two()
                    && (count.ilog2() as usize) < target.address.width =>
            {
                let index = target.address_bits(say, 0, count.ilog2() as usize);
                vec![inside(say.element(phrase, base, &index, word))]
            }
            _ => [0, width - word].map(|low| inside(say.part(phrase, base, low, word))).into(),
        }
    }

    /// What a place's condition may be made of. The order of the places says which addresses it does not have.
    fn conditions(&self, values: &[Value]) -> Vec<(Atom, Rows)> {
        let (say, target, [mut atoms, mut hits]) =
            (self.say, &self.target, [Vec::new(), Vec::new()]);
        let address_bits = target.address.width;
        for Value { phrase, base, .. } in values {
            let width = say.width(phrase);
            atoms.extend((width == 1).then(|| say.flag(phrase)));
            atoms.extend(
                (width == target.lanes).then(|| say.flag(&target.lane_of(say, phrase, base))),
            );
            for low in lows(address_bits, width).into_iter().filter(|_| width > 1) {
                hits.push(say.equal(phrase, &target.address_bits(say, low, width)));
            }
            for low in
                [0, width.saturating_sub(address_bits)].into_iter().filter(|_| width > address_bits)
            {
                hits.push(
                    say.equal(&say.part(phrase, base, low, address_bits), &target.address.phrase),
                );
            }
        }
        for word in
            self.words.iter().filter(|it| it.entries() == 1 && (2..=NARROW).contains(&it.width))
        {
            for value in word
                .values
                .iter()
                .flatten()
                .filter(|_| word.most <= MOST_ENTRIES as u64)
                .map(|it| say.number(*it))
            {
                atoms.extend([say.at_most(&word.phrase, &value), say.equal(&word.phrase, &value)]);
            }
        }
        let ends = (0..address_bits).filter(|bit| *bit < 4 || bit + 4 >= address_bits);
        atoms.extend(ends.map(|bit| say.flag(&target.address_bits(say, bit, 1))));
        let lanes = target
            .lane
            .iter()
            .flat_map(|it| (0..target.lanes).map(|at| say.equal(&it.phrase, &say.number(at))));
        atoms.extend(lanes);
        let mut atoms =
            Vec::from_iter(atoms.into_iter().flat_map(|it| [say.opposite(&it), it]).chain(hits));
        atoms.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let known = atoms.into_iter().filter(|it| self.samples.determine(it.terms[0]));
        known.map(|it| (self.rows(&it), it)).map(|(rows, it)| (it, rows)).collect()
    }

    /// The followed word, as the design keeps it.
    fn run(&self) -> Option<Phrase> {
        let (say, values) = (self.say, self.values());
        let mut open = self.rows(&say.flag(&self.target.is_stored.phrase));
        let (mut places, mut once, mut twice) =
            (Vec::new(), vec![0; open.len()], vec![0; open.len()]);
        for value in &values {
            for place in
                self.places(value).into_iter().filter(|it| self.samples.determine(it.terms[0]))
            {
                let right = self.rows(&say.equal(&place, &self.target.item.phrase));
                for ((once, twice), right) in
                    once.iter_mut().zip(&mut twice).zip(&right).filter(|_| value.is_own)
                {
                    (*once, *twice) = (*once | right, *twice | *once & right);
                }
                places.push((place, right));
            }
        }
        let (alone, conditions, mut list) =
            (without(&once, &twice), self.conditions(&values), Vec::new());
        while list.len() < MOST_PLACES {
            let is_last = |it: &&(Phrase, Rows)| count(&without(&open, &it.1)) == 0;
            if let Some((last, _)) =
                places.iter().filter(is_last).max_by_key(|it| count(&both(&it.1, &alone)))
            {
                return Some(
                    list.iter()
                        .rfold(last.clone(), |rest, (flag, place)| say.choice(flag, place, &rest)),
                );
            }
            let step = |(place, right): &(Phrase, Rows)| {
                let needed = both(&both(&open, right), &alone);
                let (condition, rows) = self.condition(&conditions, &open, right, &needed)?;
                Some((count(&needed), condition, rows, place.clone()))
            };
            let (_, condition, rows, place) =
                places.iter().rev().filter_map(step).max_by_key(|it| it.0)?;
            open = without(&open, &rows);
            list.push((say.as_number(&condition, true), place));
        }
        None
    }

    /// What holds wherever a place is `needed`, if of the `open` states that leaves only some in which it is `right`.
    fn condition(
        &self,
        all: &[(Atom, Rows)],
        open: &Rows,
        right: &Rows,
        needed: &Rows,
    ) -> Option<(Atom, Rows)> {
        (count(needed) >= FEWEST_ROWS).then_some(())?;
        let mut apt =
            Vec::from_iter(all.iter().filter(|(_, rows)| count(&without(needed, rows)) == 0));
        let (mut condition, mut rows) = (self.say.flag(&self.say.number(1_u8)), open.clone());
        loop {
            let wrong = without(&rows, right);
            // A place may keep a right copy after it has ceased to count, so what says that is wanted too.
            let (doubtful, least) = match count(&wrong) {
                0 => (&rows, 1 + 8 * count(&rows) / (count(needed) + 8)),
                _ => (&wrong, 1),
            };
            let gain = |at: &usize| count(&without(doubtful, &apt[*at].1));
            let Some(best) = (0..apt.len()).rev().max_by_key(gain).filter(|it| gain(it) >= least)
            else {
                return (count(&wrong) == 0).then_some((condition, rows));
            };
            let (atom, own) = apt.remove(best);
            (condition, rows) = (self.say.both(&condition, atom), both(&rows, own));
        }
    }
}
