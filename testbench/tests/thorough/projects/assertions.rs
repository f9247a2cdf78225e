use super::{ADDS, Adder, PORTS};

/// `seen` follows `en` by a cycle, unless there is a bug.
fn asserting(text: &str) -> Adder {
    let seen = "logic seen; always_ff @(posedge clk) seen <= rst_n && en && !(BUG && d[3:0] == 9);";
    Adder::new(PORTS, &format!("{ADDS} {seen}\n{text}"), "")
}

#[test]
fn each_kind_of_assertion_is_checked() {
    for assertion in [
        "follows: assert property (@(posedge clk) disable iff (!rst_n) en |=> seen) else $error(\"no\");",
        "default clocking @(posedge clk); endclocking property p; en[*2] |-> ##1 seen && $past(seen); endproperty assert property (p);",
        "assert property (@(posedge clk) en ##1 !en |-> ##[0:2] seen || en);",
        "logic was; always @(posedge clk) begin was <= en && rst_n; if (rst_n && was) assert (seen); end",
        "logic was; always @(posedge clk) was <= en && rst_n; always_comb if (was) assert (seen) else $fatal;",
        "always @(posedge clk) begin if ($past(en, 2)) assert ($past(seen)); else assert (!$past(seen)); if ($fell(d[0])) assert (!d[0]); end",
    ] {
        asserting(assertion).fails_only_with_its_bug("assertion");
    }
}

#[test]
fn assertions_are_checked_unless_the_manifest_says_not() {
    let adder = asserting("assert property (@(posedge clk) d != 3);");
    adder.0.run("cosim adder.toml").expect(1).says("the assertion at adder.sv:3 fails");
    adder.with("assertions = false").passes();
}

#[test]
fn an_assume_is_never_assumed() {
    let both = "assume property (@(posedge clk) d != 3); assert property (@(posedge clk) d != 3);";
    asserting(both).fails("assertion");
}

#[test]
fn an_assertion_that_cannot_be_checked_is_named() {
    let others = "assert property (@(posedge clk) en |-> s_eventually !en);
        assert property (@(negedge clk) en);
        `ifndef SYNTHESIS
        assert property (@(posedge clk) d != 3);
        `endif";
    let adder = asserting(others);
    adder.has_gaps_at(&["adder.sv:3", "adder.sv:4", "adder.sv:6"]).says("is not run");
    asserting(others).with("assertions = false").passes();
    adder.with("undefine = ['SYNTHESIS']").fails("assertion");
}

#[test]
fn an_assertion_may_look_back_into_a_reset() {
    let flag = "logic flag; always_ff @(posedge clk) flag <= rst_n ? en : BUG && flag;";
    for assertion in [
        "assert property (@(posedge clk) !rst_n |=> !flag);",
        "assert property (@(posedge clk) $rose(rst_n) |-> !flag);",
        "assert property (@(posedge clk) disable iff (!rst_n) flag |-> $past(rst_n));",
        "logic was; always @(posedge clk) was <= rst_n; always @(posedge clk) assert (was || !rst_n || !flag);assign was_too = was;",
    ] {
        asserting(&format!("{flag} logic was_too; {assertion}"))
            .fails_only_with_its_bug("assertion");
    }
}

#[test]
fn an_assertion_that_cannot_be_reached_or_read_where_it_is_is_named() {
    let others = "assert property (@(posedge clk) !rst_n |-> d == 3);
        wire bad = d == 3; property p; @(posedge clk) !bad; endproperty
        if (1) begin : inner wire bad = 0; assert property (p); end
        wire [7:0] same = passed(d);
        `ifndef SYNTHESIS
        `include \"checks.svh\"
        watcher watch (clk, d);
        `endif";
    let adder = asserting(others);
    let before = "function automatic [7:0] passed(input [7:0] d); assert (d != 3); return d; endfunction
        module watcher (input clk, input [7:0] d); assert property (@(posedge clk) d != 3); endmodule
        module binds; bind adder watcher bound (clk, d); endmodule";
    adder.0.write("more.sv", before);
    let adder = adder.edit("'adder.sv'", "'more.sv', 'adder.sv'");
    adder.has_gaps_at(&[
        "adder.sv:3",
        "adder.sv:5",
        "adder.sv:8",
        "adder.sv:9",
        "more.sv:1",
        "more.sv:2",
        "more.sv:3",
    ]);
}

#[test]
fn what_only_a_simulator_would_check_is_named() {
    let others = "`include \"macros.svh\"
        `NEVER(d == 3)
        `WATCH
        if (CHECKS) assert property (@(posedge clk) d != 5);";
    let adder = asserting(others).edit("files = ['adder.sv']", "lists = ['all.f']");
    let macros = "`ifdef SYNTHESIS
        localparam CHECKS = 0;
        `define NEVER(it)
        `define WATCH
        `else
        localparam CHECKS = 1;
        `define NEVER(it) assert property (@(posedge clk) !(BUG && it));
        `define WATCH watcher watch (clk, d);
        `endif";
    adder.0.write("macros.svh", macros);
    let watcher = "module watcher (input clk, input [7:0] d); assert property (@(posedge clk) d == d); endmodule";
    adder.0.write("lib/watcher.sv", watcher);
    adder.0.write("all.f", "adder.sv -y lib +libext+.sv");
    adder.has_gaps_at(&[
        "adder.sv:4",
        "adder.sv:5",
        "lib/watcher.sv:1",
        "macros.svh:2",
        "macros.svh:7",
    ]);

    adder.0.edit("adder.sv", "d != 5", "d >= 0");
    adder.with("undefine = ['SYNTHESIS']").fails_only_with_its_bug("assertion");
}

