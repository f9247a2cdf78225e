//! Sorts a batch of cycles, with no branch, into those whose frames show that they pass and those for the monitor.
//!
//! A *routine* cycle has the usual count of steps and touches no memory. That is a stutter, or with a
//! scoreboard the one step that the view takes by itself.

use std::slice::ChunksExact;

use super::wiring::{Flag, Wiring, same};

/// Whether a cycle breaks a rule, or reset has a part in it.
#[inline(always)]
pub(super) fn is_unusual(wiring: &Wiring, before: &[u64], after: &[u64]) -> bool {
    !before[0] & (Flag::Active.mask() | Flag::KeepsRules.mask()) | after[0] & wiring.wiping != 0
}

/// Of the cycles between at most 65 `frames`: how many come before the first that is unusual, and a
/// bit for each of those that is routine, with `steps` steps.
#[inline(never)]
pub(super) fn triage(
    wiring: &Wiring,
    frames: ChunksExact<u64>,
    steps: Option<usize>,
) -> (usize, u64) {
    let mut later = frames.clone();
    later.next();
    let cycles = frames.zip(later);
    let usual = cycles.take_while(|(before, after)| !is_unusual(wiring, before, after));
    let Some(steps) = steps else { return (usual.count(), 0) };
    let follows = |before: &[u64], after: &[u64]| {
        !wiring.flag(before, Flag::Idle) & wiring.flag(after, Flag::FollowsUsual)
    };
    if steps == 1 {
        // The state is the view's own, so it is where that step leads.
        return sort(usual, |before, after| {
            follows(before, after) & wiring.flag(before, Flag::Excused)
        });
    }
    let (rank, has_rank) = (wiring.rank.start, wiring.rank.words > 0);
    sort(usual, |before, after| {
        // The first part of a rank decides, if it differs.
        let is_excused =
            wiring.flag(before, Flag::Excused) | (has_rank && after[rank] < before[rank]);
        let has_pending = wiring.pending.words > 0;
        let is_stirred = (before.last() != after.last())
            | (has_pending && !same(wiring.pending.of(before), wiring.pending.of(after)));
        follows(before, after) & is_excused & wiring.is_at(before, 0, after) & !is_stirred
    })
}

#[inline(always)]
fn sort<'f>(
    cycles: impl Iterator<Item = (&'f [u64], &'f [u64])>,
    is_routine: impl Fn(&[u64], &[u64]) -> bool,
) -> (usize, u64) {
    cycles.fold((0, 0), |(count, routine), (before, after)| {
        (count + 1, routine | u64::from(is_routine(before, after)) << count)
    })
}
