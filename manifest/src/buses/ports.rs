//! Reads the ports of each entry of `[buses]`.

use std::collections::BTreeMap;

use skipref_check::bus::standard::{Absent, Signal, Width};
use skipref_check::bus::{Bus, Direction, Line, Party, Protocol};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::unknown;
use skipref_toolchain::Result;

use super::naming::{all_ports, is_named};
use crate::channels::port;
use crate::document::Item;
use crate::reader::Reader;

const MOST_ADDRESS_BITS: usize = 64;
const MOST_ID_BITS: usize = 32;
pub(super) const MOST_LANES: usize = 128;

pub(super) struct Finder<'a, 'r> {
    pub entry: Item<'a>,
    pub protocol: Protocol,
    pub rtl: &'r Elaborated,
}

/// The channels that a design may lack together.
fn half(channel: &str) -> bool {
    ["ar", "r"].contains(&channel)
}

impl<'a> Finder<'a, '_> {
    fn prefix(&self) -> Result<&'a str> {
        self.entry.get("prefix").map_or(Ok(""), Item::string)
    }

    fn given(&self, signal: &Signal) -> Option<Item<'a>> {
        self.entry.get("ports")?.get(signal.name())
    }

    /// The ports that are named for `signal` and that `ports` gives no other meaning.
    fn named(&self, signal: &Signal) -> Result<Vec<(&str, bool)>> {
        let (prefix, given) = (self.prefix()?, self.entry.entries_of("ports")?);
        let is_free = |name: &str| given.iter().all(|it| it.value().as_str() != Some(name));
        Ok(all_ports(self.rtl)
            .filter(|it| is_named(it.0, prefix, signal) && is_free(it.0))
            .collect())
    }

    fn missing(&self, signal: &Signal) -> Result<skipref_toolchain::Error> {
        let (name, prefix) = (signal.name(), self.prefix()?);
        Ok(self.entry.error(&format!(
            "`{}` is {}, so it needs the port `{prefix}{name}`. If that has another name, give it as in \
             ports = {{ {name} = \"...\" }}",
            self.entry.key,
            self.protocol.name()
        )))
    }

    /// The end that the design is, by the way in which the port that makes a request points.
    fn party(&self, reader: &mut Reader) -> Result<Party> {
        let standard = self.protocol.standard();
        let channels = standard.channels.iter().filter(|it| it.driver == Party::Master);
        let offers = Vec::from_iter(channels.map(|it| it.controls[0]));
        let signals = Vec::from_iter(standard.signals().filter(|it| offers.contains(&it.name())));
        let mut ways = Vec::new();
        for item in signals.iter().filter_map(|it| self.given(it)) {
            ways.push(port((item, item.string()?), reader, self.rtl)?.2);
        }
        for signal in &signals {
            match &self.named(signal)?[..] {
                [(one, _), (other, _), ..] if ways.is_empty() => {
                    return Err(self.entry.error(&format!(
                        "both `{one}` and `{other}` could be the `{0}` of `{1}`. Choose one with \
                         ports = {{ {0} = \"{one}\" }}",
                        signal.name(),
                        self.entry.key
                    )));
                }
                found => ways.extend(found.iter().map(|it| it.1)),
            }
        }
        match ways.first() {
            Some(is_input) => Ok(if *is_input { Party::Slave } else { Party::Master }),
            None => Err(self.missing(signals[0])?),
        }
    }

    fn line(&self, signal: &Signal, design: Party, reader: &mut Reader) -> Result<Option<Line>> {
        let (is_input, found) = (signal.driver != design, self.named(signal)?);
        let is_shared = |name: &str| {
            let mut others =
                self.protocol.standard().signals().filter(|it| it.name() != signal.name());
            others.any(|it| is_named(name, self.prefix().unwrap_or_default(), it))
        };
        let right = found.iter().find(|it| it.1 == is_input);
        let (item, text) =
            match (self.given(signal), right.or(found.iter().find(|it| !is_shared(it.0)))) {
                (Some(item), _) => (item, item.string()?),
                (None, Some((name, _))) => (self.entry, *name),
                (None, None) => return Ok(None),
            };
        let (slice, value, points_in) = port((item, text), reader, self.rtl)?;
        let width = slice.bits.len();
        let cause = match signal.width {
            _ if points_in != is_input => format!(
                "must be an {}, since the design is the {} of `{}`",
                if is_input { "input" } else { "output" },
                design.name(),
                self.entry.key
            ),
            _ if !value.ty.is_packed => "is an unpacked array; give the bus `each`".to_owned(),
            Width::Exactly(1) if width != 1 => {
                format!(
                    "has {width} bits, and must have one. For several buses, give `each = {width}`"
                )
            }
            Width::Exactly(bits) if width != bits => {
                format!("has {width} bits, and must have {bits}")
            }
            Width::UpTo(most) if width > most => format!("has {width} bits, and may have {most}"),
            Width::Address if width > MOST_ADDRESS_BITS => {
                format!("has more than {MOST_ADDRESS_BITS} bits")
            }
            Width::Id if width > MOST_ID_BITS => format!("has more than {MOST_ID_BITS} bits"),
            _ => return Ok(Some(Line { value: value.bits_at(0, width), slices: vec![slice] })),
        };
        Err(item.error(&format!("`{text}` {cause}")))
    }

    pub fn lines(&self, reader: &mut Reader) -> Result<(Party, BTreeMap<&'static str, Line>)> {
        let signals = self.protocol.standard().signals();
        if let Some(ports) = self.entry.get("ports") {
            let names = || signals.clone().map(Signal::name);
            if let Some(item) = ports.entries()?.iter().find(|it| !names().any(|own| own == it.key))
            {
                return Err(item.error(&unknown("signal", item.key, names())));
            }
        }
        let (design, mut lines) = (self.party(reader)?, BTreeMap::new());
        for signal in signals.clone() {
            lines.extend(self.line(signal, design, reader)?.map(|it| (signal.name(), it)));
        }
        let is_there = |it: &&Signal| lines.contains_key(it.name());
        let is_wanted = |own: &&Signal| {
            signals.clone().filter(is_there).any(|it| half(it.channel) == half(own.channel))
        };
        let needed = signals.clone().filter(|it| it.absent == Absent::Refused).filter(is_wanted);
        if let Some(signal) = needed.into_iter().find(|it| !is_there(it)) {
            return Err(self.missing(signal)?);
        }
        let of_bursts = Protocol::Axi.standard().signals();
        for signal in of_bursts.filter(|it| ["awlen", "arlen"].contains(&it.name())) {
            if let (Protocol::AxiLite, [(name, _), ..]) = (self.protocol, &self.named(signal)?[..])
            {
                let cause = format!("`{name}` is for bursts, so the protocol is \"axi4\"");
                return Err(self.entry.error(&cause));
            }
        }
        Ok((design, lines))
    }
}

