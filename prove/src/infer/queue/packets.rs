//! Guesses where a design keeps a packet that may not leave yet: in its ring, behind the items that may.

use skipref_check::follower;

use super::counts::{Number, Rows, rows_where};
use super::segments::Segment;
use super::state;
use super::writer::Writer;
use crate::infer::phrase::{Atom, Phrase};
use crate::infer::words::Word;
use crate::problem::Invariant;

/// Two pointers that are as far apart as the packet is long, while a flag of the design is high, if there is one.
struct Span<'a> {
    ends: [&'a Number; 2],
    flag: Option<&'a Number>,
}

impl Writer<'_, '_> {
    /// How many beats are where, and then which they are. The packet lies behind `segment`.
    pub fn open_packet(&self, segment: &Segment, words: &[Word]) -> Option<[Vec<Invariant>; 2]> {
        let (say, zero, one) = (self.say, self.say.number(0_u8), self.say.number(1_u8));
        let [beats, number, place, is_open, goes_to] =
            ["beats", follower::BEAT, follower::PLACE, "is_open", "goes_to"]
                .map(|it| state(words, it));
        let (beats, goes_to, number) = (beats?, goes_to?, &number?.phrase);
        let [is_empty, is_unfollowed, is_kept] =
            [say.equal(&beats.phrase, &zero), say.equal(number, &zero), say.flag(&goes_to.phrase)];
        let is_open = say.flag(&is_open?.phrase);
        let mut shape = vec![
            say.invariant(&[(&say.at_most(number, &beats.phrase), true)]),
            say.invariant(&[(&is_unfollowed, true), (&is_kept, true)]),
            say.invariant(&[(&is_unfollowed, true), (&say.equal(&place?.phrase, &zero), true)]),
            say.invariant(&[(&is_open, true), (&is_empty, true)]),
            say.invariant(&[(&is_open, false), (&is_empty, false)]),
            say.invariant(&[(&is_open, true), (&is_kept, false)]),
        ];

        // What becomes of a packet that is to be dropped is the design's own affair.
        let matters = rows_where(self.samples.reached, |row| {
            beats.column.low()[row] == 0 || goes_to.column.low()[row] == 1
        });
        let span = self.span(beats, &matters);
        let flag = span.as_ref().and_then(|it| it.flag).map(|it| say.flag(&it.phrase));
        let unless_dropping = |options: &[(&Atom, bool)]| {
            say.invariant(&Vec::from_iter(
                flag.iter().map(|it| (it, false)).chain(options.iter().copied()),
            ))
        };
        let (count, size) = (&segment.count.phrase, say.number(segment.size()));
        let fits = say.at_most(&say.plus(self.width + 1, count, &beats.phrase), &size);
        shape.push(unless_dropping(&[(&is_kept, false), (&fits, true)]));
        if let Some(Span { ends: [front, back], .. }) = &span {
            let is_apart = say
                .equal(&say.minus(front.column.width, &front.phrase, &back.phrase), &beats.phrase);
            shape.push(unless_dropping(&[(&is_kept, false), (&is_apart, true)]));
            shape.push(
                say.invariant(&[(&is_open, true), (&say.equal(&front.phrase, &back.phrase), true)]),
            );
        }
        shape.extend(flag.iter().map(|it| say.invariant(&[(it, true), (&is_open, true)])));
        let was_full = state(words, "was_full").map(|it| say.flag(&it.phrase));
        shape.extend(
            flag.iter()
                .zip(&was_full)
                .map(|(flag, was_full)| say.invariant(&[(flag, true), (was_full, true)])),
        );

        let (holders, order) = segment.shown.as_ref()?;
        let older: Phrase = say.minus(self.width, &say.plus(self.width, count, number), &one);
        let mut slot = order.slots(say, segment.size(), &older);
        // From the pointer at which the packet starts, a solver has far less to add up.
        if let Some(span) = span.filter(|_| segment.size().is_power_of_two()) {
            let parts = [(1, &span.ends[1].phrase), (1, number), (-1, &one)];
            let direct = say.sum(segment.size().ilog2() as usize, &parts);
            if self.is_seen(&say.invariant(&[(&say.equal(&direct, &slot), true)])) {
                slot = direct;
            }
        }
        let shows = holders
            .iter()
            .filter(|it| it.size() > 1)
            .filter_map(|it| self.shows(&it.at(self.problem, &slot), it.aspect, &older));
        let contents =
            shows.map(|it| unless_dropping(&[(&is_unfollowed, true), (&it, true)])).collect();
        Some([shape, contents])
    }

    /// The one that holds in the most of the states that `matter`.
    fn span(&self, beats: &Word, matter: &Rows) -> Option<Span<'_>> {
        let (pointers, lengths) = (&self.counts.pointers, beats.column.low());
        let pairs = pointers.iter().flat_map(|a| pointers.iter().map(move |b| [a, b]));
        let spans =
            pairs.filter(|[a, b]| a.column.width == b.column.width).filter_map(|ends @ [a, b]| {
                let apart = |row| a.at(row).wrapping_sub(b.at(row)) % (1 << a.column.width);
                let wrong =
                    rows_where(self.samples.reached, |row| apart(row) as u64 != lengths[row]);
                let spares = |rows: &Rows| {
                    rows.iter()
                        .zip(&wrong)
                        .zip(matter)
                        .all(|((own, wrong), matter)| own & wrong & matter == 0)
                };
                if spares(matter) {
                    return Some((u64::MAX, Span { ends, flag: None }));
                }
                let flags = self.counts.flags.iter().filter(|it| spares(it.rows()));
                let open = rows_where(self.samples.reached, |row| {
                    lengths[row] > 0 && matter[row / 64] >> (row % 64) & 1 == 1
                });
                let (total, flag) = flags
                    .map(|it| (it.total(&open), it))
                    .max_by_key(|it| it.0)
                    .filter(|it| it.0 > 0)?;
                Some((total, Span { ends, flag: Some(flag) }))
            });
        let cost = |it: &Span| it.ends[0].phrase.cost + it.ends[1].phrase.cost;
        spans.max_by(|a, b| a.0.cmp(&b.0).then(cost(&b.1).total_cmp(&cost(&a.1)))).map(|it| it.1)
    }
}
