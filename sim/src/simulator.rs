//! A built model, and the things to do with one case.

use std::sync::Arc;
use std::time::Instant;

use skipref_design::{Statement, Trace};
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Result, Toolchain};

use crate::bench::{Bench, Notes, Session};
use crate::bridge::Library;
use crate::explanation::hang_note;
use crate::machine::MachineBench;
use crate::ports::{PortBench, SpecFactory};
use crate::shrink::Shrinker;
use crate::{Case, Ending, Explanation, Row, Run, Stillness, Tally, Violation};

/// The most cycles before a failure that its waveform holds.
const WAVEFORM_CYCLES: u64 = 10_000;

/// A design, compiled and ready to run in lockstep with its specification.
pub struct Simulator {
    toolchain: Toolchain,
    pub(crate) bench: Box<dyn Bench>,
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
    /// The design's signals and the monitor's, in VCD.
    pub waveform: String,
}

impl Simulator {
    /// Builds a built-in machine, to run against its Rust reference model.
    pub fn for_machine(
        toolchain: &Toolchain,
        machine: Machine,
        sizes: Sizes,
        statement: &Statement,
        purpose: Purpose,
    ) -> Result<Self> {
        Self::new(toolchain, Box::new(MachineBench::new(machine, sizes, statement)), purpose)
    }

    /// Builds a user's design. Its specification is the statement's, or else made by `rust_spec`.
    pub fn for_ports(
        toolchain: &Toolchain,
        statement: &Statement,
        rust_spec: Option<Arc<SpecFactory>>,
        purpose: Purpose,
    ) -> Result<Self> {
        Self::new(toolchain, Box::new(PortBench::new(statement, rust_spec)?), purpose)
    }

    fn new(toolchain: &Toolchain, bench: Box<dyn Bench>, purpose: Purpose) -> Result<Self> {
        let layout = bench.layout(purpose == Purpose::Inspection);
        let library = Library::build(toolchain, bench.statement(), layout)?;
        Ok(Self { toolchain: toolchain.clone(), bench, library })
    }

    /// The case that a trace of the proof stands for.
    pub fn case_of(&self, trace: Trace) -> Case {
        self.bench.case_of(trace)
    }

    /// What a run with this `tally` never stirred, if it was watched for that.
    pub fn stillness(&self, tally: &Tally) -> Option<Stillness> {
        Some(self.bench.stillness(tally.activity.as_ref()?, self.library.state()))
    }

    /// Runs one case. `recorder` gets every checked cycle.
    pub fn replay(&self, case: Case, recorder: Option<&mut dyn FnMut(Row)>) -> Result<Run> {
        self.bench.check_fit(&case)?;
        let start = Instant::now();
        let outputs = matches!(case, Case::Program(_)).then(Vec::new);
        let mut session = Session { recorder, outputs, ..Session::new(&*self.bench) };
        let ending = self.bench.replay(&mut self.library.instantiate()?, &case, &mut session).err();
        Ok(Run {
            case: matches!(ending, Some(Ending::Violated(_))).then_some(case),
            ending,
            outputs: session.outputs.take(),
            tally: session.into_tally(&*self.bench),
            seconds: start.elapsed().as_secs_f64(),
        })
    }

    /// A small case that breaks the same obligation as `case` does, and where it breaks it.
    pub fn shrink(&self, case: Case, violation: Violation) -> Result<(Case, Violation)> {
        let mut shrinker = Shrinker::new(self, case, violation)?;
        self.bench.shrink(&mut shrinker)?;
        Ok(shrinker.finish())
    }

    /// Runs a case that ends in `violation` again, in a model built to show everything.
    pub fn postmortem(&self, case: &Case, violation: Violation) -> Result<Postmortem> {
        let bench = &*self.bench;
        let detailed = Library::build(&self.toolchain, bench.statement(), bench.layout(true))?;
        let from = violation.clock.saturating_sub(WAVEFORM_CYCLES);
        let mut rows = Vec::new();
        let mut recorder = |row| rows.push(row);
        let mut session = Session {
            recorder: Some(&mut recorder),
            record_from: from,
            explain_at: Some(violation.clock),
            ..Session::new(bench)
        };
        let _ = bench.replay(&mut detailed.instantiate()?, case, &mut session);
        let mut explanation = session.explanation.unwrap_or_default();
        if let Some(hang) = violation.hang {
            let (statement, wait) = (bench.statement(), &bench.statement().waits[hang.wait]);
            let mut notes = vec![hang_note(&wait.complaint, hang, violation.clock)];
            let is_guessed = wait.ends_with_work && statement.idle.line.is_none();
            notes.extend(statement.blind.iter().filter(|_| is_guessed).map(|it| {
                format!("if the next step needs a transfer on `{0}`, give the specification $fire({0}), or give `idle`", it.name)
            }));
            explanation = Explanation { notes, ..Explanation::default() };
        }

        // A cycle's case is known only once it is over, so the waveform takes a second pass.
        let mut model = detailed.instantiate()?;
        let mut session =
            Session { notes: Some(Notes { from, rows: rows.clone() }), ..Session::new(bench) };
        let _ = bench.replay(&mut model, case, &mut session);
        Ok(Postmortem { rows, explanation, waveform: model.toggle_waveform() })
    }
}
