//! Reads `[buses]`, and the two kinds of specification that need no more than buses.

mod lowering;
mod memory;
pub(crate) mod naming;
mod ports;
pub(crate) mod specification;

use std::collections::BTreeMap;

use skipref_check::bus::standard::{Channel, Force};
use skipref_check::bus::{Bus, Buses, Handshake, Limit, Line, Party, Protocol};
use skipref_check::channel::Pin;
use skipref_check::expr::{BitSlice, Expr, Register};
use skipref_check::harness::flag;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::unknown;
use skipref_toolchain::Result;

use crate::channels::{Carried, Conjunction, Endpoints, MOST_CHANNELS, with_share};
use crate::clocks::Clocking;
use crate::document::Item;
use crate::reader::Reader;
use ports::Finder;

const KEYS: &[&str] =
    &["protocol", "prefix", "ports", "each", "shared", "outstanding", "waive", "within", "clock"];
/// More than a count of five bits can hold, and few enough to keep a cycle quick.
const OUTSTANDING: usize = 40;
const MOST_OUTSTANDING: usize = 1024;

/// The buses of a manifest, each with its entry.
#[derive(Default)]
pub(crate) struct Declared<'a> {
    pub buses: Buses,
    pub entries: Vec<Item<'a>>,
    /// With several clocks, what each bus has shown at its last tick.
    pasts: Vec<Register>,
}

/// What each bus is read with.
struct Site<'a, 'r, 's> {
    reader: &'s mut Reader<'r>,
    rtl: &'s Elaborated,
    /// The channels so far, to which it adds its own.
    ends: &'s mut Vec<Endpoints<'a>>,
    clocking: &'s Clocking<'s>,
    rests: [Expr; 2],
    pasts: Vec<Register>,
}

/// Adds the channels of each bus to `ends`.
pub(crate) fn declare<'a>(
    root: Item<'a>,
    reader: &mut Reader,
    (rtl, clocking): (&Elaborated, &Clocking),
    ends: &mut Vec<Endpoints<'a>>,
) -> Result<Declared<'a>> {
    let (mut declared, reset) = (Declared::default(), &clocking.reset);
    declared.buses.are_specification = specification::is_meant(root);
    if root.entries_of("buses")?.is_empty() && !declared.buses.are_specification {
        return Ok(declared);
    }
    let (resetting, has_reset) = (flag("resetting"), Expr::bit(!reset.is_absent));
    let was_resetting = reader.scope.remembered(resetting.clone());
    let offers = Expr::any(ends.iter().filter(|it| it.is_input).map(|it| it.valid.expr.clone()));
    let is_held =
        Expr::all([resetting.clone(), flag("started"), was_resetting.clone(), offers.negated()]);
    let rests = [resetting.or(&was_resetting), is_held].map(|it| it.and(&has_reset));
    let mut site = Site { reader, rtl, ends, clocking, rests, pasts: Vec::new() };
    for entry in root.entries_of("buses")? {
        entry.only(KEYS)?;
        if root.get("channels").and_then(|it| it.get(entry.key)).is_some() {
            return Err(entry.error(&format!("`{}` is already the name of a channel", entry.key)));
        }
        let count = entry.get("each").map(|it| it.integer(1, MOST_CHANNELS)).transpose()?;
        for index in (0..count.unwrap_or(1)).map(|at| count.and(Some(at))) {
            let bus = site.bus(entry, index)?;
            refuse_shared_inputs(entry, &bus, &declared.buses.all, &reset.port)?;
            declared.buses.all.push(bus);
            declared.entries.push(entry);
        }
    }
    // A slave must ignore such a strobe, but a design that is a master too may pass it on.
    let own = Vec::from_iter(
        declared.buses.all.iter_mut().filter(|it| it.protocol == Protocol::Wishbone),
    );
    if own.iter().all(|it| it.design == Party::Slave) {
        own.into_iter().for_each(|it| it.has_stray_strobes = true);
    }
    memory::read(root, &mut site, &mut declared)?;
    declared.pasts = site.pasts;
    declared.buses.complete()?;
    Ok(declared)
}

/// skipref plays each bus by itself, so no two can drive one port.
fn refuse_shared_inputs(entry: Item, bus: &Bus, earlier: &[Bus], reset: &str) -> Result<()> {
    for slice in inputs_of(bus) {
        if slice.signal == reset {
            return Err(entry.error("the reset cannot be part of a bus"));
        }
        if let Some(other) = earlier.iter().find(|it| inputs_of(it).any(|own| own.overlaps(slice)))
        {
            let (port, other, own) = (&slice.signal, &other.name, &bus.name);
            return Err(entry
                .error(&format!("skipref would drive `{port}` for both `{other}` and `{own}`")));
        }
    }
    Ok(())
}

