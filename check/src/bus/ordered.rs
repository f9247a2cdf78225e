//! The buses that answer in order: APB, Wishbone, and a pair of plain channels.

use super::standard::Absent::{AllOnes, Is, Refused};
use super::standard::Party::{Master, Slave};
use super::standard::Width::{Address, Any, Data, Exactly, Strobes, UpTo};
use super::standard::{Access, Channel, Duty, Force, Rule, Standard, signal};

const REQUEST: &[&str] = &["req"];
const RESPONSE: &[&str] = &["rsp"];

const OWN_RULES: &[Rule] = &[
    Rule {
        name: "errors",
        channels: RESPONSE,
        force: Force::Own,
        sentence: "There is no error where it could not be reported",
        holds: "MAY_ERR || !(rsp_offers && errs)",
    },
    Rule {
        name: "outstanding",
        channels: &["req", "rsp"],
        force: Force::Own,
        sentence: "No more requests are outstanding than the monitor has room for",
        holds: "@_keeps_limit",
    },
];

const TAKEN: Duty = Duty {
    name: "taken",
    channel: "req",
    party: Slave,
    complaint: "a request is offered, and is not taken",
    is_open: "req_offers && !req_takes && count_now == 1",
    is_blocked: None,
};

const GIVEN: Duty = Duty {
    name: "given",
    channel: "rsp",
    complaint: "the oldest request gets no response",
    is_open: "is_owed && !rsp_offers",
    ..TAKEN
};

pub(super) const APB: Standard = Standard {
    signals: &[&[
        signal(&["psel", "pselx"], (Master, "req"), Exactly(1), Refused),
        signal(&["penable"], (Master, "req"), Exactly(1), Refused),
        signal(&["pwrite"], (Master, "req"), Exactly(1), Refused),
        signal(&["paddr"], (Master, "req"), Address, Refused),
        signal(&["pwdata"], (Master, "req"), Data, Refused),
        signal(&["pstrb", "pwstrb"], (Master, "req"), Strobes, AllOnes),
        signal(&["pprot"], (Master, "req"), UpTo(3), Is(0)),
        signal(&["pready"], (Slave, "req"), Exactly(1), Is(1)),
        signal(&["prdata"], (Slave, "rsp"), Data, Refused),
        signal(&["pslverr"], (Slave, "rsp"), Exactly(1), Is(0)),
    ]],
    channels: &[
        Channel {
            name: "req",
            driver: Master,
            controls: &["psel", "penable"],
            data: Some(["pwdata", "(pwrite ? pstrb : '0)"]),
        },
        Channel { name: "rsp", driver: Slave, controls: &[], data: None },
    ],
    rules: &[
        &[
            Rule {
                name: "reset",
                channels: REQUEST,
                force: Force::InReset,
                sentence: "PSEL is low while reset is held",
                holds: "!(req_rests && psel)",
            },
            Rule {
                name: "setup",
                channels: REQUEST,
                force: Force::Always,
                sentence: "PENABLE is low in the first cycle of a transfer",
                holds: "!(psel && penable) || req_held",
            },
            Rule {
                name: "held",
                channels: REQUEST,
                force: Force::Held,
                sentence: "After that cycle, PSEL and PENABLE are high until PREADY",
                holds: "!req_held || psel && penable",
            },
            Rule {
                name: "stable",
                channels: REQUEST,
                force: Force::Held,
                sentence: "The address, the direction, the strobes, the protection and the data of a write stay the same throughout a transfer",
                holds: "!(req_held && psel) || req_is_same",
            },
            Rule {
                name: "read_strobes",
                channels: REQUEST,
                force: Force::Waivable,
                sentence: "PSTRB is zero in a read",
                holds: "!(HAS_STROBES && psel && !pwrite) || pstrb == 0",
            },
            Rule {
                name: "aligned",
                channels: REQUEST,
                force: Force::Own,
                sentence: "PADDR is the address of a whole word",
                holds: "!psel || (paddr & (LANES - 1)) == 0",
            },
        ],
        OWN_RULES,
    ],
    duties: &[Duty { complaint: "a transfer has begun, and PREADY stays low", ..TAKEN }],
    access: Access {
        addresses: ["paddr"; 2],
        data: ["pwdata", "prdata"],
        strobes: [Some("pstrb"), None],
        counts_bytes: true,
        errors: &["pslverr"],
    },
};

