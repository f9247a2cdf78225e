//! Puts the segments of a queue into invariants.

use skipref_netlist::wide::ones;
use skipref_netlist::{Op, Term};

use super::aspect::{ITEM, Items};
use super::contents::Contents;
use super::counts::{Counts, Number, rows_where};
use super::holders::Holder;
use super::segments::Segment;
use crate::infer::phrase::{Atom, INDEX, Phrase, Phrases};
use crate::infer::samples::Samples;
use crate::infer::stored::Target;
use crate::infer::words::Word;
use crate::problem::{Invariant, Problem};

/// In fewer sampled states, a register may equal the response by chance.
const FEWEST_RESULTS: u64 = 64;

/// What the specification has of the items.
pub(super) enum Kept<'a> {
    /// Those that have ever been inside, the oldest first.
    Listed(Vec<Term>),
    /// The place and the value of the one that is followed.
    Followed { place: &'a Phrase, item: Term },
    /// The same for a response of a memory.
    Read { place: &'a Phrase, target: Target<'a> },
}

pub(super) struct Writer<'a, 'p> {
    pub problem: &'p Problem<'p>,
    pub say: Phrases<'p>,
    pub items: &'a Items<'p>,
    pub kept: Kept<'a>,
    pub contents: &'a Contents,
    /// The bits of a position among the items.
    pub width: usize,
    pub counts: &'a Counts,
    pub samples: &'a Samples<'p>,
    /// If the place that is kept is an age, how many items are younger than the segment at hand.
    pub younger: Option<Phrase>,
}

impl Writer<'_, '_> {
    fn place(&self) -> Option<&Phrase> {
        match self.kept {
            Kept::Listed(_) => None,
            Kept::Followed { place, .. } | Kept::Read { place, .. } => Some(place),
        }
    }

    /// For each item of `segment` that is spoken of, how many of the segment's are older.
    fn places(&self, segment: &Segment) -> Phrase {
        let (say, size) = (self.say, segment.size());
        match self.place() {
            _ if size == 1 => say.number(0_u8),
            Some(_) if self.younger.is_some() => {
                say.minus(self.width, &segment.count.phrase, &self.rest(segment))
            }
            Some(place) => say.minus(
                self.width,
                place,
                &say.plus(self.width, &segment.offset.phrase, &say.number(1_u8)),
            ),
            None => say.index(size),
        }
    }

    /// For the item that is followed, how many of the segment's it and the younger ones are.
    fn rest(&self, segment: &Segment) -> Phrase {
        match self.place().zip(self.younger.as_ref()) {
            Some((age, younger)) => self.say.minus(self.width, age, younger),
            None => self.say.minus(self.width, &segment.count.phrase, &self.places(segment)),
        }
    }

    /// What `holder` has of those items.
    fn shown(&self, segment: &Segment, holder: &Holder) -> Phrase {
        match &segment.shown {
            Some((_, order)) if holder.size() > 1 && order.keep.is_none() => holder
                .at(self.problem, &order.slots(self.say, holder.size(), &self.places(segment))),
            _ => holder.slots.clone(),
        }
    }

    /// That each holder shows the items of `segment`.
    pub fn contents(&self, segment: &Segment) -> Vec<Invariant> {
        let holders = segment.shown.iter().flat_map(|(holders, _)| holders);
        holders.filter_map(|it| self.claim(segment, it.aspect, &self.shown(segment, it))).collect()
    }

    /// When `holder` has the response to the item of `segment`, if that is only once the work is done.
    pub fn result(&self, segment: &Segment, holder: &Holder) -> Option<Invariant> {
        (holder.is_result && holder.size() == 1 && segment.size() == 1).then_some(())?;
        let Segment { offset, count, .. } = segment;
        let is_wrong = |row| count.at(row) > 0 && !holder.shows(row, 0, offset.at(row));
        let wrong = rows_where(self.samples.reached, is_wrong);
        let is_apt = |flag: &&Number| flag.rows().iter().zip(&wrong).all(|(a, b)| a & b == 0);
        let flags = self.counts.flags.iter().filter(is_apt).map(|it| (it, count.total(it.rows())));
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
        let number = say.plus(self.width, &self.places(segment), &say.number(1_u8));
        let is_final = match segment.size() {
            1 => say.flag(&say.number(1_u8)),
            _ => say.equal(&number, &segment.count.phrase),
        };
        let is_last = flags.iter().fold(is_final, |all, it| say.both(&all, &say.flag(it)));
        self.claim(segment, self.items.last()?, &say.as_number(&is_last, true))
    }

