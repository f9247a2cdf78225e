//! Mistakes in a manifest, and RTL that cannot be checked.

use crate::support::{Ran, Sandbox};

fn counter() -> Sandbox {
    Sandbox::with("testbench/tests/fixtures/counter")
}

fn counter_with(lines: &str) -> Sandbox {
    let sandbox = counter();
    sandbox.edit("counter.sv", "// marker", lines);
    sandbox
}

#[test]
fn a_mistake_points_at_its_line() {
    for (old, new, line, cause) in [
        ("format = 2", "format = 3", 1, "formats 1 and 2"),
        ("bound = 3", "bund = 3", 17, "did you mean `bound`?"),
        ("bound = 3", "bound = \"", 17, "not valid TOML"),
        ("bound = 3", "bound = 1025", 17, "1024"),
        ("\"counter.sv\"", "\"absent.sv\"", 4, "no file `absent.sv`"),
        ("top = \"counter\"", "top = \"countr\"", 5, "did you mean `counter`?"),
        ("clock = \"clk\"", "clock = \"by\"", 6, "has 2 bits"),
        ("clock = \"clk\"", "clock = \"clk\"\nparameters.SIZE = 1", 7, "no parameter `SIZE`"),
        ("count = \"count\"", "count = \"cuont\"", 14, "did you mean `count`?"),
        ("count = \"count\"", "count = \"by\"", 14, "width mismatch"),
        ("count = \"count\"", "count = \"count[9:2]\"", 14, "range"),
        ("count = \"count\"", "count = \"count; assign good = 1\"", 14, "`;` cannot be part"),
        ("count = \"count\"", "count = \"$spec.count\"", 14, "cannot depend on the specification"),
        ("by == 0", "by = 0", 18, "write `==`"),
        ("by == 0", "by ==", 18, "syntax error"),
        ("[assumptions]", "[assumptions]\nsmall = \"count < 9\"", 21, "mentions only state"),
        ("[assumptions]", "[stimulus]\nby = 4", 21, "width mismatch"),
        ("[assumptions]", "[outputs]\ntotal = \"0\"", 21, "unknown output port `total`"),
    ] {
        let sandbox = counter();
        sandbox.edit("counter.toml", old, new);
        sandbox
            .run("check counter.toml")
            .expect(2)
            .says(&format!("counter.toml:{line}: "))
            .says(cause);
    }
}

#[test]
fn contradictory_assumptions_are_refused() {
    let sandbox = counter();
    sandbox.edit(
        "counter.toml",
        "[assumptions]",
        "[assumptions]\none = \"by == 1\"\ntwo = \"by == 2\"",
    );
    sandbox.run("prove counter.toml").expect(2).says("counter.toml:22: ").says("cannot hold");
    sandbox
        .run("cosim counter.toml")
        .expect(2)
        .says("counter.toml:2")
        .says("no random input meets");
}

#[test]
fn an_assumption_cannot_hide_a_state() {
    let sandbox = counter();
    sandbox.edit(
        "counter.toml",
        "[assumptions]",
        "[assumptions]\nsly = \"by != 0 && count != 200\"",
    );
    sandbox
        .run("prove counter.toml")
        .expect(2)
        .says("counter.toml:21: ")
        .says("cannot hold when count=200");
}

#[test]
fn anything_but_one_clock_is_refused() {
    for edge in ["posedge other", "negedge clk", "posedge count[0]"] {
        let sandbox = counter_with(&format!("logic late; always @({edge}) late <= by[0];"));
        sandbox
            .run("check counter.toml")
            .expect(2)
            .says("counter.toml:6: ")
            .says("more than one clock");
    }
}

#[test]
fn an_error_in_the_rtl_names_its_file_and_line() {
    counter_with("assign nothing = ;").run("cosim counter.toml").expect(2).says("counter.sv:4:");
}

#[test]
fn elaboration_has_a_time_limit() {
    let slow = "function automatic int spin(int n); spin = 0; for (int i = 0; i < 900; i++) for (int j = 0; j < 900; j++) spin += n * j; endfunction
        for (genvar i = 0; i < 900; i++) begin : many localparam int SPUN = spin(i); end";
    let sandbox = counter_with(slow);
    let ran: Ran = sandbox
        .command("prove counter.toml")
        .env("SKIPREF_ELABORATION_SECONDS", "1")
        .output()
        .unwrap()
        .into();
    ran.expect(2).says("did not finish elaborating");
}

#[test]
fn rtl_that_stops_or_never_settles_is_inconclusive() {
    for (lines, cause) in [
        (
            "task quit; $finish; endtask always @(posedge clk) if (count == 9) quit();
            always @(posedge clk) if (count == 7) quit();",
            "called $finish at counter.sv:4",
        ),
        (
            "wire ring = count == 9 && !ring; logic seen; always @(posedge clk) seen <= ring;",
            "never settles",
        ),
    ] {
        let report = counter_with(lines).json("cosim counter.toml", 3);
        assert!(report["reason"].as_str().unwrap().contains(cause), "{report}");
    }
}
