//! States a memory's data for the proof, by following one cell and one value that the solver picks.
//!
//! Whether the cell may hold that value is one bit, however many writes overlap. A wrong read is wrong
//! about some cell and some value, and the solver may pick those.

use super::part::Part;
use super::{Bus, Buses, Direction, Memory, Protocol, Writes};
use crate::expr::{Expr, Wire};
use crate::harness::{Harness, flag, named};

/// The registers that the solver fixes at power-up.
pub const ADDRESS: &str = "cell_address";
pub const VALUE: &str = "cell_value";
const HOME: &str = "cell_home";
/// The wire which says that the memory behind may have the value, and a read may not show it.
pub(crate) const IS_STALE: &str = "cell_is_stale";
/// The one which says that a read has just been held to a value.
pub(crate) const COMPARED: &str = "cell_was_compared";

/// What is proved of the buses, beside their rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// No limit binds that is not meant to.
    WithinLimits,
    Routed,
    Errors,
    Written,
    Read,
}

impl Claim {
    /// The label of its assertion.
    pub fn label(self) -> &'static str {
        match self {
            Self::WithinLimits => "within_limits",
            Self::Routed => "requests_are_routed",
            Self::Errors => "errors_are_right",
            Self::Written => "writes_are_right",
            Self::Read => "reads_are_right",
        }
    }

    /// What reports call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::WithinLimits => "the design takes no more requests than the proof has room for",
            Self::Routed => "each transfer is on the bus that `decode` names",
            Self::Errors => "a request gets an error exactly when it should",
            Self::Written => "the memory behind gets what was written",
            Self::Read => "a read shows what was written",
        }
    }

    /// The wire which says that this cycle keeps it.
    pub(crate) fn wire(self) -> String {
        format!("keeps_{}", self.label())
    }
}

impl Buses {
    /// Each may build on those before it.
    pub fn claims(&self) -> Vec<Claim> {
        let has = |test: fn(&Memory) -> bool| self.memory.as_ref().is_some_and(test);
        let all = [
            (Claim::WithinLimits, self.all.iter().flat_map(|it| &it.limits).any(|it| !it.may_bind)),
            (Claim::Routed, has(|it| it.has_decode && !it.behind.is_empty())),
            (Claim::Errors, has(|_| true)),
            (Claim::Written, has(|it| !it.behind.is_empty())),
            (Claim::Read, has(|_| true)),
        ];
        all.into_iter().filter(|it| it.1).map(|it| it.0).collect()
    }
}

struct Cell<'a> {
    buses: &'a Buses,
    memory: &'a Memory,
}

fn side(is_behind: bool, wire: &str) -> String {
    format!("{}_{wire}", if is_behind { "behind" } else { "front" })
}

pub(super) fn parts(buses: &Buses) -> Vec<Part> {
    let Some(memory) = &buses.memory else { return Vec::new() };
    memory.places().map(|place| Cell { buses, memory }.ledger(place)).collect()
}

pub(super) fn add(buses: &Buses, harness: &mut Harness) {
    let limits = buses.all.iter().flat_map(|bus| {
        let own = bus.limits.iter().enumerate().filter(|(_, it)| !it.may_bind);
        own.map(|(at, it)| bus.load(at).is_below(it.size))
    });
    if buses.claims().contains(&Claim::WithinLimits) {
        harness.flag(Claim::WithinLimits.wire(), Expr::all(limits));
    }
    if let Some(memory) = &buses.memory {
        harness.heading("One cell of the memory and one value, which the solver picks");
        Cell { buses, memory }.add_to(harness);
    }
}

