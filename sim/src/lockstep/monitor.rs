//! Checks each frame against the one before.

use skipref_check::channel::{Duty, Rule};
use skipref_refinement::lockstep::{Cycle, Obligation};

use super::frames::{Frame, Frames, changes};
use super::harness::Harness;
use super::ledger::Ledger;
use super::memory::Memory;
use super::route_ledger::RouteLedger;
use super::rust_spec::{RustSpec, SpecFactory};
use super::specification::Specification;
use super::stepper::{Initial, Stepper};
use super::triage::{is_unusual, triage};
use super::values::Mistake;
use super::waits::Waits;
use super::wiring::{Flag, bit};
use super::wording::Wording;
use crate::bridge::{Model, limb_mask};
use crate::bus;
use crate::ending::{Ending, RunResult};
use crate::explanation::Kind;
use crate::scoreboard::Scoreboard;
use crate::scoreboard::routes::MOST_READINGS;
use crate::session::Session;

/// A model, and the specification beside it. `Spec` is the type of that, if it is in Rust.
pub struct Lockstep<'a, Spec> {
    pub(crate) harness: &'a Harness,
    pub(super) wording: &'a dyn Wording,
    /// The model.
    pub model: &'a mut Model,
    pub(crate) frames: Frames,
    pub(super) memories: Vec<Memory>,
    pub(super) rust_spec: Option<RustSpec<Spec>>,
    /// Of a stock specification that only counts.
    scoreboard: Option<Scoreboard<'a>>,
    pub(super) buses: Option<bus::Scoreboard<'a>>,
    /// Only a run that is to be explained has one.
    pub(super) ledger: Option<Ledger<'a>>,
    pub(super) route_ledger: Option<RouteLedger<'a>>,
    mistake: Mistake,
    pub(crate) waits: Waits<'a>,
    /// The cycles that have been checked since power-up.
    pub clock: u64,
    /// The steps that they have matched.
    pub steps: u64,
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
        session.tally.most_loads.resize(wiring.buses.len(), [0; 3]);
        session.tally.hazards.resize(wiring.hazards.words, 0);
        let mut frames = Frames::new(model);
        // No write is pending on a new copy.
        wiring.pending.of_mut(frames.get_mut(0)).fill(u32::MAX.into());
        let mistake = Mistake::default();
        let memories = statement.memories.iter().zip(&wiring.memories).enumerate();
        let stock = statement.stock.as_ref().filter(|_| session.explain_at.is_some());
        Self {
            harness,
            wording,
            frames,
            memories: memories
                .map(|(at, (it, slots))| Memory::new(&it.name, slots, at, model, &mistake))
                .collect(),
            rust_spec: factory.map(|factory| RustSpec::new(factory, statement, wiring, &mistake)),
            scoreboard: harness.scoreboard(),
            buses: bus::Scoreboard::new(&statement.buses, &wiring.buses, session.is_watched()),
            ledger: stock
                .zip(wiring.beats.as_ref())
                .map(|(stock, probes)| Ledger::new(stock, probes)),
            route_ledger: stock
                .zip(harness.routes())
                .map(|(stock, (routes, probes))| RouteLedger::new(stock, routes, probes)),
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
        self.memories[memory].fill(self.model, self.model.array_of(memory), value);
    }

    /// The limbs of the RTL's array, whether they are live or not.
    pub fn stored(&self, memory: usize) -> &[u64] {
        &self.memories[memory].stored
    }

    /// The cycle that is to be checked next.
    pub fn present(&self) -> Frame<'_> {
        Frame(&self.harness.wiring, self.frames.get(self.frames.next))
    }

    /// The cycles that the last check has passed, each with the one after it.
    #[inline]
    pub fn passed(&self) -> impl Iterator<Item = [Frame<'_>; 2]> {
        let (frames, wiring) = (&self.frames, &self.harness.wiring);
        let pairs = frames.range(0..frames.next).zip(frames.range(1..frames.next + 1));
        pairs.map(|(before, after)| [Frame(wiring, before), Frame(wiring, after)])
    }

    /// Starts the model on the inputs that it is driven with.
    pub fn power_up(&mut self, session: &Session) -> RunResult {
        session.annotate(self.model, 0);
        Ok(self.model.power_up()?)
    }

    /// Takes the model's frame as the first after power-up.
    pub fn begin(&mut self) -> RunResult {
        self.frames.make_room(self.model);
        self.frames.record(self.model)?;
        self.absorb();
        let [before, after] = self.frames.pair();
        self.memories.iter_mut().for_each(|memory| memory.follow(before, after));
        self.end_unchecked_cycle();
        (self.clock, self.steps) = (0, 0);
        Ok(())
    }

    /// Takes in what the RTL wrote in the cycle that is to be checked.
    pub(super) fn absorb(&mut self) {
        let [before, _] = self.frames.pair();
        if self.harness.wiring.flag(before, Flag::InReset) {
            self.memories.iter_mut().for_each(|memory| memory.forget_stale(before));
        }
        for change in changes(self.model.changes(), self.frames.pair()) {
            self.memories[change.memory as usize].absorb(change);
        }
    }

    fn end_unchecked_cycle(&mut self) {
        self.memories.iter_mut().for_each(|memory| _ = memory.end_cycle());
        self.waits.clear();
        self.scoreboard.iter_mut().for_each(Scoreboard::clear);
        self.buses.iter_mut().for_each(bus::Scoreboard::clear);
        self.frames.next += 1;
        self.clock += 1;
    }

    /// Checks one cycle that reset has a part in, or else as many as it can of those before the frame
    /// `end`. Says what the last was, unless nothing is claimed of it.
    pub(super) fn check_some(
        &mut self,
        end: usize,
        session: &mut Session,
    ) -> RunResult<Option<Kind>> {
        let (wiring, [before, after], first) =
            (&self.harness.wiring, self.frames.pair(), self.frames.next);
        let verdict = if !is_unusual(wiring, before, after) {
            // Until some cycle has changed the state, the monitor looks at each that might.
            let steps = wiring.usual_steps.filter(|steps| *steps == 0 || session.tally.has_changed);
            let (count, routine) = triage(wiring, self.frames.range(first..end + 1), steps);
            let wrong = self.first_wrong_beat(count, session);
            let wrong = self.first_wrong_transaction(wrong.unwrap_or(count), session).or(wrong);
            self.note_waiting_items()?;
            let count = wrong.unwrap_or(count);
            let mut verdict = match self.memories.is_empty() && self.rust_spec.is_none() {
                true => self.judge::<true>(count, routine, session),
                false => self.judge::<false>(count, routine, session),
            };
            self.count_routine(self.frames.next - first, routine, session);
            if verdict.is_ok() && wrong.is_some() {
                verdict = Err(Obligation::Match);
            }
            self.account(first, session);
            verdict.map(Some)
        } else if !wiring.flag(before, Flag::Active) || after[0] & wiring.wiping != 0 {
            let broken = self.broken_rules().next();
            match broken {
                Some(rule) => Err(rule.duty.obligation()),
                None => self.check_reset(session).inspect(|_| self.end_unchecked_cycle()),
            }
        } else {
            Err(self
                .broken_rules()
                .map(|rule| rule.duty)
                .min()
                .unwrap_or(Duty::Within)
                .obligation())
        };
        // What a specification with a mistake in it says of the design counts for nothing.
        if let Some(mistake) = self.mistake.get() {
            return Err(Ending::Halted(mistake.clone()));
        }
        let kind = verdict.map_err(|obligation| session.violation(obligation, self.clock, None))?;
        // Only the last frame's state is still there to be looked at.
        if self.frames.next == self.frames.last
            && let Some(hang) = self.waits.look(self.model)?
        {
            session.tally.cycles -= u64::from(kind != Some(Kind::Idle));
            return Err(session.violation(
                self.harness.statement.wait_obligation(),
                self.clock - 1,
                Some(hang),
            ));
        }
        Ok(kind)
    }

    /// Has the scoreboard take in `count` cycles. Returns the position of the one to which it objects.
    #[inline(never)]
    fn first_wrong_beat(&mut self, count: usize, session: &mut Session) -> Option<usize> {
        let (scoreboard, first) = (self.scoreboard.as_mut()?, self.frames.next);
        let shown = first + usize::from(self.harness.statement.stock.as_ref()?.beats.is_late);
        let cycles =
            self.frames.range(first..first + count).zip(self.frames.range(shown..shown + count));
        let wrong = scoreboard.first_wrong(cycles.map(<[_; 2]>::from));
        session.reads_compared += scoreboard.take_compared();
        wrong
    }

    /// The same for the scoreboard of the buses.
    fn first_wrong_transaction(&mut self, count: usize, session: &mut Session) -> Option<usize> {
        let Self { buses: Some(buses), frames, waits, clock, .. } = self else { return None };
        let wrong = (0..count).position(|at| {
            let frame = frames.get_mut(frames.next + at);
            let is_right = buses.step(frame, *clock + at as u64);
            if !buses.is_stale() {
                waits.end_staleness(frame);
            }
            !is_right
        });
        session.reads_compared += std::mem::take(&mut buses.compared);
        wrong
    }

    /// Ends the wait of each input in the cycles in which the scoreboard has seen none of its items wait.
    fn note_waiting_items(&mut self) -> RunResult {
        let Some(routed) = self.scoreboard.as_mut().and_then(Scoreboard::routed) else {
            return Ok(());
        };
        if routed.is_overwhelmed() {
            return Err(Ending::Halted(format!(
                "so many items inside are alike that the beats could be read in over {MOST_READINGS} ways. \
                 Give the design wider data, or less room"
            )));
        }
        for (frame, waiting) in (self.frames.next..).zip(routed.waiting.drain(..)) {
            self.waits.keep_to_items(self.frames.get_mut(frame), waiting);
        }
        Ok(())
    }

    /// Counts those of the `passed` cycles that have a bit in `routine`.
    fn count_routine(&mut self, passed: usize, routine: u64, session: &mut Session) {
        let (count, steps) = (
            u64::from((routine & limb_mask(passed, 0)).count_ones()),
            self.harness.wiring.usual_steps.unwrap_or(0),
        );
        session.routine_cycles[steps] += count;
        session.tally.cycles += count;
        self.steps += steps as u64 * count;
    }

    /// Has the monitor judge those of `count` cycles that are not `routine`. A design that `IS_PLAIN`
    /// has no memory, and its specification in the view.
    #[inline(never)]
    fn judge<const IS_PLAIN: bool>(
        &mut self,
        count: usize,
        routine: u64,
        session: &mut Session,
    ) -> Result<Kind, Obligation> {
        let Self { harness, model, frames, .. } = self;
        let (wiring, all_changes) = (&harness.wiring, model.changes());
        let memories = if IS_PLAIN { &mut [] } else { &mut self.memories[..] };
        let mut rust_spec = if IS_PLAIN { None } else { self.rust_spec.as_mut() };
        let (first, mut left, mut steps) = (frames.next, !routine & limb_mask(count, 0), None);
        while left != 0 {
            frames.next = first + left.trailing_zeros() as usize;
            left &= left - 1;
            let [before, after] = frames.pair();
            for change in if IS_PLAIN { &[] } else { changes(all_changes, [before, after]) } {
                memories[change.memory as usize].absorb(change);
            }
            let good = wiring.flag(after, Flag::Good);
            let stepper = &mut Stepper::new(
                wiring,
                [before, after],
                memories,
                rust_spec.as_deref_mut(),
                &mut session.spec_hits,
            );
            steps = if !wiring.flag(before, Flag::Idle) {
                let has_fallen = match wiring.rank.words {
                    0 => false,
                    1 => after[wiring.rank.start] < before[wiring.rank.start],
                    _ => wiring.rank.of(after) < wiring.rank.of(before),
                };
                let rank_before = has_fallen | wiring.flag(before, Flag::Excused);
                let claimed_steps = wiring.steps.map(|steps| after[steps] as usize);
                let steps = session.monitor.running(
                    stepper,
                    Cycle { good, rank_before, rank_after: false, claimed_steps },
                )?;
                session.tally.cycles += 1;
                if !session.tally.has_changed {
                    session.tally.has_changed = !wiring.is_at(before, 0, after)
                        || stepper.memories.iter().any(Memory::has_changed);
                }
                Some(steps)
            } else if wiring.flag(before, Flag::Transfer) {
                return Err(Obligation::Match);
            } else {
                session.monitor.idle(stepper, good)?;
                session.tally.idle_cycles += 1;
                None
            };
            if wiring.has_varying_checks {
                for (hits, (_, when)) in session.applied.iter_mut().zip(&wiring.conditional_checks)
                {
                    *hits += u64::from(when.is_some_and(|when| bit(before, when, stepper.steps)));
                }
            }
            let has_worked = stepper.has_worked
                || wiring.steps.is_none() && steps.is_some() && stepper.fits_further_work();
            self.steps += stepper.steps as u64;
            if stepper.is_stirred {
                for (memory, writes) in memories.iter_mut().zip(&mut session.tally.rtl_writes) {
                    *writes += memory.end_cycle();
                }
            }
            frames.get_mut(frames.next)[0] |= u64::from(has_worked) * Flag::Worked.mask();
            frames.next += 1;
        }
        let last = if std::mem::replace(&mut frames.next, first + count) < first + count {
            wiring.usual_steps
        } else {
            steps
        };
        Ok(last.map_or(Kind::Idle, Kind::of_steps))
    }

    /// Counts the cycles that have passed since the frame `first`, and follows their waits.
    fn account(&mut self, first: usize, session: &mut Session) {
        let (frames, events) = (&self.frames, self.harness.wiring.events.start);
        for (byte, hits) in session.events.iter_mut().enumerate() {
            for after in frames.range(first + 1..frames.next + 1) {
                hits[usize::from((after[events + byte / 8] >> (byte % 8 * 8)) as u8)] += 1;
            }
        }
        if let Some(length) = self.harness.wiring.length {
            let lengths = frames.range(first + 1..frames.next + 1).map(|after| after[length]);
            session.tally.most_held = lengths.fold(session.tally.most_held, u64::max);
        }
        for (word, seen) in (self.harness.wiring.hazards.start..).zip(&mut session.tally.hazards) {
            *seen = frames.range(first..frames.next).fold(*seen, |all, it| all | it[word]);
        }
        for (probes, most) in self.harness.wiring.buses.iter().zip(&mut session.tally.most_loads) {
            for view in frames.range(first..frames.next).map(|it| probes.view(it)) {
                *most = std::array::from_fn(|limit| most[limit].max(view.load(limit)));
            }
        }
        self.waits.observe(frames.range(first..frames.next), self.clock);
        self.clock += (frames.next - first) as u64;
    }

    /// The rules that the cycle breaks.
    pub(super) fn broken_rules(&self) -> impl Iterator<Item = &'a Rule> {
        let (rules, [before, after]) =
            (self.harness.statement.rules.iter().enumerate(), self.frames.pair());
        let wiring = &self.harness.wiring;
        let is_running = wiring.flag(before, Flag::Active) && after[0] & wiring.wiping == 0;
        rules
            .filter(move |(_, rule)| is_running || rule.is_of_reset)
            .filter(|(index, _)| !bit(before, wiring.rules, *index))
            .map(|it| it.1)
    }

    fn check_reset(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        self.absorb();
        let (wiring, [before, after]) = (&self.harness.wiring, self.frames.pair());
        let is_resetting = wiring.flag(before, Flag::InReset);
        for (memory, slots) in self.memories.iter_mut().zip(&wiring.memories) {
            match slots.loads.as_ref().filter(|_| is_resetting) {
                Some(loads) => {
                    memory.write_all(loads, before);
                    // Here the words that are not live count too.
                    let is_kept = memory.matches(before, after) && !memory.has_stale;
                    session.monitor.reset(&mut Initial(is_kept), true)?;
                }
                None => memory.follow(before, after),
            }
        }
        session.resets_in_mid_run += u64::from(is_resetting && wiring.flag(before, Flag::Started));
        if !is_resetting || !wiring.flag(after, Flag::Started) {
            return Ok(None);
        }
        let mut is_initial = self.rust_spec.as_mut().is_none_or(|spec| spec.reset(wiring, after));
        is_initial &= wiring.flag(after, Flag::Initial) && wiring.flag(after, Flag::OutputsReset);
        session.monitor.reset(&mut Initial(is_initial), wiring.flag(after, Flag::Good))?;
        session.tally.reset_cycles += 1;
        Ok(Some(Kind::Reset))
    }
}
