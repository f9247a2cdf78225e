//! The faults of the catalogue are caught, by cosimulation and by proof.
//!
//! Each needs two builds, so a few stand for the rest unless `SKIPREF_ALL_FAULTS` is set.

use serde_json::Value;

use crate::support::Sandbox;

/// 2K + 4 at the default buffer.
const SHORT: u64 = 12;

/// Faults of both machines, each with the obligation that it breaks.
const FEW: [(&str, &str); 4] = [
    ("stray-write", "match"),
    ("reset-misses-out", "reset"),
    ("livelock", "rank"),
    ("runs-while-stalled", "idle"),
];

fn faults(machine: &str) -> Vec<String> {
    let listed = Sandbox::new().json(&format!("faults {machine}"), 0);
    let faults = listed["faults"].as_array().unwrap();
    assert!(
        faults.len() >= 10
            && faults.iter().all(|fault| fault["description"].as_str().unwrap().len() > 20)
    );
    let names = faults.iter().map(|fault| fault["name"].as_str().unwrap().to_owned());
    match std::env::var_os("SKIPREF_ALL_FAULTS") {
        Some(_) => names.collect(),
        None => FEW.iter().map(|it| it.0).chain(["rare-value"]).map(str::to_owned).collect(),
    }
}

/// Checks the violation of `fault`, and that its reproducer fails with the fault and passes without.
fn assert_reproduces(sandbox: &Sandbox, fault: &str, violation: &Value) {
    let listed = FEW.iter().find(|it| it.0 == fault).map(|it| it.1);
    let only = listed.or(fault.starts_with("reset-misses").then_some("reset"));
    assert!(only.is_none_or(|only| violation["obligation"] == only), "{fault}: {violation}");
    let reproducer = violation["reproducer"].as_str().unwrap();
    let replayed = sandbox.json(&format!("replay {reproducer}"), 1);
    assert_eq!(replayed["violation"]["obligation"], violation["obligation"], "{fault}");
    sandbox.run(&format!("replay {reproducer} --no-fault")).expect(0);
}

fn cosim_catches_faults(machine: &str) {
    for fault in faults(machine).iter().filter(|fault| *fault != "rare-value") {
        for seed in 1..=5 {
            let sandbox = Sandbox::new();
            let violation = &sandbox
                .json(&format!("cosim {machine} --fault {fault} --seed {seed}"), 1)["violation"];
            let needs_full_stack = machine == "bstk" && fault == "full-off-by-one";
            let most = if needs_full_stack { 256 + SHORT } else { SHORT };
            assert!(
                violation["length"].as_u64().unwrap() <= most,
                "{fault}, seed {seed}: {violation}"
            );
            if seed == 1 {
                assert_reproduces(&sandbox, fault, violation);
            }
        }
    }
}

fn prove_catches_faults(machine: &str) {
    for fault in faults(machine) {
        let sandbox = Sandbox::new();
        let violation = &sandbox
            .json(&format!("prove {machine} --depth 4 --fault {fault} --timeout 600"), 1)["violation"];
        assert!(violation["length"].as_u64().unwrap() <= SHORT, "{fault}: {violation}");
        assert_reproduces(&sandbox, &fault, violation);
    }
}

#[test]
fn cosim_catches_the_faults_of_bstk() {
    cosim_catches_faults("bstk");
}

#[test]
fn cosim_catches_the_faults_of_optmemc() {
    cosim_catches_faults("optmemc");
}

#[test]
fn prove_catches_the_faults_of_bstk() {
    prove_catches_faults("bstk");
}

#[test]
fn prove_catches_the_faults_of_optmemc() {
    prove_catches_faults("optmemc");
}

/// The `soak` benchmark tries them all.
fn its_manifest_catches_faults(machine: &str) {
    for (fault, obligation) in FEW {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("generate {machine} --depth 4 --fault {fault} --out d")).expect(0);
        let report = sandbox.json(&format!("check d/{machine}.toml --timeout 600"), 1);
        assert_eq!(report["violation"]["obligation"], obligation, "{fault}");
    }
}

#[test]
fn the_manifest_of_bstk_catches_its_faults() {
    its_manifest_catches_faults("bstk");
}

#[test]
fn the_manifest_of_optmemc_catches_its_faults() {
    its_manifest_catches_faults("optmemc");
}
