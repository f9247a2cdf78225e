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
