//! What a run did, and so what it did not.

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use skipref_check::Statement;
use skipref_frontend::gap::Gap;

/// Something that a run should do, and how often it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bin {
    /// What it is, in words.
    pub name: String,
    /// How often it happened.
    pub hits: u64,
}

impl Bin {
    /// The name of the bin that counts the cycles in which a conditional check of `output` applies.
    pub fn of_check(output: &str) -> String {
        format!("output {output} checked")
    }
}

/// What a random run has stirred.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Activity {
    /// For each register or array that is watched, the bits or words that have changed.
    pub(crate) changed: Vec<Option<BigUint>>,
    /// The bits of the drive words that have been 1, and those that have been 0.
    pub(crate) high: BigUint,
    pub(crate) low: BigUint,
}

/// What it has not, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Untoggled {
    /// Registers, or parts of them, that never changed outside reset.
    pub registers: Vec<String>,
    /// Input ports, or parts of them, that had one value in all checked cycles.
    pub inputs: Vec<String>,
}

/// The counts of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Running cycles that passed.
    pub cycles: u64,
    /// Whether one of them changed the abstract state.
    pub has_changed: bool,
    /// Idle cycles that passed.
    pub idle_cycles: u64,
    /// Reset cycles that passed.
    pub reset_cycles: u64,
    /// The most that the design has held at once, where that is measured.
    pub most_held: u64,
    /// For each bus, the most that the design has asked of each of its limits.
    pub most_loads: Vec<[u64; 3]>,
    /// A bit for each hazard of a crossing that has occurred.
    pub hazards: Vec<u64>,
    /// Entry m counts the running cycles that matched m steps.
    pub histogram: Vec<u64>,
    /// The design's own corners.
    pub corners: Vec<Bin>,
    /// For each memory, the limbs that the RTL wrote outside reset.
    pub rtl_writes: Vec<u64>,
    /// The writes that the specification asked for, if the driver counts them.
    pub spec_writes: u64,
    /// The values that the design gave out, if the driver keeps them.
    pub outputs: Option<Vec<u64>>,
    /// Of a random run at the ports that came to its end.
    pub activity: Option<Activity>,
}

impl Tally {
    pub(crate) fn add(&mut self, other: Self) {
        self.cycles += other.cycles;
        self.has_changed |= other.has_changed;
        self.idle_cycles += other.idle_cycles;
        self.reset_cycles += other.reset_cycles;
        self.most_held = self.most_held.max(other.most_held);
        for (own, other) in
            self.most_loads.iter_mut().flatten().zip(other.most_loads.into_iter().flatten())
        {
            *own = other.max(*own);
        }
        self.hazards.iter_mut().zip(other.hazards).for_each(|(own, other)| *own |= other);
        self.spec_writes += other.spec_writes;
        self.rtl_writes.iter_mut().zip(other.rtl_writes).for_each(|(sum, count)| *sum += count);
        self.activity = self.activity.take().zip(other.activity).map(|(own, other)| Activity {
            changed: own
                .changed
                .iter()
                .zip(other.changed)
                .map(|(a, b)| Some(a.as_ref()? | b?))
                .collect(),
            high: own.high | other.high,
            low: own.low | other.low,
        });
        self.histogram.iter_mut().zip(other.histogram).for_each(|(sum, count)| *sum += count);
        self.corners.iter_mut().zip(other.corners).for_each(|(sum, bin)| sum.hits += bin.hits);
    }

    /// The gaps of the hazards that have occurred.
    pub fn gaps_of_crossings(&self, statement: &Statement) -> Vec<Gap> {
        let has_occurred =
            |at: usize| self.hazards.get(at / 64).is_some_and(|it| it >> (at % 64) & 1 != 0);
        let hazards = statement.clocks.hazards.iter().enumerate();
        hazards.filter(|it| has_occurred(it.0)).map(|it| it.1.gap.clone()).collect()
    }

    /// Every coverage bin: each WFSK case, each length of skip, and the corners.
    ///
    /// A case is no bin if the statement rules it out, or if it is a skip that need not occur.
    pub fn bins(&self, statement: &Statement) -> Vec<Bin> {
        let longest = self.histogram.iter().rposition(|hits| *hits > 0).unwrap_or(0);
        let is_bin = |(steps, hits): &(usize, &u64)| match steps {
            0 if !statement.rank.is_empty() => true,
            0 => **hits > 0,
            _ if statement.must_reach_bound => true,
            // A count that no line of the manifest states is a constant.
            _ if statement.steps.as_ref().is_some_and(|it| it.count.line.is_none()) => **hits > 0,
            _ => *steps <= longest,
        };
        let cases = self.histogram.iter().enumerate().filter(is_bin);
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
