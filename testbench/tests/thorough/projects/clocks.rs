use super::{ADDS, Adder, PORTS};

const GATE: &str = "module gate (input clk, en, test, output gated);
  reg held;
  always @(clk or en or test) if (!clk) held = en | test;
  assign gated = clk & held;
endmodule\n";
const ON_GATED: &str =
    "always_ff @(posedge gated or negedge rst_n) if (!rst_n) q <= 0; else q <= q + d;";

fn gated(logic: &str) -> Adder {
    Adder::new(
        PORTS,
        &format!("logic gated; wire wanted = en && !(BUG && d == 7); {logic}\n{ON_GATED}"),
        GATE,
    )
}

#[test]
fn gates_in_series_are_an_enable() {
    let gates =
        "wire first; gate a (clk, wanted || d[3], 1'b0, first), b (first, en, 1'b0, gated);";
    gated(gates).fails_only_with_its_bug("match");
}

#[test]
fn each_shape_of_gate_is_an_enable() {
    for gate in [
        "logic held; always_latch if (!clk) held <= wanted; assign gated = clk && held;",
        "logic [3:0] held; always_latch if (~clk) held = {d[0], wanted, d[2:1]}; assign gated = held[2] & clk;",
        "assign gated = clk | !wanted;",
        "reg held; always @(clk or wanted) if (~clk) held <= wanted; assign gated = clk & held;",
    ] {
        gated(gate).fails_only_with_its_bug("match");
    }
}

#[test]
fn a_memory_behind_a_gate_is_written_only_when_that_is_open() {
    let body = "logic [7:0] words [4]; logic [1:0] at; wire gated;
        gate a (clk, en && !(BUG && at == 2), !rst_n, gated);
        always @(posedge gated) begin words[rst_n ? 2'(at + 1) : 0] <= rst_n ? q + d : 0; at <= rst_n ? at + 1 : 0; end
        assign q = words[at];";
    Adder::new(PORTS, body, GATE).fails_only_with_its_bug("match");
}

#[test]
fn a_gate_that_can_glitch_is_a_second_clock() {
    for gate in [
        "assign gated = clk & wanted;",
        "logic held; always_latch if (!clk) held = wanted; assign gated = clk | !held;",
        "logic held; always_latch if (clk) held = wanted; assign gated = clk & held;",
        "logic held; always_latch if (!clk) held = wanted; assign gated = clk & (held | d[0]);",
        "logic held; always_latch if (!clk && d[0]) held = wanted; assign gated = clk & held;",
        "always_ff @(posedge clk) gated <= !gated;",
    ] {
        gated(gate).is_refused().says("adder.sv:");
    }
}

#[test]
fn a_latch_of_data_is_refused() {
    let body = "logic [7:0] held; always_latch if (en) held = d;
        always_ff @(posedge clk) if (!rst_n) q <= 0; else if (en) q <= q + held;";
    Adder::new(PORTS, body, "").is_refused().says("adder.sv:2").says("no clock gate");
}

#[test]
fn a_second_clock_is_named_unless_it_is_tied_to_the_first() {
    let body = "always_ff @(posedge core or negedge rst_n) if (!rst_n) q <= 0; else if (en) q <= q + d + BUG;";
    let adder = Adder::new(&format!("input core, {PORTS}"), body, "");
    adder.is_refused().says("adder.sv:2 run on edges of `core`");
    let adder = adder.edit("'clk'", "['clk', 'core']");
    adder.fails_only_with_its_bug("match").says("clk, core are tied together");
}

#[test]
fn a_clock_and_a_reset_may_be_parts_of_ports() {
    let body = "always_ff @(posedge clocks[1]) if (!side.rst_n) q <= 0; else if (side.en) q <= q + d + BUG;";
    let ports = "input [1:0] clocks, input struct packed {logic rst_n, en;} side, input [7:0] d, output logic [7:0] q";
    let adder = Adder::new(ports, body, "").edit("'clk'", "'clocks[1]'");
    adder.edit("!rst_n", "!side.rst_n").edit("!en", "!side.en").fails_only_with_its_bug("match");
}

#[test]
fn several_resets_come_together() {
    let body = "always_ff @(posedge clk or negedge rst_n) if (!rst_n) q[3:0] <= 0; else if (en) q[3:0] <= sum;
        always_ff @(posedge clk or posedge por) if (por) q[7:4] <= BUG; else if (en) q[7:4] <= sum[7:4];";
    let adder =
        Adder::new(&format!("input por, {PORTS}"), &format!("wire [7:0] sum = q + d; {body}"), "");
    adder.is_refused().says("`por`").says("list the input in `reset`");
    adder.edit("'!rst_n'", "['!rst_n', 'por']").fails_only_with_its_bug("reset").says("por");
}

#[test]
fn a_reset_may_pass_a_synchroniser() {
    let body = "logic [1:0] released;
        always_ff @(posedge clk or negedge rst_n) if (!rst_n) released <= 0; else released <= {released[0], 1'b1};
        always_ff @(posedge clk or negedge released[1]) if (!released[1]) q <= BUG; else if (en) q <= q + d;";
    let adder = Adder::new(PORTS, body, "");
    adder.fails("match");
    let waits = "[history]\nawake = { width = 2, next = \"{awake[0], 1'b1}\" }\n[assumptions]\nwaits = '!en || awake[1]'";
    adder.with(waits).fails_only_with_its_bug("reset");
}

#[test]
fn a_design_with_no_reset_starts_from_its_initial_values() {
    let body = "initial q = BUG; always @(posedge clk) if (en) q <= q + d;";
    let adder = Adder::new(&PORTS.replace("rst_n, ", ""), body, "").edit("reset = '!rst_n'\n", "");
    adder.is_refused().says("power_up");
    let adder = adder.with("power_up = 'initial'");
    adder.fails_only_with_its_bug("reset").says("starts from its initial values");
    adder.0.edit("adder.sv", "initial q = BUG;", "");
    adder.fails("reset");
}

#[test]
fn a_clock_that_is_no_input_is_refused() {
    Adder::new(PORTS, ADDS, "")
        .edit("'clk'", "['clk', 'core']")
        .is_refused()
        .says("adder.toml:10")
        .says("`core` is no input");
}
