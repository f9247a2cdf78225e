//! Runs both programs on one concrete store, and tries every way of matching the two runs.
//!
//! Stores are compared by a hash. Equal stores have equal hashes, so a collision can only hide a
//! mismatch: one that is found is real.

use super::program::{Instruction, Pair};
use super::prove::Place;

/// The average number of live stretches a step that is tolerated. A run that keeps revisiting a
/// few stores can have thousands.
const WORK_PER_STEP: usize = 16;

/// Consecutive states of the scalar run that have one store. The specification may stutter along
/// them for free (WFSK2c).
struct Plateau {
    hash: u64,
    /// How many instructions have run at its first and at its last state.
    first: usize,
    last: usize,
}

/// The hash of the store before each instruction and at the end, less that of the initial store.
fn hashes(program: &[Instruction], initial: &[i64]) -> Vec<u64> {
    let mut store = initial.to_vec();
    let mut hashes = vec![0u64];
    for instruction in program {
        let targets = |store: &[i64]| {
            let cells = instruction.lanes().map(|lane| cell_hash(lane.target, store[lane.target]));
            cells.fold(0, |hash, cell| hash ^ cell)
        };
        let before = targets(&store);
        instruction.execute(&mut store);
        hashes.push(hashes[hashes.len() - 1] ^ before ^ targets(&store));
    }
    hashes
}

fn cell_hash(variable: usize, value: i64) -> u64 {
    let mix = |word: u64| {
        let word = (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(32)
    };
    mix(mix(variable as u64 + 1) ^ value as u64)
}

/// The last place at which the runs from `initial` match, if they cannot be matched to the end.
pub(super) fn last_match(pair: &Pair<'_>, initial: &[i64]) -> Option<Place> {
    let mut stretches: Vec<Plateau> = Vec::new();
    for (done, hash) in hashes(pair.scalar, initial).into_iter().enumerate() {
        match stretches.last_mut() {
            Some(stretch) if stretch.hash == hash => stretch.last = done,
            _ => stretches.push(Plateau { hash, first: done, last: done }),
        }
    }
    let stretches = &stretches;
    let within_two_steps = |from: usize, hash: u64| {
        let near = (from..stretches.len()).take(3);
        near.filter(move |&to| stretches[to].first <= stretches[from].last + 2)
            .filter(move |&to| stretches[to].hash == hash)
    };

    let mut work_left = WORK_PER_STEP * pair.vector.len() + 100_000;
    let mut live = vec![0];
    for (vector, &hash) in hashes(&pair.vector, initial)[1..].iter().enumerate() {
        work_left = work_left.checked_sub(live.len())?;
        let mut next: Vec<_> = live.iter().flat_map(|&from| within_two_steps(from, hash)).collect();
        if next.is_empty() {
            return Some(Place { vector, scalar: stretches[live[live.len() - 1]].last });
        }
        next.sort_unstable();
        next.dedup();
        live = next;
    }

    // The vector machine now steps in place, and the scalar one must get to its end alongside.
    // A skip from an earlier live stretch cannot jump over the last one, which has the same store.
    let mut at = live[live.len() - 1];
    while let Some(further) = within_two_steps(at, stretches[at].hash).find(|&to| to > at) {
        at = further;
    }
    let scalar = stretches[at].last;
    (scalar < pair.scalar.len()).then_some(Place { vector: pair.vector.len(), scalar })
}

/// The store after `program` has run from `initial`.
pub(super) fn run(program: &[Instruction], initial: &[i64]) -> Vec<i64> {
    let mut store = initial.to_vec();
    program.iter().for_each(|instruction| instruction.execute(&mut store));
    store
}
