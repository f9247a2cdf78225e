//! The scoreboard of a specification with [routes](Routes): several ports, or items that are dropped or reordered.
//!
//! Where equal items could be taken for each other, it keeps every assignment of items to inputs
//! that still fits. With more than 20,000 at once, the run is inconclusive.

mod item;
mod pool;
mod probes;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::rc::Rc;

use num_bigint::BigUint;
use skipref_check::routes::{Choice, Routes};
use skipref_netlist::wide::number;

pub(crate) use item::Item;
use pool::Pool;
pub(crate) use probes::{In, Out, RouteProbes};

/// With more readings than this, a run is given up.
pub(crate) const MOST_READINGS: usize = 20_000;

/// What has become of one input's beats so far.
#[derive(Default)]
struct Intake {
    /// The beat that is on offer.
    offer: Option<Rc<Item>>,
    /// The last that it has taken.
    taken: Option<Rc<Item>>,
    /// The beats of a packet that may not leave yet.
    held_back: Vec<Rc<Item>>,
    /// The oldest item that is owed and has left in no reading, by its number and its pool.
    oldest: Option<(u64, usize)>,
}

pub(crate) struct Routed<'a> {
    pub routes: &'a Routes,
    pub probes: &'a RouteProbes,
    intakes: Vec<Intake>,
    /// One for each output, or one for all if the design chooses among them.
    pools: Vec<Pool>,
    /// The cycle in hand, for the items to remember.
    pub clock: u64,
    /// How many items the first pool had before it was last emptied.
    forgotten: u64,
    /// For each cycle since this was emptied, a bit for each input whose oldest item went on waiting,
    /// and the same if its packet has not ended.
    pub waiting: Vec<[u64; 2]>,
}

impl<'a> Routed<'a> {
    pub fn new(routes: &'a Routes, probes: &'a RouteProbes) -> Self {
        let (inlets, outlets) = (routes.inlets.len(), routes.outlets.len());
        let each = if routes.choice == Choice::Any { outlets } else { 1 };
        let pools = (0..outlets / each).map(|_| Pool::new(inlets, each, routes.order)).collect();
        let intakes = (0..inlets).map(|_| Intake::default()).collect();
        Self { routes, probes, intakes, pools, clock: 0, forgotten: 0, waiting: Vec::new() }
    }

    pub fn clear(&mut self) {
        let forgotten =
            self.forgotten + self.pools[0].gone(0) + self.pools[0].inside().count() as u64;
        let (clock, waiting) = (self.clock, std::mem::take(&mut self.waiting));
        *self = Self { clock, forgotten, waiting, ..Self::new(self.routes, self.probes) };
    }

    /// Whether so many beats are alike that it can no longer keep every reading.
    pub fn is_overwhelmed(&self) -> bool {
        self.pools.iter().any(|it| it.readings() > MOST_READINGS)
    }

    /// Takes in a running cycle, and says whether its output beats are right. `shows` is the frame with those.
    pub fn step(&mut self, frame: &[u64], shows: &[u64]) -> bool {
        self.take_offers(frame);
        let is_right =
            self.shown(frame).all(|it| self.show(it, frame, shows)) && !self.is_overwhelmed();
        self.end_cycle(frame);
        is_right
    }

    /// The pool of an output, and its place among that pool's.
    fn pool_of(&self, outlet: usize) -> (usize, usize) {
        if self.routes.choice == Choice::Any { (0, outlet) } else { (outlet, 0) }
    }

    fn pools_of(&mut self, item: &Item) -> impl Iterator<Item = &mut Pool> {
        let targets = item.targets.get();
        self.pools.iter_mut().enumerate().filter(move |it| targets >> it.0 & 1 == 1).map(|it| it.1)
    }

    /// The first step of a cycle.
    pub fn take_offers(&mut self, frame: &[u64]) {
        for inlet in 0..self.intakes.len() {
            let has = |event| self.probes.at_input(frame, inlet, event);
            let [offers, is_same, put, drops] =
                [In::Offers, In::IsSame, In::Put, In::Drops].map(has);
            if let Some(old) = self.intakes[inlet].offer.take_if(|_| !offers || !is_same) {
                self.pools_of(&old).for_each(|it| it.withdraw(&old));
            }
            if offers && self.intakes[inlet].offer.is_none() {
                let item = Rc::new(self.read(inlet, frame));
                if !self.routes.releases_packets {
                    self.pools_of(&item).for_each(|it| it.add(&item));
                }
                self.intakes[inlet].offer = Some(item);
            }
            if let Some(item) = self.intakes[inlet].offer.take_if(|_| put) {
                item.taken.set(Some(self.clock));
                if self.routes.releases_packets {
                    self.hold_back(&item, drops);
                }
                self.intakes[inlet].taken = Some(item);
            }
        }
    }

