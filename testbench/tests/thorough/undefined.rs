//! RTL to which Verilog gives no single meaning. Each broken piece is right for Verilator's choice.

use crate::keyed::{Keyed, LINE};

const MODULES: &str = "module gate (input logic clear, output logic [7:0] out); assign out = clear ? 1 : 0; endmodule";

/// Each piece as it is broken, and as it is mended.
const VALUES: &[(&str, &str)] = &[
    (
        "assign bad = rare ? 'x : 0;",
        "wire [7:0] loose = rare ? 'x : 0; assign bad = rare ? 0 : loose;",
    ),
    ("gate tied (.clear(1'bx), .out(bad));", "gate tied (.clear(1'b0), .out(bad));"),
    (
        "gate open (.clear(), .out(bad));",
        "wire [7:0] out; gate open (.clear(), .out); assign bad = out & 2;",
    ),
    ("bit none; assign bad = 8'(none != none);", "wire one = key[0]; assign bad = 8'(one != one);"),
    (
        "always_comb if (1'bx) bad = 1; else bad = 0;",
        "always_comb if (1'bx) bad = 0; else bad = 0;",
    ),
    (
        "assign bad = by == 0 ? count / 8'(by) : 0;",
        "assign bad = by == 0 ? 0 : 8'(count / 8'(by) > count);",
    ),
];
const INDICES: &[(&str, &str)] = &[
    (
        "wire [5:0] zeros = {6{rst}}; assign bad = 8'(zeros[key[2:0]]);",
        "wire [7:0] zeros = {8{rst}}; assign bad = 8'(zeros[key[2:0]]);",
    ),
    (
        "wire [7:0] zeros = {8{rst}}; assign bad = 8'(zeros[key[2:0] +: 2]);",
        "wire [8:0] zeros = {9{rst}}; assign bad = 8'(zeros[key[2:0] +: 2]);",
    ),
    (
        "logic [7:0] m[4]; always_ff @(posedge clk) foreach (m[i]) m[i] <= 0; assign bad = m[$signed(key[1:0])];",
        "logic [7:0] m[-2:1]; always_ff @(posedge clk) foreach (m[i]) m[i] <= 0; assign bad = m[$signed(key[1:0])];",
    ),
    (
        "logic [7:0] m[2]; always @(posedge clk) m[key[0]] <= 1; always @(posedge clk) begin m[0] <= 0; m[1] <= 0; end assign bad = m[by[0]];",
        "logic [7:0] m[2]; always @(posedge clk) begin m[key[0]] <= 1; m[0] <= 0; m[1] <= 0; end assign bad = m[by[0]];",
    ),
    (
        "always @* (* full_case *) case (rare) 0: bad = 0; endcase",
        "always @* (* full_case *) case (rare) 0, 1: bad = 0; endcase",
    ),
];

fn none_is_proved(pieces: &[(&str, &str)]) {
    for (broken, _) in pieces {
        let ran = Keyed::with_all(&[broken]).beside(MODULES).run("prove dut.toml --timeout 600");
        assert_eq!(ran.status, 3, "{broken}\n{}{}", ran.stdout, ran.stderr);
        ran.says("FAILED").says("Verilator does not confirm");
    }
}

#[test]
fn a_proof_does_not_rest_on_an_undefined_value() {
    none_is_proved(VALUES);
}

#[test]
fn a_proof_does_not_rest_on_an_index_out_of_range_or_on_a_race() {
    none_is_proved(INDICES);
}

#[test]
fn what_is_undefined_does_no_harm_where_nothing_uses_it() {
    let mended: Vec<&str> = VALUES.iter().chain(INDICES).map(|(_, mended)| *mended).collect();
    Keyed::with_all(&mended).beside(MODULES).passes();
}

#[test]
fn a_write_out_of_range_may_wrap_round() {
    let writing = |index: &str| {
        Keyed::with(&format!(
            "logic [7:0] m[2]; assign extra = m[0];
            always_ff @(posedge clk) begin m[0] <= 0; if (!rst) m[rare ? {index} : 1] <= 1; end"
        ))
    };
    writing("2").prove(1);
    writing("3").prove(0);
}

#[test]
fn a_signal_with_no_driver_is_named() {
    let keyed = Keyed::with("logic [1:0] half; assign half[0] = 0, extra = 8'(half);");
    keyed.cosim(3).says(&format!("`half` at {LINE}: nothing drives all of this"));
    keyed.edit("dut.sv", "8'(half)", "8'(half[0])");
    assert_eq!(keyed.passes(), [""; 0]);
}

#[test]
fn a_bit_that_only_an_asynchronous_reset_sets_keeps_its_value() {
    let reset_to = |value: &str| {
        Keyed::with(&format!(
            "logic [1:0] mode; assign extra = 8'(mode[1] && rare);
            always_ff @(posedge clk or posedge rst) if (rst) mode <= {value}; else mode[0] <= by[0];"
        ))
    };
    reset_to("2'b10").prove(1);
    reset_to("2'b01").stating("[invariants]\nplain = \"!mode[1]\"").prove(0);
}

/// Each bug needs a key that no constant of the netlist gives away, so only the proof can find it.
#[test]
fn the_proof_reads_these_as_a_simulator_does() {
    let hidden = "wire hit = key + (key << 5) == 32'hdeadbeef;";
    for lines in [
        "localparam logic [7:0] MASK = '{0: 1'b1, default: 1'b0}; assign extra = 8'(hit && MASK[0]);",
        "always_comb begin extra = 0; if (hit) {<<4{extra}} = 8'h10; end",
        "wire off = 0; logic stuck; always @(posedge off) stuck <= 0; assign extra = 8'(hit && stuck);",
        "logic t = 1, seen; always @(posedge clk) begin seen <= t; t <= t; t = 0; end assign extra = 8'(hit && seen);",
        "logic m[2]; always @(posedge clk) for (int i = 0; i <= 2; i++) m[i] <= i == 2; assign extra = 8'(hit && m[0]);",
    ] {
        println!("{lines}");
        Keyed::with(&format!("{hidden} {lines}")).prove(1);
    }
}

#[test]
fn two_initial_blocks_may_run_in_either_order() {
    let setting = |first: u8| {
        Keyed::with(&format!(
            "logic [7:0] t[2]; initial t[0] = {first}; initial t[0] = 0; assign extra = t[0];"
        ))
    };
    setting(1).prove(3);
    setting(0).prove(0);
}