#[test]
fn a_bind_from_a_larger_design_is_named() {
    let others = "module watcher (input clk); assert property (@(posedge clk) 0); endmodule
        module soc (input clk); adder one (); watcher other (clk);
        bind one watcher bound (clk);
        bind other watcher unrelated (clk);
        endmodule";
    for sources in ["files = ['adder.sv']", "lists = ['all.f']"] {
        let adder = Adder::new(PORTS, ADDS, others).edit("files = ['adder.sv']", sources);
        adder.0.write("all.f", "adder.sv");
        adder.has_gaps_at(&["adder.sv:6"]);
    }
}

#[test]
fn cosimulation_samples_a_past_that_is_in_no_assertion() {
    let body = format!(
        "logic [7:0] was; always_ff @(posedge clk) was <= d;
        logic is_warm; always_ff @(posedge clk) is_warm <= rst_n;
        {}",
        ADDS.replace("q + d", "q + d + (is_warm && ($past(d) != was || BUG && $past(d) == 9))")
    );
    let adder = Adder::new(PORTS, &body, "");
    adder.0.run("cosim adder.toml --cycles 20000").expect(0);
    adder.edit("BUG = 0", "BUG = 1").0.run("cosim adder.toml").expect(1);
}

#[test]
fn a_branch_that_needs_no_past_is_checked_just_after_reset() {
    let block = "logic is_warm; always @(posedge clk) is_warm <= rst_n;
        always @(posedge clk)
          if (is_warm && $past(en)) assert (q == $past(q) + 8'($past(d)));
          else if (!is_warm) assert (q == BUG);";
    asserting(block).fails_only_with_its_bug("assertion").says("not checked just after reset");
}

#[test]
fn what_a_macro_weakens_or_switches_off_is_named() {
    let others = "`ifdef SYNTHESIS
        `define LIMIT 255
        `else
        `define LIMIT 5
        `endif
        `define NEVER(it) assert property (@(posedge clk) !(it));
        always @(posedge clk) assert (d <= `LIMIT);
        `ifdef FORMAL
        `NEVER(d == 3)
        `endif";
    asserting(others).has_gaps_at(&["adder.sv:9", "adder.sv:11"]).says("1 of the design's own");
}

#[test]
fn what_a_macro_changes_around_an_assertion_is_named() {
    let others = "logic bad; function automatic ok(input [7:0] it);
        `ifndef SYNTHESIS
        if (it == 5) return 0;
        `endif
        return 1; endfunction
        always @(posedge clk) begin bad <= 0;
        `ifdef SYNTHESIS
        for (int i = 0; i < 2; i++)
        `else
        bad <= d == 6;
        for (int i = 0; i < 8; i++)
        `endif
        assert (!bad && ok(d) && i != 7);
        assert (seen || !seen); `ifdef DEBUG assert (d != 7); `endif end";
    asserting(others).has_gaps_at(&["adder.sv:5", "adder.sv:10", "adder.sv:12", "adder.sv:16"]);
    let logs = "always @(posedge clk) assert (seen || !seen);
        `ifndef SYNTHESIS
        int ticks; always @(posedge clk) begin ticks <= ticks + 1; $display(d); end
        `endif";
    asserting(logs)
        .0
        .run("cosim adder.toml --cycles 20000")
        .expect(0)
        .says("1 of the design's own");
}

#[test]
fn a_reset_may_last_longer_than_it_must() {
    let long = "assert property (@(posedge clk) !rst_n ##1 !rst_n ##1 rst_n |-> !BUG);";
    asserting(long).fails_only_with_its_bug("assertion");
}

#[test]
fn a_design_with_no_reset_has_its_assertions_checked() {
    let body = "logic [7:0] sum = 0; assign q = sum; always @(posedge clk) if (en) sum <= sum + d;
        logic odd = BUG; always @(posedge clk) begin odd <= odd ^ (en && d[0]); assert (odd == sum[0]); end";
    let adder = Adder::new(&PORTS.replace("rst_n, ", ""), body, "");
    let adder = adder.edit("reset = '!rst_n'", "power_up = 'initial'");
    adder.fails_only_with_its_bug("assertion").says("1 of the design's own");
}

#[test]
fn an_assertion_in_the_action_of_another_is_named() {
    let text = "always @(posedge clk) begin assert (seen || !seen)
        assert (d != 1);
        cover (en) assert (d != 2);
        assume (en) else assert (d != 3); end";
    asserting(text).has_gaps_at(&["adder.sv:4", "adder.sv:5", "adder.sv:6"]).says("in the action");
    let alarms = "cover property (@(posedge clk) d == 3) $error;
        always @(posedge clk) assert (seen || !seen) if (d == 3) $error;
        always @(posedge clk) assert (seen || !seen) else $error;";
    asserting(alarms).has_gaps_at(&["adder.sv:3", "adder.sv:4"]);
    let beside = "always @(posedge clk) begin assert (d != 1); cover (en) assert (d != 2); end";
    asserting(beside).fails("assertion");
}

#[test]
fn an_assertion_is_accepted_by_its_label() {
    let adder =
        asserting("`ifndef SYNTHESIS\nnever_3: assert property (@(posedge clk) d != 3);\n`endif");
    assert_eq!(adder.0.gaps("cosim adder.toml --cycles 2000"), ["assertion:adder.sv:never_3"]);
    adder.with("[accept]\n'assertion:adder.sv:never_3' = 'the system checks it'").passes();
}

#[test]
fn an_alarm_that_only_a_simulator_has_is_a_gap() {
    let alarm = "// synthesis translate_off\nalways @(posedge clk) if (d == 3) $error;\n// synthesis translate_on";
    asserting(alarm).has_gaps_at(&["adder.sv:4"]);
    asserting(&alarm.replace("$error", "$display(d)")).passes();
}
