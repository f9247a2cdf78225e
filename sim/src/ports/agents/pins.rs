//! The drive bits of the signals that skipref gives on a bus.

use std::collections::BTreeMap;

use skipref_check::Statement;
use skipref_check::bus::Bus;
use skipref_check::expr::BitSlice;

use crate::bridge::{Input, limb_mask};
use crate::bus::Link;
use crate::lockstep::wiring::Wiring;

/// Neighbouring bits of one drive word.
struct Run {
    word: usize,
    shift: usize,
    /// Where it starts in the signal.
    low: usize,
    width: usize,
}

/// One signal. It has no bits if the design lacks it, or drives it itself.
#[derive(Default)]
pub(super) struct Pins {
    runs: Vec<Run>,
    pub width: usize,
    /// Whether `[stimulus]` says how to draw some of it.
    pub is_shaped: bool,
}

impl Pins {
    fn new(slices: &[BitSlice], statement: &Statement, wiring: &Wiring) -> Self {
        let mut pins = Self::default();
        let bits = slices
            .iter()
            .flat_map(|it| it.bits.clone().filter_map(|bit| wiring.place(&it.signal, bit)));
        for (word, mask) in bits {
            let shift = mask.trailing_zeros() as usize;
            match pins.runs.last_mut() {
                Some(run) if (run.word, run.shift + run.width) == (word, shift) => run.width += 1,
                _ => pins.runs.push(Run { word, shift, low: pins.width, width: 1 }),
            }
            pins.width += 1;
        }
        let mut shaped = statement
            .distributions
            .iter()
            .map(|it| BitSlice { signal: it.port.clone(), bits: it.bits.clone() });
        pins.is_shaped = shaped.any(|it| slices.iter().any(|own| own.overlaps(&it)));
        pins
    }

    /// The parts of its runs among `width` bits from `low`, each with its word, its mask there, and its shifts there and in a value.
    fn parts(&self, low: usize, width: usize) -> impl Iterator<Item = (usize, u64, usize, usize)> {
        self.runs.iter().filter_map(move |run| {
            let (start, end) = (run.low.max(low), (run.low + run.width).min(low + width));
            let shift = run.shift + start - run.low;
            (start < end)
                .then(|| (run.word, limb_mask(end - start, 0) << shift, shift, start - low))
        })
    }

    pub fn get_bits(&self, drive: &[u64], low: usize, width: usize) -> u128 {
        self.parts(low, width).fold(0, |all, (word, mask, shift, at)| {
            all | u128::from((drive[word] & mask) >> shift) << at
        })
    }

    pub fn set_bits(&self, drive: &mut [u64], low: usize, width: usize, value: u128) {
        for (word, mask, shift, at) in self.parts(low, width) {
            drive[word] = drive[word] & !mask | ((value >> at) as u64) << shift & mask;
        }
    }

    pub fn get(&self, drive: &[u64]) -> u64 {
        self.get_bits(drive, 0, 64) as u64
    }

    pub fn set(&self, drive: &mut [u64], value: impl Into<u128>) {
        self.set_bits(drive, 0, 128, value.into());
    }

    /// Whether `mask` has one of its bits, in some drive word.
    pub fn is_among(&self, mask: impl Fn(usize) -> u64) -> bool {
        self.parts(0, self.width).any(|(word, own, ..)| mask(word) & own != 0)
    }

    /// Gives it the bits that `source` has for each drive word.
    pub fn fill(&self, drive: &mut [u64], mut source: impl FnMut(usize) -> u64) {
        for (word, mask, ..) in self.parts(0, self.width) {
            drive[word] = drive[word] & !mask | source(word) & mask;
        }
    }
}

/// All that skipref gives on one bus.
pub(super) struct Lines<'a> {
    bus: &'a Bus,
    signals: BTreeMap<&'static str, Pins>,
    /// For each channel, its `valid` or its `ready`, and the level that says yes.
    handshakes: BTreeMap<&'static str, (Pins, bool)>,
    none: Pins,
}

impl<'a> Lines<'a> {
    pub fn new(bus: &'a Bus, statement: &Statement, wiring: &Wiring) -> Self {
        let signals =
            bus.lines.iter().map(|(name, it)| (*name, Pins::new(&it.slices, statement, wiring)));
        let handshakes = bus.channels.iter().filter_map(|(name, place)| {
            let channel = &statement.channels[*place];
            let pin = channel.own_pin()?;
            Some((*name, (Pins::new(std::slice::from_ref(&pin.bit), statement, wiring), pin.level)))
        });
        Self {
            bus,
            signals: signals.collect(),
            handshakes: handshakes.collect(),
            none: Pins::default(),
        }
    }

    pub fn of(&self, signal: &str) -> &Pins {
        self.signals.get(signal).unwrap_or(&self.none)
    }

    /// Whether it offers on `link`, or would take an offer there, unless it has no say in that.
    pub fn says(&self, link: Link, drive: &[u64]) -> Option<bool> {
        self.handshakes
            .get(link.channel(self.bus))
            .map(|(pins, level)| (pins.get(drive) == 1) == *level)
    }

    pub fn say(&self, link: Link, is_yes: bool, drive: &mut [u64]) {
        if let Some((pins, level)) = self.handshakes.get(link.channel(self.bus)) {
            pins.set(drive, is_yes == *level);
        }
    }

    pub fn has_handshake_in(&self, input: Input) -> bool {
        let mut runs = self.handshakes.values().flat_map(|it| &it.0.runs);
        runs.any(|it| it.word == input.slot.start && input.mask(0) >> it.shift & 1 == 1)
    }

    /// Has it say no on `link`, unless it `may` say yes.
    pub fn allow(&self, link: Link, may: bool, drive: &mut [u64]) {
        if !may {
            self.say(link, false, drive);
        }
    }
}
