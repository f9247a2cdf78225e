//! How skipref behaves on the buses in one phase, and which addresses it keeps coming back to.

use rand::seq::IndexedRandom;
use rand::{Rng, RngCore};
use skipref_check::Statement;
use skipref_check::bus::Direction;

use crate::bridge::limb_mask;
use crate::driver::Random;

/// How many addresses are remembered: of all that were used, and for each home.
const RECENT: usize = 16;

/// Each chance is in sixteenths.
#[derive(Clone, Copy, Default)]
pub(super) struct Manner {
    pub errors: u32,
    pub longest_burst: u64,
    /// That a transfer is narrow or unaligned, or leaves lanes out.
    pub oddity: u32,
    /// That a response overtakes another.
    pub disorder: u32,
    /// The bits in which ids differ.
    pub ids: u64,
    /// Whether data is spread evenly, and not in the patterns that any port has.
    pub spreads_data: bool,
    /// Whether a slave takes an address and its data only once both are offered.
    pub waits_for_both: bool,
    /// The most requests of a kind that a slave takes before it has answered one.
    pub room: usize,
    /// Whether a Wishbone slave may answer in the cycle of the offer.
    pub is_prompt: bool,
    /// That a Wishbone master ends its cycle when it can.
    pub gaps: u32,
}

pub(super) fn happens(chance: u32, random: &mut Random) -> bool {
    random.next_u32() >> 28 < chance
}

fn pick<T: Copy>(options: &[T], random: &mut Random) -> T {
    options[random.random_range(0..options.len())]
}

impl Manner {
    /// A phase that `piles_up` requests makes them short.
    pub fn draw(random: &mut Random, piles_up: bool) -> Self {
        let bursts = if piles_up {
            &[0, 0, 0, 0, 0, 1, 3, 63][..]
        } else {
            &[0, 1, 3, 3, 3, 3, 7, 7, 15, 15, 15, 255, 255]
        };
        Self {
            errors: pick(&[0, 0, 0, 0, 1, 4, 8, 16], random),
            longest_burst: pick(bursts, random),
            oddity: pick(&[0, 4, 8, 16], random),
            disorder: pick(&[0, 8, 16], random),
            ids: pick(&[0, 1, 3, u64::MAX], random),
            spreads_data: random.random_ratio(3, 4),
            waits_for_both: random.random_ratio(1, 3),
            room: if piles_up { usize::MAX } else { pick(&[1, 2, usize::MAX, usize::MAX], random) },
            is_prompt: random.random(),
            gaps: pick(&[0, 4, 16], random),
        }
    }
}

/// Addresses count lanes. Most differ from a base in a few bits, so that they meet, and evict each other.
#[derive(Default)]
pub(super) struct Addresses {
    bits: usize,
    base: u64,
    varying: u64,
    recent: Vec<u64>,
    latest: u64,
    /// For each home, some addresses that have turned out to be there.
    homed: Vec<Vec<u64>>,
    /// The constants of `decode`, and those of the design. Chance would not find a small region.
    landmarks: [Vec<u64>; 2],
}

fn remember(all: &mut Vec<u64>, address: u64) {
    if !all.contains(&address) {
        all.insert(0, address);
        all.truncate(RECENT);
    }
}

impl Addresses {
    pub fn new(statement: &Statement, bits: usize) -> Self {
        let memory = statement.buses.memory.iter();
        let homes = memory.clone().flat_map(|it| it.home(it.front[0], Direction::Write));
        let own = statement
            .rtl
            .netlist
            .iter()
            .flat_map(|it| it.system.all().filter_map(|term| it.system.value(term)));
        let landmarks = [
            homes.flat_map(|it| it.numbers()).collect(),
            own.filter_map(|it| u64::try_from(it).ok()).collect(),
        ];
        let homed = memory
            .filter(|it| it.has_decode)
            .flat_map(|it| vec![Vec::new(); it.nowhere()])
            .collect();
        Self { bits, homed, landmarks, ..Self::default() }
    }

    pub fn note(&mut self, address: u64, home: usize) {
        remember(&mut self.recent, address);
        self.latest = address;
        self.homed.get_mut(home).into_iter().for_each(|it| remember(it, address));
    }

    fn any_bit(&self, random: &mut Random) -> u64 {
        1 << random.random_range(0..self.bits)
    }

    fn landmark(&self, random: &mut Random) -> u64 {
        let all =
            &self.landmarks[usize::from(self.landmarks[0].is_empty() || random.random_ratio(1, 4))];
        let number = all.choose(random).copied().unwrap_or(0);
        // It may have been compared with some of the high bits alone.
        let top = self.bits.saturating_sub(pick(&[1, 2, 3, 4, 8, 8, 12, 16], random));
        let shift = pick(&[0, 0, 0, 2, top, random.random_range(0..self.bits)], random);
        (number << shift).wrapping_sub(u64::from(random.random_ratio(1, 4)))
    }

    pub fn start_phase(&mut self, random: &mut Random) {
        if random.random_ratio(1, 6) {
            let low = limb_mask(random.random_range(0..=self.bits), 0);
            let homed = self.homed.choose(random).and_then(|it| it.choose(random));
            self.base = match (homed, random.random_range(0..8)) {
                (Some(homed), _) if random.random_ratio(2, 3) => {
                    homed ^ random.next_u64() & low >> 4
                }
                (_, 0) => 0,
                (_, 1) => u64::MAX,
                (_, 2 | 3) => random.next_u64() & low,
                (_, 4 | 5) => random.next_u64(),
                _ => self.landmark(random),
            };
        }
        if random.random_ratio(1, 3) {
            let far = (0..random.random_range(0..3)).fold(0, |all, _| all | self.any_bit(random));
            self.varying = far | limb_mask(random.random_range(0..8), 0);
        }
    }

    /// `drawn` is what the port would have had.
    pub fn draw(&self, drawn: u64, random: &mut Random) -> u64 {
        let recent = self.recent.choose(random).copied().unwrap_or(self.base);
        match random.random_range(0..16) {
            0 => drawn,
            1 => recent ^ self.any_bit(random),
            // A comparison that lacks one bit shows only while the request before is still inside.
            2..5 => self.latest ^ self.any_bit(random),
            5..9 => recent,
            _ => self.base ^ random.next_u64() & self.varying,
        }
    }
}
