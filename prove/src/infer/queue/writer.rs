//! Puts the segments of a queue into invariants.

use skipref_netlist::wide::ones;

use super::aspect::{ITEM, Items};
use super::counts::{Number, Rows, rows_where};
use super::holders::Holder;
use super::segments::Segment;
use crate::infer::phrase::{Atom, INDEX, Phrase, Phrases};
use crate::infer::samples::Samples;
use crate::infer::words::Word;
use crate::problem::Invariant;
use skipref_netlist::Term;

/// In fewer sampled states, a register may equal the response by chance.
const FEWEST_RESULTS: u64 = 64;

/// That one of `options` has its level, for each slot.
pub(super) fn invariant(say: Phrases, options: &[(&Atom, bool)]) -> Invariant {
    let slots = options.iter().map(|(it, _)| it.terms.len()).max().unwrap_or(1);
    let clause = |slot: usize| {
        let terms = options.iter().map(|(it, level)| (it.terms[slot % it.terms.len()], *level));
        say.0.some(terms.map(|(term, level)| if level { term } else { say.0.not(term) }))
    };
    let texts =
        Vec::from_iter(options.iter().map(|(it, level)| it.texts[usize::from(*level)].as_str()));
    Invariant {
        holds: say.0.every((0..slots).map(clause)),
        value: texts.join(" || ").replace(INDEX, "$i"),
        each: Some(slots).filter(|it| *it > 1),
        from_power_up: false,
        cost: 1.0,
    }
}

pub(super) struct Writer<'a, 'p> {
    pub say: Phrases<'p>,
    pub items: Items<'p>,
    /// The items that have ever been inside.
    pub queue: Vec<Term>,
    /// The bits of a position among them.
    pub width: usize,
    pub flags: &'a [Number],
    pub samples: &'a Samples<'p>,
}

impl Writer<'_, '_> {
    /// That each holder shows the items of `segment`.
    pub fn contents(&self, segment: &Segment) -> Vec<Invariant> {
        let holders = segment.shown.iter().flat_map(|(holders, _)| holders);
        holders
            .filter_map(|it| self.claim(segment, it.aspect, &segment.in_order(self.say, &it.slots)))
            .collect()
    }

    /// When `holder` has the response to the item of `segment`, if that is only once the work is done.
    pub fn result(&self, segment: &Segment, holder: &Holder) -> Option<Invariant> {
        (holder.is_result && holder.size() == 1 && segment.size() == 1).then_some(())?;
        let Segment { offset, count, .. } = segment;
        let is_wrong = |row| count.at(row) > 0 && !holder.shows(row, 0, offset.at(row));
        let wrong = rows_where(self.samples.reached, is_wrong);
        let is_apt = |flag: &&Number| flag.rows().iter().zip(&wrong).all(|(a, b)| a & b == 0);
        let flags = self.flags.iter().filter(is_apt).map(|it| (it, count.total(it.rows())));
        let (flag, _) = flags.rev().max_by_key(|it| it.1).filter(|it| it.1 >= FEWEST_RESULTS)?;
        let is_news = wrong.iter().any(|it| *it != 0);
        let claim = self.claim(segment, holder.aspect, &holder.slots).filter(|_| is_news)?;
        let flag = self.say.flag(&flag.phrase);
        let holds = self.say.0.implies(flag.terms[0], claim.holds);
        Some(Invariant { holds, value: format!("{} || {}", flag.texts[0], claim.value), ..claim })
    }

    /// Which of its items are last ones, if that follows from its count and some flags.
    pub fn closing(&self, segment: &Segment) -> Option<Invariant> {
        let (say, flags) = (self.say, self.closing_flags(segment)?);
        let number = say.plus(self.width, &segment.places(say), &say.number(1_u8));
        let is_final = match segment.size() {
            1 => say.flag(&say.number(1_u8)),
            _ => say.equal(&number, &segment.count.phrase),
        };
        let is_last = flags.iter().fold(is_final, |all, it| say.both(&all, &say.flag(it)));
        self.claim(segment, self.items.last()?, &say.as_number(&is_last, true))
    }