    pub fn is_seen(&self, guess: &Invariant) -> bool {
        self.samples.rows_where(guess.holds)[..self.samples.reached / 64]
            .iter()
            .all(|it| *it == u64::MAX)
    }

    /// Those of `words` that have a bit for each slot, which is set if the slot is used.
    pub fn masks(&self, segment: &Segment, words: &[&Word]) -> Vec<Invariant> {
        let (say, size) = (self.say, segment.size());
        let claim = |word: &&Word| {
            let (index, (_, order)) = (say.index(size), segment.shown.as_ref()?);
            let is_used = say.below(&index, &segment.count.phrase);
            let is_empty = say.equal(&segment.count.phrase, &say.number(0_u8));
            let terms = say.0.each_bit(word.phrase.terms[0]).collect();
            let bits =
                Phrase { text: format!("{}[{INDEX}]", word.base), terms, ..word.phrase.clone() };
            let bits = say.entry_at(&bits, &order.slots(say, size, &index));
            let marks = say.equal(&bits, &say.as_number(&is_used, true));
            let claims = [&[(&marks, true)][..], &[(&is_empty, true), (&marks, true)]];
            claims.into_iter().map(|it| say.invariant(it)).find(|it| self.is_seen(it))
        };
        let is_apt =
            |it: &&&Word| it.is_stored && it.entries() == 1 && it.width == size && size > 1;
        words.iter().filter(is_apt).filter_map(claim).collect()
    }

    /// What holds while a beat is put together from `piece` lanes at a time: its later lanes are empty, and some flags are low.
    pub fn assembly(&self, segment: &Segment, words: &[&Word], piece: usize) -> Vec<Invariant> {
        let (say, mut all) = (self.say, Vec::new());
        let stored = || words.iter().filter(|it| it.is_stored && it.entries() == 1);
        let is_read = |word: &&&Word| {
            segment.keep().is_some_and(|it| {
                it.phrase.text != word.phrase.text && it.phrase.text.contains(&word.phrase.text)
            })
        };
        for keep in stored().filter(is_read).filter(|it| it.width == segment.size()) {
            for pieces in stored().filter(is_read).filter(|it| it.width < keep.width) {
                let [zero, lanes] = [0, piece].map(|it| say.number(it));
                let later = say.shifted(
                    Op::Srl,
                    &keep.phrase,
                    &[(piece as i64, &pieces.phrase), (1, &lanes)],
                );
                let claims =
                    stored().filter(|it| it.width == 1).map(|it| &it.phrase).chain([&later]);
                let is_first = say.equal(&pieces.phrase, &zero);
                all.extend(
                    claims.map(|it| {
                        say.invariant(&[(&is_first, true), (&say.equal(it, &zero), true)])
                    }),
                );
            }
        }
        all.retain(|it| self.is_seen(it));
        all
    }

    /// That the pointers of a ring keep within it, and which of them is at the end of its items.
    pub fn pointers(&self, segment: &Segment) -> Vec<Invariant> {
        let (say, size) = (self.say, segment.size());
        let Some((_, order)) = segment.shown.as_ref().filter(|it| !it.1.pointers.is_empty()) else {
            return Vec::new();
        };
        let (bits, end) =
            (order.pointers[0].1.column.width, order.slots(say, size, &segment.count.phrase));
        let pointers = self.counts.pointers.iter().filter(|it| it.column.width == bits);
        let claims = pointers
            .flat_map(|it| [say.below(&it.phrase, &say.number(size)), say.equal(&it.phrase, &end)]);
        claims.map(|it| say.invariant(&[(&it, true)])).filter(|it| self.is_seen(it)).collect()
    }