pub(super) const WISHBONE: Standard = Standard {
    signals: &[&[
        signal(&["stb"], (Master, "req"), Exactly(1), Refused),
        signal(&["cyc"], (Master, "req"), Exactly(1), Refused),
        signal(&["we"], (Master, "req"), Exactly(1), Is(0)),
        signal(&["adr", "addr"], (Master, "req"), Address, Refused),
        signal(&["dat_w", "dat", "data", "dat_mosi"], (Master, "req"), Data, Is(0)),
        signal(&["sel"], (Master, "req"), Strobes, AllOnes),
        signal(&["cti"], (Master, "req"), Any, Is(0)),
        signal(&["bte"], (Master, "req"), Any, Is(0)),
        signal(&["lock"], (Master, "req"), Any, Is(0)),
        signal(&["stall"], (Slave, "req"), Exactly(1), Is(0)),
        signal(&["ack"], (Slave, "rsp"), Exactly(1), Refused),
        signal(&["err"], (Slave, "rsp"), Exactly(1), Is(0)),
        signal(&["rty"], (Slave, "rsp"), Exactly(1), Is(0)),
        signal(&["dat_r", "dat", "data", "dat_miso"], (Slave, "rsp"), Data, Is(0)),
    ]],
    channels: &[
        Channel {
            name: "req",
            driver: Master,
            controls: &["stb", "cyc"],
            data: Some(["dat_w", "(we ? sel : '0)"]),
        },
        Channel { name: "rsp", driver: Slave, controls: &["ack", "err", "rty"], data: None },
    ],
    rules: &[
        &[
            Rule {
                name: "reset",
                channels: REQUEST,
                force: Force::InReset,
                sentence: "CYC and STB are low while reset is held",
                holds: "!(req_rests && (cyc || stb))",
            },
            Rule {
                name: "in_cycle",
                channels: REQUEST,
                force: Force::Waivable,
                sentence: "STB is high only while CYC is",
                holds: "!stb || cyc",
            },
            Rule {
                name: "held",
                channels: REQUEST,
                force: Force::Held,
                sentence: "Within a cycle, STB stays high until the request is taken",
                holds: "!(req_held && cyc) || stb",
            },
            Rule {
                name: "stable",
                channels: REQUEST,
                force: Force::Held,
                sentence: "The address, the direction, the selects and the data of a write stay the same until the request is taken",
                holds: "!(req_held && req_offers) || req_is_same",
            },
            Rule {
                name: "abort",
                channels: REQUEST,
                force: Force::Waivable,
                sentence: "CYC stays high until each request is answered, or one has had an error",
                holds: "!aborts || has_erred",
            },
            Rule {
                name: "requested",
                channels: RESPONSE,
                force: Force::Waivable,
                sentence: "ACK, ERR and RTY are high only for a request that is taken and not yet answered",
                holds: "!(ack || err || rty) || may_answer",
            },
            Rule {
                name: "one_answer",
                channels: RESPONSE,
                force: Force::Waivable,
                sentence: "At most one of ACK, ERR and RTY is high",
                holds: "!(ack && (err || rty) || err && rty)",
            },
            Rule {
                name: "plain",
                channels: REQUEST,
                force: Force::Own,
                sentence: "No cycle is aborted, locked or a burst",
                holds: "!aborts && (!cyc || {cti, bte, lock} == 0)",
            },
            Rule {
                name: "no_retry",
                channels: RESPONSE,
                force: Force::Own,
                sentence: "RTY stays low",
                holds: "!rty",
            },
            Rule {
                name: "reset",
                channels: RESPONSE,
                force: Force::InReset,
                sentence: "ACK, ERR and RTY are low while reset is held",
                holds: "!(rsp_rests && (ack || err || rty))",
            },
        ],
        OWN_RULES,
    ],
    duties: &[TAKEN, GIVEN],
    access: Access {
        addresses: ["adr"; 2],
        data: ["dat_w", "dat_r"],
        strobes: [Some("sel"); 2],
        counts_bytes: false,
        errors: &["err"],
    },
};

/// `[channels]` gives these their rules, so only skipref's part in a memory behind them is here.
pub(super) const CHANNELS: Standard = Standard {
    signals: &[&[
        signal(&["write"], (Master, "req"), Exactly(1), Refused),
        signal(&["address"], (Master, "req"), Address, Refused),
        signal(&["data"], (Master, "req"), Data, Refused),
        signal(&["enables"], (Master, "req"), Strobes, AllOnes),
        signal(&["response"], (Slave, "rsp"), Data, Refused),
    ]],
    channels: &[
        Channel { name: "req", driver: Master, controls: &[], data: None },
        Channel { name: "rsp", driver: Slave, controls: &[], data: None },
    ],
    rules: &[
        &[Rule {
            name: "requested",
            channels: RESPONSE,
            force: Force::Own,
            sentence: "A read is answered after the cycle in which it is taken",
            holds: "!rsp_offers || is_owed",
        }],
        OWN_RULES,
    ],
    duties: &[GIVEN],
    access: Access {
        addresses: ["address"; 2],
        data: ["data", "response"],
        strobes: [Some("enables"), None],
        counts_bytes: false,
        errors: &[],
    },
};
