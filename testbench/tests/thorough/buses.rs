//! Slaves, bridges and caches: each right design passes, and each of its twins fails.

use crate::design::Design;
use crate::support::{Sandbox, open_gaps};

const WRONG: &[&str] = &["match"];
const ANY: &[&str] = &["match", "protocol", "live"];

fn fixture(name: &str) -> Design {
    Design::new("testbench/tests/fixtures/buses", name)
}

fn slave() -> Design {
    Design::new("examples/bus", "axil_slave")
}

/// For one value of a word of 32 bits, which no simulation meets and which is no number of the design's.
fn rare(word: &str) -> String {
    format!("(({word} ^ {word} >> 7) == 32'h5ca1_ab1e)")
}

impl Design {
    fn rtl(&self, old: &str, new: &str) -> &Self {
        self.sandbox.edit(&self.manifest.replace(".toml", ".sv"), old, new);
        self
    }

    fn is_simulated_with_its_twins(&self) {
        self.says(0, "PASS");
        for bug in 1..=3 {
            let own = format!("BUG = {bug}");
            self.edit("BUG = 0", &own).says(1, "The lines that decided").edit(&own, "BUG = 0");
        }
    }

    fn fails_only_in_the_proof(&self, obligation: &str) {
        self.says(0, "PASS");
        let report = self.sandbox.json(&format!("prove {} --timeout 300", self.manifest), 1);
        assert_eq!(report["violation"]["obligation"], obligation);
    }
}

#[test]
fn the_examples_and_their_twins() {
    for (folder, name) in [("examples/bus", "axil_slave"), ("examples/cache", "cache")] {
        Design::new(folder, name).passes().edit(".sv", "_buggy.sv").fails(WRONG);
    }
}

#[test]
fn registers_keep_the_rules_and_answer_each_request() {
    fixture("axil_registers").passes().fails_with(1, ANY).fails_with(2, ANY).fails_with(3, ANY);
}

#[test]
fn a_ram_on_pipelined_wishbone() {
    let design = fixture("wishbone_ram");
    design.passes().is_simulated_with_its_twins();
    design.rtl("takes = wb_cyc_i && ", "takes = ").fails(ANY);
    design.edit("[spec]", "[assumptions]\nin_cycle = '!wb_stb_i || wb_cyc_i'\n[spec]").passes();
}

#[test]
fn a_bridge_passes_on_data_and_errors() {
    fixture("axil_to_apb").passes().is_simulated_with_its_twins();
}

#[test]
fn a_decoder_sends_each_request_to_its_bus() {
    let design = fixture("axil_decoder");
    design.passes().is_simulated_with_its_twins();
    design.edit("$address < 8'hc0", "$address < 8'he0").fails(WRONG);
}

#[test]
fn masters_share_a_memory_and_none_starves() {
    fixture("two_ports").passes().fails_with(1, &["live"]).fails_with(2, WRONG);
}

#[test]
fn a_specification_of_ones_own_is_told_of_the_transfers() {
    fixture("tally").passes().fails_with(1, WRONG);
}

#[test]
fn buses_may_differ_in_width() {
    fixture("axil_narrower").is_simulated_with_its_twins();
}

#[test]
fn bursts_of_every_kind() {
    let design = fixture("axi_burst_ram");
    design.is_simulated_with_its_twins();
    design
        .edit("BUG = 0", "BUG = 1")
        .edit("[spec]", "[assumptions]\nno_wrap = 's_awburst != 2 && s_arburst != 2'\n[spec]");
    design.says(0, "no_wrap");
    let longest = "beats_read == read_len || read_len == 255 && read_size == 0;";
    design.rtl("beats_read == read_len;", longest).says(1, "`r.last`");
}

#[test]
fn a_cache_on_plain_channels() {
    fixture("write_back_cache").is_simulated_with_its_twins();
}

#[test]
fn a_write_must_be_behind_when_the_manifest_says() {
    let design = Design::new("examples/cache", "cache");
    design.edit("\"back\"", "\"posted\"").fails(&["live"]);
    design.edit("\"posted\"", "\"through\"").fails(WRONG).says(1, "never reached `mem`");
}

