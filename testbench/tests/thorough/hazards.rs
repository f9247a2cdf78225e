//! RTL that simulation and synthesis read differently, or that is no circuit.

use std::collections::BTreeSet;

use crate::keyed::{Keyed, LINE};

/// The code of the refusal, the piece that draws it, and the piece mended.
const REFUSED: &[(&str, &str, &str)] = &[
    (
        "unsupported",
        "localparam int M[2][2] = '{default: '{default: 1}}; assign bad = 8'(M[1][1] == 1);",
        "typedef int row_t[2]; localparam row_t M[2] = '{default: row_t'{default: 1}}, Z[2] = '{default: '{default: 0}}; assign bad = 8'(M[1][1] != 1 + Z[0][1]);",
    ),
    (
        "unsupported",
        "always @(posedge clk) bad <= @(negedge rst) 0;",
        "always @(posedge clk) bad <= #1 0;",
    ),
    (
        "unsupported",
        "function int f(logic x); if (x) $fatal(1); return 0; endfunction always @(posedge clk) $display(f(rare)); assign bad = 0;",
        "function int f(logic x); return 0; endfunction always @(posedge clk) if (rare) $display(f(rare)); assign bad = 0;",
    ),
    (
        "unsupported",
        "function int f(logic x); if (x) $fatal(1); return 0; endfunction real r; always @(posedge clk) r <= f(rare); assign bad = 0;",
        "real r; always @(posedge clk) r <= key; assign bad = 0;",
    ),
    (
        "sensitivity",
        "always @(key[0] || key[1]) bad = 8'(key[1]);",
        "always @(key[0] || key[1]) bad = (key[0] || key[1]) ? 0 : 0;",
    ),
    (
        "sensitivity",
        "logic m[2]; always @(posedge clk) m[by[0]] <= rare; always @(m[0]) bad = 8'(m[1]);",
        "logic m[2]; always @(posedge clk) begin m[by[0]] <= rare; m[1] <= 0; end always @(m[1]) bad = 8'(m[1]);",
    ),
    (
        "race",
        "logic own; wire copy = own; always @(posedge clk) begin own = rare; bad <= 8'(copy); end",
        "logic own; wire copy = own; always @(posedge clk) begin bad <= 8'(copy && !own); own = rare; end",
    ),
    (
        "unsupported",
        "int i; always_comb begin i = 0; bad = 0; bad[i++] += rare; end",
        "int i; always_comb begin i = 0; bad = 1; bad[i++] = 0; end",
    ),
    (
        "unsupported",
        "task automatic clear(ref logic [7:0] it); it = 0; bad = 1; endtask always_comb begin bad = 2; clear(bad); end",
        "always_comb bad = 0;",
    ),
    (
        "sensitivity",
        "always @(by) bad = 8'(by[0] && rare) & 0 + 8'(rare);",
        "always @(by or rare) bad = 8'(by[0] && rare) & 8'(!rare);",
    ),
    (
        "sensitivity",
        "always @(key[0]) bad = 8'(key[1:0]);",
        "always @(key[1:0]) bad = 8'(key[1:0] > 3);",
    ),
    (
        "sensitivity",
        "function logic peek(logic x); return rare; endfunction assign bad = 8'(peek(by[0]));",
        "function logic peek(logic x); return rare; endfunction always_comb bad = 8'(peek(by[0]) != rare);",
    ),
    (
        "latch",
        "always_comb case (by) 0, 1, 2: bad = 0; endcase",
        "always_comb casez (by) 2'b0?: bad = 0; 2, 3: bad = 0; endcase",
    ),
    (
        "latch",
        "logic [7:0] late; always @* begin bad = late; late = 8'(rare); end",
        "logic [7:0] early; always @* begin bad = 0; if (rare) begin early = 0; bad = early; end end",
    ),
    ("latch", "always_latch if (rare) bad = 0;", "always_comb bad = 0;"),
    (
        "race",
        "logic first; always @(posedge clk) first = 0; always @(posedge clk) bad <= 8'(first);",
        "logic first; always @(posedge clk) begin first = 0; bad <= 8'(first); end",
    ),
    (
        "drivers",
        "wire both; assign both = rare; assign both = 0; assign bad = 0;",
        "wire [1:0] both; assign both[0] = rare; assign both[1] = 0; assign bad = 8'(both[1]);",
    ),
    (
        "drivers",
        "always @(posedge clk) bad <= 0; always @(posedge clk) if (rare) bad <= 1;",
        "integer i; always @(posedge clk) for (i = 0; i < 4; i++) bad[i] <= 0; always @(posedge clk) for (i = 4; i < 8; i++) bad[i] <= 0;",
    ),
    (
        "loop",
        "assign bad = rare ? ~bad : 0;",
        "wire [3:0] chain = {chain[2:0] & key[2:0], 1'b0}; assign bad = 8'(chain);",
    ),
    (
        "unsupported",
        "always_comb begin bad = key[7:0]; while (bad != 0) bad = bad * 3; end",
        "always_comb begin bad = key[7:0]; while (bad != 0) bad = bad >> 1; end",
    ),
    (
        "literal",
        "assign bad = 8'({key, 8'd0} == 5000000000);",
        "assign bad = 8'({key, 8'd1} == 40'd5000000000);",
    ),
    (
        "stop",
        "assign bad = 0; initial if ($bits(key) < 64) $fatal(1);",
        "assign bad = 0; initial if ($bits(key) < 32) $fatal(1);",
    ),
    (
        "foreign_code",
        "import \"DPI-C\" function byte model(int x); always_ff @(posedge clk) bad <= model(key);",
        "import \"DPI-C\" function byte model(int x); assign bad = 0;",
    ),
];

