//! `live`: hangs of each kind, fairness, and how a wait is reported.

use serde_json::json;

use crate::queue::{Queue, premises};
use crate::support::{Sandbox, open_gaps};

const CLOCK: &str = "logic [39:0] time_; always_ff @(posedge clk) time_ <= rst ? '0 : time_ + 1;";

/// The value of a signal of the monitor at each change of `monitor_violation` to 1.
fn cycles_marked(waveform: &str) -> Vec<u64> {
    let code = |name: &str| {
        let line = waveform.lines().find(|line| line.contains(&format!(" {name} "))).unwrap();
        line.split_whitespace().nth(3).unwrap().to_owned()
    };
    let (cycle, violation) = (code("monitor_cycle"), code("monitor_violation"));
    let mut now = 0;
    let mark = |step: &str| {
        let change =
            step.lines().find_map(|it| it.strip_prefix('b')?.strip_suffix(&format!(" {cycle}")));
        now = change.map_or(now, |digits| u64::from_str_radix(digits, 2).unwrap());
        step.lines().any(|line| line == format!("1{violation}")).then_some(now)
    };
    waveform.split("\n#").filter_map(mark).collect()
}

#[test]
fn a_last_word_that_waits_for_more_is_shrunk_shown_and_replayed() {
    // The counter never repeats, and has no say in the wait.
    let queue = Queue::new().with(CLOCK).offers("count == 2");
    queue.breaks("prove", "live", "`get` is owed, but `out_valid` stays low");
    let violation = queue.breaks("cosim", "live", "from cycle 2 on");
    let numbers = ["length", "loop_start", "clock"].map(|key| violation[key].as_u64().unwrap());
    assert_eq!(numbers, [5, 3, 3]);
    assert_eq!(cycles_marked(&queue.read(violation["waveform"].as_str().unwrap())), [3]);
    assert_eq!(violation["last_cycles"][1]["handshakes"], "put fires");

    let reproducer = violation["reproducer"].as_str().unwrap();
    let replayed = queue.run(&format!("replay {reproducer}")).expect(1).says("<- the loop");
    assert!(replayed.stdout.ends_with(" is not valid (`live` is violated in cycle 3)\n"));
    // With a longer loop, the stored cycles alone would end before it shows.
    queue.write(
        "longer.sv",
        queue
            .read("queue.sv")
            .replace("count == 2;", "count == 2 && time_[39:2] != 1;")
            .replace("[39:0]", "[3:0]")
            .replace("39:2", "3:2"),
    );
    queue.run(&format!("replay {reproducer} --rtl longer.sv")).expect(1).says("Cycles 3 to 18");
    queue.write("fixed.sv", Queue::new().read("queue.sv"));
    queue.run(&format!("replay {reproducer} --rtl fixed.sv")).expect(0);
}

#[test]
fn a_hang_that_never_repeats_a_state_is_inconclusive_until_within_is_given() {
    let queue = Queue::new().with(CLOCK).offers("count == 2 || &time_");
    queue.run("cosim queue.toml --cycles 1").expect(3);
    queue.run("cosim queue.toml").expect(3).says("for 1048576 cycles of a fair environment");
    queue.stating("channels.get", "within = 20").breaks("cosim", "live", "more than the 20");
}

#[test]
fn a_timer_may_run_for_longer_than_any_search() {
    let queue = Queue::new()
        .with("logic [9:0] age; always_ff @(posedge clk) age <= count == 0 || pop || rst ? '0 : age + 10'(age != 1000);")
        .offers("age == 1000")
        .stating("proof", "depth = 6");
    let inferred = &queue.json("prove queue.toml --timeout 600", 0)["proof"]["inferred"];
    // Which bound is first to hold depends on the machine's load.
    assert_eq!(inferred["timers"], json!(["age"]));
    // The timer now wraps round before it gets there.
    let queue = queue.rtl("10'(age != 1000)", "10'd64");
    let violation = queue.breaks("prove", "live", "Cycles");
    assert_eq!(
        violation["clock"].as_u64().unwrap() - violation["loop_start"].as_u64().unwrap(),
        15
    );
}

