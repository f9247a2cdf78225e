//! OptMEMC's faults.

use super::{Fault, Needs, set, set_each, shared};
use crate::template::literal;

pub const FAULTS: &[Fault] = &[
    shared::DRAIN_OUT_OF_ORDER,
    shared::LOST_ENTRY_WHEN_FULL,
    shared::DRAIN_DROPS_LAST,
    shared::BUFFER_OVERFLOW,
    Fault {
        name: "stale-read",
        description: "read takes its word from memory and ignores the writes that drain with it.",
        needs: Needs::NOTHING,
        patches: |_, sizes| shared::never_forward(sizes),
    },
    Fault {
        name: "oldest-write-forwarded",
        description: "read takes the oldest buffered write to its address, not the newest.",
        needs: Needs::TWO_SLOTS,
        patches: |_, sizes| {
            set_each(sizes, "hit", |slot| {
                (0..slot).fold("OLD".to_owned(), |hit, older| format!("{hit} && !hit_{older}"))
            })
        },
    },
    Fault {
        name: "newer-write-redundant",
        description: "Of two adjacent writes to one address, the newer is dropped, not the older.",
        needs: Needs::TWO_SLOTS,
        patches: |_, sizes| {
            set_each(sizes, "redundant", |slot| match slot.checked_sub(1) {
                Some(older) => adjacent_writes(older, ""),
                None => literal(0, 1),
            })
        },
    },
    Fault {
        name: "partial-address-compare",
        description: "The search for redundant writes compares only the low half of the addresses.",
        needs: Needs { depth: 4, ..Needs::TWO_SLOTS },
        patches: |_, sizes| {
            let low_half = format!("[{}:0]", sizes.address_bits() / 2 - 1);
            (0..sizes.buffer() - 1)
                .map(|slot| set(format!("redundant_{slot}"), adjacent_writes(slot, &low_half)))
                .collect()
        },
    },
    Fault {
        name: "stray-write",
        description: "A refresh in the oldest slot overwrites the last word of the memory.",
        needs: Needs::NOTHING,
        patches: |_, sizes| {
            let last = literal(u128::MAX, sizes.address_bits());
            vec![
                set("mem_write_enable_0", "OLD || (drain && live_0 && (op_0 == 2'd0))"),
                set("mem_write_address_0", format!("writes_0 ? OLD : {last}")),
            ]
        },
    },
    shared::RESET_MISSES_COUNT,
    shared::RESET_MISSES_OUT,
    shared::LIVELOCK,
    shared::RUNS_WHILE_STALLED,
    shared::RARE_VALUE,
    shared::MISSING_STROBE,
];

/// Whether slot `older` and the next both write, to addresses that agree on the part-select `bits`.
fn adjacent_writes(older: usize, bits: &str) -> String {
    let newer = older + 1;
    format!("writes_{older} && writes_{newer} && (address_{older}{bits} == address_{newer}{bits})")
}
