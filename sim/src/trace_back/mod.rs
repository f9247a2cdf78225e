//! Traces a failure back from the signals at which it shows to the lines of the RTL that decided them.

mod lines;
mod replay;
mod slice;

use std::panic::{AssertUnwindSafe, catch_unwind};

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use skipref_check::Statement;
use skipref_frontend::Trace;
use skipref_frontend::elaborate::Annotated;
use skipref_netlist::Term;
use skipref_toolchain::{Error, Result, Toolchain};

use crate::explanation::Suspect;
use crate::simulator::Postmortem;
use lines::Lines;
use replay::Replay;
use slice::Slicer;

/// The most cycles before a failure in which its causes are looked for, and the terms that they may have in all.
const MOST_CYCLES: usize = 256;
const MOST_VALUES: usize = 2_000_000;
/// Of a memory that is suspect as a whole, the words that are followed.
const MOST_WORDS: usize = 64;
/// The most terms to work out on the way there. Work is the limit, so the result is the same anywhere.
const MOST_WORK: usize = 20_000_000;

/// The lines that decided a failure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceBack {
    /// Those at which it shows.
    pub signals: Vec<String>,
    /// The few that are likeliest to be at fault come first, in their order back in time.
    pub lines: Vec<SourceLine>,
}

impl TraceBack {
    /// How many those few are.
    pub const LIKELIEST: usize = 5;
}

/// A line of the RTL in one cycle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceLine {
    /// As the manifest names it.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// With its macros expanded.
    pub text: String,
    /// In which it had its say.
    pub cycle: u64,
    /// The value that it assigned, if it did.
    pub result: Option<String>,
    /// The variable that it gave its whole value, if it did.
    pub assigns: Option<NamedValue>,
    /// Whether that variable has the value only in the next cycle.
    pub is_clocked: bool,
    /// The signals that it read.
    pub reads: Vec<NamedValue>,
}

/// A signal, or a word of a memory, in one cycle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NamedValue {
    /// As its module calls it.
    pub name: String,
    /// From the top.
    pub path: String,
    /// Decimal if it is small, or else with `0x`.
    pub value: String,
}

impl Postmortem {
    /// `trace` is the run that it has looked at. There is nothing to say if no signal of the RTL is
    /// to blame, if the run is too long, or if the netlist does not fail as Verilator's model does.
    pub fn trace_back(
        &self,
        toolchain: &Toolchain,
        statement: &Statement,
        trace: &Trace,
    ) -> Result<Option<TraceBack>> {
        let Some(netlist) = statement.rtl.netlist.as_ref().filter(|_| !self.suspects.is_empty())
        else {
            return Ok(None);
        };
        // This is only a help, so not even a fault in it may take the verdict away.
        let work = || Ok(self.traced(&netlist.annotated(toolchain)?, statement, trace));
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(Error::Tool("the failure could not be traced into the RTL".to_owned()))
        })
    }

    fn traced(
        &self,
        design: &Annotated,
        statement: &Statement,
        trace: &Trace,
    ) -> Option<TraceBack> {
        let last = usize::try_from(self.port_cycles.last()?.clock).ok()?;
        let kept = (MOST_VALUES / design.system.all().count().max(1)).clamp(1, MOST_CYCLES);
        let first = last.saturating_sub(kept);
        let mut replay = self.replayed(design, statement, trace, [first, last])?;
        let (mut slicer, mut signals) = (Slicer::new(design, &mut replay, first), Vec::new());
        for suspect in &self.suspects {
            let terms = terms_of(design, suspect);
            if terms.is_empty() {
                continue;
            }
            let cycle = last + usize::from(suspect.is_after_edge);
            terms.into_iter().for_each(|(term, bits)| slicer.add(term, bits, cycle, 0));
            let name = suspect
                .word
                .map_or(suspect.signal.clone(), |it| format!("{}[{it}]", suspect.signal));
            signals.extend((is_users_name(&name) && !signals.contains(&name)).then_some(name));
        }
        let causes = slicer.causes();
        let lines = Lines { statement, design, replay: &mut replay }.of(&causes);
        (!lines.is_empty()).then_some(TraceBack { signals, lines })
    }

    /// It keeps the cycles from `first` to the one after `last`.
    fn replayed<'a>(
        &self,
        design: &'a Annotated,
        statement: &Statement,
        trace: &Trace,
        [first, last]: [usize; 2],
    ) -> Option<Replay<'a>> {
        // A replay may repeat a loop, or give the design other data than the trace has.
        let watched = |cycle: usize| {
            let at = self.port_cycles.binary_search_by_key(&(cycle as u64), |it| it.clock);
            at.ok().map(|at| &self.port_cycles[at])
        };
        let mut replay = Replay::new(design, statement, trace);
        for cycle in 0..=last {
            replay.drive(watched(cycle).map(|it| &it.inputs).or(trace.inputs.get(cycle))?);
            replay.tick(cycle >= first);
            watched(cycle)
                .iter()
                .flat_map(|it| &it.flips)
                .for_each(|(name, it)| replay.invert(name, it));
            if replay.work > MOST_WORK {
                return None;
            }
        }
        replay.drive(trace.inputs.get(last + 1).or(trace.inputs.last())?);
        // They differ if the failure comes from something undefined, and then the netlist's story is not its own.
        let outputs = &watched(last)?.outputs;
        let agrees = |it: &Suspect| match (outputs.get(&it.signal), design.system.find(&it.signal))
        {
            (Some(seen), Some(wire)) => ((replay.value(wire, last) ^ seen) & &it.bits).bits() == 0,
            _ => true,
        };
        self.suspects.iter().all(agrees).then_some(replay)
    }
}

/// skipref adds signals of its own to a design, as for its assertions.
pub fn is_users_name(path: &str) -> bool {
    !path.contains("skipref_")
}

/// Each with the bits of it that are suspect.
fn terms_of(design: &Annotated, suspect: &Suspect) -> Vec<(Term, BigUint)> {
    let (system, Suspect { signal, word, bits, .. }) = (&design.system, suspect);
    let Some(memory) = system.memories.iter().position(|it| it.name == *signal) else {
        let wire = design.named.get(signal).filter(|_| word.is_none());
        return Vec::from_iter(wire.map(|it| (*it, bits.clone())));
    };
    if let Some(word) = word {
        return vec![(system.word_at(memory, *word), bits.clone())];
    }
    let width = system.memories[memory].width;
    let words = (bits.bits() as usize).div_ceil(width).min(MOST_WORDS);
    (0..words).map(|word| (system.word_at(memory, word), bits >> (word * width))).collect()
}
