//! Changes the inputs that have been drawn for a cycle until they meet the assumptions.
//!
//! `before` is the frame of the cycle before, whose offers must stay.

use rand::Rng;
use rand::seq::SliceRandom;

use super::agents::Wish as Want;
use super::mend::Mend;
use super::stimulus::Stimulus;
use crate::bridge::{Model, Plan};
use crate::ending::{Ending, RunResult};
use crate::lockstep::wiring::{Flag, bit};

/// The tries at legal inputs for one cycle.
const TRIES: usize = 10_000;
/// Those of the agents of the buses, before they offer nothing new.
const PLAYS: usize = 16;
/// The tries at a condition that is only wished for.
const WISHES: usize = 24;
/// The tries at hints before inputs are held, and at a value near one that has served.
const MENDS: usize = 6;
const WANDERINGS: usize = 4;

/// What has been learnt about repairing one assumption.
pub(super) struct Repair {
    /// The ports that it names.
    pub ports: Vec<usize>,
    /// How often in a row drawing them again has not helped.
    pub misses: u32,
    pub mends: Vec<Mend>,
}

/// A condition that calm cycles try to meet: a fairness condition, or a `cancel` that stays low.
pub(super) struct Wish {
    /// Its position among the statement's.
    pub index: usize,
    pub level: bool,
    pub ports: Vec<usize>,
}