    /// The beat that an input offers.
    fn read(&self, inlet: usize, frame: &[u64]) -> Item {
        let (lines, before) = (&self.probes.inlets[inlet], self.intakes[inlet].taken.as_deref());
        let (open, outlets) = (before.filter(|it| !it.is_last), self.routes.outlets.len());
        let targets = match (open, self.routes.choice, lines.route.of(frame)) {
            (Some(before), ..) => before.targets.get(),
            _ if self.probes.at_input(frame, inlet, In::Drops) => 0,
            (_, Choice::Numbered, [low, high @ ..]) => {
                let is_there = *low < outlets as u64 && high.iter().all(|it| *it == 0);
                if is_there { 1 << low } else { 0 }
            }
            _ => u64::MAX >> (64 - outlets),
        };
        let (value, matters) = (lines.beat.of(frame), lines.matters.of(frame));
        let key = open.map_or(lines.key.of(frame), Item::key);
        let mut words = Vec::with_capacity(2 * value.len() + key.len());
        words.extend(
            value.iter().copied().chain(value.iter().map(|_| u64::MAX)).chain(key.iter().copied()),
        );
        for (_, bits) in self
            .routes
            .optional
            .iter()
            .enumerate()
            .filter(|(at, _)| matters[at / 64] >> (at % 64) & 1 == 0)
        {
            bits.clone().for_each(|bit| words[value.len() + bit / 64] &= !(1 << (bit % 64)));
        }
        Item {
            inlet,
            number: before.map_or(0, |it| it.number) + 1,
            packet: before.map_or(0, |it| it.packet) + u64::from(open.is_none()),
            beat: open.map_or(0, |it| it.beat) + 1,
            is_last: self.probes.at_input(frame, inlet, In::Last),
            words: words.into(),
            beat_words: value.len(),
            targets: Cell::new(targets),
            taken: Cell::new(None),
        }
    }

    /// Keeps a beat until its packet is all in. Any beat that `drops` drops them all.
    fn hold_back(&mut self, item: &Rc<Item>, drops: bool) {
        let mut packet = std::mem::take(&mut self.intakes[item.inlet].held_back);
        packet.push(item.clone());
        if drops || item.targets.get() == 0 {
            packet.drain(..).for_each(|it| it.targets.set(0));
        }
        for item in packet.drain(..if item.is_last { packet.len() } else { 0 }) {
            self.pools_of(&item).for_each(|it| it.add(&item));
        }
        self.intakes[item.inlet].held_back = packet;
    }

    /// The outputs that show a beat. Those that stall come first, before one that does not can take their item.
    pub fn shown<'f>(&self, frame: &'f [u64]) -> impl Iterator<Item = usize> + use<'a, 'f> {
        let (probes, count) = (self.probes, self.routes.outlets.len());
        let with = move |is_taken| {
            let has = move |outlet, event| probes.at_output(frame, outlet, event);
            (0..count).filter(move |it| has(*it, Out::Shows) && has(*it, Out::Get) == is_taken)
        };
        with(false).chain(with(true))
    }

    /// The second step, for each of those. Says whether its beat is right.
    pub fn show(&mut self, outlet: usize, frame: &[u64], shows: &[u64]) -> bool {
        let ((pool, output), is_taken) =
            (self.pool_of(outlet), self.probes.at_output(frame, outlet, Out::Get));
        self.pools[pool].show(output, self.probes.outlets[outlet].of(shows), is_taken)
    }

    /// The third step.
    pub fn end_cycle(&mut self, frame: &[u64]) {
        if self.probes.flushes(frame) {
            self.clear();
        }
        let mut waiting = [0; 2];
        for inlet in (0..self.intakes.len()).filter(|_| !self.routes.is_one_queue) {
            let (oldest, youngest) = (self.oldest(inlet), self.intakes[inlet].taken.as_ref());
            let is_open = oldest.zip(youngest).is_some_and(|((it, _), youngest)| {
                it.packet == youngest.packet && !youngest.is_last
            });
            let oldest = oldest.map(|(item, pool)| (item.number, pool));
            let before = std::mem::replace(&mut self.intakes[inlet].oldest, oldest);
            let waits = u64::from(oldest.is_some() && before == oldest) << inlet;
            waiting = [waiting[0] | waits, waiting[1] | (waits * u64::from(is_open))];
        }
        self.waiting.push(waiting);
    }

    /// The oldest item that an input has taken and that has left in no reading, with a pool that has it.
    pub fn oldest(&self, inlet: usize) -> Option<(&Rc<Item>, usize)> {
        let all =
            self.pools.iter().enumerate().filter_map(|(at, it)| Some((it.oldest(inlet)?, at)));
        all.filter(|it| it.0.taken.get().is_some()).min_by_key(|it| it.0.number)
    }

    /// What an input offers in the cycle in hand, or else the last that it has taken.
    pub fn youngest(&self, inlet: usize) -> Option<&Rc<Item>> {
        self.intakes[inlet].offer.as_ref().or(self.intakes[inlet].taken.as_ref())
    }

    /// By one reading: the items that have yet to leave at an output, and those of them that may be next.
    pub fn due_at(&self, outlet: usize) -> [Vec<Rc<Item>>; 2] {
        let (pool, output) = self.pool_of(outlet);
        [self.pools[pool].inside().cloned().collect(), self.pools[pool].next_at(output)]
    }

    /// By the same, the input whose packet has begun at an output.
    pub fn sender(&self, outlet: usize) -> Option<usize> {
        let (pool, output) = self.pool_of(outlet);
        self.pools[pool].sender(output)
    }

    fn taken(&self) -> impl Iterator<Item = &Rc<Item>> {
        self.pools[0].inside().filter(|it| it.taken.get().is_some())
    }

    /// Of one queue, the numbers of the items that are owed.
    pub fn serials(&self) -> std::ops::Range<u64> {
        // An item that has left early has no number yet, and none is owed then.
        let gone = self.forgotten + self.pools[0].gone(0);
        gone..gone + self.taken().count() as u64
    }

    /// Their values, but for the oldest `skip`.
    pub fn entries(&self, skip: usize) -> Vec<BigUint> {
        self.taken().skip(skip).map(|it| number(it.value())).collect()
    }

    /// The beats that it holds back.
    pub fn held_back(&self) -> &[Rc<Item>] {
        &self.intakes[0].held_back
    }
}
