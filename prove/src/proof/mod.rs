//! A proof from beginning to end, and what it has found.

mod attempt;
mod cache;
mod covers;
mod dead_ends;
mod establish;
mod findings;
mod first_try;
mod recheck;
mod reduce;
mod tasks;

use std::collections::BTreeSet;
use std::time::Duration;

use skipref_check::InferredInvariant;
use skipref_check::Statement;
use skipref_frontend::gap::Gap;
use skipref_refinement::lockstep::Obligation;
use skipref_toolchain::{Result, Toolchain, Worker};

use crate::Export;
use crate::explain::{Counterexample, FailedInduction};
use crate::portfolio::Engine;
pub use recheck::Recheck;

/// How a proof goes about its work. Its time is the [`Limit`](skipref_toolchain::Limit) in force.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// How long to go on once an induction has failed and the first guesses have not helped.
    pub search: Duration,
    /// The tasks of sby to run at once.
    pub jobs: usize,
    /// Is shown that induction at once.
    pub show: &'a (dyn Fn(&FailedInduction) + Sync),
    /// Is told each phase after the first, as it begins.
    pub enter: &'a (dyn Fn(Phase) + Sync),
}

/// What is known of one obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It holds in every reachable cycle.
    Proved,
    /// The solver broke it from power-up.
    Failed,
    /// It does not follow from the invariant.
    NotInductive,
    /// Its task did not finish, or relies on something that is not proved.
    Open,
}

/// What is known of one cover property.
#[derive(Clone, Debug)]
pub struct Reach {
    /// What it asks for.
    pub name: String,
    /// Whether a run from power-up has met that.
    pub is_reached: bool,
}

/// One run of sby.
#[derive(Clone, Debug)]
pub struct TaskReport {
    /// The task.
    pub name: String,
    /// What sby wrote of it.
    pub log: String,
}

/// How a proof ended.
#[derive(Clone, Debug, Default)]
pub enum Conclusion {
    /// Every obligation is proved and every cover is reached.
    Proved,
    /// An obligation is broken, unless Verilator reads the design otherwise.
    Counterexample(Counterexample),
    /// Induction failed, and no engine found a proof or a run from power-up.
    NotInductive(FailedInduction),
    /// Some cover is out of reach, so the proof may be about nothing.
    Vacuous,
    /// It is not shown that some input always meets this assumption, and invariants were inferred.
    Unmet(String),
    /// Every engine has given up on the waits.
    Unbounded,
    /// No engine has proved or refuted what is claimed of the tokens.
    Unfollowed,
    /// One solver has closed an induction on which another finds these assertions to fail.
    Disputed(Vec<String>),
    /// The time ran out.
    #[default]
    TimedOut,
    /// The user stopped it.
    Interrupted,
}

/// The parts of a proof, in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// The obligations of one cycle, and the search for invariants that they need.
    #[default]
    Obligations,
    /// That the assumptions, `idle` and fairness leave the environment a way to go on.
    Environment,
    /// What is claimed of the items that have tokens.
    Tokens,
    /// That every wait ends.
    Waits,
    /// sby's own proof with the invariants that were found.
    Confirmation,
    /// That every cover is reached.
    Covers,
    /// The second solver.
    Recheck,
}

/// A limit to every wait.
#[derive(Clone, Debug)]
pub struct WaitBound {
    /// No wait lasts this many rounds of a fair environment.
    pub rounds: u64,
    /// The registers that must also rise and fall in a round, unless they have come to rest.
    pub timers: Vec<String>,
}

/// All that a proof found.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// How it ended.
    pub conclusion: Conclusion,
    /// What it was about then.
    pub phase: Phase,
    /// The cycles from power-up in which a solver has found that nothing fails.
    pub searched: usize,
    /// What is claimed of any buses, in the order of the proof, each with whether it is proved.
    pub claims: Vec<(&'static str, bool)>,
    /// Each obligation.
    pub obligations: Vec<(Obligation, Status)>,
    /// If a bound is what has shown that every wait ends.
    pub wait_bound: Option<WaitBound>,
    /// The invariants that it needed beyond the statement's.
    pub invariants: Vec<InferredInvariant>,
    /// The depth of its inductions, if the statement's was not enough.
    pub induction: Option<usize>,
    /// Whether an earlier proof had found them.
    pub is_remembered: bool,
    /// The export with those invariants, if there are any.
    pub export: Option<Export>,
    /// The engines that have had a part in it.
    pub engines: BTreeSet<Engine>,
    /// Once everything is proved.
    pub recheck: Option<Recheck>,
    /// Each cover property.
    pub covers: Vec<Reach>,
    /// The runs of sby, as they ended.
    pub tasks: Vec<TaskReport>,
    /// What it has left unshown, although that could hide a bug.
    pub gaps: Vec<Gap>,
    /// What else the user should know.
    pub warnings: Vec<String>,
}

/// Proves the obligations of `statement`, of which `export` is the export.
pub fn prove(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    options: Options,
) -> Result<Proof> {
    let work = || {
        if let Some(proof) = with_remembered(toolchain, statement, export, options) {
            return Ok(proof);
        }
        let proof = attempt::run(toolchain, statement, export, options, false)?;
        if matches!(proof.conclusion, Conclusion::Proved | Conclusion::Vacuous)
            && (!proof.invariants.is_empty() || proof.induction.is_some())
        {
            cache::keep(toolchain, export, &(proof.invariants.clone(), proof.induction));
        }
        Ok(proof)
    };
    std::thread::scope(|scope| Worker::start(scope, work)?.finish())
}

/// What is remembered is proved like any invariant. If that fails, it is as if nothing were.
fn with_remembered(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    options: Options,
) -> Option<Proof> {
    let (remembered, induction) = cache::recall(toolchain, export)?;
    let stronger = statement.with_inferred(&remembered, induction).ok()?;
    let export = Export::of(toolchain, &stronger).ok()?;
    let options = Options { search: Duration::ZERO, show: &|_| {}, ..options };
    let proof = attempt::run(toolchain, &stronger, &export, options, true).ok()?;
    let stands = matches!(
        proof.conclusion,
        Conclusion::Proved | Conclusion::Vacuous | Conclusion::TimedOut | Conclusion::Interrupted
    );
    let invariants = [remembered, proof.invariants].concat();
    stands.then(|| Proof {
        invariants,
        induction: proof.induction.or(induction),
        is_remembered: true,
        export: proof.export.or(Some(export)),
        ..proof
    })
}

#[cfg(test)]
mod tests;
