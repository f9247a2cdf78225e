//! Files as people keep them, and ordinary RTL that is hard on one tool or another.

use crate::keyed::{Keyed, LINE};

/// The netlist, whose every cell names its line.
fn netlist(keyed: &Keyed) -> String {
    keyed.run("generate dut.toml --out o").expect(0);
    keyed.read("o/formal/dut_netlist.il")
}

#[test]
fn every_file_reads_the_same_however_it_is_saved() {
    let keyed = Keyed::with("`include \"zero.svh\"");
    keyed.write("zero.svh", "// Zero, caf?\nassign extra = key[7:0] ^ key[7:0];\n");
    keyed.edit("dut.sv", "Counts", "Caf? counts");
    keyed.edit("dut.toml", "format = 2", "format = 2 # caf?");
    let files = ["dut.sv", "zero.svh", "spec.sv", "dut.toml"].map(|name| (name, keyed.read(name)));
    let clean = netlist(&keyed);
    let savings: [fn(&str) -> Vec<u8>; 4] = [
        |text| {
            format!("\u{feff}{text}")
                .replace('\n', "\r\n")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace('\n', "\r").into_bytes(),
        |text| {
            text.replace("af?", "af\x01")
                .bytes()
                .map(|byte| if byte == 1 { 0xe9 } else { byte })
                .collect()
        },
    ];
    for save in savings {
        files.iter().for_each(|(name, text)| keyed.write(name, save(text)));
        assert_eq!(netlist(&keyed), clean);
    }
}

#[test]
fn a_legacy_byte_outside_a_comment_is_refused() {
    let keyed = Keyed::with("assign extra = 0;");
    keyed.write("spec.sv", b"module spec;\nwire caf\xe9;\nendmodule");
    keyed.refused("syntax", "spec.sv:2");
    keyed.write("dut.toml", b"format = 2 # caf\xe9\ncaf\xe9 = 1");
    keyed.refused("entry", "dut.toml:2");
}

#[test]
fn an_include_folder_does_not_shadow_a_named_file() {
    let keyed = Keyed::with("assign extra = 0;").setting("include = \"common\"");
    let (right, wrong) =
        (keyed.read("dut.sv"), keyed.read("dut.sv").replace("extra = 0", "extra = 1"));
    for (named, other, status) in [(&wrong, &right, 1), (&right, &wrong, 0)] {
        keyed.write("dut.sv", named);
        keyed.write("common/dut.sv", other);
        keyed.cosim(status);
    }
}

#[test]
fn every_vendors_translate_off_hides_its_region() {
    let hiding = |off: &str, on: &str| {
        Keyed::with(&format!(
            "// {off}\n`define SIMULATED\n// {on}\n`ifdef SIMULATED junk `endif assign extra = 0;"
        ))
    };
    for (off, on) in [
        ("altera translate_off", "altera translate_on"),
        ("cadence translate_off", "synopsys translate_on"),
        ("Synthesis Translate_Off: only for tests", "pragma translate on"),
        ("rtl_synthesis off", "rtl_synthesis on"),
        ("acme synthesis_off", "acme synthesis_on"),
    ] {
        hiding(off, on).run("generate dut.toml").expect(0);
    }
    hiding("we never write translate_off", "nor translate_on here").refused("syntax", "dut.sv:9");
    hiding("synthesis read_comments_as_HDL on", "").refused("pragma", LINE);
}

#[test]
fn a_v_file_may_use_the_keywords_of_systemverilog_as_names() {
    let keyed = Keyed::with("").stating("[invariants]\nsame = \"byte == count\"");
    keyed.edit("dut.toml", "dut.sv", "dut.v");
    keyed.write(
        "dut.v",
        "module dut (input clk, rst, input [1:0] by, input bit, output [7:0] count);
          reg [7:0] byte; assign count = byte;
          always @(posedge clk) byte <= rst ? 0 : byte + by;
        endmodule",
    );
    keyed.passes();
    keyed.edit("dut.v", "byte + by", "byte + by + bit");
    keyed.cosim(1);
    keyed.edit("dut.v", "+ bit", "+ ;");
    keyed.refused("syntax", "dut.v:3");
}

#[test]
fn ordinary_rtl_breaks_no_tool() {
    let table: String = (0..16).map(|at| format!("{at}: triple = {};", 3 * at)).collect();
    let keyed = Keyed::with_all(&[
        &format!(
            "logic [7:0] triple; always_comb case (key[3:0]) {table} endcase assign bad = triple - 3 * key[3:0];"
        ),
        "localparam logic [7:0] ROM[4] = '{0, 1, 4, 9}; assign bad = ROM[by] - by * by;",
        "logic [7:0] rom[4]; initial foreach (rom[i]) rom[i] = 8'(i + 1); assign bad = rom[by] - by - 1;",
        "assign bad = 8'(key[3:0] ** 2 != 32'(key[3:0]) * key[3:0]);",
        "wire [1:0] pair; pad low (pair[0], rare); pad high (pair[1], rare); assign bad = 8'(^pair);",
        "string note; always @(posedge clk) begin note = $sformatf(\"%d\", key); bad <= 0; end",
        "cell_sum sum (key[7:0], -key[7:0], bad);",
        "logic [7:0] acc__Value; always_ff @(posedge clk) acc__Value <= 0; assign bad = acc__Value;",
        "always @(posedge clk or posedge rst) begin if (rare) bad <= bad << 1; if (rst) bad <= 0; end",
        "logic [7:0] m[100]; always_ff @(posedge clk or posedge rst) if (rst) m <= '{default: 0}; else m[key[5:0]] <= 0; assign bad = m[99];",
        "assign bad = 8'((key[7:0] >> by) >> by != key[7:0] >> 2 * by);",
        "assign bad = 0; always @(posedge clk) if (rst) $fdisplay(32'h8000_0001, \"in reset\"); final $finish;",
        "logic [7:0] swapped; always_comb {<<4{swapped}} = key[7:0]; assign bad = swapped ^ {key[3:0], key[7:4]};",
    ]);
    let keyed = keyed
        .beside("`celldefine\nmodule cell_sum (input [7:0] a, b, output [7:0] y); assign y = a + b; endmodule\n`endcelldefine\nmodule pad (inout wire pin, input level); assign pin = level; endmodule")
        .stating("[invariants]\nclear = \"piece7.acc__Value == 0 && piece8.bad == 0 && piece9.m[99] == 0\"");
    assert_eq!(keyed.passes(), [""; 0]);
    keyed.run("generate dut.toml --emit aiger").expect(0);
}
