//! Runs a built-in machine beside its reference model, with the monitor checking every cycle.
//!
//! The model has its own program and its own data memory, both taken from the stimulus. They equal
//! the RTL's at power-up, and every word that either side writes is compared in the same cycle. So
//! the whole memories are known to be equal without being read.

use rand::RngCore;
use skipref_hdl::Machine;
use skipref_refinement::lockstep::{Cycle, Obligation, Reference, Step};

use super::corners::{Corner, Hits};
use super::{Control, Entry, Format, MachineBench, ProgramCase, Seen, State};
use crate::Kind;
use crate::bench::{Flow, Random, Session, heed_interrupt};
use crate::bridge::{Model, Variable};

/// The positions of the two memories in the statement.
pub(super) const PROGRAM: usize = 0;
pub(super) const DATA: usize = 1;

/// More than the largest skip bound.
const MOST_STEPS: usize = 64;
/// Marks a visit that did store.
const STORED: u32 = 1 << 31;

pub(super) struct Lockstep<'a> {
    pub bench: &'a MachineBench,
    pub format: Format,
    pub model: &'a mut Model,
    pub state: State,
    /// The program entry that it has loaded in this cycle.
    pub loaded: Option<usize>,
    /// Whether its last step in this cycle was an observing one.
    pub observed: bool,
    /// The inputs that the RTL has taken in, for the cycle that has yet to end.
    pub control: Control,
    pub clock: u64,
    pub started: bool,
    /// The rank of the state before the cycle.
    pub rank: u64,
    /// For each step of this cycle, the index of the word that it may have stored, and `STORED`.
    visits: [u32; MOST_STEPS],
    /// The steps since power-up.
    steps: u64,
}

/// The reference model as the monitor sees it.
struct Stepper<'a, 'b> {
    lockstep: &'a mut Lockstep<'b>,
    machine: Machine,
    seen: Seen,
    corners: Hits,
    /// The steps taken in this cycle, and how many of them stored a word.
    steps: usize,
    stores: u64,
}

impl<'a> Lockstep<'a> {
    pub fn new(bench: &'a MachineBench, model: &'a mut Model) -> Self {
        let format = bench.format;
        Self {
            bench,
            format,
            model,
            state: State::new(format.machine, format.sizes),
            visits: [0; MOST_STEPS],
            loaded: None,
            observed: false,
            control: Control::STALL,
            clock: 0,
            started: false,
            rank: 0,
            steps: 0,
        }
    }

    pub fn scramble_data(&mut self, random: &mut Random) {
        let mask = self.format.value_mask();
        self.state.data.fill_with(|| random.next_u64() & mask);
        self.model.fill(self.model.array_of(DATA), |index, _| self.state.data[index]);
    }

    pub fn scramble_registers(&mut self, random: &mut Random) {
        self.model.scramble(random, |variable| is_unmapped(self.bench, variable));
    }

    /// `case`, made to start from the state that the RTL now has.
    pub fn with_present_state(&self, case: &ProgramCase) -> ProgramCase {
        let (registers, other_arrays) =
            self.model.snapshot(|variable| is_unmapped(self.bench, variable));
        let words = (0..self.state.data.len()).map(|index| (index, self.rtl_word(index)));
        let memory = words.filter(|(_, word)| *word != 0).collect();
        ProgramCase { registers, other_arrays, memory, ..case.clone() }
    }

    /// Gives a new model the state that `case` starts from.
    pub fn restore(&mut self, case: &ProgramCase) {
        self.model.restore(&case.registers, &case.other_arrays);
        for (index, word) in &case.memory {
            self.state.data[*index] = *word;
        }
        self.model.fill(self.model.array_of(DATA), |index, _| self.state.data[index]);
    }

    /// Powers up with the program of `case`, and follows its schedule.
    pub fn run(&mut self, case: &ProgramCase, session: &mut Session) -> Flow {
        let (format, present) =
            (self.format, if case.through_port { &[][..] } else { &case.program });
        self.state.program[..present.len()].copy_from_slice(present);
        self.state.program[present.len()..].fill(Entry::default());
        let program = &self.state.program;
        self.model
            .fill(self.model.array_of(PROGRAM), |index, limb| format.limb(program[index], limb));
        session.corners[Corner::LoadedThroughPort as usize] += u64::from(case.through_port);

        let loads = case.program[..case.loading_cycles() as usize].iter().zip(0..);
        let loads = loads.map(|(entry, address)| {
            (Control { load: Some((address, *entry)), ..Control::RESET }, 1)
        });
        let stretches = case.schedule.iter().map(|stretch| (stretch.control, stretch.cycles));
        // The RTL takes in a cycle's inputs as the cycle before it ends, so one more is needed.
        let mut inputs =
            loads.chain(stretches).filter(|(_, cycles)| *cycles > 0).chain([(Control::STALL, 1)]);
        let Some((first, cycles)) = inputs.next() else { return Ok(()) };
        self.power_up(first, session)?;
        let (watched, last_step) = (session.is_watched(), case.steps.unwrap_or(u64::MAX));
        for (control, cycles) in [(first, cycles - 1)].into_iter().chain(inputs) {
            self.drive(control);
            for _ in 0..cycles {
                if watched {
                    self.watched_cycle(session)?
                } else {
                    self.cycle(session).map(drop)?
                }
                self.control = control;
                self.clock += 1;
                if self.steps >= last_step {
                    return Ok(());
                }
                if self.clock.is_multiple_of(1 << 16) {
                    heed_interrupt()?;
                }
            }
        }
        Ok(())
    }

