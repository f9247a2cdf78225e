//! `skipref mutate`.

use serde_json::Value;

use crate::plans::Background;
use crate::queue::Queue;
use crate::support::{Sandbox, open_gaps, released};

const MUTATE: &str = "mutate queue.toml --cycles 20000";
const CHECKED: &str = r#"out_data = { equals = "$spec.items[0]", when = "$fire(get)" }"#;

fn with_result<'a>(answer: &'a Value, result: &str) -> Vec<&'a Value> {
    answer["mutants"].as_array().unwrap().iter().filter(|it| it["result"] == result).collect()
}

/// The source line of a mutant.
fn line_of(sandbox: &Sandbox, mutant: &Value) -> String {
    let text = sandbox.read(mutant["file"].as_str().unwrap());
    text.lines().nth(mutant["line"].as_u64().unwrap() as usize - 1).unwrap().trim().to_owned()
}

fn unchecked_data() -> Queue {
    Queue::new().manifest(CHECKED, "ignore = [\"out_data\"]")
}

#[test]
fn a_full_manifest_lets_nothing_survive_and_both_checkers_agree() {
    let queue = Queue::new();
    let answer = queue.json(&format!("{MUTATE} --count 30 --both"), 0);
    assert_eq!(answer["mutants"].as_array().unwrap().len(), 30);
    assert_eq!(answer["score"]["percent"], 100.0);
    assert!(answer.get("sources").is_none());
    assert_eq!(answer["gaps"], serde_json::json!([]));
    let killed = with_result(&answer, "killed");
    assert!(killed.len() > 20);
    assert!(
        killed.iter().all(|it| it["proof"] == "violated" && it["obligation"].is_string()),
        "{answer:#}"
    );
    // `head` may start anywhere.
    let equivalent = with_result(&answer, "equivalent");
    assert!(equivalent.iter().all(|it| it["proof"] == "proved"), "{answer:#}");
}

#[test]
fn an_ignored_output_lets_its_path_survive_and_every_report_says_where() {
    let queue = unchecked_data();
    queue.edit("queue.sv", "slots[head];", "slots[head];  // <b>&");
    let command = format!("{MUTATE} --count 30");
    let answer = queue.json(&format!("{command} --html page.html --junit junit.xml"), 1);
    let survivors = with_result(&answer, "survived");
    assert!(!survivors.is_empty() && with_result(&answer, "undecided").is_empty());
    for survivor in &survivors {
        assert!(line_of(&queue, survivor).starts_with("assign out_data"), "{survivor:#}");
        let difference = &survivor["difference"];
        assert_eq!(difference["output"], "out_data");
        assert_ne!(difference["original"], difference["mutant"]);
        assert_eq!(difference["inputs"].as_array().unwrap().len(), 5);
        assert!((3..6).contains(&difference["trace"].as_array().unwrap().len()));
    }
    let (page, junit) = (queue.read("page.html"), queue.read("junit.xml"));
    let marked = Vec::from_iter(page.lines().filter(|it| it.contains("class=\"mark-fail\"")));
    assert!(
        matches!(marked[..], [line] if line.contains("slots[head];  // &lt;b&gt;&amp;")),
        "{page}"
    );
    assert_eq!(junit.matches("<testcase ").count(), 30);
    assert_eq!(junit.matches("<failure ").count(), survivors.len());
    let place = format!("queue.sv:{}: ", survivors[0]["line"]);
    queue.run(&command).expect(1).says(&place).says("30 of 30 mutants are decided already");

    // Nothing is remembered of another manifest.
    queue.edit("queue.toml", "ignore = [\"out_data\"]", CHECKED);
    assert!(!queue.run(&command).expect(0).stderr.contains("already"));
}

#[test]
fn other_timing_is_retimed_and_unseen_logic_is_equivalent() {
    let queue = Queue::new()
        .with("logic pace, spare;\nalways_ff @(posedge clk) pace <= !rst && !pace;\nalways_ff @(posedge clk) spare <= push;")
        .accepts("pace");
    let answer = queue.json(&format!("{MUTATE} --count 60"), 0);
    assert!(with_result(&answer, "retimed").iter().any(|it| it.get("most_held").is_none()));
    let lines = |result| {
        Vec::from_iter(with_result(&answer, result).into_iter().map(|it| line_of(&queue, it)))
    };
    assert!(lines("retimed").iter().any(|it| it.contains("pace")), "{answer:#}");
    assert!(lines("equivalent").iter().any(|it| it.contains("spare <=")));
    assert!(!lines("killed").iter().chain(&lines("retimed")).any(|it| it.contains("spare")));
    let report = queue.run(&format!("{MUTATE} --count 60 --html page.html")).expect(0).stdout;
    let unseen = report.split_once("Lines with only equivalent mutants").unwrap().1;
    assert!(unseen.contains("queue.sv:22: ") && !unseen.contains("queue.sv:21: "), "{report}");
    let page = queue.read("page.html");
    assert!(page.lines().any(|it| it.contains("spare &lt;= push;</pre>") && !it.contains("mark-")));
}

