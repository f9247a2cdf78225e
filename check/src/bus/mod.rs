//! Buses, and a memory that has them in front and behind.
//!
//! Each standard is stated once, as [data](standard). A monitor beside each bus works its rules out for
//! both checkers. What the memory holds is stated twice: by the [`ledger`] for the proof, and by a
//! scoreboard for cosimulation.

mod axi;
pub mod ledger;
mod memory;
mod monitor;
mod ordered;
mod part;
pub mod standard;

use std::collections::BTreeMap;
use std::sync::Arc;

use skipref_frontend::Netlist;
use skipref_frontend::elaborate::Request;
use skipref_frontend::gap::{self, Gap};
use skipref_frontend::source::Source;
use skipref_toolchain::{Result, Toolchain};

use crate::channel::wire_name;
use crate::clocks::Clock;
use crate::expr::{BitSlice, Expr, Wire};
use crate::harness::Harness;
use crate::{Checker, Statement};
pub use memory::{Memory, Writes};
pub use monitor::{BusDuty, BusRule};
pub use standard::Party;
use standard::{Absent, Standard, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    AxiLite,
    Axi,
    Apb,
    Wishbone,
    /// A channel of requests and one of responses, both from `[channels]`.
    Channels,
}

impl Protocol {
    /// Those that `[buses]` can name.
    pub const ALL: [Self; 4] = [Self::AxiLite, Self::Axi, Self::Apb, Self::Wishbone];

    pub fn name(self) -> &'static str {
        match self {
            Self::AxiLite => "axi4-lite",
            Self::Axi => "axi4",
            Self::Apb => "apb",
            Self::Wishbone => "wishbone",
            Self::Channels => "channels",
        }
    }

    pub fn standard(self) -> &'static Standard {
        match self {
            Self::AxiLite => &axi::LITE,
            Self::Axi => &axi::FULL,
            Self::Apb => &ordered::APB,
            Self::Wishbone => &ordered::WISHBONE,
            Self::Channels => &ordered::CHANNELS,
        }
    }

    /// Whether reads and writes have channels of their own. Any other bus answers all in order.
    pub fn is_axi(self) -> bool {
        matches!(self, Self::AxiLite | Self::Axi)
    }

    /// What skipref's side keeps within a limit.
    pub fn limits(self) -> &'static [&'static str] {
        if self.is_axi() { &["writes", "reads", "lead"] } else { &["requests"] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Write,
    Read,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Write, Self::Read];

    /// The first of `both` for a write, and the second for a read.
    pub fn of<T>(self, [write, read]: [T; 2]) -> T {
        if self == Self::Write { write } else { read }
    }
}

/// A signal of a bus that the design has.
#[derive(Clone, Debug)]
pub struct Line {
    pub value: Expr,
    /// Its bits, the least significant first. There are none if it is worked out from ports.
    pub slices: Vec<BitSlice>,
}

#[derive(Clone, Debug)]
pub struct Handshake {
    pub offers: Expr,
    pub takes: Expr,
    /// Whether the offer is that of the cycle before.
    pub held: Expr,
}

/// The size of one of a monitor's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub name: &'static str,
    pub size: usize,
    /// Whether the design may fill it. Otherwise a proof shows that it does not, and so loses nothing by it.
    pub may_bind: bool,
}

#[derive(Clone, Debug)]
pub struct Bus {
    /// Its key, and if the entry has `each`, its index in brackets.
    pub name: String,
    pub protocol: Protocol,
    /// The end that the design is. skipref plays the other.
    pub design: Party,
    /// If there are several, that at whose ticks alone its monitor looks.
    pub clock: Option<Clock>,
    /// By the standard's names.
    pub lines: BTreeMap<&'static str, Line>,
    /// What those that are held were one cycle ago.
    pub pasts: BTreeMap<&'static str, Expr>,
    pub handshakes: BTreeMap<&'static str, Handshake>,
    /// The places among the statement's channels of those that have a handshake of their own.
    pub channels: BTreeMap<&'static str, usize>,
    /// When skipref's side, and when the design's, must be still for the sake of a reset.
    pub rests: [Expr; 2],
    pub limits: Vec<Limit>,
    /// Whether the manifest gives those.
    pub are_limits_stated: bool,
    /// Whether skipref may answer with an error.
    pub may_err: bool,
    /// Whether skipref, as a Wishbone master, may raise STB while CYC is low.
    pub has_stray_strobes: bool,
    pub answers_writes: bool,
    /// The names of the rules that the design need not keep.
    pub waived: Vec<String>,
}

impl Bus {
    /// What the names of its monitor's wires start with.
    pub fn stem(&self) -> String {
        format!("bus_{}", wire_name(&self.name))
    }

