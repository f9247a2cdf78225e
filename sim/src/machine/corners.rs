//! The corners that the stimulus aims at.

use skipref_hdl::Machine;

use super::Format;

#[derive(Clone, Copy)]
pub(super) enum Corner {
    FullBufferDrained,
    BackToBackObservers,
    CounterWrapped,
    Stalled,
    StalledWhileBuffering,
    ResetWhileBuffering,
    LoadedThroughPort,
    LoadOutsideReset,
    RandomMemory,
    /// An observing operation sees a word that was stored in the same cycle.
    Forwarded,
    PushWhenFull,
    PopWhenEmpty,
    TopWhenEmpty,
    MergeableWrites,
    /// Two writes of one cycle have the same address, and are not neighbours.
    DistantCollision,
}

/// The corners that one cycle hits, as bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Hits(u32);

impl Hits {
    #[inline(always)]
    pub fn add(&mut self, corner: Corner, hit: bool) {
        self.0 |= u32::from(hit) << corner as u32;
    }

    #[inline(always)]
    pub fn count_into(self, counts: &mut [u64]) {
        for (corner, count) in counts[..=Corner::DistantCollision as usize].iter_mut().enumerate() {
            *count += u64::from(self.0 >> corner & 1);
        }
    }
}

/// The name of each corner, in their order, if it can occur in this machine.
pub(super) fn names(format: Format) -> Vec<Option<String>> {
    let stack = format.machine == Machine::Bstk;
    let buffer = format.sizes.buffer();
    let names = [
        (true, "drain of a full buffer"),
        (true, "back-to-back observers"),
        (true, "counter wrap"),
        (true, "stall"),
        (true, "stall with entries in the buffer"),
        (true, "reset with entries in the buffer"),
        (true, "program loaded through the port"),
        (true, "load port enabled outside reset"),
        (true, "random initial memory"),
        (true, if stack { "top of a buffered push" } else { "read of a buffered write" }),
        (stack, "push on a full stack"),
        (stack, "pop on an empty stack"),
        (stack, "top on an empty stack"),
        (!stack && buffer >= 2, "neighbouring writes to one address"),
        (!stack && buffer >= 3, "writes to one address, apart in the buffer"),
    ];
    names.map(|(possible, name)| possible.then(|| name.to_owned())).into()
}