#[test]
fn a_queue_that_has_lost_an_entry_is_retimed_and_named() {
    let fifo = Sandbox::with("examples/stream");
    fifo.edit(
        "ram_fifo.sv",
        "assign in_ready = ",
        "wire is_short = 1'b0;\nassign in_ready = !(is_short && 4'(tail - head) == 7) && ",
    );
    let command = "mutate ram_fifo.toml --cycles 20000 --count 20";
    let answer = fifo.json(command, 0);
    let retimed = with_result(&answer, "retimed");
    let short = retimed.iter().find(|it| line_of(&fifo, it).starts_with("wire is_short")).unwrap();
    assert_eq!(short["most_held"], serde_json::json!({ "original": 9, "mutant": 8 }));
    fifo.run(command).says("with a change to how much the design holds").says("holds at most 8");
}

#[test]
fn a_transfer_that_nothing_owes_is_not_retimed() {
    let queue = Queue::new()
        .manifest("ready = \"in_ready\"", "ready = \"in_ready\"\nowed = \"$spec.length == 0\"");
    let queue = queue.with("wire is_roomy = count == 0 || side;").accepts("is_roomy");
    let answer = queue.json(&format!("{MUTATE} --count 60"), 1);
    assert!(with_result(&answer, "retimed").is_empty());
    assert!(
        with_result(&answer, "survived").iter().all(|it| it["difference"]["output"] == "in_ready")
    );
}

#[test]
fn a_design_that_fails_is_not_mutated() {
    let queue = Queue::new().rtl("slots[head];", "slots[0];");
    queue.run(MUTATE).expect(2).says("does not pass as it stands").says("is violated");
    queue.run(&format!("{MUTATE} --count 0")).expect(2);
}

#[test]
fn with_no_time_a_mutant_that_cosimulation_misses_is_undecided() {
    let queue = unchecked_data();
    let answer = queue.json(&format!("{MUTATE} --count 30 --timeout 0"), 3);
    assert_eq!(open_gaps(&answer), ["mutate:unproved"]);
    assert!(!with_result(&answer, "undecided").is_empty());
    assert!(with_result(&answer, "equivalent").is_empty());
}

#[test]
fn an_interrupted_run_goes_on_where_it_stopped() {
    let queue = Queue::new();
    let command = "mutate queue.toml --count 60 --both --jobs 1 --json";
    let mut run = Background::start(&mut queue.command(command));
    run.wait_for(" of 60 mutants");
    let first = run.interrupt().expect(3).json();
    let open = with_result(&first, "undecided");
    assert!(open.iter().all(|it| it["reason"] == "interrupted"));
    queue
        .run(command)
        .expect(0)
        .says(&format!("{} of 60 mutants are decided already", 60 - open.len()));
}

#[test]
fn a_regression_shares_the_mutants_among_jobs() {
    let queue = unchecked_data();
    queue.write(
        "plan.toml",
        "format = 1\n[[matrix]]\ndesign = 'queue.toml'\nmutate = { count = 30, shards = 2 }",
    );
    let whole = queue.json("mutate queue.toml --count 30", 1);
    let (killed, survived) = (&whole["score"]["killed"], &whole["score"]["survived"]);
    let score = format!("of 30 mutants, {killed} killed, {survived} survived");
    queue.run("regress plan.toml").expect(1).says("--shard 2/2").says(&score);
    queue.run("regress plan.toml --merge --html page.html").expect(1).says(&score);
    assert!(queue.read("page.html").contains("assign out_data = slots[head];"));
    let total = &queue.json("regress plan.toml --merge", 1)["mutations"][0];
    assert_eq!((&total["count"], &total["score"]), (&30.into(), &whole["score"]));
    queue.edit("plan.toml", "shards = 2", "shards = 31");
    queue.run("regress plan.toml").expect(2).says("plan.toml:4");
}

#[test]
fn the_released_fifo_lets_a_lost_word_survive_and_format_2_does_not() {
    let fifo = released("fifo");
    let answer = fifo.json("mutate old.toml --cycles 20000", 1);
    let lost = "`push_count` counts as at most 1 while `pop_count` is 0";
    assert!(with_result(&answer, "survived").iter().any(|it| it["change"] == lost), "{answer:#}");
    let answer = fifo.json("mutate fifo.toml --cycles 20000", 0);
    assert!(with_result(&answer, "killed").iter().any(|it| it["change"] == lost));
}

