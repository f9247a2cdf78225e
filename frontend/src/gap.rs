//! What could hide a bug, although the user did not ask for it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::spelling::quoted;

/// How the name of each entry of `[unconfirmed]` starts.
pub const UNCONFIRMED: &str = "unconfirmed:";
/// The second solver has not finished.
pub const SECOND_SOLVER: &str = "second-solver";
/// `idle` may hold whatever the inputs are.
pub const IDLE: &str = "idle";
/// The design may hold more requests than skipref offers it.
pub const CAPACITY: &str = "capacity";
/// Some code has no mutant.
pub const SPARED: &str = "mutate:no-mutant";
/// Some code is shared with the specification, and is not mutated.
pub const SHARED: &str = "mutate:shared-code";
/// The design that is mutated is not proved.
pub const UNPROVED: &str = "mutate:unproved";

/// That some input always meets an assumption is not shown.
pub fn of_assumption(name: &str) -> String {
    format!("assumption:{name}")
}

/// The design may take more requests at once than skipref has had outstanding on a bus.
pub fn of_outstanding(bus: &str) -> String {
    format!("outstanding:{bus}")
}

/// A signal from another clock may be caught in mid-change here, and is then used at once.
pub fn of_crossing(name: &str) -> String {
    format!("crossing:{name}")
}

/// That the environment can be fair is not shown.
pub fn of_fairness(name: &str) -> String {
    format!("fairness:{name}")
}

/// No cycle of a cosimulation has met the `when` of an output.
pub fn of_unchecked(output: &str) -> String {
    format!("never-checked:{output}")
}

/// One gap. While it is not accepted, no run passes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    /// What `[accept]` calls it. Edits elsewhere in the files do not change it.
    pub name: String,
    /// What is not shown, and what would close the gap.
    pub text: String,
    /// Whether `[accept]` names it.
    pub accepted: bool,
    /// What that entry says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Whether only cosimulation has it.
    #[serde(skip)]
    pub is_closed_by_proof: bool,
}

impl Gap {
    /// One that is open, in both checkers.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text, accepted: false, reason: None, is_closed_by_proof: false }
    }

    /// The entry of `[accept]` for it, with the reason to fill in. One of `[unconfirmed]` is deleted instead.
    pub fn accepting_line(&self) -> Option<String> {
        (!self.name.starts_with(UNCONFIRMED)).then(|| format!("{} = \"\"", quoted(&self.name)))
    }
}

/// The entries of `[accept]`.
#[derive(Clone, Debug, Default)]
pub struct Accepted(pub BTreeMap<String, String>);

impl Accepted {
    /// Whether there is one for the gap `name`.
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// `gap`, with its entry if it has one.
    pub fn applied_to(&self, gap: Gap) -> Gap {
        let reason = self.0.get(&gap.name).cloned();
        Gap { accepted: reason.is_some(), reason, ..gap }
    }
}
