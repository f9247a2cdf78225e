//! Where a model shows what happens at each input and each output.

use skipref_check::Statement;
use skipref_check::expr::Expr;
use skipref_check::routes::{Inlet, Outlet, Routes};
use skipref_check::stock::port;

use crate::bridge::{Layout, Slot};
use crate::scoreboard::probes::probe;

/// The single bits of an input, in the order in which they are probed.
#[derive(Clone, Copy)]
pub(crate) enum In {
    Put,
    Offers,
    /// An offer that was held is what it was.
    IsSame,
    Last,
    Drops,
}

/// Those of an output.
#[derive(Clone, Copy)]
pub(crate) enum Out {
    Get,
    /// It shows a beat that is to be compared.
    Shows,
}

const OF_AN_INPUT: usize = 5;
const OF_AN_OUTPUT: usize = 2;

pub(super) struct Lines {
    pub beat: Slot,
    pub matters: Slot,
    pub route: Slot,
    pub key: Slot,
}

pub(crate) struct RouteProbes {
    /// A flush, and then the bits of each input and of each output.
    events: Slot,
    pub(super) inlets: Vec<Lines>,
    pub outlets: Vec<Slot>,
}

impl RouteProbes {
    /// An output that `is_late` shows its beat after the transfer.
    pub fn add(layout: &mut Layout, statement: &Statement, routes: &Routes, is_late: bool) -> Self {
        let of_input = |it: &Inlet| -> [Expr; OF_AN_INPUT] {
            let (channel, last) =
                (&statement.channels[it.channel], it.last.clone().unwrap_or(Expr::bit(true)));
            [
                channel.fires.expr.clone(),
                it.offers.clone(),
                channel.is_same.clone(),
                last,
                it.drops.clone(),
            ]
        };
        let of_output = |it: &Outlet| -> [Expr; OF_AN_OUTPUT] {
            let channel = &statement.channels[it.channel];
            [&channel.fires, if is_late { &channel.fires } else { &channel.offers }]
                .map(|it| it.expr.clone())
        };
        let events = routes
            .inlets
            .iter()
            .flat_map(of_input)
            .chain(routes.outlets.iter().flat_map(of_output));
        let events = probe(
            layout,
            &Expr::vector(
                [port("flush", 1)].into_iter().chain(events.map(Expr::narrowed)).collect(),
            ),
        );
        let lines = |it: &Inlet| {
            let [beat, matters, route, key] =
                [&it.beat, &it.matters, &it.route, &it.key].map(|it| probe(layout, it));
            Lines { beat, matters, route, key }
        };
        let inlets = routes.inlets.iter().map(lines).collect();
        Self {
            events,
            inlets,
            outlets: routes.outlets.iter().map(|it| probe(layout, &it.beat)).collect(),
        }
    }

    fn event(&self, frame: &[u64], at: usize) -> bool {
        frame[self.events.start + at / 64] >> (at % 64) & 1 != 0
    }

    pub fn flushes(&self, frame: &[u64]) -> bool {
        self.event(frame, 0)
    }

    pub fn at_input(&self, frame: &[u64], inlet: usize, event: In) -> bool {
        self.event(frame, 1 + OF_AN_INPUT * inlet + event as usize)
    }

    pub fn at_output(&self, frame: &[u64], outlet: usize, event: Out) -> bool {
        self.event(
            frame,
            1 + OF_AN_INPUT * self.inlets.len() + OF_AN_OUTPUT * outlet + event as usize,
        )
    }
}
