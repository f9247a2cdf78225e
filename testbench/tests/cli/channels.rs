//! `protocol`, and each key of a channel: with it and without.

use serde_json::json;

use crate::queue::{Queue, premises};
use crate::support::Sandbox;

const BLINK: &str = "logic blink; always_ff @(posedge clk) blink <= !rst && !blink;";

#[test]
fn a_right_queue_passes_with_no_idle_and_no_rank() {
    let report = Queue::new().passes();
    let names = json!(["reset", "invariant", "match", "bound", "idle", "protocol", "live"]);
    assert_eq!(report["obligations"], names);
    assert!(
        report["proof"]["obligations"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["status"] == "proved")
    );
    assert_eq!(report["proof"]["inferred"]["wait_bound"], 8);
    assert_eq!((&report["warnings"], &report["coverage"]["holes"]), (&json!([]), &json!([])));
    assert_eq!(report["never_varied"], json!({ "registers": [], "inputs": [] }));
    assert_eq!(
        premises(&report),
        [
            "channel: put holds each offer until it is taken",
            "channel: get is not stalled for ever",
            "channel: get.owed: $spec.has_word",
            "output: out_data is checked only when $fire(get)",
            "initial values: ignored",
            "parameters: the defaults",
        ]
    );
}

#[test]
fn an_output_must_hold_valid_unless_hold_is_false() {
    let queue = Queue::new().with(BLINK).offers("blink");
    queue.fails_both("protocol", "valid fell");
    queue.stating("channels.get", "hold = false").passes();
}

#[test]
fn an_output_must_hold_its_data() {
    let queue = Queue::new().rtl("= slots[head];", "= out_ready ? slots[head] : '0;");
    queue.fails_both("protocol", "the data changed");
    queue.manifest("data = \"out_data\"\n", "").passes();
}

#[test]
fn an_input_is_held_unless_hold_is_false() {
    // It stores the word that it saw in the cycle before it takes it.
    let queue = Queue::new()
        .with("logic seen; logic [3:0] word; always_ff @(posedge clk) {seen, word} <= {!rst && in_valid && !push, in_data};")
        .accepts("seen")
        .rtl("<= in_data;\n    head", "<= word;\n    head")
        .stating("invariants", "copied = \"seen == $held(put) && word == $past(in_data)\"");
    queue.passes();
    let queue = queue.manifest("copied", "# copied").stating("channels.put", "hold = false");
    queue.breaks("cosim", "match", "");
}

#[test]
fn an_output_is_valid_only_when_allowed() {
    // It shows an offered word at once.
    let queue = Queue::new()
        .rtl("count != 0 && offers", "count != 0 || in_valid")
        .rtl("= slots[head];", "= count == 0 ? in_data : slots[head];")
        .manifest("push = \"$fire(put)\"", "push = \"$fire(put) && !(count == 0 && out_ready)\"")
        .manifest("pop = \"$fire(get)\"", "pop = \"$fire(get) && count != 0\"")
        .manifest("\"$spec.items[0]\"", "\"$spec.has_word ? $spec.items[0] : in_data\"");
    queue.fails_both("protocol", "`get` is valid, and `owed` does not hold");
    queue.stating("channels.get", "allowed = \"$spec.has_word || in_valid\"").passes();
}

#[test]
fn an_input_with_no_ready_is_assumed_to_come_only_when_allowed() {
    let queue = Queue::new()
        .rtl("in_valid && in_ready", "in_valid")
        .manifest("ready = \"in_ready\"\n", "")
        .stating("outputs", "in_ready = { ignore = true }");
    queue.breaks("cosim", "invariant", "never_overfull");
    let report = queue.stating("channels.put", "allowed = \"$spec.length != 2\"").passes();
    assert!(report["warnings"][0].as_str().unwrap().contains("look like a handshake"));
}

