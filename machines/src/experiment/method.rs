//! The two notions of correctness that the paper compares.

use serde::{Deserialize, Serialize};
use skipref_hdl::{Machine, Sizes};

/// A notion of correctness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Every cycle meets the obligations of skipping refinement.
    Skipping,
    /// If the design and the specification both finish a program, their states are equal.
    Io,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 2] = [Self::Skipping, Self::Io];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipping => "skipping",
            Self::Io => "io",
        }
    }
}

/// The bits in the registers and memories of `machine`.
pub fn state_bits(machine: Machine, sizes: Sizes) -> u64 {
    let entries = (sizes.program_size() + sizes.buffer()) as u64;
    let words_and_out = sizes.depth() as u64 + 1;
    let stack_pointer = machine.names().live.map_or(0, |_| sizes.address_bits() + 1);
    let strobe = 1;
    entries * u64::from(machine.entry_bits(sizes))
        + words_and_out * u64::from(sizes.width())
        + u64::from(sizes.counter_bits() + sizes.count_bits() + stack_pointer + strobe)
}
