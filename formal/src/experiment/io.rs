//! Proves I/O equivalence, and that it is about something.

use std::thread;
use std::time::Duration;

use skipref_design::{Signals, Statement, Trace};
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use super::engine::{self, TRACE};
use super::{Engine, Format, Meter, Model, Outcome, Problem};
use crate::waveform::Waveform;

/// Up to this many bits of memory, gates are cheap enough to try as well as arrays.
const MOST_BITS_FOR_GATES: usize = 8192;

/// How a proof of I/O equivalence ended.
#[derive(Clone, Debug)]
pub enum IoConclusion {
    /// Some program finishes, and all that do end in equal states.
    Proved,
    /// A run that, by the solver, ends in different states.
    Counterexample(Trace),
    /// No program finishes, so nothing was compared.
    Vacuous,
    /// The design may finish later than the proof looks.
    Unbounded,
    /// The time ran out.
    TimedOut,
    /// The user stopped it.
    Interrupted,
}

/// Proves `problem`, which is [`Problem::io`] of `statement`. Two `jobs` let the engines race.
pub fn prove_io(
    toolchain: &Toolchain,
    statement: &Statement,
    problem: &Problem,
    limit: Duration,
    jobs: usize,
) -> Result<IoConclusion> {
    // The clock starts once the tools are there.
    toolchain.command(Tool::Sby)?;
    match conclude(toolchain, statement, problem, &mut Meter::wall(limit), jobs) {
        Err(Error::TimedOut) => Ok(IoConclusion::TimedOut),
        Err(Error::Interrupted) => Ok(IoConclusion::Interrupted),
        other => other,
    }
}

fn conclude(
    toolchain: &Toolchain,
    statement: &Statement,
    problem: &Problem,
    meter: &mut Meter,
    jobs: usize,
) -> Result<IoConclusion> {
    let words = Model::build(toolchain, problem, Format::Smt2, meter)?;
    let bits: usize = statement.memories.iter().map(|memory| memory.words * memory.width).sum();
    let outcome = if jobs > 1 && bits <= MOST_BITS_FOR_GATES {
        race(toolchain, problem, &words, meter.branch())?
    } else {
        Engine::Bitwuzla.check(toolchain, &words, meter)?
    };
    Ok(match outcome {
        Outcome::Proved if engine::smtbmc(toolchain, &words, &["-c"], meter)? => {
            IoConclusion::Proved
        }
        Outcome::Proved => IoConclusion::Vacuous,
        Outcome::Failed => {
            IoConclusion::Counterexample(counterexample(toolchain, statement, &words)?)
        }
        Outcome::Unknown => IoConclusion::Unbounded,
        Outcome::Timeout => IoConclusion::TimedOut,
    })
}

/// Only a proof counts from ABC: the trace of a failure has to come from Bitwuzla.
fn race(
    toolchain: &Toolchain,
    problem: &Problem,
    words: &Model,
    mut meter: Meter,
) -> Result<Outcome> {
    let mut rival_meter = meter.clone();
    thread::scope(|scope| {
        let rival = scope.spawn(move || {
            let outcome = Model::build(toolchain, problem, Format::Aiger, &mut rival_meter)
                .and_then(|gates| Engine::Abc.check(toolchain, &gates, &mut rival_meter));
            let is_proved = matches!(outcome, Ok(Outcome::Proved));
            if is_proved {
                rival_meter.stop();
            }
            is_proved
        });
        let outcome = Engine::Bitwuzla.check(toolchain, words, &mut meter);
        meter.stop();
        match (outcome?, rival.join()) {
            (Outcome::Timeout, Ok(true)) => Ok(Outcome::Proved),
            (outcome, _) => Ok(outcome),
        }
    })
}

fn counterexample(toolchain: &Toolchain, statement: &Statement, words: &Model) -> Result<Trace> {
    let path = words.path(TRACE);
    let waveform = std::fs::read_to_string(&path).map_err(Error::io("read", &path))?;
    let mut trace = Waveform::parse(&waveform)?.trace(statement, &statement.state(toolchain)?);
    // The harness drives the inputs itself: `run` throughout, and `reset` in the first cycle.
    for (cycle, inputs) in trace.inputs.iter_mut().enumerate() {
        let ports = [("reset", cycle == 0), ("run", true)];
        *inputs = Signals::from(ports.map(|(port, level)| (port.to_owned(), level.into())));
    }
    Ok(trace)
}
