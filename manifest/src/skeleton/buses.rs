//! Finds the buses of a design by the names of their ports, and proposes what to check of them.

use skipref_check::bus::standard::{Absent, Signal};
use skipref_check::bus::{Party, Protocol, Writes};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;
use skipref_frontend::spelling::{is_word_char, quoted};

use super::proposal::{AS_SIMULATED, Proposal};
use crate::buses::naming::{is_named, prefix_of};
use crate::channels::MOST_CHANNELS;
use crate::handshakes::{self, Guess};

/// A bus is looked for wherever a port is named for one of these.
const LANDMARKS: [(Protocol, &str); 4] = [
    (Protocol::Axi, "awvalid"),
    (Protocol::Axi, "arvalid"),
    (Protocol::Apb, "psel"),
    (Protocol::Wishbone, "stb"),
];

struct Found<'a> {
    name: String,
    protocol: Protocol,
    prefix: &'a str,
    design: Party,
    each: usize,
    ports: Vec<&'a Port>,
}

/// The buses of a design, and what else it has.
pub(super) struct Survey<'a> {
    buses: Vec<Found<'a>>,
    channels: Vec<Guess>,
    /// The ports that are in none of them, each with whether it is an input.
    rest: Vec<(&'a str, bool)>,
}

fn ports(design: &Elaborated) -> impl Iterator<Item = (&Port, bool)> + Clone {
    let inputs = design.inputs.iter().map(|it| (it, true));
    inputs.chain(design.outputs.iter().map(|it| (it, false)))
}

impl<'a> Found<'a> {
    /// The bus of which `port` is the `landmark`, if its channel has all that it needs.
    fn at(
        design: &'a Elaborated,
        (port, is_input): (&'a Port, bool),
        (protocol, landmark): (Protocol, &str),
    ) -> Option<Self> {
        let signals = protocol.standard().signals();
        let landmark = signals.clone().find(|it| it.name() == landmark)?;
        let prefix = prefix_of(&port.name, landmark)?;
        let has = |signal: &Signal| ports(design).any(|it| is_named(&it.0.name, prefix, signal));
        let mut needed = signals
            .clone()
            .filter(|it| it.channel == landmark.channel && it.absent == Absent::Refused);
        let has_bursts =
            signals.clone().any(|it| ["awlen", "arlen"].contains(&it.name()) && has(it));
        let protocol = if protocol.is_axi() && !has_bursts { Protocol::AxiLite } else { protocol };
        let is_own = |it: &&Port| {
            protocol.standard().signals().any(|signal| is_named(&it.name, prefix, signal))
        };
        let name = prefix.to_lowercase().replace(|it| !is_word_char(it), "_");
        let name = match name.trim_matches('_') {
            own if own.starts_with(char::is_alphabetic) => own,
            _ if is_input => "s",
            _ => "m",
        };
        (needed.all(has) && port.width <= MOST_CHANNELS).then(|| Self {
            name: name.to_owned(),
            protocol,
            prefix,
            design: if is_input { Party::Slave } else { Party::Master },
            each: port.width,
            ports: ports(design).map(|it| it.0).filter(is_own).collect(),
        })
    }

    fn entry(&self) -> String {
        let (protocol, prefix) = (quoted(self.protocol.name()), quoted(self.prefix));
        let mut keys = vec![format!("protocol = {protocol}"), format!("prefix = {prefix}")];
        keys.extend((self.each > 1).then(|| format!("each = {}", self.each)));
        // An APB master has a select for each slave, and one of everything else that it drives.
        let is_one = |it: &&Port| it.width == 1 && is_for(it, self, "penable");
        if self.each > 1 && self.ports.iter().any(is_one) {
            let common = ["penable", "pwrite", "paddr", "pwdata", "pstrb", "pprot"];
            let shared =
                self.ports.iter().filter(|it| common.iter().any(|name| is_for(it, self, name)));
            keys.push(format!(
                "shared = [{}]",
                Vec::from_iter(shared.map(|it| quoted(&it.name))).join(", ")
            ));
        }
        format!("{} = {{ {} }}", self.name, keys.join(", "))
    }
}

fn is_for(port: &Port, bus: &Found, name: &str) -> bool {
    bus.protocol
        .standard()
        .signals()
        .any(|it| it.name() == name && is_named(&port.name, bus.prefix, it))
}

impl<'a> Survey<'a> {
    /// `others` are the clocks and the resets.
    pub fn of(design: &'a Elaborated, others: &[&str]) -> Self {
        let mut buses = Vec::<Found>::new();
        let is_taken = |buses: &[Found], name: &str| {
            buses.iter().flat_map(|it| &it.ports).any(|it| it.name == name)
        };
        for port in ports(design) {
            let found = LANDMARKS.into_iter().find_map(|it| Found::at(design, port, it));
            let Some(mut bus) = found.filter(|_| !is_taken(&buses, &port.0.name)) else { continue };
            if buses.iter().any(|it| it.name == bus.name) {
                bus.name += &buses.len().to_string();
            }
            buses.push(bus);
        }
        let mut channels = handshakes::guess_up_to(design, MOST_CHANNELS);
        channels.retain(|it| !is_taken(&buses, &it.valid.slice.signal));
        channels.iter_mut().for_each(|it| it.data.retain(|it| !is_taken(&buses, &it.slice.signal)));

        let is_placed = |name: &str| {
            others.contains(&name)
                || is_taken(&buses, name)
                || channels.iter().flat_map(Guess::signals).any(|it| it.slice.signal == name)
        };
        let rest = ports(design)
            .map(|it| (it.0.name.as_str(), it.1))
            .filter(|it| !is_placed(it.0))
            .collect();
        Self { buses, channels, rest }
    }

