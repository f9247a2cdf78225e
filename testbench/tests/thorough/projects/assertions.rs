use super::{ADDS, Adder, PORTS};

/// `seen` follows `en` by a cycle, unless there is a bug.
fn asserting(text: &str) -> Adder {
    let seen = "logic seen; always_ff @(posedge clk) seen <= rst_n && en && !(BUG && d[3:0] == 9);";
    Adder::new(PORTS, &format!("{ADDS} {seen}\n{text}"), "").with("assertions = true")
}

#[test]
fn each_kind_of_assertion_is_checked() {
    for assertion in [
        "follows: assert property (@(posedge clk) disable iff (!rst_n) en |=> seen) else $error(\"no\");",
        "default clocking @(posedge clk); endclocking property p; en[*2] |-> ##1 seen && $past(seen); endproperty assert property (p);",
        "assert property (@(posedge clk) en ##1 !en |-> ##[0:2] seen || en);",
        "logic was; always @(posedge clk) begin was <= en && rst_n; if (rst_n && was) assert (seen); end",
        "logic was; always @(posedge clk) was <= en && rst_n; always_comb if (was) assert (seen) else $fatal;",
    ] {
        asserting(assertion).fails_only_with_its_bug("assertion");
    }
}

#[test]
fn assertions_are_checked_only_on_request() {
    let adder = asserting("assert property (@(posedge clk) d != 3);");
    adder.0.run("cosim adder.toml").expect(1).says("the assertion at adder.sv:3 fails");
    adder.edit("assertions = true", "").passes();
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
    adder.passes().says("adder.sv:3").says("adder.sv:4").says("adder.sv:6").says("is not checked");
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
    let pass = adder.passes().says("0 checked").says("more.sv:1").says("more.sv:3");
    [3, 5, 8, 9].iter().fold(pass, |pass, line| pass.says(&format!("adder.sv:{line}")));
}

#[test]
fn a_design_with_no_reset_has_its_assertions_checked() {
    let body = "logic [7:0] sum = 0; assign q = sum; always @(posedge clk) if (en) sum <= sum + d;
        logic odd = BUG; always @(posedge clk) begin odd <= odd ^ (en && d[0]); assert (odd == sum[0]); end";
    let adder = Adder::new(&PORTS.replace("rst_n, ", ""), body, "");
    let adder = adder.edit("reset = '!rst_n'", "power_up = 'initial'").with("assertions = true");
    adder.fails_only_with_its_bug("assertion").says("1 checked");
}
