//! Changes some bits of the inputs to what an assumption asks of them, and leaves the rest random.

use rand::{Rng, RngCore};
use skipref_check::expr::Hint;

use crate::bridge::Slot;
use crate::driver::Random;
use crate::lockstep::wiring::Wiring;

/// A hint, as the bridge has it.
pub(super) struct Mend {
    /// The drive word and the mask of each of its bits, from the lowest.
    places: Vec<(usize, u64)>,
    pub value: Slot,
    pub has_neighbours: bool,
}

impl Mend {
    pub fn new(hint: &Hint, value: Slot, wiring: &Wiring) -> Self {
        let places =
            hint.slice.bits.clone().filter_map(|bit| wiring.place(&hint.slice.signal, bit));
        Self { places: places.collect(), value, has_neighbours: hint.has_neighbours }
    }

    /// Sets the lowest `count` of its bits from the limbs `value`.
    fn set_low(&self, count: usize, value: &[u64], drive: &mut [u64]) {
        for (bit, (word, mask)) in self.places[..count].iter().enumerate() {
            drive[*word] = drive[*word] & !mask | ((value[bit / 64] >> (bit % 64) & 1) * mask);
        }
    }

    pub fn set(&self, value: &[u64], drive: &mut [u64]) {
        self.set_low(self.places.len(), value, drive);
    }

    /// Draws some of its low bits anew, fewer than `below`, and says how many.
    pub fn wander(&self, below: usize, random: &mut Random, drive: &mut [u64]) -> usize {
        let count = random.random_range(0..below.min(self.places.len() + 1));
        self.set_low(
            count,
            &Vec::from_iter((0..count.div_ceil(64)).map(|_| random.next_u64())),
            drive,
        );
        count
    }
}
