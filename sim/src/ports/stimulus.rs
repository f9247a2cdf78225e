//! Random inputs for a user's design that meet its assumptions.
//!
//! Time is cut into phases. In each, a port keeps one mix of ways to draw it, so that queues fill
//! and run dry, and addresses collide.

use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};
use skipref_check::Statement;
use skipref_frontend::mutants::SELECTOR;

use super::mend::Mend;
use super::port::{Centre, Masks, RandomPort};
use super::traffic::{Goal, Traffic};
use crate::bridge::{Model, Plan};
use crate::driver::Random;
use crate::ending::{Ending, RunResult};
use crate::lockstep::wiring::{Flag, Piece, Wiring, bit};

/// The tries at legal inputs for one cycle.
const TRIES: usize = 10_000;
/// The tries at a condition that is only wished for.
const WISHES: usize = 24;
/// The tries at hints before inputs are held, and at a value near one that has served.
const MENDS: usize = 6;
const WANDERINGS: usize = 4;

/// What has been learnt about repairing one assumption.
struct Repair {
    /// The ports that it names.
    ports: Vec<usize>,
    /// How often in a row drawing them again has not helped.
    misses: u32,
    mends: Vec<Mend>,
}

/// A condition that calm cycles try to meet: a fairness condition, or a `cancel` that stays low.
struct Wish {
    /// Its position among the statement's.
    index: usize,
    level: bool,
    ports: Vec<usize>,
}

/// Neighbouring plain ports in one drive word, which two random numbers serve.
struct Batch {
    ports: std::ops::Range<usize>,
    word: usize,
}

/// Each takes five bits of a random number.
const PORTS_IN_A_BATCH: usize = 12;

pub(super) struct Stimulus<'a> {
    wiring: &'a Wiring,
    random: Random,
    ports: Vec<RandomPort>,
    batches: Vec<Batch>,
    /// The ports that are in none.
    singles: Vec<usize>,
    repairs: Vec<Repair>,
    /// Unless the statement has neither channels nor waits.
    traffic: Option<Traffic>,
    /// The one that was last granted is at the end.
    wishes: Vec<Wish>,
    every_port: Vec<usize>,
    /// The drive word and the mask of each bit that is high in the number of the mutant that is on.
    selector: Vec<(usize, u64)>,
    reset_level: bool,
    can_reset: bool,
    phase_left: u32,
    has_formulas: bool,
}

