//! Runs random episodes and stored traces at the ports of any design.

use rand::Rng;
use skipref_check::Statement;
use skipref_check::clocks::FLIPS;
use skipref_check::statement::{Assumption, Named, Origin};
use skipref_frontend::Trace;
use skipref_toolchain::{Error, Result};

use super::agents::Agents;
use super::episode::{Episodes, capacity};
use super::shrink;
use super::stimulus::Stimulus;
use crate::bridge::Model;
use crate::coverage::Bin;
use crate::driver::{Driver, Share};
use crate::ending::{Ending, RunResult, check_interrupt};
use crate::lockstep::{AnySpec, Harness, Lockstep, Plain, SpecFactory};
use crate::session::Session;
use crate::shrink::Shrinker;

/// A share gives up after this many cycles, and `PATIENCE` more for each one that counts.
const WAITING_ALLOWED: u64 = 1 << 20;
const PATIENCE: u64 = 256;
/// A run starts with this many short episodes, so that even a brief one finds a missing reset.
const EARLY_EPISODES: u64 = 24;

/// The largest memory that may be filled anew at each power-up.
const MOST_WORDS_RENEWED: usize = 1 << 12;

/// The most cycles for which a replay repeats its loop.
const LONGEST_ENCORE: u64 = 1 << 16;

/// The driver of a design of which only the statement is known.
pub struct PortDriver {
    harness: Harness,
    rust_spec: Option<SpecFactory<AnySpec>>,
}

impl PortDriver {
    /// A statement with no specification needs `rust_spec`.
    pub fn new(statement: &Statement, rust_spec: Option<SpecFactory<AnySpec>>) -> Result<Self> {
        if statement.spec.is_none() && rust_spec.is_none() {
            return Err(Error::Input(format!(
                "{}: there is no [spec]. Add one, or give the specification in Rust through the library",
                statement.manifest.name
            )));
        }
        let rust_spec = rust_spec.filter(|_| statement.spec.is_none());
        Ok(Self { harness: Harness::new(statement.clone(), true), rust_spec })
    }

    fn lockstep<'a>(
        &'a self,
        model: &'a mut Model,
        session: &mut Session,
    ) -> Lockstep<'a, AnySpec> {
        Lockstep::new(&self.harness, &Plain, self.rust_spec.clone(), model, session)
    }

    /// A memory behind the design gives only what it holds, whatever `trace` says. So a run stays legal when
    /// cycles are cut out of it, or when the design changes. `keep` gets each cycle that differs, and its drive.
    fn replay_and_keep(
        &self,
        model: &mut Model,
        trace: &Trace,
        session: &mut Session,
        keep: &mut dyn FnMut(usize, &[u64]),
    ) -> RunResult {
        let Some((first, rest)) = trace.inputs.split_first() else { return Ok(()) };
        model.restore(&trace.registers, &trace.memories);
        let mut lockstep = self.lockstep(model, session);
        lockstep.waits.is_eager = true;
        self.harness.drive(first, lockstep.model.drive());
        lockstep.power_up(session)?;
        lockstep.begin()?;
        let mut memory =
            Agents::new(&self.harness.statement, &self.harness.wiring).filter(Agents::has_data);
        // The last inputs are never clocked in, so they need not be legal, and are no part of a loop.
        let end = trace.inputs.len() - 1;
        let lap =
            trace.loop_start.and_then(|start| trace.inputs.get(start..end)).unwrap_or_default();
        let stored = &rest[..if lap.is_empty() { end } else { end - 1 }];
        for inputs in stored.iter().chain(lap.iter().cycle()) {
            let (clock, broken) =
                (lockstep.clock, self.harness.wiring.broken_assumption(lockstep.model.probe()));
            if clock >= end as u64 {
                // On a design that has been edited, the loop goes on for as long as the wait does.
                let stuck = lockstep.waits.stuck(end as u64 - 1, clock - lap.len() as u64);
                match stuck.filter(|_| broken.is_none()) {
                    None => break,
                    Some(wait) if clock > end as u64 + LONGEST_ENCORE => {
                        let complaint = &self.harness.statement.waits[wait].complaint;
                        return Err(Ending::Halted(format!(
                            "{complaint}, {LONGEST_ENCORE} cycles after the stored ones"
                        )));
                    }
                    Some(_) => {}
                }
            }
            if let Some(index) = broken {
                let Assumption { condition: Named { name, .. }, origin, .. } =
                    &self.harness.statement.assumptions[index];
                let advice = match origin {
                    Origin::User => "",
                    _ => {
                        ". If the design's handshakes now come at other times, the stored inputs no longer fit it, so run `check`"
                    }
                };
                return Err(Ending::Halted(format!(
                    "the inputs of clock cycle {clock} break the assumption `{name}`{advice}"
                )));
            }
            self.harness.drive(inputs, lockstep.model.drive());
            let before =
                memory.as_ref().map(|_| lockstep.frames.get(lockstep.frames.last).to_vec());
            lockstep.advance(1, session)?;
            if let Some((memory, before)) = memory.as_mut().zip(before) {
                memory.observe(&before);
                if memory.give_data(lockstep.model, &before, None) {
                    lockstep.model.apply()?;
                    lockstep.frames.last -= 1;
                    lockstep.frames.record(lockstep.model)?;
                    keep(lockstep.clock as usize, lockstep.model.drive());
                }
            }
        }
        Ok(())
    }
}

