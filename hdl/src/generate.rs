//! Makes a machine's Verilog, or its simulation in rust-hdl.

use crate::blocks::{Bstk, OptMemc};
use crate::export::{self, ExportError, Netlist};
use crate::faults::{self, Fault};
use crate::{Machine, Simulator, Sizes};

impl Machine {
    /// The machine as one Verilog file, with one of its [`faults`](Self::faults) if named.
    pub fn verilog(self, sizes: Sizes, fault: Option<&str>) -> Result<String, ExportError> {
        let mut netlist = match self {
            Self::Bstk => Netlist::of(&Bstk::new(sizes)),
            Self::OptMemc => Netlist::of(&OptMemc::new(sizes)),
        }?;
        let fault =
            fault.map(|name| faults::inject(name, self, sizes, &mut netlist)).transpose()?;
        netlist.tidy();
        Ok(export::print(self, sizes, fault.map(|it| [it.name, it.description]), &netlist))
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
