//! AXI4 and AXI4-Lite.

use super::standard::Absent::{AllOnes, FullSize, Is, Refused};
use super::standard::Party::{Master, Slave};
use super::standard::Width::{Address, Any, Data, Exactly, Id, Strobes, UpTo};
use super::standard::{Access, Channel, Duty, Force, Rule, Signal, Standard, signal};

const BASIC_SIGNALS: &[Signal] = &[
    signal(&["awvalid"], (Master, "aw"), Exactly(1), Refused),
    signal(&["awready"], (Slave, "aw"), Exactly(1), Refused),
    signal(&["awaddr"], (Master, "aw"), Address, Refused),
    signal(&["awprot"], (Master, "aw"), UpTo(3), Is(0)),
    signal(&["wvalid"], (Master, "w"), Exactly(1), Refused),
    signal(&["wready"], (Slave, "w"), Exactly(1), Refused),
    signal(&["wdata"], (Master, "w"), Data, Refused),
    signal(&["wstrb"], (Master, "w"), Strobes, AllOnes),
    signal(&["bvalid"], (Slave, "b"), Exactly(1), Refused),
    signal(&["bready"], (Master, "b"), Exactly(1), Refused),
    signal(&["bresp"], (Slave, "b"), Exactly(2), Is(0)),
    signal(&["arvalid"], (Master, "ar"), Exactly(1), Refused),
    signal(&["arready"], (Slave, "ar"), Exactly(1), Refused),
    signal(&["araddr"], (Master, "ar"), Address, Refused),
    signal(&["arprot"], (Master, "ar"), UpTo(3), Is(0)),
    signal(&["rvalid"], (Slave, "r"), Exactly(1), Refused),
    signal(&["rready"], (Master, "r"), Exactly(1), Refused),
    signal(&["rdata"], (Slave, "r"), Data, Refused),
    signal(&["rresp"], (Slave, "r"), Exactly(2), Is(0)),
];

const BURST_SIGNALS: &[Signal] = &[
    signal(&["awid"], (Master, "aw"), Id, Is(0)),
    signal(&["awlen"], (Master, "aw"), UpTo(8), Is(0)),
    signal(&["awsize"], (Master, "aw"), UpTo(3), FullSize),
    signal(&["awburst"], (Master, "aw"), Exactly(2), Is(1)),
    signal(&["awlock"], (Master, "aw"), UpTo(2), Is(0)),
    signal(&["awcache"], (Master, "aw"), Exactly(4), Is(0)),
    signal(&["awqos"], (Master, "aw"), Any, Is(0)),
    signal(&["awregion"], (Master, "aw"), Any, Is(0)),
    signal(&["awuser"], (Master, "aw"), Any, Is(0)),
    signal(&["wlast"], (Master, "w"), Exactly(1), Is(1)),
    signal(&["wuser"], (Master, "w"), Any, Is(0)),
    signal(&["bid"], (Slave, "b"), Id, Is(0)),
    signal(&["buser"], (Slave, "b"), Any, Is(0)),
    signal(&["arid"], (Master, "ar"), Id, Is(0)),
    signal(&["arlen"], (Master, "ar"), UpTo(8), Is(0)),
    signal(&["arsize"], (Master, "ar"), UpTo(3), FullSize),
    signal(&["arburst"], (Master, "ar"), Exactly(2), Is(1)),
    signal(&["arlock"], (Master, "ar"), UpTo(2), Is(0)),
    signal(&["arcache"], (Master, "ar"), Exactly(4), Is(0)),
    signal(&["arqos"], (Master, "ar"), Any, Is(0)),
    signal(&["arregion"], (Master, "ar"), Any, Is(0)),
    signal(&["aruser"], (Master, "ar"), Any, Is(0)),
    signal(&["rid"], (Slave, "r"), Id, Is(0)),
    signal(&["rlast"], (Slave, "r"), Exactly(1), Is(1)),
    signal(&["ruser"], (Slave, "r"), Any, Is(0)),
];

const CHANNELS: &[Channel] = &[
    Channel { name: "aw", driver: Master, controls: &["awvalid"], data: None },
    Channel { name: "w", driver: Master, controls: &["wvalid"], data: Some(["wdata", "wstrb"]) },
    Channel { name: "b", driver: Slave, controls: &["bvalid"], data: None },
    Channel { name: "ar", driver: Master, controls: &["arvalid"], data: None },
    Channel { name: "r", driver: Slave, controls: &["rvalid"], data: Some(["rdata", "r_lanes"]) },
];

const ALL: &[&str] = &["aw", "w", "b", "ar", "r"];
const REQUESTS: &[&str] = &["aw", "ar"];
const RESPONSES: &[&str] = &["b", "r"];

