//! BSTK's faults.

use super::{Fault, Needs, set, set_each, shared};
use crate::template::literal;

pub const FAULTS: &[Fault] = &[
    shared::DRAIN_OUT_OF_ORDER,
    shared::LOST_ENTRY_WHEN_FULL,
    shared::DRAIN_DROPS_LAST,
    shared::BUFFER_OVERFLOW,
    Fault {
        name: "stale-top",
        description: "top reads the stack memory and ignores the pushes that drain with it.",
        needs: Needs::NOTHING,
        patches: |_, sizes| shared::never_forward(sizes),
    },
    Fault {
        name: "partial-address-compare",
        description: "top matches buffered pushes on the lowest address bit only.",
        // The false match is a push two words above the top: push, pop, pop in one buffer.
        needs: Needs { program_size: 8, buffer: 3, depth: 4 },
        patches: |_, sizes| {
            set_each(sizes, "hit", |slot| {
                format!("pushes_{slot} && (stk_write_address_{slot}[0] == stk_read_address[0])")
            })
        },
    },
    Fault {
        name: "stray-write",
        description: "A nop in the oldest slot overwrites the bottom word of the stack.",
        needs: Needs::NOTHING,
        patches: |_, sizes| {
            let bottom = literal(0, sizes.address_bits());
            vec![
                set("stk_write_enable_0", "OLD || (drain && live_0 && (op_0 == 2'd0))"),
                set("stk_write_address_0", format!("pushes_0 ? OLD : {bottom}")),
            ]
        },
    },
    Fault {
        name: "full-off-by-one",
        description: "The stack counts as full with one word still free.",
        needs: Needs::NOTHING,
        patches: |_, sizes| {
            let nearly = literal(sizes.depth() as u128 - 1, sizes.address_bits() + 1);
            set_each(sizes, "stack_full", |slot| format!("level_{slot} == {nearly}"))
        },
    },
    Fault {
        name: "empty-off-by-one",
        description: "pop takes a stack of one word for empty.",
        needs: Needs::NOTHING,
        patches: |_, sizes| {
            let one = literal(1, sizes.address_bits() + 1);
            set_each(sizes, "stack_empty", |slot| format!("level_{slot} <= {one}"))
        },
    },
    Fault {
        name: "top-of-empty",
        description: "top of an empty stack gives a dead word of the stack memory, not zero.",
        needs: Needs::NOTHING,
        patches: |_, sizes| vec![set("observed", format!("forwarded_{}", sizes.buffer()))],
    },
    shared::RESET_MISSES_COUNT,
    shared::RESET_MISSES_OUT,
    Fault {
        name: "reset-misses-sp",
        description: "Reset does not clear the stack pointer.",
        needs: Needs::NOTHING,
        patches: |_, _| shared::never_reset("sp"),
    },
    shared::LIVELOCK,
    shared::RUNS_WHILE_STALLED,
    shared::RARE_VALUE,
    shared::MISSING_STROBE,
];
