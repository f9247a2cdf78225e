//! What a manifest must say, and what becomes of one in format 1 that did not.

use serde_json::json;

use crate::keyed::Keyed;
use crate::queue::{Queue, premises};
use crate::support::{Sandbox, released};

#[test]
fn a_lost_word_is_a_gap_in_format_1_and_fails_in_format_2() {
    let fifo = released("fifo");
    let lost = "(INDEX + 1)'(push_count == 2 && pop_count == 0 && count == 6 ? 2'd1 : push_count)";
    fifo.edit("fifo.sv", "(INDEX + 1)'(push_count)", lost);
    assert_eq!(fifo.gaps("check old.toml --cycles 20000 --timeout 600"), ["unconfirmed:steps"]);
    for command in ["cosim", "prove --timeout 600"] {
        assert_eq!(
            fifo.json(&format!("{command} fifo.toml"), 1)["violation"]["obligation"],
            "match"
        );
    }
    fifo.edit("fifo.toml", "bound = 2", "bound = 2\nsteps = \"any\"");
    let report = fifo.json("cosim fifo.toml --cycles 20000", 0);
    assert!(premises(&report).iter().any(|it| it.contains("may drop offered work")));
}

#[test]
fn an_idle_that_the_design_controls_is_a_gap_in_format_1() {
    let (crc, cosim) = (released("crc"), "cosim old.toml --cycles 1000");
    let has_it = || crc.gaps(cosim).contains(&"unconfirmed:trust".to_owned());
    assert!(!has_it());
    crc.edit("old.toml", "ready = \"$spec.left == 0\"", "ready = { ignore = true }");
    assert!(has_it());
}

#[test]
fn only_what_is_fixed_may_excuse_a_design() {
    let idle = |text: &str| Queue::new().stating("refinement", &format!("idle = \"{text}\""));
    for (text, signal) in [
        ("!$fire(put)", "in_ready"),
        ("!$past(out_valid)", "out_valid"),
        ("$held(get)", "out_valid"),
        ("head", "head"),
        ("out_data == 0", "out_data"),
    ] {
        idle(text).is_refused(&format!("`idle` depends on the design's own `{signal}`"));
    }
    let calm = || Queue::new().stating("assumptions", "calm = \"!$held(put) || !side\"");
    calm().is_read();
    calm().stating("channels.put", "owed = \"side\"").is_refused("own `in_ready`");
    idle("!in_valid && count[0] == $past($spec.length[1])").is_read();
    idle("!in_ready").stating("refinement", "trust = [\"in_ready\"]").is_read();
    idle("side")
        .stating("refinement", "trust = [\"in_ready + 1\"]")
        .is_refused("`trust` lists signals");

    let checked =
        |value: &str| idle("!in_ready").stating("outputs", &format!("in_ready = {value}"));
    checked("\"$spec.length != 2\"").is_read();
    for value in [
        "\"accepts\"",
        "\"in_ready\"",
        "{ equals = \"1\", when = \"side\" }",
        "\"$spec.takes_word\"",
    ] {
        checked(value).is_refused("[channels]");
    }
    let history = |next: &str| {
        idle("seen").stating("history", &format!("seen = {{ next = \"seen || {next}\" }}"))
    };
    history("side").is_read();
    history("pop").is_refused("own `pop`");
    for (table, line, role) in [
        ("assumptions", "polite = \"!in_valid || in_ready\"", "the assumption `polite`"),
        ("channels.put", "owed = \"accepts\"", "the `owed` of `put`"),
        ("channels.put", "allowed = \"in_ready\"", "the `allowed` of `put`"),
        ("channels.get", "cancel = \"clear\"", "the `cancel` of `get`"),
    ] {
        Queue::new().stating(table, line).is_refused(role);
    }
}

#[test]
fn an_output_that_nothing_checks_is_refused() {
    let debug = || {
        Queue::new()
            .rtl("    input  logic       side,", "output logic debug_a, debug_b, input logic side,")
            .with("assign {debug_a, debug_b} = count;")
    };
    debug().is_refused("nothing checks the output port `debug_a`");
    debug().stating("outputs", "\"debug_*\" = { ignore = true }").is_read();
    debug().stating("outputs", "ignore = [\"*_a\", \"debug_b\"]").is_read();
    debug().stating("outputs", "ignore = \"*_a\"").is_refused("`debug_b`");
    debug().stating("outputs", "ignore = \"trace_*\"").is_refused("no output port fits `trace_*`");
    Queue::new().manifest("out_data = { equals", "# ").is_refused("`out_data`");
}

#[test]
fn initial_values_count_only_if_the_manifest_says_so() {
    for lines in [
        "logic [7:0] r = 0; always_ff @(posedge clk) r <= r; assign extra = r;",
        "logic [7:0] m[4]; initial for (int i = 0; i < 4; i++) m[i] = 0;\nalways @(posedge clk) m[by] <= m[by]; assign extra = m[2];",
    ] {
        let keyed = Keyed::with(lines);
        keyed.cosim(1);
        keyed.prove(1).says("needs the design to power up with").says("power_up = \"initial\"");
        keyed.setting("power_up = 'initial'").cosim(0).says("trusted; no reset replaces those of");
    }
    let table = "logic [7:0] t[2]; initial {t[0], t[1]} = '0; assign extra = t[by[0]];";
    assert_eq!(Keyed::with(table).passes(), [""; 0]);
}

