//! What `init` makes of the names that real designs give their ports.

use crate::support::Sandbox;

/// The manifest and all that `init` says of it for a module with `ports` and `body`.
fn init(ports: &str, body: &str) -> (String, String) {
    let sandbox = Sandbox::new();
    sandbox.write("dut.sv", format!("module dut({ports});\n{body}\nendmodule\n"));
    let guesses = sandbox.json("init dut.sv --top dut", 0).to_string();
    (sandbox.read("dut.toml"), guesses)
}

#[track_caller]
fn has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part} in\n{text}"));
}

#[test]
fn each_way_to_name_a_stream() {
    for [clock, reset, a, b, c, d, e, f] in [
        [
            "aclk",
            "!aresetn",
            "s_axis_tvalid",
            "s_axis_tready",
            "s_axis_tdata",
            "m_axis_tvalid",
            "m_axis_tready",
            "m_axis_tdata",
        ],
        ["clk_i", "!rst_ni", "valid_i", "ready_o", "data_i", "valid_o", "ready_i", "data_o"],
        ["i_clk", "i_reset", "i_vld", "o_rdy", "i_dat", "o_vld", "i_rdy", "o_dat"],
        [
            "clock",
            "reset",
            "io_enq_valid",
            "io_enq_ready",
            "io_enq_bits",
            "io_deq_valid",
            "io_deq_ready",
            "io_deq_bits",
        ],
        ["clk", "rst", "if_write", "if_full_n", "if_din", "if_empty_n", "if_read", "if_dout"],
        ["clk", "rst", "winc", "!wfull", "wdata", "!rempty", "rinc", "rdata"],
        ["clk", "rst", "w_en", "w_rdy", "w_data", "r_rdy", "r_en", "r_data"],
        ["clk", "!nrst", "wr_en", "!full", "din", "!empty", "rd_en", "dout"],
    ] {
        let ports = format!(
            "input {clock}, {reset}, {a}, {e}, input [7:0] {c}, output {b}, {d}, output [7:0] {f}"
        );
        let (manifest, _) = init(&ports.replace('!', ""), "");
        has(
            &manifest,
            &[
                &format!("clock = \"{clock}\"\nreset = \"{reset}\""),
                &format!("{{ valid = \"{a}\", ready = \"{b}\", data = \"{c}\""),
                &format!("{{ valid = \"{d}\", ready = \"{e}\", data = \"{f}\""),
                "kind = \"stream\"",
            ],
        );
    }
}

