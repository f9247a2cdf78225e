//! Several clocks that have nothing to do with each other.
//!
//! The front end puts a shell round such a design, in which each clock is an input that says whether it
//! ticks at the end of a cycle. That alone is ordinary simulation, where a flip-flop sees the old value
//! of whatever changes at its edge. A [`Catch`] lets it see the new one.

mod changes;
mod crossings;
mod domains;
mod flops;

use skipref_frontend::gap::Gap;
use skipref_frontend::source::Port;

use crate::Statement;
use crate::expr::{BitSlice, Expr, Register, Wire};
use crate::harness::{Harness, flag, named};
pub use crossings::{Sampled, find};
pub use domains::Domains;

/// Starts the name of each input that says what a register catches.
pub const FLIPS: &str = "skipref_flips.";

/// One of several.
#[derive(Clone, Debug)]
pub struct Clock {
    /// Its place among them.
    pub number: usize,
    /// Its port, and the input that stands for that.
    pub name: String,
    /// Whether it has a rising edge at the end of this cycle.
    pub ticks: Expr,
    /// Whether one of its resets lasts, and whether one will in the next cycle too.
    pub in_reset: Expr,
    pub stays_in_reset: Expr,
    /// The inputs that change only just after it ticks.
    pub inputs: Vec<BitSlice>,
    /// Its flip-flops.
    pub registers: Row,
}

impl Clock {
    /// The register that is high in the cycle after a tick, and in the first one after reset.
    pub fn fresh_name(&self) -> String {
        format!("has_ticked{}", self.number)
    }

    /// Whether its inputs may change in this cycle.
    pub fn is_fresh(&self) -> Expr {
        Expr::wire(Wire::Register(self.fresh_name()), 1)
    }

    /// The register that says whether its last tick was in reset.
    pub fn waking_name(&self) -> String {
        format!("was_in_reset{}", self.number)
    }

    /// Whether it is in reset, or in its first cycle after one.
    pub fn is_early(&self) -> Expr {
        self.in_reset.or(&Expr::wire(Wire::Register(self.waking_name()), 1))
    }

    /// A register that takes `value` at each tick, and is `at_first` after reset.
    pub fn register(
        &self,
        [name, label]: [String; 2],
        value: &Expr,
        at_first: Option<Expr>,
    ) -> (Expr, Register) {
        let (width, reset) = (value.ty.width, at_first.map(Into::into));
        let own = Expr::wire(Wire::Register(name.clone()), width);
        (
            own.clone(),
            Register { name, label, width, next: self.ticks.chooses(value, &own).into(), reset },
        )
    }

    /// Whether a channel on it can make a transfer.
    pub fn moves(&self) -> Expr {
        self.ticks.and(&self.in_reset.negated())
    }

    /// The register that counts the rounds of the present reset in which it has ticked.
    pub fn rounds_name(&self) -> String {
        format!("reset_rounds{}", self.number)
    }
}

/// A reset that ends on a clock of its own.
#[derive(Clone, Debug)]
pub struct Release {
    /// Its port.
    pub name: String,
    pub lasts: Expr,
    /// The input that makes it outlast a tick.
    pub extension: String,
    /// Whether several clocks have it, so that it is taken to end in step with each.
    pub is_shared: bool,
}

/// A register, a memory or an output that reads what another clock changes.
#[derive(Clone, Debug)]
pub struct Crossing {
    pub name: String,
    pub clock: usize,
    pub sources: Vec<Source>,
    /// Whether all that it catches goes on to one more flip-flop, and nowhere else.
    pub is_synchronised: bool,
    /// Only a register has one.
    pub catch: Option<Catch>,
}

/// A register, a memory, an input or a reset.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub name: String,
    /// An input that several clocks read has none, and may change at any time.
    pub clock: Option<usize>,
    pub is_reset: bool,
}

