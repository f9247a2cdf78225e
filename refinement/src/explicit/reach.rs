//! The question behind every skip: does w reach one of these states within so many steps?

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::graph::{Id, Rows};
use super::shape::{Place, components, places};

/// With more goals than this, a search is likely to meet one sooner than measuring each.
const FEW_GOALS: usize = 32;

/// The steps of a specification.
#[derive(Clone, Debug)]
pub(super) struct Reach {
    pub steps: Rows,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Deterministic(Vec<Place>),
    /// The component of each state.
    Branching(Vec<Id>),
}

impl Reach {
    pub fn new(steps: Rows) -> Self {
        let shape = if steps.pair_count() == steps.ids().len() {
            Shape::Deterministic(places(&steps))
        } else {
            Shape::Branching(components(&steps))
        };
        Self { steps, shape }
    }

    /// Whether 1 to `max_steps` steps lead from `from` to a goal. Every goal is in `candidates`.
    pub fn reaches(
        &self,
        from: Id,
        max_steps: u64,
        candidates: &[Id],
        is_goal: impl Fn(Id) -> bool,
    ) -> bool {
        if max_steps == 0 {
            return false;
        }
        let next = self.steps.row(from);
        if next.iter().any(|&state| is_goal(state)) {
            return true;
        }
        if candidates.len() > FEW_GOALS {
            // The search may cost as much as a look at each candidate would, and no more.
            let work_left = Cell::new(candidates.len());
            let affordable = |_| work_left.replace(work_left.get().saturating_sub(1)) > 0;
            let found = self.search(next, max_steps - 1, affordable, &is_goal).is_some();
            if found || work_left.get() > 0 {
                return found;
            }
        }
        let mut goals = candidates.iter().filter(|&&v| is_goal(v)).map(|&goal| goal as usize);
        match &self.shape {
            Shape::Deterministic(places) => goals.any(|goal| {
                let distance = places[next[0] as usize].distance(&places[goal]);
                distance.is_some_and(|distance| u64::from(distance) < max_steps)
            }),
            Shape::Branching(components) => {
                let component = |state: Id| components[state as usize];
                let is_next = |goal: usize| next.iter().any(|&v| component(v) == components[goal]);
                // No shortest path has more steps than there are states.
                if max_steps >= components.len() as u64 && goals.clone().any(is_next) {
                    return true;
                }
                let last = goals.map(|goal| components[goal]).max();
                self.search(next, max_steps - 1, |v| Some(component(v)) <= last, &is_goal).is_some()
            }
        }
    }

    /// The fewest steps, from 1 to `max_steps`, that lead from one of `from` to a goal and enter
    /// only `allowed` states.
    pub fn search(
        &self,
        from: &[Id],
        max_steps: u64,
        allowed: impl Fn(Id) -> bool,
        is_goal: impl Fn(Id) -> bool,
    ) -> Option<u64> {
        let mut seen = FxHashSet::default();
        let (mut layer, mut next_layer) = (from.to_vec(), Vec::new());
        for steps in 1..=max_steps {
            for &next in layer.iter().flat_map(|&state| self.steps.row(state)) {
                if allowed(next) && seen.insert(next) {
                    if is_goal(next) {
                        return Some(steps);
                    }
                    next_layer.push(next);
                }
            }
            if next_layer.is_empty() {
                break;
            }
            layer.clear();
            std::mem::swap(&mut layer, &mut next_layer);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const STATES: Id = 48;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 1000,
            rng_seed: RngSeed::Fixed(2015),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_short_cut_agrees_with_walking(
            rows in (1..=2usize).prop_flat_map(|most| vec(vec(0..STATES, 1..=most), STATES as usize)),
            goals in btree_set(0..STATES, 0..3),
            many_candidates: bool,
            max_steps in prop_oneof![0..9u64, 46..50u64],
        ) {
            let mut steps = Rows::new();
            rows.iter().for_each(|row| steps.push(&mut row.clone()));
            let reach = Reach::new(steps);
            let candidates: Vec<_> =
                (0..STATES).filter(|v| goals.contains(v) || many_candidates && *v < 34).collect();
            let after = |layer: u64| {
                let members = (0..STATES as usize).filter(|state| layer >> state & 1 == 1);
                members.flat_map(|state| &rows[state]).fold(0, |layer, next| layer | 1 << next)
            };
            for from in 0..STATES {
                let layers = std::iter::successors(Some(after(1 << from)), |&l| Some(after(l)));
                let walked = layers.take(max_steps as usize).fold(0, |all, layer| all | layer);
                prop_assert_eq!(
                    reach.reaches(from, max_steps, &candidates, |v| goals.contains(&v)),
                    goals.iter().any(|goal| walked >> goal & 1 == 1)
                );
            }
        }
    }
}
