//! The obligations in words.

/// What it means that `obligation` is broken: in plain words, and in the paper's terms.
pub fn broken(obligation: &str) -> (&'static str, &'static str) {
    match obligation {
        "reset" => (
            "After a reset, the design is not in an initial state of the specification.",
            "u must be good, and r(u) an initial state.",
        ),
        "invariant" => (
            "The design has entered a state that breaks its invariant.",
            "u is not a good state, so the simulation relation does not hold it.",
        ),
        "bound" => (
            "The design took more steps in one cycle than its skip bound allows.",
            "WFSK2d is checked for at most the bound's number of steps.",
        ),
        "rank" => (
            "The design did no work and came no closer to doing any: it may hang.",
            "a stutter (WFSK2b) must strictly decrease the rank.",
        ),
        "idle" => (
            "The design changed its visible state or outputs while it should have been waiting.",
            "a cycle that waits on the environment must keep r(u) = w.",
        ),
        "protocol" => (
            "An output channel broke its handshake.",
            "what the design offers is part of its label, and must be the specification's (WFSK1).",
        ),
        "live" => (
            "The design keeps a fair environment waiting: it hangs, or is too slow.",
            "no rank can fall along stutters (WFSK2b) that go on for ever.",
        ),
        "assertion" => (
            "One of the design's own assertions fails.",
            "u is not a good state, by the design's own word.",
        ),
        _ => (
            "The design did something that the specification does not do.",
            "r(u) must have the label (WFSK1) of w after m steps (WFSK2a, b or d).",
        ),
    }
}

/// What `obligation` asks for, in a line. `stock` is the kind of the specification, unless it is the user's.
pub(crate) fn demand(obligation: &str, stock: Option<&str>) -> &'static str {
    match obligation {
        "reset" if stock.is_some() => "reset leads to the initial state",
        "invariant" if stock.is_some() => "the invariants hold in every cycle",
        "match" if stock == Some("stream") => "each item is delivered unchanged, and in its turn",
        "match" if stock == Some("function") => "each request gets the right response",
        "match" if stock == Some("memory") => "each read returns what was last written",
        "reset" => "reset leads to a good, initial state",
        "invariant" => "every cycle leads to a good state",
        "bound" => "no cycle skips more than the bound",
        "rank" => "the design cannot go on for ever doing no work",
        "idle" => "a waiting cycle changes nothing",
        "protocol" => "the design keeps the rules of its handshakes",
        "live" => "nothing waits for ever, unless the environment stalls for ever",
        "assertion" => "the design's own assertions hold",
        _ => "every cycle is some steps of the specification",
    }
}

/// `note` with a capital and a full stop.
pub(crate) fn sentence(note: &str) -> String {
    let mut letters = note.chars();
    let first = letters.next().map(|it| it.to_ascii_uppercase());
    first.into_iter().chain(letters).chain(['.']).collect()
}
