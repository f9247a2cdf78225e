//! I/O equivalence, the export for other model checkers, and the sweep.

use serde_json::Value;
use skipref_toolchain::{Tool, Toolchain};

use crate::support::{Ran, Sandbox};

const TINY: &str = "--program-size 4 --buffer 2 --depth 2 --width 8";

#[test]
fn a_livelock_passes_io_equivalence_and_fails_skipping_refinement() {
    let sandbox = Sandbox::new();
    let line = format!("prove bstk {TINY} --fault livelock");
    let io = sandbox.json(&format!("{line} --method io --html io.html"), 0);
    assert_eq!(io["io_equivalence"]["status"], "proved");
    assert!(io["io_equivalence"]["not_shown"][0].as_str().unwrap().contains("hangs"));
    assert!(io["proof"].is_null(), "the obligations are not proved: {io}");
    let page = sandbox.read("io.html");
    assert!(page.contains("may still hang") && !page.contains(">proved<"));

    assert_eq!(sandbox.json(&line, 1)["violation"]["obligation"], "rank");
}

#[test]
fn both_machines_pass_io_equivalence_with_a_word_on_hangs() {
    for options in ["bstk --jobs 2", "optmemc --jobs 1"] {
        let ran = Sandbox::new().run(&format!("prove {options} {TINY} --method io")).expect(0);
        assert!(!ran.says("may still hang").stdout.contains("invariant"));
    }
}

#[test]
fn a_wrong_value_fails_io_equivalence() {
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!("prove optmemc {TINY} --fault rare-value --method io"), 1);
    assert_eq!(report["io_equivalence"]["status"], "failed");
    assert_eq!(report["violation"]["obligation"], "match");
}

/// `prove --method io` on a tiny BSTK with `edits`.
fn prove_edited(edits: &[(&str, &str)]) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("generate bstk {TINY} --out rtl")).expect(0);
    edits.iter().for_each(|(old, new)| sandbox.edit("rtl/bstk.v", old, new));
    sandbox.run("prove bstk --rtl rtl/bstk.v --method io")
}

#[test]
fn io_equivalence_never_passes_for_want_of_an_ending() {
    let never = ("assign pc_next = run ?", "assign pc_next = 1'b0 ?");
    prove_edited(&[never]).expect(3).says("finishes no program");

    // It stalls for 15 cycles in 16, and so ends, wrongly, long after the base case does.
    let pause = "reg [3:0] pause; always @(posedge clk) pause <= reset ? 4'd0 : pause + 4'd1;";
    let slow = format!("{pause} assign pc_next = run && &pause ?");
    prove_edited(&[(never.0, &slow)]).expect(3).says("later endings are not checked");

    let timed_out = Sandbox::new().json("prove bstk --method io --timeout 0", 3);
    assert_eq!(timed_out["io_equivalence"]["status"], "open");
}

#[test]
fn a_design_that_rewrites_its_program_fails_io_equivalence() {
    let erases_the_first_entry = ("= reset && load_enable;", "= !reset || load_enable;");
    prove_edited(&[erases_the_first_entry]).expect(1).says("FAILED");
}

/// What ABC says of an exported model, by a search of 8 cycles and then by induction.
fn abc_proves(sandbox: &Sandbox, file: &str) -> bool {
    let script = format!("read_aiger {file}; fold; strash; orpos; bmc3 -F 8; ind -F 8");
    let mut abc = Toolchain::from_env().command(Tool::Abc).unwrap();
    let output = abc.current_dir(sandbox.path("")).args(["-s", "-c", &script]).output().unwrap();
    let ran = Ran::from(output).expect(0);
    let fails = ran.stdout.contains("was asserted in frame");
    if !fails {
        ran.says("No output asserted in 8 frames").says("Networks are equivalent");
    }
    !fails
}

#[test]
fn a_state_too_large_for_yosys_is_exported_as_aiger_too() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/proving");
    sandbox.edit("kinds.sv", "  logic sane;", "  logic [31:0] ballast[4096];\n  always_ff @(posedge clk) ballast[key[11:0]] <= key;\n  logic sane;");
    for (bug, answer) in [(0, "Property proved"), (1, "was asserted in frame")] {
        let text = sandbox
            .read("kinds.toml")
            .replace("\"credits\"", &format!("\"never_reset\", BUG = {bug}"));
        sandbox.write("large.toml", text);
        sandbox.run("generate large.toml --emit aiger").expect(0);
        let mut abc = Toolchain::from_env().command(Tool::Abc).unwrap();
        abc.current_dir(sandbox.path("skipref-out/formal")).args([
            "-s",
            "-c",
            "read_aiger kinds.aig; pdr",
        ]);
        Ran::from(abc.output().unwrap()).expect(0).says(answer);
    }
}

