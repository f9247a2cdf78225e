//! One random run at a design's ports, from a power-up. It leaves no wait unjudged.

use skipref_check::Statement;
use skipref_check::channel::Courtesy;
use skipref_frontend::Trace;
use skipref_netlist::wide::number;

use super::stimulus::Stimulus;
use super::traffic::Goal;
use crate::bridge::{Plan, Steering};
use crate::coverage::Activity;
use crate::ending::{Ending, RunResult, check_interrupt};
use crate::lockstep::wiring::Flag;
use crate::lockstep::{AnySpec, BATCH, Harness, Lockstep};
use crate::session::Session;

/// A wait that lasts this many ticks of each clock at the end of a phase is followed until it ends.
const SUSPECT_WAIT: u64 = 8;
/// One that neither ends nor repeats a state in this many cycles is given up.
const LONGEST_WAIT: u64 = 1 << 20;
/// A design that has not run dry, or is not full, after this long may never be, and gets less time.
const PATIENCE: u64 = 1 << 15;
const LITTLE_PATIENCE: u64 = 64;
/// Up to this many cycles of fills are never too many.
const FREE_FILLING: u64 = 1 << 12;
/// A drain that cannot be made fair in this many cycles is given up.
const LONGEST_DENIAL: u64 = 1 << 12;

pub(super) struct Episodes<'a> {
    pub lockstep: Lockstep<'a, AnySpec>,
    stimulus: Stimulus<'a>,
    /// The episode so far, if it is to be kept.
    pub captured: &'a mut Option<Trace>,
    plans: Vec<Plan>,
    /// For a drain, and for a fill.
    patience: [u64; 2],
    /// The cycles that fills have taken.
    filling: u64,
    /// For each drive word, the bits that have been 1 and those that have been 0.
    levels: Vec<[u64; 2]>,
    /// The bits that give an input other than reset.
    inputs: Vec<u64>,
}

impl<'a> Episodes<'a> {
    pub fn new(
        lockstep: Lockstep<'a, AnySpec>,
        stimulus: Stimulus<'a>,
        captured: &'a mut Option<Trace>,
    ) -> Self {
        let levels = vec![[0; 2]; lockstep.harness.layouts[0].drive_words];
        let Harness { statement, wiring, .. } = lockstep.harness;
        let free = statement.inputs.iter().filter(|it| !statement.is_timing(&it.name));
        let (inputs, patience) = (
            wiring.mask(free.map(|port| port.bit_slice())),
            [PATIENCE + 4 * capacity(statement); 2],
        );
        Self {
            lockstep,
            stimulus,
            captured,
            plans: Vec::new(),
            patience,
            filling: 0,
            levels,
            inputs,
        }
    }

    /// What the episodes so far have stirred.
    pub fn activity(&self, session: &Session) -> Activity {
        let model = &*self.lockstep.model;
        let mut changed = model.toggled();
        for (index, writes) in session.tally.rtl_writes.iter().enumerate() {
            changed[model.array_of(index)] = Some((*writes > 0).into());
        }
        let level = |level: usize| number(&Vec::from_iter(self.levels.iter().map(|it| it[level])));
        Activity { changed, high: level(0), low: level(1) }
    }

    /// Runs for about `length` cycles, or until `cycles` have counted.
    pub fn run(&mut self, length: u64, cycles: u64, session: &mut Session) -> RunResult {
        let statement = &self.lockstep.harness.statement;
        let (has_waits, mut reset_until) =
            (!statement.waits.is_empty(), self.stimulus.start_reset());
        let mut next_reset = self.stimulus.cycles_to_reset(length);
        self.stimulus.plan(1, true, &mut self.plans);
        self.lockstep
            .model
            .steer(Steering { plans: &self.plans, bulk: &mut self.stimulus.bulk_drawer() })?;
        self.lockstep.power_up(session)?;
        let nothing = vec![0; self.lockstep.model.frame_words()];
        self.stimulus.make_legal(self.lockstep.model, &nothing, self.plans[0])?;
        self.lockstep.begin()?;
        self.note_inputs();
        // The cycle whose inputs were drawn last.
        let mut clock = 0;
        while clock < length {
            if clock + 1 >= next_reset {
                reset_until = clock + 1 + self.stimulus.start_reset() + overtime(clock);
                next_reset = reset_until + self.stimulus.cycles_to_reset(length);
            }
            let in_reset = clock + 1 < reset_until;
            let last = length.min(if in_reset { reset_until } else { next_reset } - 1);
            let left = cycles.saturating_sub(session.tally.cycles).max(1);
            clock += self.batch(left.min(last - clock), in_reset, session)?;
            if session.tally.cycles >= cycles {
                break;
            }
            if has_waits && self.stimulus.is_between_phases() && clock >= reset_until {
                self.follow_waits(session)?;
            }
        }
        if has_waits {
            self.stimulus.start_last_drain();
            self.go_on(SUSPECT_WAIT * self.stimulus.pace(), session)?;
            self.follow_waits(session)?;
        }
        Ok(())
    }

    /// Runs and checks at most `most` cycles of one phase, and says how many.
    fn batch(&mut self, most: u64, in_reset: bool, session: &mut Session) -> RunResult<u64> {
        let most = if self.lockstep.waits.wants_to_look() { 1 } else { most.min(BATCH as u64) };
        let cycles = self.stimulus.plan(most as usize, in_reset, &mut self.plans);
        let ran = self.follow_plans(cycles);
        self.note_inputs();
        // A violation in an earlier cycle comes before whatever has stopped the model.
        self.lockstep.check(session).and(ran).map(|()| cycles as u64)
    }

