//! The proof that the checker finds.

use std::fmt;
use std::hash::Hash;

use super::model::Model;
use super::solver::Solution;

/// A skipping simulation B from states `S` of an implementation to states `W` of a specification,
/// with ranks that make it well founded.
///
/// It can be checked again, by code that took no part in finding it:
///
/// ```
/// use skipref_refinement::{Refinement, Verdict, from_fn};
///
/// let spec = from_fn(|&n: &u8| [(n + 1) % 4]);
/// let half_speed = from_fn(|&n: &u8| [(n + 1) % 8]);
/// let claim = Refinement::new(&half_speed, &spec, |n| n / 2).start(0).max_skip(1);
/// let Verdict::Pass(proof) = claim.decide() else { panic!("it refines") };
/// let verdict = claim.check_wfsk(
///     |s| proof.related(s),
///     |s, w| proof.rankt(s, w),
///     |w, s, u| proof.rankl(w, s, u),
/// );
/// assert!(verdict.is_pass());
/// ```
#[derive(Clone)]
pub struct Simulation<S, W> {
    model: Box<Model<S, W>>,
    solution: Solution,
}

impl<S: Clone + Eq + Hash, W: Clone + Eq + Hash> Simulation<S, W> {
    pub(super) fn new(model: Model<S, W>, solution: Solution) -> Self {
        Self { model: Box::new(model), solution }
    }

    /// How many states of the implementation were checked.
    pub fn state_count(&self) -> usize {
        self.model.states.len()
    }

    /// Every pair (s, w) with s B w.
    pub fn pairs(&self) -> impl Iterator<Item = (&S, &W)> {
        let Self { model, solution: Solution { relation, .. } } = self;
        relation.ids().flat_map(move |s| {
            let pair = move |&w| (model.states.state(s), model.spec_states.state(w));
            relation.row(s).iter().map(pair)
        })
    }

    /// Every w with s B w.
    pub fn related(&self, s: &S) -> Vec<W> {
        let row = self.model.states.id(s).map_or(&[][..], |s| self.solution.relation.row(s));
        row.iter().map(|&w| self.model.spec_states.state(w).clone()).collect()
    }

    /// The most steps for which the implementation, from s, can force the specification to wait
    /// at w (WFSK2b). `None` unless s B w.
    pub fn rankt(&self, s: &S, w: &W) -> Option<u64> {
        let (s, w) = (self.model.states.id(s)?, self.model.spec_states.id(w)?);
        Some(self.solution.ranks[self.solution.relation.position(s, w)?].into())
    }

    /// How often the specification must stutter from w before it can match s -> u by moving
    /// (WFSK2c). `u64::MAX` if it never can.
    pub fn rankl(&self, w: &W, s: &S, u: &S) -> u64 {
        let Self { model, solution: Solution { relation, .. } } = self;
        let stutters = || {
            let (s, u, w) = (model.states.id(s)?, model.states.id(u)?, model.spec_states.id(w)?);
            model.stutters_before_match((s, u, w), relation.row(u), |s, w| relation.contains(s, w))
        };
        stutters().unwrap_or(u64::MAX)
    }
}

impl<S, W> fmt::Debug for Simulation<S, W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simulation")
            .field("states", &self.model.states.len())
            .field("pairs", &self.solution.relation.pair_count())
            .finish_non_exhaustive()
    }
}
