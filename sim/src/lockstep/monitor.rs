//! Checks each frame against the one before.

use skipref_design::channel::Rule;
use skipref_refinement::lockstep::{Cycle, Obligation};

use super::memory::Memory;
use super::rust_spec::{RustSpec, SpecFactory};
use super::specification::Specification;
use super::stepper::{Initial, Stepper};
use super::values::Mistake;
use super::waits::Waits;
use super::wiring::{Flag, Harness, bit};
use super::wording::Wording;
use crate::bridge::Model;
use crate::ending::{Ending, RunResult};
use crate::explanation::Kind;
use crate::session::Session;

/// A model, and the specification beside it. `Spec` is the type of that, if it is in Rust.
pub struct Lockstep<'a, Spec> {
    pub(crate) harness: &'a Harness,
    pub(super) wording: &'a dyn Wording,
    /// The model.
    pub model: &'a mut Model,
    /// The frame of the cycle that is being checked. The model shows the next one.
    pub(crate) before: Vec<u64>,
    /// The drive words of that cycle, in a watched run.
    pub(super) inputs: Vec<u64>,
    pub(super) memories: Vec<Memory>,
    pub(super) rust_spec: Option<RustSpec<Spec>>,
    mistake: Mistake,
    pub(crate) waits: Waits<'a>,
    /// The cycles since power-up.
    pub clock: u64,
    /// The steps that the last running cycle matched.
    pub steps: usize,
}

impl<'a, Spec: Specification> Lockstep<'a, Spec> {
    /// Its memories start as those of `model` are.
    pub fn new(
        harness: &'a Harness,
        wording: &'a dyn Wording,
        factory: Option<SpecFactory<Spec>>,
        model: &'a mut Model,
        session: &mut Session,
    ) -> Self {
        let Harness { statement, wiring, .. } = harness;
        session.events.resize(wiring.event_count.div_ceil(8), [0; 256]);
        session.applied.resize(wiring.conditional_checks.len(), 0);
        session.spec_hits.resize(factory.as_ref().map_or(0, |it| it.covers.len()), 0);
        session.tally.rtl_writes.resize(statement.memories.len(), 0);
        let mut before = vec![0; model.probe().len()];
        // No write is pending on a new copy.
        wiring.pending.of_mut(&mut before).fill(u64::MAX);
        let mistake = Mistake::default();
        let memories = statement.memories.iter().zip(&wiring.memories).enumerate();
        Self {
            harness,
            wording,
            before,
            inputs: Vec::new(),
            memories: memories
                .map(|(at, (it, slots))| Memory::new(&it.name, slots, at, model, &mistake))
                .collect(),
            rust_spec: factory.map(|factory| RustSpec::new(factory, statement, wiring, &mistake)),
            mistake,
            model,
            waits: Waits::new(statement, wiring),
            clock: 0,
            steps: 0,
        }
    }

    /// The specification's memories.
    pub fn memories(&self) -> &[Memory] {
        &self.memories
    }

    /// Before a power-up, sets each word of a memory with no pending writes from `value(address, limb)`.
    #[inline]
    pub fn fill(&mut self, memory: usize, value: impl FnMut(usize, usize) -> u64) {
        self.memories[memory].fill(self.model, value);
    }

    /// The low 64 bits of a word of the RTL's array, whether it is live or not.
    pub fn stored(&self, memory: usize, address: usize) -> u64 {
        self.model.peek(self.model.array_of(memory), address, 0)
    }

    /// The low 64 bits of a field after the last cycle, if the specification is in Rust.
    #[inline]
    pub fn field(&self, field: usize) -> u64 {
        self.before[self.harness.wiring.fields[field].start]
    }

    /// Likewise of the port behind an output of that specification.
    #[inline]
    pub fn output(&self, check: usize) -> u64 {
        self.before[self.harness.wiring.rust_checks[check].actual.start]
    }

    /// The rank after the last cycle.
    #[inline]
    pub fn rank(&self) -> &[u64] {
        self.harness.wiring.rank.of(&self.before)
    }

    /// Starts the model on the inputs that it is driven with.
    pub fn power_up(&mut self, session: &Session) -> RunResult {
        session.annotate(self.model, 0);
        Ok(self.model.power_up()?)
    }

