//! What a run did, and so what it did not.

use serde::{Deserialize, Serialize};

/// Something that a run should do, and how often it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bin {
    /// What it is, in words.
    pub name: String,
    /// How often it happened.
    pub hits: u64,
}

/// The counts of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Running cycles that passed.
    pub cycles: u64,
    /// Of those, the ones that changed the abstract state.
    pub changing_cycles: u64,
    /// Idle cycles that passed.
    pub idle_cycles: u64,
    /// Reset cycles that passed.
    pub reset_cycles: u64,
    /// Entry m counts the running cycles that matched m steps.
    pub histogram: Vec<u64>,
    /// The design's own corners.
    pub corners: Vec<Bin>,
    /// The writes that the specification made to a built-in machine's data memory.
    pub spec_writes: u64,
    /// The writes that the RTL made to it.
    pub rtl_writes: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, other: Self) {
        if self.histogram.is_empty() {
            *self = other;
            return;
        }
        self.cycles += other.cycles;
        self.changing_cycles += other.changing_cycles;
        self.idle_cycles += other.idle_cycles;
        self.reset_cycles += other.reset_cycles;
        self.spec_writes += other.spec_writes;
        self.rtl_writes += other.rtl_writes;
        self.histogram.iter_mut().zip(other.histogram).for_each(|(sum, count)| *sum += count);
        self.corners.iter_mut().zip(other.corners).for_each(|(sum, bin)| sum.hits += bin.hits);
    }

    /// Every coverage bin: each WFSK case, each length of skip, and the corners.
    ///
    /// A design with no rank may not stutter, so that case is a bin only if it `has_rank`.
    pub fn bins(&self, has_rank: bool) -> Vec<Bin> {
        let cases = self.histogram.iter().enumerate().skip(usize::from(!has_rank));
        let cases = cases.map(|(steps, &hits)| {
            let name = match steps {
                0 => "stutter (WFSK2b)".to_owned(),
                1 => "single step (WFSK2a)".to_owned(),
                _ => format!("skip of {steps} steps (WFSK2d)"),
            };
            Bin { name, hits }
        });
        cases.chain(self.corners.iter().cloned()).collect()
    }
}
