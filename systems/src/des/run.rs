//! One run of the optimised system, under the monitor for unbounded skips.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use skipref_refinement::{self as theory, Limit, Monitor, Obligation};

use super::{Abstract, Fault, Optimised, QueueState, Scenario, State};

/// Why a run cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    /// The abstract system cannot match the next step.
    #[error("running {event}, due at time {due}, breaks the `{obligation}` obligation")]
    Violation {
        /// The rule that the step breaks.
        obligation: Obligation,
        /// The event that the step ran.
        event: String,
        /// The time for which that event was scheduled.
        due: u64,
        /// The state after the step.
        reached: State,
    },
    /// The next step jumps this many ticks, which is more than [`Run::max_gap`].
    #[error("the next event is {0} ticks away, which is more than the largest gap allowed")]
    Gap(u64),
    /// The monitor gave up.
    #[error(transparent)]
    Limit(Limit),
}

/// The optimised system and the monitor, in step.
pub struct Run<'a> {
    scenario: &'a Scenario,
    system: Optimised<'a>,
    state: QueueState,
    monitor: Monitor<'a, Abstract<'a>>,
    random: Xoshiro256PlusPlus,
    max_gap: u64,
    ties: u64,
}

impl<'a> Run<'a> {
    /// The default for [`max_gap`](Self::max_gap).
    pub const MAX_GAP: u64 = 100_000_000;

    /// A run from time 0. `seed` picks among tied events.
    pub fn new(spec: &'a Abstract<'a>, seed: u64, fault: Option<Fault>) -> Self {
        let scenario = spec.0;
        let system = Optimised::new(scenario, fault);
        Self {
            scenario,
            system,
            state: system.start(),
            monitor: Monitor::unbounded(spec, spec.start(), (), State::steps_to),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            max_gap: Self::MAX_GAP,
            ties: 0,
        }
    }

    /// The longest jump to check. The monitor takes every tick of a jump, so this bounds its time.
    #[must_use]
    pub fn max_gap(self, ticks: u64) -> Self {
        Self { max_gap: ticks, ..self }
    }

    /// The state on which the two systems last agreed.
    pub fn state(&self) -> &State {
        &self.monitor.states()[0]
    }

    /// How many of the steps so far chose among tied events.
    pub fn ties(&self) -> u64 {
        self.ties
    }

    /// Runs the next event, and returns the number of abstract steps that matched it.
    /// Returns `None` when no event is left.
    pub fn step(&mut self) -> Result<Option<u64>, Stop> {
        let choices = self.system.choices(&self.state);
        let Some(&(due, event)) = choices.choose(&mut self.random) else { return Ok(None) };
        let gap = due.saturating_sub(self.state().time());
        if gap > self.max_gap {
            return Err(Stop::Gap(gap));
        }
        let next = self.system.execute(&self.state, (due, event));
        let reached = next.to_abstract();
        let steps = self.monitor.step(&reached, ()).map_err(|stop| match stop {
            theory::Stop::Violation(obligation) => {
                let event = self.scenario.event_names.name(event).to_owned();
                Stop::Violation { obligation, event, due, reached }
            }
            theory::Stop::Inconclusive(limit) => Stop::Limit(limit),
        })?;
        self.state = next;
        self.ties += u64::from(choices.len() > 1);
        Ok(Some(steps))
    }
}
