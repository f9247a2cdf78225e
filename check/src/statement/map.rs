//! The refinement map: the specification's state as a function of the RTL.

use crate::expr::{BitSlice, Expr, Located, Wire};

/// One state variable of the specification, as a function of the RTL.
#[derive(Clone, Debug)]
pub struct Field {
    /// The specification's name for it.
    pub name: String,
    /// Its bits.
    pub width: usize,
    /// Those of them that can be 1. A specification in Rust sees narrow values extended.
    pub own_width: usize,
    /// Equally wide parts, least significant first.
    pub parts: Vec<Located>,
}

/// One memory of the specification: an array of the RTL, under writes that have yet to reach it.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    /// The specification's name for it.
    pub name: String,
    /// The array, relative to the RTL's top.
    pub array: String,
    /// The name by which tools reach that array.
    pub verilog: String,
    /// Whether that array is the checker's own, for want of a map. It is all zeros after a reset.
    pub is_beside: bool,
    /// Its words.
    pub words: usize,
    /// The bits of a word.
    pub width: usize,
    /// The bits of an address.
    pub address_bits: usize,
    /// Writes that the abstract memory already shows. Later ones win.
    pub pending: Vec<Write>,
    /// The field that counts the words that are part of the state, if not all are.
    pub live: Option<String>,
    /// The only writes that a reset cycle makes. `None` lets reset do anything to the memory.
    pub reset_writes: Option<Vec<Write>>,
    /// The suffixes of the specification's read ports.
    pub read_ports: Vec<String>,
    /// The suffixes of the specification's write ports. Later ones win.
    pub write_ports: Vec<String>,
}

impl Memory {
    pub fn bit_slice(&self) -> BitSlice {
        BitSlice { signal: self.array.clone(), bits: 0..self.words * self.width }
    }

    /// The enable and the address of each write that `step` may make.
    pub fn writes_of(&self, step: usize) -> impl Iterator<Item = [Expr; 2]> {
        let ports = self.write_ports.iter();
        ports.map(move |suffix| ["we", "waddr"].map(|role| self.port(step, role, suffix)))
    }

    /// The specification's ports on it: the role, the suffix and the bits of each.
    pub fn ports(&self) -> impl Iterator<Item = (&'static str, &str, usize)> {
        let reads = [("raddr", self.address_bits), ("rdata", self.width)];
        let writes = [("we", 1), ("waddr", self.address_bits), ("wdata", self.width)];
        let reads = self
            .read_ports
            .iter()
            .flat_map(move |at| reads.map(|(role, bits)| (role, at.as_str(), bits)));
        reads.chain(
            self.write_ports
                .iter()
                .flat_map(move |at| writes.map(|(role, bits)| (role, at.as_str(), bits))),
        )
    }
}

/// A write to a memory.
#[derive(Clone, Debug)]
pub struct Write {
    /// Whether there is one.
    pub valid: Located,
    /// Where.
    pub address: Located,
    /// What.
    pub data: Located,
    /// A bit for each of `lanes` equal parts of the word, unless it writes them all.
    pub enables: Option<Located>,
    /// How many.
    pub lanes: usize,
}

impl Field {
    /// Its value once the specification has taken some steps.
    pub fn after(&self, steps: usize) -> Expr {
        Expr::wire(Wire::State(steps, self.name.clone()), self.width)
    }
}
