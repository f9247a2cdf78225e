//! The list of machines.

use crate::Sizes;

/// Bits of the operation, the topmost field of an entry.
pub(crate) const OP_BITS: u32 = 2;

/// One of the built-in machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Machine {
    /// The stack machine with an instruction buffer.
    Bstk,
    /// The memory controller that buffers requests and drops redundant writes.
    OptMemc,
}

impl Machine {
    /// Every machine.
    pub const ALL: [Self; 2] = [Self::Bstk, Self::OptMemc];

    /// The name of the machine and of its top module.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bstk => "bstk",
            Self::OptMemc => "optmemc",
        }
    }

    /// The machine with this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|machine| machine.name() == name)
    }

    /// Bits of a program entry: `{op, value}` in BSTK, `{op, address, value}` in OptMEMC.
    pub fn entry_bits(self, sizes: Sizes) -> u32 {
        match self {
            Self::Bstk => OP_BITS + sizes.width(),
            Self::OptMemc => OP_BITS + sizes.address_bits() + sizes.width(),
        }
    }
}
