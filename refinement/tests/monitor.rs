//! The monitor for specifications with choices and stutters.

use skipref_refinement::{Limit, Monitor, Obligation, Stop, TransitionSystem, from_fn};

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
