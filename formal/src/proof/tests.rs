//! The guards that no input can reach: against a false guess, and an export that has gone wrong.

use std::path::Path;

use skipref_design::manifest::Bundle;
use skipref_design::source::Source;
use skipref_toolchain::{Error, Tool};

use super::tasks::{Outcome, Tasks};
use super::*;
use crate::bits::Op;
use crate::induction::Induction;
use crate::plan::Role;
use crate::problem::{Invariant, Problem};
use crate::system::System;

const OPTIONS: Options = Options { search: Duration::from_secs(600), jobs: 2, show: &|_| {} };

fn fifo(rtl: &str) -> (Toolchain, Statement, Export) {
    let (toolchain, folder) = (Toolchain::from_env(), Path::new("../examples/fifo"));
    let bundle =
        Bundle::gather(&toolchain, &folder.join("fifo.toml"), Some(&folder.join(rtl))).unwrap();
    let statement = bundle.statement(&toolchain).unwrap();
    let export = Export::of(&toolchain, &statement).unwrap();
    (toolchain, statement, export)
}

fn prove_after(damage: impl FnOnce(&mut Export)) -> Result<Proof> {
    let (toolchain, statement, mut export) = fifo("fifo.sv");
    damage(&mut export);
    prove(&toolchain, &statement, &export, OPTIONS)
}

/// Has `test` work on the FIFO, with a way to claim that its count stays below a limit.
fn with_problem(test: impl FnOnce(&Problem, &dyn Fn(u8) -> Invariant)) {
    let (toolchain, statement, export) = fifo("fifo.sv");
    let system = System::of(&toolchain, &export).unwrap();
    let count = system.wire("dut.count").unwrap();
    let below = |limit: u8| Invariant {
        holds: system.binary(Op::Below, count, system.number(system.width(count), limit)),
        value: format!("count < {limit}"),
        each: None,
        from_power_up: false,
        cost: 0.0,
    };
    test(&Problem::new(&toolchain, &statement, &export.plan, &system).unwrap(), &below);
}

#[test]
fn a_false_guess_is_dropped_and_a_true_one_is_kept() {
    with_problem(|problem, below| {
        let too_early = Invariant { from_power_up: true, ..below(10) };
        Induction::new(problem).adopt(vec![below(8), below(9), below(1), too_early]).unwrap();
        assert_eq!(problem.known(), [below(9)]);
    });
}

#[test]
fn the_second_solver_disputes_what_is_not_inductive() {
    with_problem(|problem, below| {
        let check = |invariant: Invariant, tool, seconds| {
            let goal = problem.goal("claim", problem.claim(&invariant));
            let checked =
                recheck::recheck(problem, vec![(goal, tool)], 1, Duration::from_secs(seconds))
                    .unwrap();
            (checked.agrees, checked.disputed)
        };
        for tool in [Tool::Yices, Tool::Bitwuzla] {
            assert_eq!(check(below(9), tool, 600), (true, Vec::new()));
            assert_eq!(check(below(8), tool, 600), (false, vec!["claim".to_owned()]));
        }
        assert!(!check(Invariant { from_power_up: true, ..below(9) }, Tool::Yices, 600).0);
        assert_eq!(check(below(9), Tool::Yices, 0), (false, Vec::new()));
    });
}

#[test]
fn a_false_invariant_in_the_cache_decides_nothing() {
    for (rtl, is_right) in [("fifo.sv", true), ("fifo_buggy.sv", false)] {
        let (toolchain, statement, mut export) = fifo(rtl);
        export.files.push(Source { name: "unlike_any_other".to_owned(), text: String::new() });
        let (name, value) = ("empty".to_owned(), "count == 0".to_owned());
        memory::keep(
            &toolchain,
            &export,
            &(vec![InferredInvariant { name, value, each: None, from_power_up: false }], None),
        );
        assert!(memory::recall(&toolchain, &export).is_some());
        let proof = prove(&toolchain, &statement, &export, OPTIONS).unwrap();
        assert!(!proof.is_remembered && proof.invariants.is_empty());
        match proof.conclusion {
            Conclusion::Proved => assert!(is_right),
            Conclusion::Counterexample(found) => {
                assert!(!is_right && found.properties.iter().all(|it| !it.contains("empty")))
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_task_that_has_lost_an_assertion_is_a_broken_tool() {
    let lose = |export: &mut Export| {
        let file = export.files.iter_mut().find(|file| file.name == "fifo_obligations.sv").unwrap();
        file.text = file.text.replace("rank: assert (rank_holds);", "");
    };
    let error = prove_after(lose).unwrap_err();
    assert!(matches!(&error, Error::Tool(log) if log.contains("Selection contains")), "{error}");
}

#[test]
fn tasks_that_pass_and_leave_an_obligation_out_are_a_broken_tool() {
    let error =
        prove_after(|export| export.plan.tasks.retain(|task| task.name != "states")).unwrap_err();
    assert!(
        matches!(&error, Error::Tool(text) if text.contains("without proving every")),
        "{error}"
    );
}

#[test]
fn a_task_whose_premises_no_run_meets_proves_nothing() {
    for (premise, passes) in [("1", true), ("0", false)] {
        let (toolchain, _, mut export) = fifo("fifo.sv");
        export.plan.tasks.retain(|task| !task.assumes.is_empty() && task.role == Role::Always);
        assert!(!export.plan.tasks.is_empty());
        let file = export.files.iter_mut().find(|file| file.name == "fifo_obligations.sv").unwrap();
        file.text =
            file.text.replace("endmodule", &format!("always @* assume ({premise});\nendmodule"));
        match Tasks::new(&toolchain, &export, 2).inductions().unwrap() {
            Outcome::Passed => assert!(passes),
            Outcome::NotInductive => assert!(!passes),
            Outcome::Refuted { labels, .. } => panic!("{labels:?}"),
        }
    }
}