    /// Takes the model's frame as the first after power-up.
    pub fn begin(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.follow(&self.before, self.model));
        self.end_unchecked_cycle();
        self.clock = 0;
    }

    /// Ends the cycle, and has the model take in the inputs of the next.
    #[inline(always)]
    pub fn tick(&mut self) -> RunResult {
        Ok(self.model.tick()?)
    }

    /// For a watched run, remembers the inputs of this cycle before those of the next are driven.
    pub fn note_inputs(&mut self) {
        self.inputs.clear();
        self.inputs.extend_from_slice(self.model.drive());
    }

    fn end_unchecked_cycle(&mut self) {
        self.memories.iter_mut().for_each(|memory| _ = memory.end_cycle(self.model));
        self.waits.clear();
        self.before.copy_from_slice(self.model.probe());
        self.clock += 1;
    }

    /// Checks the cycle that has just ended, unless it is one that nothing is claimed of.
    #[inline(always)]
    pub fn check(&mut self, session: &mut Session) -> RunResult<Option<Kind>> {
        const USUAL: u64 = Flag::Active.mask() | Flag::KeepsRules.mask();
        let wiring = &self.harness.wiring;
        if !self.before[0] & USUAL | self.model.probe()[0] & wiring.wiping != 0 {
            return self.check_unusual(session);
        }
        let (kind, has_worked) = match self.check_active(session) {
            Ok(passed) if self.mistake.get().is_none() => passed,
            verdict => return Err(self.ending(session, verdict.err())),
        };
        if wiring.waits.words > 0 {
            let has_worked = has_worked
                || wiring.flag(&self.before, Flag::Transfer)
                || wiring.steps.is_none() && kind != Kind::Idle && self.fits_further_work();
            if let Some(hang) =
                self.waits.observe(&self.before, self.model, self.clock, has_worked)?
            {
                return Err(session.violation(
                    self.harness.statement.wait_obligation(),
                    self.clock,
                    Some(hang),
                ));
            }
        }
        self.count(kind, session);
        self.before.copy_from_slice(self.model.probe());
        self.clock += 1;
        Ok(Some(kind))
    }

    /// A cycle that breaks a rule, or that reset has a part in.
    #[inline(never)]
    fn check_unusual(&mut self, session: &mut Session) -> RunResult<Option<Kind>> {
        let wiring = &self.harness.wiring;
        let verdict = match wiring.flag(&self.before, Flag::Active)
            && self.model.probe()[0] & wiring.wiping == 0
        {
            true if self.broken_rules().all(|rule| rule.is_deadline) => Err(Obligation::Live),
            true => Err(Obligation::Protocol),
            false => self.check_reset(session),
        };
        match verdict {
            Ok(kind) if self.mistake.get().is_none() => {
                self.end_unchecked_cycle();
                Ok(kind)
            }
            _ => Err(self.ending(session, verdict.err())),
        }
    }

    /// What a specification with a mistake in it says of the design counts for nothing.
    #[cold]
    fn ending(&self, session: &Session, broken: Option<Obligation>) -> Ending {
        match (self.mistake.get(), broken) {
            (None, Some(obligation)) => session.violation(obligation, self.clock, None),
            (mistake, _) => Ending::Halted(mistake.cloned().unwrap_or_default()),
        }
    }

    #[inline(always)]
    fn count(&mut self, kind: Kind, session: &mut Session) {
        let (wiring, after) = (&self.harness.wiring, self.model.probe());
        session.tally.idle_cycles += u64::from(kind == Kind::Idle);
        session.tally.cycles += u64::from(kind != Kind::Idle);
        for (byte, hits) in session.events.iter_mut().enumerate() {
            hits[usize::from((after[wiring.events.start + byte / 8] >> (byte % 8 * 8)) as u8)] += 1;
        }
        if wiring.has_varying_checks {
            for (hits, (_, when)) in session.applied.iter_mut().zip(&wiring.conditional_checks) {
                *hits += u64::from(when.is_some_and(|when| bit(&self.before, when, self.steps)));
            }
        }
    }

    /// The monitor has taken the fewest steps that fit. More may fit too, and do work.
    #[inline(never)]
    fn fits_further_work(&self) -> bool {
        let Self { harness, before, memories, .. } = self;
        let (wiring, after) = (&harness.wiring, self.model.probe());
        let keeps_memories = |steps: &usize| {
            memories.iter().all(|it| it.has_all(&it.slots.steps[steps - 1], before))
        };
        (self.steps + 1..=if self.rust_spec.is_some() { 0 } else { wiring.bound })
            .take_while(keeps_memories)
            .any(|steps| {
                bit(before, wiring.progress, steps)
                    && bit(after, wiring.outputs_fit, steps)
                    && wiring.is_at(before, steps, after)
            })
    }

    /// The rules that the cycle breaks.
    pub(super) fn broken_rules(&self) -> impl Iterator<Item = &'a Rule> {
        let rules = self.harness.statement.rules.iter().enumerate();
        rules
            .filter(|(index, _)| !bit(&self.before, self.harness.wiring.rules, *index))
            .map(|it| it.1)
    }

    /// Also says whether a step did work.
    #[inline(always)]
    fn check_active(&mut self, session: &mut Session) -> Result<(Kind, bool), Obligation> {
        let Self { harness, model, before, memories, rust_spec, .. } = self;
        let (wiring, before, after) = (&harness.wiring, &before[..], model.probe());
        let good = wiring.flag(after, Flag::Good);
        let mut stepper = Stepper::new(
            wiring,
            model,
            before,
            memories,
            rust_spec.as_mut(),
            &mut session.spec_hits,
        );
        let kind = if wiring.flag(before, Flag::Idle) {
            if wiring.flag(before, Flag::Transfer) {
                return Err(Obligation::Match);
            }
            session.monitor.idle(&mut stepper, good)?;
            Kind::Idle
        } else {
            let has_fallen = match wiring.rank.words {
                0 => false,
                1 => after[wiring.rank.start] < before[wiring.rank.start],
                _ => wiring.rank.of(after) < wiring.rank.of(before),
            };
            let rank_before = has_fallen | wiring.flag(before, Flag::Excused);
            let claimed_steps = wiring.steps.map(|steps| after[steps] as usize);
            let cycle = Cycle { good, rank_before, rank_after: false, claimed_steps };
            let steps = session.monitor.running(&mut stepper, cycle)?;
            if !session.tally.has_changed {
                session.tally.has_changed = !wiring.is_at(before, 0, after)
                    || stepper.memories.iter().any(Memory::has_changed);
            }
            Kind::of_steps(steps)
        };
        let Stepper { steps, has_worked, is_stirred, .. } = stepper;
        if is_stirred {
            for (memory, writes) in memories.iter_mut().zip(&mut session.tally.rtl_writes) {
                *writes += memory.end_cycle(model);
            }
        }
        self.steps = steps;
        Ok((kind, has_worked))
    }

    fn check_reset(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        let (wiring, after) = (&self.harness.wiring, self.model.probe());
        let is_checked =
            wiring.flag(&self.before, Flag::InReset) && wiring.flag(after, Flag::Started);
        let mut survive = true;
        for (memory, slots) in self.memories.iter_mut().zip(&wiring.memories) {
            memory.forget_stale(&self.before, self.model);
            match slots.loads.as_ref().filter(|_| is_checked) {
                Some(loads) => {
                    memory.write_all(loads, &self.before);
                    survive &= memory.matches(&self.before, self.model);
                }
                None => memory.follow(&self.before, self.model),
            }
        }
        if !wiring.flag(&self.before, Flag::InReset) {
            return Ok(None);
        }
        session.resets_in_mid_run += u64::from(wiring.flag(&self.before, Flag::Started));
        if !wiring.flag(after, Flag::Started) {
            return Ok(None);
        }
        let is_initial = self.rust_spec.as_mut().is_none_or(|spec| spec.reset(wiring, after))
            && survive
            && wiring.flag(after, Flag::Initial)
            && wiring.flag(after, Flag::OutputsReset);
        session.monitor.reset(&mut Initial(is_initial), wiring.flag(after, Flag::Good))?;
        session.tally.reset_cycles += 1;
        Ok(Some(Kind::Reset))
    }
}
