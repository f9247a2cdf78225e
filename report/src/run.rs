//! What a run found. This is the `--json` object, and every other report is drawn from it.

use std::fmt;

use serde::{Deserialize, Serialize};
use skipref_check::stock::Kind;
use skipref_check::{Premise, Statement};
use skipref_frontend::gap::Gap;
use skipref_refinement::lockstep::Obligation;
use skipref_sim::{Bin, Explanation, Timing, TraceBack, Untoggled};

use crate::cross_check::CrossCheckReport;
use crate::crossings::CrossingReport;
use crate::mutation::MutationReport;
use crate::proof::{ObligationStatus, ProofReport};
use crate::standing::{Found, Standing, Verdict};
use crate::wording;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    #[serde(flatten)]
    pub standing: Standing,
    pub design: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sizes: Option<SizesReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
    /// The edited copy of a built-in machine.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rtl: Option<String>,
    #[serde(flatten)]
    pub cosim: Option<CosimReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<ProofReport>,
    /// In place of `proof`, under `--method io`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub io_equivalence: Option<IoReport>,
    /// Of a proof that has closed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cross_check: Option<CrossCheckReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violation: Option<ViolationReport>,
    #[serde(flatten)]
    pub mutation: Option<MutationReport>,
    pub warnings: Vec<String>,
    /// The obligations that say something of the design.
    #[serde(default = "first_obligations")]
    pub obligations: Vec<String>,
    /// The kind of its specification, if that is a stock one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stock: Option<String>,
    #[serde(default)]
    pub rests_on: Vec<Premise>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub crossings: Vec<CrossingReport>,
}

/// Those of a result that does not list its own.
fn first_obligations() -> Vec<String> {
    ["reset", "invariant", "match", "bound", "rank", "idle"].map(str::to_owned).into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SizesReport {
    pub program_size: usize,
    pub buffer: usize,
    pub depth: usize,
    pub width: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CosimReport {
    /// Only a random run has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    pub cycles: u64,
    pub idle_cycles: u64,
    pub steps_histogram: Vec<u64>,
    pub seconds: f64,
    pub coverage: Coverage,
    /// The most items or requests that were inside, by a stock specification's count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub most_held: Option<u64>,
    /// Of a whole random run of a user's design.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub never_varied: Option<Untoggled>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub writes: Option<Writes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outputs: Option<Vec<u64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Coverage {
    pub bins: Vec<Bin>,
    /// The names of the bins with no hit.
    pub holes: Vec<String>,
}

/// Writes to OptMEMC's memory.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Writes {
    pub requested: u64,
    pub performed: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ViolationReport {
    /// What has happened, in the design's words.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub headline: Option<String>,
    pub obligation: String,
    /// The running cycle of the run that found it.
    pub cycle: u64,
    /// The clock cycle of the reproducer and the waveform, from 0 at power-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<u64>,
    /// The first clock cycle of a loop that ends with that one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loop_start: Option<u64>,
    /// Absent only if it could not be written.
    pub reproducer: Option<String>,
    pub length: usize,
    pub waveform: Option<String>,
    /// The signals of that waveform that matter, as a save file and as a command file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gtkwave: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surfer: Option<String>,
    /// The last cycles of the reproducer. The very last is the one that fails.
    pub last_cycles: Vec<CycleReport>,
    pub explanation: Explanation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing: Option<Timing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace_back: Option<TraceBack>,
}

/// One cycle s -> u.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CycleReport {
    pub cycle: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<u64>,
    pub input: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub handshakes: String,
    /// Those of several clocks that tick at its end.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub ticks: String,
    /// `reset`, `idle`, `stutter`, `step`, `skip` or `FAIL`.
    pub case: String,
    pub steps: Option<usize>,
    pub rank_before: String,
    pub rank_after: String,
    pub before: String,
    pub after: String,
}

impl Report {
    /// A report of `statement` that says nothing yet.
    pub fn of(statement: &Statement) -> Self {
        let of_buses = statement.buses.are_specification.then_some(Kind::Memory);
        let stock = statement.stock.as_ref().map(|it| it.kind).or(of_buses);
        // The checkers still look at the others, which cannot fail.
        let obligations = statement.obligations().into_iter().filter(|it| match it {
            Obligation::Bound => stock.is_none(),
            Obligation::Idle => !statement.idle.expr.is_false(),
            _ => true,
        });
        let mut report = Self {
            standing: Standing { found: Found::Open(None), gaps: Vec::new() },
            design: statement.name.clone(),
            sizes: None,
            fault: None,
            rtl: None,
            cosim: None,
            proof: None,
            io_equivalence: None,
            cross_check: None,
            violation: None,
            mutation: None,
            warnings: statement.warnings.clone(),
            obligations: obligations.map(|it| it.name().to_owned()).collect(),
            stock: stock.map(|it| it.name().to_owned()),
            rests_on: statement.premises.clone(),
            crossings: CrossingReport::all(statement),
        };
        report.add_gaps(statement, statement.gaps.clone());
        report
    }

    pub fn verdict(&self) -> Verdict {
        self.standing.verdict()
    }

    /// Why the verdict is inconclusive.
    pub fn reason(&self) -> Option<String> {
        self.standing.reason()
    }

    pub fn gaps(&self) -> &[Gap] {
        &self.standing.gaps
    }

    /// Whether it passes, or would but for its gaps.
    pub fn is_shown(&self) -> bool {
        matches!(self.standing.found, Found::Shown)
    }

    /// Each is open unless `statement` accepts it.
    pub fn add_gaps(&mut self, statement: &Statement, gaps: impl IntoIterator<Item = Gap>) {
        for gap in gaps.into_iter().map(|gap| statement.accepted.applied_to(gap)) {
            if !self.standing.gaps.contains(&gap) {
                self.standing.gaps.push(gap);
            }
        }
    }

    pub fn close_gaps(&mut self, is_closed: impl Fn(&Gap) -> bool) {
        self.standing.gaps.retain(|gap| !is_closed(gap));
    }

    /// All that was looked at holds. That is a pass unless a gap is open.
    pub fn shown(mut self) -> Self {
        self.standing.found = Found::Shown;
        self
    }

    pub fn failed(mut self) -> Self {
        self.standing.found = Found::Broken;
        self
    }

    pub fn inconclusive(mut self, reason: impl Into<String>) -> Self {
        self.standing.found = Found::Open(Some(reason.into()));
        self
    }

    /// The design in a line: its name, sizes and fault.
    pub fn title(&self) -> String {
        let sizes = self.sizes.map(|sizes| format!(" ({sizes})"));
        let fault = self.fault.as_ref().map(|fault| format!(" with the fault {fault}"));
        let rtl = self.rtl.as_ref().map(|rtl| format!(" from {rtl}"));
        [Some(self.design.clone()), sizes, fault, rtl].into_iter().flatten().collect()
    }

    /// Whether `obligation` says something of this design.
    pub(crate) fn has_obligation(&self, obligation: &str) -> bool {
        self.obligations.iter().any(|it| it == obligation)
    }

    /// What `obligation` asks of it, in a line.
    pub(crate) fn demand(&self, obligation: &str) -> &'static str {
        wording::demand(obligation, self.stock.as_deref())
    }

    /// What lies behind the verdict, in a line.
    pub(crate) fn finding(&self) -> String {
        if let Some(mutation) = self.mutation.as_ref().filter(|_| self.reason().is_none()) {
            return mutation.score.to_string();
        }
        match (&self.violation, self.reason(), &self.proof) {
            (Some(found), ..) => found.finding(),
            (_, Some(reason), _) => reason,
            _ if self.verdict() != Verdict::Pass => self.verdict().to_string(),
            _ if self.io_equivalence.is_some() => IO_PASSED.to_owned(),
            (.., Some(_)) => "every obligation is proved".to_owned(),
            (.., None) => "no cycle that was run breaks an obligation".to_owned(),
        }
    }

    /// What a pass rests on, with what the run never stirred.
    pub(crate) fn premises(&self) -> Vec<Premise> {
        let still = self.cosim.iter().flat_map(|cosim| &cosim.never_varied);
        let still =
            still.flat_map(|it| [("never changed", &it.registers), ("never varied", &it.inputs)]);
        let still = still.filter(|(_, names)| !names.is_empty());
        let still = still.map(|(kind, names)| Premise::new(kind, names.join(", ")));
        self.rests_on
            .iter()
            .cloned()
            .chain(still)
            .filter(|_| self.verdict() != Verdict::Fail)
            .collect()
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.cosim.as_ref().map_or(0.0, |cosim| cosim.seconds)
            + self.proof.as_ref().map_or(0.0, ProofReport::total_seconds)
            + self.io_equivalence.as_ref().map_or(0.0, |io| io.seconds)
            + self.mutation.as_ref().map_or(0.0, |it| it.mutation_seconds)
    }
}

