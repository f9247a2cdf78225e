//! The expressions of a manifest follow the design's types.

use crate::keyed::Keyed;
use crate::support::Sandbox;

/// A register of a struct that copies its input.
fn copier(manifest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "dut.sv",
        "package io; typedef struct packed { logic on; logic [1:0][3:0] lanes; } beat_t;
          localparam beat_t LIMIT = '{on: 1, lanes: 8'h95}; localparam int TABLE[3] = '{4, 5, 6};
          function automatic logic is_on(beat_t beat); return beat.on; endfunction endpackage
        module dut (input logic clk, rst, input io::beat_t d, output io::beat_t o);
          always_ff @(posedge clk) o <= rst ? '0 : d;
        endmodule",
    );
    sandbox.write(
        "spec.sv",
        "module spec (input io::beat_t v, n, output io::beat_t v_next, output logic progress, is_initial);
          assign v_next = n, progress = 1, is_initial = v == 0;
        endmodule",
    );
    let head = "format = 2\nrtl = { files = 'dut.sv', top = 'dut', clock = 'clk', reset = 'rst' }\n\
        spec = { files = 'spec.sv', top = 'spec' }\nrefinement = { bound = 1, steps = '1' }\n\
        map.v = \"'{on: o.on, lanes: o.lanes}\"\nstep.n = 'd'\n";
    sandbox.write("dut.toml", format!("{head}{manifest}"));
    sandbox
}

#[test]
fn fields_work_everywhere() {
    let sandbox = copier(
        r#"let.beat = "$i == 0 ? o : d"
        [outputs]
        "o.on" = "$spec.v.on"
        "o.lanes" = { each = 2, equals = "$spec.v.lanes[$i]" }
        [invariants]
        named = { each = 1, value = "beat.lanes[1] == o[7:4] && io::is_on(beat) == o[8]" }
        constants = "LIMIT.lanes[1] == 9 && io::TABLE[o.on + 1] == 5 + o.on && io::beat_t'(9'h100).on"
        past = "$past(rst) || $past(d).lanes[0] == o.lanes[0] && $past(d.on) == o.on"
        guarded = { each = 4, value = "$i < 2 ? o.lanes[$i] == o[4 * $i +: 4] : 1'b1" }
        [stimulus]
        "d.lanes[1]" = "3..4"
        "d.on" = "= d.lanes[1] == 4"
        [covers]
        drawn = "d.lanes[1] == 4 && d.on"
        never_drawn = "d.lanes[1] == 5 || d.on != (d.lanes[1] == 4)""#,
    );
    let report = sandbox.json("check dut.toml --cycles 20000 --timeout 600", 0);
    assert_eq!(report["coverage"]["holes"], serde_json::json!(["cover never_drawn"]));
    assert_eq!(report["warnings"], serde_json::json!([]));
    sandbox.edit("dut.toml", "$spec.v.lanes[$i]", "$spec.v.lanes[1 - $i]");
    sandbox.run("cosim dut.toml").expect(1).says("port o.lanes[0]");
}

#[test]
fn a_field_that_nothing_checks_and_an_index_that_counts_flat_bits_are_gaps_in_format_1() {
    let sandbox =
        copier("[outputs]\n\"o.on\" = \"$spec.v[8]\"\n[covers]\nlane = \"$past(d.lanes)[1]\"");
    sandbox.edit(
        "dut.sv",
        "always_ff @(posedge clk) o <=",
        "io::beat_t q; assign o = {q.on, ~q.lanes}; always_ff @(posedge clk) q <=",
    );
    sandbox.edit("dut.toml", "'{on: o.on, lanes: o.lanes}", "q");
    sandbox.edit("dut.toml", "format = 2", "format = 1");
    let gaps = sandbox.gaps("cosim dut.toml --cycles 1000");
    assert_eq!(gaps, ["unconfirmed:indices", "unconfirmed:outputs.o.lanes"]);
}

#[test]
fn a_wrong_select_is_refused_at_its_line() {
    for (entry, cause) in [
        ("covers.c = \"o.om\"", "unknown field `om`"),
        ("covers.c = \"o.on.off\"", "is no struct"),
        ("covers.c = \"o.lanes[2][0]\"", "index 2 is outside the range [1:0]"),
        ("covers.c = \"o.lanes[1]\"", "this is 4 bit(s) wide where 1 are needed"),
        ("covers.c = \"o == io::beat_t'{default: 1}\"", "a default for `lanes`, which has parts"),
        ("covers.c = \"io::TABLE\"", "is unpacked"),
        ("covers.c = \"io::is_on(o, o)\"", "takes 1 argument(s)"),
        ("outputs = { \"o.lanes[o.on]\" = \"0\" }", "a fixed part"),
        ("stimulus = { d = 1, \"d.on\" = 0 }", "already gives some of these bits"),
    ] {
        copier(entry).run("prove dut.toml").expect(2).says("dut.toml:7: ").says(cause);
    }
}

