//! The frames that the model has recorded, and how far they have been checked.

use super::wiring::{Flag, Wiring};
use crate::bridge::{Change, Model, Steering};
use crate::ending::RunResult;

/// The most cycles that the model runs between two checks.
pub const BATCH: usize = 64;

pub(crate) struct Frames {
    words: Vec<u64>,
    stride: usize,
    /// The position of the last frame, and of the one whose cycle is to be checked next.
    pub last: usize,
    pub next: usize,
}

impl Frames {
    pub fn new(model: &Model) -> Self {
        let stride = model.frame_words();
        Self { words: vec![0; stride * (BATCH + 1)], stride, last: 0, next: 0 }
    }

    #[inline(always)]
    pub fn get(&self, position: usize) -> &[u64] {
        &self.words[position * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, position: usize) -> &mut [u64] {
        &mut self.words[position * self.stride..][..self.stride]
    }

    /// The frame of the cycle that is to be checked next, and the one after it.
    #[inline(always)]
    pub fn pair(&self) -> [&[u64]; 2] {
        [self.get(self.next), self.get(self.next + 1)]
    }

    #[inline(always)]
    pub fn range(&self, positions: std::ops::Range<usize>) -> std::slice::ChunksExact<'_, u64> {
        self.words[positions.start * self.stride..positions.end * self.stride]
            .chunks_exact(self.stride)
    }

    /// Has the model add a frame for each of `cycles`, unless it stops early. Says how many.
    pub fn run(
        &mut self,
        model: &mut Model,
        cycles: usize,
        steering: Option<Steering>,
    ) -> RunResult<usize> {
        self.make_room(model);
        let (count, ended) =
            model.run(cycles, steering, &mut self.words[(self.last + 1) * self.stride..]);
        self.last += count;
        Ok(ended.map(|()| count)?)
    }

    /// Adds the model's present frame.
    pub fn record(&mut self, model: &mut Model) -> RunResult {
        model.record(self.get_mut(self.last + 1))?;
        self.last += 1;
        Ok(())
    }

    /// Once all are checked, keeps only the last.
    pub fn make_room(&mut self, model: &mut Model) {
        if self.next == self.last {
            self.words.copy_within(self.last * self.stride..(self.last + 1) * self.stride, 0);
            (self.last, self.next, self.words[self.stride - 1]) = (0, 0, 0);
            model.forget_changes();
        }
    }
}

/// Those of `all` that were made between two frames.
#[inline(always)]
pub(super) fn changes<'a>(all: &'a [Change], [before, after]: [&[u64]; 2]) -> &'a [Change] {
    &all[before[before.len() - 1] as usize..after[after.len() - 1] as usize]
}

/// One cycle, as the driver of a specification in Rust may look at it.
#[derive(Clone, Copy)]
pub struct Frame<'a>(pub(super) &'a Wiring, pub(super) &'a [u64]);

impl<'a> Frame<'a> {
    /// Whether it is neither idle, nor in or before the first reset.
    #[inline]
    pub fn is_running(self) -> bool {
        self.0.flag(self.1, Flag::Active) & !self.0.flag(self.1, Flag::Idle)
    }

    /// Whether the first reset is over.
    pub fn is_started(self) -> bool {
        self.0.flag(self.1, Flag::Started)
    }

    /// The low 64 bits of a field of the map.
    pub fn field(self, field: usize) -> u64 {
        self.1[self.0.fields[field].start]
    }

    /// Likewise of the port behind an output of the specification.
    pub fn output(self, check: usize) -> u64 {
        self.1[self.0.rust_checks[check].actual.start]
    }

    /// The first part of the rank.
    #[inline]
    pub fn rank(self) -> u64 {
        self.1[self.0.rank.start]
    }
}
