//! Where a model shows what a bus does in a cycle.

use skipref_check::bus::{Bus, Buses, Direction, Protocol};
use skipref_check::expr::Expr;
use skipref_check::harness::flag;

use super::shape::{INCR, Shape};
use crate::bridge::{Layout, Slot};

/// One of the handshakes of a bus. Where all is answered in order, writes and reads share them.
#[derive(Clone, Copy)]
pub(crate) enum Link {
    Request(Direction),
    Data,
    Response(Direction),
}

impl Link {
    const ALL: [Self; 5] = [
        Self::Request(Direction::Write),
        Self::Request(Direction::Read),
        Self::Data,
        Self::Response(Direction::Write),
        Self::Response(Direction::Read),
    ];

    pub fn channel(self, bus: &Bus) -> &'static str {
        let names = if bus.protocol.is_axi() {
            ["aw", "ar", "w", "b", "r"]
        } else {
            ["req", "req", "req", "rsp", "rsp"]
        };
        names[self.place()]
    }

    /// The first that is on `channel`.
    pub fn on(bus: &Bus, channel: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.channel(bus) == channel)
    }

    fn place(self) -> usize {
        match self {
            Self::Request(direction) => direction as usize,
            Self::Data => 2,
            Self::Response(direction) => 3 + direction as usize,
        }
    }
}

/// The single bits that follow the three of each link.
#[derive(Clone, Copy)]
enum Bit {
    IsWrite = 15,
    WriteErrs,
    ReadErrs,
    Aborts,
    Rests,
    IsOwed,
    Ticks,
    IsFresh,
}

#[derive(Clone, Copy)]
struct Lines {
    address: usize,
    /// From the top: 32 bits of id, and a byte each for the home, the kind of burst, the size and the length.
    shape: usize,
    response_id: usize,
    data: Slot,
    strobes: Slot,
}

pub(crate) struct BusProbes {
    flags: usize,
    lines: [Lines; 2],
    /// Sixteen bits for each limit.
    loads: usize,
    /// The bits of a lane, and the lanes of a word.
    pub unit: usize,
    pub lanes: u64,
    /// The lanes that one strobe selects.
    stride: u64,
}

impl BusProbes {
    pub fn add(layout: &mut Layout, buses: &Buses, place: usize) -> Self {
        let (bus, memory) = (
            &buses.all[place],
            buses.memory.as_ref().filter(|it| it.places().any(|it| it == place)),
        );
        let unit = memory.map_or(bus.data_bits() / bus.strobe_count(), |it| it.unit);
        let handshakes =
            Link::ALL.into_iter().flat_map(|link| match bus.handshakes.get(link.channel(bus)) {
                Some(it) => [&it.offers, &it.takes, &it.held].map(Expr::clone),
                None => [false; 3].map(Expr::bit),
            });
        let is_owed = if bus.protocol.is_axi() { Expr::bit(false) } else { bus.flag("is_owed") };
        let [write_errs, read_errs] = Direction::BOTH.map(|it| bus.errs(it));
        let others = [
            bus.is_write(),
            write_errs,
            read_errs,
            bus.flag("aborts"),
            bus.rests[0].clone(),
            is_owed,
            bus.ticks(),
            Expr::all(bus.clock.iter().map(|it| it.is_fresh().or(&flag("resetting")))),
        ];
        let flags = layout.flags(handshakes.chain(others).map(|it| format!("1'({it})")));
        let mut probe = |value: Expr| layout.probe(format!("{{{value}}}"), value.ty.width);
        let lines = Direction::BOTH.map(|direction| {
            let of_burst = |name: &str, usual: u64| match bus.protocol {
                Protocol::Axi => bus.value(&format!("{}{name}", direction.of(["aw", "ar"]))),
                _ => Expr::integer(usual as i64),
            };
            let home = memory.map(|it| it.home(place, direction).unwrap_or(Expr::zero()));
            let bytes = [
                home.unwrap_or(Expr::zero()),
                of_burst("burst", INCR),
                of_burst("size", bus.lane_bits(unit) as u64),
                of_burst("len", 0),
            ];
            let shape = [of_burst("id", 0).cast(32)].into_iter().chain(bytes.map(|it| it.cast(8)));
            let address = match bus.protocol {
                // The low bits of PADDR mean nothing here.
                Protocol::Apb => bus.address(direction, unit).cast(64).without(
                    &Expr::integer(bus.strobe_count() as i64 - 1).cast(64).with_sign(false),
                ),
                _ => bus.address(direction, unit).cast(64),
            };
            Lines {
                address: probe(address).start,
                shape: probe(Expr::concat(shape.collect())).start,
                response_id: probe(bus.value(direction.of(["bid", "rid"]))).start,
                data: probe(bus.data(direction)),
                strobes: probe(bus.strobes(direction)),
            }
        });
        let loads =
            probe(Expr::vector((0..bus.limits.len()).map(|at| bus.load(at).cast(16)).collect()))
                .start;
        let lanes = (bus.data_bits() / unit) as u64;
        Self { flags, lines, loads, unit, lanes, stride: lanes / bus.strobe_count() as u64 }
    }

