//! The scoreboard of a stream whose beats may be regrouped, or partial.

use num_bigint::BigUint;
use skipref_check::stock::Beats;
use skipref_netlist::wide::{number, ones};

use super::bit_rows::{agree, append, each_run};
use super::ring::{Ring, copy};
use super::{Due, Event, Judge, Probes};
use crate::lockstep::wiring::same;

pub(super) struct Lanes<'a> {
    beats: &'a Beats,
    probes: &'a Probes,
    item_bits: usize,
    /// The input beats that have not wholly left, or are still on offer. Each is its size, its
    /// tags, and its items with no gaps.
    ring: Ring,
    /// The entries that have left of the oldest.
    used: usize,
    /// Whether the youngest is on offer.
    has_offer: bool,
    /// The items that the next beat may have.
    window: Vec<u64>,
    gone: u64,
}

/// The first word of a record has `last` in this bit, and the number of its items below.
const LAST: u64 = 1 << 32;

/// The most that the next beat may be.
#[derive(Clone, Copy)]
struct Front {
    most: usize,
    /// Whether the end of a packet follows those items, or an item with other tags does.
    is_closed: bool,
    is_cut: bool,
}

impl<'a> Lanes<'a> {
    pub fn new(beats: &'a Beats, probes: &'a Probes) -> Self {
        let ring = Ring::new(1 + probes.input.tags.words + probes.input.data.words);
        let (item_bits, window) = (beats.item_bits(), vec![0; probes.output.data.words]);
        Self { beats, probes, item_bits, ring, used: 0, has_offer: false, window, gone: 0 }
    }

