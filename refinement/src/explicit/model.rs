//! Both systems, explored and numbered.

use rustc_hash::FxHashMap;

use super::Refinement;
use super::graph::{Id, Numbering, Rows};
use super::reach::Reach;
use crate::{Counterexample, Flaw, Labelled, Limit, TransitionSystem};

/// As in the paper, s and u are states of the implementation, and w and v of the specification.
#[derive(Clone, Debug)]
pub(super) struct Model<S, W> {
    pub states: Numbering<S>,
    pub steps: Rows,
    pub steps_back: Rows,
    /// The start states are numbered first.
    start_count: usize,
    pub spec_states: Numbering<W>,
    pub spec: Reach,
    /// r(s) for each s.
    pub images: Vec<Id>,
    /// A number for the label of each w.
    labels: Vec<Id>,
    /// The states that have each label.
    labelled: Rows,
    max_skip: Option<u64>,
}

impl<S: Clone + Eq + std::hash::Hash, W: Clone + Eq + std::hash::Hash> Model<S, W> {
    /// Returns the model, and `related` in its numbers.
    pub fn explore<C, A, Related>(
        claim: &Refinement<'_, C, A, impl Fn(&S) -> W>,
        related: impl Fn(&S) -> Related,
    ) -> Result<(Self, Rows), Limit>
    where
        C: TransitionSystem<State = S>,
        A: Labelled<State = W>,
        Related: IntoIterator<Item = W>,
    {
        let mut states = Numbering::new(claim.state_limit, Limit::Implementation);
        for start in &claim.starts {
            states.add(start.clone())?;
        }
        let start_count = states.len();
        if start_count == 0 {
            return Err(Limit::NoStart);
        }
        let steps = states.explore(claim.implementation)?;

        let mut spec_states = Numbering::new(claim.state_limit, Limit::Specification);
        let (mut images, mut relation) = (Vec::with_capacity(states.len()), Rows::new());
        for state in states.iter() {
            images.push(spec_states.add((claim.map)(state))?);
            spec_states.add_row(related(state), &mut relation, Limit::Pairs)?;
        }
        let spec = Reach::new(spec_states.explore(claim.spec)?);

        let mut numbers = FxHashMap::default();
        let number_label = |state| {
            let fresh = numbers.len() as Id;
            *numbers.entry(claim.spec.label(state)).or_insert(fresh)
        };
        let labels: Vec<_> = spec_states.iter().map(number_label).collect();
        let model = Self {
            steps_back: steps.inverse(states.len()),
            labelled: Rows::of_function(&labels).inverse(numbers.len()),
            max_skip: claim.max_skip,
            states,
            steps,
            start_count,
            spec_states,
            spec,
            images,
            labels,
        };
        Ok((model, relation))
    }

    /// Turns numbers back into states, and extends the path back to a start.
    pub fn describe(&self, found: Counterexample<Id, Id>) -> Counterexample<S, W> {
        let mut path = found.path;
        path.reverse();
        // In breadth-first order, a state's first predecessor lies on a shortest path to it.
        while let Some(&s) = path.last().filter(|&&s| s as usize >= self.start_count) {
            path.push(self.steps_back.row(s)[0]);
        }
        let state = |s| self.states.state(s).clone();
        Counterexample {
            path: path.into_iter().rev().map(state).collect(),
            spec: self.spec_states.state(found.spec).clone(),
            flaw: match found.flaw {
                Flaw::Unmatched(u) => Flaw::Unmatched(state(u)),
                Flaw::StuttersForEver(cycle) => {
                    Flaw::StuttersForEver(cycle.into_iter().map(state).collect())
                }
                Flaw::RankDoesNotFall(u) => Flaw::RankDoesNotFall(state(u)),
                Flaw::LabelsDiffer => Flaw::LabelsDiffer,
                Flaw::MapNotRelated => Flaw::MapNotRelated,
            },
        }
    }
}

impl<S, W> Model<S, W> {
    pub fn max_skip(&self) -> u64 {
        self.max_skip.unwrap_or(u64::MAX)
    }

    pub fn labels_are_states(&self) -> bool {
        self.labelled.ids().len() == self.labels.len()
    }

    fn label(&self, s: Id) -> Id {
        self.labels[self.images[s as usize] as usize]
    }

    pub fn same_label(&self, s: Id, w: Id) -> bool {
        self.label(s) == self.labels[w as usize]
    }

    /// The states of the specification that have the label of `s`.
    pub fn alike(&self, s: Id) -> &[Id] {
        self.labelled.row(self.label(s))
    }

    /// How often the specification must stutter from w (WFSK2c) before a step or a skip (WFSK2a,
    /// d) matches s -> u, if one ever does. `candidates` holds every state related to u.
    pub fn stutters_before_match(
        &self,
        (s, u, w): (Id, Id, Id),
        candidates: &[Id],
        related: impl Fn(Id, Id) -> bool,
    ) -> Option<u64> {
        let matches_from =
            |from| self.spec.reaches(from, self.max_skip(), candidates, |v| related(u, v));
        if matches_from(w) {
            return Some(0);
        }
        // With no cap, stuttering first reaches nothing new (Theorem 1).
        self.max_skip?;
        self.spec.search(&[w], u64::MAX, |v| related(s, v), matches_from)
    }
}