impl Cell<'_> {
    fn address(&self) -> Expr {
        named(ADDRESS, self.memory.address_bits(self.buses))
    }

    fn home(&self) -> Expr {
        match self.memory.nowhere() {
            1 => Expr::bit(false),
            homes => named(HOME, homes.next_power_of_two().ilog2() as usize),
        }
    }

    /// What `of` says of the bits that tell the cells of the followed home apart.
    fn by_span(&self, of: impl Fn(usize) -> Expr) -> Expr {
        let mut spans = self.memory.spans(self.buses);
        spans.truncate(if spans.iter().all(|it| *it == spans[0]) { 1 } else { usize::MAX });
        self.home().picks(0, &Vec::from_iter(spans.into_iter().map(of)))
    }

    /// Whether `address` is the followed one in the bits from `low` to `high`.
    fn agrees(&self, address: &Expr, low: usize, high: usize) -> Expr {
        let Some(width) = high.checked_sub(low).filter(|it| *it > 0) else {
            return Expr::bit(true);
        };
        let whole = address.clone().cast(self.address().ty.width).with_sign(false);
        whole.bits_at(low, width).same_as(&self.address().bits(low, width))
    }

    /// The part of `word` that goes with the followed cell, of `count` equal ones.
    fn lane_of(&self, bus: &Bus, word: &Expr, count: usize) -> Expr {
        let (bits, width) = (count.ilog2() as usize, word.ty.width / count);
        let lanes = Vec::from_iter((0..count).map(|at| word.clone().bits_at(at * width, width)));
        match bits {
            0 => word.clone(),
            _ => self.address().bits(bus.lane_bits(self.memory.unit) - bits, bits).picks(0, &lanes),
        }
    }

    fn stem(&self, place: usize) -> String {
        self.buses.all[place].stem() + "_ledger"
    }

    /// Whether the ledger of one of the buses at `places` has its `output` high.
    fn any<'p>(&self, places: impl IntoIterator<Item = &'p usize>, output: &str) -> Expr {
        Expr::any(places.into_iter().map(|it| flag(format!("{}_{output}", self.stem(*it)))))
    }

    fn ledger(&self, place: usize) -> Part {
        let Self { memory, buses } = *self;
        let (bus, unit, played) = (&buses.all[place], memory.unit, memory.played_by(place));
        let ([writes, reads, lead], offset) = (bus.sizes(), bus.offset_bits());
        let mut part = Part {
            name: self.stem(place),
            purpose: format!(
                "what the requests on `{}` do to the cell that the proof follows",
                bus.name
            ),
            body: include_str!("../../templates/ledger.sv.j2"),
            registers: vec![("writes", 9 * writes), ("reads", 6 * reads)],
            ..Part::default()
        };
        part.registers.extend((lead > 0).then_some(("lead", 2 * lead)));
        part.constants.extend([
            ("WRITES", writes),
            ("READS", reads),
            ("LEAD", lead),
            ("OFFSET", offset),
            ("LANE_BITS", bus.lane_bits(unit)),
            ("HAS_BURSTS", usize::from(bus.protocol == Protocol::Axi)),
            ("IN_ORDER", usize::from(!bus.protocol.is_axi())),
            ("ANSWERS_WRITES", usize::from(bus.answers_writes)),
            ("IS_BEHIND", usize::from(played.is_some())),
        ]);
        let event = |name: &str, width| named(bus.wire_of(name), width);
        for (name, width) in bus.events() {
            let own = event(&name, width);
            let at_tick = bus.clock.as_ref().map(|it| own.only_if(&it.ticks).cast(width));
            part.input(&name, at_tick.unwrap_or(own));
        }
        part.input("offset", self.address().cast(offset));
        let mask = |span: usize| Expr::ones().cast(span).with_sign(false).cast(offset);
        part.input("offset_mask", self.by_span(mask));
        Direction::BOTH.into_iter().for_each(|it| self.add_request(&mut part, place, it));

        let (value, lanes) = (named(VALUE, unit), bus.data_bits() / unit);
        let has_value = |direction| self.lane_of(bus, &bus.data(direction), lanes).same_as(&value);
        let selects = |strobes: Expr| self.lane_of(bus, &strobes, bus.strobe_count());
        part.input("beat_touches", selects(bus.strobes(Direction::Write)));
        part.input("beat_has_value", has_value(Direction::Write));
        part.input("r_has_lane", selects(event("r_lanes", bus.strobe_count())));
        part.input("read_has_value", has_value(Direction::Read));

        let peers = if played.is_some() { &memory.behind } else { &memory.front };
        let others = || peers.iter().filter(|it| **it != place);
        for wire in ["settled", "stays_settled"] {
            part.input(wire, flag(side(played.is_some(), wire)));
        }
        part.input("others_in_flight", self.any(others(), "in_flight"));
        part.input("others_give", self.any(others(), "gives"));
        // A write may need a read behind, and no read needs a write.
        let behind = || memory.behind.iter().filter(|_| played.is_none());
        for (own, theirs) in [("errs_near", "errs_near"), ("errs_anywhere", "errs")] {
            let [write, read] =
                ["write", "read"].map(|it| self.any(behind(), &format!("{it}_{theirs}")));
            part.input(&format!("w_{own}"), write.or(&read));
            part.input(&format!("r_{own}"), read);
        }
        part.add_outputs(
            "stores_value in_flight stays_in_flight overwrites spares gives is_read misreads \
             misanswers write_errs read_errs write_errs_near read_errs_near",
            1,
        );
        part
    }

    /// Tells a ledger where the request on offer lies.
    fn add_request(&self, part: &mut Part, place: usize, direction: Direction) {
        let Self { memory, buses } = *self;
        let (bus, block) = (&buses.all[place], memory.block_bits(buses));
        let address = &bus.address(direction, memory.unit);
        let low = if bus.protocol == Protocol::Axi {
            bus.offset_bits()
        } else {
            bus.lane_bits(memory.unit)
        };
        let (home, near_bits) = match memory.played_by(place) {
            Some(home) => (Expr::integer(home as i64), address.ty.width),
            None => {
                (memory.home(place, direction).unwrap_or(Expr::bit(false)), self.address().ty.width)
            }
        };
        let is_selected = match direction {
            Direction::Write => Expr::bit(true),
            Direction::Read => self.lane_of(bus, &bus.strobes(direction), bus.strobe_count()),
        };
        let in_page = self.by_span(|span| self.agrees(address, low, span));
        let port = |name: &str| format!("{}_{name}", direction.of(["w", "r"]));
        part.input(&port("in_page"), Expr::all([home.same_as(&self.home()), in_page, is_selected]));
        part.input(&port("is_near"), self.agrees(address, block, near_bits));
        part.input(&port("is_homeless"), home.equals(memory.nowhere() as i64));
    }

    fn add_to(&self, harness: &mut Harness) {
        let Memory { front, behind, unit, writes, .. } = self.memory;
        for constant in [self.address(), named(VALUE, *unit), self.home()] {
            if let Some(name) = constant.as_wire().map(Wire::to_string) {
                harness.register(name, constant.ty.width, constant);
            }
        }
        // With nothing behind, a cell that was never written may show anything.
        let at_first = match behind.is_empty() {
            true => Expr::bit(true),
            false => harness.register("cell_starts_with_value", 1, flag("cell_starts_with_value")),
        };
        let memo = |harness: &mut Harness, name: &str, first: &Expr, next: Expr| {
            harness.register(name, next.ty.width, flag("resetting").chooses(first, &next))
        };
        for ledger in parts(self.buses) {
            ledger.add_to(harness);
            for (name, [_, next]) in ledger.state() {
                memo(harness, &ledger.wire(name), &Expr::zero(), next);
            }
        }
        let [shows, has] = [(false, front), (true, behind)].map(|(is_behind, places)| {
            let [overwrites, spares, gives, stays] =
                ["overwrites", "spares", "gives", "stays_in_flight"].map(|it| self.any(places, it));
            let is_kept = flag(side(is_behind, "settled")).and(&overwrites.implies(&spares));
            let next = harness.flag(side(is_behind, "stays_settled"), gives.or(&is_kept));
            memo(harness, &side(is_behind, "settled"), &at_first, next.clone());
            next.or(&stays)
        });
        harness.comment(
            "Nothing is claimed once the memory behind has shown a value that it cannot have.",
        );
        let is_void = flag("cell_was_void").or(&self.any(behind, "misreads"));
        let counts = memo(harness, "cell_was_void", &Expr::bit(false), is_void.clone());
        let counts = harness.flag("cell_counts", counts.or(&is_void).negated());
        let is_stale = harness.flag(IS_STALE, Expr::all([counts.clone(), has, shows.negated()]));
        let was_written = flag("cell_has_had_value").or(&self.any(front, "stores_value"));
        memo(harness, "cell_has_had_value", &at_first, was_written.clone());
        let is_known = flag("front_settled").negated().or(&Expr::bit(!behind.is_empty()));
        harness.register(COMPARED, 1, self.any(front, "is_read").and(&is_known));
        for claim in self.buses.claims() {
            let holds = match claim {
                Claim::WithinLimits => continue,
                Claim::Routed => self.is_routed(harness),
                Claim::Errors => self.any(front, "misanswers").negated(),
                Claim::Written if *writes == Writes::Through => is_stale.negated(),
                Claim::Written => {
                    counts.and(&self.any(behind, "stores_value")).implies(&was_written)
                }
                Claim::Read => counts.and(&self.any(front, "misreads")).negated(),
            };
            harness.flag(claim.wire(), holds);
        }
    }

    /// A bus that has only the low bits of an address may be used once some request has been for it.
    fn is_routed(&self, harness: &mut Harness) -> Expr {
        let Self { memory, buses } = *self;
        let enters = |place: usize, direction: Direction| {
            let bus = &buses.all[place];
            bus.flag(direction.of(["w_enters", "r_enters"])).and(&bus.ticks())
        };
        let is_for = |place, direction, home: usize| {
            memory.home(place, direction).map(|it| it.equals(home as i64))
        };
        let mut all = Vec::new();
        for (home, place) in memory.behind.iter().copied().enumerate() {
            let requests = memory.front.iter().flat_map(|it| Direction::BOTH.map(|way| (*it, way)));
            let asks =
                requests.filter_map(|(it, way)| Some(enters(it, way).and(&is_for(it, way, home)?)));
            let name = format!("home{home}_was_asked_for");
            let is_asked_for = flag(&name).or(&Expr::any(asks));
            harness.register(name, 1, is_asked_for.and(&flag("resetting").negated()));
            all.extend(Direction::BOTH.map(|way| {
                enters(place, way)
                    .implies(&is_for(place, way, home).unwrap_or(is_asked_for.clone()))
            }));
        }
        Expr::all(all)
    }
}
