//! The step-by-step monitor for a specification that has choices, or that stutters itself.

use rustc_hash::FxHashSet;

use crate::system::total_successors;
use crate::{Labelled, Limit, Obligation};

/// Why a [`Monitor`] did not accept a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    /// The step breaks `match`, `bound` or `rank`.
    #[error("the step breaks the `{0}` obligation")]
    Violation(Obligation),
    /// The search for a match was given up.
    #[error(transparent)]
    Inconclusive(#[from] Limit),
}

type SkipRank<'a, W> = Box<dyn Fn(&W, &W) -> u64 + Send + Sync + 'a>;

enum Skips<'a, W> {
    Bounded(u64),
    Ranked(SkipRank<'a, W>),
}

/// Checks one run of an implementation, of any length, against a specification of any size.
///
/// The monitor keeps every state of the specification that explains the run so far, so a choice
/// that the label hides may be settled many steps later. It reaches those states by stepping the
/// specification, and never takes one from the implementation. The less the label shows, the more
/// states it may have to keep.
///
/// The monitor sees steps only. That the implementation's first state has the label of `start` is
/// for the caller to check.
///
/// `Rank` is the type of `rankt`, which must fall whenever the specification waits. Its order must
/// be well founded. For an implementation that never stutters, use `()`.
///
/// ```
/// use skipref_refinement::{Monitor, Obligation, Stop, from_fn};
///
/// let spec = from_fn(|&n: &u32| [n + 1, n + 10]);
/// let mut monitor = Monitor::bounded(&spec, 0, 5, 2); // From state 0 and rank 5; skips of 2.
/// assert_eq!(monitor.step(&0, 4), Ok(0));
/// assert_eq!(monitor.step(&11, 4), Ok(2));
/// assert_eq!(monitor.step(&11, 4), Err(Stop::Violation(Obligation::Rank)));
/// ```
pub struct Monitor<'a, A: Labelled, Rank = ()> {
    spec: &'a A,
    skips: Skips<'a, A::State>,
    state_limit: usize,
    /// Never empty, and all of one label.
    states: Vec<A::State>,
    rank: Rank,
}

/// The states that match a step, and the fewest steps that led to one.
struct Matches<W> {
    states: Vec<W>,
    fewest_steps: Option<u64>,
}

impl<W> Matches<W> {
    fn new() -> Self {
        Self { states: Vec::new(), fewest_steps: None }
    }

    fn add(&mut self, state: W, steps: u64) {
        self.states.push(state);
        self.fewest_steps.get_or_insert(steps);
    }
}

impl<'a, A: Labelled, Rank: Ord> Monitor<'a, A, Rank> {
    /// A monitor that allows skips of at most `max_skip` steps. The specification starts at
    /// `start`, and the implementation's first state has rank `rank`.
    ///
    /// Before a skip, the specification may take any number of steps that keep its label (WFSK2c).
    pub fn bounded(spec: &'a A, start: A::State, rank: Rank, max_skip: u64) -> Self {
        Self::new(spec, start, rank, Skips::Bounded(max_skip))
    }

    /// A monitor for skips with no fixed bound, which it checks locally (Jain and Manolios,
    /// CAV 2019), in memory that does not grow with their length.
    ///
    /// The specification takes one step, and then keeps stepping until it matches r(u). Each of
    /// those further steps must lower `skip_rank(state, r(u))`. A poor rank can make a good step
    /// break `match`; it cannot make a bad step pass.
    ///
    /// ```
    /// use skipref_refinement::{Monitor, from_fn};
    ///
    /// let clock = from_fn(|&time: &u64| [time + 1]);
    /// let mut monitor = Monitor::unbounded(&clock, 0, (), |now, goal| goal.saturating_sub(*now));
    /// assert_eq!(monitor.step(&1_000_000, ()), Ok(1_000_000));
    /// assert!(monitor.step(&7, ()).is_err());
    /// ```
    pub fn unbounded(
        spec: &'a A,
        start: A::State,
        rank: Rank,
        skip_rank: impl Fn(&A::State, &A::State) -> u64 + Send + Sync + 'a,
    ) -> Self {
        Self::new(spec, start, rank, Skips::Ranked(Box::new(skip_rank)))
    }

    fn new(spec: &'a A, start: A::State, rank: Rank, skips: Skips<'a, A::State>) -> Self {
        Self { spec, skips, state_limit: 1_000_000, states: vec![start], rank }
    }

    /// The most states of the specification to hold at once. The default is a million.
    #[must_use]
    pub fn state_limit(self, state_limit: usize) -> Self {
        Self { state_limit, ..self }
    }

    /// The states of the specification that explain the run so far.
    pub fn states(&self) -> &[A::State] {
        &self.states
    }

