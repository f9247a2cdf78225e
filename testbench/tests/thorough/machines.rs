//! The three jobs on the clean built-in machines.

use serde_json::{Value, json};

use crate::support::Sandbox;

const MACHINES: [&str; 2] = ["bstk", "optmemc"];

fn assert_proved(report: &Value) {
    let obligations = report["proof"]["obligations"].as_array().unwrap();
    let names: Vec<_> =
        obligations.iter().map(|obligation| obligation["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["reset", "invariant", "match", "bound", "rank", "idle"]);
    assert!(obligations.iter().all(|obligation| obligation["status"] == "proved"));
    let covers = report["proof"]["covers"].as_array().unwrap();
    for name in ["stutter", "single_step", "longest_skip"] {
        assert!(covers.contains(&json!({ "name": name, "reached": true })), "{name}");
    }
}

fn check_both(sizes: &str, buffer: usize) -> [Value; 2] {
    MACHINES.map(|machine| {
        let report = Sandbox::new().json(&format!("check {machine} {sizes}"), 0);
        assert_eq!((&report["verdict"], &report["cycles"]), (&json!("pass"), &json!(1_000_000)));
        let histogram: Vec<u64> =
            serde_json::from_value(report["steps_histogram"].clone()).unwrap();
        assert_eq!((histogram.len(), histogram.iter().sum::<u64>()), (buffer + 2, 1_000_000));
        assert_proved(&report);
        report
    })
}

#[test]
fn the_reference_size_passes_with_full_coverage() {
    for report in check_both("", 4) {
        assert_eq!(report["coverage"]["holes"], json!([]));
    }
}

#[test]
fn the_smallest_sizes_pass() {
    check_both("--buffer 1 --depth 2 --program-size 4 --width 8", 1);
}

#[test]
fn a_buffer_that_spans_the_whole_program_passes_at_the_widest_word() {
    check_both("--buffer 7 --program-size 8 --width 64", 7);
}

#[test]
fn a_short_run_names_its_holes() {
    Sandbox::new().run("cosim bstk --cycles 5").expect(0).says("never seen: counter wrap");
}

#[test]
fn stimulus_depends_on_the_seed_and_not_on_the_jobs() {
    let sandbox = Sandbox::new();
    let counts = |options: &str| {
        let report = sandbox.json(&format!("cosim optmemc --cycles 500000 {options}"), 0);
        (report["steps_histogram"].clone(), report["coverage"].clone())
    };
    assert_eq!(counts("--seed 3 --jobs 1"), counts("--seed 3 --jobs 3"));
    assert_ne!(counts("--seed 3"), counts("--seed 4"));
}

#[test]
fn programs_give_their_outputs_and_a_row_for_each_cycle() {
    let sandbox = Sandbox::with("examples/programs");
    let report = sandbox.json("cosim optmemc --program merging.txt", 0);
    assert_eq!(report["outputs"], json!([42, 2]));
    assert_eq!(report["writes"], json!({ "requested": 4, "performed": 3 }));

    let report = sandbox.json("cosim bstk --program stack.txt --trace t.csv", 0);
    assert_eq!(
        (&report["outputs"], &report["steps_histogram"]),
        (&json!([60, 40]), &json!([7, 0, 0, 2, 1, 0]))
    );
    let trace = sandbox.read("t.csv");
    assert_eq!(trace.lines().count(), 11);
    assert_eq!(
        trace.lines().nth(5).unwrap(),
        "5,0,push 50,pc=0 sp=0 out=0,pc=4 sp=4 out=0,skip,WFSK2d,4,0,3"
    );
}

#[test]
fn generate_needs_no_tool_and_writes_the_checked_in_verilog() {
    let sandbox = Sandbox::new();
    for machine in MACHINES {
        let mut command = sandbox.command(&format!("generate {machine} --out rtl --no-install"));
        assert!(
            command
                .env("PATH", "")
                .env("SKIPREF_HOME", sandbox.path("home"))
                .output()
                .unwrap()
                .status
                .success()
        );
        let checked_in = std::fs::read_to_string(
            crate::support::repository().join(format!("verilog/{machine}.v")),
        )
        .unwrap();
        assert_eq!(sandbox.read(&format!("rtl/{machine}.v")), checked_in);
        assert!(sandbox.path(&format!("rtl/formal/{machine}.sby")).is_file());
    }
    assert!(!sandbox.path("home").exists());
}
