//! What a built-in machine and a user's design have in common, as things to run.

use rand::SeedableRng;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use skipref_design::{StateVariable, Statement, Trace};
use skipref_refinement::lockstep::{Monitor, Obligation};
use skipref_toolchain::Result;

use crate::bridge::{Halt, Layout, Model};
use crate::coverage::{Activity, Stillness};
use crate::machine::ProgramCase;
use crate::shrink::Shrinker;
use crate::{Explanation, Kind, Row, Tally};

/// One run from power-up, in full.
#[derive(Clone, Debug, PartialEq)]
pub enum Case {
    /// A run of a built-in machine.
    Program(ProgramCase),
    /// A run of a user's design.
    Ports(Trace),
}

impl Case {
    /// Its program entries, or for a user's design its clock cycles.
    pub fn length(&self) -> usize {
        match self {
            Self::Program(case) => case.program.len(),
            Self::Ports(trace) => trace.inputs.len(),
        }
    }
}

/// A broken obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// Which.
    pub obligation: Obligation,
    /// The running cycle that broke it, from 1. For a reset or idle cycle, the last one before it.
    pub cycle: u64,
    /// The clock cycle that broke it, from 0 at the last power-up.
    pub clock: u64,
    /// The loop, if a wait can go on for ever. Its last cycle is `clock`.
    pub hang: Option<Hang>,
}

/// A wait that has come back to an earlier state, in a fair environment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hang {
    /// Its position among the statement's waits.
    pub wait: usize,
    /// The first clock cycle of the wait.
    pub since: u64,
    /// The first clock cycle of the loop.
    pub start: u64,
}

/// Why a run ended before its time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The monitor caught the RTL.
    Violated(Violation),
    /// The run cannot go on, for this reason, and shows nothing either way.
    Halted(String),
    /// Random search found no inputs that meet the statement's assumption with this index.
    NoLegalInput(usize),
}

impl From<Halt> for Ending {
    fn from(Halt(reason): Halt) -> Self {
        Self::Halted(reason)
    }
}

/// The outcome of some cycles.
pub(crate) type Flow<T = ()> = std::result::Result<T, Ending>;

pub(crate) type Random = Xoshiro256PlusPlus;

/// A share of a random run. It depends on nothing but these numbers, so any thread can take it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunk {
    pub seed: u64,
    pub index: u64,
    /// The running cycles to check.
    pub cycles: u64,
    /// The episode, from one power-up to the next, to keep as a case.
    pub capture: Option<u64>,
}

impl Chunk {
    pub fn random(self) -> Random {
        let base = rand::RngCore::next_u64(&mut SplitMix64::seed_from_u64(self.seed));
        Random::seed_from_u64(base ^ self.index)
    }
}

/// A design with its way of being driven and compared.
pub(crate) trait Bench: Send + Sync {
    /// The statement whose view the model holds.
    fn statement(&self) -> &Statement;

    fn layout(&self, detailed: bool) -> &Layout;

    /// The names of the corners that [`Session::corners`] counts. Those that cannot occur have none.
    fn corners(&self) -> Vec<Option<String>>;

    /// The running cycles of a full chunk.
    fn chunk_cycles(&self) -> u64;

    /// Runs random episodes on a new model.
    fn run_chunk(&self, model: &mut Model, chunk: Chunk, session: &mut Session) -> Flow;

    /// Says why `case` does not fit this design, if it does not.
    fn check_fit(&self, case: &Case) -> Result<()>;

    /// Runs a case that fits on a new model.
    fn replay(&self, model: &mut Model, case: &Case, session: &mut Session) -> Flow;

    /// What `activity` leaves out, of a design with this `state`.
    fn stillness(&self, _activity: &Activity, _state: &[StateVariable]) -> Stillness {
        Stillness::default()
    }

    /// The case that a proof's trace stands for.
    fn case_of(&self, trace: Trace) -> Case;

