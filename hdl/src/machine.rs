//! The list of machines, and everything that can be asked of one.

use crate::blocks::{Bstk, OP_BITS, OptMemc};
use crate::export::{self, ExportError, Netlist};
use crate::faults::{self, Fault};
use crate::{Simulator, Sizes};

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

    /// The machine as one Verilog file, with one of its [`faults`](Self::faults) if named.
    pub fn verilog(self, sizes: Sizes, fault: Option<&str>) -> Result<String, ExportError> {
        let mut netlist = match self {
            Self::Bstk => Netlist::of(&Bstk::new(sizes)),
            Self::OptMemc => Netlist::of(&OptMemc::new(sizes)),
        }?;
        let fault =
            fault.map(|name| faults::inject(name, self, sizes, &mut netlist)).transpose()?;
        netlist.tidy();
        Ok(export::print(self, sizes, fault, &netlist))
    }

    /// The sizes in the core module's name in an export, which may have been edited.
    ///
    /// `None` unless the text declares this machine's core at exactly one size.
    pub fn sizes_of(self, verilog: &str) -> Option<Sizes> {
        let code = export::without_comments(verilog);
        let words: Vec<_> = export::identifiers(&code).collect();
        let mut declared = words
            .windows(2)
            .filter(|pair| pair[0] == "module")
            .filter_map(|pair| Sizes::from_suffix(pair[1].strip_prefix(self.name())?));
        let first = declared.next()?;
        declared.all(|other| other == first).then_some(first)
    }

    /// The bugs that [`verilog`](Self::verilog) can build into this machine.
    pub fn faults(self) -> &'static [Fault] {
        faults::catalogue(self)
    }

    /// The clean machine under rust-hdl's own simulation, with all state zero.
    pub fn simulator(self, sizes: Sizes) -> Simulator {
        match self {
            Self::Bstk => Simulator::new(Bstk::new(sizes)),
            Self::OptMemc => Simulator::new(OptMemc::new(sizes)),
        }
    }
}
