//! The ways in which a run can end before its time.

use skipref_refinement::lockstep::Obligation;

use crate::bridge::Halt;

/// A broken obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// Which.
    pub obligation: Obligation,
    /// The running cycle that broke it, from 1. For a reset or idle cycle, the last one before it.
    pub cycle: u64,
    /// The clock cycle that broke it, from 0 at the last power-up.
    pub clock: u64,
    /// The loop, if a wait can go on for ever. Its last cycle is `clock`.
    pub hang: Option<Hang>,
}

/// A wait that has come back to an earlier state, in a fair environment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hang {
    /// Its position among the statement's waits.
    pub wait: usize,
    /// The first clock cycle of the wait.
    pub since: u64,
    /// The first clock cycle of the loop.
    pub start: u64,
}

/// Why a run ended before its time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The monitor caught the RTL.
    Violated(Violation),
    /// The run cannot go on, for this reason, and shows nothing either way.
    Halted(String),
    /// Random search found no inputs that meet the statement's assumption with this index.
    NoLegalInput(usize),
}

impl From<Halt> for Ending {
    fn from(Halt(reason): Halt) -> Self {
        Self::Halted(reason)
    }
}

/// The outcome of some cycles.
pub type RunResult<T = ()> = std::result::Result<T, Ending>;

/// Ends a run if the user has asked for that.
pub fn check_interrupt() -> RunResult {
    match skipref_toolchain::interrupt::requested() {
        true => Err(Ending::Halted("interrupted".to_owned())),
        false => Ok(()),
    }
}
