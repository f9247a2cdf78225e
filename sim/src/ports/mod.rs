//! A user's design under test, driven through its ports.
//!
//! A *frame* is what the view shows in one cycle: the state with that cycle's inputs. The monitor
//! compares each frame with the one before, exactly as the proof does.

mod episode;
mod explain;
mod lockstep;
mod memory;
mod port;
mod rust_spec;
mod sampler;
mod shrink;
mod stillness;
mod stimulus;
mod traffic;
mod waits;
mod wiring;

use std::sync::Arc;

use rand::Rng;
use skipref_design::{Signals, StateVariable, Statement, Trace};
use skipref_toolchain::{Error, Result};

use crate::Case;
use crate::bench::{Bench, Chunk, Ending, Flow, Random, Session, heed_interrupt};
use crate::bridge::{Layout, Model};
use crate::coverage::{Activity, Stillness};
use crate::shrink::Shrinker;
use episode::Episodes;
use lockstep::Lockstep;
pub use rust_spec::{SpecFactory, Specification, Values, factory};
pub use sampler::{Observer, Sample, Sampler};
use stimulus::Stimulus;
use wiring::Wiring;

/// A chunk gives up after this many cycles, and `PATIENCE` more for each one that counts.
const WAITING_ALLOWED: u64 = 1 << 20;
const PATIENCE: u64 = 256;
/// A run starts with this many short episodes, so that even a brief one finds a missing reset.
const EARLY_EPISODES: u64 = 24;

/// The most cycles for which a replay repeats its loop.
const LONGEST_ENCORE: u64 = 1 << 16;

pub(crate) struct PortBench {
    statement: Statement,
    rust_spec: Option<Arc<SpecFactory>>,
    wiring: Wiring,
    layouts: [Layout; 2],
}

impl PortBench {
    pub fn new(statement: &Statement, rust_spec: Option<Arc<SpecFactory>>) -> Result<Self> {
        let name = statement.manifest.as_ref().map_or(&statement.name, |manifest| &manifest.name);
        match (&statement.spec, &rust_spec) {
            (None, None) => Err(Error::Input(format!(
                "{name}: there is no [spec]. Add one, or give the specification in Rust through the library"
            ))),
            (Some(_), Some(_)) => {
                Err(Error::Input(format!("{name}: remove [spec] to use a specification in Rust")))
            }
            _ => {
                let (wiring, layouts) = Wiring::new(statement);
                Ok(Self { statement: statement.clone(), rust_spec, wiring, layouts })
            }
        }
    }

    fn inputs(&self, drive: &[u64]) -> Signals {
        let mut inputs = Signals::new();
        for piece in &self.wiring.inputs {
            *inputs.entry(piece.port.clone()).or_default() |= piece.slot.value(drive) << piece.low;
        }
        inputs
    }

    fn drive(&self, inputs: &Signals, drive: &mut [u64]) {
        for piece in &self.wiring.inputs {
            piece.set(
                &inputs.get(&piece.port).map(|value| value >> piece.low).unwrap_or_default(),
                drive,
            );
        }
    }
}

impl Bench for PortBench {
    fn statement(&self) -> &Statement {
        &self.statement
    }

    fn layout(&self, detailed: bool) -> &Layout {
        &self.layouts[usize::from(detailed)]
    }

    fn corners(&self) -> Vec<Option<String>> {
        let statement = &self.statement;
        let can_idle = statement.idle.line.is_some();
        let own = [can_idle.then(|| "idle".to_owned()), Some("reset in mid-run".to_owned())];
        let covers = statement.covers.iter().map(|cover| format!("cover {}", cover.name));
        let checks = self.wiring.conditional_checks.iter();
        let checks =
            checks.map(|(check, _)| format!("output {} checked", statement.checks[*check].name));
        let fairness = statement
            .fairness
            .iter()
            .map(|it| it.is_stated.then(|| format!("fairness {}", it.name)));
        let stalls = statement
            .channels
            .iter()
            .map(|it| it.ready.as_ref().map(|_| format!("{} stalls", it.name)));
        own.into_iter()
            .chain(covers.chain(checks).map(Some))
            .chain(fairness)
            .chain(stalls)
            .collect()
    }

    fn chunk_cycles(&self) -> u64 {
        // Long enough to pay for filling the memories.
        self.statement.memories.iter().map(|memory| 4 * memory.words as u64).fold(1 << 17, u64::max)
    }

