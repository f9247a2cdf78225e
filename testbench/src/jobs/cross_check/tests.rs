//! Designs that pass falsely when Yosys reads their source by itself, with none of the front end's care.

use std::path::Path;

use skipref_design::manifest::Bundle;
use skipref_formal::Export;
use skipref_toolchain::Toolchain;

use crate::design::Origin;
use crate::jobs::Job;
use crate::options::ProofOptions;
use crate::out::Out;
use skipref_report::{ObligationStatus, Report, Verdict};

/// Proves the fixture `name` with `mend` applied to each file, and `damage` to the proof's copy.
fn prove_as_read_by_yosys(name: &str, mend: [&str; 2], damage: [&str; 2]) -> Report {
    let (toolchain, folder) = (&Toolchain::from_env(), tempfile::tempdir().unwrap());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/misread").join(name);
    for file in std::fs::read_dir(fixture).unwrap().map(Result::unwrap) {
        let text = std::fs::read_to_string(file.path()).unwrap().replace(mend[0], mend[1]);
        std::fs::write(folder.path().join(file.file_name()), text).unwrap();
    }
    let bundle = Bundle::gather(toolchain, &folder.path().join("case.toml"), None).unwrap();
    let mut design = Origin::Manifest(bundle).build(toolchain).unwrap();
    design.statement.is_generated = true;
    let mut export = Export::of(toolchain, &design.statement).unwrap();
    for file in &mut export.files {
        // The covers of a built-in machine are unrolled, which on these designs never ends.
        file.text = file.text.replace("covers: smtbmc", "covers: smtbmc --nounroll");
        file.text = file.text.replace(damage[0], damage[1]);
    }
    let out = &Out::new(Some(folder.path().join("out"))).unwrap();
    let job = Job { toolchain, design: &design, out, threads: 2 };
    let report =
        job.prove_export(&export, &ProofOptions::default().start(toolchain).unwrap()).unwrap();
    let obligations = &report.proof.as_ref().unwrap().obligations;
    assert!(obligations.iter().all(|it| it.status == ObligationStatus::Proved), "{report}");
    report
}

#[track_caller]
fn assert_stopped(report: &Report, signal: &str, place: &str) {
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
}

const AS_IT_IS: [&str; 2] = ["", ""];

#[track_caller]
fn assert_passes_once_mended(name: &str, mend: [&str; 2]) {
    let report = prove_as_read_by_yosys(name, mend, AS_IT_IS);
    assert_eq!(report.verdict(), Verdict::Pass, "{report}");
}

#[test]
fn a_register_that_only_reset_sets_is_missed() {
    let report = prove_as_read_by_yosys("set_only_by_reset", AS_IT_IS, AS_IT_IS);
    assert_stopped(&report, "`debug`", "d.sv:3");
    assert_passes_once_mended(
        "set_only_by_reset",
        [" debug <= 1'b1; end\n    else if (debug)", " end else if (0)"],
    );
}

#[test]
fn a_long_decimal_number_is_cut() {
    let as_typed = ["34'sh12a05f200", "5000000000"];
    let report = prove_as_read_by_yosys("big_decimal", AS_IT_IS, as_typed);
    assert_stopped(&report, "the assumption `a`", "case.toml:26");
    assert_passes_once_mended("big_decimal", ["5000000000", "4000000000"]);
}

#[test]
fn a_sensitivity_list_is_ignored() {
    let report = prove_as_read_by_yosys("sensitivity_list", AS_IT_IS, AS_IT_IS);
    assert_stopped(&report, "`q`", "dut.sv:1");
    assert_passes_once_mended("sensitivity_list", ["@(q)", "@(q or d)"]);
}
