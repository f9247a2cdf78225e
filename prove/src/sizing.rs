//! Chooses how many requests each bus may have outstanding in a proof.
//!
//! The monitor's tables must be small there. Most designs take only a few requests at once, and then the
//! proof shows that one more entry is never needed. A design that only passes requests on has no such
//! limit, so skipref's own side sets one.

use skipref_check::Statement;
use skipref_check::bus::{Limit, Party};
use skipref_frontend::Trace;
use skipref_frontend::gap::Gap;
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Ending, Purpose, Simulator};
use skipref_toolchain::{Result, Toolchain};

const CYCLES: u64 = 1 << 18;
/// The size of a table that the design would fill, however large.
const CUT: usize = 3;

/// A statement as a proof takes it.
pub struct Sizing {
    /// With the tables as small as simulation says that they can be.
    pub statement: Statement,
    /// For each limit of skipref's that may hide a bug.
    pub gaps: Vec<Gap>,
    /// A run that has failed in that simulation.
    pub failure: Option<Trace>,
}

impl Sizing {
    /// `jobs` threads simulate.
    pub fn of(toolchain: &Toolchain, whole: &Statement, jobs: usize) -> Result<Self> {
        let mut sized = Self { statement: whole.clone(), gaps: Vec::new(), failure: None };
        let mut limits = Vec::from_iter(whole.buses.all.iter().map(|it| it.limits.clone()));
        let mut loads =
            if limits.is_empty() { return Ok(sized) } else { sized.simulate(toolchain, jobs)? };
        // What the design takes in front may depend on what skipref takes behind.
        for party in [Party::Master, Party::Slave] {
            let mut is_cut = false;
            for (place, bus) in whole.buses.all.iter().enumerate().filter(|it| it.1.design == party)
            {
                for (limit, load) in limits[place].iter_mut().zip(loads[place]) {
                    if load < limit.size as u64 {
                        *limit = Limit { size: load as usize + 1, may_bind: false, ..*limit };
                    } else if !bus.are_limits_stated {
                        (limit.size, is_cut) = (CUT, true);
                        sized.gaps.extend(whole.gap_of_limit(bus, CUT));
                    }
                }
            }
            sized.statement = whole.with_limits(&limits)?;
            if is_cut && party == Party::Master && sized.failure.is_none() {
                loads = sized.simulate(toolchain, jobs)?;
            }
        }
        Ok(sized)
    }

    /// Adds an entry to each table that was meant to be large enough.
    pub fn grow(&mut self) -> Result<()> {
        let grown = |it: &Limit| Limit { size: it.size + usize::from(!it.may_bind), ..*it };
        let limits =
            self.statement.buses.all.iter().map(|it| it.limits.iter().map(grown).collect());
        self.statement = self.statement.with_limits(&Vec::from_iter(limits))?;
        Ok(())
    }

    fn simulate(&mut self, toolchain: &Toolchain, jobs: usize) -> Result<Vec<[u64; 3]>> {
        let simulator =
            Simulator::new(toolchain, PortDriver::new(&self.statement, None)?, Purpose::Speed)?;
        let run =
            simulator.run_random(Campaign { seed: 1, cycles: CYCLES, jobs }, None, &|_| {})?;
        if let (Some(Ending::Violated(violation)), Some(case)) = (run.ending, run.case) {
            self.failure = Some(simulator.shrink(case, violation)?.0);
        }
        Ok(run.tally.most_loads)
    }
}
