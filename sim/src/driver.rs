//! What feeds the lockstep its inputs.

use rand::SeedableRng;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use skipref_frontend::Trace;
use skipref_toolchain::Result;

use crate::bridge::Model;
use crate::coverage::Bin;
use crate::ending::RunResult;
use crate::lockstep::Harness;
use crate::session::Session;
use crate::shrink::Shrinker;

/// The source of all stimulus.
pub type Random = Xoshiro256PlusPlus;

/// A part of a random run. It depends on nothing but these numbers, so any thread can take it.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub(crate) seed: u64,
    pub(crate) index: u64,
    /// The running cycles to check.
    pub cycles: u64,
    /// The episode, from one power-up to the next, to keep as a case.
    pub capture: Option<u64>,
}

impl Share {
    /// Its own random numbers.
    pub fn random(self) -> Random {
        let base = rand::RngCore::next_u64(&mut SplitMix64::seed_from_u64(self.seed));
        Random::seed_from_u64(base ^ self.index)
    }
}

/// A way to make inputs for a design, to store them, and to make them fewer.
pub trait Driver: Sync {
    /// One run from power-up, in full.
    type Case: Clone + PartialEq;

    /// The design.
    fn harness(&self) -> &Harness;

    /// The coverage of the corners that it aims at.
    fn bins(&self, session: &Session) -> Vec<Bin>;

    /// The running cycles of a full share.
    fn share_cycles(&self) -> u64;

    /// Runs random episodes on a new model. The one that `share` is to capture goes to `case`.
    fn run_share(
        &self,
        model: &mut Model,
        share: Share,
        session: &mut Session,
        case: &mut Option<Self::Case>,
    ) -> RunResult;

    /// Says why `case` does not fit this design, if it does not.
    fn check_fit(&self, case: &Self::Case) -> Result<()>;

    /// Runs a case that fits on a new model.
    fn replay(&self, model: &mut Model, case: &Self::Case, session: &mut Session) -> RunResult;

    /// The case that a proof's trace stands for.
    fn case_of(&self, trace: Trace) -> Self::Case;

    /// Makes the shrinker's case as small as it can.
    fn shrink(&self, shrinker: &mut Shrinker<Self::Case>) -> Result<()>;
}
