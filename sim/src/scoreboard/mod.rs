//! The data of a stock specification, kept in Rust beside the design.
//!
//! It shares nothing with the [follower](skipref_check::follower) that states the same for the proof.

mod bit_rows;
mod lanes;
mod memory;
mod probes;
mod queue;
mod ring;
pub(crate) mod routes;

use num_bigint::BigUint;
use skipref_check::stock::Stock;

use lanes::Lanes;
use memory::Memory;
pub(crate) use probes::{Event, Probes};
use queue::Queue;
use routes::Routed;

/// What is inside the design, by the transfers at its ports.
pub struct Scoreboard<'a>(Kind<'a>);

enum Kind<'a> {
    Queue(Queue<'a>),
    Lanes(Lanes<'a>),
    Memory(Memory<'a>),
    Routed(Routed<'a>),
}

/// What a cycle offers, and the right output beat that is nearest to the design's.
#[derive(Default)]
pub(crate) struct Due {
    /// The items or the request of the input beat.
    pub offered: Vec<BigUint>,
    /// How many items the output beat has.
    pub size: usize,
    pub data: BigUint,
    pub keep: BigUint,
    pub last: bool,
    pub tags: BigUint,
}

/// A word of a memory, or the response to a request.
pub struct Word<'a> {
    /// Where it is, or was read.
    pub address: u64,
    /// Its 64-bit limbs.
    pub data: &'a [u64],
    /// The bits of those that have been written.
    pub known: &'a [u64],
}

/// One kind of scoreboard.
trait Judge {
    /// Takes in a running cycle, and says whether its output beat is right. `shows` is the frame with that beat.
    fn step(&mut self, frame: &[u64], shows: &[u64]) -> bool;
    fn due(&mut self, frame: &[u64], shows: &[u64]) -> Due;
    fn clear(&mut self);
}

macro_rules! with_judge {
    ($scoreboard:expr, $judge:ident => $action:expr) => {
        match $scoreboard {
            Kind::Queue($judge) => $action,
            Kind::Lanes($judge) => $action,
            Kind::Memory($judge) => $action,
            Kind::Routed($judge) => $action,
        }
    };
}

impl<'a> Scoreboard<'a> {
    pub(crate) fn new(stock: &'a Stock, probes: &'a Probes) -> Self {
        Self(match &stock.beats {
            beats if beats.access.is_some() => Kind::Memory(Memory::new(beats, probes)),
            beats if beats.is_one_to_one() => Kind::Queue(Queue::new(stock, probes)),
            beats => Kind::Lanes(Lanes::new(beats, probes)),
        })
    }

    pub(crate) fn of_routes(routed: Routed<'a>) -> Self {
        Self(Kind::Routed(routed))
    }

    pub(crate) fn routed(&mut self) -> Option<&mut Routed<'a>> {
        if let Kind::Routed(routed) = &mut self.0 { Some(routed) } else { None }
    }

    /// Forgets all, as a reset does.
    pub(crate) fn clear(&mut self) {
        with_judge!(&mut self.0, judge => judge.clear());
    }

    /// Takes in running cycles, each with the frame that has its beat. Returns the position of the first wrong one.
    #[inline]
    pub(crate) fn first_wrong<'f>(
        &mut self,
        mut cycles: impl Iterator<Item = [&'f [u64]; 2]>,
    ) -> Option<usize> {
        match &mut self.0 {
            Kind::Queue(queue) if queue.is_narrow() => queue.first_wrong_word(cycles),
            kind => {
                with_judge!(kind, judge => cycles.position(|[frame, shows]| !judge.step(frame, shows)))
            }
        }
    }

    pub(crate) fn due(&mut self, frame: &[u64], shows: &[u64]) -> Due {
        match &mut self.0 {
            Kind::Queue(queue) => queue.due(frame, shows),
            Kind::Lanes(lanes) => lanes.due(frame, shows),
            Kind::Memory(memory) => memory.due(frame, shows),
            // No one beat is the right one there.
            Kind::Routed(_) => Due::default(),
        }
    }

    /// Of a memory: how many responses it has compared since this was last asked.
    pub(crate) fn take_compared(&mut self) -> u64 {
        if let Kind::Memory(memory) = &mut self.0 {
            std::mem::take(&mut memory.compared)
        } else {
            0
        }
    }

    /// How many entries have been inside and have gone, or are still there, in all its runs.
    pub fn serials(&self) -> std::ops::Range<u64> {
        match &self.0 {
            Kind::Queue(queue) => queue.order.ring.serials(),
            Kind::Lanes(lanes) => lanes.serials(),
            Kind::Memory(memory) => memory.order.ring.serials(),
            Kind::Routed(routed) => routed.serials(),
        }
    }

    /// The entries inside but for the oldest `skip`, as the follower of the proof lays an item out.
    /// A memory has [responses](Self::response) instead.
    pub fn entries(&self, skip: usize) -> Vec<BigUint> {
        match &self.0 {
            Kind::Queue(queue) => queue.entries(skip),
            Kind::Lanes(lanes) => lanes.entries(skip),
            Kind::Memory(_) => Vec::new(),
            Kind::Routed(routed) => routed.entries(skip),
        }
    }

    /// In the same way, the beats of a packet that may not leave yet.
    pub fn held_back(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        let beats = if let Kind::Routed(routed) = &self.0 { routed.held_back() } else { &[] };
        beats.iter().map(|it| it.value())
    }

    /// Of a memory, the response that has `older` before it.
    pub fn response(&self, older: usize) -> Option<Word<'_>> {
        if let Kind::Memory(memory) = &self.0 { memory.response(older) } else { None }
    }

    /// Of a memory, the word at `address` if it has been written.
    pub fn word(&self, address: u64) -> Option<Word<'_>> {
        if let Kind::Memory(memory) = &self.0 { memory.word(address) } else { None }
    }

    /// Of a memory, the address of the last write.
    pub fn last_written(&self) -> Option<u64> {
        if let Kind::Memory(memory) = &self.0 { memory.last_written } else { None }
    }
}
