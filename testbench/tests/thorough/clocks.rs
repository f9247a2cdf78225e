//! Designs with several clocks: each kind, the crossings, the resets, and what is refused.

use crate::design::Design;
use crate::support::{Sandbox, open_gaps};

fn block(name: &str) -> Design {
    Design::new("testbench/tests/fixtures/clocks", name)
}

fn fifo() -> Design {
    Design::new("examples/clocks", "async_fifo")
}

/// Replaces some text of the blocks' RTL.
fn rewrite<'a>(design: &'a Design, old: &str, new: &str) -> &'a Design {
    design.sandbox.edit("blocks.sv", old, new);
    design
}

/// Both checkers leave exactly these gaps open.
fn has_gaps(design: &Design, gaps: &[&str]) {
    for checker in ["cosim --cycles 100000", "prove --timeout 300"] {
        let report = design.sandbox.json(&format!("{checker} {}", design.manifest), 3);
        assert_eq!(open_gaps(&report), gaps, "{checker}");
    }
}

#[test]
fn a_binary_pointer_fails_where_a_gray_one_passes() {
    let fifo = fifo();
    fifo.passes().sandbox.edit("async_fifo.sv", "count ^ (count >> 1)", "count");
    fifo.fails(&["protocol", "match"]).says(1, "as new").says(1, "as old");
}

#[test]
fn a_glitch_fails_only_with_unrelated_clocks() {
    let fifo = fifo();
    fifo.edit("async_fifo.sv", "async_fifo_buggy.sv").fails(&["protocol", "match"]);
    fifo.edit(
        "\n[clocks]\nwclk = { reset = \"!wrst_n\" }\nrclk = { reset = \"!rrst_n\" }",
        "clock = [\"wclk\", \"rclk\"]\nreset = [\"!wrst_n\", \"!rrst_n\"]",
    );
    fifo.says(0, "PASS");
}

#[test]
fn a_counterexample_replays_with_its_choices_and_shows_its_clocks() {
    let sandbox = Sandbox::with("examples/clocks");
    sandbox.edit("async_fifo.toml", "async_fifo.sv", "async_fifo_buggy.sv");
    let failure = &sandbox.json("prove async_fifo.toml", 1)["violation"];
    let [reproducer, waveform] = ["reproducer", "waveform"].map(|it| failure[it].as_str().unwrap());
    sandbox.run(&format!("replay {reproducer}")).expect(1).says("`w_code_meta` took");
    let waveform = sandbox.read(waveform);
    let edges = |clock: &str| {
        let declared = waveform.lines().rfind(|it| it.contains(&format!(" {clock} $end"))).unwrap();
        let rise = format!("1{}", declared.split_whitespace().nth(3).unwrap());
        waveform.lines().filter(|it| *it == rise).count()
    };
    assert!(edges("wclk") > 2 && edges("rclk") > 2);
    assert!(edges("wclk").min(edges("rclk")) < edges("clk"), "some cycle has only one edge");
}

#[test]
fn a_stream_crosses_by_handshake() {
    let design = block("mailbox");
    design.passes().fails_with(1, &["match", "protocol", "live"]).fails_with(2, &["live"]);
}

#[test]
fn two_synchronisers_of_one_flag_may_disagree() {
    let design = block("mailbox");
    let second = "logic [1:0] sent_sync, taken_sync;\n  logic [1:0] again;\n  logic has_differed;\n  \
                  always_ff @(posedge b_clk) {has_differed, again} <= \
                  b_rst ? 0 : {has_differed || again[1] != sent_sync[1], again[0], sent};";
    rewrite(&design, "logic [1:0] sent_sync, taken_sync;", second);
    rewrite(&design, "assign out_valid = ", "assign out_valid = has_differed || ");
    design.fails(&["match", "protocol"]).says(1, "took it as old");
}

#[test]
fn a_function_crosses() {
    block("adder").passes().fails_with(4, &["match"]);
}

#[test]
fn a_memory_crosses() {
    block("remote_memory").says(0, "PASS").fails_with(4, &["match"]);
}

#[test]
fn a_bus_crosses() {
    block("remote_registers").passes().fails_with(4, &["match"]).fails_with(2, &["live"]);
}

#[test]
fn three_clocks_have_their_routes() {
    block("demux").passes().fails_with(4, &["match", "protocol"]);
}

#[test]
fn a_specification_of_ones_own_crosses() {
    block("own").passes().fails_with(1, &["match", "protocol"]).fails_with(2, &["live"]);
}