    pub fn has_buses(&self) -> bool {
        !self.buses.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.buses.is_empty() && self.channels.is_empty()
    }

    fn side(&self, design: Party) -> impl Iterator<Item = &Found<'a>> {
        self.buses.iter().filter(move |it| it.design == design)
    }

    /// Whether it has ports by which it could be more than a memory.
    pub fn has_more(&self) -> bool {
        !self.rest.is_empty()
    }

    pub fn may_be_memory(&self) -> bool {
        self.side(Party::Slave).next().is_some()
    }

    pub fn has_channels(&self) -> bool {
        !self.channels.is_empty()
    }

    fn common(&self) -> Proposal {
        let mut proposal = Proposal { is_complete: true, ..Proposal::default() };
        for bus in &self.buses {
            proposal.buses.push(bus.entry());
            let count =
                if bus.each > 1 { format!(", {} of them", bus.each) } else { String::new() };
            let text = format!(
                "{}: {}, with the design as its {}{count}",
                bus.name,
                bus.protocol.name(),
                bus.design.name()
            );
            proposal.remarks.guess("bus", text);
        }
        proposal
    }

    /// The memories that it may be, the strictest first.
    pub fn memories(&self) -> Vec<Proposal> {
        let behind: usize = self.side(Party::Master).map(|it| it.each).sum();
        let manners = if behind == 1 { &Writes::ALL[..] } else { &[Writes::Through] };
        manners.iter().map(|it| self.memory(*it, behind)).collect()
    }

    fn memory(&self, writes: Writes, behind: usize) -> Proposal {
        let mut proposal = self.common();
        proposal.set("kind", "memory");
        let text = "memory: a read gets the last write. If it is no plain memory, leave only kind = \"protocol\" in [spec]";
        proposal.remarks.guess("kind", text);
        for (key, side) in [("from", Party::Slave), ("behind", Party::Master)] {
            proposal.set_names(key, self.side(side).map(|it| it.name.as_str()));
        }
        if behind > 1 {
            let conditions = vec!["\"?\""; behind].join(", ");
            proposal.spec.push(format!(
                "decode = [{conditions}]  # For each bus behind, as in \"$address < 'h1000\"."
            ));
            proposal.is_complete = false;
        }
        if writes != Writes::Through {
            proposal.set("writes", writes.name());
            proposal.remarks.doubt(
                "writes",
                format!("A write may be answered before it is behind. {AS_SIMULATED}"),
            );
        }
        let of_channels =
            self.channels.iter().flat_map(Guess::signals).map(|it| (it.name.as_str(), it.is_input));
        for (name, is_input) in self.rest.iter().copied().chain(of_channels) {
            let text = match is_input {
                true => {
                    "This input is random, and must make no difference. If that is so, delete this line."
                }
                false => "This output is ignored. Give it a check, or delete this line.",
            };
            proposal.remarks.doubt(name, text);
            proposal.ignored.extend((!is_input).then(|| quoted(name)));
        }
        proposal
    }

    /// `is_second_best` if it has failed as a memory.
    pub fn protocol(&self, is_second_best: bool) -> Proposal {
        let mut proposal = self.common();
        proposal.channels = handshakes::entries(&self.channels, false);
        for guess in &self.channels {
            proposal
                .remarks
                .guess("channel", format!("{} and {}", guess.valid.name, guess.ready.name));
        }
        proposal.set("kind", "protocol");
        proposal
            .remarks
            .guess("kind", "protocol: only the rules, and that each request is answered");
        if is_second_best {
            let text = "No data is compared. A short simulation fails with kind = \"memory\", which may be a bug. If it is no memory, delete this line.";
            proposal.remarks.doubt("kind", text);
        }
        proposal
    }
}