impl Driver for PortDriver {
    type Case = Trace;

    fn harness(&self) -> &Harness {
        &self.harness
    }

    fn bins(&self, session: &Session) -> Vec<Bin> {
        self.harness.bins(session, self.rust_spec.as_ref().map_or(&[], |spec| spec.covers))
    }

    fn share_cycles(&self) -> u64 {
        // Long enough to pay for making and filling the memories.
        let statement = &self.harness.statement;
        let mapped = statement.memories.iter().map(|memory| 4 * memory.words as u64);
        let others = statement.state.iter().flatten().map(|it| (it.words() * it.width / 64) as u64);
        mapped.chain(others).chain([8 * capacity(statement)]).fold(1 << 17, u64::max)
    }

    fn run_share(
        &self,
        model: &mut Model,
        share: Share,
        session: &mut Session,
        case: &mut Option<Trace>,
    ) -> RunResult {
        let (mut random, Harness { statement, wiring, .. }) = (share.random(), &self.harness);
        model.scramble(&mut random, true);
        model.watch_toggles();
        let shortest = model.words_loaded() as u64;
        let stimulus = Stimulus::new(statement, wiring, random.random());
        let mut episodes = Episodes::new(self.lockstep(model, session), stimulus, case);
        let mut spent = 0;
        loop {
            check_interrupt()?;
            // A memory that only reset writes, such as a program, would be the same in every episode.
            let mut longest = 16;
            for (index, memory) in statement.memories.iter().enumerate() {
                if session.tally.rtl_writes[index] == 0
                    && memory.pending.is_empty()
                    && memory.words <= MOST_WORDS_RENEWED
                {
                    episodes.lockstep.fill(index, |_, _| random.random());
                    longest = if random.random_ratio(1, 32) {
                        16
                    } else {
                        memory.address_bits.max(6) + 1
                    };
                }
            }
            let model = &mut *episodes.lockstep.model;
            model.scramble(&mut random, false);
            if share.capture == Some(session.episode) {
                let (registers, memories) = model.snapshot(true);
                *episodes.captured = Some(Trace { registers, memories, ..Trace::default() });
            }
            // Short episodes try many power-up states, and long ones reach deep states.
            let is_early = share.index == 0 && session.episode < EARLY_EPISODES;
            let length = shortest
                .max(1 << if is_early { 7 } else { random.random_range(7..=longest as i32) });
            episodes.run(length, share.cycles, session)?;
            spent += length;
            if session.tally.cycles >= share.cycles {
                session.tally.activity = Some(episodes.activity(session));
                return Ok(());
            }
            if spent > WAITING_ALLOWED + PATIENCE * session.tally.cycles {
                return Err(Ending::Halted(format!(
                    "the design is idle in nearly every cycle ({} idle, {} running); check `idle` and [stimulus]",
                    session.tally.idle_cycles, session.tally.cycles
                )));
            }
            session.episode += 1;
        }
    }

    fn check_fit(&self, trace: &Trace) -> Result<()> {
        for (name, value) in trace.inputs.iter().flatten() {
            // To mend a design may take a crossing away, or change its width.
            if name.starts_with(FLIPS) {
                continue;
            }
            let port = self.harness.statement.inputs.iter().find(|port| port.name == *name);
            let port =
                port.ok_or_else(|| Error::Input(format!("the design has no input `{name}`")))?;
            if value.bits() > port.width as u64 {
                return Err(Error::Input(format!(
                    "{value:#x} is too wide for the {} bit(s) of `{name}`",
                    port.width
                )));
            }
        }
        Ok(())
    }

    fn replay(&self, model: &mut Model, trace: &Trace, session: &mut Session) -> RunResult {
        self.replay_and_keep(model, trace, session, &mut |_, _| {})
    }

    fn case_of(&self, trace: Trace) -> Trace {
        trace
    }

    fn shrink(&self, shrinker: &mut Shrinker<Trace>) -> Result<()> {
        shrink::shrink(&self.harness.statement, shrinker)?;
        if self.harness.statement.buses.memory.is_some() {
            let (trace, session) =
                (shrinker.case.clone(), &mut Session::new(&self.harness.statement));
            let model = &mut shrinker.library.instantiate()?;
            let _ = self.replay_and_keep(model, &trace, session, &mut |clock, drive| {
                shrinker
                    .case
                    .inputs
                    .get_mut(clock)
                    .into_iter()
                    .for_each(|it| *it = self.harness.inputs(drive));
            });
        }
        Ok(())
    }
}