    fn power_up(&mut self, control: Control, session: &Session) -> Flow {
        (self.control, self.clock, self.started, self.steps) = (control, 0, false, 0);
        self.drive(control);
        session.annotate(self.model, 0);
        // What `initial` code writes stays in the logs, to be compared after the first reset.
        self.model.forget_writes(PROGRAM);
        self.model.forget_writes(DATA);
        Ok(self.model.power_up()?)
    }

    fn drive(&mut self, control: Control) {
        let (wiring, words) = (&self.bench.wiring, self.model.drive());
        words[wiring.reset] = control.reset.into();
        words[wiring.run] = control.run.into();
        words[wiring.load_enable] = control.load.is_some().into();
        let (address, entry) = control.load.unwrap_or_default();
        words[wiring.load_address] = address.into();
        for (limb, word) in wiring.load_entry.of_mut(words).iter_mut().enumerate() {
            *word = self.format.limb(entry, limb);
        }
    }

    #[inline(always)]
    fn cycle(&mut self, session: &mut Session) -> Flow<Option<Kind>> {
        self.model.tick()?;
        self.check(session).map_err(|obligation| session.violation(obligation, self.clock, None))
    }

    /// Checks the cycle that has just ended. Before the first reset there is nothing to check.
    #[inline(always)]
    pub fn check(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        let seen = Seen::of(self.model);
        if !self.control.is_running() || !self.started {
            return self.check_resting(session);
        }
        // Most cycles stutter, and a copy of the check that knows so is far shorter.
        match (seen.steps, self.format.machine) {
            (0, machine) => self.check_running(session, Seen { steps: 0, ..seen }, machine),
            (_, Machine::Bstk) => self.check_running(session, seen, Machine::Bstk),
            (_, Machine::OptMemc) => self.check_running(session, seen, Machine::OptMemc),
        }
    }

    #[inline(always)]
    fn check_running(
        &mut self,
        session: &mut Session,
        seen: Seen,
        machine: Machine,
    ) -> Result<Option<Kind>, Obligation> {
        let rank_before = std::mem::replace(&mut self.rank, seen.rank);
        let (had_observed, counter) = (std::mem::take(&mut self.observed), self.state.counter);
        let cycle = Cycle {
            good: seen.good,
            rank_before,
            rank_after: seen.rank,
            claimed_steps: Some(seen.steps as usize),
        };
        let mut stepper = Stepper::new(self, machine, seen);
        let steps = session.monitor.running(&mut stepper, cycle)?;
        let Stepper { stores, corners: mut hits, .. } = stepper;
        session.tally.cycles += 1;
        if steps > 0 {
            hits.add(Corner::LoadOutsideReset, self.control.load.is_some());
            hits.add(Corner::FullBufferDrained, rank_before == 0);
            hits.add(Corner::BackToBackObservers, had_observed & self.observed);
            hits.add(Corner::CounterWrapped, counter + steps >= self.state.program.len());
            hits.count_into(&mut session.corners);
            session.tally.spec_writes += stores;
            session.tally.rtl_writes += self.model.write_count(DATA);
            if let Some(outputs) = session.outputs.as_mut().filter(|_| self.observed) {
                outputs.push(seen.out);
            }
            self.steps += steps as u64;
        }
        self.forget_writes();
        Ok(Some(Kind::of_steps(steps)))
    }

    /// Checks a reset or an idle cycle.
    #[inline(never)]
    fn check_resting(&mut self, session: &mut Session) -> Result<Option<Kind>, Obligation> {
        let (seen, machine) = (Seen::of(self.model), self.format.machine);
        let buffering = u64::from(self.buffered() > 0);
        (self.rank, self.observed) = (seen.rank, false);
        let Session { monitor, corners, tally, .. } = session;
        let kind = if self.control.reset {
            corners[Corner::ResetWhileBuffering as usize] += buffering & u64::from(self.started);
            self.reset_reference();
            monitor.reset(&mut Stepper::new(self, machine, seen), seen.good)?;
            tally.reset_cycles += 1;
            Kind::Reset
        } else if self.started {
            monitor.idle(&mut Stepper::new(self, machine, seen), seen.good)?;
            corners[Corner::Stalled as usize] += 1;
            corners[Corner::StalledWhileBuffering as usize] += buffering;
            tally.idle_cycles += 1;
            Kind::Idle
        } else {
            return Ok(None);
        };
        self.forget_writes();
        Ok(Some(kind))
    }

