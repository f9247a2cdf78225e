//! Whole proofs, and the guards that no input can reach: against a false guess, or a damaged export.

use std::path::Path;

use skipref_manifest::Bundle;
use skipref_toolchain::{Error, Tool};
use tempfile::TempDir;

use super::tasks::{Outcome, Tasks};
use super::*;
use crate::induction::Induction;
use crate::plan::Role;
use crate::portfolio::{Decision, Portfolio};
use crate::problem::{Invariant, Problem};
use skipref_netlist::Op;

const OPTIONS: Options =
    Options { search: Duration::from_secs(600), jobs: 2, show: &|_| {}, enter: &|_| {} };

/// A design with a memory of proofs of its own.
struct Case {
    toolchain: Toolchain,
    statement: Statement,
    export: Export,
    _folder: TempDir,
}

impl Case {
    /// The design of `manifest`, with `edits` to each file beside it.
    fn new(manifest: &str, edits: &[[&str; 2]]) -> Self {
        let (manifest, folder) = (Path::new(manifest), TempDir::new().unwrap());
        for file in manifest.parent().unwrap().read_dir().unwrap().map(|it| it.unwrap()) {
            let text = std::fs::read_to_string(file.path()).unwrap();
            let text = edits.iter().fold(text, |text, [old, new]| text.replace(old, new));
            std::fs::write(folder.path().join(file.file_name()), text).unwrap();
        }
        let toolchain = Toolchain::from_env().with_invariants_in(folder.path().join("invariants"));
        let bundle =
            Bundle::gather(&toolchain, &folder.path().join(manifest.file_name().unwrap()), None);
        let statement = bundle.unwrap().statement(&toolchain).unwrap();
        let export = Export::of(&toolchain, &statement).unwrap();
        Self { toolchain, statement, export, _folder: folder }
    }

    fn fifo(rtl: &str) -> Self {
        Self::new("../examples/fifo/fifo.toml", &[["\"fifo.sv\"", &format!("{rtl:?}")]])
    }

    fn queue(edits: &[[&str; 2]]) -> Self {
        Self::new("../testbench/tests/fixtures/queue/queue.toml", edits)
    }

    fn of_kind(kind: &str, has_bug: bool) -> Self {
        let parameters = format!("{{ KIND = {kind:?}, BUG = {}", u8::from(has_bug));
        Self::new(
            "../testbench/tests/fixtures/proving/kinds.toml",
            &[["{ KIND = \"credits\"", &parameters]],
        )
    }

    /// Changes the assertions that sby reads, and no other engine.
    fn damaged(mut self, old: &str, new: &str) -> Self {
        let file =
            self.export.files.iter_mut().find(|it| it.name.ends_with("_obligations.sv")).unwrap();
        assert!(file.text.contains(old));
        file.text = file.text.replace(old, new);
        self
    }

    fn prove(&self) -> Result<Proof> {
        prove(&self.toolchain, &self.statement, &self.export, OPTIONS)
    }

    fn with_problem<T>(&self, test: impl for<'a> FnOnce(&'a Problem<'a>) -> T) -> T {
        let Self { toolchain, statement, export, .. } = self;
        let system = export.system(toolchain, statement).unwrap();
        test(&Problem::new(toolchain, statement, &export.plan, &system).unwrap())
    }
}

/// Has `test` work on the FIFO, with a way to claim that its count stays below a limit.
fn with_problem(test: impl FnOnce(&Problem, &dyn Fn(u8) -> Invariant)) {
    Case::fifo("fifo.sv").with_problem(|problem| {
        let (system, count) = (problem.system, problem.system.wire("dut.count"));
        test(problem, &|limit| Invariant {
            holds: system.binary(Op::Below, count, system.number(system.width(count), limit)),
            value: format!("count < {limit}"),
            each: None,
            from_power_up: false,
            cost: 0.0,
        });
    });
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
        let case @ Case { toolchain, export, .. } = &Case::fifo(rtl);
        let (name, value) = ("empty".to_owned(), "count == 0".to_owned());
        cache::keep(
            toolchain,
            export,
            &(vec![InferredInvariant { name, value, each: None, from_power_up: false }], None),
        );
        assert!(cache::recall(toolchain, export).is_some());
        let proof = case.prove().unwrap();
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
    let error = Case::queue(&[]).damaged("rank: assert (rank_holds);", "").prove().unwrap_err();
    assert!(matches!(&error, Error::Tool(log) if log.contains("Selection contains")), "{error}");
}

