//! Makes a failing case smaller for as long as the same obligation fails.
//!
//! The effort is bounded by work and not by time, so the result is the same on every machine.

use std::collections::BTreeMap;
use std::ops::Range;

use skipref_toolchain::{Error, Result, interrupt};

use crate::bridge::{Library, Model};
use crate::ending::Violation;

/// The work allowed, roughly in simulated cycles.
const BUDGET: u64 = 100_000_000;
/// Up to this many items, every window is tried.
const FEW: usize = 80;

/// Runs a case on a new model. Gives the cycles that passed, and the violation that ended them.
pub(crate) type Trial<'a, Case> = &'a dyn Fn(&mut Model, &Case) -> (u64, Option<Violation>);

/// The smallest failing case so far.
pub struct Shrinker<'a, Case> {
    pub(crate) library: &'a Library,
    run: Trial<'a, Case>,
    /// The case.
    pub case: Case,
    /// Where it fails.
    pub violation: Violation,
    /// The trials that have succeeded.
    pub successes: u64,
    work: u64,
}

impl<'a, Case: Clone + PartialEq> Shrinker<'a, Case> {
    pub(crate) fn new(
        library: &'a Library,
        run: Trial<'a, Case>,
        case: Case,
        violation: Violation,
    ) -> Result<Self> {
        let mut shrinker =
            Self { library, run, case: case.clone(), violation, successes: 0, work: 0 };
        // From here on, the violation's cycle counts from the start of the case.
        let lost =
            || Error::Tool("the failure does not come back when its run is repeated".to_owned());
        // A replay looks for a hang in every cycle, so it may find one before the run's own violation.
        shrinker.violation = match shrinker.trial(&case)? {
            Some(repeated) => repeated,
            None if interrupt::requested() => violation,
            None => return Err(lost()),
        };
        Ok(shrinker)
    }

    /// Whether no further trial will be made.
    pub fn is_spent(&self) -> bool {
        self.work > BUDGET || interrupt::requested()
    }

    /// Counts work that a driver does beside the trials.
    pub(crate) fn charge(&mut self, work: u64) {
        self.work += work;
    }

    /// A model with all state zero.
    pub fn new_model(&self) -> Result<Model> {
        self.library.instantiate()
    }

    fn trial(&mut self, case: &Case) -> Result<Option<Violation>> {
        let mut model = self.new_model()?;
        let (cycles, violation) = (self.run)(&mut model, case);
        let words: usize = self.library.state().iter().map(|variable| variable.words()).sum();
        self.work += 2000 + words as u64 / 8 + 4 * cycles;
        Ok(violation)
    }

    /// Takes `case` if it fails in the same way, no later than the clock cycle `latest`.
    pub fn attempt(&mut self, case: Case, latest: u64) -> Result<bool> {
        if self.is_spent() || case == self.case {
            return Ok(false);
        }
        let found = self.trial(&case)?.filter(|it| it.obligation == self.violation.obligation);
        let Some(violation) = found.filter(|it| it.clock <= latest) else {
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
pub fn remove_positions<Key: Ord, Value>(map: &mut BTreeMap<Key, Value>, range: &Range<usize>) {
    let mut positions = 0..;
    map.retain(|_, _| !positions.next().is_some_and(|position| range.contains(&position)));
}
