//! The monitor for specifications with choices and stutters.

use proptest::collection::vec;
use proptest::prelude::*;
use skipref_refinement::{Limit, Monitor, Obligation, Stop, TransitionSystem, from_fn};

use crate::cases::{Table, case, closure, seeded, table};

fn broke(obligation: Obligation) -> Result<u64, Stop> {
    Err(Stop::Violation(obligation))
}

#[test]
fn each_obligation_fires_and_leaves_the_monitor_as_it_was() {
    let spec = from_fn(|&n: &u32| [n + 1]);
    let mut monitor = Monitor::bounded(&spec, 10, 1, 2);
    assert_eq!(monitor.step(&9, 0), broke(Obligation::Match));
    assert_eq!(monitor.step(&13, 0), broke(Obligation::Bound));
    assert_eq!(monitor.step(&10, 1), broke(Obligation::Rank));
    assert_eq!(monitor.step(&10, 0), Ok(0));
    assert_eq!(monitor.step(&12, 7), Ok(2));
}

#[test]
fn a_hidden_choice_is_settled_later() {
    // A coin is tossed at time 0, and shown from time 3.
    let toss = |&(time, coin): &(u32, bool)| [(time + 1, coin), (time + 1, coin || time == 0)];
    let spec = from_fn(toss).with_label(|&(time, coin)| (time, coin && time >= 3));
    let mut monitor = Monitor::bounded(&spec, (0, false), (), 2);
    assert_eq!(monitor.step(&(2, false), ()), Ok(2));
    assert_eq!(monitor.states().len(), 2);
    assert_eq!(monitor.step(&(3, true), ()), Ok(1));
    assert_eq!(monitor.step(&(4, false), ()), broke(Obligation::Match));
}

#[test]
fn the_specifications_own_stutters_are_not_part_of_a_skip() {
    let spec = from_fn(|&n: &u32| [n + 1]).with_label(|n| n / 100);
    let mut monitor = Monitor::bounded(&spec, 0, (), 1);
    assert_eq!(monitor.step(&100, ()), Ok(1));
    assert_eq!(monitor.step(&300, ()), broke(Obligation::Match));
}

#[test]
fn an_unbounded_skip_needs_the_second_rank_to_fall_after_its_first_step() {
    let spec = from_fn(|&n: &u64| [n + 1]);
    let mut flat = Monitor::unbounded(&spec, 0, (), |_, _| 7);
    assert_eq!(flat.step(&1, ()), Ok(1));
    assert_eq!(flat.step(&3, ()), broke(Obligation::Match));

    let mut falling = Monitor::unbounded(&spec, 0, (), |&n, &goal| goal.saturating_sub(n));
    assert_eq!(falling.step(&5000, ()), Ok(5000));
    assert_eq!(falling.step(&5000, ()), broke(Obligation::Rank));
}

#[test]
fn a_search_that_outgrows_the_limit_is_inconclusive() {
    let spec = from_fn(|&n: &u64| [2 * n, 2 * n + 1]);
    let too_large = Err(Stop::Inconclusive(Limit::Specification));
    assert_eq!(Monitor::bounded(&spec, 1, (), 40).state_limit(100).step(&0, ()), too_large);
    let monitor = Monitor::unbounded(&spec, 1, (), |n, _| n.leading_zeros().into());
    assert_eq!(monitor.state_limit(100).step(&0, ()), too_large);
}

/// Whether some path from w explains a run, given as the label and rank of each state. It tries
/// the paths one by one, where the monitor keeps a set of states.
fn explains(spec: &Table, w: usize, run: &[(u8, u8)], max_skip: u64) -> bool {
    let [(label, rank), rest @ ..] = run else { unreachable!("a run has a first state") };
    if spec.labels[w] != *label || rest.is_empty() {
        return spec.labels[w] == *label;
    }
    let stutters = |v: usize| spec.steps[v].iter().copied().filter(|&v| spec.labels[v] == *label);
    let mut layer = closure(vec![w], |v| stutters(v).collect());
    let waits = rest[0].1 < *rank && explains(spec, w, rest, max_skip);
    waits
        || (0..max_skip).any(|_| {
            layer = layer.iter().flat_map(|&v| spec.steps[v].clone()).collect();
            layer.iter().any(|&v| explains(spec, v, rest, max_skip))
        })
}

proptest! {
    #![proptest_config(seeded())]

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

    #[test]
    fn the_bounded_monitor_accepts_exactly_the_runs_that_a_path_explains(
        spec in table(6),
        steps in vec((0..6usize, 0..3u8), 4),
        cap in 1..4u64,
    ) {
        let mut monitor = Monitor::bounded(&spec, 0, 2, cap);
        let mut run = vec![(spec.labels[0], 2)];
        for (image, rank) in steps {
            let image = image % spec.steps.len();
            run.push((spec.labels[image], rank));
            let explained = explains(&spec, 0, &run, cap);
            prop_assert_eq!(monitor.step(&image, rank).is_ok(), explained);
            if !explained {
                run.pop();
            }
        }
    }

    #[test]
    fn no_second_rank_makes_the_unbounded_monitor_accept_a_bad_run(
        spec in table(6),
        steps in vec((0..6usize, 0..3u8), 4),
        skip_ranks in vec(0..4u64, 36),
    ) {
        let mut monitor = Monitor::unbounded(&spec, 0, 2, |&v, &goal| skip_ranks[v * 6 + goal]);
        let mut run = vec![(spec.labels[0], 2)];
        for (image, rank) in steps {
            let image = image % spec.steps.len();
            if monitor.step(&image, rank).is_ok() {
                run.push((spec.labels[image], rank));
                prop_assert!(explains(&spec, 0, &run, spec.steps.len() as u64));
            }
        }
    }
}