/// Why the ports of `bus` do not go together, if they do not.
pub(super) fn mismatch(bus: &Bus) -> Option<String> {
    let (access, data) = (&bus.protocol.standard().access, bus.data_bits());
    let width = |name: &str| bus.lines.get(name).map(|it| it.value.ty.width);
    for [one, other] in [access.addresses, access.data, ["awid", "bid"], ["arid", "rid"]] {
        match (width(one), width(other)) {
            (Some(a), Some(b)) if a != b => {
                return Some(format!(
                    "`{one}` has {a} bits and `{other}` has {b}, and they must be equally wide"
                ));
            }
            (Some(_), None) | (None, Some(_)) if one.ends_with("id") => {
                return Some(format!("it must have both `{one}` and `{other}`, or neither"));
            }
            _ => {}
        }
    }
    let (lanes, strobes) = (bus.strobe_count(), access.strobes[0].and_then(width));
    Some(match () {
        () if !lanes.is_power_of_two()
            || lanes > MOST_LANES
            || !data.is_multiple_of(lanes)
            || access.counts_bytes && data != 8 * lanes =>
        {
            let part = if access.counts_bytes { "bytes" } else { "equal lanes" };
            format!("a word of {data} bits must be 1, 2, 4 or up to {MOST_LANES} {part}")
        }
        () if strobes.is_some_and(|it| it != lanes) => {
            format!("a word of {data} bits needs {lanes} strobes, and it has {}", strobes?)
        }
        () if access.counts_bytes && bus.address_bits() < lanes.ilog2() as usize => {
            format!(
                "its addresses count bytes, so a word of {lanes} needs more than {} bit(s)",
                bus.address_bits()
            )
        }
        () if bus.protocol == Protocol::Wishbone
            && !bus.has("we")
            && Direction::BOTH.iter().all(|it| bus.can(*it)) =>
        {
            "it has data in both directions, so it needs `we`".to_owned()
        }
        () => return None,
    })
}
