//! Proofs of designs that state no invariant, and what a proof says when it cannot close.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::support::Sandbox;

/// `kinds.toml` for one kind.
fn of_kind(kind: &str, has_bug: bool) -> Sandbox {
    let sandbox = Sandbox::with("testbench/tests/fixtures/proving");
    let parameters = format!("KIND = \"{kind}\", BUG = {}", u8::from(has_bug));
    sandbox.edit("kinds.toml", "KIND = \"credits\"", &parameters);
    sandbox
}

#[test]
fn invariants_are_found_remembered_and_can_be_pasted() {
    let sandbox = of_kind("credits", false);
    let first = sandbox.json("prove kinds.toml", 0)["proof"].clone();
    assert_eq!(
        (&first["inferred"]["remembered"], &first["recheck"]["agrees"]),
        (&json!(false), &json!(true))
    );
    assert_eq!(first["engines"], json!(["induction", "inference", "pdr_on_waits"]));
    let toml = first["inferred"]["toml"].as_str().unwrap();
    assert!(["home", "sent", "used", "back"].iter().all(|name| toml.contains(name)), "{toml}");

    let again = sandbox.run("prove kinds.toml").expect(0).says("remembered from an earlier run");
    assert!(toml.lines().all(|line| again.stdout.contains(line)), "{}", again.stdout);

    sandbox.write("kinds.toml", sandbox.read("kinds.toml") + "\n[invariants]\n" + toml);
    let pasted = sandbox.json("prove kinds.toml", 0)["proof"].clone();
    assert_eq!(
        (&pasted["inferred"]["toml"], &pasted["engines"]),
        (&json!(""), &json!(["induction", "pdr_on_waits"]))
    );
}

#[test]
fn a_guess_that_only_the_samples_bear_out_hides_no_bug() {
    let report = of_kind("rare_key", true).json("prove kinds.toml", 1);
    assert_eq!(report["violation"]["clock"], 21);
    of_kind("rare_key", false).run("prove kinds.toml").expect(0);
}

#[test]
fn a_failed_induction_is_shown_at_once_with_what_decides_it() {
    let sandbox = of_kind("out_of_reach", false);
    let mut command = sandbox.command("prove kinds.toml --json --timeout 600");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let shown: Vec<String> = lines.take_while(|line| !line.starts_with("Still looking")).collect();
    assert!(shown.iter().any(|line| line.trim().starts_with("old.age")), "{shown:?}");
    assert!(child.try_wait().unwrap().is_none());

    let interrupt =
        std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status();
    assert!(interrupt.unwrap().success());
    let report = crate::support::Ran::from(child.wait_with_output().unwrap()).expect(3).json();
    let induction = &report["proof"]["induction"];
    let names: Vec<_> = induction["causes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["name"].as_str().unwrap())
        .collect();
    assert!(names.contains(&"old.age") && !names.contains(&"key"), "{names:?}");
    assert!(induction["start_state"]["key"].is_string());
    assert!(induction["differences"][1].as_str().unwrap().starts_with("the map's `total` becomes"));
    assert!(sandbox.read(induction["waveform"].as_str().unwrap()).contains(" old.age "));
}

#[test]
fn an_unconfirmed_counterexample_gives_its_property_cycle_and_waveform() {
    let sandbox = of_kind("never_reset", false);
    sandbox.edit("kinds.sv", "phase[2] && !BUG", "phase[2] ? 1'b1 : 1'bx");
    sandbox.write(
        "kinds.toml",
        sandbox.read("kinds.toml") + "[invariants]\nsingle = \"$onehot(phases.phase)\"\n",
    );
    let report = sandbox.json("prove kinds.toml", 3);
    let unconfirmed = &report["proof"]["unconfirmed"];
    assert_eq!((&unconfirmed["properties"], &unconfirmed["cycle"]), (&json!(["reset"]), &json!(0)));
    assert!(report["reason"].as_str().unwrap().ends_with("It breaks reset in cycle 0"));
    assert!(sandbox.read(unconfirmed["waveform"].as_str().unwrap()).contains("phase"));
}

#[test]
fn an_assumption_is_judged_over_the_states_that_are_reached() {
    let sandbox = Sandbox::with("examples/fifo");
    assert!(!sandbox.read("fifo.toml").contains("[invariants]"));
    sandbox.run("prove fifo.toml").expect(0);
    sandbox.edit(
        "fifo.toml",
        "[assumptions]",
        "[assumptions]\nroom = \"count != 5 || push_count > 3\"",
    );
    sandbox
        .run("prove fifo.toml")
        .expect(2)
        .says("`room` cannot hold when head=")
        .says("The design gets there");
}

#[test]
fn stimulus_meets_narrow_assumptions_and_varies_all_else() {
    let sandbox = of_kind("credits", false);
    let tables = r#"
[assumptions]
page = "key[31:12] == 20'h8badf && key[11:0] % 24 == 4"
follows = "address + total inside {[700:711]}"
single = "$onehot(data)"

[covers]
offsets = { each = 8, value = "key[11:0] / 512 == $i" }
addresses = { each = 12, value = "address + total == 700 + $i" }
bits = { each = 8, value = "data[$i]" }
"#;
    sandbox.write("kinds.toml", sandbox.read("kinds.toml") + tables);
    assert_eq!(sandbox.json("cosim kinds.toml --cycles 20000", 0)["coverage"]["holes"], json!([]));
}

#[test]
fn the_time_limit_covers_the_preparation() {
    let sandbox = of_kind("credits", false);
    let report = sandbox.json("prove kinds.toml --timeout 0.001", 3);
    assert_eq!(report["reason"], "the proof timed out after 0.001 s");
}
