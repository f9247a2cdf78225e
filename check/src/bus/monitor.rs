//! The module that keeps track of the requests on one bus, and says whether its rules hold.

use super::part::Part;
use super::standard::{Channel, Force, Rule};
use super::{Bus, Direction, Party, Protocol};
use crate::expr::{Expr, Register};
use crate::harness::named;

/// A rule on one channel.
pub struct BusRule {
    /// Such as `aw.stable`.
    pub name: String,
    pub party: Party,
    pub force: Force,
    pub sentence: String,
    holds: String,
}

impl BusRule {
    fn port(&self) -> String {
        format!("keeps_{}", self.name.replace('.', "_"))
    }
}

/// What one party may not leave undone.
pub struct BusDuty {
    /// Such as `aw.taken`.
    pub name: String,
    pub channel: &'static str,
    pub party: Party,
    pub complaint: &'static str,
    pub is_open: Expr,
    pub is_blocked: Option<Expr>,
}

impl Protocol {
    /// Each of its rules, on each of its channels.
    pub fn rules(self) -> impl Iterator<Item = (&'static str, BusRule)> {
        let standard = self.standard();
        standard.rules().flat_map(move |Rule { name, channels, force, sentence, holds }| {
            standard.channels.iter().filter(|it| channels.contains(&it.name)).map(move |channel| {
                let rule = BusRule {
                    name: format!("{}.{name}", channel.name),
                    party: channel.driver,
                    force: *force,
                    sentence: sentence.replace('@', &channel.name.to_uppercase()),
                    holds: holds.replace('@', channel.name),
                };
                (channel.name, rule)
            })
        })
    }
}

impl Bus {
    /// The rules that apply to it, each with the wire that says whether it is kept.
    pub fn rules(&self) -> impl Iterator<Item = (BusRule, Expr)> {
        let applies = |(channel, rule): &(&str, BusRule)| {
            let is_spared = rule.force == Force::Own || self.waived.contains(&rule.name);
            self.handshakes.contains_key(channel) && !(rule.party == self.design && is_spared)
        };
        self.protocol.rules().filter(applies).map(|(_, rule)| {
            let wire = self.flag(&rule.port());
            (rule, wire)
        })
    }

