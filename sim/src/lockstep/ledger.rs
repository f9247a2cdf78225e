//! Follows the items of a stock specification through a failing run, so that reports can name them.

use std::collections::VecDeque;
use std::ops::Range;

use num_bigint::BigUint;
use skipref_check::stock::{Kind, Stock};
use skipref_netlist::wide::ones;

use crate::bridge::{Layout, Slot};
use crate::explanation::show;

/// Where a detailed model shows what the specification says of a cycle.
pub(crate) struct Probes {
    entering: Slot,
    leaving: Slot,
    size: Slot,
    flush: Slot,
    owed: Slot,
    fits: Slot,
    offered: Slot,
    expected: Slot,
    shown: Slot,
    kept: Slot,
}

impl Probes {
    pub(super) fn add(layout: &mut Layout, stock: &Stock) -> Self {
        let Stock {
            entering,
            leaving,
            size,
            flush,
            owed,
            fits,
            offered,
            expected,
            shown,
            kept,
            ..
        } = stock;
        let [entering, leaving, size, flush, owed, fits, offered, expected, shown, kept] =
            [entering, leaving, size, flush, owed, fits, offered, expected, shown, kept]
                .map(|it| layout.probe(format!("{{{}}}", it.expr), it.expr.ty.width));
        Self { entering, leaving, size, flush, owed, fits, offered, expected, shown, kept }
    }
}

#[derive(Clone)]
struct Item {
    /// From 1, since the last reset.
    number: u64,
    value: BigUint,
    /// The cycle in which it was taken, or in which it left.
    cycle: u64,
}

pub(super) struct Ledger<'a> {
    stock: &'a Stock,
    probes: &'a Probes,
    inside: VecDeque<Item>,
    /// How many have entered, and how many have gone. One that falls through goes first.
    entered: u64,
    gone: u64,
    last_out: Option<Item>,
}

fn count(slot: Slot, frame: &[u64]) -> u64 {
    frame[slot.start]
}

impl<'a> Ledger<'a> {
    pub fn new(stock: &'a Stock, probes: &'a Probes) -> Self {
        Self { stock, probes, inside: VecDeque::new(), entered: 0, gone: 0, last_out: None }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.stock, self.probes);
    }

    /// Those that the input offers in `frame`.
    fn on_offer(&self, frame: &[u64], cycle: u64) -> impl Iterator<Item = Item> + use<> {
        let (all, bits, entered) =
            (self.probes.offered.value(frame), self.stock.item_bits, self.entered);
        (0..).map(move |at| Item {
            number: entered + 1 + at,
            value: (&all >> (at as usize * bits)) & ones(bits),
            cycle,
        })
    }

    /// Takes in a cycle that has passed.
    pub fn follow(&mut self, frame: &[u64], cycle: u64) {
        let (entering, leaving) =
            (count(self.probes.entering, frame), count(self.probes.leaving, frame));
        let gone = self.gone;
        self.inside.extend(
            self.on_offer(frame, cycle).take(entering as usize).filter(|it| it.number > gone),
        );
        (self.entered, self.gone) = (self.entered + entering, gone + leaving);
        let out = self.inside.drain(..self.inside.len().min(leaving as usize)).next_back();
        self.last_out = out.map(|it| Item { cycle, ..it }).or(self.last_out.take());
        if count(self.probes.flush, frame) != 0 {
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

    /// What a transfer on `channel` does in `frame`, if it is one of the specification's.
    pub fn transfer(&self, channel: &str, frame: &[u64]) -> Option<String> {
        let (verb, first, slot) = match self.stock.kind {
            _ if channel == self.stock.from => ("takes", self.entered, self.probes.entering),
            _ if channel != self.stock.to => return None,
            Kind::Stream => ("gives", self.gone, self.probes.leaving),
            _ => ("answers", self.gone, self.probes.leaving),
        };
        let numbers = first + 1..first + 1 + count(slot, frame);
        (!numbers.is_empty()).then(|| format!("{channel} {verb} {}", self.named(numbers)))
    }

    fn never_left(&self) -> Option<String> {
        let oldest = self.inside.front()?;
        let fate =
            if self.stock.kind == Kind::Stream { "never left" } else { "was never answered" };
        let others = match self.inside.len() - 1 {
            0 => String::new(),
            more => format!(", and {more} more wait(s) behind it"),
        };
        Some(format!("{}, taken in cycle {}, {fate}{others}", self.one(oldest), oldest.cycle))
    }

    /// What is stuck inside, if the output owes it.
    pub fn stuck(&self, frame: &[u64]) -> Option<String> {
        self.never_left().filter(|_| count(self.probes.owed, frame) != 0)
    }

    /// Why the design may not hold what it does after `frame`, if that is so.
    pub fn overflow(&self, frame: &[u64]) -> Option<String> {
        let Stock { capacity, kind, is_capacity_stated, .. } = self.stock;
        let limit = if *is_capacity_stated {
            "of `capacity`"
        } else {
            "that it can store. If it can, give `capacity`"
        };
        let oldest = self.never_left().map(|it| it + ". ").unwrap_or_default();
        let text = format!(
            "{oldest}The design has taken more than the {capacity} {}(s) {limit}",
            kind.noun()
        );
        (count(self.probes.fits, frame) == 0).then_some(text)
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

    /// What the output beat should carry, and the first lane in which it does not.
    pub fn beat(&self, frame: &[u64], cycle: u64) -> Option<String> {
        let size = count(self.probes.size, frame);
        let coming =
            self.on_offer(frame, cycle).filter(|it| it.number > self.gone).take(size as usize);
        let due: Vec<Item> = self.inside.iter().cloned().chain(coming).collect();
        let origin = |it: &Item| match it.number > self.entered {
            true => "which is on offer".to_owned(),
            false => format!("taken in cycle {}", it.cycle),
        };
        let [expected, shown, kept] =
            [self.probes.expected, self.probes.shown, self.probes.kept].map(|it| it.value(frame));
        let first = due.first()?;
        if self.stock.kind != Kind::Stream {
            return Some(format!("this is the response to {}, {}", self.one(first), origin(first)));
        }
        let lane = |all: &BigUint, at: u64| {
            (all >> (at as usize * self.stock.item_bits)) & ones(self.stock.item_bits)
        };
        let mut lanes = (0..kept.bits()).filter(|at| kept.bit(*at)).zip(&due);
        let Some((at, item)) = lanes.find(|(at, _)| lane(&expected, *at) != lane(&shown, *at))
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
                format!(". So was {}, which may have overtaken it", self.one(later))
            }
            (None, Some(earlier)) => {
                format!(". So was {}, which may be repeated", self.one(earlier))
            }
            _ => String::new(),
        };
        let (right, found) = (show(&item.value), show(&found));
        Some(format!(
            "{}, {}, is {right}, and what comes out in its place is {found}{guess}",
            self.one(item),
            origin(item)
        ))
    }
}