    fn run_chunk(&self, model: &mut Model, chunk: Chunk, session: &mut Session) -> Flow {
        let mut random: Random = chunk.random();
        let is_mapped =
            |name: &str| self.statement.memories.iter().any(|memory| memory.array == name);
        model.scramble(&mut random, |variable| is_mapped(&variable.name));
        let unmapped = model.variables().iter().filter(|variable| !is_mapped(&variable.name));
        let shortest = unmapped.map(|variable| variable.words as u64).sum::<u64>();
        let stimulus = Stimulus::new(&self.statement, &self.wiring, random.random());
        let mut episodes = Episodes::new(Lockstep::new(self, model), stimulus);
        let mut spent = 0;
        loop {
            heed_interrupt()?;
            let model = &mut *episodes.lockstep.model;
            model.scramble(&mut random, |variable| !is_mapped(&variable.name));
            if chunk.capture == Some(session.episode) {
                let (registers, memories) = model.snapshot(|_| true);
                session.captured =
                    Some(Case::Ports(Trace { registers, memories, ..Trace::default() }));
            }
            // Short episodes try many power-up states, and long ones reach deep states.
            let is_early = chunk.index == 0 && session.episode < EARLY_EPISODES;
            let length = shortest.max(1 << if is_early { 7 } else { random.random_range(7..=16) });
            episodes.run(length, chunk.cycles, session)?;
            spent += length;
            if session.tally.cycles >= chunk.cycles {
                session.tally.activity = Some(self.activity(&mut episodes)?);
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

    fn check_fit(&self, case: &Case) -> Result<()> {
        let Case::Ports(trace) = case else {
            return Err(Error::Input("only a built-in machine runs a program".to_owned()));
        };
        for (name, value) in trace.inputs.iter().flatten() {
            let port = self.statement.inputs.iter().find(|port| port.name == *name);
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

    fn replay(&self, model: &mut Model, case: &Case, session: &mut Session) -> Flow {
        let Case::Ports(trace) = case else { return Ok(()) };
        let Some((first, rest)) = trace.inputs.split_first() else { return Ok(()) };
        model.restore(&trace.registers, &trace.memories);
        let mut lockstep = Lockstep::new(self, model);
        lockstep.waits.is_eager = true;
        self.drive(first, lockstep.model.drive());
        lockstep.power_up(session)?;
        lockstep.begin();
        // The last inputs are never clocked in, so they need not be legal, and are no part of a loop.
        let end = trace.inputs.len() - 1;
        let lap =
            trace.loop_start.and_then(|start| trace.inputs.get(start..end)).unwrap_or_default();
        let stored = &rest[..if lap.is_empty() { end } else { end - 1 }];
        for inputs in stored.iter().chain(lap.iter().cycle()) {
            let (clock, broken) =
                (lockstep.clock, self.wiring.broken_assumption(lockstep.model.probe()));
            if clock >= end as u64 {
                // On a design that has been edited, the loop goes on for as long as the wait does.
                let stuck = lockstep.waits.stuck(end as u64 - 1, clock - lap.len() as u64);
                match stuck.filter(|_| broken.is_none()) {
                    None => break,
                    Some(wait) if clock > end as u64 + LONGEST_ENCORE => {
                        let complaint = &self.statement.waits[wait].complaint;
                        return Err(Ending::Halted(format!(
                            "{complaint}, {LONGEST_ENCORE} cycles after the stored ones"
                        )));
                    }
                    Some(_) => {}
                }
            }
            if let Some(index) = broken {
                let name = &self.statement.assumptions[index].condition.name;
                return Err(Ending::Halted(format!(
                    "the inputs of clock cycle {clock} break the assumption `{name}`"
                )));
            }
            lockstep.note_inputs();
            self.drive(inputs, lockstep.model.drive());
            session.annotate(lockstep.model, clock + 1);
            lockstep.model.tick()?;
            lockstep.watched_check(session)?;
        }
        Ok(())
    }

    fn stillness(&self, activity: &Activity, state: &[StateVariable]) -> Stillness {
        self.stillness_of(activity, state)
    }

    fn case_of(&self, trace: Trace) -> Case {
        Case::Ports(trace)
    }

    fn shrink(&self, shrinker: &mut Shrinker) -> Result<()> {
        shrink::shrink(self, shrinker)
    }
}