#[test]
fn cancel_releases_an_offer_and_what_is_owed() {
    let queue = Queue::new()
        .rtl("clear = rst", "clear = rst || side")
        .accepts("!side")
        .offers("!side")
        .manifest("flush = \"1'b0\"", "flush = \"side\"");
    queue.breaks("prove", "protocol", "valid fell");
    let queue = queue.stating("channels.get", "cancel = \"side\"");
    queue.breaks("prove", "live", "the offer on `put` is not taken");
    queue.stating("channels.put", "cancel = \"side\"").passes();
}

#[test]
fn a_cancel_that_always_holds_is_no_pass() {
    let queue = Queue::new().stating("channels.get", "cancel = \"side || !side\"");
    queue.run("cosim queue.toml --cycles 1000").expect(3).says("get_transfers");
    queue
        .stating("proof", "depth = 6")
        .run("prove queue.toml")
        .expect(3)
        .says("not reached: get_transfers");
}

#[test]
fn valid_may_wait_for_ready_only_if_lazy() {
    let queue = Queue::new().offers("out_ready");
    queue.fails_both("live", "`get` is owed and is not valid");
    let queue = queue.stating("channels.get", "lazy = true");
    queue.passes();
    queue
        .rtl("offers = out_ready", "offers = out_ready && count == 2")
        .breaks("prove", "live", "`get`");
}

#[test]
fn an_input_must_be_taken_whenever_it_is_owed() {
    let queue = Queue::new().accepts("side");
    queue.fails_both("live", "the offer on `put` is not taken");
    queue.stating("channels.put", "owed = \"side\"").passes();
}

#[test]
fn within_limits_a_wait_and_leaves_stalls_out() {
    let queue = Queue::new()
        .with("logic [1:0] age; always_ff @(posedge clk) age <= count == 0 || pop || rst ? '0 : age + 2'(age != 3);")
        .offers("age == 3")
        .stating("channels.get", "within = 3")
        .stating("channels.put", "within = 4");
    queue.passes();
    queue.manifest("within = 3", "within = 2").fails_both("live", "more than the 2 cycle(s)");
}

#[test]
fn a_transfer_needs_a_step() {
    // The design loses the word 9, and the step count follows it.
    let queue = Queue::new()
        .rtl("in_valid && in_ready", "in_valid && in_ready && in_data != 9")
        .stating("refinement", "steps = \"push || pop\"");
    queue.breaks("prove", "match", "a channel makes a transfer, which needs a step");
    queue.manifest("steps = \"push || pop\"", "steps = \"any\"").breaks(
        "cosim",
        "match",
        "needs a step",
    );
    let idle = Queue::new().stating("refinement", "idle = \"!out_ready || $spec.length == 0\"");
    idle.breaks(
        "cosim",
        "match",
        "a channel makes a transfer, which needs a step, and `idle` holds",
    );
}

#[test]
fn a_channel_may_be_fields_of_ports_and_active_low() {
    let queue = Queue::new()
        .rtl(
            "module queue (",
            "typedef struct packed { logic [3:0] data; logic idle; } beat_t;\nmodule queue (",
        )
        .rtl("input  logic       in_valid,", "input beat_t beat,")
        .rtl("    input  logic [3:0] in_data,\n", "")
        .rtl(
            "  logic       head;",
            "  logic head; wire in_valid = !beat.idle; wire [3:0] in_data = beat.data;",
        )
        .manifest("valid = \"in_valid\"", "valid = \"!beat.idle\"")
        .manifest("data = \"in_data\"", "data = [\"beat.data[3:2]\", \"beat.data[1:0]\"]")
        .manifest("word = \"in_data\"", "word = \"beat.data\"");
    assert_eq!(queue.passes()["warnings"], json!([]));
}

