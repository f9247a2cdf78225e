//! A queue of records that all have the same number of words.

pub(super) struct Ring {
    words: Vec<u64>,
    stride: usize,
    /// One less than the records that it has room for, which is a power of two.
    mask: usize,
    /// How many have been taken out or dropped, and how many are inside.
    gone: usize,
    len: usize,
}

impl Ring {
    pub fn new(stride: usize) -> Self {
        Self { words: vec![0; 16 * stride], stride, mask: 15, gone: 0, len: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn serials(&self) -> std::ops::Range<u64> {
        self.gone as u64..(self.gone + self.len) as u64
    }

    /// The record that has `older` before it. The one after the youngest is where the next goes.
    #[inline(always)]
    pub fn get(&self, older: usize) -> &[u64] {
        &self.words[((self.gone + older) & self.mask) * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, older: usize) -> &mut [u64] {
        &mut self.words[((self.gone + older) & self.mask) * self.stride..][..self.stride]
    }

    /// Where the next record is to be written.
    #[inline(always)]
    pub fn next(&mut self) -> &mut [u64] {
        self.get_mut(self.len)
    }

    /// For records of one word: writes the next, and reads the oldest.
    #[inline(always)]
    pub fn pass(&mut self, next: u64) -> u64 {
        self.words[(self.gone + self.len) & self.mask] = next;
        self.words[self.gone & self.mask]
    }

    /// Takes in the [next](Self::next) record if it `enters`, and drops the oldest if that `leaves`.
    #[inline(always)]
    pub fn shift(&mut self, enters: bool, leaves: bool) {
        self.len = self.len + usize::from(enters) - usize::from(leaves);
        self.gone += usize::from(leaves);
        if self.len > self.mask {
            self.grow();
        }
    }

    /// Each record is then in both halves, and so wherever the wider mask looks for it.
    #[cold]
    fn grow(&mut self) {
        self.words.extend_from_within(..);
        self.mask = 2 * self.mask + 1;
    }

    pub fn drop_youngest(&mut self) {
        self.len -= 1;
    }

    pub fn clear(&mut self) {
        self.gone += std::mem::take(&mut self.len);
    }
}

/// Copies a few words, for which a call to `memcpy` would cost more than the copy.
#[inline(always)]
pub(super) fn copy(to: &mut [u64], from: &[u64]) {
    match (to, from) {
        ([to], [from]) => *to = *from,
        ([a, b], [c, d]) => (*a, *b) = (*c, *d),
        (to, from) => to.copy_from_slice(from),
    }
}