    /// The wire of a solver's harness with one of its signals, or with an output of its monitor.
    pub fn wire_of(&self, name: &str) -> String {
        format!("{}_{name}", self.stem())
    }

    /// Whether this cycle ends one of its own.
    pub fn ticks(&self) -> Expr {
        self.clock.as_ref().map_or(Expr::bit(true), |it| it.ticks.clone())
    }

    pub fn has(&self, signal: &str) -> bool {
        self.lines.contains_key(signal)
    }

    fn widest(&self, kind: Width) -> Option<usize> {
        let signals = self.protocol.standard().signals().filter(|it| it.width == kind);
        signals.filter_map(|it| Some(self.lines.get(it.name())?.value.ty.width)).max()
    }

    pub fn address_bits(&self) -> usize {
        self.widest(Width::Address).unwrap_or(1)
    }

    pub fn data_bits(&self) -> usize {
        self.widest(Width::Data).unwrap_or(8)
    }

    pub fn id_bits(&self) -> usize {
        self.widest(Width::Id).unwrap_or(1)
    }

    pub fn has_ids(&self) -> bool {
        self.widest(Width::Id).is_some()
    }

    /// The parts of a word that a write can select.
    pub fn strobe_count(&self) -> usize {
        match self.protocol.standard().access.counts_bytes {
            true => self.data_bits() / 8,
            false => self.widest(Width::Strobes).unwrap_or(1),
        }
    }

    /// Whether it can make requests of this kind.
    pub fn can(&self, direction: Direction) -> bool {
        self.has(direction.of(self.protocol.standard().access.data))
    }

    /// A signal of its standard, or what stands for that.
    pub fn value(&self, name: &str) -> Expr {
        let Some(signal) = self.protocol.standard().signals().find(|it| it.name() == name) else {
            return Expr::bit(false);
        };
        let own = self.lines.get(name).map(|it| it.value.clone());
        let width = match signal.width {
            Width::Exactly(bits) | Width::UpTo(bits) => bits,
            Width::Address => self.address_bits(),
            Width::Data => self.data_bits(),
            Width::Strobes => self.strobe_count(),
            Width::Id => self.id_bits(),
            Width::Any => own.as_ref().map_or(1, |it| it.ty.width),
        };
        let number = match (own, signal.absent) {
            (Some(own), _) if own.ty.width == width => return own,
            (Some(own), _) => return own.cast(width),
            // A Wishbone port with no data to read is for writing.
            (None, _) if name == "we" => u8::from(!self.can(Direction::Read)).into(),
            (None, Absent::Refused) => 0_u8.into(),
            (None, Absent::Is(value)) => value.into(),
            (None, Absent::AllOnes) => skipref_netlist::wide::ones(width),
            (None, Absent::FullSize) => self.strobe_count().ilog2().into(),
        };
        Expr::number(&number, width, false)
    }

    /// On a bus that answers in order, whether the request on offer is a write.
    pub fn is_write(&self) -> Expr {
        self.value(match self.protocol {
            Protocol::Apb => "pwrite",
            Protocol::Wishbone => "we",
            _ => "write",
        })
    }

    /// Whether the response on offer is an error.
    pub fn errs(&self, direction: Direction) -> Expr {
        match self.protocol {
            Protocol::AxiLite | Protocol::Axi => {
                self.value(direction.of(["bresp", "rresp"])).bits_at(1, 1)
            }
            Protocol::Apb => self.value("pslverr"),
            Protocol::Wishbone => self.value("err").or(&self.value("rty")),
            Protocol::Channels => Expr::bit(false),
        }
    }

    /// The number of the equal parts of `unit` bits in a word, as a power of two.
    pub fn lane_bits(&self, unit: usize) -> usize {
        (self.data_bits() / unit).ilog2() as usize
    }

    /// The address of the request on offer, counted in parts of `unit` bits.
    pub fn address(&self, direction: Direction, unit: usize) -> Expr {
        let access = &self.protocol.standard().access;
        let own = self.value(direction.of(access.addresses));
        match self.lane_bits(unit) {
            low if low == 0 || access.counts_bytes => own,
            low => Expr::concat(vec![own, Expr::zeros(low)]),
        }
    }

    /// The strobes of the write on offer, or the selects of such a read.
    pub fn strobes(&self, direction: Direction) -> Expr {
        let all = || Expr::ones().cast(self.strobe_count());
        direction.of(self.protocol.standard().access.strobes).map_or_else(all, |it| self.value(it))
    }

    pub fn data(&self, direction: Direction) -> Expr {
        self.value(direction.of(self.protocol.standard().access.data))
    }
}

