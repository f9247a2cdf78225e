//! The explicit-state checker for finite systems.
//!
//! It starts from the pairs of states with equal labels. It strikes out each pair that has a step
//! which nothing matches, or from which the implementation can stutter for ever. What is left is
//! the largest skipping simulation, and the longest stutter from a pair is its `rankt`. It first
//! tries the pairs (s, r(s)) alone, which is enough when the label is the whole state.

mod graph;
mod model;
mod reach;
mod rules;
mod shape;
mod simulation;
mod solver;

pub use simulation::Simulation;

use self::graph::{Id, Rows};
use self::model::Model;
use self::solver::{Solution, Solver};
use crate::{Counterexample, Labelled, Limit, TransitionSystem, Verdict};

/// Steps and related pairs are allowed this many times the state limit.
const ENTRIES_PER_STATE: usize = 16;

/// The claim that implementation `C` is a skipping refinement of specification `A` with respect
/// to a refinement map r (Definition 4).
///
/// The claim covers every state reachable from the [`start`](Self::start) states. The theory has
/// no initial states: see for yourself that r takes yours to those of the specification.
#[derive(Clone, Debug)]
pub struct Refinement<'a, C: TransitionSystem, A, Map> {
    implementation: &'a C,
    spec: &'a A,
    map: Map,
    starts: Vec<C::State>,
    max_skip: Option<u64>,
    state_limit: usize,
}

type Decision<S, W> = Verdict<Simulation<S, W>, S, W>;

impl<'a, C, A, Map> Refinement<'a, C, A, Map>
where
    C: TransitionSystem,
    A: Labelled,
    Map: Fn(&C::State) -> A::State,
{
    /// The claim, with no start state yet and no cap on skips.
    pub fn new(implementation: &'a C, spec: &'a A, map: Map) -> Self {
        let (starts, max_skip, state_limit) = (Vec::new(), None, 4_000_000);
        Self { implementation, spec, map, starts, max_skip, state_limit }
    }

    /// Adds a start state of the implementation.
    #[must_use]
    pub fn start(self, state: C::State) -> Self {
        self.starts([state])
    }

    /// Adds several start states.
    #[must_use]
    pub fn starts(mut self, states: impl IntoIterator<Item = C::State>) -> Self {
        self.starts.extend(states);
        self
    }

    /// Caps a skip at `steps` steps of the specification. The specification's own stutters
    /// (WFSK2c) do not count, so a cap of 1 gives stuttering refinement.
    #[must_use]
    pub fn max_skip(self, steps: u64) -> Self {
        Self { max_skip: Some(steps), ..self }
    }

    /// The most states of each system to explore before answering `Inconclusive`. Steps and
    /// related pairs may number 16 times as many. The default is four million.
    #[must_use]
    pub fn state_limit(self, states: usize) -> Self {
        Self { state_limit: states.min(Id::MAX as usize / ENTRIES_PER_STATE), ..self }
    }

    /// Decides the claim, with no relation or ranks given.
    ///
    /// The proof is the refinement map itself if that is a skipping simulation, and otherwise the
    /// largest one, which can have a pair for every two states of equal label.
    pub fn decide(&self) -> Decision<C::State, A::State> {
        self.solve(|model| {
            let map_only = Solver::on_map(model).solve();
            if map_only.is_ok() || model.labels_are_states() {
                return Ok(map_only);
            }
            if let Err(counterexample) = Solver::on_map(model).trusting_labels().solve() {
                return Ok(Err(counterexample));
            }
            Ok(Solver::on_equal_labels(model)?.solve())
        })
    }

    /// Decides the claim as [`decide`](Self::decide) does, but the proof is always the largest
    /// skipping simulation: between the reachable states of the implementation, and the states of
    /// the specification reachable from their images.
    pub fn largest_simulation(&self) -> Decision<C::State, A::State> {
        self.solve(|model| Ok(Solver::on_equal_labels(model)?.solve()))
    }

    /// Checks that a relation B and its ranks are a well-founded skipping relation (Definition 5)
    /// that contains the refinement map.
    ///
    /// `related(s)` lists every w with s B w. The ranks take the paper's arguments, `rankt(s, w)`
    /// and `rankl(w, s, u)`. A failure refutes this relation and these ranks, not the claim.
    pub fn check_wfsk<Related: IntoIterator<Item = A::State>, Rank: Ord>(
        &self,
        related: impl Fn(&C::State) -> Related,
        rankt: impl Fn(&C::State, &A::State) -> Rank,
        rankl: impl Fn(&A::State, &C::State, &C::State) -> u64,
    ) -> Verdict<(), C::State, A::State> {
        self.check(related, |model, relation| rules::wfsk(model, relation, rankt, rankl))
    }

    /// As [`check_wfsk`](Self::check_wfsk), for the reduced rule (Definition 6).
    ///
    /// The two agree when skips have no cap (Theorem 1). Under a cap this one is stricter, since
    /// it counts the specification's stutters as part of the skip.
    pub fn check_rwfsk<Related: IntoIterator<Item = A::State>, Rank: Ord>(
        &self,
        related: impl Fn(&C::State) -> Related,
        rankt: impl Fn(&C::State, &A::State) -> Rank,
    ) -> Verdict<(), C::State, A::State> {
        self.check(related, |model, relation| rules::rwfsk(model, relation, rankt))
    }

    fn solve(
        &self,
        solve: impl FnOnce(&Model<C::State, A::State>) -> Result<Found<Solution>, Limit>,
    ) -> Decision<C::State, A::State> {
        let solved = Model::explore(self, |_| []).and_then(|(model, _)| {
            Ok(match solve(&model)? {
                Ok(solution) => Verdict::Pass(Simulation::new(model, solution)),
                Err(found) => Verdict::Fail(model.describe(found)),
            })
        });
        solved.unwrap_or_else(Verdict::Inconclusive)
    }

    fn check<Related: IntoIterator<Item = A::State>>(
        &self,
        related: impl Fn(&C::State) -> Related,
        rule: impl FnOnce(&Model<C::State, A::State>, &Rows) -> Found<()>,
    ) -> Verdict<(), C::State, A::State> {
        match Model::explore(self, related) {
            Ok((model, relation)) => match rule(&model, &relation) {
                Ok(()) => Verdict::Pass(()),
                Err(found) => Verdict::Fail(model.describe(found)),
            },
            Err(limit) => Verdict::Inconclusive(limit),
        }
    }
}

/// A result, or a counterexample in state numbers whose path does not yet reach back to a start.
type Found<T> = Result<T, Counterexample<Id, Id>>;
