//! Random inputs for a user's design that meet its assumptions.
//!
//! Time is cut into phases. In each, a port keeps one mix of ways to draw it, so that queues fill
//! and run dry, and addresses collide.

use rand::{Rng, RngCore, SeedableRng};
use skipref_check::Statement;
use skipref_frontend::mutants::SELECTOR;

use super::agents::{Agents, Wish as Want};
use super::clockwork::Clockwork;
use super::mend::Mend;
use super::port::{Centre, Die, Masks, RandomPort};
use super::repair::{Repair, Wish};
use super::rivals::Rivals;
use super::traffic::{Goal, Traffic};
use crate::bridge::Plan;
use crate::driver::Random;
use crate::lockstep::wiring::{Aim, Flag, Piece, Wiring, bit};

/// Neighbouring plain ports in one drive word, which two random numbers serve.
struct Batch {
    ports: std::ops::Range<usize>,
    word: usize,
}

/// About this many cycles lie between the resets of one succession.
const BETWEEN_RESETS: u64 = 48;
/// Each takes five bits of a random number.
const PORTS_IN_A_BATCH: usize = 12;

pub(super) struct Stimulus<'a> {
    pub(super) wiring: &'a Wiring,
    pub(super) random: Random,
    pub(super) ports: Vec<RandomPort>,
    batches: Vec<Batch>,
    /// The ports that are in none, and planned.
    singles: Vec<usize>,
    /// The ports of bulk data, each with the channel that holds it.
    bulk: Vec<(usize, Option<usize>)>,
    pub(super) repairs: Vec<Repair>,
    /// Unless the statement has neither channels nor waits.
    traffic: Option<Traffic>,
    rivals: Rivals,
    /// If there are several clocks.
    pub(super) clockwork: Option<Clockwork>,
    pub(super) agents: Option<Agents<'a>>,
    /// The one that was last granted is at the end.
    pub(super) wishes: Vec<Wish>,
    pub(super) every_port: Vec<usize>,
    /// The drive word and the mask of each bit that is high in the number of the mutant that is on.
    selector: Vec<(usize, u64)>,
    reset_level: bool,
    can_reset: bool,
    reset_rounds: usize,
    phase_left: u32,
    pub(super) has_formulas: bool,
}

/// Adds a draw of each of `dice` to the `free` bits of each of `plans`.
#[inline(always)]
fn cast<'p>(
    dice: &[Die],
    free: u64,
    shared: &mut Random,
    plans: impl Iterator<Item = &'p mut Plan>,
) {
    // A copy stays in registers.
    let mut random = shared.clone();
    // Bits that no port takes can then choose the way.
    let is_narrow = matches!(dice, [die] if die.bits() >> 59 == 0);
    for plan in plans {
        let (bits, mut masks) = (random.next_u64(), Masks::default());
        let mut chance = if is_narrow { bits >> 59 } else { random.next_u64() };
        for die in dice {
            masks.join(die.masks(chance));
            chance >>= 5;
        }
        masks.draw(bits, free, plan);
    }
    *shared = random;
}

impl<'a> Stimulus<'a> {
    pub fn new(statement: &'a Statement, wiring: &'a Wiring, seed: u64) -> Self {
        let is_free = |piece: &&Piece| piece.port != statement.reset.port && piece.port != SELECTOR;
        let inputs = wiring.inputs.iter().filter(is_free);
        let is_high = |bit: &usize| statement.mutant.is_some_and(|number| number >> bit & 1 == 1);
        let selector =
            (0..u16::BITS as usize).filter(is_high).filter_map(|bit| wiring.place(SELECTOR, bit));
        let port = |piece: &Piece| {
            let mut shapes = statement.distributions.iter();
            let shape =
                shapes.find(|shape| shape.port == piece.port && shape.bits.start == piece.low);
            RandomPort::new(piece.input, shape.map(|shape| &shape.choices[..]), wiring)
        };
        let named = |names: &[String]| -> Vec<usize> {
            let ports = inputs.clone().enumerate().filter(|(_, piece)| names.contains(&piece.port));
            ports.map(|(index, _)| index).collect()
        };
        let repairs = statement.assumptions.iter().zip(&wiring.hints).map(|(it, values)| {
            let mends =
                it.hints.iter().zip(values).map(|(hint, value)| Mend::new(hint, *value, wiring));
            Repair { ports: named(&it.ports), misses: 0, mends: mends.collect() }
        });
        let wishes = statement.wishes().enumerate();
        let wishes =
            wishes.map(|(index, (it, level))| Wish { index, level, ports: named(&it.ports) });
        let has_traffic = !statement.channels.is_empty() || !statement.waits.is_empty();
        let ports: Vec<RandomPort> = inputs.clone().map(port).collect();
        let (mut batches, pieces) = (Vec::<Batch>::new(), || inputs.clone().enumerate());
        for (index, port) in ports.iter().enumerate().filter(|(_, port)| port.is_plain()) {
            let word = port.input.slot.start;
            match batches.last_mut() {
                Some(it)
                    if (it.word, it.ports.end) == (word, index)
                        && it.ports.len() < PORTS_IN_A_BATCH =>
                {
                    it.ports.end += 1;
                }
                _ => batches.push(Batch { ports: index..index + 1, word }),
            }
        }
        Self {
            wiring,
            random: Random::seed_from_u64(seed),
            singles: pieces()
                .filter(|(at, it)| !it.is_bulk && !ports[*at].is_plain())
                .map(|it| it.0)
                .collect(),
            bulk: pieces().filter(|(_, it)| it.is_bulk).map(|(at, it)| (at, it.holder)).collect(),
            ports,
            batches,
            repairs: repairs.collect(),
            traffic: has_traffic.then(|| Traffic::new(statement, wiring)),
            rivals: Rivals::new(statement, inputs.clone()),
            clockwork: Clockwork::new(statement, wiring),
            reset_rounds: statement.reset.cycles,
            agents: Agents::new(statement, wiring),
            wishes: wishes.filter(|wish| !wish.ports.is_empty()).collect(),
            every_port: (0..inputs.clone().count()).collect(),
            selector: selector.collect(),
            can_reset: !statement.reset.is_absent,
            reset_level: statement.reset.active_high,
            phase_left: 0,
            has_formulas: !statement.formulas.is_empty(),
        }
    }

