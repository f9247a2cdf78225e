//! The abstract system: time passes one tick at a time.

use std::sync::Arc;

use skipref_refinement::{Labelled, TransitionSystem};

use super::scenario::{Scenario, Scheduled};

/// The paper's <t, E, A>: the time, the scheduled events and the variables. All of it is observed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    time: u64,
    /// Shared, since millions of ticks in a row leave it alone.
    world: Arc<World>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct World {
    /// Sorted, with no repeats: E is a set.
    events: Vec<Scheduled>,
    values: Vec<i64>,
}

impl State {
    pub(super) fn new(time: u64, mut events: Vec<Scheduled>, values: Vec<i64>) -> Self {
        events.sort();
        events.dedup();
        Self { time, world: Arc::new(World { events, values }) }
    }

    /// The current time.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// How many events are scheduled for `time` or earlier.
    fn due_by(&self, time: u64) -> usize {
        self.world.events.partition_point(|&(due, _)| due <= time)
    }

    /// The second rank: the ticks and the events that lie between this state and `goal`.
    pub(super) fn steps_to(&self, goal: &Self) -> u64 {
        let events = self.due_by(goal.time).saturating_sub(goal.due_by(goal.time));
        goal.time.saturating_sub(self.time).saturating_add(events as u64)
    }
}

/// The specification. If events are due now it runs any one of them, and otherwise it ticks.
#[derive(Clone, Copy, Debug)]
pub struct Abstract<'a>(pub(super) &'a Scenario);

impl<'a> Abstract<'a> {
    /// The specification of `scenario`.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self(scenario)
    }

    /// The state at time 0.
    pub fn start(&self) -> State {
        State::new(
            0,
            self.0.initial_events.iter().copied().collect(),
            self.0.initial_values.clone(),
        )
    }

    /// The name and value of each variable in a state of this scenario.
    pub fn variables(&self, state: &State) -> Vec<(&'a str, i64)> {
        self.0.variables.iter().zip(state.world.values.iter().copied()).collect()
    }

    /// The name and time of each event scheduled in a state of this scenario, earliest first.
    pub fn events(&self, state: &State) -> Vec<(&'a str, u64)> {
        let named = |&(time, event): &Scheduled| (self.0.event_names.name(event), time);
        state.world.events.iter().map(named).collect()
    }

    fn execute(&self, state: &State, index: usize) -> State {
        let (mut events, mut values) = (state.world.events.clone(), state.world.values.clone());
        let (_, event) = events.remove(index);
        events.extend(self.0.execute(event, state.time, &mut values));
        State::new(state.time, events, values)
    }
}

impl TransitionSystem for Abstract<'_> {
    type State = State;

    fn successors(&self, state: &State) -> impl IntoIterator<Item = State> {
        let due = state.world.events.iter().take_while(|&&(time, _)| time == state.time).count();
        let tick = || State { time: state.time.saturating_add(1), ..state.clone() };
        (0..due).map(|index| self.execute(state, index)).chain((due == 0).then(tick))
    }
}

impl Labelled for Abstract<'_> {
    type Label = State;

    fn label(&self, state: &State) -> State {
        state.clone()
    }
}