/// The words of a gap, and a piece that has it.
const DOUBTED: &[(&str, &str)] = &[
    ("only its initial value sets this", "logic [7:0] bias = 0; assign bad = bias;"),
    ("never matches in hardware", "assign bad = 8'(rare === 1'bx);"),
    ("`$isunknown` is never true", "assign bad = 8'($isunknown(key));"),
    (
        "a value that is not constant",
        "logic boot; always @(posedge clk or posedge rst) if (rst) boot <= key[0]; else boot <= 0; assign bad = 0;",
    ),
    (
        "either wins",
        "logic m[4]; always @(posedge clk) m[by] <= 0; always @(posedge clk) m[key[1:0]] <= 1; assign bad = 0;",
    ),
    (
        "`$random` is no hardware",
        "int noise; always @(posedge clk) noise <= $random; assign bad = 0;",
    ),
    (
        "initialised only once",
        "function logic f(); static logic n = 0; n = !n; return 0; endfunction always_comb bad = 8'(f());",
    ),
    (
        "drop a driver of this wired net",
        "wor both; assign both = rare; assign both = rare && by[0]; assign bad = 8'(both != rare);",
    ),
    ("this delay is dropped", "always @(posedge clk) begin logic [7:0] t; t = #1 0; bad <= t; end"),
    ("a number of nanoseconds", "localparam int T = 2ns; assign bad = 8'(T - 2);"),
    (
        "to each part or to each word",
        "localparam logic [1:0][3:0] M[2] = '{default: 8'h12}; assign bad = 0;",
    ),
    (
        "read as if it were automatic",
        "function int f(int n); return n == 0 ? 0 : f(n - 1); endfunction assign bad = 8'(f(2));",
    ),
    ("never runs it", "always @* bad = 0;"),
    ("this delay is dropped", "always @(posedge clk) #1 bad <= 0;"),
    (
        "compare this range as unsigned",
        "logic low; always @(posedge clk) low <= $signed(key) inside {[-3:-1]} && 0; assign bad = 0;",
    ),
    (
        "what an earlier call left",
        "logic last; task swap(); logic old; last <= old; old = rare; endtask always @(posedge clk) swap(); assign bad = 0;",
    ),
];

#[test]
fn each_is_refused_with_its_line() {
    for (code, broken, _) in REFUSED {
        println!("{broken}");
        Keyed::with_all(&[broken]).refused(code, LINE);
    }
}

#[test]
fn once_mended_they_pass_with_no_warning() {
    let mended: Vec<&str> = REFUSED.iter().map(|(.., mended)| *mended).collect();
    assert_eq!(Keyed::with_all(&mended).passes(), [""; 0]);
}