    /// Checks a step of the implementation to a state u, given r(u) and the rank of u.
    ///
    /// Returns the fewest steps of the specification that match it: 0 for a stutter. A bounded
    /// monitor does not count the specification's own stutters before the skip.
    ///
    /// # Errors
    ///
    /// If the step is not accepted, the monitor stays as it was.
    pub fn step(&mut self, mapped: &A::State, rank: Rank) -> Result<u64, Stop> {
        let goal = self.spec.label(mapped);
        let unchanged = self.spec.label(&self.states[0]) == goal;
        let mut matches = match &self.skips {
            Skips::Bounded(max_skip) => self.within(*max_skip, &goal)?,
            Skips::Ranked(skip_rank) => self.descend(|state| skip_rank(state, mapped), &goal)?,
        };
        if unchanged && rank < self.rank {
            matches.states.extend_from_slice(&self.states);
            matches.fewest_steps = Some(0);
        }
        let Some(steps) = matches.fewest_steps else {
            let broken = if unchanged { Obligation::Rank } else { self.match_or_bound(&goal) };
            return Err(Stop::Violation(broken));
        };
        remove_repeats(&mut matches.states);
        self.check_size(matches.states.len())?;
        (self.states, self.rank) = (matches.states, rank);
        Ok(steps)
    }

    /// Looks a little past the bound, only to name the failure better.
    fn match_or_bound(&self, goal: &A::Label) -> Obligation {
        let Skips::Bounded(max_skip) = self.skips else { return Obligation::Match };
        match self.within(max_skip.saturating_mul(2).saturating_add(1), goal) {
            Ok(matches) if matches.fewest_steps.is_some() => Obligation::Bound,
            _ => Obligation::Match,
        }
    }

    /// Every state that the specification reaches without changing its label.
    fn after_stutters(&self) -> Result<Vec<A::State>, Limit> {
        let label = self.spec.label(&self.states[0]);
        let mut seen: FxHashSet<_> = self.states.iter().cloned().collect();
        let (mut pending, mut reached) = (self.states.clone(), Vec::new());
        while let Some(state) = pending.pop() {
            for (count, next) in total_successors(self.spec, &state).enumerate() {
                self.check_size(seen.len().max(count))?;
                if self.spec.label(&next) == label && seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
            reached.push(state);
        }
        Ok(reached)
    }

    fn within(&self, max_skip: u64, goal: &A::Label) -> Result<Matches<A::State>, Limit> {
        let mut matches = Matches::new();
        let mut seen = FxHashSet::default();
        let mut layer = self.after_stutters()?;
        let mut steps = 0;
        while steps < max_skip && !layer.is_empty() {
            steps += 1;
            for state in std::mem::take(&mut layer) {
                for (count, next) in total_successors(self.spec, &state).enumerate() {
                    self.check_size(seen.len().max(count))?;
                    if seen.insert(next.clone()) {
                        if self.spec.label(&next) == *goal {
                            matches.add(next.clone(), steps);
                        }
                        layer.push(next);
                    }
                }
            }
        }
        Ok(matches)
    }

    /// Ends because the largest rank in a layer falls from each layer to the next.
    fn descend(
        &self,
        skip_rank: impl Fn(&A::State) -> u64,
        goal: &A::Label,
    ) -> Result<Matches<A::State>, Limit> {
        let mut matches = Matches::new();
        // The first step is free, so these states have no rank to get under.
        let mut layer: Vec<_> = self.states.iter().map(|state| (state.clone(), None)).collect();
        let mut next_layer = Vec::new();
        let mut steps = 0;
        while !layer.is_empty() {
            steps += 1;
            for (state, ceiling) in layer.drain(..) {
                for (count, next) in total_successors(self.spec, &state).enumerate() {
                    self.check_size(count.max(next_layer.len() + matches.states.len()))?;
                    let rank = skip_rank(&next);
                    if ceiling.is_some_and(|ceiling| rank >= ceiling) {
                        continue;
                    }
                    if self.spec.label(&next) == *goal {
                        matches.add(next, steps);
                    } else if rank > 0 {
                        next_layer.push((next, Some(rank)));
                    }
                }
            }
            remove_repeats(&mut next_layer);
            std::mem::swap(&mut layer, &mut next_layer);
        }
        Ok(matches)
    }

    fn check_size(&self, states: usize) -> Result<(), Limit> {
        if states > self.state_limit { Err(Limit::Specification) } else { Ok(()) }
    }
}

fn remove_repeats<T: Clone + Eq + std::hash::Hash>(items: &mut Vec<T>) {
    if items.len() > 1 {
        let mut seen = FxHashSet::default();
        items.retain(|item| seen.insert(item.clone()));
    }
}
