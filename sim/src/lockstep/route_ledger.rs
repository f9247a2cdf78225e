//! Follows routed items through a failing run, so that reports can speak of inputs, outputs and packets.

use std::rc::Rc;

use num_bigint::BigUint;
use skipref_check::routes::{Choice, Routes};
use skipref_check::stock::{Kind, Stock};
use skipref_netlist::wide::{number, ones};

use crate::explanation::show;
use crate::scoreboard::routes::{In, Item, Out, RouteProbes, Routed};

/// How many of the items that could be next are named.
const MOST_NAMED: usize = 4;

pub(super) struct RouteLedger<'a> {
    stock: &'a Stock,
    routes: &'a Routes,
    scoreboard: Routed<'a>,
    /// Every beat that has been offered since the last reset.
    offered: Vec<Rc<Item>>,
    /// Each that has left, with its output and its cycle, as far as one reading at a time could tell.
    left: Vec<(Rc<Item>, usize, u64)>,
    pub objection: Option<Objection>,
}

/// Why a beat of the cycle in hand is wrong.
pub(super) struct Objection {
    pub outlet: usize,
    pub headline: String,
    pub note: String,
    /// Whether it seems to be a sound item in the wrong place, or at the wrong time.
    pub is_misplaced: bool,
}

impl<'a> RouteLedger<'a> {
    pub fn new(stock: &'a Stock, routes: &'a Routes, probes: &'a RouteProbes) -> Self {
        let (offered, left, objection) = Default::default();
        Self { stock, routes, scoreboard: Routed::new(routes, probes), offered, left, objection }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.stock, self.routes, self.scoreboard.probes);
    }

    /// Turns to the cycle between two frames.
    pub fn open(&mut self, [frame, after]: [&[u64]; 2], cycle: u64) {
        let (probes, shows) =
            (self.scoreboard.probes, if self.stock.beats.is_late { after } else { frame });
        (self.scoreboard.clock, self.objection) = (cycle, None);
        let before = Vec::from_iter(
            (0..self.routes.inlets.len()).map(|it| self.scoreboard.youngest(it).cloned()),
        );
        self.scoreboard.take_offers(frame);
        for (inlet, before) in before.iter().enumerate() {
            let is_new =
                |it: &&Rc<Item>| !before.as_ref().is_some_and(|before| Rc::ptr_eq(before, it));
            self.offered.extend(self.scoreboard.youngest(inlet).filter(is_new).cloned());
        }
        for outlet in self.scoreboard.shown(frame) {
            let (beat, [_, next]) =
                (probes.outlets[outlet].of(shows), self.scoreboard.due_at(outlet));
            if !self.scoreboard.show(outlet, frame, shows) {
                self.objection =
                    self.objection.take().or(Some(self.diagnosis(outlet, beat, cycle)));
            } else if probes.at_output(frame, outlet, Out::Get) {
                // An item that has been taken is likelier than one that is only on offer.
                let fitting = next.into_iter().filter(|it| it.is_shown_by(beat));
                self.left.extend(
                    fitting
                        .min_by_key(|it| it.taken.get().unwrap_or(u64::MAX))
                        .map(|it| (it, outlet, cycle)),
                );
            }
        }
    }

    pub fn close(&mut self, frame: &[u64]) {
        self.scoreboard.end_cycle(frame);
        if self.scoreboard.probes.flushes(frame) {
            self.reset();
        }
    }

    /// `item`, by its numbers alone.
    fn numbered(&self, item: &Item) -> String {
        match self.routes.has_packets() {
            true => format!("beat {} of packet {}", item.beat, item.packet),
            false => format!("{} {}", self.stock.kind.noun(), item.number),
        }
    }

    /// `what`, with the input that `item` is from, if there are several.
    fn with_input(&self, what: String, item: &Item) -> String {
        match self.routes.inlets.len() {
            1 => what,
            _ => format!("{what} of `{}`", self.routes.inlets[item.inlet].name),
        }
    }

    fn named(&self, item: &Item) -> String {
        self.with_input(self.numbered(item), item)
    }

    /// The same, with when it came.
    fn dated(&self, item: &Item) -> String {
        let origin = item
            .taken
            .get()
            .map_or("which is on offer".to_owned(), |it| format!("accepted in cycle {it}"));
        format!("{}, {origin}", self.named(item))
    }

    fn output(&self, outlet: usize) -> String {
        format!("`{}`", self.routes.outlets[outlet].name)
    }

    /// The item that a transfer on `channel` moves in the cycle in hand, if it is one of the specification's.
    fn moved(&self, channel: &str, frame: &[u64]) -> Option<&Rc<Item>> {
        if let Some(inlet) = self.inlet(channel) {
            let is_put = self.scoreboard.probes.at_input(frame, inlet, In::Put);
            return self.scoreboard.youngest(inlet).filter(|_| is_put);
        }
        let mut now = self.left.iter().rev().take_while(|it| it.2 == self.scoreboard.clock);
        now.find(|it| self.routes.outlets[it.1].name == channel).map(|it| &it.0)
    }

    fn inlet(&self, channel: &str) -> Option<usize> {
        self.routes.inlets.iter().position(|it| it.name == channel)
    }

    fn verb(&self) -> &'static str {
        if self.stock.kind == Kind::Stream { "delivers" } else { "answers" }
    }

    /// What that transfer does.
    pub fn transfer(&self, channel: &str, frame: &[u64]) -> Option<String> {
        let item = self.moved(channel, frame)?;
        Some(match self.inlet(channel) {
            Some(_) => format!("{channel} accepts {}", self.numbered(item)),
            None => format!("{channel} {} {}", self.verb(), self.named(item).replace('`', "")),
        })
    }

    /// That item in few letters.
    pub fn label(&self, channel: &str, frame: &[u64]) -> Option<String> {
        let item = self.moved(channel, frame)?;
        let number = match self.routes.has_packets() {
            true => format!("pkt {}.{}", item.packet, item.beat),
            false => self.numbered(item),
        };
        Some(match &self.routes.inlets[..] {
            [_] => number,
            inlets => format!("{} {number}", inlets[item.inlet].name),
        })
    }

    /// The oldest item that is owed, of one input or of any, with its output if only one may deliver it.
    fn oldest(&self, inlet: Option<usize>) -> Option<(&Item, Option<usize>)> {
        let inlets = (0..self.routes.inlets.len()).filter(|at| inlet.is_none_or(|it| it == *at));
        let (item, pool) =
            inlets.filter_map(|it| self.scoreboard.oldest(it)).min_by_key(|it| it.0.taken.get())?;
        let is_placed = self.routes.outlets.len() == 1 || self.routes.choice != Choice::Any;
        Some((item, is_placed.then_some(pool)))
    }

    /// What has become of that item.
    pub fn stuck(&self, inlet: Option<usize>) -> Option<String> {
        let (item, outlet) = self.oldest(inlet)?;
        let fate =
            if self.stock.kind == Kind::Stream { "never left" } else { "was never answered" };
        let outlet = outlet.filter(|_| self.routes.outlets.len() > 1);
        let place = outlet.map(|it| format!(" at {}", self.output(it))).unwrap_or_default();
        Some(format!("{}, {fate}{place}", self.dated(item)))
    }

    /// The headline of a hang of that item.
    pub fn never_delivered(&self, inlet: Option<usize>) -> Option<String> {
        let (item, outlet) = self.oldest(inlet)?;
        let subject = outlet.map_or("the design".to_owned(), |it| self.output(it));
        Some(format!("{subject} never {} {}", self.verb(), self.named(item)))
    }

    /// The headline of a hang on `channel`.
    pub fn never_moves(&self, channel: &str) -> Option<String> {
        let Some(inlet) = self.inlet(channel) else { return self.never_delivered(None) };
        let item = self.scoreboard.youngest(inlet).filter(|it| it.taken.get().is_none())?;
        Some(format!("`{channel}` never accepts {}", self.numbered(item)))
    }

    /// What a hang on `channel` holds up.
    pub fn held_up_by(&self, channel: &str) -> Option<String> {
        let Some(inlet) = self.inlet(channel) else {
            return self.stuck(None);
        };
        let item = self.scoreboard.youngest(inlet).filter(|it| it.taken.get().is_none())?;
        let is_too_long =
            self.routes.releases_packets && item.beat > 1 && self.stuck(None).is_none();
        let advice = ", and nothing of that packet may leave before it is all in. If none is so long, give `max_packet`";
        Some(format!(
            "{} is never accepted{}",
            self.named(item),
            if is_too_long { advice } else { "" }
        ))
    }

    /// Why `beat` is none of the items that may be next at `outlet`.
    fn diagnosis(&self, outlet: usize, beat: &[u64], cycle: u64) -> Objection {
        let ([due, next], here) = (self.scoreboard.due_at(outlet), self.output(outlet));
        let headline = match &next[..] {
            [] => format!("{here} is valid, but nothing is due there"),
            [only] if self.stock.kind != Kind::Stream => {
                format!("{here} does not show the response to {}, which is next", self.named(only))
            }
            [only] => format!("{here} does not show {}, which is next", self.named(only)),
            _ => format!("{here} shows none of the {}s that could be next", self.stock.kind.noun()),
        };
        let note = self.mismatch(outlet, beat, &next);
        let plain = Objection { outlet, headline, note, is_misplaced: next.is_empty() };
        let is_among =
            |item: &Rc<Item>, all: &[Rc<Item>]| all.iter().any(|it| Rc::ptr_eq(it, item));
        let sent = self.left.iter().rev().find(|it| it.1 == outlet).map(|it| &it.0);
        let open = sent.filter(|it| self.scoreboard.sender(outlet) == Some(it.inlet));
        let mut alike = Vec::from_iter(self.offered.iter().rev().filter(|it| it.is_shown_by(beat)));
        alike
            .sort_by_key(|it| (!is_among(it, &due), it.taken.get().filter(|_| is_among(it, &due))));
        let Some(item) = alike.first() else { return plain };

        let (name, targets) = (self.named(item), item.targets.get());
        let gone = self.left.iter().rev().find(|it| {
            Rc::ptr_eq(&it.0, item) && (it.1 == outlet || self.routes.choice == Choice::Any)
        });
        let cause = match (open, gone) {
            (Some(open), _)
                if is_among(item, &due)
                    && (open.inlet, open.packet) != (item.inlet, item.packet) =>
            {
                let (packet, other) = (
                    self.with_input(format!("packet {}", open.packet), open),
                    &self.routes.inlets[item.inlet].name,
                );
                let other =
                    if open.inlet == item.inlet { name } else { format!("a beat of `{other}`") };
                return Objection {
                    headline: format!("{here} mixes the beats of two packets"),
                    note: format!("{packet}, for {here}, was split by {other} in cycle {cycle}"),
                    is_misplaced: true,
                    outlet,
                };
            }
            _ if is_among(item, &due) => {
                let older = due.iter().find(|it| {
                    it.inlet == item.inlet && it.number < item.number && it.key() == item.key()
                });
                older.map_or("and its packet began at another output".to_owned(), |it| {
                    format!("ahead of {}", self.dated(it))
                })
            }
            (_, Some((_, at, when))) => {
                format!("which already left at {} in cycle {when}", self.output(*at))
            }
            _ if targets == 0 => {
                "which is to be dropped, by `drop` or by a `route` that names no output".to_owned()
            }
            _ if targets >> outlet & 1 == 0 => {
                format!("which is for {}", self.output(targets.trailing_zeros() as usize))
            }
            _ if self.routes.releases_packets => "before that packet is all in".to_owned(),
            _ => return plain,
        };
        // A small value is often there by chance, so this is only a guess.
        let note = format!("{}. What it shows looks like {name}, {cause}", plain.note);
        Objection { note, is_misplaced: true, ..plain }
    }

    /// How `beat` differs from each item that may be `next`.
    fn mismatch(&self, outlet: usize, beat: &[u64], next: &[Rc<Item>]) -> String {
        let (here, ports) = (self.output(outlet), &self.routes.outlets[outlet].ports);
        let differences = |item: &Rc<Item>| {
            let (mut values, mut found) =
                ([beat, item.value(), item.mask()].map(number), Vec::new());
            for (port, width) in ports {
                let [shown, own, mask]: [BigUint; 3] =
                    values.each_ref().map(|it| it & ones(*width));
                values.iter_mut().for_each(|it| *it >>= *width);
                let right = &shown ^ ((&shown ^ own) & mask);
                found.extend(
                    (shown != right)
                        .then(|| format!("`{port}` is {} and not {}", show(&shown), show(&right))),
                );
            }
            found.reverse();
            format!("{}, but {}", self.dated(item), found.join(", and "))
        };
        let each = Vec::from_iter(next.iter().take(MOST_NAMED).map(differences));
        match (&each[..], next.len().saturating_sub(MOST_NAMED)) {
            ([], _) => format!("{here} is valid, but nothing is due there"),
            ([only], _) => format!("{here} should show {only}"),
            (_, 0) => format!("{here} may show {}", each.join("; or ")),
            (_, more) => format!("{here} may show {}; or one of {more} more", each.join("; or ")),
        }
    }
}