const BASIC_RULES: &[Rule] = &[
    Rule {
        name: "reset",
        channels: ALL,
        force: Force::InReset,
        sentence: "@VALID is low while reset is held",
        holds: "!(@_rests && @valid)",
    },
    Rule {
        name: "held",
        channels: ALL,
        force: Force::Held,
        sentence: "@VALID stays high until @READY",
        holds: "!@_held || @valid",
    },
    Rule {
        name: "stable",
        channels: ALL,
        force: Force::Held,
        sentence: "What @ carries stays the same while @VALID waits for @READY",
        holds: "!(@_held && @valid) || @_is_same",
    },
    Rule {
        name: "strobes",
        channels: &["w"],
        force: Force::Always,
        sentence: "WSTRB selects only bytes that the address and the size of its beat name",
        holds: "strobes_fit",
    },
    Rule {
        name: "requested",
        channels: RESPONSES,
        force: Force::Always,
        sentence: "@VALID is high only for a request with that id which has been taken in full, and is not yet answered",
        holds: "!@valid || @_is_asked_for",
    },
    Rule {
        name: "after_request",
        channels: RESPONSES,
        force: Force::Waivable,
        sentence: "@VALID must not rise until the cycle after its whole request is accepted",
        holds: "!(@valid && @_is_asked_for) || @_was_asked_for",
    },
    Rule {
        name: "exokay",
        channels: RESPONSES,
        force: Force::Waivable,
        sentence: "@RESP is not EXOKAY, since no exclusive access is asked for",
        holds: "!@valid || @resp != 2'b01",
    },
    Rule {
        name: "errors",
        channels: RESPONSES,
        force: Force::Own,
        sentence: "There is no error where it could not be reported",
        holds: "MAY_ERR || !(@valid && @resp[1])",
    },
    Rule {
        name: "outstanding",
        channels: ALL,
        force: Force::Own,
        sentence: "No more requests are outstanding than the monitor has room for",
        holds: "@_keeps_limit",
    },
];

const BURST_RULES: &[Rule] = &[
    Rule {
        name: "size",
        channels: REQUESTS,
        force: Force::Always,
        sentence: "@SIZE is no wider than the data",
        holds: "!@valid || @size <= LANE_BITS",
    },
    Rule {
        name: "burst",
        channels: REQUESTS,
        force: Force::Always,
        sentence: "@BURST is FIXED, INCR or WRAP",
        holds: "!@valid || @burst != 2'b11",
    },
    Rule {
        name: "fixed",
        channels: REQUESTS,
        force: Force::Waivable,
        sentence: "A FIXED burst has at most 16 beats",
        holds: "!(@valid && @burst == FIXED) || @len < 16",
    },
    Rule {
        name: "wrap",
        channels: REQUESTS,
        force: Force::Always,
        sentence: "A WRAP burst has 2, 4, 8 or 16 beats, and starts at a multiple of its size",
        holds: "!@valid || wraps_well(@_request)",
    },
    Rule {
        name: "boundary",
        channels: REQUESTS,
        force: Force::Always,
        sentence: "No burst crosses a boundary of 4 KB, or the top of the address port",
        holds: "!@valid || stays_in_page(@_request)",
    },
    Rule {
        name: "cache",
        channels: REQUESTS,
        force: Force::Waivable,
        sentence: "@CACHE has no bit for allocation unless it is modifiable",
        holds: "!@valid || @cache[1] || @cache[3:2] == 0",
    },
    Rule {
        name: "last",
        channels: &["w", "r"],
        force: Force::Always,
        sentence: "@LAST is high on the last beat of a burst, and on no other",
        holds: "@_last_fits",
    },
    Rule {
        name: "lock",
        channels: REQUESTS,
        force: Force::Own,
        sentence: "No access is exclusive",
        holds: "!@valid || @lock == 0",
    },
];

const fn duty(
    name: &'static str,
    (party, channel): (super::Party, &'static str),
    complaint: &'static str,
    is_open: &'static str,
) -> Duty {
    Duty { name, channel, party, complaint, is_open, is_blocked: None }
}

/// A slave may have room for only one request, so only the oldest must be taken.
const DUTIES: &[Duty] = &[
    duty(
        "taken",
        (Slave, "aw"),
        "a write's address and data are offered, and AWREADY stays low",
        "awvalid && aw_has_data && !awready && writes_now == 1",
    ),
    duty(
        "taken",
        (Slave, "w"),
        "a write's address and data are offered, and WREADY stays low",
        "pairs[LEAD] && !wready && filled == 0",
    ),
    duty(
        "taken",
        (Slave, "ar"),
        "a read is offered, and ARREADY stays low",
        "arvalid && !arready && reads_now == 1",
    ),
    Duty {
        is_blocked: Some("bvalid && !bready"),
        ..duty(
            "given",
            (Slave, "b"),
            "the oldest write gets no response",
            "b_is_owed && !(bvalid && b_slot == 0)",
        )
    },
    Duty {
        is_blocked: Some("rvalid && !rready"),
        ..duty(
            "given",
            (Slave, "r"),
            "the oldest read gets no data",
            "r_is_owed && !(rvalid && r_slot == 0)",
        )
    },
    duty(
        "given",
        (Master, "aw"),
        "a write's data has been offered, and AWVALID stays low, although a slave may wait for both",
        "lacks_address && !awvalid && aw_may_be_given",
    ),
    duty(
        "given",
        (Master, "w"),
        "a write's address has been offered, and WVALID stays low, although a slave may wait for both",
        "lacks_data && !wvalid",
    ),
    duty(
        "taken",
        (Master, "b"),
        "a response is offered, and BREADY stays low",
        "bvalid && !bready",
    ),
    duty("taken", (Master, "r"), "read data is offered, and RREADY stays low", "rvalid && !rready"),
];

const ACCESS: Access = Access {
    addresses: ["awaddr", "araddr"],
    data: ["wdata", "rdata"],
    strobes: [Some("wstrb"), None],
    counts_bytes: true,
    errors: &["bresp", "rresp"],
};

pub(super) const LITE: Standard = Standard {
    signals: &[BASIC_SIGNALS],
    channels: CHANNELS,
    rules: &[BASIC_RULES],
    duties: DUTIES,
    access: ACCESS,
};

pub(super) const FULL: Standard = Standard {
    signals: &[BASIC_SIGNALS, BURST_SIGNALS],
    rules: &[BASIC_RULES, BURST_RULES],
    ..LITE
};