#[test]
fn sidebands_flushes_and_pauses() {
    let ports = "input clk, rst, flush, pause, mode, s_tvalid, m_tready, s_tlast, s_tid, input [63:0] s_tdata, input [7:0] s_tkeep,
        output s_tready, m_tvalid, m_tlast, m_tid, busy, output [15:0] m_tdata, output [1:0] m_tkeep";
    let body = "parameter ID_ENABLE = 0; assign {m_tvalid, m_tlast, m_tkeep, m_tid} = {flush ^ pause ^ mode, s_tlast, s_tkeep[1:0], 1'b0};";
    let (manifest, guesses) = init(ports, body);
    has(
        &manifest,
        &[
            "data = \"s_tdata\", keep = \"s_tkeep\", last = \"s_tlast\"",
            "item = 8\nflush = \"flush\"",
            "= \"!pause\"",
            "protocol = \"axi-stream\"",
            "ignore = [\"m_tid\", \"busy\"]",
        ],
    );
    has(&guesses, &["is ignored, since ID_ENABLE is 0", r#""name":"mode""#, r#""name":"busy""#]);
    let (manifest, _) = init(&ports.replace("_t", "_"), &body.replace("_t", "_"));
    has(&manifest, &["keeps_low_lanes", "0xff = 8"]);
}

#[test]
fn nothing_is_left_unchecked_because_it_is_broken() {
    let ports = "input clk, rst, flush, clear_stats, valid_i, ready_i, id_i, input [7:0] data_i, input [3:0] tag_i, user_i,
        output ready_o, valid_o, id_o, output [7:0] data_o, output [3:0] tag_o, output [2:0] user_o";
    let (manifest, _) = init(ports, "assign {valid_o, id_o} = {valid_i ^ clear_stats, 1'b0};");
    let carried = r#"data = ["data_o", "id_o", "tag_o"]"#;
    has(&manifest, &[carried, "flush = \"flush\"\n", "\"user_o\" = \"?\""]);
}

#[test]
fn fields_are_paired_by_name_and_none_is_left_out_in_silence() {
    let pins = "input clk, rst, in_valid, out_ready, output in_ready, out_valid";
    let fields = "input [3:0] in_src, in_dst, in_last, output [3:0] out_last, out_dst, out_src";
    has(
        &init(&format!("{pins}, {fields}"), "").0,
        &[r#"["in_src", "in_dst", "in_last"]"#, r#"["out_src", "out_dst", "out_last"]"#],
    );
    let fields = "input [15:0] in_data, input [1:0] in_strb, output [7:0] out_data, input in_last, output out_last";
    let (manifest, guesses) = init(&format!("{pins}, {fields}"), "");
    has(&manifest, &["keep = \"?\""]);
    has(&guesses, &["perhaps in_strb"]);
    let ports =
        "input clk, rst, s_axis_tvalid, m_axis_tready, s_axis_sof, input [7:0] s_axis_tdata,
        output s_axis_tready, m_axis_tvalid, m_axis_sof, output [7:0] m_axis_tdata";
    has(&init(ports, "").0, &[r#"["m_axis_tdata", "m_axis_sof"]"#]);
}

#[test]
fn members_in_another_order_are_paired_by_name() {
    let stage = |members: &str, copy: &str| {
        let sandbox = Sandbox::new();
        let text = format!(
            "typedef struct packed {{ logic [3:0] a, b; }} in_t; typedef struct packed {{ logic [3:0] {members}; }} out_t;
            module dut (input clk, rst, s_valid, m_ready, input in_t s_data, output logic s_ready, m_valid, output out_t m_data);
            assign s_ready = !m_valid;
            always_ff @(posedge clk) begin m_valid <= !rst && (m_valid ? !m_ready : s_valid); if (!m_valid) m_data <= {copy}; end
            endmodule"
        );
        sandbox.write("dut.sv", text);
        sandbox.run("init dut.sv --top dut").expect(0);
        sandbox
    };
    has(&stage("a, b", "s_data").read("dut.toml"), &["data = \"m_data\""]);
    stage("b, a", "s_data").run("cosim dut.toml").expect(1).says("`match` is violated");
    stage("b, a", "{s_data.b, s_data.a}").run("cosim dut.toml --cycles 20000").expect(0);
}

#[test]
fn only_its_own_switch_excuses_a_constant_sideband() {
    let ports = "input clk, rst, s_tvalid, m_tready, s_tuser, input [7:0] s_tdata,
        output s_tready, m_tvalid, m_tuser, output [7:0] m_tdata";
    for (parameter, is_off) in [
        ("M_USER_ENABLE", true),
        ("HAS_TUSER", true),
        ("S_USER_ENABLE", false),
        ("USER_PARITY_ENABLE", false),
        ("USER_BIT", false),
    ] {
        let (manifest, _) = init(ports, &format!("parameter {parameter} = 0; assign m_tuser = 0;"));
        assert_eq!(manifest.contains("output is constant"), is_off, "{parameter}");
    }
}

#[test]
fn pauses_must_end_together_and_a_flush_may_be_active_low() {
    let ports = "input clk, rst, stall, enable, flush_ni, valid_i, ready_i, input [7:0] data_i,
        output ready_o, valid_o, output [7:0] data_o";
    let (manifest, _) = init(ports, "assign valid_o = valid_i && enable && !stall;");
    has(&manifest, &["runs = \"!stall && enable\"", "flush = \"!flush_ni\""]);
}

#[test]
fn a_memory_asks_about_what_it_cannot_place() {
    let memory = |more: &str| {
        let ports = "input clk, rst, req_valid, rsp_ready, req_wr, input [15:0] req_data,
            output req_ready, rsp_valid, output [15:0] rsp_data";
        init(&format!("{ports}, {more}"), "")
    };
    has(&memory("input [1:0] req_addr, req_byte_en").0, &["enables = \"req_byte_en\""]);
    let (manifest, guesses) = memory("input [1:0] req_lanes, input [31:0] req_addr");
    has(&manifest, &["enables = \"?\"", "address = \"?\""]);
    has(&guesses, &["perhaps req_lanes", "24 bits of req_addr"]);
    has(&memory("input [1:0] req_addr, wstrb").0, &["enables = \"?\""]);
    has(&memory("input [1:0] req_addr, bwe").0, &["enables = \"?\""]);
    has(&memory("input [1:0] req_addr, req_sel, req_strb").1, &[r#""name":"req_strb""#]);
    assert!(!memory("input [1:0] req_addr").0.contains("enables"));
    assert!(!memory("input [1:0] req_addr, input [2:0] mode").0.contains("enables"));
}

#[test]
fn a_second_clock_is_no_reset() {
    let body = "always @(posedge rd_clk) q <= d; always @(posedge wr_clk) r <= first;";
    let (manifest, guesses) =
        init("input wr_clk, rd_clk, first, rstart, d, output logic q, r", body);
    has(&manifest, &["wr_clk = {}\nrd_clk = {}", "power_up = \"initial\""]);
    has(&guesses, &["wr_clk, rd_clk, as unrelated clocks"]);
}

#[test]
fn a_reset_of_two_clocks_is_to_be_confirmed() {
    let ports = "input a_clk, b_clk, rst, b_rst, d, output logic q, r";
    let body =
        "always @(posedge a_clk) q <= rst ? 0 : d; always @(posedge b_clk) r <= rst ? 0 : q;";
    let doubt = "rst = \"This reset is listed for several clocks";
    has(&init(ports, body).0, &[doubt]);
    assert!(!init(ports, &body.replace("r <= rst", "r <= b_rst")).0.contains(doubt));
}

#[test]
fn a_clock_that_only_feeds_a_gate_is_found_and_its_enable_is_not() {
    let ports = "input clk_en, clk, bus_clk, d, output logic q, r";
    let gate = "logic on; always_latch if (!clk) on = clk_en; wire gated = clk & on; always @(posedge gated) q <= d;";
    has(
        &init(ports, &format!("{gate} always @(posedge bus_clk) r <= d;")).1,
        &["clk, bus_clk, as unrelated clocks"],
    );
    has(&init(&ports.replace("bus_clk,", ""), gate).0, &["clock = \"clk\""]);
    assert!(!init(ports, "always @(posedge bus_clk) r <= d;").1.contains("unrelated"));
}

#[test]
fn the_reset_of_the_clocks_bus_comes_before_a_shorter_name() {
    let ports = "input i_reset, s_axi_aclk, s_axi_aresetn, output logic q";
    let body = "always @(posedge s_axi_aclk) q <= s_axi_aresetn && !i_reset;";
    has(&init(ports, body).0, &["reset = \"!s_axi_aresetn\""]);
}

#[test]
fn a_function_lacks_its_result_and_a_memory_nothing() {
    let sandbox = Sandbox::with("examples");
    assert_eq!(sandbox.json("init function/divider.sv --top divider", 0)["complete"], false);
    has(&sandbox.read("divider.toml"), &["kind = \"function\"", "result = \"?\""]);
    sandbox.run("cosim divider.toml").expect(2).says("divider.toml:");
    assert_eq!(sandbox.json("init memory/store_buffer.sv --top store_buffer", 0)["complete"], true);
    sandbox
        .run("cosim store_buffer.toml --cycles 50000")
        .expect(0)
        .says("a read on req gets the last write on rsp");
}

#[test]
fn the_kind_may_be_chosen() {
    let sandbox = Sandbox::with("examples");
    sandbox
        .run("init stream/ram_fifo.sv --top ram_fifo --kind own")
        .expect(0)
        .says("ram_fifo_spec.sv");
    sandbox
        .run("init crc/crc.sv --top crc --kind stream")
        .expect(2)
        .says("do not look like the channels of a stream");
}

#[test]
fn init_fills_in_what_the_rtl_shows_and_replaces_nothing() {
    let sandbox = Sandbox::with("examples/fifo");
    sandbox.run("init fifo.sv --top fifo -G DEPTH=4 --out new").expect(0);
    let manifest = sandbox.read("new/fifo.toml");
    for part in [
        "\"../fifo.sv\"",
        "clock = \"clk\"",
        "reset = \"!rst_n\"",
        "slots: 4 words of 16 bits",
        "push_data: 32 bits",
        "pop_data = \"?\"",
    ] {
        assert!(manifest.contains(part), "no {part} in\n{manifest}");
    }
    sandbox.run("check new/fifo.toml").expect(2).says("new/fifo.toml:");
    let own = sandbox.read("fifo.toml");
    sandbox.run("init fifo.sv --top fifo").expect(2).says("exists");
    assert_eq!(sandbox.read("fifo.toml"), own);
}
