//! Handshakes, and what must not wait for ever, as both checkers take them.

use skipref_refinement::lockstep::Obligation;

use crate::expr::{BitSlice, Expr, Located, Read, Wire};

/// A valid/ready handshake at the ports.
#[derive(Clone, Debug)]
pub struct Channel {
    /// Its name in the manifest.
    pub name: String,
    /// Whether it is one of several that share the ports of one entry.
    pub is_numbered: bool,
    /// Whether the environment offers, and the design takes.
    pub is_input: bool,
    /// Which of several clocks it has.
    pub clock: Option<usize>,
    /// Together they say that there is an offer. All but the first only qualify that.
    pub valid: Vec<Pin>,
    /// Together they take the offer. With none, every offer is taken.
    pub ready: Vec<Pin>,
    /// What an offer carries.
    pub data: Vec<BitSlice>,
    /// What else is held with it, since it says where the offer goes.
    pub steering: Vec<BitSlice>,
    /// Whether an offer that was held carries what it did. Only a `cancel` allows otherwise.
    pub is_same: Expr,
    /// Whether there is an offer in this cycle.
    pub offers: Located,
    /// Whether it is taken.
    pub fires: Located,
    /// Whether this cycle's offer must stay for the next.
    pub stays: Located,
    /// What releases the channel from all that it owes.
    pub cancel: Option<Condition>,
    /// Whether `valid` may wait for `ready`.
    pub is_lazy: bool,
    /// Whether the environment says yes only while the design does.
    pub is_patient: bool,
    /// Whether the manifest lets the design choose if a transfer happens at all, and not only when.
    pub has_leeway: bool,
}

impl Channel {
    /// Its `valid`, and its `ready` if it has one.
    pub fn pins(&self) -> impl Iterator<Item = &Pin> + Clone {
        self.valid.iter().chain(&self.ready)
    }

    /// The one with which the environment says yes, if it has any.
    pub fn own_pin(&self) -> Option<&Pin> {
        if self.is_input { &self.valid } else { &self.ready }.first()
    }

    /// The ports that stay as they are while an offer is held.
    pub fn held(&self) -> impl Iterator<Item = &BitSlice> + Clone {
        self.data.iter().chain(&self.steering)
    }

    /// Those, and its `valid`.
    pub fn offer(&self) -> impl Iterator<Item = BitSlice> {
        self.held().chain(self.valid.iter().map(|pin| &pin.bit)).cloned()
    }
}

/// What the names of wires call the channel `name`, which may be such as `in[2]` or `s.aw`.
pub fn wire_name(name: &str) -> String {
    name.replace(['[', '.'], "_").replace(']', "")
}

/// Whether `expr` reads only the specification and the ports of `channels`.
pub fn reads_only_traffic(channels: &[Channel], expr: &Located) -> bool {
    let ports = channels.iter().flat_map(|it| it.pins().map(|pin| &pin.bit).chain(it.held()));
    expr.expr.reads(&|_| false).iter().all(|read| match read {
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
    pub bit: BitSlice,
    /// Its level when it says yes.
    pub level: bool,
}

impl Pin {
    /// Its port, and its offset in that.
    pub fn place(&self) -> (String, usize) {
        (self.bit.signal.clone(), self.bit.bits.start)
    }
}

/// A condition that stimulus may try to meet.
#[derive(Clone, Debug)]
pub struct Condition {
    /// One bit.
    pub holds: Located,
    /// The input ports that it names.
    pub ports: Vec<String>,
}

/// Something that each cycle must keep to.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The channel and the key that ask for it.
    pub name: String,
    /// What has happened if it is broken.
    pub complaint: String,
    /// One bit.
    pub holds: Located,
    /// What it is a part of.
    pub duty: Duty,
    /// Whether it is about the cycles of a reset, in which no other rule counts.
    pub is_of_reset: bool,
}

/// The kinds of rule. If a cycle breaks several, the first here is blamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duty {
    /// One of the design's own assertions.
    Assertion,
    /// A handshake.
    Protocol,
    /// What is owed.
    Within,
}

impl Duty {
    pub fn name(self) -> &'static str {
        match self {
            Self::Assertion => "assertion",
            Self::Protocol => "protocol",
            Self::Within => "within",
        }
    }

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
#[derive(Clone, Debug)]
pub struct Fairness {
    /// Its entry under `[fairness]`, or the channel that implies it.
    pub name: String,
    pub courtesy: Courtesy,
    /// The channels whose waits may count on it, unless all waits may.
    pub serves: Option<Vec<String>>,
    /// What the inputs must be able to make true, or the environment could not be fair if it wanted.
    pub possible: Located,
    /// One bit.
    pub asks: Located,
    /// One bit.
    pub grants: Condition,
    /// Whether `asks` can end only with a grant. Then one cycle without a request is as good as one.
    pub persists: bool,
}

/// What a fair environment does again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Courtesy {
    /// It meets an entry of `[fairness]`.
    Stated,
    /// It takes what an output offers.
    Takes,
    /// It ends each packet that it begins on an input.
    EndsPackets,
    /// It stops offering on an input that has priority.
    Yields,
    /// It does what a bus's standard has it do.
    KeepsBus,
    /// It has one of several clocks tick, or ends one of their resets.
    Ticks,
}

impl Fairness {
    pub fn is_stated(&self) -> bool {
        self.courtesy == Courtesy::Stated
    }

    /// Whether `wait` must end only if the environment is fair in this way.
    pub fn binds(&self, wait: &Wait) -> bool {
        let Some(channel) = &wait.channel else { return self.serves.is_none() };
        self.excuses(channel)
            && !(self.name == *channel && wait.items.is_some_and(|it| it.are_open))
    }

    /// Whether a wait on `channel` may count on it.
    pub fn excuses(&self, channel: &str) -> bool {
        self.serves.as_ref().is_none_or(|all| all.iter().any(|it| it == channel))
    }
}

/// Something that must not go on for ever while the environment is fair.
#[derive(Clone, Debug)]
pub struct Wait {
    /// What is wrong if it does.
    pub complaint: String,
    /// The channel whose offer or item waits, if any.
    pub channel: Option<String>,
    /// If it is about items inside, which ones. Each checker has its own way to tell whether one of them waits.
    pub items: Option<Items>,
    /// Whether it lasts only while the memory behind lacks a write, which each checker has its own way to tell.
    pub is_of_stale_data: bool,
    /// Whether this cycle is a part of it.
    pub waiting: Located,
    /// Whether the design could end it in this cycle. A wait that is never due again is no hang.
    pub due: Located,
    /// Whether it also ends with any cycle that does work.
    pub ends_with_work: bool,
    /// All that decides how it goes on.
    pub cone: Cone,
}

/// Some items of one input.
#[derive(Clone, Copy, Debug)]
pub struct Items {
    /// Its place among the specification's inputs.
    pub inlet: usize,
    /// Whether only those count whose packet has not ended, and which so may not wait for that end.
    pub are_open: bool,
}

/// If all of this repeats during a wait, the same inputs can repeat the wait for ever.
#[derive(Clone, Debug)]
pub struct Cone {
    /// Positions in the design's list of registers and memories.
    pub state: Vec<usize>,
    /// What the checker remembers.
    pub history: Located,
    /// The bits of `history`.
    pub history_bits: usize,
    /// Whether the design has no further state that could matter, such as a latch.
    pub is_whole: bool,
}
