//! Cycles and failures in words, for traces and reports.

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use skipref_check::expr::BitSlice;
use skipref_netlist::wide::ones;
use skipref_refinement::lockstep::Obligation;

/// What the monitor made of a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Reset was held.
    Reset,
    /// The design waited on its environment.
    Idle,
    /// No step (WFSK2b).
    Stutter,
    /// One step (WFSK2a).
    Step,
    /// Several steps (WFSK2d).
    Skip,
    /// It broke this obligation.
    Violation(Obligation),
}

impl Kind {
    #[inline(always)]
    pub(crate) fn of_steps(steps: usize) -> Self {
        [Self::Stutter, Self::Step, Self::Skip][steps.min(2)]
    }

    /// One word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reset => "reset",
            Self::Idle => "idle",
            Self::Stutter => "stutter",
            Self::Step => "step",
            Self::Skip => "skip",
            Self::Violation(_) => "FAIL",
        }
    }

    /// The case of the paper's definition of well-founded skipping, if it is one.
    pub fn wfsk(self) -> Option<&'static str> {
        match self {
            Self::Stutter => Some("WFSK2b"),
            Self::Step => Some("WFSK2a"),
            Self::Skip => Some("WFSK2d"),
            _ => None,
        }
    }
}

/// One checked cycle s -> u.
#[derive(Clone, Debug)]
pub struct Row {
    /// The power-ups before it.
    pub episode: u64,
    /// Its number among all cycles since power-up, from 0.
    pub clock: u64,
    /// Its number among the running cycles, from 1, if it is one.
    pub cycle: Option<u64>,
    /// What the monitor made of it.
    pub kind: Kind,
    /// The instruction that it fetched, or its inputs.
    pub action: String,
    /// Those of several clocks that tick at its end.
    pub ticks: String,
    /// The channels that make a transfer, and those whose offer is not taken.
    pub handshakes: String,
    /// The steps that it matched, if it is a running cycle that passed.
    pub steps: Option<usize>,
    /// The rank of s.
    pub rank_before: String,
    /// The rank of u.
    pub rank_after: String,
    /// r(s) in brief.
    pub before: String,
    /// r(u) in brief.
    pub after: String,
}

/// A state that the specification could be in after a failing cycle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Candidate {
    /// The step that leads here from the candidate before. Empty for the first.
    pub action: String,
    /// The value of each field.
    pub values: Vec<String>,
}

/// A failing cycle s -> u, side by side with what the specification allows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Explanation {
    /// The state variables, the memory words in question, and the outputs.
    pub fields: Vec<String>,
    /// Entry m is w = r(s) after m steps. After a reset, the one entry is the initial state.
    pub candidates: Vec<Candidate>,
    /// The value of each field in r(u).
    pub observed: Vec<String>,
    /// The step count that the design claims, if it claims one.
    pub claimed_steps: Option<u64>,
    /// Further findings, such as the invariants that fail.
    pub notes: Vec<String>,
}

impl Explanation {
    /// Whether `field` is compared in the candidate after `steps` steps, and differs from r(u).
    pub fn differs(&self, steps: usize, field: usize) -> bool {
        let value = self.candidates.get(steps).and_then(|candidate| candidate.values.get(field));
        value.is_some_and(|value| value != ANY && Some(value) != self.observed.get(field))
    }

    /// The fields in which the candidate after `steps` steps differs from r(u).
    pub fn differing(&self, steps: usize) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(move |&field| self.differs(steps, field))
    }

    /// The candidate that r(u) is held against: the one claimed, or else the one most like it.
    pub fn compared(&self) -> usize {
        let last = self.candidates.len().saturating_sub(1);
        let nearest = || (0..=last).min_by_key(|&steps| self.differing(steps).count());
        self.claimed_steps.map(|steps| last.min(steps as usize)).or_else(nearest).unwrap_or(0)
    }
}

/// What has gone wrong, as the design's author would see it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symptom {
    /// Such as "`out` never delivers item 1".
    pub headline: Option<String>,
    pub suspects: Vec<Suspect>,
}

/// Some bits of a signal of the RTL that are wrong in the failing cycle.
#[derive(Clone, Debug)]
pub(crate) struct Suspect {
    pub signal: String,
    /// Of a memory, the word.
    pub word: Option<usize>,
    pub bits: BigUint,
    /// Whether they are wrong only once the cycle has ended.
    pub is_after_edge: bool,
}

impl Suspect {
    pub fn new(signal: &str, bits: BigUint) -> Self {
        Self { signal: signal.to_owned(), word: None, bits, is_after_edge: false }
    }

    pub fn whole(slice: &BitSlice) -> Self {
        Self::new(&slice.signal, ones(slice.bits.len()) << slice.bits.start)
    }

    pub fn after_edge(self) -> Self {
        Self { is_after_edge: true, ..self }
    }

    pub fn touches(&self, slice: &BitSlice) -> bool {
        self.signal == slice.signal && (Self::whole(slice).bits & &self.bits).bits() > 0
    }
}

/// The most memory words that an explanation shows.
pub(crate) const WORDS_SHOWN: usize = 6;

/// Stands for a value that is not compared.
pub(crate) const ANY: &str = "-";

/// Small numbers in decimal, and others in hexadecimal.
pub fn show(value: &BigUint) -> String {
    if value.bits() <= 8 { value.to_string() } else { format!("{value:#x}") }
}

/// The number that [`show`] has written.
pub(crate) fn parse(text: &str) -> Option<BigUint> {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    BigUint::parse_bytes(digits.as_bytes(), radix)
}

/// Names the invariants whose bit in `holds` is clear.
pub(crate) fn broken_invariants(
    statement: &skipref_check::Statement,
    holds: impl Fn(usize) -> bool,
) -> impl Iterator<Item = String> {
    let broken = statement.invariants.iter().enumerate().filter(move |(index, _)| !holds(*index));
    broken.map(|(_, invariant)| format!("the invariant `{}` does not hold", invariant.name))
}