#[test]
fn a_pause_must_be_stated_as_fair() {
    let queue = Queue::new().accepts("!side");
    queue.breaks("prove", "live", "`put`");
    let queue = queue.stating("fairness", "runs = \"!side\"").stating("channels.put", "within = 1");
    assert!(premises(&queue.passes()).contains(&"fairness: runs: !side".to_owned()));
    // It stays paused once it has been.
    let queue = queue
        .manifest("within = 1", "")
        .with(
            "logic stuck; always_ff @(posedge clk) stuck <= !rst && (stuck || side && count == 2);",
        )
        .rtl("accepts = !side", "accepts = !side && !stuck");
    queue.fails_both("live", "`put`");
}

#[test]
fn fairness_that_cannot_be_met_is_no_pass() {
    for condition in ["in_valid", "out_ready", "count == 0", "rst", "$past(side)", "1"] {
        let queue = Queue::new().stating("fairness", &format!("it = \"{condition}\""));
        queue.is_refused("a fairness condition is about this cycle's input ports");
    }
    let queue = Queue::new()
        .stating("fairness", "runs = \"!side\"")
        .stating("assumptions", "paused = \"side\"");
    queue
        .run("prove queue.toml")
        .expect(2)
        .says("no legal input meets the fairness condition `runs`");
    queue.run("cosim queue.toml --cycles 1000").expect(3).says("no cycle hit `fairness runs`");
}

#[test]
fn a_rank_with_channels_must_fall_only_while_something_is_owed() {
    let queue = Queue::new()
        .with("logic [1:0] age; always_ff @(posedge clk) age <= count == 0 || pop || rst ? '0 : age + 2'(age != 3);")
        .offers("age == 3")
        .stating("refinement", "rank = \"3 - age\"");
    assert!(queue.passes()["obligations"].to_string().contains("rank"));
    queue.manifest("3 - age", "age").fails_both("rank", "");
}

/// The CRC, with a register `rests` that stops it between two bites.
fn resting_crc(rests: &str) -> Sandbox {
    let crc = Sandbox::with("examples/crc");
    let register = format!("logic rests; always_ff @(posedge clk) rests <= !rst && ({rests});");
    crc.edit("crc.sv", "  assign ready", &format!("{register}\n  assign ready"));
    crc.edit(
        "crc.sv",
        "else if (busy) begin",
        "else if (busy && rests) begin\n end else if (busy) begin",
    );
    crc.edit("crc.toml", "busy ? bite", "busy && rests ? 0 : busy ? bite");
    crc
}

#[test]
fn work_that_the_specification_can_do_alone_may_not_wait_for_input() {
    let report = resting_crc("!rests").json("check crc.toml --cycles 20000 --timeout 600", 0);
    assert!(
        premises(&report)
            .contains(&"steps: taken from the design's own `bite`, `busy`, `rests`".to_owned())
    );
    let crc = resting_crc("!valid");
    for command in ["cosim", "prove --timeout 600"] {
        crc.run(&format!("{command} crc.toml"))
            .expect(1)
            .says("`live` is violated")
            .says("by itself");
    }
}

#[test]
fn with_no_channel_and_no_rank_stutters_must_still_end() {
    for (rests, status) in [("!rests", 3), ("rests || left == 7", 1)] {
        let crc = resting_crc(rests);
        crc.edit("crc.toml", "[channels]\nput", "# put");
        crc.edit("crc.toml", "$i == 0 && $fire(put)", "$spec.left == 0 && $i == 0");
        crc.edit("crc.toml", "$fire(put)\"", "1\"\nidle = \"ready && !valid\"");
        for command in ["cosim --cycles 20000", "prove --timeout 600"] {
            let report = crc.json(&format!("{command} crc.toml"), status);
            let broken = if status == 1 { json!("rank") } else { json!(null) };
            assert_eq!(report["violation"]["obligation"], broken);
            assert_eq!(open_gaps(&report), ["handshake:valid", "steps"]);
            assert_eq!(report["only_gaps"] == true, status == 3);
        }
    }
}

