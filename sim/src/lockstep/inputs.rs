//! Cuts the input ports into the pieces that are drawn, and places those in the drive words.

use std::collections::BTreeSet;

use skipref_check::Statement;
use skipref_check::channel::Channel;
use skipref_check::expr::BitSlice;

use super::wiring::{Piece, Wiring};
use crate::bridge::Layout;

impl Wiring {
    pub(super) fn add_inputs(&mut self, layout: &mut Layout, statement: &Statement) {
        for port in &statement.inputs {
            let shapes = statement.distributions.iter().filter(|shape| shape.port == port.name);
            let cuts = shapes.clone().flat_map(|shape| [shape.bits.start, shape.bits.end]);
            // Each of several channels on one port goes its own way, unless `[stimulus]` shapes them together.
            let numbered = statement.channels.iter().filter(|it| it.is_numbered);
            let shares = numbered.flat_map(Channel::offer).filter(|it| it.signal == port.name);
            let shares = shares.flat_map(|it| [it.bits.start, it.bits.end]);
            let shares = shares.filter(|at| !shapes.clone().any(|it| it.bits.contains(at)));
            let cuts =
                Vec::from_iter(cuts.chain(shares).chain([0, port.width]).collect::<BTreeSet<_>>());
            let slice =
                |ends: &[usize]| BitSlice { signal: port.name.clone(), bits: ends[0]..ends[1] };
            self.inputs.extend(cuts.windows(2).map(|ends| piece(statement, slice(ends))));
        }
        for is_bulk in [false, true] {
            self.planned_words = layout.drive_words;
            for piece in self.inputs.iter_mut().filter(|it| it.is_bulk == is_bulk) {
                piece.input = layout.place(piece.input.width, !is_bulk);
            }
        }
        for port in &statement.inputs {
            let own = self.inputs.iter().filter(|piece| piece.port == port.name);
            layout.drive(&port.wire, own.map(|piece| piece.input).collect());
        }
        self.drive_words = layout.drive_words;
        self.ticks = statement.clocks.all.iter().filter_map(|it| self.place(&it.name, 0)).collect();
        self.reset = self.place(&statement.reset.port, 0).unwrap_or_default();
    }
}

/// A piece that has yet to be placed.
fn piece(statement: &Statement, slice: BitSlice) -> Piece {
    let BitSlice { signal, bits } = &slice;
    let is_shaped = statement.distributions.iter().any(|it| it.port == *signal && it.bits == *bits);
    let is_wished = statement.wishes().any(|(wish, _)| wish.ports.contains(signal));
    let channels = || statement.channels.iter();
    let has_pin = channels().flat_map(|it| it.pins()).any(|pin| pin.bit.overlaps(&slice));
    let mut carriers =
        channels().enumerate().filter(|(_, it)| it.held().any(|it| it.overlaps(&slice)));
    let carrier = carriers.next();
    let is_held_whole =
        carrier.is_none_or(|(_, it)| it.cancel.is_none() && it.held().any(|it| *it == slice));
    // Only planned inputs are held between the ticks of a clock.
    let is_bulk = bits.len() > 64
        && statement.clocks.is_empty()
        && !(is_shaped || is_wished || has_pin)
        && is_held_whole
        && carriers.next().is_none();
    let input = Layout::default().place(bits.len(), false);
    Piece { port: signal.clone(), low: bits.start, input, is_bulk, holder: carrier.map(|it| it.0) }
}
