//! With no map, the proof finds where each kind of design keeps its items.

use serde_json::Value;

use crate::support::Sandbox;

/// The proof of `top` from the manifest that `init` writes, whose twin with `BUG = 1` must fail.
fn proof(top: &str, result: Option<&str>) -> Value {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stock");
    let manifest = format!("{top}.toml");
    sandbox.run(&format!("init shapes.sv --top {top} -G BUG=1")).expect(0);
    result.into_iter().for_each(|it| sandbox.edit(&manifest, "\"?\"", &format!("\"{it}\"")));
    sandbox.run(&format!("prove {manifest} --timeout 300")).expect(1);
    sandbox.edit(&manifest, "BUG = 1", "BUG = 0");
    sandbox.json(&format!("prove {manifest} --timeout 300"), 0)["proof"].clone()
}

fn finds(top: &str, mark: &str) {
    let found = proof(top, None)["inferred"]["toml"].to_string();
    assert!(found.contains(mark), "{found}");
}

#[test]
fn stages_and_rings() {
    finds("skid_buffer", "spare == $spec.item");
    finds("falling_through", "% 5] == $spec.item");
    finds("shifting", "line[");
    finds("generated", "stage[");
}

#[test]
fn lanes_and_no_storage() {
    finds("gearbox", "+: 8] == $spec.item");
    finds("splitter", "$spec.early");
}

#[test]
fn a_stage_may_hold_a_function_of_a_request() {
    let found = proof("pipeline", Some("9'(in_a | in_b)"))["inferred"]["toml"].to_string();
    assert!(found.contains("sum == 9'("), "{found}");
}

#[test]
fn last_items_and_partial_beats() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stock");
    sandbox.run("prove upsizer.toml --timeout 300").expect(0).says("$spec.item.last");
    sandbox.edit("upsizer.toml", "[rtl]", "[rtl]\nparameters = { BUG = 1 }");
    let report = sandbox.json("prove upsizer.toml --timeout 300", 1);
    assert!(["live", "match"].contains(&report["violation"]["obligation"].as_str().unwrap()));
}

#[test]
fn work_that_takes_many_cycles_gets_a_deeper_induction_which_is_remembered() {
    let sandbox = Sandbox::with("examples/function");
    for _ in 0..2 {
        let inferred = &sandbox.json("prove divider.toml --timeout 300", 0)["proof"]["inferred"];
        assert!(inferred["induction"].as_u64() > Some(6), "{inferred}");
    }
    sandbox.run("prove divider.toml --rtl divider_buggy.sv --timeout 300").expect(1);
}

#[test]
fn a_manifest_that_names_the_items_has_them_listed() {
    let sandbox = Sandbox::with("examples/stream");
    let manifest = sandbox.read("ram_fifo.toml");
    sandbox.write(
        "ram_fifo.toml",
        manifest + "[requires]\noldest = '!out_valid || out_data == $spec.items[0]'\n",
    );
    sandbox.run("prove ram_fifo.toml --timeout 300").expect(0).says("== $spec.items[");
    sandbox.edit("ram_fifo.toml", "[rtl]", "[rtl]\nparameters = { DEPTH = 128 }");
    let proof = &sandbox.timed_out("prove ram_fifo.toml", "/proof/cycles_searched")["proof"];
    assert!(proof["cycles_searched"].is_u64(), "{proof}");
    assert!(proof["advice"].as_str().unwrap().contains("Prove a smaller size"));
}