    /// Makes the shrinker's case as small as it can.
    fn shrink(&self, shrinker: &mut Shrinker) -> Result<()>;
}

/// What a waveform says of the monitor, by clock cycle.
pub(crate) struct Notes {
    /// The clock cycle at which the waveform starts.
    pub from: u64,
    pub rows: Vec<Row>,
}

/// What is gathered while a bench runs.
pub(crate) struct Session<'a> {
    pub monitor: Monitor,
    /// All counts but the monitor's histogram.
    pub tally: Tally,
    pub corners: Vec<u64>,
    pub episode: u64,
    pub captured: Option<Case>,
    /// The observed values of a built-in machine, if they are wanted.
    pub outputs: Option<Vec<u64>>,
    /// Takes a row for each checked cycle from the clock cycle `record_from` on.
    pub recorder: Option<&'a mut dyn FnMut(Row)>,
    pub record_from: u64,
    /// The clock cycle to explain.
    pub explain_at: Option<u64>,
    pub explanation: Option<Explanation>,
    pub notes: Option<Notes>,
}

impl<'a> Session<'a> {
    pub fn new(bench: &dyn Bench) -> Self {
        Self {
            monitor: Monitor::new(bench.statement().bound),
            tally: Tally::default(),
            corners: vec![0; bench.corners().len()],
            episode: 0,
            captured: None,
            outputs: None,
            recorder: None,
            record_from: 0,
            explain_at: None,
            explanation: None,
            notes: None,
        }
    }

    /// Whether anyone wants more than counts. The fast paths test this once for many cycles.
    pub fn is_watched(&self) -> bool {
        self.recorder.is_some() || self.explain_at.is_some() || self.notes.is_some()
    }

    pub fn records(&self, clock: u64) -> bool {
        self.recorder.is_some() && clock >= self.record_from
    }

    /// Hands over a row, of which this fills in the episode and the cycle.
    pub fn record(&mut self, mut row: Row) {
        row.episode = self.episode;
        let counted = matches!(row.kind, Kind::Stutter | Kind::Step | Kind::Skip);
        row.cycle = match row.kind {
            Kind::Violation(obligation) if is_running(obligation) => Some(self.tally.cycles + 1),
            _ => counted.then_some(self.tally.cycles),
        };
        if let Some(recorder) = &mut self.recorder {
            recorder(row);
        }
    }

    /// Prepares the waveform for the inputs of `clock` being taken in.
    pub fn annotate(&self, model: &mut Model, clock: u64) {
        let Some(notes) = &self.notes else { return };
        match notes.rows.binary_search_by_key(&clock, |row| row.clock).map(|at| &notes.rows[at]) {
            Ok(row) => {
                let violated = matches!(row.kind, Kind::Violation(_));
                model.annotate(clock, row.kind.name(), row.steps.unwrap_or(0), violated);
            }
            Err(_) => model.annotate(clock, "", 0, false),
        }
        if clock == notes.from {
            model.toggle_waveform();
        }
    }

    #[cold]
    pub fn violation(&self, obligation: Obligation, clock: u64, hang: Option<Hang>) -> Ending {
        let cycle = self.tally.cycles + u64::from(is_running(obligation));
        Ending::Violated(Violation { obligation, cycle, clock, hang })
    }

    pub fn into_tally(self, bench: &dyn Bench) -> Tally {
        let corners = bench.corners().into_iter().zip(self.corners);
        let corners =
            corners.filter_map(|(name, hits)| Some(crate::Bin { name: name?, hits })).collect();
        Tally { histogram: self.monitor.histogram().to_vec(), corners, ..self.tally }
    }
}

fn is_running(obligation: Obligation) -> bool {
    !matches!(obligation, Obligation::Reset | Obligation::Idle)
}

/// Ends a run if the user has asked for that.
pub(crate) fn heed_interrupt() -> Flow {
    match skipref_toolchain::interrupt::requested() {
        true => Err(Ending::Halted("interrupted".to_owned())),
        false => Ok(()),
    }
}
