use super::{ADDS, Adder, PORTS};

const BUS: &str = "interface add_if #(parameter int W = 4) (input logic clk);
  logic en; logic [W-1:0] d, q;
  modport adder (input clk, en, d, output q);
endinterface\n";

#[test]
fn an_interface_has_members_parameters_and_a_clock() {
    for port in ["add_if.adder bus", "add_if bus"] {
        let body = "always_ff @(posedge bus.clk) if (!rst_n) bus.q <= 0; else if (bus.en) bus.q <= bus.q + bus.d + BUG;";
        let adder = Adder::new(&format!("input rst_n, {port}"), body, BUS);
        let adder = adder.edit("'clk'", "'bus.clk'").edit("'q'", "'bus.q'").edit("'d'", "'bus.d'");
        let adder = adder.edit("!en", "!bus.en").edit("BUG = 0", "BUG = 0, bus = { W = 8 }");
        adder.fails_only_with_its_bug("match");
    }
}

#[test]
fn init_finds_the_channels_of_interfaces() {
    let bus = "interface stream; logic valid, ready; logic [7:0] data;
        modport sink (input valid, data, output ready); modport source (output valid, data, input ready); endinterface";
    let body = "assign a.ready = !b.valid;
        always_ff @(posedge clk) begin
          b.valid <= !rst && (b.valid ? !b.ready : a.valid);
          if (a.ready || BUG) b.data <= a.data;
        end";
    let adder = Adder::new("input clk, rst, stream.sink a, stream.source b", body, bus);
    std::fs::remove_file(adder.0.path("adder.toml")).unwrap();
    adder.0.run("init adder.sv --top adder -G BUG=0").expect(0);
    adder.passes();
    adder.0.edit("adder.toml", "BUG = 0", "BUG = 1");
    adder.0.run("cosim adder.toml").expect(1);
    adder.0.run("prove adder.toml").expect(1);
}

#[test]
fn an_input_or_a_part_of_one_may_be_tied() {
    let ports =
        format!("input scan, input struct packed {{logic [1:0] mode; logic spare;}} cfg, {PORTS}");
    let body = "always_ff @(posedge clk) if (!rst_n || scan) q <= 0; else if (en) q <= q + d + (cfg.mode != 2) + (BUG & cfg.spare);";
    let adder = Adder::new(&ports, body, "").with("tie = { scan = 0, 'cfg.mode' = 2 }");
    adder.fails_only_with_its_bug("match").says("cfg.mode = 2");
    let adder = adder.edit("= 2 }", "= 4 }");
    adder.is_refused().says("does not fit in the 2 bit(s) of `cfg.mode`");
    let adder = adder.edit("scan = 0", "cfg = 0");
    adder.is_refused().says("`cfg.mode` is a part of `cfg`, which is tied already");
    adder.edit("'cfg.mode'", "q").is_refused().says("`q` is no input");
}

#[test]
fn the_outputs_of_an_instance_that_is_cut_are_free() {
    let arbiter = "module arbiter #(W = 1) (input clk, other, output logic [W-1:0] grant);
        always @(negedge other) grant <= 0; vendor_cell unknown (clk); endmodule";
    let body = "logic [1:0] grant; arbiter #(2) judge (.clk, .other(d[0]), .grant);
        always_ff @(posedge clk) if (!rst_n) q <= 0; else if (en) q <= grant == 3 ? d + q + BUG : q + d;";
    let adder = Adder::new(PORTS, body, arbiter).with("cut = ['judge']");
    adder.fails_only_with_its_bug("match").says("judge");
    let adder = adder.with("[assumptions]\none_hot = 'judge.grant != 3'");
    adder.passes();
    adder.edit("['judge']", "['jugde']").is_refused().says("no instance is called `jugde`");
}

#[test]
fn a_generator_may_give_ports_any_names() {
    let ports = r"input clk, rst_n, \io.en , input [7:0] \io.d , output logic [7:0] q";
    let body = r"always @(posedge clk) if (!rst_n) q <= 0; else if (\io.en ) q <= q + \io.d + BUG;";
    Adder::new(ports, body, "")
        .edit("!en", "!io.en")
        .edit("'d'", "'io.d'")
        .fails_only_with_its_bug("match");
}

