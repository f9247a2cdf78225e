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
        let declared = waveform.lines().find(|it| it.contains(&format!(" {clock} $end"))).unwrap();
        let rise = format!("1{}", declared.split_whitespace().nth(3).unwrap());
        waveform.lines().filter(|it| *it == rise).count()
    };
    assert!(edges("wclk") > 2 && edges("rclk") > 2);
}

#[test]
fn a_stream_crosses_by_handshake() {
    let design = block("mailbox");
    design.passes().fails_with(1, &["match", "protocol", "live"]).fails_with(2, &["live"]);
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
fn an_output_that_follows_another_clock_is_a_gap() {
    let design = block("mailbox");
    has_gaps(rewrite(&design, "sent_sync[BUG != 3] != taken", "sent != taken"), &[
        "crossing:out_data",
        "crossing:out_valid",
        "crossing:taken",
    ]);
}

#[test]
fn a_deadline_counts_its_own_clock() {
    let design = block("own");
    let owed = "owed = \"$spec.is_full\"";
    design.edit(owed, &format!("{owed}, within = 3")).passes();
    design.edit("within = 3", "within = 1").fails(&["within"]);
}

#[test]
fn the_resets_end_in_any_order() {
    // The sender forgets a word if the other side is still in reset.
    let design = block("mailbox");
    rewrite(&design, "if (b_rst) {taken, sent_sync} <= '0;", "if (b_rst) {taken, sent_sync} <= {3{sent_sync[1]}};");
    design.fails(&["match", "live", "protocol"]);
}

#[test]
fn clocks_may_share_a_reset() {
    let design = block("mailbox");
    rewrite(&design, "if (b_rst) {taken", "if (a_rst) {taken");
    design.edit("reset = \"b_rst\"", "reset = \"a_rst\"").passes();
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
