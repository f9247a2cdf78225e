//! What a check answers.

use std::fmt;

use crate::Obligation;

/// The answer of the explicit-state checker. `S` and `W` are the states of the implementation and
/// of the specification.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict<Proof, S, W> {
    /// The claim holds.
    Pass(Proof),
    /// The claim is false.
    Fail(Counterexample<S, W>),
    /// Nothing is known either way.
    Inconclusive(Limit),
}

impl<Proof, S, W> Verdict<Proof, S, W> {
    /// Whether the claim holds. False for an inconclusive check too.
    pub fn is_pass(&self) -> bool {
        matches!(self, Self::Pass(_))
    }

    /// The counterexample, if the claim is false.
    pub fn counterexample(&self) -> Option<&Counterexample<S, W>> {
        match self {
            Self::Fail(counterexample) => Some(counterexample),
            _ => None,
        }
    }
}

/// Why a check has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// No start state was given.
    #[error("there is no start state, so nothing was checked")]
    NoStart,
    /// The implementation has too many states or steps.
    #[error("the implementation is larger than the state limit allows")]
    Implementation,
    /// The specification has too many states or steps.
    #[error("the specification is larger than the state limit allows")]
    Specification,
    /// The relation has too many pairs. A label that shows more of the state makes fewer.
    #[error("the relation has more pairs than the state limit allows")]
    Pairs,
}

/// A run of the implementation to a state s, and what goes wrong there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterexample<S, W> {
    /// From a start state to s, both included.
    pub path: Vec<S>,
    /// The state w of the specification that should simulate s.
    pub spec: W,
    /// Why it does not.
    pub flaw: Flaw<S>,
}

/// Why w does not simulate s.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw<S> {
    /// s steps to this state, which neither w nor any state within a skip of w simulates.
    Unmatched(S),
    /// s can repeat this cycle, which ends in s, while the specification has to wait at w.
    StuttersForEver(Vec<S>),
    /// The step to this state can only be a stutter, and the given `rankt` does not fall.
    RankDoesNotFall(S),
    /// The given relation holds between s and w, whose labels differ (WFSK1).
    LabelsDiffer,
    /// The given relation does not hold between s and w = r(s) (Definition 4).
    MapNotRelated,
}

impl<S> Flaw<S> {
    /// The obligation that this breaks.
    pub fn obligation(&self) -> Obligation {
        match self {
            Self::Unmatched(_) | Self::LabelsDiffer | Self::MapNotRelated => Obligation::Match,
            Self::StuttersForEver(_) | Self::RankDoesNotFall(_) => Obligation::Rank,
        }
    }
}

impl<S: fmt::Debug, W: fmt::Debug> fmt::Display for Counterexample<S, W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 10;
        let hidden = self.path.len().saturating_sub(SHOWN);
        write!(formatter, "after ")?;
        if hidden > 0 {
            write!(formatter, "{hidden} states and then ")?;
        }
        let (path, spec) = (&self.path[hidden..], &self.spec);
        write!(formatter, "{path:?}, with the specification at {spec:?}, ")?;
        match &self.flaw {
            Flaw::Unmatched(to) => write!(formatter, "the step to {to:?} cannot be matched"),
            Flaw::StuttersForEver(cycle) => {
                write!(formatter, "the cycle {cycle:?} stutters for ever")
            }
            Flaw::RankDoesNotFall(to) => {
                write!(formatter, "the step to {to:?} stutters and the rank does not fall")
            }
            Flaw::LabelsDiffer => write!(formatter, "related states have different labels"),
            Flaw::MapNotRelated => write!(formatter, "the state is not related to its own image"),
        }
    }
}

impl<S: fmt::Debug, W: fmt::Debug> std::error::Error for Counterexample<S, W> {}
