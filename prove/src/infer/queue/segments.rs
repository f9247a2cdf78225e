//! Finds where the design keeps the specification's queue, from the oldest item on.

use std::collections::BTreeSet;

use skipref_netlist::Term;
use skipref_toolchain::{Limit, Result};

use super::counts::{Choice, Counts, Number, is_better};
use super::holders::Holder;
use super::order::Order;
use crate::infer::phrase::{Phrase, Phrases};
use crate::infer::samples::Samples;
use crate::infer::words::is_of_design;

const MOST_SEGMENTS: usize = 24;
const SEGMENT_COST: f32 = 2.0;
const MOST_HIDDEN: usize = 3;
/// How many flags are tried for an item that no holder shows.
const MOST_HIDING_PLACES: usize = 8;

/// Some neighbouring items.
pub(super) struct Segment<'a> {
    /// How many are older.
    pub offset: Number,
    pub count: Number,
    /// All that show something of them, and in which order. An engine at work may show nothing.
    pub shown: Option<(Vec<&'a Holder<'a>>, Order<'a>)>,
}

impl Segment<'_> {
    /// Its slots.
    pub fn size(&self) -> usize {
        self.shown.as_ref().map_or(1, |(holders, _)| holders[0].size())
    }

    /// Whether it is the end of a packet, which the aspect `ends` says.
    pub fn is_end(&self, ends: Option<Term>) -> bool {
        self.shown
            .as_ref()
            .is_some_and(|(holders, _)| holders[0].is_telling && Some(holders[0].aspect) == ends)
    }

    /// The bits that say which slots have items, if they may have gaps between them.
    pub fn keep(&self) -> Option<&Number> {
        self.shown.as_ref()?.1.keep
    }
}

struct Step<'a> {
    count: Choice,
    holder: &'a Holder<'a>,
    order: Order<'a>,
}

pub(super) struct Search<'a, 's, 'p> {
    pub say: Phrases<'p>,
    pub samples: &'s mut Samples<'p>,
    pub holders: &'a [Holder<'a>],
    pub counts: &'a Counts,
    pub length: &'a Number,
    /// The bits of a position in the queue.
    pub width: usize,
    /// The aspect that tells the end of a packet from an item, if those are entries of their own.
    pub ends: Option<Term>,
}

impl<'a> Search<'a, '_, '_> {
    /// The segments, and how many items they have together.
    pub fn run(mut self) -> Result<(Vec<Segment<'a>>, Number)> {
        let mut tries =
            [self.greedily(&[false])?, self.greedily(&[false, true])?, self.greedily(&[true])?];
        let missed = |total: &Number| self.rows().map(|row| self.left(total, row)).sum::<usize>();
        let cost =
            |all: &[Segment]| all.iter().map(|it| it.count.phrase.cost + SEGMENT_COST).sum::<f32>();
        tries.sort_by(|a, b| {
            missed(&a.1).cmp(&missed(&b.1)).then(cost(&a.0).total_cmp(&cost(&b.0)))
        });
        let [best, ..] = tries;
        Ok(best)
    }

    /// The same with no guards, if that finds every item in the design's own signals.
    pub fn run_plainly(mut self) -> Result<Option<(Vec<Segment<'a>>, Number)>> {
        let (segments, total) = self.greedily(&[false])?;
        let is_whole = self.rows().all(|row| self.left(&total, row) == 0);
        Ok((is_whole && is_of_design(&total.phrase)).then_some((segments, total)))
    }

