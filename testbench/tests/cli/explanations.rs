//! What a report says of a failure, in text, on its page and beside its waveform.

use serde_json::{Value, json};

use crate::support::Sandbox;

const HANG: &str = "cosim ram_fifo.toml --rtl ram_fifo_buggy.sv";

/// Each transfer of a timing diagram, as its channel and its item.
fn transfers(violation: &Value) -> Vec<String> {
    let of_group = |group: &Value| {
        let all = group["transfers"].as_array().unwrap().iter();
        Vec::from_iter(all.map(|it| format!("{} {}", group["name"], it["item"]).replace('"', "")))
    };
    violation["timing"]["groups"].as_array().unwrap().iter().flat_map(of_group).collect()
}

#[test]
fn a_hang_is_told_in_the_designs_words() {
    let text = Sandbox::with("examples/stream").run(HANG).expect(1).stdout;
    let from_the_lead = &text[text.find("Deadlock").unwrap()..];
    let lines = from_the_lead.lines().filter(|it| !it.contains("skipref-out"));
    insta::assert_snapshot!(Vec::from_iter(lines).join("\n"));
}

#[test]
fn only_a_design_that_skips_has_a_bound_and_two_lanes() {
    let stream = Sandbox::with("examples/stream");
    let report = stream.json(&format!("{HANG} --html page.html"), 1);
    assert_eq!(report["obligations"], json!(["reset", "invariant", "match", "protocol", "live"]));
    assert_eq!(transfers(&report["violation"]), ["put item 1"]);
    let page = stream.read("page.html");
    assert!(page.contains("item 1 enters on put in cycle 1"), "{page}");
    for absent in ["<svg class=\"lanes", "<th>bound", "<th>steps", "<th>proof", "Crossings"] {
        assert!(!page.contains(absent), "{absent}");
    }

    let own = Sandbox::with("examples/fifo");
    let report = own.json("cosim fifo.toml --rtl fifo_buggy.sv --html page.html", 1);
    assert_eq!(report["violation"]["timing"], Value::Null, "it has no channels");
    let page = own.read("page.html");
    assert!(["<svg class=\"lanes", "<th>bound", "<th>steps"].iter().all(|it| page.contains(it)));
}

#[test]
fn a_transaction_has_one_name_on_all_its_channels() {
    let sandbox = Sandbox::with("examples/bus");
    let violation =
        sandbox.json("cosim axil_slave.toml --rtl axil_slave_buggy.sv", 1)["violation"].take();
    assert_eq!(violation["headline"], "the read from 0x0 on `s` returns wrong data");
    assert_eq!(
        transfers(&violation),
        ["s.aw write 1", "s.w write 1", "s.b write 1", "s.ar read 1"]
    );
    let groups = violation["timing"]["groups"].as_array().unwrap();
    let waves = groups.iter().flat_map(|it| it["signals"].as_array().unwrap());
    let wrong = waves.filter(|it| it["is_wrong"] == true).map(|it| &it["name"]);
    assert_eq!(Vec::from_iter(wrong), ["s_rdata"]);
}

#[test]
fn a_waveform_comes_with_its_signals_for_each_viewer() {
    let sandbox = Sandbox::with("examples/stream");
    let violation = sandbox.json(HANG, 1)["violation"].take();
    let [gtkwave, surfer] =
        ["gtkwave", "surfer"].map(|it| sandbox.read(violation[it].as_str().unwrap()));
    assert!(
        gtkwave.contains("-get\n@28\nskipref.dut.out_valid\n@28\nskipref.dut.out_ready\n"),
        "{gtkwave}"
    );
    assert!(surfer.contains("divider_add causes\nvariable_add skipref.dut.reads\n"), "{surfer}");
    assert!(!surfer.contains("probe"), "the harness's own signals are left out: {surfer}");
}

#[test]
fn a_page_shows_the_ticks_and_the_crossings_of_two_clocks() {
    let sandbox = Sandbox::with("testbench/tests/fixtures/clocks");
    let violation = sandbox.json("cosim overwritten.toml --html page.html", 1)["violation"].take();
    let clocks = violation["timing"]["clocks"].as_array().unwrap();
    assert_eq!(Vec::from_iter(clocks.iter().map(|it| &it["name"])), ["in_clk", "out_clk"]);
    assert_ne!(clocks[0]["ticks"], clocks[1]["ticks"]);
    assert!(
        violation["trace_back"].to_string().contains("if (in_valid) held <= in_data"),
        "{violation:#}"
    );
    let page = sandbox.read("page.html");
    for part in [">out_clk</text>", "<h3>Crossings", "sent (in_clk)", "through two flip-flops"] {
        assert!(page.contains(part), "no `{part}` in\n{page}");
    }
}

#[test]
fn a_switch_shows_what_is_inside_for_each_output() {
    let sandbox = Sandbox::with("examples/switch");
    let report = sandbox.json("cosim switch.toml --rtl switch_buggy.sv", 1);
    let cycles = report["violation"]["last_cycles"].as_array().unwrap();
    assert_eq!(cycles[0]["after"], "length=0+0");
    assert_eq!(cycles[1]["after"], "length=1+0");
}
