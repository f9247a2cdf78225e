//! Users' own designs.

use serde_json::json;

use crate::support::Sandbox;
use crate::support::released;

fn example_passes_and_its_twin_fails(name: &str) {
    let sandbox = Sandbox::with(&format!("examples/{name}"));
    let report = sandbox.json(&format!("check {name}.toml"), 0);
    assert_eq!((&report["coverage"]["holes"], &report["warnings"]), (&json!([]), &json!([])));
    for job in ["cosim", "prove --timeout 600"] {
        let violation =
            &sandbox.json(&format!("{job} {name}.toml --rtl {name}_buggy.sv"), 1)["violation"];
        assert!(violation["length"].as_u64().unwrap() <= 12, "{violation}");
        let reproducer = violation["reproducer"].as_str().unwrap();
        let elsewhere = Sandbox::new();
        elsewhere.write("bug.json", sandbox.read(reproducer));
        assert_eq!(
            elsewhere.json("replay bug.json", 1)["violation"]["obligation"],
            violation["obligation"]
        );
        sandbox.run(&format!("replay {reproducer} --rtl {name}.sv")).expect(0);
        sandbox.run(&format!("replay {reproducer} --manifest {name}.toml")).expect(0);
    }
}

#[test]
fn the_fifo() {
    example_passes_and_its_twin_fails("fifo");
}

#[test]
fn the_crc() {
    example_passes_and_its_twin_fails("crc");
}

#[test]
fn the_write_buffer() {
    example_passes_and_its_twin_fails("write_buffer");
}

/// Wide and array ports, packages, includes, `timescale`, lint warnings, generate scopes, and the
/// RTL's own assumptions, with the manifest in another folder.
#[test]
fn rtl_as_people_write_it_is_checked_unmodified() {
    let sandbox = Sandbox::with("testbench/tests/fixtures");
    sandbox
        .run("check features/adder.toml --cycles 50000")
        .expect(0)
        .says("ignored outputs  debug__phase");
    sandbox.edit("features/adder.toml", "\"addend\"", "\"addend[39:0]\"");
    sandbox.run("cosim features/adder.toml").expect(1);
    sandbox.run("prove features/adder.toml --timeout 600").expect(1);
}

#[test]
fn a_step_count_that_fits_only_address_by_address_is_no_match() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/swap");
    for job in ["cosim", "prove --timeout 600"] {
        assert_eq!(
            sandbox.json(&format!("{job} swap.toml"), 1)["violation"]["obligation"],
            "match"
        );
    }
}

const IGNORED: &str = "[outputs]\nignore = 'count'\n[map]";

/// Edits the counter's manifest, and expects both checkers to name `obligation`.
fn both_catch(old: &str, new: &str, obligation: &str) {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit("counter.toml", old, new);
    if !new.contains("[outputs]") {
        sandbox.edit("counter.toml", "[map]", IGNORED);
    }
    for job in ["cosim", "prove --timeout 600"] {
        assert_eq!(
            sandbox.json(&format!("{job} counter.toml"), 1)["violation"]["obligation"],
            obligation,
            "{job} with {new}"
        );
    }
}

#[test]
fn each_obligation_fires() {
    both_catch("count = \"count\"", "count = \"count + 8'd1\"", "reset");
    both_catch("[assumptions]", "[invariants]\nlow = \"count < 5\"", "invariant");
    both_catch("bound = 3", "bound = 2\nsteps = \"by\"", "bound");
    both_catch("[assumptions]", "[outputs]\ncount = \"$after.count\"", "match");
}

#[test]
fn a_constant_map_does_not_pass() {
    both_catch("count = \"count\"", "count = \"8'd0\"", "rank");
}

#[test]
fn an_idle_that_is_always_true_does_not_pass() {
    both_catch("by == 0", "1'b1", "idle");
}

#[test]
fn a_constant_map_that_is_always_idle_does_not_pass() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit("counter.toml", "count = \"count\"", "count = \"8'd0\"");
    sandbox.edit("counter.toml", "[map]", IGNORED);
    sandbox.edit("counter.toml", "by == 0", "1'b1");
    sandbox.run("cosim counter.toml").expect(3).says("idle in nearly every cycle");
    sandbox
        .run("prove counter.toml")
        .expect(3)
        .says("covers not reached")
        .says("whatever the inputs are");
}

#[test]
fn a_constant_map_onto_a_constant_specification_does_not_pass() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit("counter.toml", "count = \"count\"", "count = \"8'd0\"");
    sandbox.edit("counter.toml", "[map]", IGNORED);
    sandbox.edit("counter.toml", "bound = 3", "bound = 1\nsteps = '1'");
    sandbox.edit(
        "counter_spec.sv",
        "is_initial);",
        "is_initial, output logic progress);\nassign progress = 1;",
    );
    sandbox.edit("counter_spec.sv", "count + 1", "count");
    sandbox.run("cosim counter.toml").expect(3).says("the abstract state never changed");
    sandbox.run("prove counter.toml").expect(3).says("covers not reached: state_changes");
}

#[test]
fn an_assumption_that_rules_out_the_longest_skip_leaves_a_cover_unreached() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit(
        "counter.toml",
        "[assumptions]",
        "proof.depth = 6\n[assumptions]\ngentle = \"by < 3\"",
    );
    sandbox.edit("counter.toml", "proof.depth", "reach_bound = true\n[proof]\ndepth");
    sandbox
        .run("check counter.toml")
        .expect(3)
        .says("never seen: skip of 3 steps")
        .says("covers not reached: longest_skip");
}

#[test]
fn a_handshake_is_kept_by_random_inputs() {
    let sandbox = released("write_buffer");
    let held = "!$past(req_valid) || $past(req_ready) || req_valid && req_address == $past(req_address) && req_data == $past(req_data)";
    sandbox.edit("old.toml", "[covers]", &format!("[assumptions]\nheld = \"{held}\"\n[covers]"));
    let report = sandbox.json("check old.toml --cycles 100000", 3);
    assert_eq!(report["only_gaps"], true);
    assert_eq!(report["coverage"]["holes"], json!([]));
}
