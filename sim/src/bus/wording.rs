//! Puts transactions, and what is wrong with them, into words.

use skipref_check::bus::Direction::{self, Read, Write};
use skipref_check::bus::Protocol;
use skipref_check::bus::standard::Access;
use skipref_check::channel::Wait;
use skipref_netlist::wide::{number, ones};

use super::cells::{Cell, Name, Version};
use super::probes::{Link, View};
use super::scoreboard::{Objection, Scoreboard};
use super::shape::{FIXED, Shape, WRAP};
use super::tracker::{Answer, Request, Tracker};
use crate::explanation::{Suspect, Symptom};

impl Tracker<'_> {
    /// As its address port has it.
    fn address(&self, lanes: u64) -> String {
        let counts_bytes = self.bus.protocol.standard().access.counts_bytes;
        format!("{:#x}", if counts_bytes { lanes } else { lanes / self.probes.lanes })
    }

    /// Such as "write of 4 beats to 0x40". `what` is what a single beat carries.
    fn request(&self, direction: Direction, shape: &Shape, what: Option<String>) -> String {
        let kind = match shape.burst {
            FIXED => "FIXED ",
            WRAP => "WRAP ",
            _ => "",
        };
        let size = match 1 << shape.size {
            bytes if bytes < self.probes.lanes => format!(", {bytes} byte(s) a beat,"),
            _ => String::new(),
        };
        let what = match shape.len {
            0 => what.map(|it| format!(" of {it}")).unwrap_or_default(),
            len => format!(" of {} {kind}beats", len + 1),
        };
        let id = if self.bus.has_ids() { format!(" with id {}", shape.id) } else { String::new() };
        let [verb, way] = direction.of([["write", "to"], ["read", "from"]]);
        format!("{verb}{what}{size} {way} {}{id}", self.address(shape.address))
    }

    fn beat(&self, data: &[u64], strobes: u128) -> String {
        let lanes = self.probes.lanes as usize;
        match strobes.count_ones() as usize == lanes {
            true => format!("{:#x}", number(data)),
            false => format!("{:#x} with strobes {strobes:0lanes$b}", number(data)),
        }
    }

    fn outcome(&self, errs: bool) -> &'static str {
        match (errs, self.bus.protocol) {
            (true, _) => "an error",
            (_, Protocol::Wishbone) => "ACK",
            _ => "OKAY",
        }
    }

    /// What the offer on `link` carries.
    fn offer(&self, link: Link, view: View) -> String {
        let written = || self.beat(view.data(Write), view.strobes(Write));
        let response = |direction| match (direction, view.errs(direction)) {
            (Read, false) => format!("{:#x}", number(view.data(Read))),
            (_, errs) => self.outcome(errs).to_owned(),
        };
        let next = self.oldest().map_or(view.direction(), |it| it.direction);
        match link {
            Link::Request(direction) if self.bus.protocol.is_axi() => {
                self.request(direction, &view.shape(direction), None)
            }
            Link::Request(_) => {
                let direction = view.direction();
                let text = self.request(
                    direction,
                    &view.shape(direction),
                    (direction == Write).then(written),
                );
                let is_answered = !self.bus.channels.contains_key("rsp") && view.fires(link);
                if is_answered { format!("{text}: {}", response(direction)) } else { text }
            }
            Link::Data => written(),
            Link::Response(direction) if self.bus.has_ids() => {
                format!("{}, id {}", response(direction), view.response_id(direction))
            }
            Link::Response(direction) if self.bus.protocol.is_axi() => response(direction),
            Link::Response(_) => response(if self.bus.answers_writes { next } else { Read }),
        }
    }
}

