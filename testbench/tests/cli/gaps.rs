//! Gaps: each command heeds them, and only the user can accept them.

use serde_json::json;

use crate::keyed::Keyed;
use crate::queue::Queue;
use crate::support::{Sandbox, open_gaps};

const COSIM: &str = "cosim queue.toml --cycles 20000";

fn unconfirmed() -> Queue {
    Queue::new().stating("unconfirmed", "side = 'Is <this> unused?'")
}

#[test]
fn no_command_passes_with_an_open_gap() {
    let queue = unconfirmed();
    queue.write("plan.toml", "format = 1\n[[matrix]]\ndesign = 'queue.toml'\ncycles = 2000");
    let lines = [
        COSIM,
        "prove queue.toml",
        "check queue.toml --cycles 2000",
        "mutate queue.toml --cycles 2000 --count 3",
    ];
    for line in lines {
        assert_eq!(
            queue.gaps(&format!("{line} --junit junit.xml --html page.html")),
            ["unconfirmed:side"]
        );
        assert_eq!(queue.read("junit.xml").matches("<error ").count(), 1, "{line}");
        assert!(queue.read("page.html").contains("Is &lt;this&gt; unused?"), "{line}");
    }
    for line in ["regress plan.toml", "regress plan.toml --merge"] {
        queue.run(line).expect(3).says("unconfirmed:side");
    }
    queue.run("generate queue.toml").expect(0).says("Open gaps").says("unconfirmed:side");
    queue.edit("queue.toml", "side = ", "# side = ");
    assert_eq!(queue.json("generate queue.toml", 0)["gaps"], serde_json::json!([]));
    for line in lines.into_iter().chain(["regress plan.toml"]) {
        queue.run(line).expect(0);
    }
}

#[test]
fn a_bug_is_a_failure_whatever_the_gaps_are() {
    let queue = unconfirmed().rtl("slots[head];", "slots[0];");
    assert_eq!(open_gaps(&queue.json(COSIM, 1)), ["unconfirmed:side"]);
}

#[test]
fn an_accepted_gap_is_listed_with_its_reason() {
    let queue = Queue::new().manifest("room = ", "# room = ");
    queue.run(COSIM).expect(3).says("\"channel:put\" = \"\"");
    let queue = queue.stating("accept", "'channel:put' = 'the sender counts'");
    let gap = &queue.json(COSIM, 0)["gaps"][0];
    assert_eq!((&gap["accepted"], &gap["reason"]), (&json!(true), &json!("the sender counts")));
    queue.run(COSIM).says("the sender counts");
    queue.manifest("the sender counts", " ").is_refused("say why");
}

#[test]
fn an_entry_that_can_name_no_gap_is_refused() {
    for name in ["channel:put", "idle", "assumption:none", "never-checked:in_ready"] {
        Queue::new().stating("accept", &format!("'{name}' = 'known'")).is_refused(name);
    }
    for name in ["second-solver", "never-checked:out_data"] {
        Queue::new().stating("accept", &format!("'{name}' = 'known'")).is_read();
    }
}

#[test]
fn the_name_of_a_gap_outlasts_edits_elsewhere() {
    let keyed = Keyed::with("assign extra = 8'(rare === 1'bx);");
    let (cosim, gaps) =
        ("cosim dut.toml --cycles 2000", keyed.gaps("cosim dut.toml --cycles 2000"));
    assert!(matches!(&gaps[..], [name] if name.starts_with("four-valued:dut.sv:")), "{gaps:?}");
    keyed.accept("dut.toml", &gaps);
    keyed.edit("dut.sv", "  logic [7:0] extra;", "\n\n  logic [7:0] extra, spare;");
    keyed.run(cosim).expect(0);
    keyed.edit("dut.sv", "endmodule", "wire more = rare === 1'bz;\nendmodule");
    assert_eq!(keyed.gaps(cosim).len(), 1);
}

