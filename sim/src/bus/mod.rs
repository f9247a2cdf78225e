//! The transactions on a design's buses, and what they do to a memory.
//!
//! It shares only the handshakes with the [ledger](skipref_check::bus::ledger) that states the same for the proof.

mod cells;
mod probes;
mod scoreboard;
mod shape;
mod tracker;
mod wording;

pub(crate) use cells::{Behind, Layout};
pub(crate) use probes::{BusProbes, Link, View};
pub(crate) use scoreboard::Scoreboard;
pub(crate) use shape::{FIXED, INCR, Shape, WRAP};
pub(crate) use tracker::{Tracker, Trackers};
