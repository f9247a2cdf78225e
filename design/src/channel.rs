//! Handshakes, and what must not wait for ever, as both checkers take them.

use serde::Serialize;
use skipref_refinement::lockstep::Obligation;

use crate::expr::{Expr, Read, Stretch, Wire};

/// A valid/ready handshake at the ports.
#[derive(Clone, Debug, Serialize)]
pub struct Channel {
    /// Its name in the manifest.
    pub name: String,
    /// Whether the environment offers, and the design takes.
    pub is_input: bool,
    /// Together they say that there is an offer. All but the first only qualify that.
    #[serde(skip)]
    pub valid: Vec<Pin>,
    /// Together they take the offer. With none, every offer is taken.
    #[serde(skip)]
    pub ready: Vec<Pin>,
    /// What an offer carries.
    #[serde(skip)]
    pub data: Vec<Stretch>,
    /// Whether there is an offer in this cycle.
    pub offers: Expr,
    /// Whether it is taken.
    pub fires: Expr,
    /// Whether this cycle's offer must stay for the next.
    pub stays: Expr,
    /// What releases the channel from all that it owes.
    pub cancel: Option<Condition>,
    /// Whether `valid` may wait for `ready`.
    #[serde(skip)]
    pub is_lazy: bool,
    /// Whether the environment says yes only while the design does.
    #[serde(skip)]
    pub is_patient: bool,
    /// Whether the manifest lets the design choose if a transfer happens at all, and not only when.
    #[serde(skip)]
    pub has_leeway: bool,
}

impl Channel {
    /// Its `valid`, and its `ready` if it has one.
    pub fn pins(&self) -> impl Iterator<Item = &Pin> + Clone {
        self.valid.iter().chain(&self.ready)
    }

    /// Its `valid`, and all that it carries.
    pub fn offer(&self) -> impl Iterator<Item = Stretch> {
        self.data.iter().chain(self.valid.iter().map(|pin| &pin.bit)).cloned()
    }
}

/// Whether `expr` reads only the specification and the ports of `channels`.
pub fn reads_only_traffic(channels: &[Channel], expr: &Expr) -> bool {
    let ports = channels.iter().flat_map(|it| it.pins().map(|pin| &pin.bit).chain(&it.data));
    expr.term.reads(&|_| false).iter().all(|read| match read {
        Read::Signal(read) => read
            .bits
            .clone()
            .all(|bit| ports.clone().any(|it| it.signal == read.signal && it.bits.contains(&bit))),
        Read::Wire(wire) => !matches!(wire, Wire::Register(_)),
    })
}

/// One bit of a port.
#[derive(Clone, Debug)]
pub struct Pin {
    /// The bit.
    pub bit: Stretch,
    /// Its level when it says yes.
    pub level: bool,
}

impl Pin {
    /// Its port, and its offset in that.
    pub(crate) fn place(&self) -> (String, usize) {
        (self.bit.signal.clone(), self.bit.bits.start)
    }
}

/// A condition that stimulus may try to meet.
#[derive(Clone, Debug, Serialize)]
pub struct Condition {
    /// One bit.
    pub holds: Expr,
    /// The input ports that it names.
    pub ports: Vec<String>,
}

/// Something that each cycle must keep to.
#[derive(Clone, Debug, Serialize)]
pub struct Rule {
    /// The channel and the key that ask for it.
    pub name: String,
    /// What has happened if it is broken.
    pub complaint: String,
    /// One bit.
    pub holds: Expr,
    /// What it is a part of.
    pub duty: Duty,
    /// Whether it is about the cycles of a reset, in which no other rule counts.
    pub is_of_reset: bool,
}

/// The kinds of rule. If a cycle breaks several, the first here is blamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Duty {
    /// One of the design's own assertions.
    Assertion,
    /// A handshake.
    Protocol,
    /// What is owed.
    Within,
}

impl Duty {
    /// The obligation that it belongs to.
    pub fn obligation(self) -> Obligation {
        match self {
            Self::Assertion => Obligation::Assertion,
            Self::Protocol => Obligation::Protocol,
            Self::Within => Obligation::Live,
        }
    }
}

/// The environment is fair if `grants` holds again and again, or else `asks` stops for good.
#[derive(Clone, Debug, Serialize)]
pub struct Fairness {
    /// Its entry under `[fairness]`, or the channel that implies it.
    pub name: String,
    /// Whether it is such an entry.
    pub is_stated: bool,
    /// What the inputs must be able to make true, or the environment could not be fair if it wanted.
    pub possible: Expr,
    /// One bit.
    pub asks: Expr,
    /// One bit.
    pub grants: Condition,
    /// Whether `asks` can end only with a grant. Then one cycle without a request is as good as one.
    pub persists: bool,
}

/// Something that must not go on for ever while the environment is fair.
#[derive(Clone, Debug, Serialize)]
pub struct Wait {
    /// What is wrong if it does.
    pub complaint: String,
    /// Whether this cycle is a part of it.
    pub waiting: Expr,
    /// Whether the design could end it in this cycle. A wait that is never due again is no hang.
    pub due: Expr,
    /// Whether it also ends with any cycle that does work.
    pub ends_with_work: bool,
    /// All that decides how it goes on.
    pub cone: Cone,
}

/// If all of this repeats during a wait, the same inputs can repeat the wait for ever.
#[derive(Clone, Debug, Serialize)]
pub struct Cone {
    /// Positions in the design's list of registers and memories.
    pub state: Vec<usize>,
    /// The words of those that are not large, by the names that tools reach them by.
    pub words: Vec<String>,
    /// What the checker remembers.
    pub history: Expr,
    /// The bits of `history`.
    pub history_bits: usize,
    /// The bits of `history` and `words`.
    pub bits: usize,
    /// Whether the design has no further state that could matter, such as a latch.
    pub is_whole: bool,
}
