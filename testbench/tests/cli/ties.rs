//! What ties a transfer to a step of the user's own specification.

use crate::queue::Queue;
use crate::support::Sandbox;

const COSIM: &str = "cosim queue.toml --cycles 20000";
const ROOM: &str = "room = \"$spec.length != 2\"";

#[test]
fn a_transfer_needs_its_step() {
    // The design loses the word 9, and the step count follows it.
    let queue = Queue::new()
        .rtl("in_valid && in_ready", "in_valid && in_ready && in_data != 9")
        .stating("refinement", "steps = \"push || pop\"");
    queue.breaks("prove", "match", "does not take the step");
    let queue = queue.manifest("steps = \"push || pop\"", "steps = \"any\"");
    queue.breaks("cosim", "match", "does not take the step");
    queue.rtl(" && in_data != 9", "").passes();
    let idle = Queue::new().stating("refinement", "idle = \"!out_ready || $spec.length == 0\"");
    idle.breaks("cosim", "match", "which needs a step, and `idle` holds");
}

#[test]
fn a_count_must_reach_the_step_that_hears_of_a_transfer() {
    let queue = Queue::new()
        .manifest("push = \"$fire(put)\"", "push = [\"1'b0\", \"$fire(put)\"]")
        .manifest("pop = \"$fire(get)\"", "pop = [\"$fire(get)\", \"1'b0\"]")
        .stating("refinement", "steps = \"any\"\nbound = 2");
    queue.run(COSIM).expect(0);
    let queue =
        queue.rtl("in_valid && in_ready;", "in_valid && in_ready && !(out_valid && out_ready);");
    queue.breaks("cosim", "match", "does not take the step");
    // The design takes one word where the second step is told of another.
    let single = Queue::new()
        .manifest("push = \"$fire(put)\"", "push = [\"$fire(put)\", \"$fire(put) && side\"]")
        .manifest("pop = \"$fire(get)\"", "pop = [\"$fire(get)\", \"1'b0\"]")
        .stating("refinement", "steps = \"1\"\nbound = 2");
    single.breaks("cosim", "match", "does not take the step");
}

#[test]
fn a_transfer_needs_room_although_the_specification_ignores_it() {
    let greedy = Queue::new()
        .guarded("length != 2")
        .rtl("push = in_valid && in_ready", "push = in_valid && in_ready && count != 2")
        .rtl("count != 2 && accepts", "accepts");
    greedy.fails_both("match", "has no `room` for it");
    let unsaid = greedy.manifest(ROOM, "");
    assert_eq!(unsaid.gaps(COSIM), ["channel:put"]);
    unsaid.stating("channels.put", "room = \"1\"").passes();
}

#[test]
fn a_full_queue_may_have_room_as_a_word_leaves() {
    let queue = Queue::new().rtl("count != 2 && accepts", "count != 2 || out_ready");
    queue.breaks("cosim", "match", "has no `room` for it");
    queue.manifest("$spec.length != 2", "$spec.length != 2 || $fire(get)").passes();
}

#[test]
fn a_check_of_ready_serves_for_room_only_if_it_has_no_condition() {
    let checked = |check: &str| Queue::new().manifest(ROOM, "").stating("outputs", check);
    checked("in_ready = \"$spec.length != 2\"").run(COSIM).expect(0);
    let partly = checked("in_ready = { equals = \"1\", when = \"$spec.length == 0\" }");
    assert_eq!(partly.gaps(COSIM), ["channel:put"]);
}

#[test]
fn exactly_one_step_is_told_of_each_transfer() {
    let untold = Queue::new().manifest("$fire(put)", "in_valid && $spec.length != 2");
    assert_eq!(untold.gaps(COSIM), ["channel:put"]);
    let twice = Queue::new()
        .manifest("pop = \"$fire(get)\"", "pop = \"$fire(get) && $i == 0\"")
        .stating("refinement", "steps = \"any\"\nbound = 2");
    assert_eq!(twice.gaps(COSIM), ["channel:put"]);
    twice.manifest("\"$fire(put)", "\"$i == 0 && $fire(put)").run(COSIM).expect(0);
}

#[test]
fn no_transfer_may_hide_behind_another() {
    // `side` is a second input channel, of lower priority, whose word is always 0.
    let arbiter = |grant: &str| {
        let low = "valid = 'side'\nready = 'side_ready'\nroom = '$spec.length != 2 && !$fire(put)'";
        let queue = Queue::new()
            .rtl(
                "    input  logic       in_valid,",
                "output logic side_ready, input logic in_valid,",
            )
            .rtl("in_valid && in_ready;", "(in_valid || side) && in_ready;")
            .rtl("<= in_data;", "<= in_valid ? in_data : '0;")
            .with(&format!("assign side_ready = {grant};"))
            .stating("channels.low", low)
            .stating("step", "other = \"$fire(low)\"")
            .manifest("word = \"in_data\"", "word = \"$fire(put) ? in_data : '0\"");
        queue.edit("queue_spec.sv", "push,", "push, other,");
        queue.edit("queue_spec.sv", "if (push)", "if (push || other)");
        queue.edit("queue_spec.sv", "2'(push)", "2'(push || other)");
        queue
    };
    arbiter("in_ready && !in_valid").passes();
    let fair = arbiter("in_ready && !in_valid").stating("channels.low", "owed = '1'");
    fair.breaks("prove", "live", "the offer on `low` is not taken");
    arbiter("in_ready").breaks("prove", "match", "`low` makes a transfer");
}

#[test]
fn an_owed_output_may_not_be_dropped_by_a_step_that_the_design_chooses() {
    let buffer = Sandbox::with("examples/write_buffer");
    buffer.edit("write_buffer.toml", "$fire(req) || $fire(rsp)", "any");
    buffer.edit("write_buffer.toml", "owed = ", "hold = false, owed = ");
    buffer.run("cosim write_buffer.toml --cycles 20000").expect(0);
    buffer.edit("write_buffer.sv", "rsp_valid ? !rsp_ready", "rsp_valid ? 1'b0");
    buffer.run("cosim write_buffer.toml").expect(1).says("`match` is violated");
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
            .manifest("$spec.length != 2", "$fire(get)")
            .manifest(
                "items = { each = 2, value = \"$i < count ? slots[1'(head + $i)] : '0\" }",
                "items = \"8'(head)\"",
            )
            .manifest("$spec.items[0]", "in_data");
        queue.write("queue_spec.sv", "module queue_spec (input [7:0] items, output [7:0] items_next,
            input [1:0] length, output [1:0] length_next, input push, pop, flush, input [3:0] word, output is_initial);
          assign items_next = items ^ 8'(push), length_next = 0, is_initial = length == 0;
        endmodule");
        queue
    };
    wire("in_valid", "out_ready").passes();
    wire("in_valid", "out_ready && in_data != 5").breaks("cosim", "match", "can be repeated");
    wire("in_valid && in_data != 5", "out_ready").breaks("prove", "match", "has no `room`");
}
