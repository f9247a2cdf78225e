//! Plays the other end of each bus, one cycle at a time.
//!
//! It starts from inputs that have been drawn at random, and changes only what the rules make it change.
//! So every signal that is not qualified has noise. It goes by what the ports have done, and not by what
//! it meant to do, so that an assumption can overrule it.

mod manner;
mod master;
mod pins;
mod slave;

use rand::Rng;
use skipref_check::Statement;
use skipref_check::bus::Direction::{Read, Write};
use skipref_check::bus::Party;
use skipref_check::statement::Origin;

use crate::bridge::{Input, Model};
use crate::bus::{Behind, Layout, Link, Tracker, Trackers, View};
use crate::driver::Random;
use crate::lockstep::wiring::{Flag, Wiring};
use manner::{Addresses, Manner};
use master::Master;
use pins::Lines;

/// What the stimulus wants of a cycle.
#[derive(Clone, Copy, Default)]
pub(super) struct Wish {
    /// All that has been begun is to be finished.
    pub is_draining: bool,
    /// Requests are to repeat, so that the state can.
    pub is_frozen: bool,
    /// The values on the ports are to stay if they are legal, since an assumption has asked for them.
    pub keeps_values: bool,
    /// Nothing new is to be offered.
    pub holds_back: bool,
}

/// All that goes into the inputs of one bus in one cycle.
struct Turn<'t> {
    tracker: &'t Tracker<'t>,
    lines: &'t Lines<'t>,
    view: View<'t>,
    drive: &'t mut [u64],
    random: &'t mut Random,
    manner: Manner,
    addresses: &'t Addresses,
    /// Whether the manifest restricts the address of a write.
    is_assumed: bool,
    /// Whether a response was taken in the cycle before.
    was_busy: bool,
    is_draining: bool,
    is_frozen: bool,
    keeps_values: bool,
    holds_back: bool,
}

impl Turn<'_> {
    /// Has a new offer on `link` if it `may`, and one has been drawn or a drain finds that it `owes` one.
    fn offers(&mut self, link: Link, may: bool, owes: bool) -> bool {
        let Some(is_drawn) = self.lines.says(link, self.drive) else { return false };
        let offers =
            may && (is_drawn || owes && self.is_draining) && !self.holds_back && !self.view.rests();
        self.lines.say(link, offers, self.drive);
        offers
    }
}

struct Agent<'a> {
    lines: Lines<'a>,
    master: Master,
    is_assumed: bool,
    wants_to_answer: bool,
}

pub(super) struct Agents<'a> {
    wiring: &'a Wiring,
    trackers: Trackers<'a>,
    all: Vec<Agent<'a>>,
    layout: Option<Layout<'a>>,
    behind: Behind,
    manner: Manner,
    addresses: Addresses,
    clock: u64,
    /// A copy of the model's probes, so that its drive can change meanwhile.
    probe: Vec<u64>,
}

