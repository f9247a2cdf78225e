//! What a run found. This is the `--json` object, and every other report is drawn from it.

use std::fmt;

use serde::{Deserialize, Serialize};
use skipref_design::statement::{Premise, Statement};
use skipref_sim::{Bin, Explanation, Stillness};

use crate::cross_check::CrossCheckReport;
use crate::mutation::MutationReport;
use crate::proof::{ObligationStatus, ProofReport};

/// What skipref says of a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Something was checked, and every obligation held.
    Pass,
    /// An obligation is broken.
    Fail,
    /// Neither is known.
    Inconclusive,
}

impl Verdict {
    pub fn status(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Inconclusive => 3,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub verdict: Verdict,
    /// Why the verdict is inconclusive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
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
    #[serde(default)]
    pub rests_on: Vec<Premise>,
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
    pub never_varied: Option<Stillness>,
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ViolationReport {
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
    /// The last cycles of the reproducer. The very last is the one that fails.
    pub last_cycles: Vec<CycleReport>,
    pub explanation: Explanation,
}

/// One cycle s -> u.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CycleReport {
    pub cycle: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<u64>,
    pub input: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub handshakes: String,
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
        Self {
            verdict: Verdict::Inconclusive,
            reason: None,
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
            obligations: statement.obligations().iter().map(|it| it.name().to_owned()).collect(),
            rests_on: statement.premises.clone(),
        }
    }

    pub fn inconclusive(self, reason: impl Into<String>) -> Self {
        Self { verdict: Verdict::Inconclusive, reason: Some(reason.into()), ..self }
    }

    /// The design in a line: its name, sizes and fault.
    pub fn title(&self) -> String {
        let sizes = self.sizes.map(|sizes| format!(" ({sizes})"));
        let fault = self.fault.as_ref().map(|fault| format!(" with the fault {fault}"));
        let rtl = self.rtl.as_ref().map(|rtl| format!(" from {rtl}"));
        [Some(self.design.clone()), sizes, fault, rtl].into_iter().flatten().collect()
    }

    /// What lies behind the verdict, in a line.
    pub(crate) fn finding(&self) -> String {
        if let Some(mutation) = &self.mutation {
            return mutation.score.to_string();
        }
        match (&self.violation, &self.reason, &self.proof) {
            (Some(found), ..) => found.headline(),
            (_, Some(reason), _) => reason.clone(),
            _ if self.verdict != Verdict::Pass => self.verdict.to_string(),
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
            .filter(|_| self.verdict != Verdict::Fail)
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
    pub(crate) fn headline(&self) -> String {
        format!("`{}` is violated in cycle {}", self.obligation, self.clock.unwrap_or(self.cycle))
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
