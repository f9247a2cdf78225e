//! The guards against an export that has gone wrong, which no input can reach.

use std::path::Path;

use skipref_design::manifest::Bundle;
use skipref_toolchain::Error;

use super::*;

fn prove_after(damage: impl FnOnce(&mut Export)) -> Result<Proof> {
    let (toolchain, manifest) = (Toolchain::from_env(), Path::new("../examples/fifo/fifo.toml"));
    let bundle = Bundle::gather(&toolchain, manifest, None).unwrap();
    let statement = bundle.statement(&toolchain).unwrap();
    let mut export = Export::of(&toolchain, &statement).unwrap();
    damage(&mut export);
    let minutes = Duration::from_secs(600);
    prove(&toolchain, &statement, &export, Options { search: minutes, jobs: 2, show: &|_| {} })
}

#[test]
fn a_whole_export_is_proved() {
    assert!(matches!(prove_after(|_| {}).unwrap().conclusion, Conclusion::Proved));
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
