//! The monitor's own copy of an abstract memory.
//!
//! The copy equals the mapped memory after every cycle that passes. A word of the map can change
//! only if the RTL writes it, or a pending write names it before or after the cycle. So comparing
//! those words and the specification's writes is as good as comparing all.

use super::wiring::{MemorySlots, WriteSlots};
use crate::bridge::{Model, limb_mask};

/// A memory of the specification.
pub struct Memory {
    pub(super) name: String,
    pub(super) slots: MemorySlots,
    /// Its number among the statement's memories.
    number: usize,
    size: usize,
    width: usize,
    limbs: usize,
    words: Vec<u64>,
    /// Each limb that the specification has written in this cycle: its position, and what it held.
    written: Vec<(usize, u64)>,
    /// Whether some word that is not live may differ from the RTL's.
    has_stale: bool,
}

impl Memory {
    /// A copy of the RTL's array, without the pending writes.
    pub(super) fn new(name: &str, slots: &MemorySlots, number: usize, model: &Model) -> Self {
        let array = model.array_of(number);
        let (size, width) = (model.variables()[array].words, model.variables()[array].width);
        let (name, slots, limbs) = (name.to_owned(), slots.clone(), width.div_ceil(64));
        let words = (0..size * limbs).map(|at| model.peek(array, at / limbs, at % limbs)).collect();
        Self {
            name,
            slots,
            number,
            size,
            width,
            limbs,
            words,
            written: Vec::new(),
            has_stale: false,
        }
    }

    /// Its words, and the bits of each.
    #[inline(always)]
    pub fn size(&self) -> (usize, usize) {
        (self.size, self.width)
    }

    /// The limbs of a word. Beyond the end there are none.
    #[inline(always)]
    pub fn word(&self, address: usize) -> &[u64] {
        if address < self.size { &self.words[address * self.limbs..][..self.limbs] } else { &[] }
    }

    /// Sets every word from `value(address, limb)`, here and in the RTL.
    #[inline]
    pub(super) fn fill(&mut self, model: &mut Model, mut value: impl FnMut(usize, usize) -> u64) {
        model.fill(model.array_of(self.number), |address, limb| {
            let word = &mut self.words[address * self.limbs + limb];
            *word = value(address, limb) & limb_mask(self.width, limb);
            *word
        });
    }

    #[inline(always)]
    pub(super) fn write(&mut self, address: usize, data: &[u64]) {
        for limb in 0..if address < self.size { self.limbs } else { 0 } {
            let value = data.get(limb).copied().unwrap_or(0) & limb_mask(self.width, limb);
            let at = address * self.limbs + limb;
            self.written.push((at, std::mem::replace(&mut self.words[at], value)));
        }
    }

    /// Makes those of `writes` that `frame` enables.
    #[inline(always)]
    pub(super) fn write_all(&mut self, writes: &[WriteSlots], frame: &[u64]) {
        writes.iter().for_each(|it| self.write(frame[it.address] as usize, it.data.of(frame)));
    }

    /// Whether `writes` would change nothing.
    pub(super) fn has_all(&self, writes: &[WriteSlots], frame: &[u64]) -> bool {
        writes.iter().all(|it| same(self.word(frame[it.address] as usize), it.data.of(frame)))
    }

    /// Whether the writes of this cycle have changed a word.
    #[inline]
    pub(super) fn has_changed(&self) -> bool {
        self.written.iter().any(|(at, old)| self.words[*at] != *old)
    }

    /// The addresses written in this cycle, once for each limb.
    pub(super) fn written(&self) -> impl ExactSizeIterator<Item = usize> {
        self.written.iter().map(|(at, _)| at / self.limbs)
    }

    /// Takes back all but the first `kept` of those.
    pub(super) fn undo(&mut self, kept: usize) {
        self.written.drain(kept..).rev().for_each(|(at, old)| self.words[at] = old);
    }

    /// How many words of `frame` are part of the state.
    pub(super) fn live(&self, frame: &[u64]) -> usize {
        self.slots.live.map_or(self.size, |live| self.size.min(frame[live] as usize))
    }

    /// One limb of the word at `address` under the refinement map.
    #[inline(always)]
    pub(super) fn mapped(&self, model: &Model, address: usize, limb: usize) -> u64 {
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

    /// The addresses whose pending writes differ between the two frames.
    #[inline]
    fn repended(&self, before: &[u64], after: &[u64]) -> impl Iterator<Item = usize> {
        let differs = move |write: &&WriteSlots| {
            before[write.address] != after[write.address]
                || !same(write.data.of(before), write.data.of(after))
        };
        let changed = self.slots.pending.iter().filter(differs);
        let addresses = changed.flat_map(move |it| [before[it.address], after[it.address]]);
        addresses.map(|address| address as usize).filter(|address| *address < self.size)
    }

    #[inline(always)]
    fn agrees(&self, model: &Model, address: usize) -> bool {
        (0..self.limbs).all(|limb| self.mapped(model, address, limb) == self.word(address)[limb])
    }

    #[inline(always)]
    pub(super) fn matches(&mut self, before: &[u64], model: &Model) -> bool {
        let pending = self.slots.all_pending;
        let is_untouched = self.written.is_empty() && model.write_count(self.number) == 0;
        let is_equal = is_untouched && same(pending.of(before), pending.of(model.probe()))
            || self.limbs == 1 && self.narrow_suspects_agree(before, model);
        is_equal && !self.has_stale || self.live_suspects_agree(before, model)
    }

    #[inline(always)]
    fn narrow_suspects_agree(&self, before: &[u64], model: &Model) -> bool {
        let agrees = |address: usize| self.mapped(model, address, 0) == self.words[address];
        self.written.iter().all(|(address, _)| agrees(*address))
            && self.repended(before, model.probe()).all(agrees)
            && model.all_written(self.number, agrees)
    }

    #[inline(never)]
    fn live_suspects_agree(&mut self, before: &[u64], model: &Model) -> bool {
        let live = self.live(model.probe());
        let suspects = self.written().chain(self.suspects(before, model));
        let differing = suspects.filter(|address| !self.agrees(model, *address));
        let lowest = differing.min();
        self.has_stale |= lowest.is_some() && self.slots.live.is_some();
        lowest.is_none_or(|address| address >= live)
    }

    /// The addresses at which the map may have changed in this cycle, or that it has made live.
    pub(super) fn suspects(&self, before: &[u64], model: &Model) -> impl Iterator<Item = usize> {
        let revived = self.live(before)..if self.has_stale { self.live(model.probe()) } else { 0 };
        model.written(self.number).chain(self.repended(before, model.probe())).chain(revived)
    }

    /// Takes over what the RTL did in a cycle that the specification does not speak of.
    pub(super) fn follow(&mut self, before: &[u64], model: &Model) {
        self.copy(model, self.suspects(before, model).collect());
    }

    /// Takes over the words that differ since they were not live, but for those written just now.
    pub(super) fn forget_stale(&mut self, before: &[u64], model: &Model) {
        if std::mem::take(&mut self.has_stale) {
            let fresh: std::collections::BTreeSet<usize> = model.written(self.number).collect();
            self.copy(
                model,
                (self.live(before)..self.size).filter(|it| !fresh.contains(it)).collect(),
            );
            self.has_stale = !fresh.is_empty();
        }
    }

    fn copy(&mut self, model: &Model, addresses: Vec<usize>) {
        for address in addresses {
            for limb in 0..self.limbs {
                self.words[address * self.limbs + limb] = self.mapped(model, address, limb);
            }
        }
    }

    #[inline(always)]
    pub(super) fn end_cycle(&mut self, model: &mut Model) {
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
