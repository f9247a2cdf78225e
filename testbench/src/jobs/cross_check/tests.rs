//! Designs that pass falsely when Yosys reads their source by itself, with none of the front end's care.

use std::path::Path;

use skipref_design::manifest::Bundle;
use skipref_formal::Export;
use skipref_toolchain::Toolchain;

use crate::design::Origin;
use crate::jobs::Job;
use crate::options::ProofOptions;
use crate::out::Out;
use crate::report::{ObligationStatus, Report, Verdict};

/// Proves the keyed counter with `lines` in it and `stated` at the end of its manifest.
fn prove_as_read_by_yosys(lines: &str, stated: &str, damage: fn(String) -> String) -> Report {
    let (toolchain, folder) = (&Toolchain::from_env(), tempfile::tempdir().unwrap());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/keyed");
    for (name, more) in [("dut.sv", ""), ("spec.sv", ""), ("dut.toml", stated)] {
        let text = std::fs::read_to_string(fixture.join(name)).unwrap().replace("// marker", lines);
        std::fs::write(folder.path().join(name), text + more).unwrap();
    }
    let bundle = Bundle::gather(toolchain, &folder.path().join("dut.toml"), None).unwrap();
    let mut design = Origin::Manifest(bundle).build(toolchain).unwrap();
    design.statement.is_generated = true;
    let mut export = Export::of(toolchain, &design.statement).unwrap();
    export.files.iter_mut().for_each(|file| file.text = damage(std::mem::take(&mut file.text)));
    let out = &Out::new(Some(folder.path().join("out"))).unwrap();
    let job = Job { toolchain, design: &design, out, threads: 2 };
    let report = job.prove_export(&export, ProofOptions { timeout: None }).unwrap();
    let obligations = &report.proof.as_ref().unwrap().obligations;
    assert!(obligations.iter().all(|it| it.status == ObligationStatus::Proved), "{report}");
    report
}

#[track_caller]
fn assert_stopped(report: &Report, signal: &str, place: &str) {
    let found = report.cross_check.as_ref().unwrap().disagreement.as_ref().unwrap();
    assert_eq!(
        (report.verdict, found.signal.as_str()),
        (Verdict::Inconclusive, signal),
        "{report}"
    );
    let reason = report.reason.as_ref().unwrap();
    assert!(
        reason.contains(&format!("In cycle {}", found.cycle)) && reason.contains(place),
        "{reason}"
    );
}

#[test]
fn a_design_that_is_read_rightly_passes() {
    let report = prove_as_read_by_yosys("assign extra = 0;", "", |text| text);
    assert_eq!(report.verdict, Verdict::Pass, "{report}");
}

#[test]
fn a_register_that_only_reset_sets_is_missed() {
    let lines = "logic debug, other; always_ff @(posedge clk or posedge rst) if (rst) {debug, other} <= 2; else other <= 0;
        always_comb if (debug) extra = rare ? 8'd99 : 0; else extra = 0;";
    assert_stopped(&prove_as_read_by_yosys(lines, "", |text| text), "`debug`", "dut.sv:6");
}

#[test]
fn a_long_decimal_number_is_cut() {
    let stated = "[assumptions]\nsmall = \"{key, 1'b0} < 6475996294\"";
    let as_typed = |text: String| text.replace("34'sh181ffdc86", "6475996294");
    let report = prove_as_read_by_yosys("assign extra = 8'(rare);", stated, as_typed);
    assert_stopped(&report, "the assumption `small`", "dut.toml:23");
}

#[test]
fn a_sensitivity_list_is_ignored() {
    let lines = "logic [7:0] sum; always @(count) sum = count + 8'(by); assign extra = sum - count - 8'(by);";
    assert_stopped(&prove_as_read_by_yosys(lines, "", |text| text), "`count`", "dut.sv:3");
}
