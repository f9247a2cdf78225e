//! Reaches covers by simulation, which is quicker than a solver and goes deeper.

use skipref_check::Statement;
use skipref_toolchain::{Result, Toolchain};

use super::tasks::Tasks;
use crate::plan::Plan;
use crate::portfolio::search::{Simulation, by_simulation};
use skipref_check::obligations::{LONGEST_SKIP, STATE_CHANGES};

/// The cycles to simulate before a solver is asked, and while it is slow.
const SHORT: u64 = 1 << 14;
pub(super) const LONG: u64 = 1 << 18;

/// The labels of the covers that a short run reaches. If those are not all, sby has looked for them too.
pub(super) fn reach(
    toolchain: &Toolchain,
    statement: &Statement,
    sby: &Tasks,
) -> Result<Vec<String>> {
    // The cross-check is going to need the model too, and reports what may go wrong with it.
    let simulated =
        |cycles| simulated(toolchain, statement, &sby.export.plan, cycles).unwrap_or_default();
    let mut reached = simulated(SHORT);
    // A large memory costs sby dear.
    if reached.len() < sby.export.plan.covers.len() && sby.export.forgets {
        reached = simulated(LONG);
    }
    if reached.len() < sby.export.plan.covers.len() {
        sby.covers()?;
    }
    Ok(reached)
}

/// The labels of the covers that a clean random run reaches.
pub(super) fn simulated(
    toolchain: &Toolchain,
    statement: &Statement,
    plan: &Plan,
    cycles: u64,
) -> Result<Vec<String>> {
    let Simulation::Clean(tally) = by_simulation(toolchain, statement, 1, cycles)? else {
        return Ok(Vec::new());
    };
    let reached = plan.covers.iter().filter(|cover| match &cover.bin {
        Some(name) => {
            let mut bins = tally.corners.iter().filter(|bin| bin.name == *name).peekable();
            bins.peek().is_some() && bins.all(|bin| bin.hits > 0)
        }
        None if cover.label == LONGEST_SKIP => {
            tally.histogram.get(statement.bound).is_some_and(|it| *it > 0)
        }
        None => cover.label == STATE_CHANGES && tally.has_changed,
    });
    Ok(reached.map(|cover| cover.label.clone()).collect())
}
