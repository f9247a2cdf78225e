//! What a proof found: the `proof` object of `--json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skipref_check::InferredInvariant;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProofReport {
    pub seconds: f64,
    pub obligations: Vec<ObligationReport>,
    pub covers: Vec<CoverReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inferred: Option<Inferred>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub induction: Option<InductionReport>,
    /// Of a proof that has closed: the engines that have had a part in it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub engines: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recheck: Option<RecheckReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unconfirmed: Option<Unconfirmed>,
    /// If it was cut short: the part that it was at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unfinished: Option<String>,
    /// If it has not closed: the cycles from power-up that it has covered, and what would help.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycles_searched: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
}

/// A second solver's check of a proof that has closed. Its time is not in the proof's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecheckReport {
    pub seconds: f64,
    /// False if it has found a failing step, or has run out of time.
    pub agrees: bool,
}

/// A solver's counterexample that Verilator does not confirm.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unconfirmed {
    pub properties: Vec<String>,
    /// The clock cycle at whose end they fail.
    pub cycle: usize,
    pub waveform: Option<String>,
}

/// What skipref found by itself, and proved.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inferred {
    /// No wait lasts this many rounds of a fair environment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait_bound: Option<u64>,
    /// A round also lasts until each of these registers has risen and fallen, unless it rests.
    pub timers: Vec<String>,
    /// Those that the proof needs beyond the manifest's.
    #[serde(default)]
    pub invariants: Vec<InferredInvariant>,
    /// The same, as lines for `[invariants]`.
    #[serde(default)]
    pub toml: String,
    /// The `induction` for `[proof]`, if the manifest's was not enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub induction: Option<usize>,
    /// Whether an earlier proof had found them.
    #[serde(default)]
    pub remembered: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ObligationReport {
    pub name: String,
    pub status: ObligationStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ObligationStatus {
    Proved,
    Failed,
    NotInductive,
    Open,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CoverReport {
    pub name: String,
    pub reached: bool,
}

/// An induction step that fails.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InductionReport {
    pub properties: Vec<String>,
    pub start_state: BTreeMap<String, String>,
    /// The parts of that which decide the failure.
    #[serde(default)]
    pub causes: Vec<Cause>,
    /// What the cycle gets wrong.
    #[serde(default)]
    pub differences: Vec<String>,
    pub cycles_searched: usize,
    pub waveform: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cause {
    pub name: String,
    pub value: String,
}

impl ProofReport {
    pub(crate) fn total_seconds(&self) -> f64 {
        self.seconds + self.recheck.as_ref().map_or(0.0, |recheck| recheck.seconds)
    }
}
