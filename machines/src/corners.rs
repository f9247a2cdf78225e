//! The corners that the stimulus aims at.

use skipref_hdl::Machine;
use skipref_sim::{Bin, Session};

use crate::entry::Format;

/// Those that the driver counts.
pub(crate) enum Corner {
    FullBufferDrained,
    StalledWhileBuffering,
    ResetWhileBuffering,
    LoadedThroughPort,
    LoadOutsideReset,
    RandomMemory,
}

/// Those that the reference models count.
pub(crate) enum StepCorner {
    BackToBackObservers,
    CounterWrapped,
    /// An observing operation sees a word that was stored in the same cycle.
    Forwarded,
    PushWhenFull,
    PopWhenEmpty,
    TopWhenEmpty,
    MergeableWrites,
    /// Two writes of one cycle have the same address, and are not neighbours.
    DistantCollision,
    Stored,
}

pub(crate) const STEP_CORNERS: [&str; 9] = [
    "back-to-back observers",
    "counter wrap",
    "read of a buffered write",
    "push on a full stack",
    "pop on an empty stack",
    "top on an empty stack",
    "neighbouring writes to one address",
    "writes to one address, apart in the buffer",
    "store",
];

/// The corners that can occur in this machine.
pub(crate) fn bins(format: Format, session: &Session) -> Vec<Bin> {
    let (stack, buffer) = (format.machine == Machine::Bstk, format.sizes.buffer());
    let driven = |corner: Corner, name| Some((name, session.driver_hits[corner as usize]));
    let stepped = |corner: StepCorner, can_occur: bool| {
        let at = corner as usize;
        can_occur.then(|| (STEP_CORNERS[at], session.spec_hits.get(at).copied().unwrap_or(0)))
    };
    let bins = [
        driven(Corner::FullBufferDrained, "drain of a full buffer"),
        stepped(StepCorner::BackToBackObservers, true),
        stepped(StepCorner::CounterWrapped, true),
        Some(("stall", session.tally.idle_cycles)),
        driven(Corner::StalledWhileBuffering, "stall with entries in the buffer"),
        driven(Corner::ResetWhileBuffering, "reset with entries in the buffer"),
        driven(Corner::LoadedThroughPort, "program loaded through the port"),
        driven(Corner::LoadOutsideReset, "load port enabled outside reset"),
        driven(Corner::RandomMemory, "random initial memory"),
        stepped(StepCorner::Forwarded, stack).map(|(_, hits)| ("top of a buffered push", hits)),
        stepped(StepCorner::Forwarded, !stack),
        stepped(StepCorner::PushWhenFull, stack),
        stepped(StepCorner::PopWhenEmpty, stack),
        stepped(StepCorner::TopWhenEmpty, stack),
        stepped(StepCorner::MergeableWrites, !stack && buffer >= 2),
        stepped(StepCorner::DistantCollision, !stack && buffer >= 3),
    ];
    bins.into_iter().flatten().map(|(name, hits)| Bin { name: name.to_owned(), hits }).collect()
}