#[test]
fn a_wrong_channel_is_refused_at_its_line() {
    for (old, new, words) in [
        ("ready = \"in_ready\"", "ready = \"out_ready\"", "`ready` must point against `valid`"),
        ("data = \"in_data\"", "data = \"out_data\"", "`data` must point the same way as `valid`"),
        ("valid = \"in_valid\"", "valid = \"in_data\"", "has 4 bits, and must have one"),
        ("valid = \"in_valid\"", "valid = \"push\"", "unknown port `push`"),
        ("data = \"in_data\"", "data = \"rst\"", "the reset cannot be part of a channel"),
        ("data = \"in_data\"", "data = \"out_ready\"", "cannot also be held as `data`"),
        ("owed = \"$spec.has_word\"", "", "so it needs `owed`"),
        ("data = \"in_data\"", "lazy = true", "`lazy` is for an output channel"),
        ("data = \"out_data\"", "drops = \"side\"", "`drops` is for an input channel"),
        ("ready = \"out_ready\"", "lazy = true", "there is nothing to wait for"),
        ("ready = \"in_ready\"", "within = 3", "no offer waits"),
        ("ready = \"in_ready\"", "owed = \"side\"", "every offer is taken"),
        ("data = \"in_data\"", "hold = 0", "`hold` must be true or false"),
        ("data = \"in_data\"", "canceled = \"side\"", "did you mean `cancel`?"),
        ("$fire(put)", "$fire(putt)", "did you mean `put`?"),
        ("$fire(put)", "$fire(1)", "takes the name of a channel"),
        ("format = 2", "format = 1", "`channels` needs format 2"),
    ] {
        Queue::new().manifest(old, new).is_refused(words);
    }
    let unheld = Queue::new().stating("channels.put", "hold = false");
    unheld.stating("covers", "held = \"$held(put)\"").is_refused("does not hold its offers");
}

#[test]
fn an_assumption_on_held_data_is_legal_unless_it_can_contradict_the_hold() {
    let queue = Queue::new().stating("assumptions", "small = \"!in_valid || in_data < 4\"");
    let report = queue.passes();
    assert_eq!(report["never_varied"]["registers"], json!([]));
    let queue = queue.manifest("in_data < 4", "in_data != $spec.length");
    queue.run("prove queue.toml").expect(2).says("`small`, together with the others, cannot hold");
}

#[test]
fn a_specification_that_sees_only_data_must_use_it_at_each_transfer_and_at_no_other_time() {
    let crc = Sandbox::with("examples/crc");
    crc.edit("crc.toml", "\"$spec.left == 0\"", "{ equals = \"1\", when = \"$spec.left == 0\" }");
    crc.edit("crc.toml", "busy ? bite : $fire(put)", "any");
    assert_eq!(crc.json("check crc.toml --cycles 20000 --timeout 600", 0)["warnings"], json!([]));
    for (old, new, note) in [
        ("ready = !busy", "ready = left <= 4", "is not that of the channels"),
        ("if (valid)", "if (valid || data == 5)", "a channel that makes no transfer"),
    ] {
        crc.write("bug.sv", crc.read("crc.sv").replace(old, new));
        crc.run("prove crc.toml --rtl bug.sv --timeout 600")
            .expect(1)
            .says("`match` is violated")
            .says(note);
    }
}

#[test]
fn a_check_of_ready_does_not_free_the_later_steps_of_a_cycle() {
    let crc = Sandbox::with("examples/crc");
    crc.edit("crc.toml", "busy ? bite : $fire(put)", "any");
    crc.run("cosim crc.toml --cycles 20000").expect(0);
    // `ready` comes a cycle early, as the check says, and the word is not loaded.
    crc.edit("crc.toml", "$spec.left == 0", "$spec.left <= 1");
    crc.edit("crc.sv", "ready = !busy", "ready = left <= 1");
    crc.run("cosim crc.toml").expect(1).says("is not that of the channels");
}

#[test]
fn a_specification_may_ignore_a_transfer_only_as_a_filter_or_where_it_drops() {
    let ignoring = |condition: &str| {
        let queue = Queue::new()
            .guarded(condition)
            .rtl("wire push = in_valid && in_ready", "wire push = in_valid && in_ready && keeps");
        queue.rtl(
            "  wire push",
            &format!(
                "wire keeps = {};\n wire push",
                condition.replace("word", "in_data").replace("length", "count")
            ),
        )
    };
    ignoring("word == 7").run("cosim queue.toml --cycles 20000").expect(0);
    let greedy = ignoring("length != 2").rtl("count != 2 && accepts", "accepts");
    greedy.fails_both("match", "ends up the same without it");
    let lossy = greedy.stating("channels.put", "drops = \"$spec.length == 2\"");
    assert!(
        premises(&lossy.passes()).contains(&"channel: put.drops: $spec.length == 2".to_owned())
    );
}

