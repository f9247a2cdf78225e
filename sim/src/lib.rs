//! Runs RTL under Verilator in lockstep with its specification, and shrinks and explains what fails.
//!
//! There is one [lockstep]. A [`Driver`] feeds it inputs, and knows how to shrink them:
//! [`ports::PortDriver`] does so for any design.
//!
//! This crate is internal to skipref. Programs should use the `skipref` crate.

mod bridge;
mod bus;
mod campaign;
mod coverage;
mod driver;
mod ending;
mod explanation;
mod hang;
pub mod lockstep;
mod port_groups;
pub mod ports;
pub mod scoreboard;
mod session;
mod shrink;
mod simulator;
mod timing;
mod trace_back;

pub use bridge::{Input, Model};
pub use campaign::Campaign;
pub use coverage::{Activity, Bin, Tally, Untoggled};
pub use driver::{Driver, Random, Share};
pub use ending::{Ending, Hang, RunResult, Violation, check_interrupt};
pub use explanation::{Candidate, Explanation, Kind, Row, show};
pub use port_groups::{PortGroup, port_groups};
pub use session::Session;
pub use shrink::{Shrinker, remove_positions};
pub use simulator::{Postmortem, Purpose, Run, Simulator};
pub use timing::{ClockTicks, Timing, Transfer, Wave, WaveGroup};
pub use trace_back::{NamedValue, SourceLine, TraceBack, is_users_name};
