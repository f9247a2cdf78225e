//! Small random systems and claims about them.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use skipref_refinement::{Labelled, Refinement, TransitionSystem};

pub fn seeded() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(2015);
    ProptestConfig { cases: 1500, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub type Relation = BTreeSet<(usize, usize)>;

#[derive(Clone, Debug)]
pub struct Table {
    pub steps: Vec<Vec<usize>>,
    pub labels: Vec<u8>,
}

impl TransitionSystem for Table {
    type State = usize;

    fn successors(&self, &state: &usize) -> impl IntoIterator<Item = usize> {
        self.steps[state].iter().copied()
    }
}

impl Labelled for Table {
    type Label = u8;

    fn label(&self, &state: &usize) -> u8 {
        self.labels[state]
    }
}

/// Most steps go forward, since almost anything refines a system that is one big cycle.
pub fn table(most_states: usize) -> impl Strategy<Value = Table> {
    (1..=most_states, 1..=2usize, 1..=4u8).prop_flat_map(|(size, choices, labels)| {
        let steps = vec(vec((0..size, 0..5usize), 1..=choices), size).prop_map(move |rows| {
            let target = |from: usize, (anywhere, kind): (usize, usize)| match kind {
                0 => anywhere,
                _ => (from + 1 + kind / 4).min(size - 1),
            };
            let row = |(from, row): (usize, Vec<_>)| {
                Vec::from_iter(BTreeSet::from_iter(row.into_iter().map(|step| target(from, step))))
            };
            rows.into_iter().enumerate().map(row).collect()
        });
        (steps, vec(0..labels, size)).prop_map(|(steps, labels)| Table { steps, labels })
    })
}

#[derive(Clone, Debug)]
pub struct Case {
    pub concrete: Table,
    pub spec: Table,
    pub map: Vec<usize>,
}

pub fn case(concrete_states: usize, spec_states: usize) -> impl Strategy<Value = Case> {
    let parts = (table(concrete_states), table(spec_states), any::<bool>());
    parts.prop_flat_map(|(concrete, spec, in_order)| {
        vec(0..spec.steps.len(), concrete.steps.len()).prop_map(move |mut map| {
            if in_order {
                map.sort_unstable();
            }
            Case { concrete: concrete.clone(), spec: spec.clone(), map }
        })
    })
}

impl Case {
    pub fn claim(
        &self,
        cap: Option<u64>,
    ) -> Refinement<'_, Table, Table, impl Fn(&usize) -> usize> {
        let claim = Refinement::new(&self.concrete, &self.spec, |&s: &usize| self.map[s])
            .starts(0..self.map.len());
        match cap {
            Some(cap) => claim.max_skip(cap),
            None => claim,
        }
    }

    pub fn map_pairs(&self) -> Relation {
        self.map.iter().copied().enumerate().collect()
    }

    pub fn equal_labels(&self) -> Relation {
        let reachable = closure(self.map.clone(), |w| self.spec.steps[w].clone());
        let pairs = (0..self.map.len()).flat_map(|s| reachable.iter().map(move |&w| (s, w)));
        pairs.filter(|&(s, w)| self.spec.labels[self.map[s]] == self.spec.labels[w]).collect()
    }

    /// A relation between the map and equality of labels.
    pub fn relation(&self, picks: &[bool]) -> Relation {
        let picked = self.equal_labels().into_iter().zip(picks).filter(|(_, picked)| **picked);
        picked.map(|(pair, _)| pair).chain(self.map_pairs()).collect()
    }
}

pub fn closure<T: Copy + Ord>(mut pending: Vec<T>, next: impl Fn(T) -> Vec<T>) -> BTreeSet<T> {
    let mut seen = BTreeSet::new();
    while let Some(item) = pending.pop() {
        if seen.insert(item) {
            pending.extend(next(item));
        }
    }
    seen
}