#[test]
fn init_takes_types_and_structs_from_a_larger_design() {
    let rtl = "package chip; typedef struct packed {int width; int spare;} config_t; localparam config_t usual = '{8, 0}; endpackage
        module stage #(parameter chip::config_t C = '0, parameter type word_t = logic, parameter MODE = \"slow\", parameter logic [39:0] ID = 0) (
          input clk, rst, in_valid, out_ready, input word_t in_data, output in_ready, output logic out_valid, output word_t out_data);
          assign in_ready = !out_valid;
          always_ff @(posedge clk) begin
            out_valid <= !rst && (out_valid ? !out_ready : in_valid);
            if (in_ready && MODE == \"fast\") {out_data.tag, out_data.value} <= {in_data.tag, in_data.value[C.width-1:0]};
          end
        endmodule
        module core #(parameter chip::config_t C = chip::usual);
          typedef struct packed {logic tag; logic [C.width-1:0] value;} word_t;
          localparam logic [39:0] ID = {C.width, 8'(chip::usual.spare)};
          stage #(C, word_t, \"fast\", ID) first ();
        endmodule";
    let sandbox = crate::support::Sandbox::new();
    sandbox.write("chip.sv", rtl);
    sandbox.run("init chip.sv --top stage").expect(2).says("chip.sv:7").says("--within");
    sandbox.run("init chip.sv --top stage --within core").expect(0).says("core.first");
    sandbox.edit("stage.toml", "logic [7:0] value", "logic [C.width-1:0] value");
    sandbox.run("check stage.toml --cycles 20000").expect(0).says("C = chip::usual");
    sandbox.edit("stage.toml", "chip::usual", "'{8, 1}");
    sandbox.edit("stage.toml", "fast", "slow");
    sandbox.run("cosim stage.toml").expect(1);
}

#[test]
fn init_takes_the_parameters_of_interfaces() {
    let rtl = "interface link #(parameter WIDTH = 8, type tag_t = logic);
          logic valid, ready; logic [WIDTH-1:0] data;
          modport sink (input valid, data, output ready);
          modport source (output valid, data, input ready);
        endinterface
        module stage (input logic clk, rst, link.sink in, link.source out);
          logic [7:0] held;
          assign {in.ready, out.data} = {!out.valid, $bits(out.data)'(held)};
          always_ff @(posedge clk) if (in.ready) held <= in.data;
          always_ff @(posedge clk) out.valid <= !rst && (out.valid ? !out.ready : in.valid);
        endmodule
        module soc (input logic clk, rst);
          typedef struct packed { logic a, b; struct packed { logic c; } inner; } tag_t;
          link #(.WIDTH(BITS), .tag_t(tag_t)) links[2] ();
          stage one (.clk, .rst, .in(links[0]), .out(links[1]));
        endmodule";
    for (bits, status) in [("4", 0), ("16", 1)] {
        let sandbox = crate::support::Sandbox::new();
        sandbox.write("soc.sv", rtl.replace("BITS", bits));
        sandbox.run("init soc.sv --top stage --within soc").expect(0);
        assert_eq!(sandbox.read("stage.toml").matches(&format!("WIDTH: {bits}")).count(), 2);
        sandbox.run("cosim stage.toml --cycles 20000").expect(status);
    }
}

#[test]
fn an_interface_that_a_manifest_cannot_describe_is_refused() {
    let ports = format!("{PORTS}, pair both");
    let others = "interface link #(parameter WIDTH = 8); logic [WIDTH-1:0] data; endinterface
        interface pair; link one (); endinterface
        module soc; pair both (); adder inner (.both); defparam both.one.WIDTH = 2; endmodule";
    let adder = Adder::new(&ports, ADDS, others);
    adder.is_refused().says("adder.sv:5").says("needs a wrapper");
    let init = adder.0.run("init adder.sv --top adder --within soc --out new");
    init.expect(2).says("adder.sv:6").says("`defparam`");
    adder.edit("BUG = 0", "BUG = 0, both = 3").is_refused().says("a table of its parameters");
}

#[test]
fn init_takes_what_a_defparam_sets() {
    let others = "module soc; adder one (); defparam one.BUG = 5; endmodule";
    let adder = Adder::new(PORTS, ADDS, others);
    adder.0.run("init adder.sv --top adder --within soc --out new").expect(0);
    assert!(adder.0.read("new/adder.toml").contains("BUG = 5"));

    let others = "module leaf #(parameter K = 0); endmodule
        module soc; adder one (); defparam one.inner.K = 5; endmodule";
    let deeper = Adder::new(PORTS, &format!("{ADDS} leaf inner ();"), others);
    deeper.0.run("init adder.sv --top adder --within soc --out new").expect(2).says("adder.sv:5");
}

#[test]
fn a_value_that_differs_from_the_default_only_in_its_type_counts() {
    let adder = Adder::new(PORTS, &ADDS.replace("q + d", "q + d + ($bits(BUG) == 3)"), "");
    adder.0.edit("adder.sv", "parameter int BUG", "parameter BUG");
    adder.passes();
    adder.edit("BUG = 0", "BUG = \"3'd0\"").fails("match");
}