    fn own_duties(&self) -> impl Iterator<Item = &'static super::standard::Duty> {
        self.protocol.standard().duties.iter().filter(|it| {
            let is_channels = self.protocol == Protocol::Channels && it.party == self.design;
            self.channels.contains_key(it.channel) && !is_channels
        })
    }

    pub fn duties(&self) -> impl Iterator<Item = BusDuty> {
        self.own_duties().map(|it| {
            let flag = |role: &str| self.flag(&format!("{}_{}_{role}", it.channel, it.name));
            BusDuty {
                name: format!("{}.{}", it.channel, it.name),
                channel: it.channel,
                party: it.party,
                complaint: it.complaint,
                is_open: flag("is_open"),
                // With no ids, only the oldest can be on offer.
                is_blocked: it.is_blocked.filter(|_| self.has_ids()).map(|_| flag("is_blocked")),
            }
        })
    }

    /// An output of its monitor that has one bit.
    pub fn flag(&self, port: &str) -> Expr {
        named(self.wire_of(port), 1)
    }

    /// How much the design asks of one of its [limits](Self::limits). The limit binds once this is its size.
    pub fn load(&self, limit: usize) -> Expr {
        named(format!("{}_load_{}", self.stem(), self.limits[limit].name), self.count_bits())
    }

    /// What the monitor remembers.
    pub fn registers(&self) -> Vec<Register> {
        let monitor = self.monitor();
        let register = |(name, [now, next]): (&str, [Expr; 2])| Register {
            name: monitor.wire(name),
            label: format!("the monitor's {name} of `{}`", self.name),
            width: now.ty.width,
            next: self
                .clock
                .as_ref()
                .map_or(next.clone(), |it| it.ticks.chooses(&next, &now))
                .into(),
            reset: Some(Expr::zero().into()),
        };
        monitor.state().map(register).collect()
    }

    /// All that bears on its handshakes, which is everything that the monitor reads but data.
    pub fn controls(&self) -> Vec<Expr> {
        let (monitor, data) = (self.monitor(), self.protocol.standard().access.data);
        let is_control = |name: &str| !data.contains(&name) && !name.starts_with("was_");
        let inputs = monitor.inputs.iter().filter(|it| is_control(&it.0)).map(|it| it.1.clone());
        inputs.chain(monitor.state().map(|(_, [now, _])| now)).collect()
    }

    /// The sizes of the tables of writes and reads, and of the queue of data that has no address yet.
    pub(super) fn sizes(&self) -> [usize; 3] {
        match &self.limits[..] {
            [writes, reads, lead] => [writes.size, reads.size, lead.size],
            all => [all[0].size, all[0].size, 0],
        }
    }

    fn count_bits(&self) -> usize {
        self.sizes().into_iter().max().unwrap_or(0).ilog2() as usize + 1
    }

    /// The bits of an address that the monitor keeps.
    pub fn offset_bits(&self) -> usize {
        match self.protocol {
            Protocol::Axi => self.address_bits().min(12),
            _ => self.strobe_count().ilog2().max(1) as usize,
        }
    }

    /// The outputs that say what becomes of each request.
    pub(super) fn events(&self) -> Vec<(String, usize)> {
        let (mut part, [writes, _, lead]) = (Part::default(), self.sizes());
        part.add_outputs(
            "w_enters w_is_burst lead_grows b_shows b_leaves b_error r_enters r_is_burst r_shows \
             r_leaves r_error aborts",
            1,
        );
        part.add_outputs(
            "w_place w_filling lead_place lead_used b_slot r_place r_slot",
            self.count_bits(),
        );
        part.add_outputs("pairs", lead + 1);
        part.add_outputs("offsets", (lead + 1) * self.offset_bits());
        part.add_outputs("r_offset", self.offset_bits());
        part.add_outputs("b_kin", writes);
        part.outputs
    }

    /// Whether an offer that was held carries what it did. Of the design, only the selected lanes count.
    fn is_same(&self, channel: &'static Channel) -> String {
        let same = |name: &str| match channel.data.filter(|_| channel.driver == self.design) {
            Some([data, lanes]) if data == name => {
                let (count, width) = (self.strobe_count(), self.data_bits() / self.strobe_count());
                let lane = |at: usize| {
                    let bits = format!("[{}+:{width}]", at * width);
                    format!("(({lanes} >> {at} & 1) == 0 || {name}{bits} == was_{name}{bits})")
                };
                format!(
                    "({name} == was_{name} || {})",
                    Vec::from_iter((0..count).map(lane)).join(" && ")
                )
            }
            _ => format!("{name} == was_{name}"),
        };
        let payload = self.protocol.standard().payload(channel);
        let held = payload.filter(|it| self.pasts.contains_key(it)).map(same);
        Vec::from_iter(["1'b1".to_owned()].into_iter().chain(held)).join(" && ")
    }

    pub(super) fn monitor(&self) -> Part {
        let (standard, [writes, reads, lead]) = (self.protocol.standard(), self.sizes());
        let mut part = Part {
            name: self.stem(),
            purpose: format!("the requests on `{}`, and the rules of that bus", self.name),
            outputs: self.events(),
            ..Part::default()
        };
        part.constants.extend([
            ("WRITES", writes),
            ("READS", reads),
            ("LEAD", lead),
            ("COUNT", self.count_bits()),
            ("LANES", self.strobe_count()),
            ("PLAYS_MASTER", usize::from(self.design == Party::Slave)),
            ("MAY_ERR", usize::from(self.may_err)),
        ]);
        standard.signals().for_each(|it| part.input(it.name(), self.value(it.name())));
        self.pasts.iter().for_each(|(name, it)| part.input(&format!("was_{name}"), it.clone()));
        for channel @ Channel { name, driver, .. } in standard.channels {
            let held = self.handshakes.get(name).map_or(Expr::bit(false), |it| it.held.clone());
            part.input(&format!("{name}_held"), held);
            part.input(
                &format!("{name}_rests"),
                self.rests[usize::from(*driver == self.design)].clone(),
            );
            part.define(format!("{name}_is_same"), self.is_same(channel));
        }
        part.registers.extend(["write_count", "read_count"].map(|it| (it, self.count_bits())));
        part.add_outputs("is_idle", 1);
        part.add_outputs("r_lanes", self.strobe_count());
        for limit in &self.limits {
            part.add_outputs(&format!("load_{}", limit.name), self.count_bits());
        }
        if self.protocol.is_axi() {
            self.add_axi(&mut part)
        } else {
            self.add_ordered(&mut part)
        }
        self.rules().for_each(|(rule, _)| part.define(rule.port(), rule.holds));
        for duty in self.own_duties() {
            let port = |role: &str| format!("{}_{}_{role}", duty.channel, duty.name);
            part.define(port("is_open"), duty.is_open.to_owned());
            duty.is_blocked.iter().for_each(|it| part.define(port("is_blocked"), (*it).to_owned()));
        }
        part
    }

    fn add_axi(&self, part: &mut Part) {
        let ([writes, reads, lead], offset) = (self.sizes(), self.offset_bits());
        let has_bursts = self.protocol == Protocol::Axi;
        let request = if has_bursts { self.id_bits() + 21 + offset } else { offset };
        part.body = include_str!("../../templates/axi.sv.j2");
        part.constants.extend([
            ("OFFSET", offset),
            ("ID", self.id_bits()),
            ("LANE_BITS", self.strobe_count().ilog2() as usize),
            ("HAS_BURSTS", usize::from(has_bursts)),
            ("HAS_WLAST", usize::from(self.has("wlast"))),
            ("HAS_RLAST", usize::from(self.has("rlast"))),
        ]);
        part.registers.extend([
            ("writes", writes * request),
            ("reads", reads * request),
            ("lead", lead * (self.strobe_count() + 1)),
            ("filled", self.count_bits()),
            ("lead_count", self.count_bits()),
        ]);
        part.add_outputs("w_moves w_ends r_moves", 1);
        if has_bursts {
            part.add_outputs("coming_offsets", 2 * offset * (writes + reads));
            part.add_outputs("beat_counts", 16 * (writes + reads));
            part.add_outputs("wrap_well", writes + reads);
        }
    }

    fn add_ordered(&self, part: &mut Part) {
        part.body = include_str!("../../templates/ordered.sv.j2");
        let strobes = self.protocol.standard().access.strobes[Direction::Write as usize];
        part.constants.extend([
            ("ANSWERS_WRITES", usize::from(self.answers_writes)),
            ("ANSWERS_OFFERS", usize::from(self.protocol == Protocol::Channels)),
            ("HAS_STROBES", usize::from(strobes.is_some_and(|it| self.has(it)))),
        ]);
        for (name, handshake) in &self.handshakes {
            part.input(&format!("{name}_offers"), handshake.offers.clone());
            part.input(&format!("{name}_takes"), handshake.takes.clone());
        }
        part.input("is_write", self.is_write());
        part.input("errs", self.errs(Direction::Write));
        part.input("lasts", if self.has("cyc") { self.value("cyc") } else { Expr::bit(true) });
        part.registers.extend([("order", self.sizes()[0]), ("is_early", 1), ("has_erred", 1)]);
        part.add_outputs("is_owed may_answer", 1);
    }
}
