//! The explicit-state checker on systems small enough to check by eye.

use skipref_refinement::{
    Flaw, Labelled, Limit, Obligation, Refinement, TransitionSystem, Verdict, from_fn,
};

fn counter(end: u32) -> impl Labelled<State = u32> {
    from_fn(move |&count: &u32| [end.min(count + 1)])
}

fn flaw<Proof, S: Clone, W>(verdict: Verdict<Proof, S, W>) -> Flaw<S> {
    verdict.counterexample().expect("the check should fail").flaw.clone()
}

fn limit<Proof, S, W>(verdict: Verdict<Proof, S, W>) -> Option<Limit> {
    if let Verdict::Inconclusive(limit) = verdict { Some(limit) } else { None }
}

#[test]
fn a_system_that_stutters_for_ever_is_rejected() {
    let spinner = from_fn(|&s: &u32| if s == 22 { vec![21, 30] } else { vec![30.min(s + 1)] });
    let verdict = Refinement::new(&spinner, &counter(3), |s| s / 10).start(19).decide();
    let why = verdict.counterexample().unwrap();
    assert_eq!(why.flaw.obligation(), Obligation::Rank);
    assert_eq!(
        why.to_string(),
        "after [19, 20, 21], with the specification at 2, the cycle [22, 21] stutters for ever"
    );
}

#[test]
fn a_deadlock_is_an_endless_stutter_unless_the_specification_stops_too() {
    let stops_at_2 = from_fn(|&s: &u32| (s < 2).then_some(s + 1));
    let decide = |end| Refinement::new(&stops_at_2, &counter(end), |&s| s).start(0).decide();
    assert_eq!(flaw(decide(3)), Flaw::StuttersForEver(vec![2]));
    assert!(decide(2).is_pass());
}

#[test]
fn only_a_cap_catches_a_hang_in_a_cyclic_specification() {
    let (hung, wheel) = (from_fn(|&s: &u32| [s]), from_fn(|&w: &u32| [(w + 1) % 8]));
    let claim = Refinement::new(&hung, &wheel, |&s| s).start(0);
    assert!(claim.decide().is_pass());
    assert_eq!(flaw(claim.max_skip(7).decide()), Flaw::StuttersForEver(vec![0]));
}

#[test]
fn a_step_backwards_cannot_be_matched() {
    let slipping = from_fn(|&s: &u32| [if s == 20 { 1 } else { s + 1 }]);
    let verdict = Refinement::new(&slipping, &counter(30), |&s| s).start(0).decide();
    assert_eq!(
        verdict.counterexample().unwrap().to_string(),
        "after 11 states and then [11, 12, 13, 14, 15, 16, 17, 18, 19, 20], \
         with the specification at 20, the step to 1 cannot be matched"
    );
}

#[test]
fn case_c_lets_the_specification_stutter_under_a_cap_of_one() {
    let (fast, slow) = (counter(2), counter(6).with_label(|w| w / 3));
    let claim = Refinement::new(&fast, &slow, |s| s * 3).start(0).max_skip(1);
    let related = |&s: &u32| s * 3..7.min(s * 3 + 3);
    assert!(claim.check_wfsk(related, |_, _| (), |&w, _, _| u64::from(6 - w)).is_pass());
    assert_eq!(flaw(claim.check_wfsk(related, |_, _| (), |_, _, _| 0)), Flaw::Unmatched(1));
    assert_eq!(flaw(claim.check_rwfsk(related, |_, _| ())), Flaw::Unmatched(1));
    let Verdict::Pass(proof) = claim.decide() else { panic!("it refines") };
    assert_eq!(proof.rankl(&0, &0, &1), 2);
}

#[test]
fn a_wrong_relation_or_rank_is_named() {
    let (slow, spec) = (counter(4), counter(2));
    let claim = Refinement::new(&slow, &spec, |s| s / 2).start(0);
    assert!(claim.check_rwfsk(|s| [s / 2], |s, _| 4 - s).is_pass());
    assert_eq!(flaw(claim.check_rwfsk(|s| [s / 2], |&s, _| s)), Flaw::RankDoesNotFall(1));
    assert_eq!(flaw(claim.check_rwfsk(|s| [s / 2, 2], |s, _| 4 - s)), Flaw::LabelsDiffer);
    assert_eq!(flaw(claim.check_rwfsk(|_| [], |s, _| 4 - s)), Flaw::MapNotRelated);
}

#[test]
fn limits_give_inconclusive() {
    let (small, endless) = (counter(99), from_fn(|&n: &u32| [n + 1]));
    let claim = Refinement::new(&small, &small, |&s| s);
    assert_eq!(limit(claim.decide()), Some(Limit::NoStart));
    let claim = claim.start(0).state_limit(100);
    assert_eq!(limit(claim.decide()), None);
    assert_eq!(limit(claim.check_rwfsk(|&s| std::iter::repeat(s), |_, _| ())), Some(Limit::Pairs));
    assert_eq!(limit(claim.state_limit(99).decide()), Some(Limit::Implementation));

    let claim = Refinement::new(&small, &endless, |&s| s).start(0).state_limit(100);
    assert_eq!(limit(claim.decide()), Some(Limit::Specification));

    let blind = counter(99).with_label(|_| ());
    let claim = Refinement::new(&small, &blind, |&s| s).start(0).state_limit(100);
    assert_eq!(limit(claim.largest_simulation()), Some(Limit::Pairs));
    assert!(claim.decide().is_pass());
}