    /// The cycles until the next reset in an episode of `length`. With one clock, half of them are beyond its end.
    pub fn cycles_to_reset(&mut self, length: u64) -> u64 {
        // Several resets can end in many ways, so they come in quick succession.
        let is_soon = self.clockwork.is_some() && self.random.random_ratio(7, 8);
        let length = if is_soon { length.min(BETWEEN_RESETS) } else { length };
        if self.can_reset { self.random.random_range(1..=2 * length) } else { u64::MAX / 2 }
    }

    /// Prepares a reset, and says how many cycles that must last.
    pub fn start_reset(&mut self) -> u64 {
        match self.clockwork.as_mut().filter(|_| self.can_reset) {
            Some(clockwork) => clockwork.start_reset(self.reset_rounds, &mut self.random),
            None => self.reset_rounds as u64,
        }
    }

    /// About how many cycles it takes in this phase until every clock has ticked.
    pub fn pace(&self) -> u64 {
        self.clockwork
            .as_ref()
            .filter(|_| self.goal() != Goal::Fill)
            .map_or(1, |it| it.pace().into())
    }

    /// Plans the next cycles, up to `most` of them and to the end of the phase, and says how many.
    pub fn plan(&mut self, most: usize, in_reset: bool, plans: &mut Vec<Plan>) -> usize {
        if self.phase_left == 0 {
            self.start_phase();
        }
        // A formula is worked out from the cycle that it is for, and so is what an agent does.
        let is_reactive = self.has_formulas || self.agents.is_some();
        let cycles = if is_reactive { 1 } else { most.min(self.phase_left as usize) };
        self.phase_left -= cycles as u32;
        let is_frozen = self.traffic.as_ref().is_some_and(|traffic| traffic.is_frozen);
        let wanted = if is_reactive { Flag::Never } else { Flag::Legal }.mask();
        let words = self.wiring.planned_words;
        plans.resize(plans.len().max(cycles * words), Plan::default());
        let (plans, mut batches) = (&mut plans[..cycles * words], self.batches.iter().peekable());
        for word in 0..words {
            let [overridden, ones] = self.traffic.as_ref().map_or([0; 2], |it| it.overridden(word));
            let reset = if word == self.wiring.reset.0 { self.wiring.reset.1 } else { 0 };
            let blank = Plan {
                ones: ones | if in_reset == self.reset_level { reset } else { 0 },
                kept: if is_frozen { !(overridden | reset) } else { 0 },
                holdable: u64::MAX,
                flips: 0,
                wanted,
            };
            plans[word..].iter_mut().step_by(words).for_each(|plan| *plan = blank);
            while let Some(batch) = batches.next_if(|it| it.word == word && !is_frozen) {
                let free = self.ports[batch.ports.clone()]
                    .iter()
                    .filter(|it| it.input.mask(0) & !overridden != 0);
                let (mut dice, plans) =
                    ([Die::BLANK; PORTS_IN_A_BATCH], plans[word..].iter_mut().step_by(words));
                match dice.iter_mut().zip(free).map(|(die, port)| *die = port.die()).count() {
                    0 => {}
                    1 => cast(&dice[..1], !overridden, &mut self.random, plans),
                    count => cast(&dice[..count], !overridden, &mut self.random, plans),
                }
            }
        }
        for &port in self.singles.iter().filter(|_| !is_frozen) {
            let (port, traffic) = (&mut self.ports[port], self.traffic.as_ref());
            let free = |word| !traffic.map_or(0, |it| it.overridden(word)[0]);
            let free = Vec::from_iter((port.input.slot.start..).take(port.input.limbs()).map(free));
            plans.chunks_exact_mut(words).for_each(|it| port.plan(&mut self.random, it, &free));
        }
        self.traffic
            .iter_mut()
            .for_each(|traffic| traffic.shape(&mut self.random, plans, words, cycles));
        let hurries = self.goal() == Goal::Fill;
        if let Some(clockwork) = &mut self.clockwork {
            plans
                .chunks_exact_mut(words)
                .for_each(|it| clockwork.shape(&mut self.random, it, in_reset, hurries));
        }
        for &(word, mask) in &self.selector {
            plans[word..].iter_mut().step_by(words).for_each(|plan| plan.ones |= mask);
        }
        cycles
    }

