//! Makes a failing case smaller for as long as the same obligation fails.
//!
//! The effort is bounded by work and not by time, so the result is the same on every machine.

use std::collections::BTreeMap;
use std::ops::Range;

use skipref_toolchain::{Error, Result, interrupt};

use crate::bench::Session;
use crate::bridge::Model;
use crate::{Case, Ending, Simulator, Violation};

/// The work allowed, roughly in simulated cycles.
const BUDGET: u64 = 100_000_000;
/// Up to this many items, every window is tried.
const FEW: usize = 80;

/// The smallest failing case so far.
pub(crate) struct Shrinker<'a> {
    simulator: &'a Simulator,
    pub case: Case,
    pub violation: Violation,
    /// The trials that have succeeded.
    pub successes: u64,
    work: u64,
}

impl<'a> Shrinker<'a> {
    pub fn new(simulator: &'a Simulator, case: Case, violation: Violation) -> Result<Self> {
        let mut shrinker = Self { simulator, case: case.clone(), violation, successes: 0, work: 0 };
        // From here on, the violation's cycle counts from the start of the case.
        let lost =
            || Error::Tool("the failure does not come back when its run is repeated".to_owned());
        shrinker.violation = match shrinker.trial(&case)? {
            Some(repeated) => repeated,
            None if interrupt::requested() => violation,
            None => return Err(lost()),
        };
        Ok(shrinker)
    }

    pub fn finish(self) -> (Case, Violation) {
        (self.case, self.violation)
    }

    pub fn is_spent(&self) -> bool {
        self.work > BUDGET || interrupt::requested()
    }

    pub fn new_model(&self) -> Result<Model> {
        self.simulator.library.instantiate()
    }

    fn trial(&mut self, case: &Case) -> Result<Option<Violation>> {
        let bench = &*self.simulator.bench;
        let (mut model, mut session) = (self.new_model()?, Session::new(bench));
        let ending = bench.replay(&mut model, case, &mut session);
        let words: usize = model.variables().iter().map(|variable| variable.words).sum();
        self.work +=
            2000 + words as u64 / 8 + 4 * (session.tally.cycles + session.tally.idle_cycles);
        Ok(match ending {
            Err(Ending::Violated(found)) if found.obligation == self.violation.obligation => {
                Some(found)
            }
            _ => None,
        })
    }

    /// Takes `case` if it fails in the same way, no later than the clock cycle `latest`.
    pub fn attempt(&mut self, case: Case, latest: u64) -> Result<bool> {
        if self.is_spent() || case == self.case {
            return Ok(false);
        }
        let Some(violation) = self.trial(&case)?.filter(|found| found.clock <= latest) else {
            return Ok(false);
        };
        (self.case, self.violation) = (case, violation);
        self.successes += 1;
        Ok(true)
    }

    /// Tries removing runs of items, long ones first. `remove` says whether that was taken.
    pub fn thin(
        &mut self,
        count: impl Fn(&Self) -> usize,
        mut remove: impl FnMut(&mut Self, Range<usize>) -> Result<bool>,
    ) -> Result<()> {
        let mut size = count(self);
        while size > 0 {
            let mut start = 0;
            while start < count(self) && !self.is_spent() {
                let (before, stride) = (count(self), if count(self) <= FEW { 1 } else { size });
                if !remove(self, start..before.min(start + size))? || count(self) >= before {
                    start += stride;
                }
            }
            let next = if count(self) <= FEW { size - 1 } else { size / 2 };
            size = next.min(count(self));
        }
        Ok(())
    }
}

/// Removes the entries of `map` at these positions.
pub(crate) fn remove_positions<Key: Ord, Value>(
    map: &mut BTreeMap<Key, Value>,
    range: &Range<usize>,
) {
    let mut positions = 0..;
    map.retain(|_, _| !positions.next().is_some_and(|position| range.contains(&position)));
}