#[test]
fn a_register_may_power_up_as_zero() {
    let keyed = Keyed::with(
        "logic [7:0] r, one = 1, m[4]; assign extra = r | m[by] | one - 8'd1;
        always_ff @(posedge clk) begin {r, one} <= {r, one}; m[by] <= m[by]; end",
    );
    let keyed = keyed.setting("power_up = 'initial'");
    keyed.cosim(1).says("power_up = \"zero\"");
    keyed.edit("dut.toml", "'initial'", "'zero'");
    keyed.passes();
}

#[test]
fn a_value_may_be_declared_on_a_port_or_a_member() {
    for (lines, others) in [
        (
            "holder it (clk, extra);",
            "module holder (input clk, output reg [7:0] q = VALUE); always @(posedge clk) q <= q; endmodule",
        ),
        ("fixed it (extra);", "module fixed (q); output logic [7:0] q = VALUE; endmodule"),
        (
            "struct { logic [7:0] q = VALUE; logic b; } s; always @(posedge clk) s.q <= s.q; assign extra = s.q;",
            "",
        ),
    ] {
        let declaring = |value: &str, power_up: &str| {
            let keyed =
                Keyed::with(&lines.replace("VALUE", value)).beside(&others.replace("VALUE", value));
            keyed.setting(&format!("power_up = '{power_up}'"))
        };
        declaring("0", "initial").passes();
        declaring("1", "zero").prove(1);
    }
    let late = "logic [7:0] q; initial #1 q = 1; always @(posedge clk) q <= q; assign extra = q;";
    Keyed::with(late).setting("power_up = 'zero'").prove(1);
}

#[test]
fn a_failure_names_only_the_values_at_power_up_that_it_needs() {
    let holding = |extra: &str| {
        let lines =
            format!("logic [7:0] r = 1; always_ff @(posedge clk) r <= r; assign extra = {extra};");
        Keyed::with(&lines).cosim(1)
    };
    holding("8'(r == 0) | 8'(!r[0])").says("`r` = 0 (it is declared as 1)");
    assert!(!holding("8'(key[0])").stdout.contains("power up"));
}

#[test]
fn a_mapped_memory_loses_its_initial_words_too() {
    let buffer = Sandbox::with("examples/write_buffer");
    buffer.edit(
        "write_buffer.sv",
        "  entry_t entries",
        "  initial memory[7] = 0;\n  entry_t entries",
    );
    buffer.edit(
        "write_buffer.toml",
        "[outputs]",
        "[assumptions]\nspared = \"req_address != 7\"\n[invariants]\nzero = \"memory[7] == 0\"\n[outputs]",
    );
    assert_eq!(
        buffer.json("cosim write_buffer.toml --cycles 1000", 1)["violation"]["obligation"],
        "reset"
    );
    buffer.edit("write_buffer.toml", "[spec]", "power_up = \"initial\"\n[spec]");
    buffer.run("cosim write_buffer.toml --cycles 1000").expect(0);
}

#[test]
fn the_bound_may_be_loose_or_left_out() {
    let crc = Sandbox::with("examples/crc");
    for (bound, entries) in [("", 8), ("bound = 70", 71)] {
        crc.write("loose.toml", crc.read("crc.toml").replace("bound = 4", bound));
        let report = crc.json("cosim loose.toml --cycles 20000", 0);
        assert_eq!(report["steps_histogram"].as_array().unwrap().len(), entries);
        assert_eq!(report["coverage"]["holes"], json!([]));
    }
    crc.edit("crc.toml", "bound = 4", "");
    crc.run("check crc.toml --cycles 20000")
        .expect(0)
        .says("longest skip: 4 steps, where the bound is 7");
    crc.edit("crc.toml", "busy ? bite", "busy ? word");
    crc.run("cosim crc.toml").expect(2).says("give `bound`");
}

#[test]
fn a_report_names_what_never_moved() {
    let buffer = Sandbox::with("examples/write_buffer");
    buffer.edit(
        "write_buffer.toml",
        "[covers]",
        "[assumptions]\none = \"req_address[15:1] == 0 && req_write\"\n[covers]",
    );
    buffer.edit("write_buffer.toml", "[covers]", "[stimulus]\nreq_address = \"0..1\"\n[covers]");
    let mark = "logic [0:3] mark; always_ff @(posedge clk) mark <= rst ? '0 : 4'(!mark[3]);";
    buffer.edit("write_buffer.sv", "  entry_t entries", &format!("{mark}\n  entry_t entries"));
    let report = buffer.json("cosim write_buffer.toml --cycles 20000", 3);
    let registers = [
        "entries[2]",
        "entries[3]",
        "mark[0]",
        "mark[1]",
        "mark[2]",
        "memory",
        "oldest",
        "rsp_data",
        "rsp_valid",
        "used[3:2]",
    ];
    let inputs = ["req_write", "req_address[15:1]"];
    assert_eq!(report["never_varied"], json!({ "registers": registers, "inputs": inputs }));
    assert!(
        premises(&report)
            .contains(&"assumption: one: req_address[15:1] == 0 && req_write".to_owned())
    );
}

#[test]
fn standing_still_is_no_lap_of_a_cyclic_specification() {
    let counter = Sandbox::with("testbench/tests/fixtures/counter");
    counter.edit("counter.toml", "bound = 3", "bound = 4");
    counter.edit("counter.toml", "count = \"count\"", "count = \"8'(count[1:0])\"");
    counter.edit("counter.toml", "[assumptions]", "[outputs]\nignore = \"count\"");
    counter.edit("counter_spec.sv", "count + 1", "(count + 1) % 4");
    counter.run("cosim counter.toml --cycles 2000").expect(0);
    counter.edit("counter.toml", "idle = \"by == 0\"", "");
    counter.run("prove counter.toml --timeout 600").expect(1).says("`rank` is violated");
}