impl<'a> Agents<'a> {
    pub fn new(statement: &'a Statement, wiring: &'a Wiring) -> Option<Self> {
        let buses = &statement.buses;
        let assumptions = statement.assumptions.iter().filter(|it| it.origin == Origin::User);
        let agent = |bus: &'a skipref_check::bus::Bus| {
            let ports =
                bus.channels.get("aw").into_iter().flat_map(|it| &statement.channels[*it].data);
            let is_assumed = ports
                .into_iter()
                .any(|port| assumptions.clone().any(|it| it.ports.contains(&port.signal)));
            Agent {
                lines: Lines::new(bus, statement, wiring),
                master: Master::default(),
                is_assumed,
                wants_to_answer: false,
            }
        };
        let bits = buses
            .all
            .iter()
            .zip(&wiring.buses)
            .map(|(bus, it)| bus.address(Write, it.unit).ty.width);
        Some(Self {
            addresses: Addresses::new(statement, bits.max()?.min(64)),
            wiring,
            trackers: Trackers::new(buses, &wiring.buses),
            all: buses.all.iter().map(agent).collect(),
            layout: Layout::of(buses).filter(|it| !it.memory.behind.is_empty()),
            behind: Behind::default(),
            manner: Manner::default(),
            clock: 0,
            probe: Vec::new(),
        })
    }

    /// Whether it plays a memory.
    pub fn has_data(&self) -> bool {
        self.layout.is_some()
    }

    /// Whether `input` has a `valid` or a `ready` of a bus.
    pub fn is_handshake(&self, input: Input) -> bool {
        self.all.iter().any(|it| it.lines.has_handshake_in(input))
    }

    pub fn start_phase(&mut self, random: &mut Random, piles_up: bool) {
        self.manner = Manner::draw(random, piles_up);
        self.addresses.start_phase(random);
    }

    /// Takes in the cycle that has just ended.
    pub fn observe(&mut self, frame: &[u64]) {
        if self.wiring.flag(frame, Flag::Active) {
            self.trackers.step(frame, self.clock);
            self.layout
                .iter()
                .for_each(|it| self.behind.step(it, &self.trackers, frame, self.clock));
            for (agent, tracker) in self
                .all
                .iter_mut()
                .zip(&self.trackers.0)
                .filter(|it| it.1.bus.design == Party::Slave && it.1.probes.view(frame).ticks())
            {
                agent.master.observe(tracker, tracker.probes.view(frame));
                tracker
                    .events
                    .begun
                    .iter()
                    .for_each(|it| self.addresses.note(it.shape.address, it.home));
            }
        } else {
            self.trackers.clear();
            self.behind.clear();
            self.all.iter_mut().for_each(|it| it.master.clear());
        }
        self.clock += 1;
    }

    fn each(
        &mut self,
        model: &mut Model,
        random: &mut Random,
        wish: Wish,
        mut act: impl FnMut(&mut Turn, &mut Master, &mut bool),
    ) {
        model.probe().clone_into(&mut self.probe);
        let Wish { is_draining, is_frozen, keeps_values, holds_back } = wish;
        for (Agent { lines, master, is_assumed, wants_to_answer }, tracker) in
            self.all.iter_mut().zip(&self.trackers.0)
        {
            if !tracker.probes.view(&self.probe).is_fresh() {
                continue;
            }
            let turn = &mut Turn {
                tracker,
                lines,
                view: tracker.probes.view(&self.probe),
                drive: model.drive(),
                random,
                manner: self.manner,
                addresses: &self.addresses,
                is_assumed: *is_assumed,
                was_busy: !tracker.events.answers.is_empty(),
                is_draining,
                is_frozen,
                keeps_values,
                holds_back,
            };
            act(turn, master, wants_to_answer);
        }
    }

    /// Changes the drive of `model` so that it keeps the rules.
    pub fn play(&mut self, model: &mut Model, random: &mut Random, wish: Wish) {
        self.each(model, random, wish, |turn, master, wants_to_answer| {
            match turn.tracker.bus.design {
                Party::Slave => master.play(turn),
                Party::Master => *wants_to_answer = turn.serve(),
            }
        });
    }

    /// Adds the responses that depend on what the design does in this very cycle. Says whether there are any.
    pub fn react(&mut self, model: &mut Model, random: &mut Random, wish: Wish) -> bool {
        let mut has_answered = false;
        if self.all.iter().any(|it| it.wants_to_answer) {
            self.each(model, random, wish, |turn, _, wants| {
                has_answered |= *wants && turn.answer_on_wishbone()
            });
        }
        has_answered
    }

    /// Has each read behind the design show a value that the memory may have. Says whether that has changed the drive.
    ///
    /// With no `random`, a value that is possible stays. `before` is the frame of the cycle before.
    pub fn give_data(
        &mut self,
        model: &mut Model,
        before: &[u64],
        mut random: Option<&mut Random>,
    ) -> bool {
        let Some(layout) = &self.layout else { return false };
        model.probe().clone_into(&mut self.probe);
        let (drive, mut has_changed) = (model.drive(), false);
        for place in &layout.memory.behind {
            let (tracker, unit) = (&self.trackers.0[*place], layout.memory.unit);
            let (view, access) =
                (tracker.probes.view(&self.probe), &tracker.bus.protocol.standard().access);
            let Some(read) = tracker.read_in(view, self.clock).filter(|_| !view.errs(Read)) else {
                continue;
            };
            let pins = self.all[*place].lines.of(access.data[Read as usize]);
            if view.is_held(Link::Response(Read))
                || pins.is_among(|word| self.wiring.held(before, word))
            {
                let old = self.wiring.inputs_of(before);
                has_changed |= view.data(Read) != tracker.probes.view(before).data(Read);
                pins.fill(drive, |word| old[word]);
                continue;
            }
            for (lane, cell) in layout.shown(tracker, &read) {
                let versions =
                    self.behind.cells.visible(cell, &read, !tracker.bus.protocol.is_axi());
                let drawn = layout.value(view.data(Read), lane);
                let mut values = versions.map(|it| self.behind.value(cell, it).unwrap_or(drawn));
                let value = match &mut random {
                    Some(random) => {
                        values.clone().nth(random.random_range(0..values.count().max(1)))
                    }
                    None => values.clone().find(|it| *it == drawn).or(values.next()),
                };
                if let Some(value) = value.filter(|it| *it != drawn) {
                    pins.set_bits(drive, lane * unit, unit, value.into());
                    has_changed = true;
                }
            }
        }
        has_changed
    }
}
