//! What is gathered during a run.

use skipref_check::Statement;
use skipref_refinement::lockstep::{Monitor, Obligation};

use crate::bridge::Model;
use crate::coverage::{Bin, Tally};
use crate::ending::{Ending, Hang, Violation};
use crate::explanation::{Explanation, Kind, Row, Symptom};
use crate::timing::PortCycle;

/// The most bins that a driver can count by itself.
const DRIVER_BINS: usize = 16;

/// What a waveform says of the monitor, by clock cycle.
pub(crate) struct Notes {
    /// The clock cycle at which the waveform starts.
    pub from: u64,
    pub rows: Vec<Row>,
}

/// The counts and the records of one run.
pub struct Session<'a> {
    pub(crate) monitor: Monitor,
    /// The cycles of no step and of one that have passed without the monitor.
    pub(crate) routine_cycles: [u64; 2],
    /// All counts but the histogram and the bins.
    pub tally: Tally,
    /// For each byte of a frame's events, how often it has had each value.
    pub(crate) events: Vec<[u64; 256]>,
    /// For each check whose `when` is no event, how often it has applied.
    pub(crate) applied: Vec<u64>,
    pub(crate) resets_in_mid_run: u64,
    /// The responses in which the scoreboard of a memory has known some bit.
    pub(crate) reads_compared: u64,
    /// Those of the bins of a specification in Rust.
    pub spec_hits: Vec<u64>,
    /// Those of the driver's.
    pub driver_hits: [u64; DRIVER_BINS],
    /// The power-ups so far.
    pub episode: u64,
    /// Takes a row for each checked cycle from the clock cycle `record_from` on.
    pub(crate) recorder: Option<&'a mut dyn FnMut(Row)>,
    pub(crate) record_from: u64,
    /// The clock cycle to explain.
    pub(crate) explain_at: Option<u64>,
    pub(crate) explanation: Option<Explanation>,
    pub(crate) symptom: Symptom,
    /// For each wait, what a hang in that cycle would amount to, and the item that it holds up.
    pub(crate) stuck: Vec<(Symptom, Option<String>)>,
    /// The cycles from `record_from` up to that one.
    pub(crate) port_cycles: Vec<PortCycle>,
    /// What crossings have caught up to that cycle, in words.
    pub(crate) caught: Vec<String>,
    pub(crate) notes: Option<Notes>,
}

impl Session<'_> {
    /// One in which nothing has happened, and that only counts.
    pub fn new(statement: &Statement) -> Self {
        Self {
            monitor: Monitor::new(statement.bound),
            routine_cycles: [0; 2],
            tally: Tally::default(),
            events: Vec::new(),
            applied: Vec::new(),
            resets_in_mid_run: 0,
            reads_compared: 0,
            spec_hits: Vec::new(),
            driver_hits: [0; DRIVER_BINS],
            episode: 0,
            recorder: None,
            record_from: 0,
            explain_at: None,
            explanation: None,
            symptom: Symptom::default(),
            stuck: Vec::new(),
            port_cycles: Vec::new(),
            caught: Vec::new(),
            notes: None,
        }
    }

    /// Whether anyone wants more than counts. The fast paths test this once for many cycles.
    pub fn is_watched(&self) -> bool {
        self.recorder.is_some() || self.explain_at.is_some() || self.notes.is_some()
    }

    pub(crate) fn records(&self, clock: u64) -> bool {
        self.recorder.is_some() && clock >= self.record_from
    }

    /// Hands over a row, of which this fills in the episode and the cycle.
    pub(crate) fn record(&mut self, mut row: Row) {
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
    pub(crate) fn annotate(&self, model: &mut Model, clock: u64) {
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
    pub(crate) fn violation(
        &self,
        obligation: Obligation,
        clock: u64,
        hang: Option<Hang>,
    ) -> Ending {
        let cycle = self.tally.cycles + u64::from(is_running(obligation));
        Ending::Violated(Violation { obligation, cycle, clock, hang })
    }

    pub(crate) fn into_tally(self, corners: Vec<Bin>) -> Tally {
        let mut histogram = self.monitor.histogram().to_vec();
        histogram.iter_mut().zip(self.routine_cycles).for_each(|(cycles, more)| *cycles += more);
        Tally { histogram, corners, ..self.tally }
    }
}

fn is_running(obligation: Obligation) -> bool {
    !matches!(obligation, Obligation::Reset | Obligation::Idle)
}