impl<'a> Stimulus<'a> {
    pub fn new(statement: &Statement, wiring: &'a Wiring, seed: u64) -> Self {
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
        let mut batches: Vec<Batch> = Vec::new();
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
            singles: (0..ports.len()).filter(|index| !ports[*index].is_plain()).collect(),
            ports,
            batches,
            repairs: repairs.collect(),
            traffic: has_traffic.then(|| Traffic::new(statement, wiring)),
            wishes: wishes.filter(|wish| !wish.ports.is_empty()).collect(),
            every_port: (0..inputs.clone().count()).collect(),
            selector: selector.collect(),
            can_reset: !statement.reset.is_absent,
            reset_level: statement.reset.active_high,
            phase_left: 0,
            has_formulas: !statement.formulas.is_empty(),
        }
    }

    /// The cycles until the next reset in an episode of `length`. Half of them are beyond its end.
    pub fn cycles_to_reset(&mut self, length: u64) -> u64 {
        if self.can_reset { self.random.random_range(1..=2 * length) } else { u64::MAX / 2 }
    }

    /// Plans the next cycles, up to `most` of them and to the end of the phase, and says how many.
    pub fn plan(&mut self, most: usize, in_reset: bool, plans: &mut Vec<Plan>) -> usize {
        if self.phase_left == 0 {
            self.start_phase();
        }
        // A formula is worked out from the cycle that it is for.
        let cycles = if self.has_formulas { 1 } else { most.min(self.phase_left as usize) };
        self.phase_left -= cycles as u32;
        let is_frozen = self.traffic.as_ref().is_some_and(|traffic| traffic.is_frozen);
        let wanted = if self.has_formulas { Flag::Never } else { Flag::Legal }.mask();
        let blank = Plan {
            kept: u64::from(is_frozen) * u64::MAX,
            holdable: u64::MAX,
            wanted,
            ..Plan::default()
        };
        let (words, (word, reset)) = (self.wiring.drive_words, self.wiring.reset);
        plans.clear();
        plans.resize(cycles * words, blank);
        for plan in plans[word..]
            .iter_mut()
            .step_by(words)
            .filter(|_| is_frozen || in_reset == self.reset_level)
        {
            (plan.ones, plan.kept) =
                (reset * u64::from(in_reset == self.reset_level), plan.kept & !reset);
        }
        let mut random = self.random.clone();
        for Batch { ports, word } in self.batches.iter().filter(|_| !is_frozen) {
            let ports = &self.ports[ports.clone()];
            for plan in plans[*word..].iter_mut().step_by(words) {
                let (mut chance, mut masks) = (random.next_u64(), Masks::default());
                for port in ports {
                    masks.join(port.masks(chance));
                    chance >>= 5;
                }
                masks.draw(&mut random, plan);
            }
        }
        self.random = random;
        for &port in self.singles.iter().filter(|_| !is_frozen) {
            plans
                .chunks_exact_mut(words)
                .for_each(|it| self.ports[port].plan(&mut self.random, it));
        }
        self.traffic.iter_mut().for_each(|traffic| traffic.shape(&mut self.random, plans));
        for &(word, mask) in &self.selector {
            plans[word..].iter_mut().step_by(words).for_each(|plan| plan.ones |= mask);
        }
        cycles
    }

    #[cold]
    fn start_phase(&mut self) {
        let random = &mut self.random;
        self.phase_left = 16 << random.random_range(0..7);
        let centre = Centre::draw(random);
        self.ports.iter_mut().for_each(|port| port.start_phase(random, &centre));
        let Some(traffic) = &mut self.traffic else { return };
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

    /// Has the present phase end after `cycles` more.
    pub fn extend_phase(&mut self, cycles: u32) {
        self.phase_left = cycles;
    }

    /// For the rest of the phase, keeps all inputs but `valid` and `ready` as they are.
    pub fn freeze(&mut self) {
        self.traffic.iter_mut().for_each(|traffic| traffic.is_frozen = true);
    }

    pub fn start_last_drain(&mut self) {
        self.traffic.iter_mut().for_each(|traffic| traffic.pursue(Goal::Drain, true));
    }

    /// Completes the inputs that the model has taken in, and changes them until they are legal.
    pub fn make_legal(&mut self, model: &mut Model, plan: Plan) -> RunResult {
        if self.has_formulas {
            self.evaluate_formulas(model)?;
        }
        if plan.wanted & Flag::Calm.mask() != 0 {
            self.grant_wish(model)?;
        }
        if self.wiring.flag(model.probe(), Flag::Legal) { Ok(()) } else { self.repair(model) }
    }

    /// Takes the wishes in turn, since two may exclude each other.
    fn grant_wish(&mut self, model: &mut Model) -> RunResult {
        let wishes = self.wiring.wishes;
        let is_met =
            |wish: &Wish, model: &Model| bit(model.probe(), wishes, wish.index) == wish.level;
        let Some(open) = self.wishes.iter().position(|wish| !is_met(wish, model)) else {
            return Ok(());
        };
        self.wishes[open..].rotate_left(1);
        let last = self.wishes.len() - 1;
        for _ in 0..WISHES {
            for &port in &self.wishes[last].ports {
                self.ports[port].redraw(&mut self.random, model.drive(), true);
            }
            self.apply(model, true)?;
            if is_met(&self.wishes[last], model) && self.wiring.flag(model.probe(), Flag::Legal) {
                break;
            }
        }
        Ok(())
    }

    /// Has the model take in inputs that were drawn again.
    fn apply(&self, model: &mut Model, keeps_offers: bool) -> RunResult {
        let (previous, held, drive) = model.steering();
        for ((word, old), held) in drive.iter_mut().zip(previous).zip(held).filter(|_| keeps_offers)
        {
            *word = *word & !held | old & held;
        }
        model.apply()?;
        if self.has_formulas { self.evaluate_formulas(model) } else { Ok(()) }
    }

    fn evaluate_formulas(&self, model: &mut Model) -> RunResult {
        // One formula may read a port that another gives.
        for _ in 0..self.wiring.formulas.len() {
            let mut changed = false;
            for (port, formula) in self.ports.iter().filter_map(|port| Some((port, port.formula?)))
            {
                for limb in 0..formula.words {
                    let (value, at) =
                        (model.probe()[formula.start + limb], port.input.slot.start + limb);
                    let (_, held, drive) = model.steering();
                    let old = drive[at];
                    port.input.set(drive, limb, value);
                    drive[at] = drive[at] & !held[at] | old & held[at];
                    changed |= drive[at] != old;
                }
            }
            if !changed {
                break;
            }
            model.apply()?;
        }
        Ok(())
    }

    /// Applies hints of an assumption that is broken, in any order, until it holds.
    fn mend(&mut self, model: &mut Model, index: usize) -> RunResult {
        let holds = |model: &Model| bit(model.probe(), self.wiring.assumptions, index);
        self.repairs[index].mends.shuffle(&mut self.random);
        for mend in &self.repairs[index].mends {
            let value = mend.value.of(model.probe()).to_vec();
            mend.set(&value, model.drive());
            self.apply(model, true)?;
            if !holds(model) {
                continue;
            }
            // A hint lies on the edge of what is legal, and most values should not.
            let (legal, mut bits) = (model.drive().to_vec(), usize::MAX);
            for _ in (0..WANDERINGS).filter(|_| mend.has_neighbours) {
                bits = mend.wander(bits, &mut self.random, model.drive()).max(1);
                self.apply(model, true)?;
                if holds(model) {
                    return Ok(());
                }
                model.drive().copy_from_slice(&legal);
            }
            return if mend.has_neighbours { self.apply(model, true) } else { Ok(()) };
        }
        Ok(())
    }

    #[inline(never)]
    fn repair(&mut self, model: &mut Model) -> RunResult {
        let mut broken = self.wiring.broken_assumption(model.probe());
        for attempt in 0..TRIES {
            if let Some(index) = broken.filter(|_| !(MENDS..32).contains(&attempt)) {
                self.mend(model, index)?;
                broken = self.wiring.broken_assumption(model.probe());
            }
            let Some(index) = broken else { return Ok(()) };
            let Self { random, ports, repairs, every_port, .. } = self;
            let repair = &mut repairs[index];
            // Drawing again is unbiased, but holding is what a handshake asks for.
            let is_hopeful = repair.misses < 16 || random.random_ratio(1, 16);
            let redraws = match repair.mends.is_empty() {
                true => 2 * usize::from(is_hopeful),
                false => MENDS - 1,
            };
            // An assumption can depend on other ports through the RTL.
            for &port in if attempt < 32 { &repair.ports } else { &*every_port } {
                let (port, (previous, _, drive)) = (&mut ports[port], model.steering());
                let action = if attempt < redraws {
                    0
                } else if attempt == redraws {
                    1
                } else {
                    random.random_range(0..4)
                };
                let (input, is_zeroed) = (port.input, action == 2 && !port.is_shaped());
                for limb in 0..input.limbs() {
                    input.set(drive, limb, if is_zeroed { 0 } else { input.get(previous, limb) });
                }
                port.formula = None;
                match action {
                    _ if action == 1 || is_zeroed => {}
                    // The mix of this phase may hold no legal value.
                    _ => port.redraw(random, drive, action == 3),
                }
            }
            // A cancel may be the only legal way on.
            self.apply(model, attempt < 32 || attempt % 2 == 0)?;
            broken = self.wiring.broken_assumption(model.probe());
            if attempt < redraws {
                let misses = &mut self.repairs[index].misses;
                *misses = if broken == Some(index) { misses.saturating_add(1) } else { 0 };
            }
        }
        broken.map_or(Ok(()), |index| Err(Ending::NoLegalInput(index)))
    }
}
