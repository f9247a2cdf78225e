//! Reaches covers by simulation, where they lie deeper than a solver will soon search.

use skipref_design::Statement;
use skipref_toolchain::{Result, Toolchain};

use crate::plan::{LONGEST_SKIP, Plan, STATE_CHANGES};
use crate::portfolio::search::{Simulation, by_simulation};

const CYCLES: u64 = 1 << 18;

/// The labels of the covers that a clean random run reaches.
pub(super) fn simulated(
    toolchain: &Toolchain,
    statement: &Statement,
    plan: &Plan,
) -> Result<Vec<String>> {
    let Simulation::Clean(tally) = by_simulation(toolchain, statement, 1, CYCLES)? else {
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
