//! A built model, and the things to do with one case.

use std::time::Instant;

use skipref_toolchain::{Result, Toolchain};

use crate::bridge::{Library, Model};
use crate::coverage::{Tally, Untoggled};
use crate::driver::Driver;
use crate::ending::{Ending, Violation};
use crate::explanation::{Explanation, Row, Suspect};
use crate::hang;
use crate::ports::untoggled;
use crate::session::{Notes, Session};
use crate::shrink::Shrinker;
use crate::timing::{PortCycle, Timing};

/// About how many cycles of a plain design the monitor of one bus costs.
const BUS_WEIGHT: u64 = 20;

/// The most cycles before a failure that its waveform holds.
const WAVEFORM_CYCLES: u64 = 10_000;

/// The most catches of crossings that an explanation names. They are the last.
const CATCHES_SHOWN: usize = 8;

/// A design, compiled and ready to run in lockstep with its specification.
pub struct Simulator<D> {
    toolchain: Toolchain,
    /// What feeds it.
    pub driver: D,
    pub(crate) library: Library,
}

/// What a simulator is mainly for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Long runs.
    Speed,
    /// One short case that is likely to fail. The model that draws waveforms then does it all.
    Inspection,
}

/// A close look at a failing case.
#[derive(Debug)]
pub struct Postmortem {
    /// The checked cycles that lead to the failure, and the one that fails.
    pub rows: Vec<Row>,
    /// The failing cycle.
    pub explanation: Explanation,
    /// What has happened, in a line and in the design's words.
    pub headline: Option<String>,
    /// The last cycles at the ports, if the design has channels.
    pub timing: Option<Timing>,
    /// The design's signals and the monitor's, in VCD.
    pub waveform: String,
    pub(crate) suspects: Vec<Suspect>,
    pub(crate) port_cycles: Vec<PortCycle>,
}

/// What a run did.
#[derive(Debug)]
pub struct Run<Case> {
    /// Its counts, up to where it ended.
    pub tally: Tally,
    /// Why it ended early, if it did.
    pub ending: Option<Ending>,
    /// On a violation, the run from the last power-up.
    pub case: Option<Case>,
    /// Its wall time.
    pub seconds: f64,
}

impl<D: Driver> Simulator<D> {
    /// Builds the design of `driver`.
    pub fn new(toolchain: &Toolchain, driver: D, purpose: Purpose) -> Result<Self> {
        let harness = driver.harness();
        let layout = &harness.layouts[usize::from(purpose == Purpose::Inspection)];
        let library = Library::build(toolchain, &harness.statement, layout)?;
        Ok(Self { toolchain: toolchain.clone(), driver, library })
    }

    pub(crate) fn session<'a>(&self) -> Session<'a> {
        Session::new(&self.driver.harness().statement)
    }

    pub(crate) fn tally(&self, session: Session) -> Tally {
        let bins = self.driver.bins(&session);
        session.into_tally(bins)
    }

    /// What a run with this `tally` never stirred, if it was watched for that.
    pub fn untoggled(&self, tally: &Tally) -> Option<Untoggled> {
        Some(untoggled(self.driver.harness(), tally.activity.as_ref()?, self.library.state()))
    }

    /// Runs one case. `recorder` gets every checked cycle.
    pub fn replay(
        &self,
        case: D::Case,
        recorder: Option<&mut dyn FnMut(Row)>,
    ) -> Result<Run<D::Case>> {
        self.driver.check_fit(&case)?;
        let (start, mut session) = (Instant::now(), Session { recorder, ..self.session() });
        let ending =
            self.driver.replay(&mut self.library.instantiate()?, &case, &mut session).err();
        Ok(Run {
            case: matches!(ending, Some(Ending::Violated(_))).then_some(case),
            ending,
            tally: self.tally(session),
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    /// A small case that breaks the same obligation as `case` does, and where it breaks it.
    pub fn shrink(&self, case: D::Case, violation: Violation) -> Result<(D::Case, Violation)> {
        let weight = 1 + BUS_WEIGHT * self.driver.harness().statement.buses.all.len() as u64;
        let trial = |model: &mut Model, case: &D::Case| {
            let mut session = self.session();
            let violation = match self.driver.replay(model, case, &mut session) {
                Err(Ending::Violated(violation)) => Some(violation),
                _ => None,
            };
            ((session.tally.cycles + session.tally.idle_cycles) * weight, violation)
        };
        let mut shrinker = Shrinker::new(&self.library, &trial, case, violation)?;
        self.driver.shrink(&mut shrinker)?;
        Ok((shrinker.case, shrinker.violation))
    }

    /// Runs a case that ends in `violation` again, in a model built to show everything.
    pub fn postmortem(&self, case: &D::Case, violation: Violation) -> Result<Postmortem> {
        let (driver, harness) = (&self.driver, self.driver.harness());
        let detailed = Library::build(&self.toolchain, &harness.statement, &harness.layouts[1])?;
        let from = violation.clock.saturating_sub(WAVEFORM_CYCLES);
        let mut rows = Vec::new();
        let mut recorder = |row| rows.push(row);
        let mut session = Session {
            recorder: Some(&mut recorder),
            record_from: from,
            explain_at: Some(violation.clock),
            ..self.session()
        };
        let _ = driver.replay(&mut detailed.instantiate()?, case, &mut session);
        let mut explanation = session.explanation.unwrap_or_default();
        let (mut symptom, port_cycles) = (session.symptom, session.port_cycles);
        if let Some(hang) = violation.hang {
            let stuck;
            (symptom, stuck) = session.stuck.into_iter().nth(hang.wait).unwrap_or_default();
            let mut notes =
                vec![hang::note(&harness.statement, hang, &port_cycles, violation.clock)];
            notes.extend(stuck);
            explanation = Explanation { notes, ..Explanation::default() };
        }
        let earlier = session.caught.len().saturating_sub(CATCHES_SHOWN);
        explanation.notes.extend(session.caught.into_iter().skip(earlier));

        // A cycle's case is known only once it is over, so the waveform takes a second pass.
        let mut model = detailed.instantiate()?;
        let mut session =
            Session { notes: Some(Notes { from, rows: rows.clone() }), ..self.session() };
        let _ = driver.replay(&mut model, case, &mut session);
        Ok(Postmortem {
            rows,
            explanation,
            headline: symptom.headline,
            timing: Timing::of(&harness.statement, &port_cycles, &symptom.suspects),
            waveform: model.toggle_waveform(),
            suspects: symptom.suspects,
            port_cycles,
        })
    }
}