/// All the buses of a statement.
#[derive(Clone, Debug, Default)]
pub struct Buses {
    pub all: Vec<Bus>,
    pub memory: Option<Memory>,
    /// Whether they are all that is specified, so that the statement's own specification is empty.
    pub are_specification: bool,
    /// The monitors and the ledgers, if there are any.
    pub source: Option<Source>,
}

impl Buses {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    fn parts(&self) -> Vec<part::Part> {
        self.all.iter().map(Bus::monitor).chain(ledger::parts(self)).collect()
    }

    /// Writes the modules out, once all else is known.
    pub fn complete(&mut self) -> Result<()> {
        let texts = self.parts().iter().map(part::Part::text).collect::<Result<Vec<_>>>()?;
        let source = Source { name: "skipref_buses.sv".to_owned(), text: texts.concat() };
        self.source = Some(source).filter(|_| !self.is_empty());
        Ok(())
    }

    /// The circuit of each of those modules, by its name.
    pub(crate) fn netlists(&self, toolchain: &Toolchain) -> Result<BTreeMap<String, Arc<Netlist>>> {
        let mut all = BTreeMap::new();
        for part in self.parts() {
            let (top, text) = (part.module(), part.text()?);
            let source = Source { name: format!("{top}.sv"), text };
            let module = Request { role: "spec", ..Request::rtl(source, &top) }.alone(toolchain)?;
            all.extend(module.module.netlist.map(|it| (top.clone(), it)));
        }
        Ok(all)
    }

    pub(crate) fn add_to(&self, harness: &mut Harness, checker: Checker) {
        for bus in &self.all {
            harness.heading(format!("The bus `{}`", bus.name));
            bus.monitor().add_to(harness);
            for (name, Line { value, .. }) in
                bus.lines.iter().filter(|_| checker == Checker::Solver)
            {
                harness.wire(bus.wire_of(name), value.ty.width, value.clone());
            }
        }
        if checker == Checker::Solver {
            ledger::add(self, harness);
        }
    }

    /// For each channel that carries bursts: whether a beat moves, and whether a burst ends.
    pub fn bursts(&self) -> Vec<[Expr; 2]> {
        let channels = [("awlen", ["w_moves", "w_ends"]), ("arlen", ["r_moves", "r_leaves"])];
        let of = |bus: &Bus| {
            let own = channels.into_iter().filter(|it| bus.has(it.0));
            Vec::from_iter(own.map(|(_, wires)| wires.map(|it| bus.flag(it).and(&bus.ticks()))))
        };
        self.all.iter().flat_map(of).collect()
    }
}

impl Statement {
    /// The gap of a run in which a table of `bus` with this `size` has been full. There is none unless the
    /// design has a counter that could go further, since nothing else would tell more requests from those.
    pub fn gap_of_limit(&self, bus: &Bus, size: usize) -> Option<Gap> {
        let system = &self.rtl.netlist.as_ref().filter(|_| !bus.are_limits_stated)?.system;
        let counter = system
            .counters()
            .into_iter()
            .find(|it| size.checked_shr(system.width(*it) as u32).unwrap_or(0) == 0)?;
        let place = system.places.get(&counter).map(|it| format!(" at {it}")).unwrap_or_default();
        let (name, most) = (&bus.name, size - usize::from(bus.design == Party::Master));
        let text = format!(
            "the design lets more than {most} requests be outstanding on `{name}`, which is all that was checked, \
             and it has a counter{place} that might run over with more. State the most that there can be, as in \
             `outstanding = {most}`"
        );
        Some(Gap::new(gap::of_outstanding(name), text))
    }

    /// The same with other `limits`, which has an entry for each bus.
    pub fn with_limits(&self, limits: &[Vec<Limit>]) -> Result<Self> {
        let mut new = self.clone();
        new.buses.all.iter_mut().zip(limits).for_each(|(bus, it)| bus.limits = it.clone());
        new.buses.complete()?;
        let registers = Vec::from_iter(new.buses.all.iter().flat_map(Bus::registers));
        let named = |name: &str| registers.iter().find(|it| it.name == name);
        for register in &mut new.history {
            *register = named(&register.name).unwrap_or(register).clone();
        }
        let resized = |expr: &Expr| match expr.as_wire()? {
            wire @ Wire::Register(name) => Some(Expr::wire(wire.clone(), named(name)?.width)),
            _ => None,
        };
        for cone in new.waits.iter_mut().map(|it| &mut it.cone) {
            let parts = cone.history.expr.parts().into_iter().map(|it| it.replaced(&resized));
            cone.history.expr = Expr::concat(parts.collect());
            cone.history_bits = cone.history.expr.ty.width;
        }
        Ok(new)
    }
}