#[test]
fn a_select_on_a_let_name_or_a_parameter_takes_an_element() {
    let lines = "localparam logic [1:0][1:0] CODES = {2'd3, 2'd2}; wire [1:0][1:0] codes = CODES;
        assign extra = 8'(key == 1);";
    for table in ["codes", "CODES"] {
        let excusing = |value: &str| {
            Keyed::with(lines).stating(&format!(
                "trust = 'codes'\n[let]\nname = \"{table}\"\n[assumptions]\nreserved = \"key != {value}\""
            ))
        };
        excusing("name[1]").prove(1);
        excusing("name[1] - 2").prove(0);
    }
}

#[test]
fn a_varying_index_gives_0_where_there_is_no_block() {
    for (index, status) in [(1, 0), (2, 1), (4, 1), (5, 0)] {
        Keyed::with(&format!(
            "for (genvar i = 2; i < 5; i++) begin : lane wire [2:0] number = 3'(i); end
            assign extra = 8'(key[2:0] == {index});"
        ))
        .stating("trust = ['lane[2].number', 'lane[3].number', 'lane[4].number']")
        .stating("[assumptions]\nin_a_lane = \"lane[key[2:0]].number != 0\"")
        .prove(status);
    }
}

#[test]
fn a_long_decimal_number_keeps_its_bits() {
    let below = |limit: &str| {
        Keyed::with("assign extra = 8'(rare);")
            .stating(&format!("[assumptions]\nsmall = \"{{key, 1'b0}} < {limit}\""))
    };
    below("6475996294").prove(1);
    below("6475996292").prove(0);
}

#[test]
fn an_inverted_bit_counts_as_zero_or_one() {
    let counting = |steps: &str| {
        Keyed::with("assign extra = 0; wire [1:0] unused = ~by;")
            .stating(&format!("steps = \"{steps}\""))
    };
    counting("~unused").passes();
    counting("~by").cosim(1);
}

#[test]
fn a_write_beyond_the_end_of_a_memory_fails() {
    let sandbox = Sandbox::with("examples/write_buffer");
    sandbox.edit("write_buffer.sv", "memory[65536]", "memory[65535]");
    sandbox.run("cosim write_buffer.toml").expect(1).says("beyond the 65535 that `memory` has");
    let short = "[assumptions]\nshort = \"req_address != 65535\"\n[covers]";
    sandbox.edit("write_buffer.toml", "[covers]", short);
    sandbox.run("cosim write_buffer.toml --cycles 20000").expect(0);
}

#[test]
fn a_sum_keeps_the_sign_that_its_terms_share() {
    let stating = |sum: &str, value: &str| {
        let text = format!("invariants.sum = \"$sum(2, {sum}) == {value}\"");
        copier(&text).run("cosim dut.toml --cycles 2000")
    };
    stating("$signed(o.lanes[$j])", "int'($signed(o.lanes[0])) + $signed(o.lanes[1])").expect(0);
    let squares =
        "$signed(o.lanes[0]) * $signed(o.lanes[0]) + $signed(o.lanes[1]) * $signed(o.lanes[1]) - 2";
    stating("$signed(o.lanes[$j]) * $signed(o.lanes[$j]) - 1", squares).expect(0);
    stating("$signed(o.lanes[$j])", "5'(o.lanes[0]) + o.lanes[1]").expect(1);
}

#[test]
fn a_select_means_in_a_manifest_what_it_does_in_the_rtl() {
    let signals = "typedef logic signed [3:0] nibble_t; typedef enum logic signed [2:0] {LOW = -2} e_t;
        wire signed [7:0] a = key[7:0]; wire signed [1:0][3:0] p = key[15:8]; wire [0:0] one = key[16];
        nibble_t [1:0] named; assign named = key[15:8]; wire [3:-4] below = key[7:0];
        struct packed { logic signed [3:0] x; } s; assign s = key[3:0]; wire signed [1:0] at = key[9:8];
        localparam e_t E = LOW; localparam signed [3:0] P = -3; assign extra = 0;";
    let selects = [
        "a[7]",
        "a[7] == 1",
        "a[key[2:0]]",
        "a[7:4]",
        "p[1]",
        "p[1][3]",
        "p[1:0]",
        "named[1]",
        "named[1][3]",
        "named[1:1]",
        "s.x",
        "s.x[3]",
        "one[0]",
        "below[at]",
        "below[at -: 2]",
        "E",
        "E[2]",
        "P",
        "P[3]",
    ];
    let design = |more: &str| {
        let each = || selects.iter().enumerate();
        let wires = each().map(|(at, it)| format!("wire [15:0] r{at} = 16'({it});"));
        let claims = each().map(|(at, it)| format!("c{at} = \"r{at} == 16'({it})\"\n"));
        Keyed::with(&format!("{signals} {}", String::from_iter(wires)))
            .stating(&format!("[invariants]\n{}{more}", String::from_iter(claims)))
    };
    assert_eq!(design("").passes(), [""; 0]);
    design("rare = \"!(a[7] == 1 && key[31:8] == 24'hc0ffee)\"").prove(1);
}
