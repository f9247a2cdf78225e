//! Compares a mapped memory at one address, which the solver picks, and so at every address.

use crate::Statement;
use crate::harness::{Harness, flag};
use crate::statement::Memory;
use crate::view::{Checker, after_steps, overwritten};

/// Adds `agreesM_NAME` for each count of steps M, and `survives_NAME` for a memory that reset keeps.
pub(super) fn at_picked_address(harness: &mut Harness, statement: &Statement, memory: &Memory) {
    let (searches, width) = (statement.steps.is_none(), memory.width);
    let name = |role: &str, steps: usize| format!("{role}{steps}_{}", memory.name);
    harness.heading(format!("The memory `{}`, at an address that the solver picks", memory.name));
    harness.comment(match searches {
        true => {
            "Each step count has its own address. With one for all, \"at each address some count fits\" would\n\
             pass for \"some count fits at every address\"."
        }
        false => "One address serves all step counts, since the count is fixed without regard to it.",
    });
    for at in 0..=if searches { statement.bound } else { 0 } {
        let pick = harness.input(name("pick", at), memory.address_bits);
        let was_pick = harness.past(name("pick", at));
        harness.wire(name("picked", at), width, memory.mapped(&pick, Checker::Solver));
        harness.wire(name("word", at), width, memory.mapped(&was_pick, Checker::Solver));
        let mut is_state = memory.has(&was_pick);
        if let Some(count) = statement.live_count(memory, 0) {
            is_state = was_pick.is_less(&count).and(&is_state);
        }
        harness.flag(name("labelled", at), is_state);
    }
    for steps in 0..=statement.bound {
        let at = if searches { steps } else { 0 };
        let [pick, picked, word] = ["pick", "picked", "word"].map(|it| harness.get(name(it, at)));
        let right = harness.register(
            name("was_word", steps),
            width,
            after_steps(memory, steps, &pick, picked),
        );
        harness
            .flag(name("agrees", steps), flag(name("labelled", at)).implies(&word.same_as(&right)));
    }
    if let Some(writes) = &memory.reset_writes {
        let [pick, was_pick, picked, word] =
            ["pick", "was_pick", "picked", "word"].map(|it| harness.get(name(it, 0)));
        let loaded = overwritten(memory, ("loading", writes.len()), &pick, picked);
        let loaded = harness.register(format!("was_loaded_{}", memory.name), width, loaded);
        harness.flag(
            format!("survives_{}", memory.name),
            memory.has(&was_pick).implies(&word.same_as(&loaded)),
        );
    }
}