#[test]
fn tasks_that_pass_and_leave_an_obligation_out_are_a_broken_tool() {
    let mut case = Case::queue(&[]);
    case.export.plan.tasks.iter_mut().for_each(|task| task.proves.retain(|it| it != "rank"));
    let error = case.prove().unwrap_err();
    assert!(
        matches!(&error, Error::Tool(text) if text.contains("without proving every")),
        "{error}"
    );
}

#[test]
fn a_task_whose_premises_no_run_meets_proves_nothing() {
    for (premise, passes) in [("1", true), ("0", false)] {
        let mut case = Case::queue(&[])
            .damaged("endmodule", &format!("always @* assume ({premise});\nendmodule"));
        case.export.plan.tasks.retain(|task| task.name == "cycles");
        case.export.plan.tasks[0].role = Role::Always;
        match Tasks::new(&case.toolchain, &case.export, 2).inductions().unwrap() {
            Outcome::Passed => assert!(passes),
            Outcome::NotInductive => assert!(!passes),
            Outcome::Refuted { labels, .. } => panic!("{labels:?}"),
        }
    }
}

#[test]
fn an_induction_that_only_sby_cannot_close_is_disputed() {
    for (limit, is_disputed) in [(200, true), (256, false)] {
        let counter = "reg [7:0] age = 0; always @(posedge clk) age <= age + 1;\n  always @* begin";
        let case = Case::queue(&[]).damaged("always @* begin", counter);
        let proof = case
            .damaged("(rank_holds)", &format!("(rank_holds && age != {limit})"))
            .prove()
            .unwrap();
        match proof.conclusion {
            Conclusion::Disputed(_) => assert!(is_disputed),
            Conclusion::Proved => assert!(!is_disputed),
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_bug_that_sby_passes_is_disputed_by_the_second_solver() {
    // With a lemma, sby goes first.
    let lemma = ["[invariants]", "[lemmas]\nsmall = { holds = [\"count <= 2\"] }\n[invariants]"];
    let (right, mut broken) =
        (Case::queue(&[lemma]), Case::queue(&[lemma, ["slots[head];", "slots[0];"]]));
    assert!(matches!(right.prove().unwrap().conclusion, Conclusion::Proved));
    broken.export.files = right.export.files;
    let conclusion = broken.prove().unwrap().conclusion;
    assert!(
        matches!(&conclusion, Conclusion::Disputed(names) if names.contains(&"match".to_owned())),
        "{conclusion:?}"
    );
}

#[test]
fn a_wait_that_no_engine_bounds_is_not_proved() {
    let delay = "logic [11:0] waited; always_ff @(posedge clk) waited <= rst || pop || count == 0 ? '0 : {waited, 1'b1};";
    let mut case = Case::queue(&[["// marker", delay], ["offers = 1'b1", "offers = &waited"]]);
    assert!(matches!(case.prove().unwrap().conclusion, Conclusion::Proved));
    case.export.plan.tasks.retain(|task| !task.on_gates || task.name == "rounds_below_8");
    let proof = case.prove().unwrap();
    assert!(matches!(proof.conclusion, Conclusion::Unbounded), "{:?}", proof.conclusion);
    assert!(proof.obligations.contains(&(Obligation::Live, Status::Open)));
}

#[test]
fn guesses_close_a_proof_that_induction_cannot() {
    let case = Case::of_kind("credits", false);
    for is_remembered in [false, true] {
        let proof = case.prove().unwrap();
        assert!(matches!(proof.conclusion, Conclusion::Proved) && !proof.invariants.is_empty());
        assert_eq!(proof.is_remembered, is_remembered);
        assert_eq!(proof.engines.contains(&Engine::Inference), !is_remembered);
    }
}

#[test]
fn pdr_closes_a_proof_with_no_guess_and_finds_the_bug_in_its_twin() {
    for has_bug in [false, true] {
        let case = Case::of_kind("rare_key", has_bug);
        let invariants = case.with_problem(|problem| {
            let portfolio = Portfolio::new(problem, problem.goals(|it| it.is_plain_induction()));
            match portfolio.reach().unwrap() {
                Decision::Proved => {
                    assert!(!has_bug && portfolio.engines.lock().unwrap().contains(&Engine::Pdr))
                }
                Decision::Refuted(_) => assert!(has_bug),
                _ => panic!("PDR has decided nothing"),
            }
            attempt::named(&case.statement, &problem.known())
        });
        if !has_bug {
            let stronger = case.statement.with_inferred(&invariants, None).unwrap();
            let export = Export::of(&case.toolchain, &stronger).unwrap();
            assert!(matches!(
                Tasks::new(&case.toolchain, &export, 2).inductions().unwrap(),
                Outcome::Passed
            ));
        }
    }
}
