//! A statement, ready to be built into a model.

use skipref_check::Statement;
use skipref_check::routes::Routes;
use skipref_frontend::Signals;

use super::probes::wire;
use super::wiring::Wiring;
use crate::bridge::{Input, Layout};
use crate::scoreboard::Scoreboard;
use crate::scoreboard::routes::{RouteProbes, Routed};

/// A statement, and how its model is wired.
pub struct Harness {
    /// The statement.
    pub statement: Statement,
    pub(crate) wiring: Wiring,
    /// For the fast model, and for the detailed one.
    pub(crate) layouts: [Layout; 2],
}

impl Harness {
    /// If it `is_sampled`, the model can show its state, and which parts of that never change.
    pub fn new(statement: Statement, is_sampled: bool) -> Self {
        let (wiring, layouts) = wire(&statement, is_sampled);
        Self { statement, wiring, layouts }
    }

    /// The bits of an input port that `[stimulus]` does not cut into pieces.
    pub fn input(&self, port: &str) -> Option<Input> {
        self.wiring.inputs.iter().find(|piece| piece.port == port).map(|piece| piece.input)
    }

    /// An empty scoreboard, if the statement leaves its data to one.
    pub(crate) fn scoreboard(&self) -> Option<Scoreboard<'_>> {
        if let Some((routes, probes)) = self.routes() {
            return Some(Scoreboard::of_routes(Routed::new(routes, probes)));
        }
        Some(Scoreboard::new(self.statement.follower()?.stock, self.wiring.beats.as_ref()?))
    }

    pub(crate) fn routes(&self) -> Option<(&Routes, &RouteProbes)> {
        self.statement.stock.as_ref()?.routes.as_ref().zip(self.wiring.routes.as_ref())
    }

    pub(crate) fn inputs(&self, drive: &[u64]) -> Signals {
        let mut inputs = Signals::new();
        for piece in &self.wiring.inputs {
            *inputs.entry(piece.port.clone()).or_default() |= piece.input.value(drive) << piece.low;
        }
        inputs
    }

    pub(crate) fn drive(&self, inputs: &Signals, drive: &mut [u64]) {
        for piece in &self.wiring.inputs {
            let value = inputs.get(&piece.port).map(|value| value >> piece.low);
            piece.set(&value.unwrap_or_default(), drive);
        }
    }
}
