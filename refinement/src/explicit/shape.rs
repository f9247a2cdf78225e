//! What is worked out once about a specification, so that a skip seldom needs a long search.

use super::graph::{Id, Rows};

/// Where a state of a deterministic system lies. Such a system is a set of cycles with trees that
/// drain into them, so two places give the distance between two states with no search.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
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
    pub fn distance(&self, to: &Self) -> Option<u32> {
        if to.depth > 0 {
            return (to.order..to.order_end).contains(&self.order).then(|| self.depth - to.depth);
        }
        let length = self.cycle_length;
        (self.cycle == to.cycle)
            .then(|| self.depth + (to.joins_at + length - self.joins_at) % length)
    }
}

pub(super) fn places(steps: &Rows) -> Vec<Place> {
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

/// The strongly connected component of each state, numbered so that no step lowers the number.
/// This is Kosaraju's algorithm, on stacks of its own.
pub(super) fn components(steps: &Rows) -> Vec<Id> {
    let count = steps.ids().len();
    let (mut seen, mut finished, mut stack) = (vec![false; count], Vec::new(), Vec::new());
    let mut is_new = |state: Id| !std::mem::replace(&mut seen[state as usize], true);
    for root in steps.ids() {
        stack.extend(is_new(root).then(|| (root, steps.row(root))));
        while let Some((state, rest)) = stack.last_mut() {
            if let Some(&next) = rest.split_off_first() {
                stack.extend(is_new(next).then(|| (next, steps.row(next))));
            } else {
                finished.push(*state);
                stack.pop();
            }
        }
    }

    let steps_back = steps.inverse(count);
    let (mut components, mut pending) = (vec![Id::MAX; count], Vec::new());
    for (&root, component) in finished.iter().rev().zip(0..) {
        pending.push(root);
        while let Some(state) = pending.pop() {
            if components[state as usize] == Id::MAX {
                components[state as usize] = component;
                pending.extend(steps_back.row(state));
            }
        }
    }
    components
}
