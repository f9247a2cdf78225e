//! Finds the registers that never change. The bridge looks at each 64 bits of them until all have.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::model::{Model, Watch};

/// Up to 32 bits of a variable that are stored, and where they lie in the model.
struct Stretch {
    /// The word of the variable, and the position of the first bit in that.
    word: usize,
    low: usize,
    /// The 64 bits of the model, and the position in those.
    watched: usize,
    shift: usize,
    stored: u64,
}

impl Model {
    fn stretches(&self, variable: usize) -> Option<impl Iterator<Item = Stretch>> {
        let own = &self.placement.variables[variable];
        let (offset, bytes) =
            self.member(variable).filter(|_| self.placement.state[variable].is_watched)?;
        let stride = 8 * bytes / own.words();
        let words = own
            .numbered_runs()
            .flat_map(|(first, run)| (first..first + run.words).map(move |it| (it, run)));
        let stretches = words.flat_map(move |(word, run)| {
            let stored = (0..).step_by(32).zip(run.stored.iter_u32_digits()).filter(|it| it.1 != 0);
            stored.map(move |(low, stored)| {
                let place = 8 * offset + word * stride + low;
                Stretch { word, low, watched: place / 64, shift: place % 64, stored: stored.into() }
            })
        });
        // Verilator keeps each word in the smallest integer that holds it, or else in words of 32 bits.
        let own_stride = if own.width > 64 {
            own.width.next_multiple_of(32)
        } else {
            own.width.next_power_of_two().max(8)
        };
        (stride == own_stride).then_some(stretches)
    }

    /// Starts to note the bits that change outside reset.
    pub(crate) fn watch_toggles(&mut self) {
        let mut watches: BTreeMap<usize, (Watch, usize, usize)> = BTreeMap::new();
        for (variable, own) in self.variables().iter().enumerate() {
            for Stretch { word, watched, shift, stored, .. } in
                self.stretches(variable).into_iter().flatten()
            {
                let new = Watch { word: watched, open: 0, earlier: 0, suffices: u64::MAX };
                let (watch, first, first_word) =
                    watches.entry(watched).or_insert((new, variable, word));
                watch.open |= stored << shift;
                // Of an array, it only matters which words change.
                watch.suffices *=
                    u64::from(own.is_array && (*first, *first_word) == (variable, word));
            }
        }
        self.watch(watches.into_values().map(|it| it.0).collect());
    }

    /// For each variable that is watched, the bits or the words that have changed.
    pub(crate) fn toggled(&self) -> Vec<Option<BigUint>> {
        let open = BTreeMap::from_iter(self.watches().iter().map(|it| (it.word, it.open)));
        let parts = |variable| {
            let mut changed = BigUint::ZERO;
            for Stretch { word, low, watched, shift, stored } in self.stretches(variable)? {
                let bits = !open.get(&watched)? >> shift & stored;
                match self.variables()[variable].is_array {
                    true if bits != 0 => changed.set_bit(word as u64, true),
                    true => {}
                    false => changed |= BigUint::from(bits) << low,
                }
            }
            Some(changed)
        };
        (0..self.variables().len()).map(parts).collect()
    }
}