#[test]
fn the_proof_finds_one_wrong_read() {
    slave()
        .rtl("data <= s_wdata", &format!("data <= s_wdata ^ 32'{}", rare("s_wdata")))
        .fails_only_in_the_proof("match");
}

#[test]
fn the_proof_finds_one_wrong_error() {
    let errors = format!("= {{2'b00, {}, 1'b0}};", rare("s_rdata"));
    slave()
        .rtl("{s_bresp, s_rresp} = '0;", &format!("{{s_bresp, s_rresp}} {errors}"))
        .fails_only_in_the_proof("match");
}

#[test]
fn the_proof_finds_one_wrong_write_behind() {
    let wrong = format!("mem_dat_o = lines[index] ^ 32'{}", rare("lines[index]"));
    Design::new("examples/cache", "cache")
        .rtl("mem_dat_o = lines[index]", &wrong)
        .fails_only_in_the_proof("match");
}

#[test]
fn the_proof_finds_one_request_on_the_wrong_bus() {
    let latch = format!(
        "logic strays; always_ff @(posedge clk) if (!reading) strays <= {};",
        rare("s_wdata")
    );
    fixture("axil_decoder")
        .rtl("wire [1:0] write_to", &format!("{latch} wire [1:0] write_to"))
        .rtl("decode(read_at)", "decode(read_at & {!strays, 7'h7f})")
        .fails_only_in_the_proof("match");
}

#[test]
fn the_proof_finds_one_broken_rule_and_one_hang() {
    let drops = format!("s_rvalid && !s_rready && !{};", rare("s_rdata"));
    slave().rtl("s_rvalid && !s_rready;", &drops).fails_only_in_the_proof("protocol");
    slave()
        .rtl("stores = has_address", &format!("stores = !{} && has_address", rare("data")))
        .fails_only_in_the_proof("live");
}

#[test]
fn each_request_must_be_taken_and_answered() {
    for (old, new, words) in [
        ("s_awready = !has_address", "s_awready = 1'b0", "AWREADY stays low"),
        ("s_wready = !has_data", "s_wready = 1'b0", " WREADY stays low"),
        ("s_arready = !s_rvalid", "s_arready = 1'b0", "ARREADY stays low"),
        ("s_bvalid <= stores ||", "s_bvalid <=", "gets no response"),
        ("s_rvalid <= loads ||", "s_rvalid <=", "gets no data"),
    ] {
        slave().rtl(old, new).says(1, words);
    }
}

#[test]
fn valid_may_not_follow_ready() {
    let design = slave();
    let text = design.sandbox.read("axil_slave.sv").replace("s_bvalid", "answers");
    design.sandbox.write("axil_slave.sv", text.replacen("answers", "s_bvalid", 1));
    design
        .rtl("logic has_address,", "logic answers, has_address,")
        .rtl("assign s_wready", "assign s_bvalid = answers;\nassign s_wready");
    design
        .says(0, "PASS")
        .rtl("= answers;", "= answers && s_bready;")
        .says(1, "The standard forbids that");
}

#[test]
fn a_rule_may_be_waived_and_a_deadline_set() {
    let design = slave();
    design.rtl("{s_bresp, s_rresp} = '0", "{s_bresp, s_rresp} = 4'b0100").says(1, "`b.exokay`");
    design
        .edit("prefix = \"s_\"", "prefix = \"s_\", waive = \"b.exokay\", within = 2")
        .says(0, "b.exokay");
    design.edit("within = 2", "within = 0").says(1, "`live`");
}

#[test]
fn a_port_may_have_another_name() {
    let design = slave();
    design
        .sandbox
        .write("axil_slave.sv", design.sandbox.read("axil_slave.sv").replace("s_wdata", "din"));
    design.says(2, "needs the port `s_wdata`");
    design.edit("prefix = \"s_\"", "prefix = \"s_\", ports = { wdata = \"din\" }").says(0, "PASS");
}

