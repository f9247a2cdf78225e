//! The paper's theorems, tried on small random systems.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use skipref_refinement::{Flaw, Labelled, Monitor, Refinement, TransitionSystem, Verdict, from_fn};

type Relation = BTreeSet<(usize, usize)>;

#[derive(Clone, Debug)]
struct Table {
    steps: Vec<Vec<usize>>,
    labels: Vec<u8>,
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
fn table(most_states: usize) -> impl Strategy<Value = Table> {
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
struct Case {
    concrete: Table,
    spec: Table,
    map: Vec<usize>,
}

fn case(concrete_states: usize, spec_states: usize) -> impl Strategy<Value = Case> {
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
    fn claim(&self, cap: Option<u64>) -> Refinement<'_, Table, Table, impl Fn(&usize) -> usize> {
        let claim = Refinement::new(&self.concrete, &self.spec, |&s: &usize| self.map[s])
            .starts(0..self.map.len());
        match cap {
            Some(cap) => claim.max_skip(cap),
            None => claim,
        }
    }

    fn map_pairs(&self) -> Relation {
        self.map.iter().copied().enumerate().collect()
    }

    fn equal_labels(&self) -> Relation {
        let reachable = closure(self.map.clone(), |w| self.spec.steps[w].clone());
        let pairs = (0..self.map.len()).flat_map(|s| reachable.iter().map(move |&w| (s, w)));
        pairs.filter(|&(s, w)| self.spec.labels[self.map[s]] == self.spec.labels[w]).collect()
    }

    /// SKS2 for one pair, straight from the definition: every fullpath from s has a match from w.
    /// It tries each fullpath that is a lasso of up to `states + 1` steps, which is enough to
    /// hold any first step and any simple cycle.
    fn fullpaths_match(&self, b: &Relation, path: &mut Vec<usize>, w: usize, sts: bool) -> bool {
        let last = path[path.len() - 1];
        self.concrete.steps[last].iter().all(|&next| {
            let mut loops = (0..path.len()).filter(|&back| path[back] == next);
            if !loops.all(|back| self.lasso_matches(b, path, back, w, sts)) {
                return false;
            }
            if path.len() > self.map.len() {
                return true;
            }
            path.push(next);
            let matched = self.fullpaths_match(b, path, w, sts);
            path.pop();
            matched
        })
    }

    /// Definition 2: are there a fullpath from w and two partitions that correspond? A node is
    /// the start of a segment on both sides, so a match is an endless walk over nodes. With `sts`,
    /// every state of the specification's segment must be related too: stuttering simulation.
    fn lasso_matches(
        &self,
        b: &Relation,
        path: &[usize],
        back: usize,
        w: usize,
        sts: bool,
    ) -> bool {
        let after = |at: usize| if at + 1 == path.len() { back } else { at + 1 };
        let next_segments = |(mut at, first): (usize, usize)| {
            let mut starts = Vec::new();
            let mut segment = Vec::new();
            while segment.len() <= path.len() && b.contains(&(path[at], first)) {
                segment.push(path[at]);
                at = after(at);
                let fits = |v: &usize| !sts || segment.iter().all(|&s| b.contains(&(s, *v)));
                let inside = |v: usize| self.spec.steps[v].iter().copied().filter(fits).collect();
                for last in closure(vec![first], inside) {
                    starts.extend(self.spec.steps[last].iter().map(|&v| (at, v)));
                }
            }
            starts
        };
        let on_cycle = |node| closure(next_segments(node), next_segments).contains(&node);
        closure(vec![(0, w)], next_segments).into_iter().any(on_cycle)
    }

    fn matched_pairs(&self, b: &Relation, sts: bool) -> Relation {
        b.iter().copied().filter(|&(s, w)| self.fullpaths_match(b, &mut vec![s], w, sts)).collect()
    }

    /// The union of all simulations: matching is monotone in B, so no member is ever dropped.
    fn largest_by_definition(&self, sts: bool) -> Relation {
        let mut b = self.equal_labels();
        loop {
            let kept = self.matched_pairs(&b, sts);
            if kept == b {
                return b;
            }
            b = kept;
        }
    }

    /// A relation between the map and equality of labels.
    fn relation(&self, picks: &[bool]) -> Relation {
        let picked = self.equal_labels().into_iter().zip(picks).filter(|(_, picked)| **picked);
        picked.map(|(pair, _)| pair).chain(self.map_pairs()).collect()
    }
}

fn closure<T: Copy + Ord>(mut pending: Vec<T>, next: impl Fn(T) -> Vec<T>) -> BTreeSet<T> {
    let mut seen = BTreeSet::new();
    while let Some(item) = pending.pop() {
        if seen.insert(item) {
            pending.extend(next(item));
        }
    }
    seen
}

fn row(b: &Relation, s: usize) -> Vec<usize> {
    b.iter().filter(|pair| pair.0 == s).map(|pair| pair.1).collect()
}

fn agrees_with_definition(case: &Case, sts: bool) {
    let expected = case.largest_by_definition(sts);
    let refines = case.map_pairs().is_subset(&expected);
    let claim = case.claim(sts.then_some(1));
    assert_eq!(claim.decide().is_pass(), refines);
    match claim.largest_simulation() {
        Verdict::Pass(proof) => {
            assert_eq!(proof.pairs().map(|(&s, &w)| (s, w)).collect::<Relation>(), expected);
            assert!(refines);
        }
        Verdict::Fail(why) => {
            assert!(!expected.contains(&(why.path[why.path.len() - 1], why.spec)));
            assert!(!refines);
        }
        Verdict::Inconclusive(limit) => panic!("{limit}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(2015),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_decision_agrees_with_the_definition(case in case(4, 5)) {
        agrees_with_definition(&case, false);
    }

    #[test]
    fn a_cap_of_one_is_stuttering_simulation(case in case(4, 5)) {
        agrees_with_definition(&case, true);
    }

    #[test]
    fn wfsk_and_rwfsk_agree(
        case in case(4, 5),
        picks in vec(any::<bool>(), 20),
        rankt in vec(0..3u8, 20),
        rankl in vec(0..3u64, 80),
    ) {
        let b = case.relation(&picks);
        let rankt = |s: &usize, w: &usize| rankt[s * 5 + w];
        let rankl = |w: &usize, s: &usize, u: &usize| rankl[w * 16 + s * 4 + u];
        let claim = case.claim(None);
        prop_assert_eq!(
            claim.check_wfsk(|&s| row(&b, s), rankt, rankl).is_pass(),
            claim.check_rwfsk(|&s| row(&b, s), rankt).is_pass()
        );
    }

    /// Soundness and completeness. Ranks are raised until the rule stops complaining; if that
    /// takes a rank above the number of states, there is no ranking.
    #[test]
    fn a_relation_has_ranks_exactly_if_it_is_a_skipping_simulation(
        case in case(4, 5),
        picks in vec(any::<bool>(), 20),
    ) {
        let b = case.relation(&picks);
        let mut ranks = [[0; 5]; 4];
        let has_ranks = loop {
            let verdict = case.claim(None).check_rwfsk(|&s| row(&b, s), |&s, &w| ranks[s][w]);
            let Some(why) = verdict.counterexample() else { break verdict.is_pass() };
            match why.flaw {
                Flaw::RankDoesNotFall(u) if ranks[u][why.spec] < 4 => {
                    ranks[why.path[0]][why.spec] = ranks[u][why.spec] + 1;
                }
                _ => break false,
            }
        };
        prop_assert_eq!(has_ranks, case.matched_pairs(&b, false) == b);
    }

    #[test]
    fn the_ranks_produced_pass_the_wfsk_check(
        case in case(7, 8),
        cap in prop::option::of(1..4u64),
    ) {
        let claim = case.claim(cap);
        prop_assert_eq!(claim.decide().is_pass(), claim.largest_simulation().is_pass());
        for verdict in [claim.decide(), claim.largest_simulation()] {
            if let Verdict::Pass(proof) = verdict {
                let checked = claim.check_wfsk(
                    |s| proof.related(s),
                    |s, w| proof.rankt(s, w),
                    |w, s, u| proof.rankl(w, s, u),
                );
                prop_assert_eq!(checked, Verdict::Pass(()));
            }
        }
    }

    #[test]
    fn counterexamples_are_runs(case in case(7, 8), cap in prop::option::of(1..4u64)) {
        let claim = Refinement::new(&case.concrete, &case.spec, |&s| case.map[s]).start(0);
        if let Verdict::Fail(why) = claim.max_skip(cap.unwrap_or(u64::MAX)).decide() {
            let mut run = why.path.clone();
            match &why.flaw {
                Flaw::Unmatched(u) => run.push(*u),
                Flaw::StuttersForEver(cycle) => {
                    prop_assert_eq!(cycle.last(), why.path.last());
                    let label = case.spec.labels[why.spec];
                    prop_assert!(cycle.iter().all(|&s| case.spec.labels[case.map[s]] == label));
                    run.extend(cycle);
                }
                other => panic!("{other:?} is about a given relation"),
            }
            prop_assert_eq!(run[0], 0);
            prop_assert!(run.windows(2).all(|step| case.concrete.steps[step[0]].contains(&step[1])));
        }
    }

    /// A deterministic specification is measured, not searched. Walking it must agree.
    #[test]
    fn skips_in_a_deterministic_specification_are_measured_exactly(
        next in vec(0..12usize, 12),
        (from, to, cap) in (0..12usize, 0..12usize, 1..14usize),
    ) {
        let spec = from_fn(|&w: &usize| [next[w]]);
        // Every state of the specification, and one more that leaps from `from` to `to`.
        let leaper = from_fn(|&s: &usize| [if s == 12 { to } else { next[s] }]);
        let map = |&s: &usize| if s == 12 { from } else { s };
        let claim = Refinement::new(&leaper, &spec, map).starts(0..=12).max_skip(cap as u64);
        let mut walk = std::iter::successors(Some(next[from]), |&w| Some(next[w])).take(cap);
        prop_assert_eq!(claim.check_rwfsk(|s| [map(s)], |_, _| ()).is_pass(), walk.any(|w| w == to));
    }

    #[test]
    fn the_monitor_accepts_every_run_of_a_refinement(
        case in case(7, 8),
        cap in 1..4u64,
        choices in vec(0..2usize, 20),
    ) {
        if case.claim(Some(cap)).decide().is_pass() {
            let mut monitor = Monitor::bounded(&case.spec, case.map[0], choices.len(), cap);
            let mut s = 0;
            for (steps_left, choice) in choices.into_iter().enumerate().rev() {
                s = case.concrete.steps[s][choice % case.concrete.steps[s].len()];
                prop_assert!(monitor.step(&case.map[s], steps_left).is_ok());
            }
        }
    }
}

/// The properties above say little unless the cases fall on both sides of each line.
#[test]
fn random_cases_cover_every_outcome() {
    use proptest::strategy::ValueTree;
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let mut counts = [0; 5];
    for _ in 0..1500 {
        let case = case(4, 5).new_tree(&mut runner).unwrap().current();
        let outcome = match case.claim(None).decide() {
            Verdict::Pass(proof) if proof.pairs().count() > case.map.len() => 0,
            Verdict::Pass(_) if case.claim(Some(1)).decide().is_pass() => 1,
            Verdict::Pass(_) => 2,
            Verdict::Fail(why) if matches!(why.flaw, Flaw::Unmatched(_)) => 3,
            _ => 4,
        };
        counts[outcome] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 20), "{counts:?}");
}
