//! Checks each frame against the one before.

use skipref_design::channel::Rule;
use skipref_refinement::lockstep::{Cycle, Obligation};

use super::memory::{Memory, same};
use super::rust_spec::{RustSpec, SpecFactory};
use super::specification::Specification;
use super::stepper::{Initial, Stepper};
use super::waits::Waits;
use super::wiring::{Flag, Harness, bit};
use super::wording::Wording;
use crate::bridge::Model;
use crate::coverage::Bin;
use crate::ending::{Ending, RunResult};
use crate::explanation::Kind;
use crate::session::Session;

/// The positions of the first corners. Covers, conditional checks, fairness and stalls follow.
const IDLE: usize = 0;
const RESET_IN_MID_RUN: usize = 1;
const COVERS: usize = 2;

impl Harness {
    /// The name of each corner that the lockstep counts. Those that cannot occur have none.
    fn corners(&self) -> Vec<Option<String>> {
        let statement = &self.statement;
        let can_idle = statement.idle.line.is_some();
        let own = [can_idle.then(|| "idle".to_owned()), Some("reset in mid-run".to_owned())];
        let covers = statement.covers.iter().map(|cover| format!("cover {}", cover.name));
        let checks = self.wiring.conditional_checks.iter();
        let checks =
            checks.map(|(check, _)| format!("output {} checked", statement.checks[*check].name));
        let fairness = statement.fairness.iter();
        let fairness = fairness.map(|it| it.is_stated.then(|| format!("fairness {}", it.name)));
        let stalls = statement.channels.iter();
        let stalls = stalls.map(|it| it.ready.as_ref().map(|_| format!("{} stalls", it.name)));
        let named = covers.chain(checks).map(Some);
        own.into_iter().chain(named).chain(fairness).chain(stalls).collect()
    }

    /// How often `session` has hit those, and the `covers` of a specification in Rust.
    pub(crate) fn bins(&self, session: &Session, covers: &[&str]) -> Vec<Bin> {
        let names = self.corners().into_iter().chain(covers.iter().map(|it| Some(it.to_string())));
        let hits = session.corners.iter().chain(&session.spec_hits).chain(std::iter::repeat(&0));
        names.zip(hits).filter_map(|(name, &hits)| Some(Bin { name: name?, hits })).collect()
    }
}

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
    pub(crate) waits: Waits<'a>,
    /// The cycles since power-up.
    pub clock: u64,
    /// The steps that the last running cycle matched.
    pub steps: usize,
    /// Whether one of them did work.
    has_worked: bool,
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
        session.corners.resize(harness.corners().len(), 0);
        session.spec_hits.resize(factory.as_ref().map_or(0, |it| it.covers.len()), 0);
        session.tally.rtl_writes.resize(statement.memories.len(), 0);
        let mut before = vec![0; model.probe().len()];
        // No write is pending on a new copy.
        wiring
            .memories
            .iter()
            .for_each(|slots| slots.all_pending.of_mut(&mut before).fill(u64::MAX));
        let memories = statement.memories.iter().zip(&wiring.memories).enumerate();
        Self {
            harness,
            wording,
            before,
            inputs: Vec::new(),
            memories: memories
                .map(|(at, (it, slots))| Memory::new(&it.name, slots, at, model))
                .collect(),
            rust_spec: factory.map(|factory| RustSpec::new(factory, statement, wiring)),
            model,
            waits: Waits::new(statement, wiring),
            clock: 0,
            steps: 0,
            has_worked: false,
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
        self.end_cycle();
        self.waits.clear();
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

    #[inline(always)]
    fn end_cycle(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.end_cycle(self.model));
        self.before.copy_from_slice(self.model.probe());
        self.clock += 1;
    }

    /// Checks the cycle that has just ended, unless it is one that nothing is claimed of.
    #[inline(always)]
    pub fn check(&mut self, session: &mut Session) -> RunResult<Option<Kind>> {
        let (wiring, asynchronous) =
            (&self.harness.wiring, self.harness.statement.reset.asynchronous);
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
            if !self.harness.statement.waits.is_empty() {
                self.check_waits(kind, session)?;
            }
            self.count(kind, session);
        }
        self.end_cycle();
        Ok(kind)
    }

    #[inline(always)]
    fn count(&mut self, kind: Kind, session: &mut Session) {
        let Self { harness, before, model, .. } = self;
        let (wiring, after) = (&harness.wiring, model.probe());
        if kind == Kind::Idle {
            session.tally.idle_cycles += 1;
            session.corners[IDLE] += 1;
        } else {
            session.tally.cycles += 1;
        }
        let (covers, rest) = session.corners[COVERS..].split_at_mut(harness.statement.covers.len());
        let (checks, rest) = rest.split_at_mut(wiring.conditional_checks.len());
        let (fairness, stalls) = rest.split_at_mut(harness.statement.fairness.len());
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
        for (index, writes) in session.tally.rtl_writes.iter_mut().enumerate() {
            *writes += model.write_count(index);
        }
    }

    #[inline(never)]
    fn check_waits(&mut self, kind: Kind, session: &mut Session) -> RunResult {
        let (statement, wiring) = (&self.harness.statement, &self.harness.wiring);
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
        let Self { harness, before, memories, .. } = self;
        let (wiring, after) = (&harness.wiring, self.model.probe());
        let keeps_memories = |steps: &usize| {
            memories.iter().all(|it| it.has_all(&it.slots.steps[steps - 1], before))
        };
        (self.steps + 1..wiring.states.len()).take_while(keeps_memories).any(|steps| {
            bit(before, wiring.progress, steps)
                && bit(after, wiring.outputs_fit, steps)
                && same(wiring.states[steps].of(before), wiring.states[0].of(after))
        })
    }

    /// The rules that the cycle breaks.
    pub(super) fn broken_rules(&self) -> impl Iterator<Item = &'a Rule> {
        let rules = self.harness.statement.rules.iter().enumerate();
        rules
            .filter(|(index, _)| !bit(&self.before, self.harness.wiring.rules, *index))
            .map(|it| it.1)
    }

    #[inline(always)]
    fn check_active(&mut self, session: &mut Session) -> Result<Kind, Obligation> {
        if !self.harness.wiring.flag(&self.before, Flag::KeepsRules) {
            let is_late = self.broken_rules().all(|rule| rule.is_deadline);
            return Err(if is_late { Obligation::Live } else { Obligation::Protocol });
        }
        let Self { harness, model, before, memories, rust_spec, .. } = self;
        let (wiring, after) = (&harness.wiring, model.probe());
        let good = wiring.flag(after, Flag::Good);
        let (rust_spec, covers) = (rust_spec.as_mut(), &mut session.spec_hits[..]);
        let mut stepper = Stepper {
            wiring,
            model,
            before,
            memories,
            rust_spec,
            covers,
            steps: 0,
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
            if !session.tally.has_changed {
                session.tally.has_changed = !same(state.of(before), state.of(after))
                    || stepper.memories.iter().any(Memory::has_changed);
            }
            Kind::of_steps(steps)
        };
        (self.steps, self.has_worked) = (stepper.steps, stepper.has_worked);
        Ok(kind)
    }

    #[inline(never)]
    fn check_reset(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        self.waits.clear();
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
        session.corners[RESET_IN_MID_RUN] += u64::from(wiring.flag(&self.before, Flag::Started));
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
