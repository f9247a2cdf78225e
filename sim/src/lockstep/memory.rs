//! The monitor's own copy of an abstract memory.
//!
//! The copy equals the mapped memory after every cycle that passes. A word of the map can change
//! only if the RTL writes it, or a pending write names it before or after the cycle. So comparing
//! those words and the specification's writes is as good as comparing all.

use std::hint::select_unpredictable as select;

use super::values::Mistake;
use super::wiring::{MemorySlots, WriteSlots};
use crate::bridge::{Model, limb_mask};

/// A memory of the specification. It starts with the words that the design has after a reset.
///
/// Beyond its end, a read gives 0 and a write is dropped.
#[derive(Clone, Default)]
pub struct Memory {
    pub(super) name: String,
    pub(super) slots: MemorySlots,
    /// Its number among the statement's memories.
    number: usize,
    size: usize,
    width: usize,
    limbs: usize,
    /// The bits of a word's first limb.
    mask: u64,
    words: Vec<u64>,
    /// Each limb that the specification has written in this cycle: its position, and what it held.
    written: Vec<(usize, u64)>,
    /// Whether some word that is not live may differ from the RTL's.
    has_stale: bool,
    mistake: Mistake,
}

impl Memory {
    /// A copy of the RTL's array, without the pending writes.
    pub(super) fn new(
        name: &str,
        slots: &MemorySlots,
        number: usize,
        model: &Model,
        mistake: &Mistake,
    ) -> Self {
        let array = model.array_of(number);
        let (size, width) = (model.variables()[array].words, model.variables()[array].width);
        let (name, slots, limbs) = (name.to_owned(), slots.clone(), width.div_ceil(64));
        let words = (0..size * limbs).map(|at| model.peek(array, at / limbs, at % limbs)).collect();
        let (mask, mistake) = (limb_mask(width, 0), mistake.clone());
        Self { name, slots, number, size, width, limbs, mask, words, mistake, ..Self::default() }
    }

    /// The number of its words.
    #[inline(always)]
    pub fn words(&self) -> usize {
        self.size
    }

    /// The bits of a word.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// Reads a word. One of more than 128 bits takes [`Self::read_wide`].
    #[inline(always)]
    pub fn read(&self, address: usize) -> u128 {
        match self.words.get(address) {
            Some(word) if self.limbs == 1 => (*word).into(),
            _ => self.read_limbs(address),
        }
    }

    #[inline(never)]
    fn read_limbs(&self, address: usize) -> u128 {
        if self.limbs > 2 {
            self.mistake.note(&self.name, "`{}` has more than 128 bits: use `read_wide`");
        }
        self.read_wide(address).iter().take(2).rfold(0, |word, limb| word << 64 | u128::from(*limb))
    }

    /// Writes as many bits of `word` as the memory has.
    #[inline(always)]
    pub fn write(&mut self, address: usize, word: impl Into<u128>) {
        let word = word.into();
        match self.words.get_mut(address) {
            Some(old) if self.limbs == 1 => {
                self.written.push((address, std::mem::replace(old, word as u64 & self.mask)))
            }
            _ => self.write_wide(address, &[word as u64, (word >> 64) as u64]),
        }
    }

    /// Reads a word as 64-bit limbs, least significant first. Beyond the end there are none.
    pub fn read_wide(&self, address: usize) -> &[u64] {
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

    /// Writes a word from 64-bit limbs, least significant first.
    #[inline(never)]
    pub fn write_wide(&mut self, address: usize, data: &[u64]) {
        for limb in 0..if address < self.size { self.limbs } else { 0 } {
            let value = data.get(limb).copied().unwrap_or(0) & limb_mask(self.width, limb);
            let at = address * self.limbs + limb;
            self.written.push((at, std::mem::replace(&mut self.words[at], value)));
        }
    }

    /// Makes those of `writes` that `frame` enables.
    #[inline(always)]
    pub(super) fn write_all(&mut self, writes: &[WriteSlots], frame: &[u64]) {
        for write in writes {
            match (frame[write.address] as usize, write.data.of(frame)) {
                (address, _) if address >= self.size => {}
                (address, [word]) => self.write(address, *word),
                (address, limbs) => self.write_wide(address, limbs),
            }
        }
    }

    /// Whether `writes` would change nothing.
    pub(super) fn has_all(&self, writes: &[WriteSlots], frame: &[u64]) -> bool {
        writes.iter().all(|it| same(self.read_wide(frame[it.address] as usize), it.data.of(frame)))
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
            select(frame[write.address] == address as u64, frame[write.data.start + limb], word)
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
        (0..self.limbs)
            .all(|limb| self.mapped(model, address, limb) == self.read_wide(address)[limb])
    }

    #[inline(always)]
    pub(super) fn matches(&mut self, before: &[u64], model: &Model) -> bool {
        let is_equal = match model.writes(self.number) {
            Some([]) if self.written.is_empty() && self.slots.pending.is_empty() => true,
            Some(logged) if self.limbs == 1 => self.narrow_suspects_agree(before, model, logged),
            _ => false,
        };
        is_equal && !self.has_stale || self.live_suspects_agree(before, model)
    }

    /// The common case of [`Self::live_suspects_agree`], which is asked if this says no.
    #[inline(always)]
    fn narrow_suspects_agree(&self, before: &[u64], model: &Model, logged: &[u32]) -> bool {
        let (stored, after, pending) =
            (model.words(self.number), model.probe(), &self.slots.pending[..]);
        let mut differences = 0;
        let mut compare = |address: usize| {
            let mut word = stored.get(address);
            for write in pending {
                word =
                    select(after[write.address] == address as u64, after[write.data.start], word);
            }
            differences |= word ^ self.words[address];
        };
        for (address, _) in &self.written {
            compare(*address);
        }
        for address in logged {
            compare(*address as usize);
        }
        for write in pending {
            let [old, new] =
                [before, after].map(|frame| (frame[write.address], frame[write.data.start]));
            for address in
                [old.0, new.0].into_iter().filter(|it| old != new && *it < self.size as u64)
            {
                compare(address as usize);
            }
        }
        differences == 0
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

    /// Returns how many writes the RTL has made.
    #[inline(always)]
    pub(super) fn end_cycle(&mut self, model: &mut Model) -> u64 {
        let count = model.write_count(self.number);
        self.written.clear();
        model.forget_writes(self.number);
        count
    }
}

/// Equality of a few words, for which a call to `memcmp` would cost more than the comparison.
#[inline(always)]
pub(super) fn same(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([left], [right]) => left == right,
        ([], _) => true,
        _ => left.iter().zip(right).fold(0, |any, (left, right)| any | left ^ right) == 0,
    }
}