#[test]
fn an_owed_output_may_not_be_dropped_by_a_step_that_the_design_chooses() {
    let buffer = Sandbox::with("examples/write_buffer");
    buffer.edit("write_buffer.toml", "$fire(req) || $fire(rsp)", "any");
    buffer.edit("write_buffer.toml", "owed = ", "hold = false, owed = ");
    buffer.run("cosim write_buffer.toml --cycles 20000").expect(0);
    buffer.edit("write_buffer.sv", "rsp_valid ? !rsp_ready", "rsp_valid ? 1'b0");
    buffer.run("cosim write_buffer.toml").expect(1).says("what was owed on `rsp` is gone");
}

#[test]
fn steps_that_the_design_can_dodge_draw_a_warning() {
    let warning =
        |queue: Queue| queue.json("cosim queue.toml --cycles 2000", 0)["warnings"].to_string();
    let untied =
        Queue::new().manifest("push = \"$fire(put)\"", "push = \"in_valid && $spec.length != 2\"");
    assert!(warning(untied).contains("is not told of transfers on `put`"));
    let own =
        Queue::new().manifest("push = \"$fire(put)\"", "push = \"in_ready ? in_valid : 1'b0\"");
    assert!(warning(own).contains("the step input `push` comes from the design's own `in_ready`"));
    let shy = Queue::new()
        .stating("channels.put", "allowed = \"$spec.length != 2\"")
        .manifest("pop = \"$fire(get)\"", "pop = \"$fire(get) && $i == 0\"")
        .stating("refinement", "steps = \"any\"\nbound = 2");
    let warnings = warning(shy);
    assert!(warnings.contains("nothing shows that `ready` is low"), "{warnings}");
    assert!(warnings.contains("gets the same `push`") && !warnings.contains("the same `pop`"));
}

#[test]
fn no_transfer_may_hide_behind_another() {
    // `side` is a second input channel, of lower priority, whose word is always 0.
    let arbiter = |grant: &str| {
        Queue::new()
            .rtl(
                "    input  logic       in_valid,",
                "output logic side_ready, input logic in_valid,",
            )
            .rtl("in_valid && in_ready;", "(in_valid || side) && in_ready;")
            .rtl("<= in_data;", "<= in_valid ? in_data : '0;")
            .with(&format!("assign side_ready = {grant};"))
            .stating(
                "channels.low",
                "valid = \"side\"\nready = \"side_ready\"\nowed = \"!in_valid\"",
            )
            .manifest("push = \"$fire(put)\"", "push = \"$fire(put) || $fire(low)\"")
            .manifest("word = \"in_data\"", "word = \"$fire(put) ? in_data : '0\"")
    };
    arbiter("in_ready && !in_valid").passes();
    arbiter("in_ready").breaks("prove", "match", "a transfer is lost");
}

#[test]
fn one_blind_step_cannot_serve_a_request_and_a_response() {
    let buffer = Sandbox::with("examples/write_buffer");
    let manifest = buffer.read("write_buffer.toml");
    let check = manifest.lines().find(|line| line.starts_with("req_ready")).unwrap();
    buffer.edit("write_buffer.toml", check, "");
    buffer.run("cosim write_buffer.toml --cycles 20000").expect(0);
    buffer.edit(
        "write_buffer.sv",
        "= !rsp_valid && can_serve",
        "= (!rsp_valid || rsp_ready) && can_serve",
    );
    buffer.edit(
        "write_buffer.sv",
        "req_valid && req_ready;",
        "req_valid && req_ready && !rsp_valid;",
    );
    buffer.run("cosim write_buffer.toml").expect(1).says("a transfer is lost");
}

