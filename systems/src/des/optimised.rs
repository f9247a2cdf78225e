//! The optimised system: a priority queue says when something next happens.

use std::collections::BTreeSet;

use skipref_refinement::TransitionSystem;

use super::State;
use super::scenario::{Scenario, Scheduled};

/// A bug seeded into the optimised system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A jump stops one tick short, so its event runs early.
    Early,
    /// The queue gives the second-earliest time, so the earliest events are jumped over.
    JumpOver,
    /// An event's body runs twice.
    Twice,
}

impl Fault {
    /// Every fault.
    pub const ALL: &[Self] = &[Self::Early, Self::JumpOver, Self::Twice];

    /// The name used on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Early => "early",
            Self::JumpOver => "jump-over",
            Self::Twice => "twice",
        }
    }
}

/// A state of the optimised system.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct QueueState {
    time: u64,
    queue: BTreeSet<Scheduled>,
    values: Vec<i64>,
}

impl QueueState {
    /// The refinement map: the same time, events and variables.
    pub fn to_abstract(&self) -> State {
        State::new(self.time, self.queue.iter().copied().collect(), self.values.clone())
    }
}

/// The implementation. It jumps to any one of the earliest events and runs it, in one step.
/// With no event left, it ticks as the specification does.
#[derive(Clone, Copy, Debug)]
pub struct Optimised<'a> {
    scenario: &'a Scenario,
    fault: Option<Fault>,
}

impl<'a> Optimised<'a> {
    /// The implementation of `scenario`, with a bug if `fault` names one.
    pub fn new(scenario: &'a Scenario, fault: Option<Fault>) -> Self {
        Self { scenario, fault }
    }

    /// The state at time 0.
    pub fn start(&self) -> QueueState {
        let Scenario { initial_events, initial_values, .. } = self.scenario;
        QueueState { time: 0, queue: initial_events.clone(), values: initial_values.clone() }
    }

    /// The events that may run next: several if they are tied.
    pub(super) fn choices(&self, state: &QueueState) -> Vec<Scheduled> {
        let Some(&(mut time, _)) = state.queue.first() else { return Vec::new() };
        if self.fault == Some(Fault::JumpOver) {
            time = state.queue.iter().map(|&(due, _)| due).find(|&due| due > time).unwrap_or(time);
        }
        state.queue.range((time, 0)..=(time, usize::MAX)).copied().collect()
    }

    pub(super) fn execute(&self, state: &QueueState, (due, event): Scheduled) -> QueueState {
        let mut next = state.clone();
        next.queue.remove(&(due, event));
        next.time = due - u64::from(self.fault == Some(Fault::Early) && due > state.time);
        for _ in 0..if self.fault == Some(Fault::Twice) { 2 } else { 1 } {
            next.queue.extend(self.scenario.execute(event, next.time, &mut next.values));
        }
        next
    }
}

impl TransitionSystem for Optimised<'_> {
    type State = QueueState;

    fn successors(&self, state: &QueueState) -> impl IntoIterator<Item = QueueState> {
        let tick = || QueueState { time: state.time.saturating_add(1), ..state.clone() };
        let runs = self.choices(state).into_iter().map(|choice| self.execute(state, choice));
        runs.chain(state.queue.is_empty().then(tick))
    }
}
