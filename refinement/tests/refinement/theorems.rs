//! The paper's theorems, tried on small random systems.

use proptest::collection::vec;
use proptest::prelude::*;
use skipref_refinement::{Flaw, Refinement, Verdict, from_fn};

use crate::cases::{Case, Relation, case, closure, seeded};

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

/// The size of `ranktCt` (Definition 8). It would not return if the tree had an endless path.
fn tree_size(case: &Case, b: &Relation, s: usize, w: usize) -> u64 {
    let later = closure(case.spec.steps[w].clone(), |v| case.spec.steps[v].clone());
    let in_tree = |&&x: &&usize| b.contains(&(x, w)) && later.iter().all(|&v| !b.contains(&(x, v)));
    let children = case.concrete.steps[s].iter().filter(in_tree);
    children.map(|&x| tree_size(case, b, x, w) + 1).max().unwrap_or(0)
}

proptest! {
    #![proptest_config(seeded())]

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
    fn rankt_is_the_size_of_the_papers_tree(case in case(7, 8)) {
        if let Verdict::Pass(proof) = case.claim(None).largest_simulation() {
            let b: Relation = proof.pairs().map(|(&s, &w)| (s, w)).collect();
            for &(s, w) in &b {
                prop_assert_eq!(proof.rankt(&s, &w), Some(tree_size(&case, &b, s, w)));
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
