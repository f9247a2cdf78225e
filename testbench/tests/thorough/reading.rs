//! RTL and manifests that the simulator, the prover and synthesis could read in different ways.

use crate::support::Sandbox;

fn counter_with(lines: &str) -> Sandbox {
    let sandbox = Sandbox::with("testbench/tests/fixtures/counter");
    sandbox.edit("counter.sv", "// marker", lines);
    sandbox
}

/// A counter that adds `amount`, which `lines` must assign.
fn counter_adding(lines: &str) -> Sandbox {
    let sandbox = counter_with(lines);
    sandbox.edit("counter.sv", "8'(by)", "8'(amount)");
    sandbox.edit("counter.sv", "always_ff", "logic [1:0] amount; always_ff");
    sandbox.edit("counter.toml", "[assumptions]", "[proof]\ndepth = 4\n[assumptions]");
    sandbox
}

fn prepend(sandbox: &Sandbox, file: &str, text: &str) {
    sandbox.write(file, format!("{text}\n{}", sandbox.read(file)));
}

fn append(sandbox: &Sandbox, text: &str) {
    sandbox.write("counter.toml", format!("{}{text}\n", sandbox.read("counter.toml")));
}

#[track_caller]
fn accepted(sandbox: &Sandbox) {
    sandbox.run("generate counter.toml").expect(0);
}

#[track_caller]
fn refused(sandbox: &Sandbox, place: &str, cause: &str) {
    sandbox.run("check counter.toml").expect(2).says(place).says(cause);
}

#[track_caller]
fn proved(sandbox: &Sandbox) {
    sandbox.run("prove counter.toml --timeout 600").expect(0);
}

#[test]
fn translate_off_hides_its_own_span_only() {
    let sandbox = counter_with(
        "wire a = 0; /* synthesis translate_off */ junk /* synthesis translate_on */ wire b = 0;
        localparam TEXT = \"\\\" // synthesis translate_off\";
        wire c = 0; // synopsys translate_off
        more junk
        // synopsys translate_on",
    );
    append(&sandbox, "[invariants]\nseen = \"!a && !b && !c\"");
    accepted(&sandbox);
    sandbox.edit("counter.sv", "endmodule", "assign a = ;\nendmodule");
    refused(&sandbox, "counter.sv:9:", "syntax error");
    refused(&counter_with("// pragma translate_off"), "counter.sv:4:", "no `translate_on`");
}

#[test]
fn a_name_has_one_definition_in_rtl_and_specification() {
    for kind in ["module", "package"] {
        let sandbox = counter_with("");
        prepend(&sandbox, "counter.sv", &format!("{kind} part; localparam K = 1; end{kind}"));
        prepend(
            &sandbox,
            "counter_spec.sv",
            &format!("\n{kind} part; localparam K = 2; end{kind}"),
        );
        refused(&sandbox, "counter_spec.sv:2:", "`part` is defined differently at counter.sv:1");
    }
}

#[test]
fn rtl_and_specification_may_include_one_file() {
    let sandbox = counter_adding("assign amount = by;");
    sandbox.write(
        "shared.svh",
        "`ifndef SHARED\n`define SHARED\npackage shared; localparam ONE = 1; endpackage : shared\n`endif\n",
    );
    for file in ["counter.sv", "counter_spec.sv"] {
        prepend(&sandbox, file, "`include \"shared.svh\"");
    }
    sandbox.edit("counter_spec.sv", "+ 1", "+ 8'(shared::ONE)");
    proved(&sandbox);
    sandbox
        .write("shared.svh", "package shared; localparam ONE = 1; endpackage localparam TWO = 2;");
    refused(&sandbox, "shared.svh:1", "move it into a package");
}

#[test]
fn the_tops_constant_wins_and_others_must_agree() {
    let sandbox = counter_with("typedef enum {OWN = 3} own_t; left left(); right right();");
    prepend(
        &sandbox,
        "counter.sv",
        "package far; localparam OWN = 50; endpackage
        module left; typedef enum {OWN = 60, SAME = 2, SPLIT = 0} a_t; a_t a = OWN; endmodule
        module right; typedef enum {SAME = 2, SPLIT = 1} b_t; b_t b = SAME; endmodule",
    );
    // Any other value of `OWN` selects bits that are not there.
    append(&sandbox, "[covers]\nbits = \"count[OWN + 4] && count[SAME]\"");
    accepted(&sandbox);
    sandbox.edit("counter.toml", "SAME", "SPLIT");
    refused(&sandbox, "counter.toml:22:", "`SPLIT` is ambiguous");
}

#[test]
fn signed_values_stay_signed() {
    let sandbox = counter_adding(
        "assign amount = by; wire signed [1:0] minus = {1'b1, by[0]};
        localparam int INT = -3; localparam signed [3:0] SHORT = -2; localparam [31:0] PLAIN = 5;
        typedef enum logic signed [3:0] {BELOW = -1} sign_t;",
    );
    sandbox.edit(
        "counter_spec.sv",
        "[7:0] count,",
        "signed [7:0] count, output logic signed [1:0] down,",
    );
    sandbox.edit("counter_spec.sv", "endmodule", "assign down = -1;\nendmodule");
    append(
        &sandbox,
        "[invariants]
        past = \"$past(minus) < 0 && $past(minus)[1]\"
        state = \"($spec.count < 0) == count[7]\"
        constants = \"INT < 0 && SHORT < 0 && BELOW < 0 && PLAIN - 6 > 0\"
        [outputs]
        count = \"($last.down < 0) == ($steps > 0) && ($after.count < 0) == $after.count[7] ? count : ~count\"",
    );
    proved(&sandbox);
}