    /// Draws the bulk data that no offer of the cycle with these probes holds.
    pub fn bulk_drawer(&mut self) -> impl FnMut(&[u64], &mut [u64]) {
        let Self { bulk, ports, random, wiring, traffic, .. } = self;
        let bulk = if traffic.as_ref().is_some_and(|it| it.is_frozen) { &[] } else { &bulk[..] };
        move |probe, drive| {
            for (port, holder) in bulk {
                if !holder.is_some_and(|channel| bit(probe, wiring.stays, channel)) {
                    ports[*port].draw_bulk(random, drive);
                }
            }
        }
    }

    #[cold]
    fn start_phase(&mut self) {
        self.draw_phase();
        if let Some(clockwork) = &mut self.clockwork {
            clockwork.start_phase(&mut self.random);
            // A slow clock would otherwise see little of each phase.
            self.phase_left *= self.random.random_range(1..=clockwork.pace().div_ceil(2));
        }
    }

    fn draw_phase(&mut self) {
        let random = &mut self.random;
        self.phase_left = 16 << random.random_range(0..7);
        let centre = Centre::draw(random);
        self.ports.iter_mut().for_each(|port| port.start_phase(random, &centre));
        self.rivals.to_spread(random).into_iter().for_each(|port| self.ports[port].spread());
        if !self.wiring.aims.is_empty() && random.random_ratio(1, 4) {
            // The design may compare several parts of its inputs at once.
            for _ in 0..1 << random.random_range(0..3) {
                let Aim { bits, value } =
                    &self.wiring.aims[random.random_range(0..self.wiring.aims.len())];
                self.ports.iter_mut().for_each(|port| port.aim(random, bits, value));
            }
        }
        let Some(traffic) = &mut self.traffic else { return };
        if let Some(agents) = &mut self.agents {
            let piles_up = random.random_ratio(1, 12);
            agents.start_phase(random, piles_up);
            if piles_up {
                self.phase_left = random.random_range(1..=self.phase_left.max(256));
                return traffic.choke(random);
            }
        }
        traffic.start_phase(random);
        let is_plain = !traffic.is_frozen && traffic.goal == Goal::None;
        // A few phases are long enough to outlast a time-out, and many so short that they cut work off.
        let longest = match random.random_range(0..32) {
            0 if is_plain => 8 * self.phase_left,
            1..8 if is_plain => self.phase_left,
            _ => self.phase_left.min(32),
        };
        self.phase_left = random.random_range(1..=longest);
        for port in &mut self.ports {
            if random.random_ratio(1, 2) {
                port.fix_level(random.random());
            }
        }
    }

    pub fn is_between_phases(&self) -> bool {
        self.phase_left == 0
    }

    pub fn goal(&self) -> Goal {
        self.traffic.as_ref().map_or(Goal::None, |traffic| traffic.goal)
    }

    /// What the present phase wants of the agents.
    pub(super) fn want(&self) -> Want {
        let is_frozen = self.traffic.as_ref().is_some_and(|it| it.is_frozen);
        Want { is_draining: self.goal() == Goal::Drain, is_frozen, ..Want::default() }
    }

    /// Has the present phase end after `cycles` more.
    pub fn extend_phase(&mut self, cycles: u32) {
        self.phase_left = cycles;
    }

    /// For the rest of the phase, keeps all inputs but `valid` and `ready` as they are.
    pub fn freeze(&mut self) {
        self.traffic.iter_mut().for_each(|traffic| traffic.is_frozen = true);
    }

    /// Has the next cycle work towards `goal`.
    pub fn pursue(&mut self, goal: Goal) {
        if self.phase_left == 0 {
            self.start_phase();
        }
        self.traffic.iter_mut().for_each(|traffic| traffic.pursue(goal, false));
    }

    /// Has each input of a drain offer packets of one beat, which ends any that it has begun, or else stop again.
    pub fn end_packets(&mut self, is_on: bool) {
        self.traffic.iter_mut().for_each(|traffic| traffic.end_packets(is_on));
    }

    pub fn start_last_drain(&mut self) {
        self.traffic.iter_mut().for_each(|traffic| traffic.pursue(Goal::Drain, true));
    }
}
