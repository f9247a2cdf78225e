//! One beat that an input has offered.

use std::cell::Cell;

pub(crate) struct Item {
    pub inlet: usize,
    /// Each counts from 1: the beats of its input since the last reset, the packets, and the beats of its packet.
    pub number: u64,
    pub packet: u64,
    pub beat: u64,
    pub is_last: bool,
    /// What is to leave, and then the bits of that which matter, and then its key.
    pub(super) words: Box<[u64]>,
    pub(super) beat_words: usize,
    /// A bit for each output at which it is to leave, or may.
    pub targets: Cell<u64>,
    /// The cycle in which it was taken.
    pub taken: Cell<Option<u64>>,
}

impl Item {
    pub fn value(&self) -> &[u64] {
        &self.words[..self.beat_words]
    }

    /// The bits of [`Self::value`] that matter.
    pub fn mask(&self) -> &[u64] {
        &self.words[self.beat_words..2 * self.beat_words]
    }

    pub fn key(&self) -> &[u64] {
        &self.words[2 * self.beat_words..]
    }

    /// Whether an output that shows `beat` could be showing it.
    pub fn is_shown_by(&self, beat: &[u64]) -> bool {
        self.value()
            .iter()
            .zip(self.mask())
            .zip(beat)
            .all(|((own, mask), shown)| (own ^ shown) & mask == 0)
    }

    /// Whether both are whole packets that nothing tells apart.
    pub(super) fn is_twin_of(&self, other: &Self) -> bool {
        [self, other].iter().all(|it| it.beat == 1 && it.is_last) && self.words == other.words
    }
}