#[test]
fn what_lets_a_design_dodge_work_is_a_gap() {
    let own = Queue::new().manifest("word = \"in_data\"", "word = \"push ? in_data : '0\"");
    assert_eq!(own.gaps(COSIM), ["step:word"]);
    own.stating("refinement", "trust = ['push']").run(COSIM).expect(0);
    let shy = Queue::new().stating("channels.put", "allowed = \"$spec.length != 2\"");
    assert_eq!(shy.gaps(COSIM), ["allowed:put"]);
    shy.stating("outputs", "in_ready = \"$spec.length != 2\"").run(COSIM).expect(0);
    let check = "next = \"$spec.items[0]\", when = \"out_valid && !out_ready\"";
    let late = Queue::new().manifest("equals = \"$spec.items[0]\", when = \"$fire(get)\"", check);
    assert_eq!(late.gaps(COSIM), ["output:out_data"]);
}

#[test]
fn a_count_of_the_designs_own_is_a_gap_unless_a_drop_would_be_a_hang() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.sv",
        "module spec (input [3:0] total, d, output [3:0] total_next, output is_initial);
          assign {total_next, is_initial} = {total + d, total == 0};
        endmodule",
    );
    sandbox.write(
        "dut.toml",
        "format = 2\nrtl = { files = 'dut.sv', top = 'dut', clock = 'clk', reset = 'rst' }
        spec = { files = 'spec.sv', top = 'spec' }\nmap.total = 'q'\nstep.d = 'd'
        refinement = { steps = 'adds', idle = 'd == 0' }",
    );
    let adding = |when: &str| {
        let text = format!(
            "module dut (input clk, rst, input [3:0] d, output logic [3:0] q);
              logic odd; wire adds = {when};
              always_ff @(posedge clk) {{q, odd}} <= rst ? '0 : {{adds ? q + d : q, !odd}};
            endmodule"
        );
        sandbox.write("dut.sv", text);
        "prove dut.toml"
    };
    sandbox.run(adding("d != 0")).expect(0);
    sandbox.run(adding("d != 5")).expect(1).says("`rank` is violated");
    assert_eq!(sandbox.gaps(adding("odd")), ["steps"]);
    sandbox.edit("dut.toml", "steps = 'adds'", "steps.next = 'q != $past(q)'");
    assert_eq!(sandbox.gaps(adding("odd")), ["steps"]);
}

#[test]
fn an_output_that_no_cycle_checks_is_a_gap_until_a_proof_checks_it() {
    let keyed = Keyed::with("assign extra = 0; assign shown = count;").out_of_reach();
    keyed.edit("dut.sv", "[7:0] count)", "[7:0] count, shown)");
    let keyed = keyed.stating("[outputs]\nshown = { equals = '$spec.count', when = 'rare' }");
    assert_eq!(keyed.gaps("cosim dut.toml --cycles 20000"), ["never-checked:shown"]);
    keyed.passes();
}

#[test]
fn an_idle_that_no_input_ends_is_a_gap() {
    let keyed = Keyed::with("assign extra = 0;");
    keyed.edit("dut.sv", "count + 8'(by)", "count + (count > 3 ? '0 : 8'(by))");
    keyed.edit("dut.toml", "by == 0", "by == 0 || count > 3");
    assert_eq!(keyed.gaps("prove dut.toml"), ["idle"]);
    keyed.accept("dut.toml", &["idle"]);
    keyed.prove(0);
}

#[test]
fn a_replay_passes_in_spite_of_a_gap_only_where_the_stored_design_fails_with_it() {
    let queue = unconfirmed();
    queue.write("bug.sv", queue.read("queue.sv").replace("slots[head];", "slots[0];"));
    let failure = queue.json(&format!("{COSIM} --rtl bug.sv"), 1);
    let replay = format!(
        "replay {} --manifest queue.toml",
        failure["violation"]["reproducer"].as_str().unwrap()
    );
    queue.run(&replay).expect(0);
    queue.edit("queue.toml", "room = ", "# room = ");
    assert_eq!(queue.gaps(&replay), ["channel:put"]);
}