impl ViolationReport {
    /// A result that an earlier release stored has only the running cycle.
    pub(crate) fn breach(&self) -> String {
        format!("`{}` is violated in cycle {}", self.obligation, self.clock.unwrap_or(self.cycle))
    }

    /// What has happened, and then the obligation.
    pub(crate) fn finding(&self) -> String {
        match &self.headline {
            Some(headline) => format!("{headline} ({})", self.breach()),
            None => self.breach(),
        }
    }

    /// Whether it is a loop in which no channel makes a transfer, and that has one cycle.
    fn is_deadlock(&self) -> bool {
        let groups = self.timing.iter().flat_map(|it| &it.groups);
        let is_still = groups.flat_map(|it| &it.transfers).all(|it| Some(it.cycle) != self.clock);
        self.loop_start.is_some() && self.loop_start == self.clock && is_still
    }

    /// What has happened, as a sentence.
    pub(crate) fn lead(&self) -> String {
        match &self.headline {
            Some(it) if self.is_deadlock() => {
                format!("Deadlock: {it}.")
            }
            Some(it) => wording::sentence(it),
            None => wording::broken(&self.obligation).0.to_owned(),
        }
    }

    /// What the notes say beyond that, as sentences.
    pub(crate) fn details(&self) -> Vec<String> {
        let said = self.headline.as_deref().unwrap_or_default();
        let notes = self.explanation.notes.iter().filter(|it| *it != said);
        let rests = notes.map(|it| it.strip_prefix(&format!("{said}. ")).unwrap_or(it));
        rests.map(wording::sentence).collect()
    }
}

impl Coverage {
    pub fn of(bins: Vec<Bin>) -> Self {
        Self {
            holes: bins.iter().filter(|bin| bin.hits == 0).map(|bin| bin.name.clone()).collect(),
            bins,
        }
    }
}

impl fmt::Display for SizesReport {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { program_size, buffer, depth, width } = self;
        write!(
            formatter,
            "program size {program_size}, buffer {buffer}, depth {depth}, width {width}"
        )
    }
}

/// What a pass amounts to.
pub(crate) const IO_PASSED: &str = "I/O equivalence only; the design may still hang";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IoReport {
    pub seconds: f64,
    pub status: ObligationStatus,
    pub not_shown: Vec<String>,
}
