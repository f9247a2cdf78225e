//! What `docs/reference/trust.md` says that a pass does not show, and the guards that no other
//! test reaches.

use crate::keyed::Keyed;
use crate::support::{Ran, Sandbox};

#[test]
fn only_what_synthesis_sees_is_checked() {
    let lines =
        "`ifndef SYNTHESIS junk `endif `ifndef SYSTEMVERILOG junk `endif `ifdef FORMAL junk `endif `ifdef VERILATOR junk `endif
        assign #3 extra = 0;
        always @(posedge clk) begin assert (0) else $fatal; assume (0); end
        assert property (@(posedge clk) 0);";
    Keyed::with(lines).setting("assertions = false").passes();
}

#[test]
fn what_the_statement_leaves_out_is_not_checked() {
    let keyed = Keyed::with(
        "assign extra = 0; logic [3:0] wild; always @(posedge clk) wild <= wild + 1; assign shown = wild[0];",
    );
    keyed.edit("dut.sv", "output", "output logic shown, output");
    keyed.prove(2).says("nothing checks the output port `shown`");
    keyed.stating("[outputs]\nignore = 'shown'").passes();
}

#[test]
fn logic_before_a_step_input_is_not_checked() {
    let taking = |signal: &str| {
        let keyed = Keyed::with("assign extra = 8'(rare); wire [7:0] decoded = 8'(by) + extra;");
        keyed.edit("spec.sv", "count,", "count, input logic [7:0] amount,");
        keyed.edit("spec.sv", "count + 1", "count + amount");
        keyed.edit(
            "dut.toml",
            "bound = 3\nidle = \"by == 0\"",
            "bound = 1\nidle = \"decoded == 0\"\ntrust = 'decoded'",
        );
        keyed.stating(&format!("[step]\namount = \"{signal}\""))
    };
    taking("decoded").prove(0);
    taking("8'(by)").prove(1);
}

#[test]
fn idle_or_progress_can_excuse_a_hang() {
    let hanging = || {
        let keyed = Keyed::with("assign extra = count == 3 ? -8'(by) : 0;");
        keyed.edit("dut.toml", "depth = 6", "depth = 8");
        keyed
    };
    hanging().prove(1).says("`rank` is violated");
    let idling = hanging();
    idling.edit("dut.toml", "by == 0", "by == 0 || count == 3");
    idling.prove(3).says("`idle` holds when count=3 whatever the inputs are");
    let pretending = hanging();
    pretending.edit("spec.sv", "is_initial);", "is_initial, progress); assign progress = 1;");
    pretending.edit("spec.sv", "count + 1", "count + 8'(count != 3)");
    pretending.edit("dut.sv", "count == 3 ? -8'(by) : 0", "count + by > 3 ? 3 - count - by : 0");
    pretending.stating("[invariants]\nlow = \"count <= 3\"").prove(0);
}

#[test]
fn nothing_is_claimed_before_reset_has_been_held_long_enough() {
    let slow = || {
        Keyed::with(
            "logic was_reset; always @(posedge clk) begin was_reset <= rst; if (rst) extra <= 8'(!was_reset); end",
        )
    };
    slow().prove(1);
    slow().setting("reset_cycles = 2").stating("[invariants]\nclear = \"extra == 0\"").prove(0);
}

#[test]
fn reset_may_change_a_memory() {
    let sandbox = Sandbox::with("examples/write_buffer");
    sandbox.edit(
        "write_buffer.sv",
        "if (drain) memory",
        "if (rst) memory[req_address] <= 7;\nif (drain) memory",
    );
    sandbox.run("prove write_buffer.toml --timeout 600").expect(0);
}

#[test]
fn the_cycle_that_an_asynchronous_reset_cuts_short_is_not_compared() {
    let keyed = Keyed::with("assign extra = 0;");
    keyed.edit(
        "dut.sv",
        "@(posedge clk) count <= rst ? '0 :",
        "@(posedge clk or posedge rst) if (rst) count <= 0; else count <=",
    );
    keyed.passes();
}

#[test]
fn assumptions_too_large_for_a_diagram_are_put_to_a_solver() {
    let assuming =
        |rtl, text: &str| Keyed::with(rtl).stating(&format!("[assumptions]\nproduct = \"{text}\""));
    let easy = assuming("assign extra = 0;", "key * 32'(count) * key != 32'h1234567 || by == 1");
    assert!(!easy.prove(0).stdout.contains("intricate"));
    assuming("assign extra = 0;", "count != 2 || 32'(key * key) == 32'h1234566")
        .prove(2)
        .says("cannot hold when count=2");
    assuming("assign extra = 0;", "$past(key) == 0 || key > $past(key)")
        .prove(2)
        .says("cannot hold when $past(key)=4294967295");

    // Each state has a legal input of its own, so no few of them are enough.
    let scrambled = "32'(key * 32'h9e3779b1) == 32'($past(key) + 1)";
    let gaps = assuming("assign extra = 0;", scrambled).gaps("prove dut.toml --timeout 600");
    assert_eq!(gaps, ["assumption:product"]);
    let needs_an_invariant = "always_ff @(posedge clk) extra <= rst ? '0 : extra;";
    assuming(needs_an_invariant, scrambled).prove(3).says("may hold only because none does");
}

#[test]
fn a_specification_in_rust_is_not_proved_against() {
    Sandbox::with("examples/fifo")
        .run("prove fifo_rust.toml")
        .expect(2)
        .says("needs a specification in Verilog");
}

#[test]
fn a_proof_that_verilator_cannot_run_beside_is_no_pass() {
    let keyed = Keyed::with("assign extra = 0; initial #1 $finish;");
    keyed.prove(3).says("cannot be cross-checked").says("called $finish");
}

#[test]
fn a_replay_that_breaks_an_assumption_is_inconclusive() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
    sandbox.edit("manifest.json", "\"push_count\": \"0x2\"", "\"push_count\": \"0x3\"");
    sandbox
        .run("replay manifest.json")
        .expect(3)
        .says("clock cycle 1 break the assumption `pushes_fit`");
}

#[test]
fn yosys_and_verilator_have_a_time_limit_too() {
    let sandbox = Sandbox::new();
    let hurried = |line: &str| -> Ran {
        sandbox.command(line).env("SKIPREF_ELABORATION_SECONDS", "0").output().unwrap().into()
    };
    hurried("prove bstk").expect(2).says("Yosys did not finish elaborating");
    // No other test has this size, so the model that draws waveforms is never in the cache.
    let faulty = "cosim bstk --program-size 2048 --buffer 3 --fault drain-drops-last";
    sandbox.run(&format!("{faulty} --cycles 1")).expect(0);
    hurried(faulty).expect(1).says("Verilator did not finish elaborating");
}