#[test]
fn abc_gives_the_right_answer_on_the_exported_aiger() {
    let sandbox = Sandbox::new();
    for (method, stem, design, is_correct) in [
        ("skipping", "optmemc", "optmemc", true),
        ("skipping", "optmemc", "optmemc --fault livelock", false),
        ("io", "optmemc_io", "optmemc", true),
        // One shows only in `out`, one only in the memory, and one only from a random power-up.
        ("io", "optmemc_io", "optmemc --fault stale-read", false),
        ("io", "optmemc_io", "optmemc --fault stray-write", false),
        ("io", "bstk_io", "bstk --fault reset-misses-sp", false),
    ] {
        let line = format!("generate {design} {TINY} --method {method} --emit aiger");
        sandbox.run(&line).expect(0);
        let file = format!("skipref-out/formal/{stem}.aig");
        assert_eq!(abc_proves(&sandbox, &file), is_correct, "{line}");
    }
}

#[test]
fn a_manifest_is_exported_for_skipping_refinement_only() {
    let sandbox = Sandbox::with("examples/fifo");
    sandbox.run("generate fifo.toml --emit aiger,btor2 --out good").expect(0);
    sandbox.run("generate fifo.toml --rtl fifo_buggy.sv --emit aiger --out bad").expect(0);
    assert!(abc_proves(&sandbox, "good/formal/fifo.aig"));
    assert!(!abc_proves(&sandbox, "bad/formal/fifo.aig"));
    assert!(sandbox.read("good/formal/fifo.btor2").contains(" bad "));
    sandbox.run("generate fifo.toml --method io").expect(2).says("for bstk and optmemc");
}

#[test]
fn btor2_keeps_memories_as_arrays_and_only_a_model_needs_a_tool() {
    let sandbox = Sandbox::new();
    sandbox.run("generate bstk --method io --emit btor2").expect(0);
    let model = sandbox.read("skipref-out/formal/bstk_io.btor2");
    assert_eq!((model.matches(" sort array ").count(), model.matches(" bad ").count()), (2, 1));

    for (options, status) in [("", 0), ("--emit aiger", 4)] {
        let mut command =
            sandbox.command(&format!("generate bstk --method io --no-install {options}"));
        Ran::from(command.env("SKIPREF_HOME", sandbox.path("none")).output().unwrap())
            .expect(status);
    }
}

#[test]
fn a_sweep_resumes_and_repeats_only_what_timed_out_under_a_lower_limit() {
    let sandbox = Sandbox::new();
    let sweep = |limit: &str| -> Vec<Value> {
        let report = sandbox.json(&format!("sweep --max-bits 500 --timeout {limit} --out ."), 0);
        report["runs"].as_array().unwrap().clone()
    };
    let first = sweep("0");
    assert_eq!(first.len(), 4);
    for run in &first {
        assert_eq!((&run["result"], &run["state_bits"]), (&"timeout".into(), &457.into()));
        assert!(run["latches"].as_u64() > Some(400) && run["gates"].as_u64() > Some(4000), "{run}");
    }
    assert_eq!(sandbox.read("sweep.csv").lines().count(), 5);
    assert_eq!(sandbox.read("sweep.svg").matches("class=\"point\"").count(), 2);

    // The slow method is marked as given up under a high limit, so only the quick one is due.
    let mark = |line: &str| {
        let mut fields: Vec<&str> = line.split(',').collect();
        if fields.contains(&"io") {
            fields[14] = "900";
        }
        fields.join(",") + "\n"
    };
    sandbox.write("sweep.csv", sandbox.read("sweep.csv").lines().map(mark).collect::<String>());
    let second = sweep("600");
    let results: Vec<&Value> = second.iter().map(|run| &run["result"]).collect();
    assert_eq!(results, ["proved", "proved", "timeout", "timeout"]);
    assert!(second[0]["cpu_seconds"].as_f64() > Some(0.0));
    assert_eq!(sweep("600"), second);

    sandbox.edit("sweep.csv", "proved", "prooved");
    sandbox.run("sweep --out .").expect(2).says("sweep.csv:2: cannot resume");
    assert!(sandbox.read("sweep.csv").contains("prooved"));
    sandbox.run("sweep --max-bits 10").expect(2).says("nothing to run");
}