    /// The number of a record's items, its `last`, its tags and its data.
    #[inline(always)]
    fn parts<'r>(&self, record: &'r [u64]) -> (usize, bool, &'r [u64], &'r [u64]) {
        let (tags, data) = record[1..].split_at(self.probes.input.tags.words);
        (record[0] as u32 as usize, record[0] & LAST != 0, tags, data)
    }

    /// Takes in the input beat, if it is new. One may change in the cycle of a flush.
    #[inline(always)]
    fn see_offer(&mut self, frame: &[u64]) {
        let probes = self.probes;
        if self.has_offer && probes.has(frame, Event::Flush) {
            if self.ring.len() == 1 {
                self.used = self.used.min(self.counted(0));
            }
            self.ring.drop_youngest();
            self.has_offer = false;
        }
        if !self.has_offer & probes.has(frame, Event::Offers) {
            self.take_offer(frame);
        }
    }

    #[inline(never)]
    fn take_offer(&mut self, frame: &[u64]) {
        let (probes, bits) = (self.probes, self.item_bits);
        let (head, data) = self.ring.next().split_at_mut(1 + probes.input.tags.words);
        let mut count = 0;
        each_run(probes.input.keep.of(frame), self.beats.input.lanes, |first, lanes| {
            append(data, count * bits, probes.input.data.of(frame), first * bits, lanes * bits);
            count += lanes;
        });
        head[0] = count as u64 | (u64::from(probes.has(frame, Event::InLast)) * LAST);
        copy(&mut head[1..], probes.input.tags.of(frame));
        self.ring.shift(true, false);
        self.has_offer = true;
    }

    /// Fills the window.
    #[inline(always)]
    fn front(&mut self) -> Front {
        let (lanes, bits) = (self.beats.output.lanes, self.item_bits);
        let (mut front, mut used) = (Front { most: 0, is_closed: false, is_cut: false }, self.used);
        for at in 0..self.ring.len() {
            let (count, last, tags, data) = self.parts(self.ring.get(at));
            if count + usize::from(last) <= used {
                break;
            }
            if at > 0 && !same(tags, self.parts(self.ring.get(0)).2) {
                return Front { is_cut: true, ..front };
            }
            let taken = (count - used).min(lanes - front.most);
            append(&mut self.window, front.most * bits, data, used * bits, taken * bits);
            front.most += taken;
            front.is_closed = last && used + taken == count;
            if front.is_closed || used + taken < count {
                break;
            }
            used = 0;
        }
        front
    }

    /// The size of the right beat that is nearest to one of `chosen` items, and whether its lanes are the design's.
    #[inline(always)]
    fn size(&self, front: Front, chosen: usize) -> (usize, bool) {
        let Beats { output, is_packed, has_nulls, .. } = self.beats;
        let is_free = output.keep.is_some()
            && !is_packed
            && (chosen > 0 || *has_nulls)
            && chosen <= front.most;
        (if is_free { chosen } else { front.most }, is_free)
    }

    /// Whether that beat has `last`.
    #[inline(always)]
    fn last(&self, front: Front, size: usize, shows: &[u64]) -> bool {
        front.is_closed
            && size == front.most
            && (!self.beats.has_nulls || self.probes.has(shows, Event::OutLast))
    }

    fn chosen(&self, shows: &[u64]) -> usize {
        self.probes.output.keep.of(shows).iter().map(|it| it.count_ones() as usize).sum()
    }

    /// Whether the beat is full, right, and lies within the oldest record with no `last`, as most do.
    #[inline(always)]
    fn is_plain(&self, shows: &[u64]) -> bool {
        let (output, lines, bits) = (&self.beats.output, self.probes.output, self.item_bits);
        let (count, last, tags, data) = self.parts(self.ring.get(0));
        self.ring.len() > 0
            && self.used + output.lanes + usize::from(last) <= count
            && (output.last.is_none() || !self.probes.has(shows, Event::OutLast))
            && (lines.keep.words == 0 || self.chosen(shows) == output.lanes)
            && agree(data, self.used * bits, lines.data.of(shows), 0, output.lanes * bits)
            && (tags.is_empty() || same(tags, lines.tags.of(shows)))
    }

    /// Whether the beat is right, and how many entries it takes out.
    #[inline(never)]
    fn judge(&mut self, shows: &[u64]) -> (bool, usize) {
        let (Beats { output, is_packed, has_nulls, .. }, lines) = (self.beats, self.probes.output);
        let (front @ Front { most, is_closed, is_cut }, chosen) =
            (self.front(), self.chosen(shows));
        let (size, is_free) = self.size(front, chosen);
        let last = self.last(front, size, shows);
        let may_be_short = is_closed || output.keep.is_some() && (is_cut || !is_packed);
        let mut is_right = most == output.lanes
            || most > 0 && may_be_short
            || *has_nulls && (is_closed || !is_packed && chosen == 0);
        let (mut done, bits) = (0, self.item_bits);
        each_run(lines.keep.of(shows), size, |first, lanes| {
            is_right = is_right
                && (is_free || first == done)
                && done + lanes <= size
                && agree(
                    &self.window,
                    done * bits,
                    lines.data.of(shows),
                    first * bits,
                    lanes * bits,
                );
            done += lanes;
        });
        is_right &= done == size
            && (output.last.is_none() || last == self.probes.has(shows, Event::OutLast));
        is_right &=
            size == 0 && !last || same(self.parts(self.ring.get(0)).2, lines.tags.of(shows));
        (is_right, size + usize::from(last))
    }

    /// Takes out `leaving` entries, and the records that then have none and are not on offer.
    #[inline(always)]
    fn spend(&mut self, leaving: usize) {
        self.used += leaving;
        while self.ring.len() > usize::from(self.has_offer) {
            let (count, last, ..) = self.parts(self.ring.get(0));
            let Some(rest) = self.used.checked_sub(count + usize::from(last)) else { break };
            (self.used, self.gone) = (rest, self.gone + self.counted(0) as u64);
            self.ring.shift(false, true);
        }
    }

    /// The entries that the follower counts in a record. Its `last` is one only if that may travel alone.
    fn counted(&self, at: usize) -> usize {
        let (count, last, ..) = self.parts(self.ring.get(at));
        count + usize::from(last && self.beats.has_ends)
    }

    fn taken(&self) -> std::ops::Range<usize> {
        0..self.ring.len() - usize::from(self.has_offer)
    }

    /// How many of the entries in the records that are taken have left.
    fn spent(&self) -> usize {
        if self.taken().is_empty() { 0 } else { self.used }
    }

    pub fn serials(&self) -> std::ops::Range<u64> {
        let all: usize = self.taken().map(|at| self.counted(at)).sum();
        self.gone + self.spent() as u64..self.gone + all as u64
    }

    fn item(&self, data: &[u64], at: usize) -> BigUint {
        let mut item = vec![0; self.item_bits.div_ceil(64)];
        append(&mut item, 0, data, at * self.item_bits, self.item_bits);
        number(&item)
    }

    pub fn entries(&self, skip: usize) -> Vec<BigUint> {
        let Beats { input, output, has_ends, .. } = self.beats;
        let has_last =
            !has_ends && (output.last.is_some() || input.last.is_some() && output.lanes > 1);
        let tags_at = self.item_bits + usize::from(has_last);
        let ends_at = tags_at + input.tags.as_ref().map_or(0, |it| it.ty.width);
        let all =
            self.taken().flat_map(|record| (0..self.counted(record)).map(move |at| (record, at)));
        let entry = |(record, at): (usize, usize)| {
            let (count, last, tags, data) = self.parts(self.ring.get(record));
            let own = match at < count {
                true => {
                    self.item(data, at)
                        | BigUint::from(has_last && last && at + 1 == count) << self.item_bits
                }
                false => BigUint::from(1_u8) << ends_at,
            };
            own | number(tags) << tags_at
        };
        all.skip(self.spent() + skip).map(entry).collect()
    }
}