#[test]
fn work_in_a_later_step_is_due_too() {
    // Only step 1 drops the oldest word, which the design does only beside an offer.
    let queue = Queue::new()
        .rtl("clear = rst", "clear = rst || count == 2 && in_valid && !out_valid")
        .offers("count == 1")
        .manifest("owed = \"$spec.has_word\"", "owed = \"$spec.length == 1\"\nhold = false")
        .manifest("push = \"$fire(put)\"", "push = \"$fire(put) && $i == 0\"")
        .manifest("pop = \"$fire(get)\"", "pop = \"$fire(get) && $i == 0\"")
        .manifest("flush = \"1'b0\"", "flush = \"$i == 1 && $spec.length == 2\"")
        .stating("refinement", "steps = \"clear ? 2 : 1\"");
    queue.breaks("prove", "live", "by itself");
    queue.rtl("&& in_valid && !out_valid", "").passes();
}

#[test]
fn assumptions_may_not_turn_a_deadlock_into_an_unfair_environment() {
    let one_port = || {
        let queue = Queue::new().stating("assumptions", "one_port = \"!(in_valid && out_ready)\"");
        queue.stating("channels.put", "allowed = \"$spec.length != 2\"")
    };
    let early = one_port().accepts("count == 0");
    early.run("prove queue.toml").expect(2).says("no legal input takes what `get` offers when");
    early.run("cosim queue.toml").expect(3).says("no legal input was found that is fair to `get`");
    let flushed = early.stating("channels.put", "cancel = \"side\"");
    flushed.run("prove queue.toml").expect(2).says("no legal input takes what `get` offers when");
    let right = one_port().stating("outputs", "in_ready = \"$spec.length != 2\"");
    right.stating("invariants", "never_held = \"!$held(put)\"").passes();
}

#[test]
fn within_counts_under_conditions_that_exclude_each_other() {
    let queue = Queue::new()
        .with("logic [1:0] age; logic was; always_ff @(posedge clk) {was, age} <= {side, count == 0 || pop || rst ? 2'd0 : age + 2'(age != 3 && side != was)};")
        .offers("age == 3")
        .stating("fairness", "high = \"side\"\nlow = \"!side\"")
        .stating("channels.get", "within = 3");
    queue.passes();
    queue.manifest("within = 3", "within = 0").breaks("cosim", "live", "more than the 0");
}

#[test]
fn a_hang_through_a_read_out_of_range_is_no_broken_tool() {
    let queue = Queue::new()
        .with("logic shut[3]; always_ff @(posedge clk) if (rst) shut <= '{default: 0}; else shut[side] <= 0;")
        .accepts("!shut[in_data[1:0]]");
    queue.run("prove queue.toml --timeout 600").expect(3).says("an index out of range");
}

#[test]
fn work_that_is_due_only_at_ticks_must_be_done() {
    // At a tick, the specification empties a full queue by itself.
    let queue = Queue::new()
        .rtl("clear = rst", "clear = rst || count == 2 && side && in_valid")
        .manifest("flush = \"1'b0\"", "flush = \"side && $spec.length == 2 && !$fire(get)\"")
        .rtl("side && in_valid", "side && !pop && in_valid")
        .stating("channels.get", "cancel = \"side\"")
        .stating("refinement", "steps = \"clear || push || pop\"\ntrust = ['clear', 'push', 'pop']")
        .stating("assumptions", "pulse = \"!(side && $past(side))\"")
        .offers("count == 1")
        .manifest("$spec.has_word", "$spec.length == 1")
        .stating("channels.get", "hold = false")
        .stating("channels.put", "owed = \"$spec.length != 2\"");
    queue.breaks("prove", "live", "by itself");
    queue.rtl(" && in_valid", "").passes();
}
