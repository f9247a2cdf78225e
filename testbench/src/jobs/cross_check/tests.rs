//! Broken designs whose proofs close, because they are given the netlist of a mended text.

use std::path::Path;

use skipref_manifest::Bundle;
use skipref_prove::Export;
use skipref_report::{ObligationStatus, Report, Verdict};
use skipref_toolchain::Toolchain;

use crate::design::Origin;
use crate::jobs::Job;
use crate::options::ProofOptions;
use crate::out::Out;

type Edits<'a> = &'a [[&'a str; 2]];

/// Proves the fixture `name`, of which Verilator and the solvers each get their own edition.
fn prove(name: &str, for_verilator: Edits, for_solvers: Edits) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let toolchain = &Toolchain::from_env().with_invariants_in(folder.path().join("invariants"));
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/misread").join(name);
    let [mut design, misread] = [for_verilator, for_solvers].map(|edits| {
        for file in std::fs::read_dir(&fixture).unwrap().map(Result::unwrap) {
            let text = std::fs::read_to_string(file.path()).unwrap();
            let text = edits.iter().fold(text, |text, [old, new]| text.replace(old, new));
            std::fs::write(folder.path().join(file.file_name()), text).unwrap();
        }
        let bundle = Bundle::gather(toolchain, &folder.path().join("case.toml"), None).unwrap();
        Origin::Manifest(bundle).build(toolchain).unwrap()
    });
    let export = Export::of(toolchain, &misread.statement).unwrap();
    design.statement.rtl.netlist = misread.statement.rtl.netlist;
    let out = &Out::new(Some(folder.path().join("out"))).unwrap();
    let job = Job { toolchain, design: &design, out, threads: 2 };
    let report =
        job.prove_export(&export, &ProofOptions::default().start(toolchain).unwrap()).unwrap();
    let obligations = &report.proof.as_ref().unwrap().obligations;
    assert!(obligations.iter().all(|it| it.status == ObligationStatus::Proved), "{report}");
    report
}

#[track_caller]
fn assert_stops_unless_both_are_mended(name: &str, mends: Edits, signal: &str, place: &str) {
    let report = prove(name, &[], mends);
    let found = report.cross_check.as_ref().and_then(|it| it.disagreement.as_ref());
    let found = found.unwrap_or_else(|| panic!("{report}"));
    assert_eq!(
        (report.verdict(), found.signal.as_str()),
        (Verdict::Inconclusive, signal),
        "{report}"
    );
    let reason = report.reason().unwrap();
    assert!(
        reason.contains(&format!("In cycle {}", found.cycle)) && reason.contains(place),
        "{reason}"
    );
    assert_eq!(prove(name, mends, mends).verdict(), Verdict::Pass);
}

const NO_BUG: [&str; 2] = ["? 4'd1 : d", "? d : d"];

#[test]
fn a_register_that_the_netlist_lacks_stops_a_pass() {
    let mends = [[" debug <= 1'b1;", ""], ["logic debug;", "wire debug = 0;"]];
    assert_stops_unless_both_are_mended("set_only_by_reset", &mends, "`debug`", "d.sv:3");
}

#[test]
fn so_does_other_logic() {
    assert_stops_unless_both_are_mended("big_decimal", &[NO_BUG], "`q`", "dut.sv:1");
}

#[test]
fn so_does_another_reading_of_the_manifest() {
    let mends = [["5000000000", "705032704"]];
    assert_stops_unless_both_are_mended(
        "big_decimal",
        &mends,
        "the assumption `a`",
        "case.toml:26",
    );
}

#[test]
fn so_does_a_model_that_halts_before_anything_is_compared() {
    let halts = ["  always_ff", "  initial $finish;\n  always_ff"];
    let report = prove("big_decimal", &[NO_BUG, halts], &[NO_BUG]);
    assert_eq!(report.verdict(), Verdict::Inconclusive, "{report}");
    assert!(report.cross_check.unwrap().halted.unwrap().contains("$finish"));
}