#[test]
fn overlapping_items_take_the_first_match() {
    // It is right only if its first item wins.
    let items = "by == 3: OUT = IN; by != 0: OUT = by == 3 ? 2'd0 : IN; default: OUT = 0; endcase";
    let stage = |head: &str| {
        let items = items.replace("IN", "by").replace("OUT", "amount");
        counter_adding(&format!("always_comb {head} {items}"))
    };
    proved(&stage("case (1'b1)"));
    proved(&stage("priority case (1'b1)"));
    for head in [
        "unique0 case (1'b1)",
        "(* parallel_case *) case (1'b1)",
        "case (1'b1) /* synopsys full_case parallel_case */",
    ] {
        stage(head).run("prove counter.toml").expect(1).says("two of its conditions hold");
    }

    let wrong = "always_comb case (1'b1) by == 2: amount = 0; by != 0: amount = by; default: amount = 0; endcase";
    counter_adding(wrong).run("prove counter.toml --timeout 600").expect(1);
}

#[test]
fn a_full_case_is_no_latch_and_keeps_earlier_values() {
    proved(&counter_adding(
        "logic [1:0] low, both; wire [1:0] hot = {by[0], !by[0]};
        always @* (* full_case *) case (hot) 1: low = 0; 2: low = 1; endcase
        always_comb begin both = low; unique0 case (1'b1) by[1]: both = low + 2; endcase end
        always @* if (other) amount = by; else unique case (hot) 1: amount = both; 2: amount = both | 1; endcase",
    ));
}

#[test]
fn a_derived_clock_is_named_with_its_place() {
    let through_interface = |value: &str| {
        let sandbox = counter_with(&format!(
            "bus one(), two(); always_comb one.clk = {value}; assign two.clk = clk;
            logic late; always @(posedge one.clk) late <= by[0];"
        ));
        prepend(&sandbox, "counter.sv", "interface bus; logic clk; endinterface");
        sandbox
    };
    accepted(&through_interface("clk"));
    refused(&through_interface("clk & other"), "counter.sv:6", "edges of `one.clk");
    let divided = "logic late; always @(posedge count[1]) late <= by[0];";
    refused(&counter_with(divided), "counter.sv:4", "edges of `count[");
}

#[test]
fn the_clock_is_not_data() {
    let stored = "wire mixed = clk ^ other;\nlogic late; always @(posedge clk) late <= mixed;";
    refused(&counter_with(stored), "counter.sv:4", "as data");
    let with_output = |value: &str| {
        let sandbox =
            counter_with(&format!("assign shown = {value}; wire unused = &{{clk, other}};"));
        sandbox.edit("counter.sv", "output", "output logic shown, output");
        sandbox
    };
    refused(&with_output("other & !clk"), "counter.sv:4", "as data");
    let copy = with_output("clk");
    append(&copy, "[outputs]\nignore = 'shown'");
    accepted(&copy);
    for lines in [
        "[covers]\nhigh = \"clk\"",
        "[covers]\nhigh = \"$past(clk)\"",
        "[covers]\nhigh = \"unused\"",
        "[outputs]\nshown = \"0\"",
    ] {
        let sandbox = with_output("clk");
        append(&sandbox, lines);
        refused(&sandbox, "counter.toml:22:", "as data");
    }
}

#[test]
fn generate_arms_may_share_a_name() {
    let sandbox = counter_adding(
        "localparam MODE = 2; assign amount = by;
        if (MODE == 3) begin end else if (MODE == 2) begin wire a = 1; end
        else if (MODE == 1) begin wire z = 0; end else assign amount = 0;
        if (MODE == 2) begin : g wire b = 1; end : g else begin : g end : g
        case (MODE) 2: begin : h wire c = 1; end 1: begin : h end default: begin : h end endcase",
    );
    append(&sandbox, "[invariants]\nseen = \"genblk1.a && g.b && h.c\"");
    proved(&sandbox);

    let sandbox = counter_adding("assign amount = by; part #(1) one(); part #(0) two();");
    let part = "module part #(P = 0); if (P) begin : g wire a = 1; end else begin : g wire b = 1; end endmodule";
    prepend(&sandbox, "counter.sv", part);
    append(&sandbox, "[invariants]\nseen = \"one.g.a && two.g.b\"");
    proved(&sandbox);
}

#[test]
fn a_file_for_a_memory_is_needed_only_if_it_is_loaded() {
    for task in ["$readmemh", "$readmemb"] {
        let sandbox = counter_with(&format!(
            "parameter FILE = \"\"; logic [7:0] rom [4]; initial if (FILE != \"\") {task}(FILE, rom);"
        ));
        accepted(&sandbox);
        sandbox.edit("counter.toml", "[spec]", "parameters.FILE = \"rom.hex\"\n[spec]");
        refused(&sandbox, "counter.sv:4:", "cannot load");
        sandbox.write("rom.hex", "0 1 0 1");
        accepted(&sandbox);
    }
}
