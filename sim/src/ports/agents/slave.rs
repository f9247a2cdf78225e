//! skipref as the slave of a bus. It has no data of its own: a memory behind the design fills that in.

use rand::Rng;
use skipref_check::bus::Direction::{self, Read, Write};
use skipref_check::bus::Protocol;

use super::Turn;
use super::manner::happens;
use crate::bus::Link;

impl Turn<'_> {
    fn errs(&mut self, signal: &str) -> bool {
        let (pins, may) = (self.lines.of(signal), self.tracker.bus.may_err);
        let is_drawn = pins.get(self.drive) >> pins.width.saturating_sub(1) == 1;
        may && pins.width > 0
            && if self.keeps_values || pins.is_shaped {
                is_drawn
            } else {
                happens(self.manner.errors, self.random)
            }
    }

    /// Whether the table that `limit` sizes has room for one more beside the `count` and the offer on `link`.
    fn has_room(&self, link: Link, count: usize, limit: usize) -> bool {
        let (bus, with_offer) = (self.tracker.bus, count + usize::from(!self.view.is_held(link)));
        with_offer < bus.limits[limit].size
            && (with_offer <= self.manner.room || bus.protocol == Protocol::Channels)
    }

    /// Returns whether it wants to answer on Wishbone, where it must first see what the design does.
    pub(super) fn serve(&mut self) -> bool {
        let Turn { tracker, view, lines, .. } = *self;
        let [request, response] = [Link::Request(Write), Link::Response(Write)];
        self.spread(tracker.bus.protocol.standard().access.data[Read as usize]);
        if tracker.bus.protocol.is_axi() {
            self.take_on_axi();
            Direction::BOTH.into_iter().for_each(|it| self.answer_on_axi(it));
            return false;
        }
        let has_room = self.has_room(request, tracker.outstanding(), 0);
        lines.allow(request, has_room, self.drive);
        match tracker.bus.protocol {
            Protocol::Apb if view.is_held(request) => {
                let errs = self.errs("pslverr");
                lines.of("pslverr").set(self.drive, errs);
            }
            Protocol::Wishbone => {
                let wants = lines.of("ack").get(self.drive) == 1 || self.is_draining;
                ["ack", "err", "rty"]
                    .into_iter()
                    .for_each(|it| lines.of(it).set(self.drive, false));
                return wants && !self.holds_back && !view.rests();
            }
            Protocol::Channels if !view.is_held(response) => {
                // With no `ready`, only a response makes room.
                let is_pressed = lines.says(request, self.drive).is_none()
                    && tracker.outstanding() + 2 >= tracker.bus.limits[0].size;
                self.is_draining |= is_pressed;
                self.offers(response, view.is_owed(), true);
            }
            _ => {}
        }
        false
    }

    /// Says whether it has answered.
    pub(super) fn answer_on_wishbone(&mut self) -> bool {
        let (view, link) = (self.view, Link::Request(Write));
        let is_taken = view.offers(link) && (view.takes(link) || !self.tracker.bus.has("stall"));
        let answers = view.is_owed() || is_taken && (self.manner.is_prompt || view.is_held(link));
        if answers {
            let signal = if self.errs("err") { "err" } else { "ack" };
            self.lines.of(signal).set(self.drive, true);
        }
        answers
    }

    fn take_on_axi(&mut self) {
        let Turn { tracker, view, lines, manner, .. } = *self;
        let (writes, open) = (tracker.of(Write), tracker.of(Write).get(tracker.filled));
        let has_data = open.is_none_or(|it| {
            tracker.filled + 1 == writes.len() && (it.beats > 0 || view.is_held(Link::Data))
        });
        for direction in Direction::BOTH {
            let link = Link::Request(direction);
            let waits =
                direction == Write && manner.waits_for_both && !(view.is_held(link) && has_data);
            lines.allow(
                link,
                self.has_room(link, tracker.of(direction).len(), direction as usize) && !waits,
                self.drive,
            );
        }
        let may_lead =
            !manner.waits_for_both && tracker.lead.len() + 1 < tracker.bus.limits[2].size;
        lines.allow(Link::Data, open.is_some() || may_lead, self.drive);
    }

    fn answer_on_axi(&mut self, direction: Direction) {
        let Turn { tracker, view, lines, .. } = *self;
        let (link, all) = (Link::Response(direction), tracker.of(direction));
        let taken = all.len().saturating_sub(usize::from(view.is_held(Link::Request(direction))));
        let due = direction.of([taken.min(tracker.filled), taken]);
        if view.is_held(link) || !self.offers(link, due > 0, true) {
            return;
        }
        // A frozen phase is to be fair, so that a hang shows in it.
        let overtakes = happens(self.manner.disorder, self.random) && !self.is_frozen;
        let id = all[if overtakes { self.random.random_range(0..due) } else { 0 }].shape.id;
        let [id_signal, response] = direction.of([["bid", "bresp"], ["rid", "rresp"]]);
        let errs = self.errs(response);
        lines.of(id_signal).set(self.drive, id);
        lines
            .of(response)
            .set(self.drive, if errs { lines.of(response).get(self.drive) | 2 } else { 0 });
        if let Some(read) = all.iter().find(|it| it.shape.id == id).filter(|_| direction == Read) {
            lines.of("rlast").set(self.drive, read.beats == read.shape.len);
        }
    }
}
