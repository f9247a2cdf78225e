//! What a stock specification says once it has several ports, or may drop or reorder what it takes.
//!
//! Each beat is then one item. The scoreboard works from the values here, and the proof
//! from what the specification's module makes of them.

use std::ops::Range;

use crate::expr::{BitSlice, Expr, Wire};
use crate::stock::port;

/// Which outputs an item leaves at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// The one that its route names, if there is such a one.
    Numbered,
    All,
    /// One that the design picks.
    Any,
}

impl Choice {
    /// How many counts a specification keeps for its `outlets`: one each, unless any may serve.
    pub fn counts(self, outlets: usize) -> usize {
        if self == Self::Any { 1 } else { outlets }
    }
}

/// Which items of one input keep their order at an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    All,
    /// Those with equal keys.
    ByKey,
    None,
}

/// An input, as expressions over its ports.
#[derive(Clone, Debug)]
pub struct Inlet {
    pub name: String,
    /// Its place among the statement's channels.
    pub channel: usize,
    /// Whether it has a beat that may show at an output.
    pub offers: Expr,
    /// What is to leave for that beat.
    pub beat: Expr,
    /// A bit for each [optional](Routes::optional) part of that, which says that the part matters.
    pub matters: Expr,
    /// The ports that it is made of, the least significant first. Of a function, those of its request.
    pub slices: Vec<BitSlice>,
    pub last: Option<Expr>,
    pub route: Expr,
    /// Whether the manifest drops the beat, or the design says that it does.
    pub drops: Expr,
    pub key: Expr,
}

/// An output, as expressions over its ports.
#[derive(Clone, Debug)]
pub struct Outlet {
    pub name: String,
    pub channel: usize,
    pub beat: Expr,
    pub slices: Vec<BitSlice>,
    /// The key of the item, if a port shows that.
    pub key: Option<Expr>,
    /// The name and the bits of each port in `beat`, the least significant first.
    pub ports: Vec<(String, usize)>,
}

#[derive(Clone, Debug)]
pub struct Routes {
    pub inlets: Vec<Inlet>,
    pub outlets: Vec<Outlet>,
    pub choice: Choice,
    pub order: Order,
    /// The parts of a beat that do not matter in every item, such as the lanes of a `keep`.
    pub optional: Vec<Range<usize>>,
    /// The bits of a beat that are likeliest to be copied from an input.
    pub traced: Range<usize>,
    /// Whether a packet may leave only once it is all in.
    pub releases_packets: bool,
    pub has_priority: bool,
    /// Whether it is one stream in order, so that the proof can [follow](crate::follower) an item by
    /// its place. Otherwise it follows [tokens](crate::tokens).
    pub is_one_queue: bool,
    /// The values of the module's inputs, by the names that `[step]` has for them.
    pub given: Vec<(String, Expr)>,
    /// Wires that those read, each after those that it reads itself.
    pub wires: Vec<(String, Expr)>,
    /// The ports on which the design says that it drops a packet.
    pub overflow_ports: Vec<BitSlice>,
}

impl Routes {
    pub fn has_packets(&self) -> bool {
        self.inlets[0].last.is_some()
    }

    /// For each input, a bit for each output that its present beat is to leave at, or may.
    pub fn targets(&self) -> Expr {
        port("targets", self.inlets.len() * self.outlets.len())
    }

    /// If there are packets, whether an input has taken a part of one.
    pub fn is_open(&self, inlet: usize) -> Expr {
        Expr::wire(Wire::State(0, "is_open".to_owned()), self.inlets.len()).bits(inlet, 1)
    }

    /// Whether a packet may begin to leave ahead of an older one of its input, which must then wait for its end.
    pub fn overtakes_while_open(&self) -> bool {
        self.has_packets() && self.order != Order::All && !self.releases_packets
    }

    /// Whether the ports alone say which item each output beat must be.
    pub fn is_determined(&self) -> bool {
        let shows_order = self.order == Order::All || self.outlets[0].key.is_some();
        self.inlets.len() == 1 && self.choice != Choice::Any && shows_order
    }
}
