//! Checks each frame of a user's design against the one before.

use skipref_design::Signals;
use skipref_refinement::lockstep::{Cycle, Obligation, Reference, Step};

use super::PortBench;
use super::memory::{Shadow, same};
use super::rust_spec::RustSpec;
use super::wiring::{Flag, Wiring, bit};
use crate::Kind;
use crate::bench::{Ending, Flow, Session};
use crate::bridge::Model;

/// The positions of the first corners. Covers and conditional checks follow.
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
    pub clock: u64,
    /// The steps that the last running cycle matched.
    pub steps: usize,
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
            clock: 0,
            steps: 0,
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
        let kind = verdict.map_err(|obligation| session.violation(obligation, self.clock))?;
        self.end_cycle();
        Ok(kind)
    }

    #[inline(always)]
    fn check_active(&mut self, session: &mut Session) -> Result<Kind, Obligation> {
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
        };
        let kind = if wiring.flag(before, Flag::Idle) {
            session.monitor.idle(&mut stepper, good)?;
            session.tally.idle_cycles += 1;
            session.corners[IDLE] += 1;
            Kind::Idle
        } else {
            let claimed_steps = wiring.steps.map(|steps| after[steps] as usize);
            let cycle = Cycle {
                good,
                rank_before: wiring.rank.of(before),
                rank_after: wiring.rank.of(after),
                claimed_steps,
            };
            let steps = session.monitor.running(&mut stepper, cycle)?;
            let state = wiring.states[0];
            session.tally.cycles += 1;
            session.tally.changing_cycles +=
                u64::from(stepper.changed_memory | !same(state.of(before), state.of(after)));
            Kind::of_steps(steps)
        };
        self.steps = stepper.steps;
        let (covers, checks) = session.corners[COVERS..].split_at_mut(bench.statement.covers.len());
        for (index, hits) in covers.iter_mut().enumerate() {
            *hits += u64::from(bit(wiring.covers.of(after), index));
        }
        for (hits, (_, when)) in checks.iter_mut().zip(&wiring.conditional_checks) {
            *hits += before[*when] >> self.steps & 1;
        }
        Ok(kind)
    }

    #[inline(never)]
    fn check_reset(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        self.follow();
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
        if let Some(spec) = self.rust_spec {
            return spec.step(self.wiring.step_inputs[self.steps - 1].of(self.before));
        }
        for memory in self.memories.iter_mut() {
            self.changed_memory |= memory.step(self.before, self.steps - 1);
        }
        if self.before[self.wiring.progress] >> self.steps & 1 != 0 {
            Step::Progress
        } else {
            Step::Nothing
        }
    }

    #[inline(always)]
    fn matches(&mut self) -> bool {
        let (wiring, after) = (self.wiring, self.model.probe());
        let label = match self.rust_spec {
            Some(spec) => spec.label(),
            None => wiring.states[self.steps].of(self.before),
        };
        same(label, wiring.states[0].of(after))
            && after[wiring.outputs_fit] >> self.steps & 1 != 0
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