    /// That `value` is `aspect` of each item of `segment`.
    fn claim(&self, segment: &Segment, aspect: Term, value: &Phrase) -> Option<Invariant> {
        let (say, count, places) = (self.say, &segment.count.phrase, self.places(segment));
        let (positions, one) =
            (say.plus(self.width, &segment.offset.phrase, &places), say.number(1_u8));
        let mut applies = match segment.size() {
            1 if say.width(count) == 1 => say.flag(count),
            2.. if self.younger.is_some() => {
                say.below(&say.minus(self.width, &self.rest(segment), &one), count)
            }
            _ => say.below(&places, count),
        };
        if let Some(place) = self.place().filter(|_| segment.size() == 1) {
            let others = self.younger.as_ref().unwrap_or(&positions);
            applies = say.both(&applies, &say.equal(place, &say.plus(self.width, others, &one)));
        }
        let mut shows = self.shows(value, aspect, &positions)?;
        if let Some(keep) = segment.keep().filter(|_| value.terms.len() > 1) {
            let is_upwards = segment.shown.as_ref().is_some_and(|it| it.1.is_upwards());
            let upper =
                if is_upwards { self.rest(segment) } else { say.plus(self.width, &places, &one) };
            shows = self.in_some_lane(&keep.phrase, &upper, &shows);
        }
        Some(say.invariant(&[(&applies, false), (&shows, true)]))
    }

    /// That `shows` holds of a lane from which on `keep` has `rest` lanes. There is only one, but to
    /// claim that would cost a solver dear.
    fn in_some_lane(&self, keep: &Phrase, rest: &Phrase, shows: &Atom) -> Atom {
        let (say, bits) = (self.say, keep.terms[0]);
        let each = |text: String, terms| Phrase { text, terms, ..keep.clone() };
        let upper = (0..say.width(keep))
            .map(|at| say.0.binary(Op::Srl, bits, say.0.number(say.width(keep), at)));
        let upper = say.count_ones(&each(format!("{} >> {INDEX}", keep.text), upper.collect()));
        let is_kept =
            say.flag(&each(format!("{{{}}}[{INDEX}]", keep.text), say.0.each_bit(bits).collect()));
        say.any(&say.both(&say.both(&is_kept, &say.equal(rest, &upper)), shows))
    }

    /// That `value` is `aspect` of the item at each of `positions`, or of the one that is followed.
    pub fn shows(&self, value: &Phrase, aspect: Term, positions: &Phrase) -> Option<Atom> {
        let say = self.say;
        let of = |name: &str, items: &mut dyn Iterator<Item = Term>| {
            let terms = items.map(|it| self.items.apply(aspect, it)).collect();
            Some(Phrase {
                text: self.items.spell(aspect)?.replace(ITEM, name),
                terms,
                is_signed: false,
                cost: 0.0,
            })
        };
        Some(match &self.kept {
            Kept::Followed { item, .. } => {
                say.equal(value, &of("$spec.item", &mut [*item].into_iter())?)
            }
            Kept::Read { target, .. } if aspect == self.items.data() => say.equal(
                &target.lane_of(say, value, &format!("{{{}}}", value.text)),
                &target.item.phrase,
            ),
            Kept::Read { target, .. } => say.equal(value, &target.address.phrase),
            Kept::Listed(queue) => {
                let items = &mut positions.terms.iter().map(|it| say.0.pick(*it, queue));
                let shows =
                    say.equal(value, &of(&format!("$spec.items[{}]", positions.text), items)?);
                // An index past the end would read anything.
                let most = |it: &Term| say.0.value(*it).unwrap_or(ones(say.width(positions)));
                match positions.terms.iter().any(|it| most(it) >= queue.len().into()) {
                    true => say.both(&say.below(positions, &say.number(queue.len())), &shows),
                    false => shows,
                }
            }
        })
    }

    /// If only the final item of `segment` is ever a last one, the flags that together say when it is.
    fn closing_flags(&self, Segment { offset, count, .. }: &Segment) -> Option<Vec<Phrase>> {
        let (lasts, rows) = (
            self.contents.aspect(self.say.0, self.items, self.items.last()?),
            self.samples.reached,
        );
        let is_last = |row: usize, place: usize| {
            lasts.low().get(self.contents.starts[row] + offset.at(row) + place) == Some(&1)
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
        let flags: Vec<&Number> = self.counts.flags.iter().filter(follows).collect();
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