#[test]
fn each_style_of_code_gets_mutants_or_is_a_gap() {
    let queue = Queue::new().with(
        "logic [3:0] hot, streamed, mirror; logic [1:0][3:0] pattern; wire gated;
        always_comb case (1'b1) side: hot = in_data + 1; default: hot = 0; endcase
        assign streamed = {<<{in_data - hot}};
        assign pattern = '{hot & in_data, hot};
        and gate (gated, side, push);
        assign mirror = {<<{hot}};
        logic \\bit ; always_ff @(posedge clk) begin logic \\logic ; \\logic = side; if (\\logic ) \\bit <= pop; end",
    );
    let answer = queue.json(&format!("{MUTATE} --count 60"), 3);
    assert_eq!(open_gaps(&answer), ["mutate:no-mutant"]);
    let lines = Vec::from_iter(
        with_result(&answer, "equivalent").into_iter().map(|it| line_of(&queue, it)),
    );
    for start in
        ["always_comb case", "assign streamed", "assign pattern", "and gate", "logic \\bit"]
    {
        assert!(lines.iter().any(|it| it.starts_with(start)), "{start}: {lines:#?}");
    }
    assert!(
        answer["gaps"].to_string().contains("\"queue.sv:25: skipref has no mutant"),
        "{answer:#}"
    );
}

#[test]
fn a_mutant_that_overwrites_is_not_retimed_although_the_specification_lets_it() {
    let queue = Queue::new()
        .rtl("head^count[0]", "head^(count[0] || count == 2 && !pop)")
        .rtl("2'(push)", "2'(push && (count != 2 || pop))")
        .manifest("$spec.length != 2", "1");
    queue.edit("queue_spec.sv", "length_next[0]]", "length_next != 0]");
    // Too wide to try each of its values.
    for _ in 0..2 {
        queue.edit("queue_spec.sv", "[1:0]      length", "[7:0] length");
    }
    queue.edit("queue.toml", "length = \"count\"", "length = \"8'(count)\"");
    queue.edit("queue_spec.sv", "2'(push)", "2'(push && length_next != 2)");
    let answer = queue.json(&format!("{MUTATE} --count 200"), 1);
    assert!(
        with_result(&answer, "survived")
            .iter()
            .any(|it| it["change"] == "`in_ready` is stuck at 1"),
        "{answer:#}"
    );
    assert!(with_result(&answer, "retimed").iter().any(|it| it["change"] == "`2` is one less"));
}

/// A design with the ports `pins`, beside a clock, a reset and an output channel.
fn module(pins: &str, body: &str, manifest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let ports = "input logic clk, rst, taken, output logic valid, output logic [3:0] data";
    sandbox.write("dut.sv", format!("module dut ({ports}, {pins});\n{body}\nendmodule"));
    let rtl = "rtl = { files = 'dut.sv', top = 'dut', clock = 'clk', reset = 'rst' }";
    sandbox.write("dut.toml", format!("format = 2\n{rtl}\n{manifest}"));
    sandbox
}

fn result_of<'a>(answer: &'a Value, change: &str) -> &'a Value {
    let mut mutants = answer["mutants"].as_array().unwrap().iter();
    &mutants.find(|it| it["change"] == change).expect(change)["result"]
}

