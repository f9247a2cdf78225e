//! skipref as the master of a bus. Each `valid` that has been drawn is a wish, which it grants if the rules allow.

use std::collections::VecDeque;

use rand::seq::IndexedRandom;
use rand::{Rng, RngCore};
use skipref_check::bus::Direction::{self, Write};
use skipref_check::bus::Protocol;

use super::Turn;
use super::manner::happens;
use crate::bridge::limb_mask;
use crate::bus::{FIXED, INCR, Link, Shape, Tracker, View, WRAP};

/// The signals of a request, in the order of [`Shape`], and then those for exclusive access and for caches.
const SIGNALS: [[&str; 7]; 2] = [
    ["awaddr", "awlen", "awsize", "awburst", "awid", "awlock", "awcache"],
    ["araddr", "arlen", "arsize", "arburst", "arid", "arlock", "arcache"],
];
const PROVEN: usize = 16;

/// What it remembers of an AXI bus.
#[derive(Default)]
pub(super) struct Master {
    /// The writes whose data has been offered before their address, the oldest first.
    promised: VecDeque<Shape>,
    /// How many of those have had all their data taken, and the beats that have been of the next.
    sent: usize,
    beats: u64,
    /// The one that this cycle would add.
    fresh: Option<Shape>,
    /// Some writes that have met the manifest's assumptions.
    proven: VecDeque<Shape>,
    last: [Shape; 2],
}

impl Master {
    pub fn clear(&mut self) {
        *self =
            Self { proven: std::mem::take(&mut self.proven), last: self.last, ..Self::default() };
    }

    /// Takes in a cycle that `tracker` has taken in.
    pub fn observe(&mut self, tracker: &Tracker, view: View) {
        self.promised.extend(self.fresh.take().filter(|_| view.is_new(Link::Data)));
        for request in &tracker.events.begun {
            self.last[request.direction as usize] = request.shape;
            if request.direction == Write {
                self.promised.pop_front();
                self.proven.truncate(PROVEN);
                self.proven.push_front(request.shape);
            }
        }
        (self.sent, self.beats) = (0, tracker.lead.len() as u64);
        while let Some(shape) = self.promised.get(self.sent).filter(|it| self.beats > it.len) {
            (self.sent, self.beats) = (self.sent + 1, self.beats - shape.len - 1);
        }
    }

    pub fn play(&mut self, turn: &mut Turn) {
        self.fresh = None;
        if !turn.tracker.bus.protocol.is_axi() {
            return turn.ask_in_order(&self.last);
        }
        let Turn { tracker, view, .. } = *turn;
        let is_ahead = !tracker.lead.is_empty()
            || view.is_held(Link::Data) && tracker.filled == tracker.of(Write).len();
        let mut offered = None;
        for direction in Direction::BOTH.into_iter().filter(|it| !view.is_held(Link::Request(*it)))
        {
            let has_room =
                tracker.of(direction).len() < tracker.bus.limits[direction as usize].size;
            if turn.offers(Link::Request(direction), has_room, direction == Write && is_ahead) {
                let promised = self.promised.front().copied().filter(|_| direction == Write);
                let shape = promised
                    .unwrap_or_else(|| turn.shape(direction, self.last[direction as usize]));
                turn.put(direction, &shape);
                offered = offered.or((direction == Write && promised.is_none()).then_some(shape));
            }
        }
        if !view.is_held(Link::Data) {
            self.send(turn, offered);
        }
    }

    /// `offered` is a write that begins with its address in this cycle.
    fn send(&mut self, turn: &mut Turn, offered: Option<Shape>) {
        let tracker = turn.tracker;
        let open = tracker.of(Write).get(tracker.filled).map(|it| (it.shape, it.beats));
        let open = open.or(offered.map(|it| (it, 0)));
        let begun = self.promised.get(self.sent).map(|it| (*it, self.beats));
        // An assumption may refuse an address, and by then its data could not be taken back.
        let proven = self.proven.get(turn.random.random_range(0..PROVEN)).copied();
        let may_lead = tracker.lead.len() < tracker.bus.limits[2].size
            && (begun.or(open).is_some() || !turn.is_assumed || proven.is_some());
        if !turn.offers(Link::Data, open.is_some() || may_lead, open.is_some()) {
            return;
        }
        let (shape, beat) = open.or(begun).unwrap_or_else(|| {
            let shape = proven
                .filter(|_| turn.is_assumed)
                .unwrap_or_else(|| turn.shape(Write, self.last[0]));
            (*self.fresh.insert(shape), 0)
        });
        turn.lines.of("wlast").set(turn.drive, beat == shape.len);
        turn.select("wstrb", shape.lanes(beat, tracker.probes.lanes));
        turn.spread("wdata");
    }
}

