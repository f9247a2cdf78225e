//! Faults in the front end, which both machines have.

use super::{Fault, Needs, Patch, set, set_each};
use crate::Sizes;
use crate::template::literal;

/// Cut to the data width, it is far from the corner values that stimulus favours.
const RARE_WORD: u128 = 0x9e37_79b9_7f4a_7c15;

pub const DRAIN_OUT_OF_ORDER: Fault = Fault {
    name: "drain-out-of-order",
    description: "A drain executes the two oldest entries in the wrong order.",
    needs: Needs::TWO_SLOTS,
    patches: |machine, _| {
        let buffer = machine.names().buffer;
        vec![
            set("entry_0", format!("live_1 ? {buffer}_1 : OLD")),
            set("entry_1", format!("{buffer}_0")),
        ]
    },
};

pub const LOST_ENTRY_WHEN_FULL: Fault = Fault {
    name: "lost-entry-when-full",
    description: "The entry that finds the buffer full starts a drain and is then forgotten.",
    needs: Needs::NOTHING,
    patches: |_, sizes| {
        let zero = literal(0, sizes.count_bits());
        vec![set("count_next", format!("(enqueue && buffer_full) ? {zero} : OLD"))]
    },
};

pub const DRAIN_DROPS_LAST: Fault = Fault {
    name: "drain-drops-last",
    description: "A drain stops one entry short of the end of the buffer.",
    needs: Needs::NOTHING,
    patches: |_, sizes| {
        set_each(sizes, "live", |slot| match slot + 1 {
            next if next == sizes.buffer() => literal(0, 1),
            next => format!("count > {}", literal(next as u128, sizes.count_bits())),
        })
    },
};

pub const BUFFER_OVERFLOW: Fault = Fault {
    name: "buffer-overflow",
    description: "The buffer counts as full one entry too late.",
    needs: Needs::NOTHING,
    patches: |_, sizes| {
        let too_many = literal(sizes.buffer() as u128 + 1, sizes.count_bits() + 1);
        vec![set("buffer_full", format!("{{1'b0, count}} == {too_many}"))]
    },
};

pub const RESET_MISSES_COUNT: Fault = Fault {
    name: "reset-misses-count",
    description: "Reset does not clear the number of buffered entries.",
    needs: Needs::NOTHING,
    patches: |_, _| never_reset("count"),
};

pub const RESET_MISSES_OUT: Fault = Fault {
    name: "reset-misses-out",
    description: "Reset does not clear the output register.",
    needs: Needs::NOTHING,
    patches: |_, _| never_reset("out"),
};

pub const LIVELOCK: Fault = Fault {
    name: "livelock",
    description: "A nop or refresh that finds the buffer full waits for a drain that never comes.",
    needs: Needs::NOTHING,
    patches: |machine, _| {
        let counter = machine.names().counter;
        let waiting = "(buffer_full && (fetched_op == 2'd0))";
        vec![
            set("drain", format!("OLD && !{waiting}")),
            set("enqueue", format!("OLD && !{waiting}")),
            set(format!("{counter}_next"), format!("{waiting} ? {counter} : OLD")),
        ]
    },
};

pub const RUNS_WHILE_STALLED: Fault = Fault {
    name: "runs-while-stalled",
    description: "An observing operation executes even while run is low.",
    needs: Needs::NOTHING,
    patches: |machine, sizes| {
        let (counter, one) = (machine.names().counter, literal(1, sizes.counter_bits()));
        vec![
            set("observe", "observing"),
            set("drain", "OLD || (observing && !reset)"),
            set(format!("{counter}_next"), format!("observing ? ({counter} + {one}) : OLD")),
        ]
    },
};

pub const RARE_VALUE: Fault = Fault {
    name: "rare-value",
    description: "One particular data value loses its lowest bit on the way out of the buffer.",
    needs: Needs::NOTHING,
    patches: |_, sizes| {
        let [rare, damaged] = [RARE_WORD, RARE_WORD & !1].map(|word| literal(word, sizes.width()));
        set_each(sizes, "value", |_| format!("(OLD == {rare}) ? {damaged} : OLD"))
    },
};

pub const MISSING_STROBE: Fault = Fault {
    name: "missing-strobe",
    description: "The second of two back-to-back observing operations does not raise out_valid.",
    needs: Needs::NOTHING,
    patches: |_, _| vec![set("out_valid_next", "OLD && !out_valid")],
};

pub fn never_reset(register: &str) -> Vec<Patch> {
    vec![set(format!("{register}_reset"), literal(0, 1))]
}

pub fn never_forward(sizes: Sizes) -> Vec<Patch> {
    set_each(sizes, "hit", |_| literal(0, 1))
}
