//! The monitor's own copy of an abstract memory.
//!
//! The copy equals the mapped memory after every cycle that passes. A word of the map can change
//! only if the RTL writes it, or a pending write names it before or after the cycle. So comparing
//! those words and the specification's writes is as good as comparing all.

use std::hint::select_unpredictable as select;

use super::values::Mistake;
use super::wiring::{MemorySlots, WriteSlots, same};
use crate::bridge::{Change, Model, limb_mask};

/// A memory of the specification. It starts with the words that the design has after a reset.
///
/// Beyond its end, a read gives 0 and a write is dropped.
#[derive(Clone, Default)]
pub struct Memory {
    pub(super) name: String,
    pub(super) slots: MemorySlots,
    size: usize,
    width: usize,
    limbs: usize,
    /// The bits of a word's first limb.
    mask: u64,
    words: Vec<u64>,
    /// Each limb that the specification has written in this cycle: its position, and what it held.
    written: Vec<(usize, u64)>,
    /// The RTL's array, and the limbs of it that the RTL has written in this cycle.
    pub(super) stored: Vec<u64>,
    logged: Vec<usize>,
    /// Whether some word that is not live may differ from the RTL's.
    pub(super) has_stale: bool,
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
        let (mask, mistake) = (limb_mask(width, 0), mistake.clone());
        let (words, stored) = (vec![0; size * limbs], vec![0; size * limbs]);
        let mut memory = Self {
            name,
            slots,
            size,
            width,
            limbs,
            mask,
            words,
            stored,
            mistake,
            ..Self::default()
        };
        (0..size * limbs).for_each(|at| memory.set(at, model.peek(array, at / limbs, at % limbs)));
        memory
    }

    /// Sets a limb on both sides. Zeros that are never written take up no memory.
    #[inline(always)]
    fn set(&mut self, at: usize, value: u64) {
        if self.words[at] | self.stored[at] | value != 0 {
            (self.words[at], self.stored[at]) = (value, value);
        }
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

    /// Sets every word from `value(address, limb)`, here and in the RTL's `array`.
    #[inline]
    pub(super) fn fill(
        &mut self,
        model: &mut Model,
        array: usize,
        mut value: impl FnMut(usize, usize) -> u64,
    ) {
        model.fill(array, |address, limb| {
            let value = value(address, limb) & limb_mask(self.width, limb);
            self.set(address * self.limbs + limb, value);
            value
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

    /// How many limbs it has written in this cycle.
    pub(super) fn write_count(&self) -> usize {
        self.written.len()
    }

    /// Takes back all but the first `kept` of those.
    pub(super) fn undo(&mut self, kept: usize) {
        self.written.drain(kept..).rev().for_each(|(at, old)| self.words[at] = old);
    }

    /// How many words of `frame` are part of the state.
    pub(super) fn live(&self, frame: &[u64]) -> usize {
        self.slots.live.map_or(self.size, |live| self.size.min(frame[live] as usize))
    }

    /// Takes in a write of the RTL.
    #[inline(always)]
    pub(super) fn absorb(&mut self, change: &Change) {
        self.stored[change.limb as usize] = change.value;
        self.logged.push(change.limb as usize);
    }

    /// The limb at position `at` under the refinement map, in `frame`.
    #[inline(always)]
    pub(super) fn mapped(&self, frame: &[u64], at: usize) -> u64 {
        let mut value = self.stored[at];
        for write in &self.slots.pending {
            let limb = at.wrapping_sub(frame[write.address] as usize * self.limbs);
            let covers = limb < self.limbs;
            value = select(covers, frame[write.data.start + select(covers, limb, 0)], value);
        }
        value
    }

    /// Visits each limb that either side may have changed in this cycle, or that it has made live.
    #[inline(always)]
    pub(super) fn visit_suspects(
        &self,
        before: &[u64],
        after: &[u64],
        mut visit: impl FnMut(usize),
    ) {
        for (at, _) in &self.written {
            visit(*at);
        }
        for at in &self.logged {
            visit(*at);
        }
        let mut visit_word = |address: usize| {
            (0..if address < self.size { self.limbs } else { 0 })
                .for_each(|limb| visit(address * self.limbs + limb));
        };
        for WriteSlots { address, data } in &self.slots.pending {
            let (old, new) = (before[*address], after[*address]);
            if old != new || !same(data.of(before), data.of(after)) {
                visit_word(new as usize);
                visit_word(if old == new { usize::MAX } else { old as usize });
            }
        }
        if self.has_stale {
            (self.live(before)..self.live(after)).for_each(visit_word);
        }
    }

    #[inline(always)]
    pub(super) fn matches(&mut self, before: &[u64], after: &[u64]) -> bool {
        let mut lowest = usize::MAX;
        self.visit_suspects(
            before,
            after,
            #[inline(always)]
            |at| {
                if self.mapped(after, at) != self.words[at] {
                    lowest = lowest.min(at);
                }
            },
        );
        lowest == usize::MAX || {
            self.has_stale |= self.slots.live.is_some();
            lowest >= self.live(after) * self.limbs
        }
    }

    /// Takes over what the RTL did in a cycle that the specification does not speak of.
    pub(super) fn follow(&mut self, before: &[u64], after: &[u64]) {
        let mut suspects = Vec::new();
        self.visit_suspects(before, after, |at| suspects.push(at));
        suspects.into_iter().for_each(|at| self.words[at] = self.mapped(after, at));
    }

    /// Takes over the words that have come to differ while they were not live.
    pub(super) fn forget_stale(&mut self, frame: &[u64]) {
        if std::mem::take(&mut self.has_stale) {
            (0..self.words.len()).for_each(|at| self.words[at] = self.mapped(frame, at));
        }
    }

    /// Returns how many limbs the RTL has written.
    #[inline(always)]
    pub(super) fn end_cycle(&mut self) -> u64 {
        let count = self.logged.len();
        self.written.clear();
        self.logged.clear();
        count as u64
    }
}
