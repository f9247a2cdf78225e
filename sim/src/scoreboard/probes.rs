//! Where a model shows what a scoreboard needs to know of a cycle.

use skipref_check::expr::Expr;
use skipref_check::stock::{Access, Beats, Kind, Side, Stock, port};

use crate::bridge::{Layout, Slot};
use crate::lockstep::wiring::Piece;

/// The single bits, in the order in which they are probed.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    Put,
    Get,
    /// The input beat may show at the output.
    Offers,
    /// The output shows a beat that is to be compared.
    Shows,
    Flush,
    Write,
    InLast,
    OutLast,
}

/// Those of one cycle.
#[derive(Clone, Copy)]
pub(crate) struct Events(u64);

impl Events {
    #[inline(always)]
    pub fn has(self, event: Event) -> bool {
        self.0 >> event as u32 & 1 != 0
    }
}

/// The ports of one channel. Those that it lacks have no words.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lines {
    /// If each beat is one item, `last` and the tags stand above it.
    pub data: Slot,
    pub keep: Slot,
    pub tags: Slot,
}

pub(crate) struct Probes {
    events: usize,
    /// Of a function, `data` is the response, and the request follows it.
    pub input: Lines,
    pub output: Lines,
    /// The bit above it says that its response is not compared.
    pub request: Slot,
    /// Of a memory, with the bits of a word that a write changes.
    pub address: usize,
    pub enables: Slot,
    /// Only a detailed model has these.
    pub owed: usize,
    pub fits: usize,
}

pub(super) fn probe(layout: &mut Layout, value: &Expr) -> Slot {
    layout.probe(format!("{{{value}}}"), value.ty.width)
}

fn lines(layout: &mut Layout, beats: &Beats, side: &Side, inputs: &[Piece]) -> Lines {
    // A frame has a port of bulk data in words of its own already.
    let is_data = |it: &&Piece| {
        it.is_bulk
            && it.input.width == side.data.ty.width
            && side.data.whole_signal() == Some(&it.port)
    };
    let recorded = inputs
        .iter()
        .find(is_data)
        .map(|it| Slot { start: 1 + it.input.slot.start, ..it.input.slot });
    if beats.is_one_to_one() {
        let last = side.last.iter().filter(|_| beats.output.last.is_some());
        let all = Vec::from_iter([&side.data].into_iter().chain(last).chain(&side.tags).cloned());
        let data = recorded
            .filter(|_| all.len() == 1)
            .unwrap_or_else(|| probe(layout, &Expr::vector(all)));
        return Lines { data, ..Lines::default() };
    }
    let [keep, tags] = [&side.keep, &side.tags]
        .map(|it| it.as_ref().map(|it| probe(layout, it)).unwrap_or_default());
    Lines { data: recorded.unwrap_or_else(|| probe(layout, &side.data)), keep, tags }
}

impl Probes {
    pub fn add(layout: &mut Layout, stock: &Stock, inputs: &[Piece]) -> Self {
        let beats @ Beats { input, output, access, .. } = &stock.beats;
        let events = [
            port("put", 1),
            port("get", 1),
            port("offers", 1),
            if beats.is_late { port("get", 1) } else { stock.is_valid.clone() },
            port("flush", 1),
            access.as_ref().map_or(Expr::bit(false), |it| it.write.clone()),
            input.last.clone().unwrap_or(Expr::bit(false)),
            output.last.clone().unwrap_or(Expr::bit(true)),
        ];
        let events = layout.flags(events.map(|it| format!("1'({it})")));
        let (output, mut request) = (lines(layout, beats, output, &[]), Slot::default());
        let input = match stock.kind {
            Kind::Function => {
                // A module that lists its requests answers only the oldest, and checks that itself.
                let width = beats.output.data.ty.width;
                let response =
                    if stock.is_listed { Expr::zeros(width) } else { port("beat", width) };
                let data = probe(layout, &response);
                let is_undefined = if stock.is_listed {
                    Expr::bit(false)
                } else {
                    port("is_defined", 1).negated()
                };
                request = probe(layout, &Expr::concat(vec![is_undefined, input.data.clone()]));
                Lines { data, ..Lines::default() }
            }
            _ => lines(layout, beats, input, inputs),
        };
        let (mut address, mut enables) = (0, Slot::default());
        if let Some(Access { address: at, enables: lanes, .. }) = access {
            let (count, width) = (lanes.ty.width, beats.item_bits());
            let lane = |at| format!("{{{}{{{}}}}}", width / count, lanes.clone().bits_at(at, 1));
            let all = Vec::from_iter((0..count).rev().map(lane)).join(", ");
            (address, enables) =
                (probe(layout, at).start, layout.probe(format!("{{{all}}}"), width));
        }
        Self { events, input, output, request, address, enables, owed: 0, fits: 0 }
    }

    /// Adds what only a report needs.
    pub fn detail(&mut self, layout: &mut Layout) {
        [self.owed, self.fits] = ["owed", "fits"].map(|name| probe(layout, &port(name, 1)).start);
    }

    #[inline(always)]
    pub fn has(&self, frame: &[u64], event: Event) -> bool {
        self.events(frame).has(event)
    }

    #[inline(always)]
    pub fn events(&self, frame: &[u64]) -> Events {
        Events(frame[self.events])
    }
}