#[test]
fn a_packer_that_stops_packing_is_not_retimed() {
    let packer = module(
        "input logic put, input logic [1:0] item, output logic ready, output logic [1:0] keep",
        "logic half;
        wire ends = half;
        assign ready = !valid; always_ff @(posedge clk) if (rst) {valid, half} <= 0; else if (valid) valid <= !taken; \
        else if (put) {data, keep, valid, half} <= {item, half ? data[1:0] : item, half, 1'b1, ends, !ends};",
        "channels.put = { valid = 'put', ready = 'ready', data = 'item' }
        channels.get = { valid = 'valid', ready = 'taken', data = 'data', keep = 'keep' }
        spec = { kind = 'stream', from = 'put', to = 'get' }",
    );
    let (command, change) = ("mutate dut.toml --cycles 20000 --count 8", "`ends` is stuck at 1");
    assert_eq!(result_of(&packer.json(command, 1), change), "survived");
    packer.edit("dut.toml", "kind =", "packed = true, kind =");
    assert_eq!(result_of(&packer.json(command, 0), change), "killed");
}

#[test]
fn a_mutant_that_may_lose_other_items_to_a_flush_is_not_retimed() {
    let stage = module(
        "input logic put, flush, input logic [3:0] item, output logic ready",
        "localparam FLUSHES = 1; wire waits = flush;
        assign ready = !valid && !waits; \
        always_ff @(posedge clk) {valid, data} <= {!rst && !(FLUSHES && flush) && (valid ? !taken : put && ready), valid ? data : item};",
        "channels.put = { valid = 'put', ready = 'ready', data = 'item' }
        channels.get = { valid = 'valid', ready = 'taken', data = 'data' }
        spec = { kind = 'stream', from = 'put', to = 'get', flush = 'flush' }
        fairness.runs = '!flush'",
    );
    let (command, change) = ("mutate dut.toml --cycles 20000 --count 8", "`waits` is stuck at 0");
    assert_eq!(result_of(&stage.json(command, 1), change), "survived");
    stage.edit("dut.sv", "FLUSHES = 1", "FLUSHES = 0");
    stage.edit("dut.toml", ", flush = 'flush'", "");
    assert_eq!(result_of(&stage.json(command, 0), change), "retimed");
}

#[test]
fn an_early_transfer_of_data_that_is_unchecked_or_depends_on_the_moment_is_not_retimed() {
    let stage = module(
        "input logic put, input logic [3:0] item, output logic ready",
        "logic full, is_ripe;
        wire may_go = is_ripe;
        assign {ready, valid} = {!full, full && may_go}; \
        always_ff @(posedge clk) {full, is_ripe, data} <= {!rst && (full ? !(valid && taken) : put), full, full ? data : item};",
        "channels.put = { valid = 'put', ready = 'ready', data = 'item', room = '!$spec.full' }
        channels.get = { valid = 'valid', ready = 'taken', data = 'data', owed = '$spec.full' }
        spec = { files = 'spec.sv', top = 'spec' }
        map = { full = 'full', held = 'full ? data : 0' }
        step = { put = '$fire(put)', get = '$fire(get)', item = 'item' }
        outputs.data = { equals = '$spec.held', when = 'valid' }",
    );
    stage.write(
        "spec.sv",
        "module spec (input full, put, get, input [3:0] held, item, output full_next, is_initial, output [3:0] held_next);
          assign {full_next, held_next, is_initial} = {put ? {1'b1, item} : get ? 5'd0 : {full, held}, !full};
        endmodule",
    );
    let manifest = stage.read("dut.toml");
    for (check, status, result) in [
        ("'$spec.held', when = 'valid'", 0, "retimed"),
        ("'full ? $spec.held : 0', when = 'valid'", 1, "survived"),
        ("'$spec.held', when = 'valid && $spec.held != 3'", 1, "survived"),
    ] {
        stage.write("dut.toml", manifest.replace("'$spec.held', when = 'valid'", check));
        let answer = stage.json("mutate dut.toml --cycles 20000 --count 8", status);
        assert_eq!(result_of(&answer, "`may_go` is stuck at 1"), result, "{check}");
    }
}

#[test]
fn another_order_of_grants_is_not_retimed_and_what_is_not_mutated_is_named() {
    let arbiter = module(
        "input logic a, b, input logic [3:0] x, y, output logic a_ready, b_ready",
        "logic turn, grant; wire [3:0] word; pick pick (grant, x, y, word);
        wire first_turn = 1'b0;
        assign grant = p::both(a, !b || turn), {a_ready, b_ready} = valid ? 0 : {grant, !grant}; \
        always_ff @(posedge clk) if (rst) {valid, turn} <= {1'b0, first_turn}; else if (valid) valid <= !taken; \
        else if (a || b) {valid, turn, data} <= {1'b1, !grant, word};",
        "channels.a = { valid = 'a', ready = 'a_ready', data = 'x', room = '!$spec.full' }
        channels.b = { valid = 'b', ready = 'b_ready', data = 'y', room = '!$spec.full && !$fire(a)' }
        channels.get = { valid = 'valid', ready = 'taken', data = 'data', owed = '$spec.full' }
        spec = { files = 'spec.sv', top = 'spec' }
        map = { full = 'valid', held = 'valid ? data : 0' }
        step = { a = '$fire(a)', b = '$fire(b)', get = '$fire(get)', x = 'x', y = 'y' }
        outputs.data = { equals = '$spec.held', when = 'valid' }",
    );
    let shared = "package p; function logic both(logic a, b); return a && b; endfunction endpackage
        module pick (input first, input [3:0] x, y, output [3:0] word); assign word = first ? x : y; endmodule";
    arbiter.write("dut.sv", format!("{shared}\n{}", arbiter.read("dut.sv")));
    arbiter.write(
        "spec.sv",
        "module spec (input full, a, b, get, input [3:0] held, x, y, output full_next, is_initial, output [3:0] held_next);
          wire [3:0] word; pick pick (a, x, y, word);
          assign {full_next, held_next, is_initial} = {a || b ? {1'b1, word} : get ? 5'd0 : {full, held}, !full};
        endmodule",
    );
    let answer = arbiter.json("mutate dut.toml --cycles 20000 --count 10", 1);
    let survivors = with_result(&answer, "survived");
    assert!(survivors.iter().any(|it| line_of(&arbiter, it).starts_with("wire first_turn")));
    assert_eq!(answer["score"]["retimed"], 0);
    assert!(answer["gaps"].to_string().contains("says nothing of `p::both`, `pick`"));
}
