//! Does without the invariants that a proof does not need.

use std::time::Duration;

use skipref_toolchain::{Limit, Result};

use crate::induction::Induction;
use crate::problem::{Goal, Invariant, Problem};

/// A tidier list is not worth proving a hard step again and again.
const FOR_ONE_TRIAL: Duration = Duration::from_millis(500);

/// Of the known invariants, few that are enough for `goals`. It tries for at most `time`.
pub(super) fn needed(problem: &Problem, goals: &[Goal], time: Duration) -> Result<Vec<Invariant>> {
    let (mut induction, mut needed) = (Induction::new(problem), problem.known());
    let dearest_first = |invariants: &[Invariant]| {
        let mut sorted = invariants.to_vec();
        sorted.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        sorted.into_iter().rev()
    };
    let without = |all: &[Invariant], spare: &Invariant| {
        Vec::from_iter(all.iter().filter(|it| *it != spare).cloned())
    };
    let mut reduce = || {
        if let Some(used) = used(&mut induction, goals, &needed)? {
            needed = used;
        }
        // These queries leave the data path out, so they are quick.
        for spare in dearest_first(&needed) {
            let others = without(&needed, &spare);
            if induction.follows(&spare, &others)? {
                needed = others;
            }
        }
        for spare in dearest_first(&needed) {
            if needed.contains(&spare) {
                let trial = || {
                    let others = induction.inductive_part(without(&needed, &spare), &[])?;
                    used(&mut induction, goals, &others)
                };
                match Limit::attempt(FOR_ONE_TRIAL, trial)? {
                    Some(Some(used)) => needed = used,
                    Some(None) => {}
                    None => break,
                }
            }
        }
        Ok(())
    };
    if !problem.known().is_empty() {
        Limit::attempt(time, &mut reduce)?;
    }
    Ok(needed)
}

/// Those of `invariants` that the steps of `goals` use, and those that these use in turn. It is
/// `None` if they are not enough.
fn used(
    induction: &mut Induction,
    goals: &[Goal],
    invariants: &[Invariant],
) -> Result<Option<Vec<Invariant>>> {
    let (mut used, mut fresh) = (Vec::new(), Vec::new());
    for goal in goals {
        let Ok(places) = induction.step(goal, invariants)? else { return Ok(None) };
        fresh.extend(places);
    }
    let pick = |places: &[usize]| Vec::from_iter(places.iter().map(|at| invariants[*at].clone()));
    loop {
        fresh.sort_unstable();
        fresh.dedup();
        fresh.retain(|place| !used.contains(place));
        if fresh.is_empty() {
            used.sort_unstable();
            return Ok(Some(pick(&used)));
        }
        used.extend(&fresh);
        let Ok(places) = induction.keeps(&pick(&fresh), invariants, 0)? else { return Ok(None) };
        fresh = places;
    }
}
