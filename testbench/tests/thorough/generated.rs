//! BSTK and OptMEMC as ordinary manifests, and the keys that they need.

use crate::queue::Queue;
use crate::support::Sandbox;

const SMALL: &str = "--program-size 8 --buffer 2 --depth 4 --width 8";
const STACK_WRITES: &str = "    if (stk_write_enable_0) stk[";

fn bstk(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("generate bstk {options} --out .")).expect(0);
    sandbox
}

#[track_caller]
fn passes(sandbox: &Sandbox) {
    sandbox.run("check bstk.toml --cycles 20000 --timeout 600").expect(0);
}

#[track_caller]
fn fails_both(sandbox: &Sandbox, obligation: &str, words: &str) {
    for command in ["cosim bstk.toml", "prove bstk.toml --timeout 600"] {
        let violation = sandbox.json(command, 1)["violation"].take();
        assert_eq!(violation["obligation"], obligation, "{violation}");
        assert!(violation["explanation"].to_string().contains(words), "{violation}");
    }
}

fn also_writing(line: &str) -> Sandbox {
    let sandbox = bstk(SMALL);
    sandbox.edit("bstk.v", STACK_WRITES, &format!("    {line}\n{STACK_WRITES}"));
    sandbox
}

#[test]
fn both_pass_with_their_lemmas() {
    for machine in ["bstk", "optmemc"] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("generate {machine} --buffer 5 --out d")).expect(0);
        assert!(sandbox.read(&format!("d/{machine}.toml")).contains("[lemmas.reads]"));
        let report = sandbox.json(&format!("check d/{machine}.toml --timeout 600"), 0);
        assert_eq!(report["warnings"].to_string(), "[]");
    }
}

#[test]
fn only_live_words_are_compared() {
    let scribbles = also_writing("if (!reset && !drain && sp < 3) stk[3] <= 8'hff;");
    passes(&scribbles);
    scribbles.edit("bstk.toml", ", live = \"sp\"", "");
    scribbles.run("cosim bstk.toml").expect(1).says("stk[3]");
    let overwrites = also_writing("if (!reset && run && !drain && sp > 3) stk[3] <= 8'hff;");
    fails_both(&overwrites, "match", "stk[3]");
}

#[test]
fn a_word_that_is_not_live_cannot_come_back() {
    // Both sides push without storing, so each would read whatever the design left there.
    let revives = bstk(SMALL);
    revives.edit("stk_spec.sv", "sp_next = stk_we ?", "sp_next = operation == PUSH && !full ?");
    revives.edit("stk_spec.sv", "stk_we = operation == PUSH && !full", "stk_we = 1'b0");
    for slot in 0..2 {
        revives.edit(
            "bstk.v",
            &format!("enable_{slot} = drain &&"),
            &format!("enable_{slot} = 1'b0 &&"),
        );
        revives.edit("bstk.v", &format!("hit_{slot} = "), &format!("hit_{slot} = 1'b0 && "));
    }
    fails_both(&revives, "match", "makes a word of a memory live");

    let peeks = bstk(SMALL);
    peeks.edit("stk_spec.sv", "empty ? '0 : stk_rdata", "stk_rdata");
    peeks.edit("bstk.v", "(level_2 == 3'd0) ? 8'd0 : ", "");
    fails_both(&peeks, "match", "out");
}

#[test]
fn a_reset_makes_only_the_writes_that_are_listed() {
    let sandbox = bstk(SMALL);
    sandbox.edit("bstk.v", "imem[load_address] <=", "imem[load_address | 3'd1] <=");
    fails_both(&sandbox, "reset", "imem[");
    let listed = ", reset_writes = { valid = \"load_enable\", address = \"load_address\", data = \"load_entry\" }";
    sandbox.edit("bstk.toml", listed, "");
    passes(&sandbox);
}

#[test]
fn that_holds_of_words_that_are_not_live_and_of_each_cycle_of_a_long_reset() {
    let sandbox = also_writing("if (reset) stk[0] <= 8'd0;");
    fails_both(&sandbox, "reset", "stk[0]");
    sandbox.run("cosim bstk --rtl bstk.v --cycles 20000").expect(0);

    let long_reset = |sandbox: Sandbox| {
        sandbox.edit("bstk.toml", "reset = \"reset\"", "reset = \"reset\"\nreset_cycles = 2");
        sandbox
    };
    passes(&long_reset(bstk(SMALL)));
    fails_both(
        &long_reset(also_writing("if (reset && out_valid) stk[0] <= 8'd0;")),
        "reset",
        "early cycle",
    );
}

#[test]
fn each_power_up_brings_a_new_program() {
    let sandbox = bstk(SMALL);
    sandbox.edit(
        "bstk.v",
        "stk_write_enable_1 = drain",
        "stk_write_enable_1 = !(pushes_0 && pc == 7) && drain",
    );
    for seed in 1..=6 {
        sandbox.run(&format!("cosim bstk.toml --cycles 100000 --seed {seed}")).expect(1);
    }
}

#[test]
fn a_count_after_the_edge_is_checked() {
    let sandbox = bstk(SMALL);
    sandbox.edit("bstk.toml", "- 32'(core.count)\"", "- 32'(core.count) - 32'(out_valid)\"");
    fails_both(&sandbox, "match", "pc");
    Queue::new().stating("refinement", "steps.next = \"1\"").is_refused("with [channels]");
}

#[test]
fn a_count_that_must_occur_and_does_not_is_inconclusive() {
    let sandbox = bstk(SMALL);
    sandbox.edit("bstk.toml", "bound = 3", "bound = 4");
    sandbox.run("prove bstk.toml --timeout 600").expect(3).says("longest_skip");
    sandbox.edit("bstk.toml", "reach_bound = true", "");
    sandbox.run("prove bstk.toml --timeout 600").expect(0);
    sandbox.edit("bstk.toml", "single_step.steps = 1", "too_long.steps = 4");
    sandbox.run("prove bstk.toml --timeout 600").expect(3).says("too_long");
}

#[test]
fn a_wrong_key_is_refused_at_its_line() {
    for (old, new, words) in [
        ("live = \"sp\"", "live = \"spp\"", "did you mean `sp`?"),
        ("steps.next", "steps.after", "`after`"),
        ("stutter.steps = 0", "stutter.steps = 4", "from 0 to 3"),
        ("depth = 16", "shared_reads.stack = \"0\"", "`stack`"),
    ] {
        let sandbox = bstk(SMALL);
        sandbox.edit("bstk.toml", old, new);
        sandbox.run("cosim bstk.toml").expect(2).says("bstk.toml:").says(words);
    }
}