    /// For each segment it goes through `guards`, which say whether a count may depend on a flag.
    /// That finds more, and also more nonsense.
    fn greedily(&mut self, guards: &[bool]) -> Result<(Vec<Segment<'a>>, Number)> {
        let (mut segments, mut offset) = (Vec::new(), self.number(self.say.number(0_u8)));
        while segments.len() < MOST_SEGMENTS && self.rows().any(|row| self.left(&offset, row) > 0) {
            let may_hide =
                segments.iter().filter(|it: &&Segment| it.shown.is_none()).count() < MOST_HIDDEN;
            let (mut hidden, mut step) = (None, None);
            // Whatever holds a beat may hold the end of its packet too, which comes next.
            let follows_items = segments.last().is_some_and(|it: &Segment| !it.is_end(self.ends));
            let of_items = guards.iter().map(|it| [*it, false]);
            for kind in
                follows_items.then_some([true; 2]).into_iter().chain(of_items).chain([[true; 2]])
            {
                step = if step.is_some() { step } else { self.next(&offset, kind)? };
            }
            if step.is_none() && may_hide {
                (hidden, step) = self.past_hidden(&offset, guards[0])?;
            }
            if hidden.is_none() && step.is_none() {
                break;
            }
            let mut add = |search: &mut Self, count: Number, step: Option<Step<'a>>| {
                let shown = step.map(|it| (search.companions(&it, &offset, &count), it.order));
                let after = search.after(&offset, &count);
                segments.push(Segment {
                    offset: std::mem::replace(&mut offset, after),
                    count,
                    shown,
                });
            };
            hidden.into_iter().for_each(|flag| add(self, flag.clone(), None));
            if let Some(step) = step {
                let count = self.number(step.count.0.clone());
                add(self, count, Some(step));
            }
        }
        Ok((segments, offset))
    }

    fn rows(&self) -> std::ops::Range<usize> {
        0..self.samples.reached
    }

    fn number(&mut self, phrase: Phrase) -> Number {
        Number::new(self.samples, phrase)
    }

    fn left(&self, offset: &Number, row: usize) -> usize {
        self.length.at(row).saturating_sub(offset.at(row))
    }

    fn after(&mut self, offset: &Number, count: &Number) -> Number {
        self.number(self.say.plus(self.width, &offset.phrase, &count.phrase))
    }

    /// How many of the items from `offset` on `holder` shows in this order.
    fn run_of(&self, holder: &Holder, order: &Order, offset: &Number, row: usize) -> u32 {
        order.run(holder, row, [offset.at(row), self.left(offset, row)])
    }

    /// The segment from `offset` on that accounts for the most items, or if it `is_end`, ends of packets.
    fn next(
        &mut self,
        offset: &Number,
        [may_guard, is_end]: [bool; 2],
    ) -> Result<Option<Step<'a>>> {
        let rest = self.say.minus(self.width, &self.length.phrase, &offset.phrase);
        let rest = self.number(Phrase { cost: 6.0, ..rest });
        let (mut tries, ends) = (Vec::new(), self.ends);
        for holder in
            self.holders.iter().filter(|it| it.is_telling && (Some(it.aspect) == ends) == is_end)
        {
            Limit::check()?;
            let run = |order: &Order, row| self.run_of(holder, order, offset, row);
            for order in Order::likely(holder, self.counts, self.samples.reached, run) {
                let runs: Vec<u32> = self.rows().map(|row| run(&order, row)).collect();
                tries.push((
                    runs.iter().map(|it| u64::from(*it)).sum::<u64>(),
                    holder,
                    order,
                    runs,
                ));
            }
        }
        tries.sort_by_key(|(most, ..)| std::cmp::Reverse(*most));
        let mut best: Option<Step> = None;
        for (most, holder, order, runs) in tries {
            if most == 0 || best.as_ref().is_some_and(|it| it.count.1 > most) {
                break;
            }
            Limit::check()?;
            let own = order.counts(self.say, holder, self.counts, self.width);
            let mut more = Vec::from_iter(
                own.into_iter()
                    .map(|it| self.number(it))
                    .chain((!is_end && order.keep.is_none()).then(|| rest.clone())),
            );
            let Some(mut count) = self.counts.greatest(self.say, &runs, &more, may_guard) else {
                continue;
            };
            // A beat that is being put together counts under one condition, and a whole one under another.
            if order.keep.is_some() && may_guard {
                more.push(self.number(count.0.clone()));
                count = self.counts.greatest(self.say, &runs, &more, true).unwrap_or(count);
            }
            count.0.cost +=
                order.cost() + holder.slots.cost + if holder.size() > 1 { 0.25 } else { 0.0 };
            if best.as_ref().is_none_or(|it| is_better(&count, &it.count)) {
                best = Some(Step { count, holder, order });
            }
        }
        Ok(best)
    }

    /// A flag for an item at `offset` that no holder shows, and the segment after that.
    fn past_hidden(
        &mut self,
        offset: &Number,
        may_guard: bool,
    ) -> Result<(Option<&'a Number>, Option<Step<'a>>)> {
        let fits = |it: &&Number| self.rows().all(|row| it.at(row) <= self.left(offset, row));
        let total =
            |it: &Number| it.rows().iter().map(|it| u64::from(it.count_ones())).sum::<u64>();
        let mut flags: Vec<&Number> = self.counts.flags.iter().filter(fits).collect();
        flags.sort_by_key(|it| std::cmp::Reverse(total(it)));
        let (mut best, mut most) = ((None, None), 0);
        for flag in flags.into_iter().take(MOST_HIDING_PLACES) {
            let after = self.after(offset, flag);
            let step = self.next(&after, [may_guard, false])?;
            // An item that is seen says more than one that is only counted.
            let found = total(flag) + 2 * step.as_ref().map_or(0, |it| it.count.1);
            if found > most {
                (best, most) = ((Some(flag), step), found);
            }
        }
        Ok(best)
    }

    /// The holders that show the same items as that of `step`.
    fn companions(&self, step: &Step, offset: &Number, count: &Number) -> Vec<&'a Holder<'a>> {
        let agrees = |it: &&Holder| {
            let is_whole =
                |row| self.run_of(it, &step.order, offset, row) as usize >= count.at(row);
            let is_shared =
                |row| (0..count.at(row)).all(|at| it.shows(row, 0, offset.at(row) + at));
            match it.size() {
                size if size == step.holder.size() => self.rows().all(is_whole),
                size => size == 1 && self.rows().all(is_shared),
            }
        };
        let mut all = Vec::from_iter(self.holders.iter().filter(agrees));
        all.sort_by_key(|it| (it.size() != step.holder.size(), it.aspect != step.holder.aspect));
        // To speak twice of the same bits, such as of a word and of its half, is twice the work.
        let (terms, mut seen) = (self.say.0, BTreeSet::new());
        all.retain(|it| {
            let (first, known) = (it.slots.terms[0], seen.len());
            seen.extend((0..terms.width(first)).map(|bit| terms.origin(first, bit)));
            seen.len() > known
        });
        all
    }
}
