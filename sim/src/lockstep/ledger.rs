//! Follows the items of a stock specification through a failing run, so that reports can name them.

use std::collections::VecDeque;
use std::ops::Range;

use num_bigint::BigUint;
use skipref_check::stock::{Kind, Stock};
use skipref_netlist::wide::ones;

use crate::explanation::show;
use crate::scoreboard::{Due, Event, Probes, Scoreboard};

#[derive(Clone)]
struct Item {
    /// From 1, since the last reset.
    number: u64,
    value: BigUint,
    /// The cycle in which it was taken, or in which it left.
    cycle: u64,
}

/// A port of the output channel that does not show what is due.
pub(super) struct WrongPort {
    pub name: String,
    pub shown: BigUint,
    pub right: BigUint,
}

impl WrongPort {
    pub fn note(&self) -> String {
        format!("`{}` is {}, but should be {}", self.name, show(&self.shown), show(&self.right))
    }
}

pub(super) struct Ledger<'a> {
    stock: &'a Stock,
    probes: &'a Probes,
    scoreboard: Scoreboard<'a>,
    /// What that says of the cycle in hand.
    due: Due,
    inside: VecDeque<Item>,
    /// How many have entered, and how many have gone. One that falls through goes first.
    entered: u64,
    gone: u64,
    last_out: Option<Item>,
    /// How many had entered when the last packet ended.
    closed: u64,
}

impl<'a> Ledger<'a> {
    pub fn new(stock: &'a Stock, probes: &'a Probes) -> Self {
        let (due, inside, entered, gone, last_out, closed) = Default::default();
        Self {
            stock,
            probes,
            scoreboard: Scoreboard::new(stock, probes),
            due,
            inside,
            entered,
            gone,
            last_out,
            closed,
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.stock, self.probes);
    }