    /// Those of `words` that have a bit for each slot, which is set if the slot is used.
    pub fn masks(&self, segment: &Segment, words: &[&Word]) -> Vec<Invariant> {
        let (say, size, rows) = (self.say, segment.size(), self.samples.reached / 64);
        let is_used = say.below(&segment.places(say), &segment.count.phrase);
        let is_empty = say.equal(&segment.count.phrase, &say.number(0_u8));
        let is_seen = |it: &Invariant| {
            self.samples.rows_where(it.holds)[..rows].iter().all(|it| *it == u64::MAX)
        };
        let claim = |word: &&Word| {
            let terms = say.0.each_bit(word.phrase.terms[0]).collect();
            let bits =
                Phrase { text: format!("{}[{INDEX}]", word.base), terms, ..word.phrase.clone() };
            let marks = say.equal(&segment.in_order(say, &bits), &say.as_number(&is_used, true));
            let claims = [&[(&marks, true)][..], &[(&is_empty, true), (&marks, true)]];
            claims.into_iter().map(|it| invariant(say, it)).find(is_seen)
        };
        let is_apt =
            |it: &&&Word| it.is_stored && it.entries() == 1 && it.width == size && size > 1;
        words.iter().filter(is_apt).filter_map(claim).collect()
    }

    /// That `value` is `aspect` of each item of `segment`.
    fn claim(&self, segment: &Segment, aspect: Term, value: &Phrase) -> Option<Invariant> {
        let (say, count, places) = (self.say, &segment.count.phrase, segment.places(self.say));
        let positions = say.plus(self.width, &segment.offset.phrase, &places);
        let is_used = match segment.size() {
            1 if say.width(count) == 1 => say.flag(count),
            _ => say.below(&places, count),
        };
        let mut shows = say.equal(value, &self.aspect_at(aspect, &positions)?);
        // An index past the end would read anything.
        let most = |it: &Term| say.0.value(*it).unwrap_or(ones(say.width(&positions)));
        if positions.terms.iter().any(|it| most(it) >= self.queue.len().into()) {
            shows = say.both(&say.below(&positions, &say.number(self.queue.len())), &shows);
        }
        Some(invariant(say, &[(&is_used, false), (&shows, true)]))
    }

    fn aspect_at(&self, aspect: Term, positions: &Phrase) -> Option<Phrase> {
        let item = format!("$spec.items[{}]", positions.text);
        let pick =
            |position: &Term| self.items.apply(aspect, self.say.0.pick(*position, &self.queue));
        let (text, terms) =
            (self.items.spell(aspect)?.replace(ITEM, &item), positions.terms.iter().map(pick));
        Some(Phrase { text, terms: terms.collect(), is_signed: false, cost: 0.0 })
    }

    /// If only the final item of `segment` is ever a last one, the flags that together say when it is.
    fn closing_flags(&self, Segment { offset, count, .. }: &Segment) -> Option<Vec<Phrase>> {
        let (last, rows) = (self.items.last()?, self.samples.reached);
        let lasts =
            self.queue.iter().map(|it| self.samples.rows_where(self.items.apply(last, *it)));
        let lasts: Vec<Rows> = lasts.collect();
        let is_last = |row: usize, place: usize| {
            lasts[offset.at(row) + place][row / 64] >> (row % 64) & 1 == 1
        };
        (0..rows)
            .all(|row| (1..count.at(row)).all(|place| !is_last(row, place - 1)))
            .then_some(())?;
        let used = rows_where(rows, |row| count.at(row) > 0);
        let closed = rows_where(rows, |row| count.at(row) > 0 && is_last(row, count.at(row) - 1));
        if closed == used || closed.iter().all(|it| *it == 0) {
            return Some(Vec::from_iter((closed != used).then(|| self.say.number(0_u8))));
        }
        let follows = |flag: &&Number| closed.iter().zip(flag.rows()).all(|(a, b)| a & !b == 0);
        let flags: Vec<&Number> = self.flags.iter().filter(follows).collect();
        let singles = flags.iter().map(|it| vec![*it]);
        let pairs = flags
            .iter()
            .enumerate()
            .flat_map(|(at, b)| flags[..at].iter().map(move |a| vec![*a, *b]));
        let is_exact = |set: &Vec<&Number>| {
            (0..used.len())
                .all(|at| set.iter().fold(used[at], |all, it| all & it.rows()[at]) == closed[at])
        };
        Some(singles.chain(pairs).find(is_exact)?.iter().map(|it| it.phrase.clone()).collect())
    }
}
