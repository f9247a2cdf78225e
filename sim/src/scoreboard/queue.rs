//! The scoreboard of a function, or of a stream whose beats are one item each.

use num_bigint::BigUint;
use skipref_check::stock::{Beats, Kind, Masked, Stock};
use skipref_netlist::wide::{number, ones};

use super::probes::Events;
use super::ring::{Ring, copy};
use super::{Due, Event, Judge, Probes};
use crate::bridge::Slot;
use crate::lockstep::wiring::same;

/// Responses that leave in the order in which their requests were taken.
pub(super) struct Order {
    /// Its next record is the response to the request on offer.
    pub ring: Ring,
    /// Whether that has left already.
    is_early: bool,
}

impl Order {
    pub fn new(words: usize) -> Self {
        Self { ring: Ring::new(words), is_early: false }
    }

    /// Whether there is a response to give. The request on offer may have one, if it `is_answered`.
    #[inline(always)]
    pub fn has_one(&self, events: Events, is_answered: bool) -> bool {
        (self.ring.len() > 0) | events.has(Event::Offers) & is_answered & !self.is_early
    }

    #[inline(always)]
    pub fn advance(&mut self, events: Events, is_answered: bool) {
        let [put, get] = [Event::Put, Event::Get].map(|it| events.has(it));
        let is_empty = self.ring.len() == 0;
        self.ring.shift(put & is_answered & !self.is_early & !(get & is_empty), get & !is_empty);
        self.is_early = !put & (self.is_early | get & is_empty);
        if events.has(Event::Flush) {
            self.clear();
        }
    }

    pub fn clear(&mut self) {
        self.ring.clear();
        self.is_early = false;
    }
}

pub(super) struct Queue<'a> {
    beats: &'a Beats,
    is_function: bool,
    probes: &'a Probes,
    /// A record: what must leave, and for a function then the request.
    entering: Slot,
    pub order: Order,
}

impl<'a> Queue<'a> {
    pub fn new(stock: &'a Stock, probes: &'a Probes) -> Self {
        let entering =
            Slot { words: probes.input.data.words + probes.request.words, ..probes.input.data };
        let is_function = stock.kind == Kind::Function;
        Self {
            beats: &stock.beats,
            is_function,
            probes,
            entering,
            order: Order::new(entering.words),
        }
    }

    /// Whether an item is one word, all of which counts.
    pub fn is_narrow(&self) -> bool {
        self.entering.words == 1 && self.beats.masked.is_none()
    }

    /// Does for such items what [`Judge::step`] does, with no branch on a transfer.
    #[inline(never)]
    pub fn first_wrong_word<'f>(
        &mut self,
        mut cycles: impl Iterator<Item = [&'f [u64]; 2]>,
    ) -> Option<usize> {
        let (probes, entering, order) = (self.probes, self.entering.start, &mut self.order);
        let shown = probes.output.data.start;
        cycles.position(|[frame, shows]| {
            let events = probes.events(frame);
            let is_same = order.ring.pass(frame[entering]) == shows[shown];
            let is_right = !events.has(Event::Shows) | order.has_one(events, true) & is_same;
            order.advance(events, true);
            !is_right
        })
    }

    pub fn entries(&self, skip: usize) -> Vec<BigUint> {
        let (ring, (first, bits)) = match self.is_function {
            true => (&self.order.ring, (self.probes.input.data.words, self.beats.item_bits())),
            false => (&self.order.ring, (0, 64 * self.entering.words)),
        };
        (skip..ring.len()).map(|at| number(&ring.get(at)[first..]) & ones(bits)).collect()
    }

    /// The oldest item, with what does not matter of it as that is `shown`.
    #[cold]
    fn nearest(&self, shown: &[u64]) -> BigUint {
        let (oldest, request) = self.order.ring.get(0).split_at(shown.len());
        let is_undefined = self.is_function && number(request).bit(self.beats.item_bits() as u64);
        let oldest = number(if is_undefined { shown } else { oldest });
        let Some(Masked { lanes, bits, keep_at, data_at }) = self.beats.masked else {
            return oldest;
        };
        let idle = (0..lanes).filter(|lane| !oldest.bit((keep_at + lane) as u64));
        let idle =
            idle.fold(BigUint::ZERO, |mask, lane| mask | ones(bits) << (data_at + bits * lane));
        &oldest ^ ((&oldest ^ number(shown)) & idle)
    }
}

impl Judge for Queue<'_> {
    #[inline(always)]
    fn step(&mut self, frame: &[u64], shows: &[u64]) -> bool {
        let (probes, shown) = (self.probes, self.probes.output.data.of(shows));
        let is_shown = probes.has(frame, Event::Shows);
        if probes.has(frame, Event::Put) || is_shown && self.order.ring.len() == 0 {
            copy(self.order.ring.next(), self.entering.of(frame));
        }
        let is_same = is_shown && same(&self.order.ring.get(0)[..shown.len()], shown);
        let has_one = self.order.has_one(probes.events(frame), true);
        let is_right =
            !is_shown | has_one & is_same || has_one && self.nearest(shown) == number(shown);
        self.order.advance(probes.events(frame), true);
        is_right
    }

    fn due(&mut self, frame: &[u64], shows: &[u64]) -> Due {
        copy(self.order.ring.next(), self.entering.of(frame));
        let (right, output) = (self.nearest(self.probes.output.data.of(shows)), &self.beats.output);
        let (bits, has_last) = (output.data.ty.width, output.last.is_some());
        Due {
            offered: vec![self.probes.input.data.value(frame) & ones(bits)],
            size: 1,
            keep: 1_u8.into(),
            last: has_last && right.bit(bits as u64),
            tags: &right >> (bits + usize::from(has_last)),
            data: right & ones(bits),
        }
    }

    fn clear(&mut self) {
        self.order.clear();
    }
}