    pub fn view<'a>(&'a self, frame: &'a [u64]) -> View<'a> {
        View { probes: self, frame }
    }
}

/// One bus in one cycle.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    probes: &'a BusProbes,
    frame: &'a [u64],
}

impl<'a> View<'a> {
    fn bit(self, at: usize) -> bool {
        self.frame[self.probes.flags] >> at & 1 != 0
    }

    pub fn offers(self, link: Link) -> bool {
        self.bit(3 * link.place())
    }

    pub fn takes(self, link: Link) -> bool {
        self.bit(3 * link.place() + 1)
    }

    /// Whether any offer is that of the cycle before.
    pub fn is_held(self, link: Link) -> bool {
        !self.rests() && self.bit(3 * link.place() + 2)
    }

    pub fn fires(self, link: Link) -> bool {
        self.offers(link) && self.takes(link)
    }

    pub fn is_new(self, link: Link) -> bool {
        self.offers(link) && !self.is_held(link)
    }

    /// On a bus that answers in order, that of the request on offer.
    pub fn direction(self) -> Direction {
        if self.bit(Bit::IsWrite as usize) { Direction::Write } else { Direction::Read }
    }

    pub fn errs(self, direction: Direction) -> bool {
        self.bit(direction.of([Bit::WriteErrs, Bit::ReadErrs]) as usize)
    }

    pub fn aborts(self) -> bool {
        self.bit(Bit::Aborts as usize)
    }

    /// Whether skipref's side must be still, for the sake of a reset.
    pub fn rests(self) -> bool {
        self.bit(Bit::Rests as usize)
    }

    /// On a bus that answers in order, whether a request that was taken earlier awaits its response.
    pub fn is_owed(self) -> bool {
        self.bit(Bit::IsOwed as usize)
    }

    /// Whether this cycle ends one of the bus's own, and whether it begins one.
    pub fn ticks(self) -> bool {
        self.bit(Bit::Ticks as usize)
    }

    pub fn is_fresh(self) -> bool {
        self.bit(Bit::IsFresh as usize)
    }

    fn lines(self, direction: Direction) -> &'a Lines {
        &self.probes.lines[direction as usize]
    }

    /// That of the request on offer.
    pub fn shape(self, direction: Direction) -> Shape {
        let Lines { address, shape, .. } = *self.lines(direction);
        let [len, size, burst] = [0, 8, 16].map(|low| self.frame[shape] >> low & 0xff);
        Shape { address: self.frame[address], len, size, burst, id: self.frame[shape] >> 32 }
    }

    pub fn home(self, direction: Direction) -> usize {
        (self.frame[self.lines(direction).shape] >> 24 & 0xff) as usize
    }

    pub fn response_id(self, direction: Direction) -> u64 {
        self.frame[self.lines(direction).response_id]
    }

    pub fn data(self, direction: Direction) -> &'a [u64] {
        self.lines(direction).data.of(self.frame)
    }

    /// A bit for each lane that is selected.
    pub fn strobes(self, direction: Direction) -> u128 {
        let words = self.lines(direction).strobes.of(self.frame);
        let own = words.iter().rev().fold(0, |all, word| all << 64 | u128::from(*word));
        match self.probes.stride {
            1 => own,
            stride => (0..self.probes.lanes)
                .fold(0, |all, lane| all | (own >> (lane / stride) & 1) << lane),
        }
    }

    pub fn load(self, limit: usize) -> u64 {
        self.frame[self.probes.loads] >> (16 * limit) & 0xffff
    }
}