impl Turn<'_> {
    /// Whether the values that have been drawn are to be replaced by better ones.
    fn is_free(&self, signal: &str) -> bool {
        !self.keeps_values && !self.is_frozen && !self.lines.of(signal).is_shaped
    }

    /// `signal` counts the lanes from this power of two on.
    fn address(&mut self, signal: &str, shift: u32, last: u64) -> u64 {
        let pins = self.lines.of(signal);
        let drawn = pins.get(self.drive) << shift;
        let address = match self.is_free(signal) {
            true => self.addresses.draw(drawn, self.random),
            false if self.is_frozen && !self.keeps_values && !pins.is_shaped => last,
            false => drawn,
        };
        address >> shift & limb_mask(pins.width, 0)
    }

    /// Has `signal` select some of `lanes`, and mostly all.
    fn select(&mut self, signal: &str, lanes: u128) {
        let pins = self.lines.of(signal);
        let wish = match self.is_free(signal) {
            true if !happens(self.manner.oddity, self.random) => u128::MAX,
            true if self.random.random() => self.random.random(),
            _ => pins.get_bits(self.drive, 0, 128),
        };
        pins.set(self.drive, wish & lanes);
    }

    pub(super) fn spread(&mut self, signal: &str) {
        if self.manner.spreads_data && self.is_free(signal) {
            self.lines.of(signal).fill(self.drive, |_| self.random.next_u64());
        }
    }

    /// A legal request on AXI. A frozen phase repeats the `last`.
    fn shape(&mut self, direction: Direction, last: Shape) -> Shape {
        let (bus, manner) = (self.tracker.bus, self.manner);
        let [address, len, size, burst, id, ..] = SIGNALS[direction as usize];
        let (full, is_odd) =
            (u64::from(self.tracker.probes.lanes.ilog2()), happens(manner.oddity, self.random));
        let wishes = [
            (
                len,
                last.len,
                self.random
                    .random_range(0..=manner.longest_burst * 4 / 3)
                    .min(manner.longest_burst),
            ),
            (size, last.size, if is_odd { self.random.random_range(0..=full) } else { full }),
            (
                burst,
                last.burst,
                [INCR, INCR, WRAP, FIXED].choose(self.random).copied().unwrap_or(INCR),
            ),
            (id, last.id, last.id ^ self.random.next_u64() & manner.ids),
        ];
        let [len, size, burst, id] = wishes.map(|(signal, last, better)| {
            let pins = self.lines.of(signal);
            let kept =
                if self.keeps_values || pins.is_shaped { pins.get(self.drive) } else { last };
            let value = if self.is_free(signal) { better } else { kept };
            bus.has(signal).then_some(value & limb_mask(pins.width, 0))
        });
        // With no strobes, each write is of whole words.
        let is_whole = direction == Write && !bus.has("wstrb");
        let size = size.filter(|_| !is_whole).map_or(full, |it| it.min(full));
        let is_aligned =
            is_whole || self.is_free(address) && !happens(manner.oddity / 2, self.random);
        let mut shape = Shape {
            address: self.address(address, 0, last.address)
                & !(u64::from(is_aligned) * ((1 << size) - 1)),
            len: len.unwrap_or(0),
            size,
            burst: burst.filter(|it| *it <= WRAP).unwrap_or(INCR),
            id: id.unwrap_or(0),
        };
        let (page, lap) =
            (1 << bus.address_bits().min(12), (shape.len + 1).next_power_of_two().min(16));
        match shape.burst {
            FIXED => shape.len %= 16,
            WRAP if lap > 1 && lap << size <= page => {
                (shape.len, shape.address) = (lap - 1, shape.address >> size << size)
            }
            _ => {
                // In a small page, the longest bursts fit only at its start.
                let is_cut = shape.len > (page - 1 - shape.address % page) >> size;
                if is_cut && self.is_free(address) && self.random.random() {
                    shape.address -= shape.address % page;
                }
                (shape.burst, shape.len) =
                    (INCR, shape.len.min((page - 1 - shape.address % page) >> size))
            }
        }
        shape
    }

    fn put(&mut self, direction: Direction, Shape { address, len, size, burst, id }: &Shape) {
        let signals = SIGNALS[direction as usize].map(|it| self.lines.of(it));
        let cache = signals[6].get(self.drive);
        let values =
            [*address, *len, *size, *burst, *id, 0, if cache & 2 == 0 { cache & 3 } else { cache }];
        signals.into_iter().zip(values).for_each(|(pins, value)| pins.set(self.drive, value));
    }

    fn ask_in_order(&mut self, last: &[Shape; 2]) {
        let Turn { tracker, view, lines, .. } = *self;
        let (bus, link) = (tracker.bus, Link::Request(Write));
        let access = &bus.protocol.standard().access;
        let is_busy = view.is_held(link) || tracker.outstanding() > 0;
        let has_gap =
            bus.has("cyc") && !is_busy && self.was_busy && happens(self.manner.gaps, self.random);
        let has_room = tracker.outstanding() < bus.limits[0].size && !has_gap;
        let is_new = !view.is_held(link) && self.offers(link, has_room, false);
        if is_new {
            let shift = if access.counts_bytes { 0 } else { tracker.probes.lanes.ilog2() };
            let address = self.address(access.addresses[0], shift, last[Write as usize].address);
            let low = if access.counts_bytes { tracker.probes.lanes - 1 } else { 0 };
            lines.of(access.addresses[0]).set(self.drive, address & !low);
            let is_read = bus.protocol == Protocol::Apb && lines.of("pwrite").get(self.drive) == 0;
            access.strobes[Write as usize]
                .into_iter()
                .for_each(|it| self.select(it, if is_read { 0 } else { u128::MAX }));
            self.spread(access.data[Write as usize]);
        }
        if is_new || is_busy {
            lines.of("penable").set(self.drive, !is_new);
        }
        let lingers = lines.of("cyc").get(self.drive) == 1
            && !(has_gap || self.is_draining || self.holds_back);
        let in_cycle = (is_new || is_busy || lingers) && !view.rests();
        lines.of("cyc").set(self.drive, in_cycle);
        if bus.has_stray_strobes
            && !in_cycle
            && !view.rests()
            && !self.holds_back
            && self.is_free("stb")
        {
            lines.of("stb").set(self.drive, self.random.random_ratio(1, 2));
        }
        ["cti", "bte", "lock"].into_iter().for_each(|it| lines.of(it).set(self.drive, 0_u8));
    }
}
