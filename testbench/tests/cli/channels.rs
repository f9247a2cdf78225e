//! `protocol`, and each key of a channel: with it and without.

use serde_json::json;

use crate::queue::{Queue, premises};

const BLINK: &str = "logic blink; always_ff @(posedge clk) blink <= !rst && !blink;";

#[test]
fn a_right_queue_passes_with_no_idle_and_no_rank() {
    let report = Queue::new().passes();
    let names = json!(["reset", "invariant", "match", "bound", "protocol", "live"]);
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
            "channel: put.room: $spec.length != 2",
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
        .manifest("\"$spec.items[0]\"", "\"$spec.has_word ? $spec.items[0] : in_data\"");
    let through = "if (flush || pop && length == 0)";
    queue.edit("queue_spec.sv", "if (flush)", through);
    queue.fails_both("protocol", "`get` is valid, and `owed` does not hold");
    queue.stating("channels.get", "allowed = \"$spec.has_word || in_valid\"").passes();
}

#[test]
fn an_input_with_no_ready_is_assumed_to_come_only_when_allowed() {
    let queue = Queue::new()
        .rtl("in_valid && in_ready", "in_valid")
        .manifest("ready = \"in_ready\"\n", "")
        .stating("outputs", "in_ready = { ignore = true }");
    // The queue overflows, or if a word leaves just then it disagrees with its specification.
    let violation = &queue.json("cosim queue.toml", 1)["violation"];
    assert!(["invariant", "match"].contains(&violation["obligation"].as_str().unwrap()));
    queue.stating("channels.put", "allowed = \"$spec.length != 2\"").passes();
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
    queue.fails_both("protocol", "valid depends on ready");
    let queue = queue.stating("channels.get", "lazy = true");
    queue.passes();
    queue
        .rtl("offers = out_ready", "offers = out_ready && count == 2")
        .breaks("prove", "live", "`get`");
}

#[test]
fn a_path_from_ready_to_valid_is_judged_by_its_value() {
    let path = |more: &str| Queue::new().offers(&format!("out_ready || count != {more}"));
    path("3").passes();
    path("2").breaks("prove", "protocol", "valid depends on ready");
}

#[test]
fn an_output_is_not_valid_while_reset_is_held() {
    let valid =
        |more: &str| Queue::new().rtl("count != 0 && offers", &format!("count != 0 {more}"));
    valid("|| rst").fails_both("protocol", "is valid while reset is held");
    valid("&& !rst").passes();
}

#[test]
fn an_input_that_is_owed_now_and_then_may_not_starve() {
    let queue = Queue::new().stating("channels.put", "owed = \"side\"");
    let queue = queue.with("logic was; always_ff @(posedge clk) was <= side;");
    let starving = queue.accepts("side && was");
    starving.breaks("prove", "live", "the offer on `put` is not taken");
    starving.rtl("side && was", "side").passes();
}

#[test]
fn a_reader_may_take_only_what_is_offered() {
    let queue = Queue::new().rtl("pop = out_valid && out_ready", "pop = out_ready");
    queue.run("cosim queue.toml").expect(1);
    let queue = queue.stating("channels.get", "waits_for_valid = true");
    queue.passes();
    queue.offers("count == 2").fails_both("live", "`get` is owed");
}

#[test]
fn a_sender_may_offer_only_while_there_is_room() {
    let queue = Queue::new().rtl("push = in_valid && in_ready", "push = in_valid");
    queue.run("cosim queue.toml").expect(1);
    let queue = queue.stating("channels.put", "waits_for_ready = true");
    queue.passes();
    let queue = queue.accepts("count == 0 || !in_valid");
    queue.fails_both("protocol", "ready depends on valid");
    let queue = queue.with("logic seen; always_ff @(posedge clk) seen <= in_valid;");
    queue.rtl("count == 0 || !in_valid", "seen").breaks("prove", "live", "`put` is not ready");
}

#[test]
fn a_ready_may_need_a_clock_enable() {
    let queue = Queue::new().rtl("pop = out_valid &&", "pop = side && out_valid &&");
    queue.breaks("cosim", "match", "");
    queue.manifest("ready = \"out_ready\"", "ready = \"out_ready && side\"").passes();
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
        ("data = \"out_data\"", "room = \"side\"", "`room` is for an input channel"),
        (
            "$spec.length != 2",
            "in_ready",
            "the `room` of `put` depends on the design's own `in_ready`",
        ),
        (
            "$spec.length != 2",
            "!$fire(put)",
            "the `room` of `put` depends on the design's own `in_ready`",
        ),
        ("data = \"in_data\"", "protocol = \"axi\"", "unknown protocol `axi`"),
        (
            "data = \"out_data\"",
            "protocol = \"axi-stream\"\nlazy = true",
            "AXI-Stream forbids this",
        ),
        ("data = \"out_data\"", "latency = 1", "is for the output of a stock specification"),
        ("data = \"in_data\"", "waits_for_valid = true", "is for an output channel"),
        ("\"in_valid\"", "\"in_valid && out_valid\"", "cannot also read the output `out_valid`"),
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
