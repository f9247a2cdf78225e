//! Checks each frame of a user's design against the one before.

use skipref_design::Signals;
use skipref_design::channel::Rule;
use skipref_refinement::lockstep::{Cycle, Obligation, Reference, Step};

use super::PortBench;
use super::memory::{Shadow, same};
use super::rust_spec::RustSpec;
use super::waits::Waits;
use super::wiring::{Flag, Wiring, bit};
use crate::Kind;
use crate::bench::{Ending, Flow, Session};
use crate::bridge::Model;

/// The positions of the first corners. Covers, conditional checks, fairness and stalls follow.
const IDLE: usize = 0;
const RESET_IN_MID_RUN: usize = 1;
const COVERS: usize = 2;

pub(super) struct Lockstep<'a> {
    pub bench: &'a PortBench,
    pub model: &'a mut Model,
    /// The frame of the cycle that is being checked. The model shows the next one.
    pub before: Vec<u64>,
    /// The drive words of that cycle, in a watched run.
    inputs: Vec<u64>,
    pub memories: Vec<Shadow<'a>>,
    pub rust_spec: Option<RustSpec<'a>>,
    pub waits: Waits<'a>,
    pub clock: u64,
    /// The steps that the last running cycle matched.
    pub steps: usize,
    /// Whether one of them did work.
    has_worked: bool,
}

/// The specification as the monitor sees it, `steps` steps into a cycle.
struct Stepper<'a, 'b> {
    wiring: &'a Wiring,
    bound: usize,
    model: &'a Model,
    before: &'a [u64],
    memories: &'a mut [Shadow<'b>],
    rust_spec: &'a mut Option<RustSpec<'b>>,
    steps: usize,
    changed_memory: bool,
    has_worked: bool,
}

/// Whether the state after a reset is an initial one.
struct Initial(bool);

impl<'a> Lockstep<'a> {
    pub fn new(bench: &'a PortBench, model: &'a mut Model) -> Self {
        let slots = bench.wiring.memories.iter().enumerate();
        let mut before = vec![0; model.probe().len()];
        // No write is pending on a new copy.
        bench
            .wiring
            .memories
            .iter()
            .for_each(|slots| slots.all_pending.of_mut(&mut before).fill(u64::MAX));
        Self {
            bench,
            before,
            inputs: Vec::new(),
            memories: slots.map(|(number, slots)| Shadow::new(slots, number, model)).collect(),
            rust_spec: bench
                .rust_spec
                .as_deref()
                .map(|factory| RustSpec::new(factory, &bench.statement)),
            model,
            waits: Waits::new(&bench.statement, &bench.wiring),
            clock: 0,
            steps: 0,
            has_worked: false,
        }
    }

    pub fn power_up(&mut self, session: &Session) -> Flow {
        session.annotate(self.model, 0);
        Ok(self.model.power_up()?)
    }

    /// Takes the model's frame as the first after power-up.
    pub fn begin(&mut self) {
        self.follow();
        self.end_cycle();
        self.waits.clear();
        self.clock = 0;
    }

    /// Remembers the inputs of the current cycle, before those of the next are driven.
    pub fn note_inputs(&mut self) {
        self.inputs.clear();
        self.inputs.extend_from_slice(self.model.drive());
    }

    pub fn noted_inputs(&self) -> Signals {
        self.bench.inputs(&self.inputs)
    }