#[test]
fn each_is_a_gap_with_its_line() {
    let keyed = Keyed::with_all(&DOUBTED.iter().map(|(_, piece)| *piece).collect::<Vec<_>>());
    let (cosim, check) = ("cosim dut.toml --cycles 20000", "check dut.toml --cycles 20000");
    let report = keyed.json(cosim, 3);
    let gaps = report["gaps"].as_array().unwrap();
    for (line, (words, _)) in (6..).zip(DOUBTED) {
        let is_it = |text: &str| text.contains(words) && text.contains(&format!("dut.sv:{line}"));
        assert!(gaps.iter().any(|it| is_it(it["text"].as_str().unwrap())), "{words}: {report:#}");
    }
    let left = keyed.gaps(check);
    let kinds = BTreeSet::from_iter(left.iter().filter_map(|it| it.split(':').next()));
    assert_eq!(Vec::from_iter(kinds), ["ambiguous", "delay", "four-valued", "initial-value"]);
    keyed.accept("dut.toml", &left);
    keyed.run(check).expect(0);
    assert_eq!(keyed.gaps(cosim).len(), gaps.len() - left.len());
}

#[test]
fn what_cannot_bear_on_the_verdict_is_only_a_warning() {
    let late =
        "logic late; initial #1 late = 0; always @(posedge clk) late <= rare; assign extra = 0;";
    assert!(Keyed::with(late).passes()[0].contains("may start with any value"));
    let mixed = "logic t; initial begin t <= 1; t = 0; end assign extra = 0;";
    assert!(Keyed::with(mixed).passes()[0].contains("both `=` and `<=`"));
    assert!(Keyed::with("assign extra = 8'(2'd4);").passes()[0].contains("literal too large"));
}

#[test]
fn a_promise_to_synthesis_is_proved() {
    for (statement, breach) in [
        (
            "unique case (1'b1) by[0]: extra = 0; by[1] && THEN: extra = 0; default: extra = 0; endcase",
            "two of",
        ),
        (
            "begin extra = 0; unique0 if (by[0]) extra = 0; else if (by[1] && THEN) extra = 0; end",
            "two of",
        ),
        (
            "begin extra = 0; priority case (1'b1) by[0]: extra = 0; !by[0] && !THEN: extra = 0; endcase end",
            "none of",
        ),
    ] {
        let promising =
            |then: &str| Keyed::with(&format!("always_comb {}", statement.replace("THEN", then)));
        promising("rare").prove(1).says(&format!("{LINE} breaks its promise")).says(breach);
        promising("(by == 2 && by[0])").passes();
    }
}

#[test]
fn cosimulation_runs_what_the_proof_refuses_and_has_a_gap() {
    let keyed = Keyed::with("always @(by) extra = 8'(rare);").out_of_reach();
    keyed.cosim(3).says(&format!("{LINE}: this is not sensitive to `rare`"));
    keyed.run("check dut.toml --cycles 1000").expect(2);
    keyed.edit("dut.sv", "8'(rare)", "8'(key[0])");
    keyed.run("check dut.toml").expect(1);
}

#[test]
fn what_no_obligation_reads_may_be_no_circuit() {
    let lines = "assign extra = 0; real gain; logic held, seen; always @* if (rare) held = by[0];
        always @(posedge clk) seen <= held; always @(posedge clk) gain <= gain * 0.5;";
    Keyed::with(lines).passes();
}

#[test]
fn a_loop_that_never_ends_does_not_hang_cosimulation() {
    for endless in ["while (t != 0) t = t * 3 + 2;", "do t = t * 3 + 2; while (t != 0);"] {
        let lines = format!(
            "logic [31:0] t; always @(posedge clk) begin t = key | 1; {endless} extra <= t[7:0]; end"
        );
        Keyed::with(&lines).cosim(3).says("a loop in it does not end");
    }
    let ends = "logic [31:0] t; always @(posedge clk) begin t = key; do t = t >> 1; while (t != 0); extra <= t[7:0]; end";
    Keyed::with(ends).passes();
}

#[test]
fn a_call_that_ends_the_simulation_must_be_out_of_reach() {
    for lines in [
        "always @(posedge clk) if (!rst && rare) $error(\"reserved\");",
        "always_comb if (rare) $fatal;",
        "task automatic veto; $error(\"reserved\"); endtask always @(posedge clk) if (rare) veto();",
        "always @(posedge clk) veto(rare); function void veto(input is); if (is) $stop; endfunction",
    ] {
        let stopping = || Keyed::with(&format!("assign extra = 0; {lines}"));
        let keyed = stopping().setting("assertions = false");
        let violation = &keyed.json("prove dut.toml", 1)["violation"];
        assert_eq!(violation["obligation"], "assertion", "{lines}");
        keyed
            .run(&format!("replay {}", violation["reproducer"].as_str().unwrap()))
            .expect(1)
            .says(LINE);
        stopping().stating("[assumptions]\nreserved = \"key != 32'hc0ffee42\"").passes();
    }
}