    pub fn reset_reference(&mut self) {
        self.started = true;
        self.state.reset(self.format.machine);
        if let Some((address, entry)) = self.control.load {
            self.state.program[address as usize] = entry;
            self.loaded = Some(address as usize);
        }
    }

    #[inline(always)]
    fn forget_writes(&mut self) {
        self.loaded = None;
        self.model.forget_writes(PROGRAM);
        self.model.forget_writes(DATA);
    }

    #[inline]
    pub fn rtl_word(&self, index: usize) -> u64 {
        self.model.peek(self.model.array_of(DATA), index, 0)
    }

    pub fn rtl_entry(&self, index: usize) -> Entry {
        let limb = |limb| u128::from(self.model.peek(self.model.array_of(PROGRAM), index, limb));
        self.format.decode(limb(1) << 64 | limb(0))
    }

    /// Whether the program memories agree wherever either has been written.
    #[cold]
    fn programs_agree(&self) -> bool {
        let same_entry = |index: usize| self.rtl_entry(index) == self.state.program[index];
        self.loaded.is_none_or(same_entry) && self.model.all_written(PROGRAM, same_entry)
    }

    /// Whether the reference model, `steps` into the cycle, has the label of r(u) and its strobe.
    ///
    /// Comparing a word that nobody wrote is harmless, and cheaper than a branch to find out.
    #[inline(always)]
    fn matches(&self, seen: Seen, steps: usize) -> bool {
        let (state, model) = (&self.state, &*self.model);
        let same_data = || {
            let words = model.words(DATA);
            let same_word =
                |index: usize| (index >= state.live) | (words.get(index) == state.data[index]);
            let mut all = model.all_around_written(DATA, same_word);
            for visit in &self.visits[..steps] {
                all &= same_word((visit & !STORED) as usize);
            }
            all
        };
        seen.counter == state.counter as u64
            && seen.out == state.out
            && seen.live == state.live as u64
            && seen.strobe == self.observed
            && (steps == 0 && model.write_count(DATA) == 0 || same_data())
            && (self.loaded.is_none() && model.write_count(PROGRAM) == 0 || self.programs_agree())
    }
}

fn is_unmapped(bench: &MachineBench, variable: &Variable) -> bool {
    bench.statement.memories.iter().all(|memory| memory.array != variable.name)
}

impl<'a, 'b> Stepper<'a, 'b> {
    #[inline(always)]
    fn new(lockstep: &'a mut Lockstep<'b>, machine: Machine, seen: Seen) -> Self {
        Self { lockstep, machine, seen, corners: Hits::default(), steps: 0, stores: 0 }
    }
}

impl Reference for Stepper<'_, '_> {
    #[inline(always)]
    fn step(&mut self) -> Step {
        let Lockstep { state, visits, observed, .. } = self.lockstep;
        let entry = state.program[state.counter];
        *observed = entry.operation == Entry::observer(self.machine);
        let earlier = &visits[..self.steps];
        let follows_store_to = |index: usize| earlier.last() == Some(&(index as u32 | STORED));
        let mut count = |corner: Corner, hit: bool| self.corners.add(corner, hit);
        if self.machine == Machine::Bstk {
            let (empty, full) = (state.live == 0, state.live == state.data.len());
            count(Corner::PushWhenFull, (entry.operation == Entry::PUSH) & full);
            count(Corner::PopWhenEmpty, (entry.operation == Entry::POP) & empty);
            count(Corner::TopWhenEmpty, *observed & empty);
            count(Corner::Forwarded, *observed & follows_store_to(state.live.wrapping_sub(1)));
        } else {
            let (writes, neighbour) =
                (entry.operation == Entry::WRITE, follows_store_to(entry.address as usize));
            // The neighbour and the one before it are enough to show each corner.
            let distant = earlier.len() > 1 && earlier[earlier.len() - 2] == entry.address | STORED;
            count(Corner::MergeableWrites, writes & neighbour);
            count(Corner::DistantCollision, writes & distant & !neighbour);
            count(Corner::Forwarded, *observed & (neighbour | distant));
        }
        let (index, stores) = state.step(self.machine);
        visits[self.steps] = index as u32 | (u32::from(stores) * STORED);
        self.steps += 1;
        self.stores += u64::from(stores);
        Step::Progress
    }

    #[inline(always)]
    fn matches(&mut self) -> bool {
        self.lockstep.matches(self.seen, self.steps)
    }
}