#[test]
fn a_word_that_falls_through_is_neither_lost_nor_repeated() {
    let wire = |valid: &str, ready: &str| {
        let queue = Queue::new()
            .rtl("count != 2 && accepts", ready)
            .rtl("count != 0 && offers", valid)
            .rtl("slots[head];", "in_data;")
            .rtl("clear = rst", "clear = 1'b1")
            .rtl("head  <= clear ? '0 : head ^ pop", "head <= !rst && head ^ push")
            .manifest("$spec.has_word", "in_valid")
            .manifest(
                "items = { each = 2, value = \"$i < count ? slots[1'(head + $i)] : '0\" }",
                "items = \"8'(head)\"",
            )
            .manifest("$spec.items[0]", "in_data");
        queue.write("queue_spec.sv", "module queue_spec (input [7:0] items, output [7:0] items_next,
            input [1:0] length, output [1:0] length_next, input push, pop, flush, input [3:0] word, output is_initial);
          assign items_next = items ^ 8'(push && pop), length_next = 0, is_initial = length == 0;
        endmodule");
        queue
    };
    wire("in_valid", "out_ready").passes();
    wire("in_valid", "out_ready && in_data != 5").breaks("cosim", "match", "lost or repeated");
    let losing =
        wire("in_valid && in_data != 5", "out_ready").stating("channels.put", "drops = \"1\"");
    losing.rtl("head ^ push", "head ^ pop").breaks(
        "prove",
        "live",
        "what was owed on `get` is gone",
    );
}

#[test]
fn a_word_that_is_stored_or_joined_is_not_excused_as_falling_through_or_filtered() {
    // A stored word leaves while the queue, which is full, takes another.
    let bypassed = Queue::new()
        .guarded("length != 2")
        .manifest("owed = ", "allowed = \"$spec.has_word || in_valid\"\nowed = ")
        .rtl("in_valid && in_ready;", "in_valid && in_ready && count != 2;");
    bypassed.run("cosim queue.toml --cycles 20000").expect(0);
    bypassed.rtl("count != 2 && accepts", "count != 2 || out_ready").breaks(
        "cosim",
        "match",
        "lost or repeated",
    );

    // `side` is the other half of a join.
    let join = Queue::new()
        .guarded("flush")
        .rtl("    input  logic       in_valid,", "output logic side_ready, input logic in_valid,")
        .rtl("in_valid && in_ready;", "in_valid && in_ready && side;")
        .with("assign side_ready = in_valid && count != 2;")
        .stating("channels.other", "valid = \"side\"\nready = \"side_ready\"\nowed = \"in_valid\"")
        .stating("channels.put", "owed = \"side\"")
        .manifest("flush = \"1'b0\"", "flush = \"$fire(other)\"")
        .accepts("side");
    join.edit("queue_spec.sv", "if (flush) {items_next, length_next} = '0;", "");
    join.run("cosim queue.toml --cycles 20000").expect(0);
    join.rtl("accepts = side", "accepts = 1'b1").breaks("cosim", "match", "lost or repeated");
}

#[test]
fn a_count_must_reach_the_step_that_hears_of_a_transfer() {
    let queue = Queue::new()
        .manifest("push = \"$fire(put)\"", "push = [\"1'b0\", \"$fire(put)\"]")
        .manifest("pop = \"$fire(get)\"", "pop = [\"$fire(get)\", \"1'b0\"]")
        .stating("refinement", "steps = \"any\"\nbound = 2");
    queue.run("cosim queue.toml --cycles 20000").expect(0);
    let queue =
        queue.rtl("in_valid && in_ready;", "in_valid && in_ready && !(out_valid && out_ready);");
    queue.breaks("cosim", "match", "is not among those taken");
    // The design takes one word where the second step is told of another.
    let single = Queue::new()
        .manifest("push = \"$fire(put)\"", "push = [\"$fire(put)\", \"$fire(put) && side\"]")
        .manifest("pop = \"$fire(get)\"", "pop = [\"$fire(get)\", \"1'b0\"]")
        .stating("refinement", "steps = \"1\"\nbound = 2");
    single.breaks("cosim", "match", "is not among those taken");
}