    #[inline(always)]
    fn end_cycle(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.end_cycle(self.model));
        self.before.copy_from_slice(self.model.probe());
        self.clock += 1;
    }

    fn follow(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.follow(&self.before, self.model));
    }

    /// Checks the cycle that has just ended, unless it is one that nothing is claimed of.
    #[inline(always)]
    pub fn check(&mut self, session: &mut Session) -> Flow<Option<Kind>> {
        let (wiring, asynchronous) = (&self.bench.wiring, self.bench.statement.reset.asynchronous);
        // An asynchronous reset wipes out what the cycle before it did.
        let is_wiped = asynchronous && wiring.flag(self.model.probe(), Flag::InReset);
        let verdict = if wiring.flag(&self.before, Flag::Active) && !is_wiped {
            self.check_active(session).map(Some)
        } else {
            self.check_reset(session)
        };
        if let Some(mistake) = self.rust_spec.as_ref().and_then(RustSpec::mistake) {
            return Err(Ending::Halted(mistake.clone()));
        }
        let kind = verdict.map_err(|obligation| session.violation(obligation, self.clock, None))?;
        if let Some(kind @ (Kind::Idle | Kind::Stutter | Kind::Step | Kind::Skip)) = kind {
            if !self.bench.statement.waits.is_empty() {
                self.check_waits(kind, session)?;
            }
            self.count(kind, session);
        }
        self.end_cycle();
        Ok(kind)
    }

    #[inline(always)]
    fn count(&mut self, kind: Kind, session: &mut Session) {
        let Self { bench, before, model, .. } = self;
        let (wiring, after) = (&bench.wiring, model.probe());
        if kind == Kind::Idle {
            session.tally.idle_cycles += 1;
            session.corners[IDLE] += 1;
        } else {
            session.tally.cycles += 1;
        }
        let (covers, rest) = session.corners[COVERS..].split_at_mut(bench.statement.covers.len());
        let (checks, rest) = rest.split_at_mut(wiring.conditional_checks.len());
        let (fairness, stalls) = rest.split_at_mut(bench.statement.fairness.len());
        for (index, hits) in covers.iter_mut().enumerate() {
            *hits += u64::from(bit(after, wiring.covers, index));
        }
        for (hits, (_, when)) in checks.iter_mut().zip(&wiring.conditional_checks) {
            *hits += u64::from(bit(before, *when, self.steps));
        }
        for (index, hits) in fairness.iter_mut().enumerate() {
            *hits += u64::from(bit(before, wiring.grants, index));
        }
        for (index, hits) in stalls.iter_mut().enumerate() {
            *hits +=
                u64::from(bit(before, wiring.offers, index) & !bit(before, wiring.fires, index));
        }
        for (index, memory) in self.memories.iter_mut().enumerate() {
            memory.was_written |= model.write_count(index) > 0;
        }
    }

    #[inline(never)]
    fn check_waits(&mut self, kind: Kind, session: &mut Session) -> Flow {
        let (statement, wiring) = (&self.bench.statement, &self.bench.wiring);
        let has_worked = self.has_worked
            || wiring.flag(&self.before, Flag::Transfer)
            || kind != Kind::Idle && statement.steps.is_none() && self.fits_further_work();
        match self.waits.observe(&self.before, self.model, self.clock, has_worked)? {
            None => Ok(()),
            hang => Err(session.violation(statement.wait_obligation(), self.clock, hang)),
        }
    }

    /// The monitor has taken the fewest steps that fit. More may fit too, and do work.
    fn fits_further_work(&self) -> bool {
        let Self { bench, before, memories, .. } = self;
        let (wiring, after) = (&bench.wiring, self.model.probe());
        let keeps_memories =
            |steps: &usize| memories.iter().all(|it| it.has_writes_of(before, steps - 1));
        (self.steps + 1..wiring.states.len()).take_while(keeps_memories).any(|steps| {
            bit(before, wiring.progress, steps)
                && bit(after, wiring.outputs_fit, steps)
                && same(wiring.states[steps].of(before), wiring.states[0].of(after))
        })
    }

    /// The rules that the cycle breaks.
    pub fn broken_rules(&self) -> impl Iterator<Item = &'a Rule> {
        let rules = self.bench.statement.rules.iter().enumerate();
        rules
            .filter(|(index, _)| !bit(&self.before, self.bench.wiring.rules, *index))
            .map(|it| it.1)
    }

    #[inline(always)]
    fn check_active(&mut self, session: &mut Session) -> Result<Kind, Obligation> {
        if !self.bench.wiring.flag(&self.before, Flag::KeepsRules) {
            let is_late = self.broken_rules().all(|rule| rule.is_deadline);
            return Err(if is_late { Obligation::Live } else { Obligation::Protocol });
        }
        let Self { bench, model, before, memories, rust_spec, .. } = self;
        let (wiring, after, bound) = (&bench.wiring, model.probe(), bench.statement.bound);
        let good = wiring.flag(after, Flag::Good);
        let mut stepper = Stepper {
            wiring,
            bound,
            model,
            before,
            memories,
            rust_spec,
            steps: 0,
            changed_memory: false,
            has_worked: false,
        };
        let kind = if wiring.flag(before, Flag::Idle) {
            if wiring.flag(before, Flag::Transfer) {
                return Err(Obligation::Match);
            }
            session.monitor.idle(&mut stepper, good)?;
            Kind::Idle
        } else {
            let claimed_steps = wiring.steps.map(|steps| after[steps] as usize);
            let cycle = Cycle {
                good,
                rank_before: (wiring.flag(before, Flag::Excused), wiring.rank.of(before)),
                rank_after: (false, wiring.rank.of(after)),
                claimed_steps,
            };
            let steps = session.monitor.running(&mut stepper, cycle)?;
            let state = wiring.states[0];
            session.tally.changing_cycles +=
                u64::from(stepper.changed_memory | !same(state.of(before), state.of(after)));
            Kind::of_steps(steps)
        };
        (self.steps, self.has_worked) = (stepper.steps, stepper.has_worked);
        Ok(kind)
    }

    #[inline(never)]
    fn check_reset(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        self.follow();
        self.waits.clear();
        let (wiring, after) = (&self.bench.wiring, self.model.probe());
        if !wiring.flag(&self.before, Flag::InReset) {
            return Ok(None);
        }
        session.corners[RESET_IN_MID_RUN] += u64::from(wiring.flag(&self.before, Flag::Started));
        if !wiring.flag(after, Flag::Started) {
            return Ok(None);
        }
        let label = wiring.states[0].of(after);
        let is_initial =
            self.rust_spec.as_mut().is_none_or(|spec| spec.reset(label) && spec.label() == label)
                && wiring.flag(after, Flag::Initial)
                && wiring.flag(after, Flag::OutputsReset);
        session.monitor.reset(&mut Initial(is_initial), wiring.flag(after, Flag::Good))?;
        session.tally.reset_cycles += 1;
        Ok(Some(Kind::Reset))
    }
}

impl Reference for Stepper<'_, '_> {
    #[inline(always)]
    fn step(&mut self) -> Step {
        if self.steps == self.bound {
            return Step::Unavailable;
        }
        self.steps += 1;
        let step = match self.rust_spec {
            Some(spec) => spec.step(self.wiring.step_inputs[self.steps - 1].of(self.before)),
            None if bit(self.before, self.wiring.progress, self.steps) => Step::Progress,
            None => Step::Nothing,
        };
        for memory in self.memories.iter_mut() {
            self.changed_memory |= memory.step(self.before, self.steps - 1);
        }
        self.has_worked |= step == Step::Progress;
        step
    }

    #[inline(always)]
    fn matches(&mut self) -> bool {
        let (wiring, after) = (self.wiring, self.model.probe());
        let label = match self.rust_spec {
            Some(spec) => spec.label(),
            None => wiring.states[self.steps].of(self.before),
        };
        same(label, wiring.states[0].of(after))
            && bit(after, wiring.outputs_fit, self.steps)
            && self.memories.iter().all(|memory| memory.matches(self.before, self.model))
    }
}

impl Reference for Initial {
    fn step(&mut self) -> Step {
        Step::Unavailable
    }

    fn matches(&mut self) -> bool {
        self.0
    }
}
