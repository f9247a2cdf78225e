//! Keeps most items distinct where a scoreboard would have to keep a reading for each way to confuse them.

use rand::Rng;
use skipref_check::Statement;
use skipref_check::expr::BitSlice;
use skipref_check::routes::Choice;

use super::episode::capacity;
use crate::driver::Random;
use crate::lockstep::wiring::Piece;

/// With no more room than this, the readings stay few even if all items are alike.
const FEW_ITEMS: u64 = 24;

#[derive(Default)]
pub(super) struct Rivals {
    /// The ports that hold data, each with its input.
    ports: Vec<(usize, usize)>,
    inlets: usize,
    is_small: bool,
    /// Whether the items of one input can be confused with each other.
    overtakes: bool,
}

impl Rivals {
    pub fn new<'p>(statement: &Statement, pieces: impl Iterator<Item = &'p Piece>) -> Self {
        let Some(routes) = statement.tokens().filter(|it| !it.is_determined()) else {
            return Self::default();
        };
        let inlet = |piece: &Piece| {
            let own = BitSlice {
                signal: piece.port.clone(),
                bits: piece.low..piece.low + piece.input.width,
            };
            // A narrower port beside it is likelier to steer the design, so it keeps its patterns.
            routes.inlets.iter().position(|it| {
                it.slices.iter().max_by_key(|it| it.bits.len()).is_some_and(|it| it.overlaps(&own))
            })
        };
        Self {
            ports: pieces.enumerate().filter_map(|(at, it)| Some((at, inlet(it)?))).collect(),
            inlets: routes.inlets.len(),
            is_small: capacity(statement) <= FEW_ITEMS,
            overtakes: routes.choice == Choice::Any,
        }
    }

    /// The ports whose values are to be spread evenly in the next phase. One input keeps its patterns, or in a small design at times all.
    pub fn to_spread(&self, random: &mut Random) -> Vec<usize> {
        if self.ports.is_empty() || self.is_small && random.random_ratio(1, 8) {
            return Vec::new();
        }
        let odd = (self.is_small || !self.overtakes).then(|| random.random_range(0..self.inlets));
        self.ports.iter().filter(|it| Some(it.1) != odd).map(|it| it.0).collect()
    }
}
