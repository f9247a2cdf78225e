//! Notes what the design's ports do in a cycle of a run that is to be explained.

use super::monitor::Lockstep;
use super::specification::Specification;
use super::wiring::{Flag, bit};
use crate::timing::PortCycle;

impl<Spec: Specification> Lockstep<'_, Spec> {
    /// Of the cycle that is to be checked next, in a detailed model.
    pub(super) fn port_cycle(&self) -> PortCycle {
        let (statement, wiring, frame) =
            (&self.harness.statement, &self.harness.wiring, self.before());
        let flips = statement.clocks.catches().zip(&wiring.catches);
        let flips = flips.map(|((it, _), [_, flipped])| (it.name.clone(), flipped.value(frame)));
        let transfers =
            (0..statement.channels.len()).filter(|it| self.is_accepted(*it) == Some(true));
        let releases = 0..statement.clocks.releases.len();
        PortCycle {
            clock: self.clock,
            inputs: self.harness.inputs(wiring.inputs_of(frame)),
            outputs: wiring
                .outputs
                .iter()
                .map(|(name, it)| (name.clone(), it.value(frame)))
                .collect(),
            resets: releases.map(|at| bit(frame, wiring.releases, at)).collect(),
            flips: flips.filter(|it| it.1.bits() > 0).collect(),
            transfers: transfers.map(|place| (place, self.label(place))).collect(),
        }
    }

    /// Whether the offer on the channel at `place` is accepted, if there is one.
    pub(super) fn is_accepted(&self, place: usize) -> Option<bool> {
        let (statement, wiring) = (&self.harness.statement, &self.harness.wiring);
        let [before, after] = self.frames.pair();
        let is_offered = wiring.flag(before, Flag::Active)
            && statement.channels[place].clock.is_none_or(|it| wiring.ticks(before, it))
            && bit(before, wiring.offers, place);
        is_offered.then(|| !wiring.has_stalled(statement, after, place))
    }

    /// A short name for what the channel at `place` transfers.
    fn label(&self, place: usize) -> Option<String> {
        let (channel, frame) = (&self.harness.statement.channels[place].name, self.before());
        (self.buses.as_ref().and_then(|it| it.label(place, frame)))
            .or_else(|| self.ledger.as_ref()?.label(channel, frame))
            .or_else(|| self.route_ledger.as_ref()?.label(channel, frame))
    }
}