impl Judge for Lanes<'_> {
    #[inline(always)]
    fn step(&mut self, frame: &[u64], shows: &[u64]) -> bool {
        let probes = self.probes;
        self.see_offer(frame);
        let (is_right, spent) = match probes.has(frame, Event::Shows) && !self.is_plain(shows) {
            true => self.judge(shows),
            false => (true, self.beats.output.lanes),
        };
        if probes.has(frame, Event::Put) {
            self.has_offer = false;
            // A beat of null bytes has no say in anything.
            if self.ring.get(self.ring.len() - 1)[0] == 0 {
                self.ring.drop_youngest();
            }
        }
        self.spend(if probes.has(frame, Event::Get) { spent } else { 0 });
        if probes.has(frame, Event::Flush) {
            self.clear();
        }
        is_right
    }

    fn due(&mut self, frame: &[u64], shows: &[u64]) -> Due {
        self.see_offer(frame);
        let (front, lines, bits) = (self.front(), self.probes.output, self.item_bits);
        let (size, is_free) = self.size(front, self.chosen(shows));
        let (last, keep) = (
            self.last(front, size, shows),
            if is_free { lines.keep.value(shows) } else { ones(size) },
        );
        let mut data = lines.data.value(shows);
        for (at, lane) in (0..keep.bits()).filter(|lane| keep.bit(*lane)).enumerate() {
            let low = lane as usize * bits;
            data ^= (((&data >> low) & ones(bits)) ^ self.item(&self.window, at)) << low;
        }
        let (count, _, _, offer) = self.parts(self.ring.get(self.taken().end));
        let tags =
            if size > 0 || last { self.parts(self.ring.get(0)).2 } else { lines.tags.of(shows) };
        let offered = (0..if self.has_offer { count } else { 0 }).map(|at| self.item(offer, at));
        Due { offered: offered.collect(), size, data, keep, last, tags: number(tags) }
    }

    fn clear(&mut self) {
        self.gone = self.serials().end;
        self.ring.clear();
        (self.used, self.has_offer) = (0, false);
    }
}
