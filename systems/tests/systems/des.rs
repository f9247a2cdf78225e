//! The event simulator: decided on small scenarios, monitored on large ones.

use skipref_refinement::{Flaw, Obligation, Refinement, TransitionSystem, Verdict, from_fn};
use skipref_systems::des::{
    Abstract, Fault, Optimised, QueueState, Run, Scenario, State, Stop, random_scenario,
};

/// `double` and `bump` are tied at time 3 and do not commute.
const TIED: &str = "
    set x 1
    event double \n mul x x 2 \n after 4 bump \n end
    event bump \n add x x 1 \n end
    at 3 double \n at 3 bump \n at 12 double";

/// Why the claim fails for every run at once, if it does. Time stops at 20 to keep it finite.
fn flaw(scenario: &Scenario, fault: Option<Fault>, max_skip: u64) -> Option<Flaw<QueueState>> {
    let (optimised, spec) = (Optimised::new(scenario, fault), Abstract::new(scenario));
    let finite_optimised = from_fn(|state: &QueueState| {
        let next = optimised.successors(state).into_iter();
        next.filter(|next| next.to_abstract().time() <= 20).collect::<Vec<_>>()
    });
    let finite_spec = from_fn(|state: &State| {
        spec.successors(state).into_iter().filter(|next| next.time() <= 20).collect::<Vec<_>>()
    });
    let claim = Refinement::new(&finite_optimised, &finite_spec, QueueState::to_abstract);
    match claim.start(optimised.start()).max_skip(max_skip).decide() {
        Verdict::Pass(_) => None,
        Verdict::Fail(why) => Some(why.flaw),
        Verdict::Inconclusive(limit) => panic!("{limit}"),
    }
}

fn steps(run: &mut Run<'_>) -> Result<Vec<u64>, Stop> {
    std::iter::from_fn(|| run.step().transpose()).collect()
}

#[test]
fn the_optimised_simulator_is_a_skipping_refinement_and_not_a_stuttering_one() {
    for scenario in [Scenario::paper(), TIED.parse().unwrap()] {
        assert_eq!(flaw(&scenario, None, u64::MAX), None);
        assert!(matches!(flaw(&scenario, None, 1), Some(Flaw::Unmatched(_))));
    }
}

#[test]
fn each_fault_is_caught_by_the_checker_and_by_the_monitor() {
    let random = (0..3).map(|seed| random_scenario(seed).parse().unwrap());
    for &fault in Fault::ALL {
        assert!(flaw(&TIED.parse().unwrap(), Some(fault), u64::MAX).is_some(), "{fault:?}");
        for scenario in random.clone().chain([Scenario::paper()]) {
            let stop = steps(&mut Run::new(&Abstract::new(&scenario), 0, Some(fault)));
            assert!(matches!(stop, Err(Stop::Violation { obligation: Obligation::Match, .. })));
        }
    }
}

#[test]
fn a_random_scenario_has_ties_and_gaps_of_a_million_ticks() {
    let scenario = random_scenario(1).parse().unwrap();
    let spec = Abstract::new(&scenario);
    let mut run = Run::new(&spec, 1, None);
    let steps = steps(&mut run).unwrap();
    assert_eq!(steps.iter().filter(|&&steps| steps > 1_000_000).count(), 3);
    assert_eq!(steps.iter().sum::<u64>(), run.state().time() + steps.len() as u64);
    assert!(run.ties() >= 4);
}

#[test]
fn the_seed_settles_ties_either_way() {
    let scenario = TIED.parse().unwrap();
    let spec = Abstract::new(&scenario);
    let results = (0..16).map(|seed| {
        let mut run = Run::new(&spec, seed, None);
        assert_eq!(steps(&mut run), Ok(vec![4, 1, 5, 6, 5]));
        spec.variables(run.state())[0].1
    });
    assert_eq!(results.collect::<std::collections::BTreeSet<_>>(), [9, 11].into());
}

#[test]
fn a_wide_tie_does_not_make_the_monitor_try_every_order() {
    let event = |n| format!("event e{n} \n mul x x 3 \n add x x {n} \n end \n at 5 e{n} \n");
    let scenario = (0..60).map(event).collect::<String>().parse().unwrap();
    assert_eq!(steps(&mut Run::new(&Abstract::new(&scenario), 0, None)).unwrap().len(), 60);
}

#[test]
fn a_gap_over_the_limit_stops_the_run() {
    let scenario = "event e \n end \n at 0xFFFFFFFFFFFFFFFF e".parse().unwrap();
    assert_eq!(Run::new(&Abstract::new(&scenario), 0, None).step(), Err(Stop::Gap(u64::MAX)));
}

#[test]
fn text_is_read_as_people_write_it() {
    let text = "\u{feff}SET x 0x10\r\n\r\nEvent e # why\r\n\tMUL\tx, x, -2\r\nEND\r\nAt 0XA e";
    let scenario = text.parse().unwrap();
    let spec = Abstract::new(&scenario);
    let mut run = Run::new(&spec, 0, None);
    assert_eq!(steps(&mut run), Ok(vec![11]));
    assert_eq!(spec.variables(run.state()), [("x", -32)]);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let check = |text: &str, start: &str| {
        let message = text.parse::<Scenario>().unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    };
    check("\nat 1 ghost", "line 2: event `ghost` is never defined");
    check("event e\nadd x x 1", "line 1: event `e` has no `end`");
    check("event e\nend\nEVENT e", "line 3: `e` is defined twice");
    check("event e\nafter 0 e\nend", "line 2: an event can only schedule later ones");
    check("event e\nat 1 e", "line 2: inside an event, expected");
    check("at 1 e\nat 0x1 e", "line 2: `e` is scheduled for this time twice");
    check("set x 1\nset x 2", "line 2: `x` is set twice");
    check("at -1 e", "line 1: `-1` is not a decimal or 0x number from 0");
    check("add x x 1", "line 1: expected `set VARIABLE VALUE`");
    check("format 2", "line 1: format `2` is not known");
}