#[test]
fn a_counter_that_more_requests_could_overflow_is_a_gap() {
    let sandbox = Sandbox::new();
    sandbox.write("counting.sv",
        "module counting (input clk, rst, arvalid, rready, input [3:0] araddr, output arready, rvalid, output [7:0] rdata);
           logic [7:0] owed;
           always_ff @(posedge clk)
             if (rst) owed <= 0;
             else if (arvalid && !(rvalid && rready)) owed <= owed + 1;
             else if (!arvalid && rvalid && rready) owed <= owed - 1;
           assign {arready, rvalid, rdata} = {1'b1, owed != 0, 8'd0};
         endmodule");
    sandbox.run("init counting.sv --top counting --kind protocol").expect(0);
    for checker in ["cosim --cycles 100000", "prove"] {
        let report = sandbox.json(&format!("{checker} counting.toml"), 3);
        assert_eq!(open_gaps(&report), ["outstanding:s"]);
    }
    sandbox.edit("counting.toml", "prefix = \"\"", "prefix = \"\", outstanding = 4");
    sandbox.run("check counting.toml --cycles 100000").expect(0);
    sandbox.edit("counting.toml", "outstanding = 4", "outstanding = 300");
    sandbox.run("cosim counting.toml").expect(1);
}

#[test]
fn what_does_not_fit_is_refused() {
    fixture("axil_decoder")
        .refuses(["\"axi4-lite\"", "\"axi-lite\""], "axi4-lite")
        .refuses(["\"s_\"", "\"t_\""], "needs the port `t_awvalid`")
        .refuses(["\"s_\"", "\"s_\", waive = \"r.held\""], "no rule that can be waived")
        .refuses(["\"s_\"", "\"s_\", ports = { wdatum = \"x\" }"], "wdata")
        .refuses(["\"s_\"", "\"s_\", outstanding = 0"], "outstanding")
        .refuses(["\"m1_\"", "\"m0_\""], "for both `m0` and `m1`")
        .refuses(["from = \"s\"", "from = \"m0\""], "it must be the slave")
        .refuses(["[\"m0\", \"m1\"]", "[\"m0\", \"m0\"]"], "listed twice")
        .refuses(["decode = [", "# ["], "`decode` must say")
        .refuses(["\"$address < 8'h80\", ", ""], "give 2 condition(s)")
        .refuses(["from =", "writes = \"late\"\nfrom ="], "\"through\", \"posted\" or \"back\"")
        .refuses(["[spec]", "[map]\nx = \"1\"\n[spec]"], "no use for [map]");
    fixture("axi_burst_ram").refuses(["\"axi4\"", "\"axi4-lite\""], "is for bursts");
    slave().refuses(["from =", "writes = \"back\"\nfrom ="], "there is nothing there");
}

#[test]
fn init_finds_buses_and_their_roles() {
    let init = |folder: &str, top: &str| {
        let sandbox = Sandbox::with(folder);
        sandbox.run(&format!("init {top}.sv --top {top} --out new")).expect(0);
        (sandbox.read(&format!("new/{top}.toml")), sandbox)
    };
    let (_, sandbox) = init("examples/bus", "axil_slave");
    sandbox
        .run("cosim new/axil_slave.toml --cycles 100000")
        .expect(0)
        .says("a read on s gets the last write");

    let (text, sandbox) = init("examples/cache", "cache");
    assert!(text.contains("from = \"cpu\"\nbehind = \"mem\"\nwrites = \"back\""), "{text}");
    assert_eq!(sandbox.gaps("cosim new/cache.toml --cycles 100000"), ["unconfirmed:writes"]);

    let fixtures = "testbench/tests/fixtures/buses";
    let (text, _) = init(fixtures, "axil_decoder");
    assert!(text.contains("behind = [\"m0\", \"m1\"]\ndecode = [\"?\", \"?\"]"), "{text}");

    // With a further port, what fails as a memory may be a bank of registers.
    let design = slave();
    design
        .rtl("input  logic        clk,", "input logic clk, input logic [31:0] pins,")
        .rtl("<= words[s_araddr[9:2]]", "<= pins");
    design
        .sandbox
        .run("init axil_slave.sv --top axil_slave --out new")
        .expect(0)
        .says("protocol: only the rules");
    assert_eq!(
        design.sandbox.gaps("cosim new/axil_slave.toml --cycles 100000"),
        ["unconfirmed:kind"]
    );
}
