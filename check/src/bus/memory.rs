//! What `kind = "memory"` says of some buses.

use super::{Bus, Buses, Direction};
use crate::expr::Expr;

/// An error may belong to a request in the same block of this many bits.
const BLOCK_BITS: usize = 64 * 8;

/// When a write must be behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writes {
    /// Before its response.
    Through,
    /// In the end, with no further request.
    Posted,
    /// Whenever the design likes.
    Back,
}

impl Writes {
    pub const ALL: [Self; 3] = [Self::Through, Self::Posted, Self::Back];

    pub fn name(self) -> &'static str {
        match self {
            Self::Through => "through",
            Self::Posted => "posted",
            Self::Back => "back",
        }
    }
}

/// A *cell* is the least part of it that can be written by itself, which is mostly a byte. The *home* of a
/// cell is the number of its bus among those behind, or 0 if there is none.
#[derive(Clone, Debug)]
pub struct Memory {
    /// Places among the buses.
    pub front: Vec<usize>,
    pub behind: Vec<usize>,
    pub writes: Writes,
    /// The bits of a cell.
    pub unit: usize,
    /// For each bus, what `decode` makes of the address of a write and of a read. That is
    /// [`Self::nowhere`] if no condition holds. A bus behind that has only the low bits has none.
    pub homes: Vec<Option<[Expr; 2]>>,
    pub has_decode: bool,
}

impl Memory {
    /// The home of an address that has none.
    pub fn nowhere(&self) -> usize {
        self.behind.len().max(1)
    }

    /// The home of the request on offer on the bus at `place`.
    pub fn home(&self, place: usize, direction: Direction) -> Option<Expr> {
        self.homes[place].clone().map(|it| direction.of(it))
    }

    /// The home that the bus at `place` is, if it is behind.
    pub fn played_by(&self, place: usize) -> Option<usize> {
        self.behind.iter().position(|it| *it == place)
    }

    pub fn places(&self) -> impl Iterator<Item = usize> + Clone {
        self.front.iter().chain(&self.behind).copied()
    }

    fn bits_of(&self, bus: &Bus) -> usize {
        bus.address(Direction::Write, self.unit).ty.width
    }

    /// The bits of the widest address of a cell.
    pub fn address_bits(&self, buses: &Buses) -> usize {
        self.places().map(|it| self.bits_of(&buses.all[it])).max().unwrap_or(1)
    }

    /// For each home, the bits of an address that tell its cells apart.
    pub fn spans(&self, buses: &Buses) -> Vec<usize> {
        let own = Vec::from_iter(self.behind.iter().map(|it| self.bits_of(&buses.all[*it])));
        if own.is_empty() { vec![self.address_bits(buses)] } else { own }
    }

    /// The bits of an address within one block.
    pub fn block_bits(&self, buses: &Buses) -> usize {
        let words = self.places().map(|it| buses.all[it].lane_bits(self.unit));
        words.fold((BLOCK_BITS / self.unit).ilog2() as usize, usize::max)
    }

    /// Whether a read can be held to some value.
    pub fn compares_reads(&self, buses: &Buses) -> bool {
        self.front.iter().any(|it| buses.all[*it].can(Direction::Read))
    }
}