    /// The frame that has the beat of a cycle.
    fn shows<'f>(&self, [before, after]: [&'f [u64]; 2]) -> &'f [u64] {
        if self.stock.beats.is_late { after } else { before }
    }

    /// Turns to the cycle between two frames.
    pub fn open(&mut self, frames: [&[u64]; 2]) {
        self.due = self.scoreboard.due(frames[0], self.shows(frames));
    }

    /// Those that the input offers.
    fn on_offer(&self, cycle: u64) -> Vec<Item> {
        let offered = self.due.offered.iter().cloned().zip(self.entered + 1..);
        offered.map(|(value, number)| Item { number, value, cycle }).collect()
    }

    /// How many enter in `frame`, and how many leave.
    fn moving(&self, frame: &[u64]) -> [u64; 2] {
        let sizes = [(Event::Put, self.due.offered.len()), (Event::Get, self.due.size)];
        sizes.map(|(event, size)| if self.probes.has(frame, event) { size as u64 } else { 0 })
    }

    /// Takes in that cycle.
    pub fn follow(&mut self, frames @ [frame, _]: [&[u64]; 2], cycle: u64) {
        self.scoreboard.first_wrong([[frame, self.shows(frames)]].into_iter());
        let [entering, leaving] = self.moving(frame);
        let gone = self.gone;
        self.inside.extend(
            self.on_offer(cycle).into_iter().take(entering as usize).filter(|it| it.number > gone),
        );
        (self.entered, self.gone) = (self.entered + entering, gone + leaving);
        if [Event::Put, Event::InLast].iter().all(|it| self.probes.has(frame, *it)) {
            self.closed = self.entered;
        }
        let out = self.inside.drain(..self.inside.len().min(leaving as usize)).next_back();
        self.last_out = out.map(|it| Item { cycle, ..it }).or(self.last_out.take());
        if self.probes.has(frame, Event::Flush) {
            self.inside.clear();
            (self.gone, self.last_out) = (self.entered, None);
        }
    }

    fn named(&self, numbers: Range<u64>) -> String {
        match (self.stock.kind.noun(), numbers.end - numbers.start) {
            (noun, 0) => format!("no {noun}"),
            (noun, 1) => format!("{noun} {}", numbers.start),
            (noun, _) => format!("{noun}s {} to {}", numbers.start, numbers.end - 1),
        }
    }

    fn one(&self, item: &Item) -> String {
        self.named(item.number..item.number + 1)
    }

    /// The items that a transfer on `channel` moves in `frame`, if it is one of the specification's.
    pub fn label(&self, channel: &str, frame: &[u64]) -> Option<String> {
        let [entering, leaving] = self.moving(frame);
        let (first, count) = match () {
            () if channel == self.stock.from => (self.entered, entering),
            () if channel == self.stock.to => (self.gone, leaving),
            () => return None,
        };
        (count > 0).then(|| self.named(first + 1..first + 1 + count))
    }

    fn verb(&self, channel: &str) -> &'static str {
        match self.stock.kind {
            _ if channel == self.stock.from => "accepts",
            Kind::Stream => "delivers",
            _ => "answers",
        }
    }

    /// What that transfer does.
    pub fn transfer(&self, channel: &str, frame: &[u64]) -> Option<String> {
        Some(format!("{channel} {} {}", self.verb(channel), self.label(channel, frame)?))
    }

    /// The headline of a hang on `channel`.
    pub fn never_moves(&self, channel: &str) -> Option<String> {
        let next = match () {
            () if channel == self.stock.from => self.entered + 1,
            () if channel == self.stock.to => self.gone + 1,
            () => return None,
        };
        Some(format!("`{channel}` never {} {}", self.verb(channel), self.named(next..next + 1)))
    }

    /// The headline of a beat that is not the one that is due.
    pub fn wrong_beat(&self) -> String {
        let (to, due) = (&self.stock.to, self.gone + 1..self.gone + 1 + self.due.size as u64);
        match self.stock.kind {
            _ if due.is_empty() => format!("`{to}` delivers a wrong beat"),
            Kind::Stream => format!("`{to}` delivers wrong data for {}", self.named(due)),
            _ => format!("`{to}` gives a wrong response to {}", self.named(due)),
        }
    }

    fn never_left(&self) -> Option<String> {
        let oldest = self.inside.front()?;
        let fate =
            if self.stock.kind == Kind::Stream { "never left" } else { "was never answered" };
        let others = match self.inside.len() - 1 {
            0 => String::new(),
            1 => ", and one more waits behind it".to_owned(),
            more => format!(", and {more} more wait behind it"),
        };
        Some(format!("{}, accepted in cycle {}, {fate}{others}", self.one(oldest), oldest.cycle))
    }

    /// What is stuck inside, if the output owes it.
    pub fn stuck(&self, frame: &[u64]) -> Option<String> {
        let is_open = self.stock.beats.input.last.is_some()
            && self.stock.beats.is_one_to_one()
            && self.gone >= self.closed;
        let advice = ". Its packet has not ended. If the design may wait for that, write `release = \"packet\"` in [spec]";
        let text = self.never_left().filter(|_| frame[self.probes.owed] != 0)?;
        Some(text + if is_open { advice } else { "" })
    }

    /// Why the design may not hold what it does after `frame`, if that is so.
    pub fn overflow(&self, frame: &[u64]) -> Option<String> {
        let oldest = self.never_left().map(|it| it + ". ").unwrap_or_default();
        let text = oldest + &self.stock.overfull();
        (frame[self.probes.fits] == 0 && !self.stock.is_throttled()).then_some(text)
    }

    /// Why the output may not be valid.
    pub fn uncalled_for(&self) -> String {
        match (&self.last_out, self.inside.len()) {
            (_, 1..) => format!(
                "only {} is inside, too little for a beat",
                self.named(self.gone + 1..self.entered + 1)
            ),
            (Some(last), _) => format!(
                "nothing is inside since {} left in cycle {}, so this beat is repeated or made up",
                self.one(last),
                last.cycle
            ),
            (None, _) => "nothing is inside, so this beat is made up".to_owned(),
        }
    }

    /// The design's beat, as that which is due is laid out.
    fn shown(&self, frames: [&[u64]; 2]) -> Due {
        let (lines, shows, output) =
            (self.probes.output, self.shows(frames), &self.stock.beats.output);
        let (all, bits) = (lines.data.value(shows), output.data.ty.width);
        let is_joined = self.stock.beats.is_one_to_one();
        Due {
            keep: lines.keep.value(shows),
            last: self.probes.has(shows, Event::OutLast),
            tags: if is_joined {
                &all >> (bits + usize::from(output.last.is_some()))
            } else {
                lines.tags.value(shows)
            },
            data: all & ones(bits),
            ..Due::default()
        }
    }

    /// The ports of the output that are wrong.
    pub fn wrong_ports(&self, frames: [&[u64]; 2]) -> Vec<WrongPort> {
        if !self.probes.has(frames[0], Event::Shows) {
            return Vec::new();
        }
        let (output, mut wrong) = (&self.stock.beats.output, Vec::new());
        let mut rest = [&self.shown(frames), &self.due]
            .map(|it| [it.data.clone(), it.keep.clone(), it.tags.clone(), it.last.into()]);
        // A `count` has a check of its own.
        for port in self.stock.shown.iter().rev().filter(|it| it.key != "count") {
            // The marks of a whole beat are a part of its item.
            let part = match port.key.as_str() {
                "keep" if output.keep.is_some() => 1,
                "tags" if output.tags.is_some() => 2,
                "last" => 3,
                _ => 0,
            };
            let [shown, right] = rest.each_mut().map(|it| {
                let value = &it[part] & ones(port.width);
                it[part] >>= port.width;
                value
            });
            wrong.extend((shown != right).then(|| WrongPort {
                name: port.name.clone(),
                shown,
                right,
            }));
        }
        wrong.reverse();
        wrong
    }

    /// What the output beat should carry, and the first lane in which it does not.
    pub fn beat(&self, frames: [&[u64]; 2], cycle: u64) -> Option<String> {
        let size = self.due.size as u64;
        let coming =
            self.on_offer(cycle).into_iter().filter(|it| it.number > self.gone).take(size as usize);
        let due: Vec<Item> = self.inside.iter().cloned().chain(coming).collect();
        let origin = |it: &Item| match it.number > self.entered {
            true => "which is on offer".to_owned(),
            false => format!("accepted in cycle {}", it.cycle),
        };
        let (Due { data: expected, keep: kept, .. }, shown) = (&self.due, self.shown(frames).data);
        let item_bits = self.stock.beats.item_bits();
        let first = due.first()?;
        if self.stock.kind != Kind::Stream {
            return Some(format!("this is the response to {}, {}", self.one(first), origin(first)));
        }
        let lane = |all: &BigUint, at: u64| (all >> (at as usize * item_bits)) & ones(item_bits);
        let mut lanes = (0..kept.bits()).filter(|at| kept.bit(*at)).zip(&due);
        let Some((at, item)) = lanes.find(|(at, _)| lane(expected, *at) != lane(&shown, *at))
        else {
            return Some(format!(
                "the beat should carry {}",
                self.named(first.number..first.number + size)
            ));
        };
        let found = lane(&shown, at);
        let later = self.inside.iter().find(|it| it.number > item.number && it.value == found);
        let guess = match (later, self.last_out.as_ref().filter(|it| it.value == found)) {
            (Some(later), None) => {
                format!(". That is the value of {}, which may have overtaken it", self.one(later))
            }
            (None, Some(earlier)) => {
                format!(". That is the value of {}, which may be repeated", self.one(earlier))
            }
            _ => String::new(),
        };
        let (right, found) = (show(&item.value), show(&found));
        Some(format!(
            "{}, {}, is {right}, but {found} comes out in its place{guess}",
            self.one(item),
            origin(item)
        ))
    }
}
