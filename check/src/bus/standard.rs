//! The form in which a bus standard is stated: its signals, its channels, its rules and what it owes.
//!
//! Each rule and each duty belongs to the party that drives its channel. If that is the design, it is
//! checked. If it is skipref, it is assumed.

/// One end of a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    Master,
    Slave,
}

impl Party {
    pub fn other(self) -> Self {
        if self == Self::Master { Self::Slave } else { Self::Master }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Master { "master" } else { "slave" }
    }
}

/// How many bits a signal has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Exactly(usize),
    /// A narrower port is extended with zeros.
    UpTo(usize),
    Address,
    Data,
    /// One for each equal part of the data.
    Strobes,
    Id,
    Any,
}

/// What stands for a signal that a design does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absent {
    /// Its channel cannot do without it.
    Refused,
    Is(u64),
    AllOnes,
    /// The logarithm of the bytes in a word.
    FullSize,
}

#[derive(Debug)]
pub struct Signal {
    /// The standard's name, and then any others that are common.
    pub names: &'static [&'static str],
    pub driver: Party,
    /// The channel that it is a part of.
    pub channel: &'static str,
    pub width: Width,
    pub absent: Absent,
}

impl Signal {
    pub fn name(&self) -> &'static str {
        self.names[0]
    }
}

pub(super) const fn signal(
    names: &'static [&'static str],
    (driver, channel): (Party, &'static str),
    width: Width,
    absent: Absent,
) -> Signal {
    Signal { names, driver, channel, width, absent }
}

#[derive(Debug)]
pub struct Channel {
    pub name: &'static str,
    /// Who offers on it.
    pub driver: Party,
    /// The signals of the driver that are no part of what an offer carries. The first makes the offer.
    pub controls: &'static [&'static str],
    /// Its data, and the monitor's expression for the lanes of that which matter.
    pub data: Option<[&'static str; 2]>,
}

/// Whom a rule binds, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Force {
    Always,
    /// It is about an offer that was not taken in the cycle before.
    Held,
    /// The monitor can follow a design that breaks it, so a manifest may waive it.
    Waivable,
    /// The same, and it is about the cycles of a reset.
    InReset,
    /// It is no rule of the standard, but a choice or a limit of skipref's own side.
    Own,
}

#[derive(Debug)]
pub struct Rule {
    pub name: &'static str,
    /// It holds on each of these. In its texts, `@` stands for the channel.
    pub channels: &'static [&'static str],
    pub force: Force,
    pub sentence: &'static str,
    /// In SystemVerilog, over the signals of the monitor.
    pub holds: &'static str,
}

/// Something that one party must not leave undone for ever.
#[derive(Debug)]
pub struct Duty {
    pub name: &'static str,
    pub channel: &'static str,
    pub party: Party,
    /// What is wrong while it is open.
    pub complaint: &'static str,
    pub is_open: &'static str,
    /// When the other party keeps it from being done, if it can.
    pub is_blocked: Option<&'static str>,
}

/// The signals that say what a request does to a memory.
#[derive(Debug)]
pub struct Access {
    /// Those of a write and of a read.
    pub addresses: [&'static str; 2],
    pub data: [&'static str; 2],
    pub strobes: [Option<&'static str>; 2],
    /// Whether addresses count bytes, and not words.
    pub counts_bytes: bool,
    /// The signals of which it needs one to report an error.
    pub errors: &'static [&'static str],
}

#[derive(Debug)]
pub struct Standard {
    /// In groups, which standards share.
    pub(super) signals: &'static [&'static [Signal]],
    pub channels: &'static [Channel],
    pub(super) rules: &'static [&'static [Rule]],
    pub duties: &'static [Duty],
    pub access: Access,
}

impl Standard {
    pub fn signals(&self) -> impl Iterator<Item = &'static Signal> + Clone + use<> {
        self.signals.iter().copied().flatten()
    }

    pub fn rules(&self) -> impl Iterator<Item = &'static Rule> + use<> {
        self.rules.iter().copied().flatten()
    }

    /// The signals that travel with an offer on `channel`.
    pub fn payload(&self, channel: &'static Channel) -> impl Iterator<Item = &'static str> + use<> {
        let is_carried = move |it: &&Signal| {
            (it.channel, it.driver) == (channel.name, channel.driver)
                && !channel.controls.contains(&it.name())
        };
        self.signals().filter(is_carried).map(Signal::name)
    }
}