/// How a register comes to differ from what ordinary simulation gives it.
#[derive(Clone, Debug)]
pub struct Catch {
    /// The input that inverts those of its bits that are unsettled.
    pub flips: Port,
    /// The register, as tools reach it, and its place among the state variables.
    pub register: Expr,
    pub variable: usize,
    /// What the checker remembers in order to tell which bits are unsettled.
    pub history: Vec<Expr>,
    /// The bits that could be either level after this cycle's edge.
    pub unsettled: Expr,
    /// The bits that no asynchronous reset holds.
    pub unheld: Expr,
    /// For each bit that is a plain copy, the source and its bit.
    pub origins: Vec<Option<(Source, usize)>>,
}

impl Catch {
    /// The bits that are inverted at the end of this cycle.
    pub fn flipped(&self) -> Expr {
        named(&self.flips.wire, self.flips.width).intersection(&self.unsettled)
    }
}

/// A use of something that may be in mid-change. A run in which it occurs has its gap.
#[derive(Clone, Debug)]
pub struct Hazard {
    pub gap: Gap,
    pub occurs: Expr,
}

/// Some flip-flops, the least significant first, each as a state variable and a bit of all its words.
pub type Row = Vec<(usize, usize)>;

/// All that a statement knows of them. With one clock it is empty.
#[derive(Clone, Debug, Default)]
pub struct Clocks {
    pub all: Vec<Clock>,
    pub releases: Vec<Release>,
    pub crossings: Vec<Crossing>,
    pub hazards: Vec<Hazard>,
    /// Each register that crosses whole, and then its copies on the other clock, stage by stage.
    pub chains: Vec<Vec<Row>>,
    /// The wires that those read, each after its operands.
    pub wires: Vec<(String, Expr)>,
}

/// The wire which says that the hazard with this number occurs in a running cycle.
pub fn hazard_wire(number: usize) -> String {
    format!("hazard{number}")
}

impl Clocks {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn catches(&self) -> impl Iterator<Item = (&Crossing, &Catch)> {
        self.crossings.iter().filter_map(|it| Some((it, it.catch.as_ref()?)))
    }

    /// Whether the input `port` is one by which a checker runs the clocks, and so none of the design's.
    pub fn is_own(&self, port: &str) -> bool {
        self.all.iter().any(|it| it.name == port)
            || self.releases.iter().any(|it| it.extension == port)
            || port.starts_with(FLIPS)
    }

    /// Counts the rounds of a reset, and says whether it has had `wanted` by the end of this cycle.
    pub(crate) fn count_rounds(&self, harness: &mut Harness, wanted: usize) -> Expr {
        let width = wanted.ilog2() as usize + 1;
        let count = |clock: &Clock| named(clock.rounds_name(), width);
        Expr::all(self.all.iter().map(|clock| {
            let own = count(clock);
            let is_due = self.all.iter().map(|it| count(it).is_less(&own).negated());
            let counts = Expr::all(is_due.chain([clock.ticks.clone(), own.is_below(wanted)]));
            let next = own.plus(&counts).only_if(&flag("resetting"));
            let next = harness.wire(format!("next_{}", clock.rounds_name()), width, next);
            harness.register_from(clock.rounds_name(), Expr::zeros(width), next.clone());
            next.is_below(wanted).negated()
        }))
    }

    pub(crate) fn add_to(&self, harness: &mut Harness) {
        harness.heading("What crosses from one clock to another");
        for (name, value) in &self.wires {
            harness.wire(name, value.ty.width, value.clone());
        }
        self.catches().for_each(|(_, it)| harness.invert(it.register.clone(), it.flipped()));
        for (number, Hazard { gap, occurs }) in self.hazards.iter().enumerate() {
            harness.flag(hazard_wire(number), flag("active").and(occurs));
            harness.note(&gap.name);
        }
    }
}

impl Statement {
    /// Whether the input `port` is the reset, or one by which a checker runs several clocks.
    pub fn is_timing(&self, port: &str) -> bool {
        port == self.reset.port || self.clocks.is_own(port)
    }
}
