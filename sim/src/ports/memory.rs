//! The monitor's own copy of an abstract memory.
//!
//! The copy equals the mapped memory after every cycle that passes. A word of the map can change
//! only if the RTL writes it, or a pending write names it before or after the cycle. So comparing
//! those words and the specification's writes is as good as comparing all.

use super::wiring::{MemorySlots, WriteSlots};
use crate::bridge::Model;

pub(super) struct Shadow<'a> {
    slots: &'a MemorySlots,
    /// Its number among the statement's memories.
    number: usize,
    size: usize,
    limbs: usize,
    words: Vec<u64>,
    /// The addresses that the specification has written in this cycle.
    written: Vec<usize>,
    /// Whether the RTL has written it outside reset.
    pub was_written: bool,
}

impl<'a> Shadow<'a> {
    /// A copy of the RTL's array, without the pending writes.
    pub fn new(slots: &'a MemorySlots, number: usize, model: &Model) -> Self {
        let array = model.array_of(number);
        let variable = &model.variables()[array];
        let (size, limbs) = (variable.words, variable.width.div_ceil(64));
        let words = (0..size * limbs).map(|at| model.peek(array, at / limbs, at % limbs)).collect();
        Self { slots, number, size, limbs, words, written: Vec::new(), was_written: false }
    }

    pub fn word(&self, address: usize) -> &[u64] {
        &self.words[address * self.limbs..][..self.limbs]
    }

    /// One limb of the word at `address` under the refinement map.
    #[inline]
    pub fn mapped(&self, model: &Model, address: usize, limb: usize) -> u64 {
        let frame = model.probe();
        let stored = model.peek(model.array_of(self.number), address, limb);
        let overlay = |word, write: &WriteSlots| {
            std::hint::select_unpredictable(
                frame[write.address] == address as u64,
                frame[write.data.start + limb],
                word,
            )
        };
        self.slots.pending.iter().fold(stored, overlay)
    }

    /// The address and the data of each write that the specification makes in `step`.
    #[inline]
    pub fn writes_of<'f>(
        &self,
        before: &'f [u64],
        step: usize,
    ) -> impl Iterator<Item = (usize, &'f [u64])> + use<'a, 'f> {
        let size = self.size;
        let writes = self.slots.steps[step]
            .iter()
            .map(|write| (before[write.address] as usize, write.data.of(before)));
        writes.filter(move |(address, _)| *address < size)
    }

    /// Makes the specification's writes of one step, and says whether they changed anything.
    #[inline]
    pub fn step(&mut self, before: &[u64], step: usize) -> bool {
        let mut changed = false;
        for (address, data) in self.writes_of(before, step) {
            for (word, limb) in self.words[address * self.limbs..].iter_mut().zip(data) {
                changed |= std::mem::replace(word, *limb) != *limb;
            }
            self.written.push(address);
        }
        changed
    }

    /// Whether the specification's writes of one step would change nothing.
    pub fn has_writes_of(&self, before: &[u64], step: usize) -> bool {
        self.writes_of(before, step).all(|(address, data)| same(self.word(address), data))
    }

    /// The addresses whose pending writes differ between the two frames.
    #[inline]
    fn repended<'f>(
        &self,
        before: &'f [u64],
        after: &'f [u64],
    ) -> impl Iterator<Item = usize> + use<'a, 'f> {
        let size = self.size;
        let differs = move |write: &&WriteSlots| {
            before[write.address] != after[write.address]
                || !same(write.data.of(before), write.data.of(after))
        };
        let addresses = self
            .slots
            .pending
            .iter()
            .filter(differs)
            .flat_map(move |write| [before[write.address], after[write.address]]);
        addresses.map(|address| address as usize).filter(move |address| *address < size)
    }

    #[inline]
    fn agrees(&self, model: &Model, address: usize) -> bool {
        match self.limbs {
            1 => self.mapped(model, address, 0) == self.words[address],
            _ => (0..self.limbs)
                .all(|limb| self.mapped(model, address, limb) == self.word(address)[limb]),
        }
    }

    #[inline(always)]
    pub fn matches(&self, before: &[u64], model: &Model) -> bool {
        let pending = self.slots.all_pending;
        let is_untouched = self.written.is_empty() && model.write_count(self.number) == 0;
        is_untouched && same(pending.of(before), pending.of(model.probe()))
            || self.suspects_agree(before, model)
    }

    fn suspects_agree(&self, before: &[u64], model: &Model) -> bool {
        // The same address tends to come up several times in a row.
        let mut last = usize::MAX;
        let mut agrees = |address: usize| {
            std::mem::replace(&mut last, address) == address || self.agrees(model, address)
        };
        self.written.iter().all(|address| agrees(*address))
            && self.repended(before, model.probe()).all(&mut agrees)
            && model.all_written(self.number, agrees)
    }

    /// The addresses at which the map may have changed in this cycle.
    pub fn suspects(&self, before: &[u64], model: &Model) -> Vec<usize> {
        model.written(self.number).into_iter().chain(self.repended(before, model.probe())).collect()
    }

    /// Takes over what the RTL did in a cycle that the specification does not speak of.
    pub fn follow(&mut self, before: &[u64], model: &Model) {
        for address in self.suspects(before, model) {
            for limb in 0..self.limbs {
                self.words[address * self.limbs + limb] = self.mapped(model, address, limb);
            }
        }
    }

    #[inline]
    pub fn end_cycle(&mut self, model: &mut Model) {
        self.written.clear();
        model.forget_writes(self.number);
    }
}

/// Equality of a few words, for which a call to `memcmp` would cost more than the comparison.
#[inline(always)]
pub(super) fn same(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([left], [right]) => left == right,
        _ => left.iter().zip(right).all(|(left, right)| left == right),
    }
}
