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
    /// Says that there is an offer.
    #[serde(skip)]
    pub valid: Pin,
    /// Takes the offer. Without it, every offer is taken.
    #[serde(skip)]
    pub ready: Option<Pin>,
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
    /// Whether the manifest lets the design choose if a transfer happens at all, and not only when.
    #[serde(skip)]
    pub has_leeway: bool,
}

impl Channel {
    /// Its `valid`, and its `ready` if it has one.
    pub fn pins(&self) -> impl Iterator<Item = &Pin> + Clone {
        [&self.valid].into_iter().chain(&self.ready)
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

/// A condition that stimulus may try to meet.
#[derive(Clone, Debug, Serialize)]
pub struct Condition {
    /// One bit.
    pub holds: Expr,
    /// The input ports that it names.
    pub ports: Vec<String>,
}

/// An input channel that the specification is blind to. A step *uses* its data if one of the trials
/// gives that step another result.
#[derive(Clone, Debug, Serialize)]
pub struct Blind {
    /// The channel.
    pub name: String,
    /// Ways to change its data.
    pub trials: Vec<Trial>,
    /// Whether there is a transfer, with which any step may use the data.
    pub fires: Expr,
    /// Whether there is an offer.
    pub offers: Expr,
    /// Whether the specification says when `ready` is high. Then a cycle's first step may use a mere
    /// offer, and a transfer needs no use if no step would make one.
    pub has_fixed_ready: bool,
    /// Whether a transfer needs a step that uses its data.
    pub must_use: bool,
}

/// A channel whose transfers the specification is told of, and could still ignore.
#[derive(Clone, Debug, Serialize)]
pub struct Heed {
    /// The channel.
    pub name: String,
    /// Whether the specification may ignore a transfer for its data.
    pub may_filter: bool,
    /// When a step must do something with the transfer.
    pub is_due: Expr,
    /// The steps that are told, each with its inputs as they would be with no transfer.
    pub without: Vec<(usize, Vec<Expr>)>,
    /// The inputs of the first of them as they would be with no transfer on another channel.
    pub alone: Vec<Expr>,
    /// If there are other input channels, its inputs with a transfer on each: with this one, and without.
    pub in_company: Option<[Vec<Expr>; 2]>,
    /// Sets of the step inputs that carry the channel's data.
    pub inversions: Vec<Vec<String>>,
}

/// A change to the inputs of a step.
#[derive(Clone, Debug, Serialize)]
pub struct Trial {
    /// Those that it changes.
    pub inputs: Vec<String>,
    /// Whether it inverts all their bits, or only the lowest.
    pub is_whole: bool,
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

impl Channel {
    /// Its `valid`, and all that it carries.
    pub fn offer(&self) -> impl Iterator<Item = Stretch> {
        self.data.iter().chain([&self.valid.bit]).cloned()
    }
}