fn inputs_of(bus: &Bus) -> impl Iterator<Item = &BitSlice> {
    let driven = bus.protocol.standard().signals().filter(|it| it.driver != bus.design);
    driven.filter_map(|it| bus.lines.get(it.name())).flat_map(|it| &it.slices)
}

/// Whether there is an offer on a channel of `bus` and whether that is taken, and the signal and the level that take it.
fn handshake(bus: &Bus, channel: &str) -> ([Expr; 2], Option<(String, bool)>) {
    let value = |name: &str| bus.value(name);
    let answers = || Expr::any(["ack", "err", "rty"].map(value));
    let (offers, takes, ready) = match (bus.protocol, channel) {
        (Protocol::Apb, "req") => (value("psel"), value("penable").and(&value("pready")), "pready"),
        (Protocol::Apb, _) => {
            (Expr::all(["psel", "penable", "pready"].map(value)), Expr::bit(true), "")
        }
        (Protocol::Wishbone, "req") if bus.has("stall") => {
            (value("cyc").and(&value("stb")), value("stall").negated(), "stall")
        }
        (Protocol::Wishbone, "req") => (value("cyc").and(&value("stb")), answers(), "ack"),
        (Protocol::Wishbone, _) => (answers(), Expr::bit(true), ""),
        _ => {
            let ready = format!("{channel}ready");
            return ([value(&format!("{channel}valid")), value(&ready)], Some((ready, true)));
        }
    };
    ([offers, takes], bus.has(ready).then(|| (ready.to_owned(), ready != "stall")))
}

