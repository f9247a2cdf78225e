//! A register with no reset is found wherever it hides, and its counterexample replays.

use crate::keyed::Keyed;
use crate::support::Sandbox;

const MODULES: &str = "module keep (input logic clk, en, output logic [7:0] q); always_ff @(posedge clk) if (en) q <= 0; endmodule
    interface bus; logic [7:0] data; modport keeper (output data); endinterface
    module user (input logic clk, en, bus.keeper port); always_ff @(posedge clk) if (en) port.data <= 0; endmodule";

/// Each is cleared while `WHEN` holds, and keeps its power-up value until then.
const HIDDEN: &[&str] = &[
    "keep u (.clk, .en(WHEN), .q({bad[2:0], bad[7:3]}));",
    "wire [15:0] wide; keep u[1:0] (.clk, .en({WHEN, 1'b1}), .q(wide)); assign bad = wide[15:8];",
    "struct { logic [7:0] a, b[2]; } s[2]; always_ff @(posedge clk) if (WHEN) s[1].b[0] <= 0; assign bad = s[1].b[0];",
    "always @(posedge clk) begin logic [7:0] own; if (WHEN) own = 0; bad <= rst ? 0 : own; end",
    "for (genvar i = -1; i < 0; i++) if (i < 0) begin logic [7:0] grid[2:1][3]; always @(posedge clk) if (WHEN) grid[1][2] <= 0; assign bad = grid[1][2]; end else begin end",
    "bus wires(); user u (.clk, .en(WHEN), .port(wires)); assign bad = wires.data;",
    "bit [7:0] stage[2]; assign stage[0] = 0; always @(posedge clk) if (WHEN) stage[1] <= stage[0]; assign bad = stage[1];",
];

fn each_is_found(pieces: &[&str]) {
    for piece in pieces {
        println!("{piece}");
        let keyed = Keyed::with_all(&[&piece.replace("WHEN", "rare")]).beside(MODULES);
        keyed.cosim(1);
        keyed.prove(1);
    }
}

#[test]
fn behind_a_port_or_in_a_struct() {
    each_is_found(&HIDDEN[..3]);
}

#[test]
fn in_a_block_an_interface_or_half_of_an_array() {
    each_is_found(&HIDDEN[3..]);
}

#[test]
fn with_a_reset_each_passes() {
    let pieces: Vec<String> = HIDDEN.iter().map(|piece| piece.replace("WHEN", "1'b1")).collect();
    let pieces: Vec<&str> = pieces.iter().map(String::as_str).collect();
    assert_eq!(Keyed::with_all(&pieces).beside(MODULES).passes(), [""; 0]);
}

#[test]
fn init_lists_the_same_registers() {
    let keyed =
        Keyed::with_all(&[&HIDDEN[0].replace("WHEN", "rst"), &HIDDEN[2].replace("WHEN", "rst")])
            .beside(MODULES);
    keyed.run("init dut.sv --top dut --out new").expect(0);
    let manifest = keyed.read("new/dut.toml");
    let listed: Vec<&str> = manifest.lines().filter(|line| line.starts_with("#   piece")).collect();
    assert_eq!(listed, ["#   piece0.u.q: 8 bits", "#   piece1.s[1].b: 2 words of 8 bits"]);
}

#[test]
fn a_register_that_no_name_reaches_is_warned_of_and_still_proved_about() {
    let keyed = Keyed::with(
        "always @(posedge clk) for (int i = 0; i < 1; i++) begin logic own; if (rare) own = 0; extra <= 8'(own && !rst); end",
    );
    keyed.prove(3).says("cannot reach this register");
}

#[test]
fn a_counterexample_in_a_memory_of_five_words_replays() {
    let reading = |address: &str| {
        Keyed::with(&format!(
            "logic [7:0] m[5]; assign extra = m[{address}];
            always_ff @(posedge clk) begin m[key[2:0]] <= key[15:8]; m[3] <= 0; end"
        ))
    };
    reading("rare ? 4 : 3").prove(1);
    reading("3").prove(0);
}

#[test]
fn a_stored_reproducer_may_name_the_net_outside_a_register() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/stored");
    sandbox.run("replay register_in_outer_net.json").expect(1);
    sandbox.edit("register_in_outer_net.json", "\"both\": \"0xa\"", "\"lo\": \"0x2\"");
    sandbox.run("replay register_in_outer_net.json").expect(0);
}
