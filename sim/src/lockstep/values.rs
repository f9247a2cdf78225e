//! Named numbers, as a specification in Rust gets and gives them.

use std::sync::{Arc, OnceLock};

use num_bigint::BigUint;
use skipref_netlist::wide::number;

use crate::bridge::Slot;

/// Numbers, by the names that the manifest gives them.
///
/// A name that the manifest does not have ends the run as inconclusive, with a message.
#[derive(Clone, Debug)]
pub struct Values {
    entries: Vec<Entry>,
    /// Only the values of this round count as set.
    round: u64,
    pub(super) mistake: Mistake,
}

/// The first thing that a specification has got wrong about its manifest. Clones share it.
#[derive(Clone, Debug, Default)]
pub(super) struct Mistake(Arc<OnceLock<String>>);

impl Mistake {
    #[cold]
    pub fn note(&self, name: &str, complaint: &str) {
        self.0.get_or_init(|| complaint.replace("{}", name));
    }

    #[inline(always)]
    pub fn get(&self) -> Option<&String> {
        self.0.get()
    }
}

#[derive(Clone, Debug, Default)]
struct Entry {
    name: String,
    low: u128,
    /// The limbs above those, with no zeros at the top.
    high: Vec<u64>,
    /// The round in which it was last set.
    round: u64,
}

impl Values {
    /// The value called `name`. One that may need more than 128 bits takes [`Self::get_wide`].
    #[inline(always)]
    pub fn get(&self, name: &str) -> u128 {
        let Some(entry) = self.position(name).map(|at| &self.entries[at]) else { return 0 };
        if !entry.high.is_empty() {
            self.mistake.note(name, "`{}` has more than 128 bits: use `get_wide`");
        }
        entry.low
    }

    /// Sets the value called `name`.
    #[inline(always)]
    pub fn set(&mut self, name: &str, value: impl Into<u128>) {
        if let Some(at) = self.position(name) {
            let entry = &mut self.entries[at];
            (entry.low, entry.round) = (value.into(), self.round);
            entry.high.clear();
        }
    }

    /// The value called `name` in 64-bit limbs, least significant first, with no zeros at the top.
    pub fn get_wide(&self, name: &str) -> Vec<u64> {
        self.position(name).map(|at| self.number(at).to_u64_digits()).unwrap_or_default()
    }

    /// Sets the value called `name` from 64-bit limbs, least significant first.
    pub fn set_wide(&mut self, name: &str, limbs: &[u64]) {
        if let Some(at) = self.position(name) {
            self.entries[at].load(limbs);
            self.entries[at].round = self.round;
        }
    }

    #[inline(always)]
    fn position(&self, name: &str) -> Option<usize> {
        // Once this is inlined, the compiler knows `name`, and compares it in a few instructions.
        for (position, entry) in self.entries.iter().enumerate() {
            if entry.name == name {
                return Some(position);
            }
        }
        self.mistake.note(name, "the specification uses `{}`, which the manifest does not give it");
        None
    }

    pub(super) fn named<'a>(names: impl Iterator<Item = &'a String>, mistake: &Mistake) -> Self {
        let entry = |name: &String| Entry { name: name.clone(), ..Entry::default() };
        Self { entries: names.map(entry).collect(), round: 0, mistake: mistake.clone() }
    }

    /// Takes each value from its slot of `frame`.
    #[inline(always)]
    pub(super) fn load(&mut self, slots: &[Slot], frame: &[u64]) {
        for (entry, slot) in self.entries.iter_mut().zip(slots) {
            entry.load(slot.of(frame));
        }
    }

    #[inline(always)]
    pub(super) fn unset(&mut self) {
        self.round += 1;
    }

    /// Whether the value at `position` is `limbs`. It must have been set.
    #[inline(always)]
    pub(super) fn gives(&self, position: usize, limbs: &[u64]) -> bool {
        let entry = &self.entries[position];
        match limbs {
            [limb] if entry.round == self.round => {
                (entry.low == u128::from(*limb)) & entry.high.is_empty()
            }
            _ => self.gives_wide(position, limbs),
        }
    }

    #[inline(never)]
    fn gives_wide(&self, position: usize, limbs: &[u64]) -> bool {
        let (entry, mut other) = (&self.entries[position], Entry::default());
        if entry.round != self.round {
            self.mistake.note(&entry.name, "the specification does not set `{}`");
        }
        other.load(limbs);
        other.low == entry.low && other.high == entry.high
    }

    pub(super) fn number(&self, position: usize) -> BigUint {
        let entry = &self.entries[position];
        number(&entry.high) << 128 | BigUint::from(entry.low)
    }
}

impl Entry {
    #[inline(always)]
    fn load(&mut self, limbs: &[u64]) {
        let limb = |at: usize| u128::from(limbs.get(at).copied().unwrap_or(0));
        self.low = limb(1) << 64 | limb(0);
        self.high.clear();
        if let Some(high) = limbs.get(2..) {
            self.high.extend(&high[..high.iter().rposition(|it| *it != 0).map_or(0, |at| at + 1)]);
        }
    }
}
