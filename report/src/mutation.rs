//! What became of a design's mutants.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use skipref_toolchain::grouped;

use crate::{Report, Verdict};

/// The reason of a mutant that was never tried.
pub const INTERRUPTED: &str = "interrupted";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MutationReport {
    pub mutants: Vec<MutantReport>,
    pub score: Score,
    /// How many mutants they were chosen from.
    pub possible_mutants: usize,
    pub mutation_seconds: f64,
    /// The text of each file that has one. `--json` leaves it out.
    #[serde(default)]
    pub sources: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MutantReport {
    pub file: String,
    pub line: usize,
    pub change: String,
    #[serde(flatten)]
    pub outcome: MutantOutcome,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    Killed,
    Equivalent,
    Retimed,
    Survived,
    #[default]
    Undecided,
}

/// What one checker says of a mutant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Finding {
    Violated,
    Held,
    Proved,
    Open,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MutantOutcome {
    pub result: Fate,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cosim: Option<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<Finding>,
    /// The one that a killed mutant breaks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obligation: Option<String>,
    /// Why it is undecided, or why it is not retimed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub difference: Option<DifferenceReport>,
    /// Of a retimed mutant, if it differs from the original in that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub most_held: Option<MostHeld>,
}

/// The most that each has held at once, in cosimulation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MostHeld {
    pub original: u64,
    pub mutant: u64,
}

/// A run from power-up, in whose last cycle an output tells a mutant from the original.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DifferenceReport {
    pub output: String,
    pub original: String,
    pub mutant: String,
    pub inputs: Vec<String>,
    /// The value of each of those in each cycle.
    pub trace: Vec<Vec<String>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Score {
    pub killed: usize,
    pub equivalent: usize,
    pub retimed: usize,
    /// Those of the retimed that change how much the design holds.
    #[serde(default)]
    pub resized: usize,
    pub survived: usize,
    pub undecided: usize,
    /// The killed, of those that are neither equivalent nor retimed.
    pub percent: Option<f64>,
}

impl Fate {
    pub fn name(self) -> &'static str {
        match self {
            Self::Killed => "killed",
            Self::Equivalent => "equivalent",
            Self::Retimed => "retimed",
            Self::Survived => "survived",
            Self::Undecided => "undecided",
        }
    }

    /// What it says of the manifest.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Survived => Verdict::Fail,
            Self::Undecided => Verdict::Inconclusive,
            _ => Verdict::Pass,
        }
    }
}

impl MutantOutcome {
    pub fn undecided(self, reason: impl Into<String>) -> Self {
        Self { result: Fate::Undecided, reason: Some(reason.into()), ..self }
    }

    /// What lies behind the result, in a line.
    pub fn evidence(&self) -> String {
        let broken = self.obligation.as_ref().map(|name| {
            let checker =
                if self.cosim == Some(Finding::Violated) { "cosimulation" } else { "the proof" };
            format!("{checker} finds that `{name}` is violated")
        });
        let difference = self.difference.as_ref().map(ToString::to_string);
        let held = self.most_held.map(|MostHeld { original, mutant }| {
            format!("it holds at most {mutant} at once, where the original holds {original}")
        });
        let parts = [broken, held.or(difference), self.reason.clone()];
        Vec::from_iter(parts.into_iter().flatten()).join("; ")
    }
}

impl Score {
    pub fn of<'a>(mutants: impl Iterator<Item = &'a MutantReport> + Clone) -> Self {
        let count = |fate| mutants.clone().filter(|it| it.outcome.result == fate).count();
        let [killed, equivalent, retimed, survived, undecided] =
            [Fate::Killed, Fate::Equivalent, Fate::Retimed, Fate::Survived, Fate::Undecided]
                .map(count);
        let counted = killed + survived + undecided;
        // Rounded down, so that only a full score shows as one.
        let percent = (1000 * killed).checked_div(counted).map(|it| it as f64 / 10.0);
        let resized = mutants.filter(|it| it.outcome.most_held.is_some()).count();
        Self { killed, equivalent, retimed, resized, survived, undecided, percent }
    }
}

impl Report {
    /// With these mutants, and the verdict that they lead to.
    pub fn with_mutants(self, mutation: MutationReport) -> Self {
        let (score, report) =
            (mutation.score, Self { mutation: Some(mutation), obligations: Vec::new(), ..self });
        match score {
            Score { survived: 1.., .. } => report.failed(),
            Score { undecided: 1.., .. } => report.inconclusive(score.to_string()),
            _ => report.shown(),
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        let [killed, survived, undecided] =
            [self.killed, self.survived, self.undecided].map(|it| grouped(it as u64));
        write!(page, "{killed} killed, {survived} survived, {undecided} undecided")?;
        self.percent.iter().try_for_each(|percent| write!(page, ", a score of {percent:.1}%"))?;
        if self.retimed > 0 {
            write!(page, "; apart from the score, {} retimed", grouped(self.retimed as u64))?;
        }
        if self.resized > 0 {
            write!(
                page,
                ", {} with a change to how much the design holds",
                grouped(self.resized as u64)
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for MutantReport {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        write!(page, "{}:{}: {}", self.file, self.line, self.change)
    }
}

impl fmt::Display for DifferenceReport {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        let (Self { output, original, mutant, .. }, cycle) =
            (self, self.trace.len().saturating_sub(1));
        write!(page, "in cycle {cycle}, `{output}` is {mutant} where the original's is {original}")
    }
}
