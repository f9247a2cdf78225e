//! RTL to which Verilog gives no single meaning, and RTL that the prover finds hard to read.

use crate::support::Sandbox;

/// The counter, with `addend` in place of what it adds and with `lines` beside it.
fn counter(addend: &str, lines: &str) -> Sandbox {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit("counter.sv", "  always_ff", &format!("{lines}\n  always_ff"));
    sandbox.edit("counter.sv", "8'(by)", addend);
    sandbox
}

/// Each of these is right under the solver's own rule for the operator.
#[test]
fn a_proof_does_not_rest_on_an_undefined_result() {
    let three_words = "logic [7:0] words[3]; logic [1:0] at; always_ff @(posedge clk) begin words[by] <= 0; at <= by; end";
    for (addend, lines) in [
        ("8'(by) + words[at]", three_words),
        ("8'(by) + 8'(zeros[{other, by} +: 2])", "wire [3:0] zeros = {4{rst}};"),
        ("8'(by) + (by == 0 ? ~(count / 8'(by)) : 8'd0)", ""),
    ] {
        let ran = counter(addend, lines).run("prove counter.toml --timeout 600");
        assert!([1, 3].contains(&ran.status), "{addend}\n{}{}", ran.stdout, ran.stderr);
        ran.says("FAILED");
    }
}

#[test]
fn a_net_with_two_drivers_is_refused() {
    let sandbox =
        counter("8'(by) + 8'(other)", "wire both; assign both = other; assign both = 1'b0;");
    sandbox.run("prove counter.toml").expect(2).says("more than one driver");
}

#[test]
fn an_initial_block_that_yosys_rejects_is_ignored_with_a_warning() {
    let sandbox = counter(
        "8'(by)",
        "logic spare; initial spare <= 1'b0; always @(posedge clk) spare <= other;",
    );
    sandbox
        .run("prove counter.toml")
        .expect(0)
        .says("ignores `initial` blocks")
        .says("counter.sv:3");
}

#[test]
fn a_counterexample_that_starts_in_a_two_dimensional_array_is_confirmed() {
    let grid =
        "logic [3:0] grid[2][2]; always_ff @(posedge clk) if (!rst) grid[by[0]][by[1]] <= 0;";
    counter("8'(by) + 8'(by == 3 && grid[by[0]][other] == 9)", grid)
        .run("prove counter.toml --timeout 600")
        .expect(1);
}