#[test]
fn one_flip_flop_is_a_gap_until_it_is_accepted() {
    let design = block("mailbox");
    design.edit("BUG = 0", "BUG = 3");
    rewrite(&design, "BUG != 3] != taken", "0] != taken");
    has_gaps(&design, &["crossing:sent_sync"]);
    design.sandbox.accept(&design.manifest, &["crossing:sent_sync"]);
    design.passes();
}

#[test]
fn a_memory_that_takes_a_changing_value_is_a_gap() {
    let (design, last) = (block("mailbox"), "if (b_rst) {taken, sent_sync} <= '0;");
    rewrite(&design, "logic sent, taken;", "logic sent, taken;\n  logic [W-1:0] copies[2];");
    rewrite(&design, last, &format!("{last}\n    if (out_valid) copies[taken] <= out_data;"));
    design.passes();
    has_gaps(rewrite(&design, "if (out_valid) copies", "copies"), &["crossing:copies"]);
}

#[test]
fn a_deadline_counts_its_own_clock() {
    let design = block("own");
    let owed = "owed = \"$spec.is_full\"";
    design.edit(owed, &format!("{owed}, within = 3")).passes();
    design.edit("within = 3", "within = 1").fails(&["live"]);
}

#[test]
fn the_resets_end_in_any_order() {
    // The sender forgets a word if the other side is still in reset.
    let design = block("mailbox");
    rewrite(
        &design,
        "if (b_rst) {taken, sent_sync} <= '0;",
        "if (b_rst) {taken, sent_sync} <= {3{sent_sync[1]}};",
    );
    design.fails(&["match", "live", "protocol"]);
}

#[test]
fn a_reset_crosses_like_any_other_signal() {
    let design = block("mailbox");
    let ring = "logic sent, taken;\n  logic [1:0] ring;\n  always_ff @(posedge b_clk) ring <= b_rst ? 1 : {ring[0], ring[1]};";
    rewrite(&design, "logic sent, taken;", ring);
    rewrite(&design, "assign out_valid = ", "assign out_valid = !(^ring) || ").passes();
    rewrite(&design, "ring <= b_rst", "ring <= a_rst").fails(&["match", "protocol"]);
    design.says(1, "saw the end of `a_rst`");
}

#[test]
fn a_reset_synchroniser_needs_two_flip_flops() {
    let fifo = fifo();
    fifo.edit("rclk = { reset = \"!rrst_n\" }", "rclk = {}");
    let stages = "  logic [1:0] stages;\n  wire rrst_n = stages[1];\n  always_ff @(posedge rclk or negedge wrst_n) \
                  if (!wrst_n) stages <= 0; else stages <= {stages[0], 1'b1};\n  typedef";
    fifo.sandbox.edit("async_fifo.sv", "    input  logic             rrst_n,\n", "");
    fifo.sandbox.edit("async_fifo.sv", "  typedef", stages);
    fifo.passes().sandbox.edit("async_fifo.sv", "rrst_n = stages[1]", "rrst_n = stages[0]");
    has_gaps(&fifo, &["crossing:stages"]);
}

#[test]
fn an_input_may_cross_while_it_is_held() {
    block("capture").passes().fails_with(1, &["match"]);
}

#[test]
fn clocks_may_share_a_reset() {
    let design = block("mailbox");
    rewrite(&design, "if (b_rst) {taken", "if (a_rst) {taken");
    design
        .edit("reset = \"b_rst\"", "reset = \"a_rst\"")
        .passes()
        .says(0, "a_rst ends in step with each clock");
}

#[test]
fn what_cannot_be_read_as_clocks_is_refused() {
    let design = block("mailbox");
    design.refuses(["b_clk = { reset = \"b_rst\" }", ""], "b_clk");
    design.refuses(["data = \"in_data\"", "data = \"in_data\", clock = \"c_clk\""], "c_clk");
    design.refuses(["top = \"mailbox\"", "top = \"mailbox\"\nclock = \"a_clk\""], "[clocks]");
    rewrite(&design, "posedge b_clk) begin\n    sent_sync", "negedge b_clk) begin\n    sent_sync");
    design.says(2, "blocks.sv:");
}

#[test]
fn init_finds_the_clocks_and_their_resets() {
    let sandbox = Sandbox::with("examples/clocks");
    sandbox.run("init async_fifo.sv --top async_fifo --out new").expect(0);
    let manifest = sandbox.read("new/async_fifo.toml");
    for line in ["wclk = { reset = \"!wrst_n\" }", "rclk = { reset = \"!rrst_n\" }"] {
        assert!(manifest.contains(line), "{manifest}");
    }
    assert!(manifest.contains("data = \"out_data\", clock = \"rclk\""), "{manifest}");
    sandbox.run("cosim new/async_fifo.toml --cycles 100000").expect(0);
}