impl<'a> Site<'a, '_, '_> {
    /// A bus with these ports that has no channels yet. `entry` may give its limit.
    fn blank(
        &self,
        (entry, name): (Item, String),
        protocol: Protocol,
        (design, lines): (Party, BTreeMap<&'static str, Line>),
    ) -> Result<Bus> {
        let stated =
            entry.get("outstanding").map(|it| it.integer(1, MOST_OUTSTANDING)).transpose()?;
        // A table also has the request that skipref has not taken.
        let size = stated.map_or(OUTSTANDING, |it| it + usize::from(design == Party::Master));
        let limit = |name: &&'static str| Limit { name, size, may_bind: true };
        let (pasts, handshakes, channels, waived) = Default::default();
        Ok(Bus {
            name,
            protocol,
            design,
            clock: None,
            lines,
            pasts,
            handshakes,
            channels,
            rests: self.rests.clone(),
            limits: protocol.limits().iter().map(limit).collect(),
            are_limits_stated: stated.is_some(),
            may_err: true,
            has_stray_strobes: false,
            answers_writes: true,
            waived,
        })
    }

    fn bus(&mut self, entry: Item<'a>, index: Option<usize>) -> Result<Bus> {
        let item = entry.need("protocol")?;
        let protocol =
            Protocol::ALL.into_iter().find(|it| item.value().as_str() == Some(it.name()));
        let wrong =
            || item.error(&unknown("protocol", &item.shown(), Protocol::ALL.map(Protocol::name)));
        let finder = Finder { entry, protocol: protocol.ok_or_else(wrong)?, rtl: self.rtl };
        let ports = with_share((entry, index), self.reader, self.rtl, |it| finder.lines(it))?;
        let name =
            entry.name()?.to_owned() + &index.map(|at| format!("[{at}]")).unwrap_or_default();
        let mut bus = self.blank((entry, name), finder.protocol, ports)?;
        if let Some(cause) = ports::mismatch(&bus) {
            return Err(entry.error(&format!("the ports of `{}` do not fit: {cause}", entry.key)));
        }
        self.give_clock(&mut bus, entry)?;
        for channel in bus.protocol.standard().channels {
            self.add_channel(&mut bus, channel, (entry, index));
        }
        let is_waivable = |force| matches!(force, Force::Waivable | Force::InReset);
        let rules =
            bus.rules().map(|it| it.0).filter(|it| it.party == bus.design && is_waivable(it.force));
        let waivable = Vec::from_iter(rules.map(|it| it.name));
        for item in entry.get("waive").into_iter().flat_map(Item::one_or_many) {
            if !waivable.iter().any(|it| item.value().as_str() == Some(it)) {
                let all = crate::excuses::listed(&waivable);
                return Err(item.error(&format!(
                    "`{}` is no rule that can be waived here. Those are {all}",
                    item.shown()
                )));
            }
            bus.waived.push(item.shown());
        }
        Ok(bus)
    }

    fn give_clock(&self, bus: &mut Bus, entry: Item) -> Result<()> {
        let controls = bus.protocol.standard().channels.iter().flat_map(|it| it.controls).copied();
        let readies = ["awready", "wready", "bready", "arready", "rready", "pready", "stall"];
        let pins =
            controls.chain(readies).filter_map(|it| bus.lines.get(it)).flat_map(|it| &it.slices);
        bus.clock = self.clocking.clock_of(entry, &Vec::from_iter(pins), self.rtl)?;
        if let Some(clock) = bus.clock.as_ref().filter(|_| !self.clocking.reset.is_absent) {
            let lingers = clock.in_reset.and(&flag("active"));
            bus.rests = [clock.is_early(), bus.rests[1].or(&lingers)];
        }
        Ok(())
    }

    /// What the line `name` was in the last cycle of its bus.
    fn past(&mut self, bus: &Bus, name: &str) -> Expr {
        let value = &bus.lines[name].value;
        let Some(clock) = &bus.clock else { return self.reader.scope.remembered(value.clone()) };
        let names =
            [format!("past_{}", bus.wire_of(name)), format!("the last {name} of `{}`", bus.name)];
        let (past, register) = clock.register(names, value, None);
        self.pasts.push(register);
        past
    }

    fn add_channel(
        &mut self,
        bus: &mut Bus,
        channel: &'static Channel,
        (entry, index): (Item<'a>, Option<usize>),
    ) {
        if bus.protocol.is_axi() && !bus.has(channel.controls[0]) {
            return;
        }
        let ([offers, takes], ready) = handshake(bus, channel.name);
        // On APB and on classic Wishbone, to take a request is to answer it.
        if channel.name == "rsp" && !bus.has("stall") {
            bus.handshakes
                .insert(channel.name, Handshake { offers, takes, held: Expr::bit(false) });
            return;
        }
        let pin = |name: &str, level| Pin { bit: bus.lines[name].slices[0].clone(), level };
        let holds_offers = channel.name != "rsp";
        let payload = bus.protocol.standard().payload(channel).filter(|it| bus.has(it));
        let payload = Vec::from_iter(payload);
        let carried = payload.iter().map(|name| {
            let Line { value, slices } = bus.lines[name].clone();
            Carried { item: entry, slice: slices[0].clone(), expr: value, text: (*name).to_owned() }
        });
        let pins = Vec::from_iter(ready.map(|(name, level)| pin(&name, level)));
        let ends = Endpoints {
            entry,
            name: format!("{}.{}", bus.name, channel.name),
            index,
            is_input: channel.driver != bus.design,
            valid: Conjunction { pins: vec![pin(channel.controls[0], true)], expr: offers.clone() },
            ready: holds_offers.then(|| Conjunction { pins, expr: takes.clone() }),
            carried: carried.collect(),
            steering: Vec::new(),
            clock: bus.clock.clone(),
            holds_offers,
            is_axi_stream: false,
            is_late: false,
            is_patient: false,
            is_of_bus: true,
        };
        for name in payload.into_iter().filter(|_| holds_offers) {
            let (width, past) = (bus.value(name).ty.width, self.past(bus, name));
            bus.pasts.insert(name, past.cast(width));
        }
        bus.handshakes.insert(channel.name, Handshake { offers, takes, held: ends.is_held() });
        bus.channels.insert(channel.name, self.ends.len());
        ends.make_known(self.reader);
        self.ends.push(ends);
    }
}

impl Declared<'_> {
    /// The outputs that need no check of the manifest's. Rules decide some, and the specification may decide the rest.
    pub fn covered(&self, ends: &[Endpoints]) -> Vec<BitSlice> {
        let mut covered = Vec::new();
        for (place, bus) in self.buses.all.iter().enumerate() {
            let is_in_memory =
                self.buses.memory.as_ref().map(|it| it.places().any(|it| it == place));
            let is_whole = is_in_memory.unwrap_or(self.buses.are_specification);
            let is_control = |name: &str| {
                let mut channels = bus.protocol.standard().channels.iter();
                channels.any(|it| it.controls.contains(&name))
                    || ["bid", "rid", "rlast", "wlast"].contains(&name)
            };
            let lines = bus.lines.iter().filter(|it| is_whole || is_control(it.0));
            covered.extend(lines.flat_map(|it| it.1.slices.clone()));
            covered.extend(
                bus.channels.values().filter(|_| is_whole).flat_map(|at| ends[*at].data().cloned()),
            );
        }
        covered
    }
}