    fn follow_plans(&mut self, mut cycles: usize) -> RunResult {
        let Lockstep { frames, model, harness, .. } = &mut self.lockstep;
        let (mut plans, words) = (&self.plans[..], harness.wiring.planned_words);
        frames.make_room(model);
        while cycles > 0 {
            let ran = frames.run(
                model,
                cycles,
                Some(Steering { plans, bulk: &mut self.stimulus.bulk_drawer() }),
            )?;
            let last = words * (ran - 1);
            if plans[last].wanted & !model.probe()[0] != 0 {
                frames.last -= 1;
                self.stimulus.make_legal(model, frames.get(frames.last), plans[last])?;
                frames.record(model)?;
            }
            (plans, cycles) = (&plans[last + words..], cycles - ran);
        }
        Ok(())
    }

    /// Takes in the inputs of the new frames.
    fn note_inputs(&mut self) {
        let Lockstep { frames, harness, .. } = &self.lockstep;
        let (fresh, wiring) = (frames.range(1..frames.last + 1), &harness.wiring);
        if let Some(trace) = self.captured {
            trace.inputs.extend(fresh.clone().map(|frame| harness.inputs(wiring.inputs_of(frame))));
        }
        let has_varied = |([high, low], inputs): (&[u64; 2], &u64)| high & low & inputs == *inputs;
        if !self.levels.iter().zip(&self.inputs).all(has_varied) {
            for frame in frames
                .range(0..frames.last)
                .filter(|it| wiring.flag(it, Flag::Active) && frames.next == 0)
            {
                for (levels, word) in self.levels.iter_mut().zip(wiring.inputs_of(frame)) {
                    *levels = [levels[0] | word, levels[1] | !word];
                }
            }
        }
    }

    /// Makes the phase that is over last `cycles` more.
    #[inline(never)]
    fn go_on(&mut self, cycles: u64, session: &mut Session) -> RunResult {
        self.stimulus.extend_phase(cycles as u32);
        while !self.stimulus.is_between_phases() {
            self.batch(cycles, false, session)?;
        }
        Ok(())
    }

    /// Keeps the phase going while a fair wait lasts, and until it has met its goal.
    #[inline(never)]
    fn follow_waits(&mut self, session: &mut Session) -> RunResult {
        let suspect = SUSPECT_WAIT * self.stimulus.pace();
        let (goal, mut stretch, mut spent) = (self.stimulus.goal(), suspect, 0);
        // To fill a deep queue again and again would leave no time for anything else.
        let may_fill = self.filling <= FREE_FILLING + session.tally.cycles / 4;
        let mut inside = None;
        loop {
            check_interrupt()?;
            let Lockstep { waits, clock, harness, model, .. } = &mut self.lockstep;
            // What gets no response, such as a write, fills nothing.
            let before =
                std::mem::replace(&mut inside, harness.wiring.length.map(|at| model.probe()[at]));
            let grows = inside.is_none() || inside > before;
            let from = clock.saturating_sub(stretch);
            let stuck = waits.stuck(from, from);
            // A short wait while data moves is most likely the design's own pace.
            waits.is_eager =
                stuck.is_some() && (stretch > 4 * suspect || !waits.has_transfer_from(from));
            let denied = waits.denied_from(from).filter(|_| goal == Goal::Drain);
            let (is_under_way, patience) = match goal {
                Goal::Drain => (waits.is_busy_from(from), &mut self.patience[0]),
                Goal::Fill => {
                    (may_fill && grows && waits.has_transfer_from(from), &mut self.patience[1])
                }
                Goal::None => (false, &mut 0),
            };
            if let (Some(index), LONGEST_DENIAL..) = (denied, stretch) {
                return Err(Ending::Halted(format!(
                    "the design waits, and for {stretch} cycles no legal input was found that is fair to \
                     `{}`, so a hang would not show. Check the assumptions, or shape the inputs in [stimulus]",
                    harness.statement.fairness[index].name
                )));
            }
            let fairness = &harness.statement.fairness;
            let is_open = stuck.is_none()
                && denied.is_some_and(|it| fairness[it].courtesy == Courtesy::EndsPackets);
            match stuck {
                None if denied.is_some() => stretch *= 2,
                Some(wait) if stretch >= LONGEST_WAIT / 2 => {
                    return Err(Ending::Halted(format!(
                        "{} for {LONGEST_WAIT} cycles of a fair environment, in which no state repeated. \
                         That may be a hang: give the channel a `within`, or run `prove`",
                        harness.statement.waits[wait].complaint
                    )));
                }
                Some(_) => {
                    // Inputs that change would keep the state from repeating.
                    if stretch > 2 * suspect {
                        self.stimulus.freeze();
                    }
                    stretch *= 2;
                }
                None if !is_under_way => return Ok(()),
                None if spent >= *patience => {
                    *patience = LITTLE_PATIENCE;
                    return Ok(());
                }
                None => stretch = suspect,
            }
            spent += stretch;
            self.filling += if goal == Goal::Fill { stretch } else { 0 };
            if is_open {
                self.stimulus.end_packets(true);
                self.go_on(1, session)?;
                self.stimulus.end_packets(false);
            }
            self.go_on(stretch, session)?;
        }
    }
}

/// The most items that a stock specification lets the design hold.
pub(super) fn capacity(statement: &Statement) -> u64 {
    statement.stock.as_ref().map_or(0, |it| it.capacity as u64)
}

/// One reset in four is held up to four cycles too long. The cycle at which it starts is random.
fn overtime(clock: u64) -> u64 {
    if clock.is_multiple_of(4) { 1 + clock / 4 % 4 } else { 0 }
}