impl Stimulus<'_> {
    /// Completes the inputs that the model has taken in, and changes them until they are legal.
    pub fn make_legal(&mut self, model: &mut Model, before: &[u64], plan: Plan) -> RunResult {
        if self.has_formulas {
            self.evaluate_formulas(model, before)?;
        }
        if plan.wanted & Flag::Calm.mask() != 0 {
            self.grant_wish(model, before)?;
        }
        if self.agents.is_some() {
            self.play_buses(model, before)?;
        }
        if !self.wiring.flag(model.probe(), Flag::Legal) {
            self.repair(model, before)?;
        }
        match self
            .agents
            .as_mut()
            .is_some_and(|it| it.give_data(model, before, Some(&mut self.random)))
        {
            true => Ok(model.apply()?),
            false => Ok(()),
        }
    }

    /// Has the agents keep the rules of the buses, and if they can the manifest's assumptions too.
    fn play_buses(&mut self, model: &mut Model, before: &[u64]) -> RunResult {
        let drawn = model.drive().to_vec();
        // A reset withdraws every offer.
        let keeps_offers = self.wiring.flag(model.probe(), Flag::Active);
        self.agents.iter_mut().for_each(|it| it.observe(before));
        for attempt in 0..=PLAYS {
            let want = Want {
                keeps_values: attempt % 4 != 0,
                holds_back: attempt == PLAYS,
                ..self.want()
            };
            self.agents.iter_mut().for_each(|it| it.play(model, &mut self.random, want));
            self.apply(model, before, keeps_offers)?;
            if self.agents.as_mut().is_some_and(|it| it.react(model, &mut self.random, want)) {
                self.apply(model, before, keeps_offers)?;
            }
            let Some(index) =
                self.wiring.broken_assumption(model.probe()).filter(|_| attempt < PLAYS)
            else {
                break;
            };
            if attempt % 4 == 3 {
                model.drive().copy_from_slice(&drawn);
            }
            for &port in &self.repairs[index].ports.clone() {
                if !self.agents.as_ref().is_some_and(|it| it.is_handshake(self.ports[port].input)) {
                    self.ports[port].redraw(&mut self.random, model.drive(), attempt > 1);
                }
            }
            if !self.repairs[index].mends.is_empty() {
                self.apply(model, before, keeps_offers)?;
                if !bit(model.probe(), self.wiring.assumptions, index) {
                    self.mend(model, before, index)?;
                }
            }
        }
        Ok(())
    }

    /// Takes the wishes in turn, since two may exclude each other.
    fn grant_wish(&mut self, model: &mut Model, before: &[u64]) -> RunResult {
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
            self.apply(model, before, true)?;
            if is_met(&self.wishes[last], model) && self.wiring.flag(model.probe(), Flag::Legal) {
                break;
            }
        }
        Ok(())
    }

    /// Has the model take in inputs that were drawn again.
    pub fn apply(&self, model: &mut Model, before: &[u64], keeps_offers: bool) -> RunResult {
        // With several clocks, a reset takes back every offer.
        let keeps_offers = keeps_offers
            && !(self.clockwork.is_some() && self.wiring.flag(model.probe(), Flag::InReset));
        let words = model.drive().iter_mut().zip(self.wiring.inputs_of(before));
        for (at, (word, old)) in words.enumerate().filter(|_| keeps_offers) {
            let held = self.wiring.held(before, at);
            *word = *word & !held | old & held;
        }
        model.apply()?;
        if self.has_formulas { self.evaluate_formulas(model, before) } else { Ok(()) }
    }

    fn evaluate_formulas(&self, model: &mut Model, before: &[u64]) -> RunResult {
        // One formula may read a port that another gives.
        for _ in 0..self.wiring.formulas.len() {
            let mut changed = false;
            for (port, formula) in self.ports.iter().filter_map(|port| Some((port, port.formula?)))
            {
                for limb in 0..formula.words {
                    let (value, at) =
                        (model.probe()[formula.start + limb], port.input.slot.start + limb);
                    let (held, drive) = (self.wiring.held(before, at), model.drive());
                    let old = drive[at];
                    port.input.set(drive, limb, value);
                    drive[at] = drive[at] & !held | old & held;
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
    fn mend(&mut self, model: &mut Model, before: &[u64], index: usize) -> RunResult {
        let holds = |model: &Model| bit(model.probe(), self.wiring.assumptions, index);
        self.repairs[index].mends.shuffle(&mut self.random);
        for mend in &self.repairs[index].mends {
            let value = mend.value.of(model.probe()).to_vec();
            mend.set(&value, model.drive());
            self.apply(model, before, true)?;
            if !holds(model) {
                continue;
            }
            // A hint lies on the edge of what is legal, and most values should not.
            let (legal, mut bits) = (model.drive().to_vec(), usize::MAX);
            for _ in (0..WANDERINGS).filter(|_| mend.has_neighbours) {
                bits = mend.wander(bits, &mut self.random, model.drive()).max(1);
                self.apply(model, before, true)?;
                if holds(model) {
                    return Ok(());
                }
                model.drive().copy_from_slice(&legal);
            }
            return if mend.has_neighbours { self.apply(model, before, true) } else { Ok(()) };
        }
        Ok(())
    }

    #[inline(never)]
    fn repair(&mut self, model: &mut Model, before: &[u64]) -> RunResult {
        let mut broken = self.wiring.broken_assumption(model.probe());
        for attempt in 0..TRIES {
            if let Some(index) = broken.filter(|_| !(MENDS..32).contains(&attempt)) {
                self.mend(model, before, index)?;
                broken = self.wiring.broken_assumption(model.probe());
            }
            let Some(index) = broken else { return Ok(()) };
            let Self { wiring, random, ports, repairs, every_port, .. } = self;
            let repair = &mut repairs[index];
            // Drawing again is unbiased, but holding is what a handshake asks for.
            let is_hopeful = repair.misses < 16 || random.random_ratio(1, 16);
            let redraws = match repair.mends.is_empty() {
                true => 2 * usize::from(is_hopeful),
                false => MENDS - 1,
            };
            // An assumption can depend on other ports through the RTL.
            for &port in if attempt < 32 { &repair.ports } else { &*every_port } {
                let (port, previous, drive) =
                    (&mut ports[port], wiring.inputs_of(before), model.drive());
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
            self.apply(model, before, attempt < 32 || attempt % 2 == 0)?;
            broken = self.wiring.broken_assumption(model.probe());
            if attempt < redraws {
                let misses = &mut self.repairs[index].misses;
                *misses = if broken == Some(index) { misses.saturating_add(1) } else { 0 };
            }
        }
        broken.map_or(Ok(()), |index| Err(Ending::NoLegalInput(index)))
    }
}
