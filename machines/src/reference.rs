//! The specifications STK and MEMC, one step at a time. They learn their sizes from their memories.
//!
//! Programs are random, so a branch on the operation would be mispredicted half the time. So each
//! step writes a word, if only with the value that it has.

use std::hint::select_unpredictable as select;

use skipref_refinement::lockstep::Step;
use skipref_sim::lockstep::{Ports, Specification, Values};

use crate::corners::{STEP_CORNERS, StepCorner};
use crate::entry::Entry;

/// What STK and MEMC have in common.
#[derive(Clone, Default)]
struct Fetcher {
    counter: usize,
    /// What the last observing operation saw.
    out: u64,
    /// Whether the last step was one.
    has_observed: bool,
    /// The addresses that the last two steps stored to, the later in the low half. It only serves coverage.
    stores: u64,
}

const NOWHERE: u64 = u64::MAX;

impl Fetcher {
    /// The next entry's operation, and all its bits.
    #[inline(always)]
    fn fetch(&mut self, ports: &mut Ports, program: &str) -> (u8, u128) {
        let program = ports.memory(program);
        let (entry, bits) = (program.read(self.counter), program.width());
        self.counter = (self.counter + 1) & (program.words() - 1);
        ports.cover(StepCorner::CounterWrapped as usize, self.counter == 0);
        self.stores = select(ports.position == 0, NOWHERE, self.stores);
        ((entry >> (bits - 2)) as u8, entry)
    }

    /// Whether the last step of this cycle, and the one before it, stored to `address`.
    #[inline(always)]
    fn has_stored(&self, address: usize) -> [bool; 2] {
        [self.stores as u32, (self.stores >> 32) as u32].map(|it| it as usize == address)
    }

    /// Ends a step that may observe the value `seen`, and may have stored to `address`.
    #[inline(always)]
    fn finish(
        &mut self,
        ports: &mut Ports,
        (observes, seen): (bool, u64),
        (stores, address): (bool, usize),
    ) -> Step {
        ports.outputs.set("observed", observes);
        ports.cover(StepCorner::BackToBackObservers as usize, observes & self.has_observed);
        ports.cover(StepCorner::Stored as usize, stores);
        (self.out, self.has_observed) = (select(observes, seen, self.out), observes);
        self.stores = self.stores << 32 | select(stores, address as u64, NOWHERE >> 32);
        Step::Progress
    }
}

/// The stack machine. A push on a full stack and a pop on an empty one do nothing.
#[derive(Clone, Default)]
pub(crate) struct Stk {
    fetcher: Fetcher,
    sp: usize,
}

impl Specification for Stk {
    const COVERS: &[&str] = &STEP_CORNERS;

    fn initial(_: &Values) -> Option<Self> {
        Some(Self::default())
    }

    #[inline(always)]
    fn step_with(&mut self, ports: &mut Ports) -> Step {
        let ((operation, entry), stack) = (self.fetcher.fetch(ports, "imem"), ports.memory("stk"));
        let depth = stack.words();
        let (push, pop, top) =
            (operation == Entry::PUSH, operation == Entry::POP, operation == Entry::TOP);
        let (empty, full) = (self.sp == 0, self.sp == depth);
        let (newest, above) = (self.sp.wrapping_sub(1) & (depth - 1), self.sp & (depth - 1));
        let (seen, pushes) = (select(empty, 0, stack.read(newest) as u64), push & !full);
        stack.write(above, select(pushes, entry as u64, stack.read(above) as u64));
        self.sp = self.sp + usize::from(pushes) - usize::from(pop & !empty);

        ports.cover(StepCorner::Forwarded as usize, top & self.fetcher.has_stored(newest)[0]);
        ports.cover(StepCorner::PushWhenFull as usize, push & full);
        ports.cover(StepCorner::PopWhenEmpty as usize, pop & empty);
        ports.cover(StepCorner::TopWhenEmpty as usize, top & empty);
        self.fetcher.finish(ports, (top, seen), (pushes, above))
    }

    #[inline(always)]
    fn label(&self, label: &mut Values) {
        label.set("pc", self.fetcher.counter as u64);
        label.set("sp", self.sp as u64);
        label.set("out", self.fetcher.out);
    }
}

/// The memory controller.
#[derive(Clone, Default)]
pub(crate) struct Memc(Fetcher);

impl Specification for Memc {
    const COVERS: &[&str] = &STEP_CORNERS;

    fn initial(_: &Values) -> Option<Self> {
        Some(Self::default())
    }

    #[inline(always)]
    fn step_with(&mut self, ports: &mut Ports) -> Step {
        let ((operation, entry), memory) = (self.0.fetch(ports, "reqs"), ports.memory("mem"));
        let (depth, width) = (memory.words(), memory.width());
        let (writes, reads) = (operation == Entry::WRITE, operation == Entry::READ);
        let address = (entry >> width) as usize & (depth - 1);
        let seen = memory.read(address) as u64;
        memory.write(address, select(writes, entry as u64, seen));

        let [neighbour, distant] = self.0.has_stored(address);
        ports.cover(StepCorner::Forwarded as usize, reads & (neighbour | distant));
        ports.cover(StepCorner::MergeableWrites as usize, writes & neighbour);
        ports.cover(StepCorner::DistantCollision as usize, writes & distant & !neighbour);
        self.0.finish(ports, (reads, seen), (writes, address))
    }

    #[inline(always)]
    fn label(&self, label: &mut Values) {
        label.set("pt", self.0.counter as u64);
        label.set("out", self.0.out);
    }
}