impl Scoreboard<'_> {
    fn on_channel(&self, place: usize) -> Option<(&Tracker<'_>, Link)> {
        self.trackers.0.iter().find_map(|tracker| {
            let (name, _) = tracker.bus.channels.iter().find(|it| *it.1 == place)?;
            Some((tracker, Link::on(tracker.bus, name)?))
        })
    }

    /// What the channel at `place` offers in `frame`, which is yet to be taken in, if it is one of a bus.
    pub fn offer(&self, place: usize, frame: &[u64]) -> Option<String> {
        self.on_channel(place)
            .map(|(tracker, link)| tracker.offer(link, tracker.probes.view(frame)))
    }

    /// The transaction that this offer is a part of, in few letters.
    pub fn label(&self, place: usize, frame: &[u64]) -> Option<String> {
        let (tracker, link) = self.on_channel(place)?;
        let (direction, ordinal) = tracker.owner(link, tracker.probes.view(frame))?;
        let own = format!("{} {ordinal}", direction.of(["write", "read"]));
        Some(if self.trackers.0.len() > 1 { format!("{} {own}", tracker.bus.name) } else { own })
    }

    /// What is wrong with the cycle that it has just taken in, in a line.
    pub fn symptom(&self) -> Option<Symptom> {
        let lines = |request: &Request, names: &[&str]| {
            let lines = names.iter().filter_map(|it| self.buses.all[request.bus].lines.get(it));
            Vec::from_iter(lines.flat_map(|it| &it.slices).map(Suspect::whole))
        };
        let access = |request: &Request| &self.buses.all[request.bus].protocol.standard().access;
        let (request, what, suspects) = match self.objection.as_deref()? {
            Objection::Misrouted(request) => {
                let names = [request.direction.of(["awvalid", "arvalid"]), "psel", "stb", "valid"];
                (request, "is on the wrong bus", lines(request, &names))
            }
            Objection::Misanswered(Answer { request, errs, .. }) => {
                let other = request.direction.of(["rresp", "bresp"]);
                let names = Vec::from_iter(
                    access(request).errors.iter().copied().filter(|it| *it != other),
                );
                let what =
                    if *errs { "gets an error for no reason" } else { "gets no error, but should" };
                (request, what, lines(request, &names))
            }
            Objection::Misread(request, lane, ..) => {
                let mut suspects = lines(request, &[access(request).data[1]]);
                if let [only] = &mut suspects[..] {
                    let unit = self.trackers.0[request.bus].probes.unit;
                    let low = only.bits.trailing_zeros().unwrap_or(0) as usize;
                    only.bits &= ones(unit) << (low + lane * unit);
                }
                (request, "returns wrong data", suspects)
            }
            Objection::Miswritten(request, ..) => {
                let Access { addresses, data, strobes, .. } = access(request);
                let names = [data[0], addresses[0], strobes[0].unwrap_or_default()];
                (request, "stores data that no request asks for", lines(request, &names))
            }
            Objection::Stale(cell) => {
                let headline =
                    format!("a write is answered, but has not reached {}", self.home(*cell));
                let answers = self.trackers.0.iter().flat_map(|it| &it.events.answers);
                let names = ["bresp", "bvalid", "pready", "ack"];
                let suspects = answers.flat_map(|it| lines(&it.request, &names)).collect();
                return Some(Symptom { headline: Some(headline), suspects });
            }
        };
        Some(Symptom { headline: Some(format!("{} {what}", self.named(request))), suspects })
    }

    fn named(&self, request: &Request) -> String {
        let tracker = &self.trackers.0[request.bus];
        let record = self.records.as_ref().and_then(|it| it.get(&(request.bus, request.number)));
        let what =
            record.and_then(|it| it.first_beat.as_ref()).map(|it| tracker.beat(&it.data, it.lanes));
        format!(
            "the {} on `{}`",
            tracker.request(request.direction, &request.shape, what),
            tracker.bus.name
        )
    }

    /// A write, with what has become of it.
    fn history(&self, name: Name) -> String {
        let Some(record) = self.records.as_ref().and_then(|it| it.get(&name)) else {
            return "a write".to_owned();
        };
        let tracker = &self.trackers.0[name.0];
        let fate = match record.answered {
            Some((clock, _)) if !tracker.bus.answers_writes => format!("accepted in cycle {clock}"),
            Some((clock, true)) => format!("answered with an error in cycle {clock}"),
            Some((clock, _)) => format!("answered {} in cycle {clock}", tracker.outcome(false)),
            None => format!("offered in cycle {}", record.request.begun),
        };
        format!("{}, {fate}", self.named(&record.request))
    }

    fn cell(&self, tracker: &Tracker, (_, address): Cell) -> String {
        match (tracker.bus.protocol.standard().access.counts_bytes, tracker.probes.lanes) {
            (true, _) => format!("the byte at {address:#x}"),
            (_, 1) => format!("the word at {address:#x}"),
            (_, lanes) => {
                format!("lane {} of the word at {}", address % lanes, tracker.address(address))
            }
        }
    }

    fn home(&self, (home, _): Cell) -> String {
        let place = self.layout.as_ref().and_then(|it| it.memory.behind.get(home));
        place.map(|it| format!("`{}`", self.buses.all[*it].name)).unwrap_or_default()
    }

    fn version(&self, cell: Cell, version: &Version) -> String {
        match (self.behind.value(cell, version), version.write) {
            (Some(value), Some(write)) => format!("{value:#x}, from {}", self.history(write)),
            (Some(value), None) => format!("{value:#x}, which {} began with", self.home(cell)),
            (None, _) => {
                format!("what {} began with, which the design has not read", self.home(cell))
            }
        }
    }

    fn staleness(&self, cell: Cell) -> String {
        let is_missing = |own: &&Version| {
            self.behind.cells.possible(cell).any(|it| self.behind.value(cell, it) != own.value)
        };
        let write = self.front.possible(cell).find(is_missing).and_then(|it| it.write);
        let subject = write.map_or("a write".to_owned(), |it| self.history(it) + ",");
        let is_under_way = write.is_some()
            && self.behind.cells.possible(cell).any(|it| {
                self.front.possible(cell).any(|own| own.value.is_some() && own.value == it.value)
            });
        let place = write.map(|it| self.cell(&self.trackers.0[it.0], cell)).unwrap_or_default();
        let home = self.home(cell);
        match self.refused.get(&cell) {
            Some((clock, name))
                if self
                    .records
                    .iter()
                    .any(|all| write.is_some_and(|it| all[&it].request.begun <= *clock)) =>
            {
                format!("{subject} never reached {home}: {}", self.history(*name))
            }
            _ if is_under_way => format!(
                "{subject} is not yet certain to have reached {home}, where a write to {place} is unanswered or may be overtaken"
            ),
            _ => format!("{subject} never reached {home}, where {place} does not have its value"),
        }
    }

    /// What is wrong with the cycle that it has just taken in.
    pub fn objection(&self) -> Option<String> {
        Some(match self.objection.as_deref()? {
            Objection::Misrouted(request) => format!(
                "{} is for an address that `decode` does not give to that bus",
                self.named(request)
            ),
            Objection::Misanswered(Answer { request, errs: false, .. }) => {
                format!(
                    "{} gets no error, although no condition of `decode` holds for it",
                    self.named(request)
                )
            }
            Objection::Misanswered(Answer { request, .. }) => {
                let cause = match self.layout.as_ref()?.memory.behind.is_empty() {
                    true => {
                        "which a memory has no cause to give. If some addresses have no word, say so with `decode`"
                    }
                    false => "and no transfer that was made for it has had one",
                };
                format!("{} gets an error, {cause}", self.named(request))
            }
            Objection::Misread(read, lane, cell, value) => {
                let tracker = &self.trackers.0[read.bus];
                let versions = self.front.visible(*cell, read, !tracker.bus.protocol.is_axi());
                let right =
                    Vec::from_iter(versions.map(|it| self.version(*cell, it))).join("; or ");
                let own =
                    (0, read.shape.beat(read.beats) & !(tracker.probes.lanes - 1) | *lane as u64);
                let beat = if read.shape.len > 0 {
                    format!("beat {} of ", read.beats + 1)
                } else {
                    String::new()
                };
                let error = self
                    .errors
                    .iter()
                    .rev()
                    .find(|it| it.0 >= read.begun && it.1.direction == Read);
                let error = error.map(|(clock, it)| {
                    format!(". In cycle {clock}, {} has had an error", self.named(it))
                });
                format!(
                    "{beat}{} shows {value:#x} for {}. That should be {right}{}",
                    self.named(read),
                    self.cell(tracker, own),
                    error.unwrap_or_default()
                )
            }
            Objection::Miswritten(write, cell, value) => {
                let right =
                    Vec::from_iter(self.front.possible(*cell).map(|it| self.version(*cell, it)))
                        .join("; or ");
                let place = self.cell(&self.trackers.0[write.bus], *cell);
                format!(
                    "{} gives {place} the value {value:#x}, which no request asks for. It should have {right}",
                    self.named(write)
                )
            }
            Objection::Stale(cell) => self.staleness(*cell),
        })
    }

    /// The transaction that `wait` is about. `place` is that of its channel.
    pub fn stuck(&self, wait: &Wait, place: Option<usize>) -> Option<String> {
        if wait.is_of_stale_data {
            return self.stale.iter().min().map(|cell| self.staleness(*cell));
        }
        let (tracker, link) = self.on_channel(place?)?;
        let request = match link {
            Link::Response(direction) if tracker.bus.protocol.is_axi() => {
                tracker.of(direction).front()
            }
            Link::Response(_) => tracker.oldest(),
            Link::Request(direction) if tracker.bus.protocol.is_axi() => {
                tracker.of(direction).back()
            }
            Link::Request(_) => {
                tracker.requests.iter().filter_map(|it| it.back()).max_by_key(|it| it.number)
            }
            Link::Data => tracker.of(Write).get(tracker.filled),
        }?;
        Some(format!(
            "{}, first offered in cycle {}, is never finished",
            self.named(request),
            request.begun
        ))
    }
}
