//! The question behind every skip: does w reach one of these states within so many steps?

use rustc_hash::FxHashSet;

use super::graph::{Id, Rows};

/// With more goals than this, a search is likely to meet one sooner than measuring each.
const FEW_GOALS: usize = 32;

/// The steps of a specification.
#[derive(Clone, Debug)]
pub(super) struct Reach {
    pub steps: Rows,
    /// Present if the specification is deterministic.
    places: Option<Vec<Place>>,
}

impl Reach {
    pub fn new(steps: Rows) -> Self {
        let deterministic = steps.pair_count() == steps.ids().len();
        Self { places: deterministic.then(|| places(&steps)), steps }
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
        match &self.places {
            Some(places) if candidates.len() <= FEW_GOALS => candidates.iter().any(|&goal| {
                let distance = places[next[0] as usize].distance(&places[goal as usize]);
                distance.is_some_and(|distance| u64::from(distance) < max_steps) && is_goal(goal)
            }),
            _ => self.search(next, max_steps - 1, |_| true, is_goal).is_some(),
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

/// Where a state of a deterministic system lies. Such a system is a set of cycles with trees that
/// drain into them, so two places give the distance between two states with no search.
#[derive(Clone, Copy, Debug, Default)]
struct Place {
    /// A state that names the cycle.
    cycle: Id,
    cycle_length: u32,
    /// How far round the cycle this state's tree joins it.
    joins_at: u32,
    /// Steps to the cycle.
    depth: u32,
    /// The states that drain through this one are those with an `order` in `order..order_end`.
    order: u32,
    order_end: u32,
}

impl Place {
    /// Zero or more steps.
    fn distance(&self, to: &Self) -> Option<u32> {
        if to.depth > 0 {
            return (to.order..to.order_end).contains(&self.order).then(|| self.depth - to.depth);
        }
        let length = self.cycle_length;
        (self.cycle == to.cycle)
            .then(|| self.depth + (to.joins_at + length - self.joins_at) % length)
    }
}

fn places(steps: &Rows) -> Vec<Place> {
    let count = steps.ids().len();
    let next = |state: usize| steps.row(state as Id)[0] as usize;

    // Peeling leaves off leaves the cycles, and lists each tree state before its successor.
    let mut incoming = vec![0u32; count];
    (0..count).for_each(|state| incoming[next(state)] += 1);
    let mut peeled: Vec<_> = (0..count).filter(|&state| incoming[state] == 0).collect();
    let mut tree_size = vec![1; count];
    let mut done = 0;
    while let Some(&state) = peeled.get(done) {
        done += 1;
        tree_size[next(state)] += tree_size[state];
        incoming[next(state)] -= 1;
        if incoming[next(state)] == 0 {
            peeled.push(next(state));
        }
    }

    let mut places = vec![Place::default(); count];
    let mut order = 0;
    for first in 0..count {
        if incoming[first] == 0 || places[first].cycle_length > 0 {
            continue;
        }
        let round =
            std::iter::successors(Some(first), |&state| Some(next(state)).filter(|&n| n != first));
        let (cycle, cycle_length) = (first as Id, round.clone().count() as u32);
        for (state, joins_at) in round.zip(0..) {
            let order_end = order + 1;
            places[state] = Place { cycle, cycle_length, joins_at, depth: 0, order, order_end };
            order += tree_size[state];
        }
    }
    // A state's range grows as it hands a part to each state that drains into it.
    for &state in peeled.iter().rev() {
        let below = places[next(state)];
        let order = below.order_end;
        places[next(state)].order_end += tree_size[state];
        places[state] = Place { depth: below.depth + 1, order, order_end: order + 1, ..below };
    }
    places
}
