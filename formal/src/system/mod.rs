//! The harness, with the design inside it, as a transition system over words.

mod btor;
mod copy;
mod needs;
mod run;
mod term;
mod unrolling;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::path::Path;

use minijinja::context;
use num_bigint::BigUint;
use skipref_design::{elaborate, render};
use skipref_toolchain::{Error, Result, Tool, Toolchain, files};

use crate::Export;
use crate::bits::Op;
pub(crate) use copy::{Image, Sharing, Twin};
pub(crate) use needs::Needs;
pub(crate) use run::{Run, Valuation};
pub(crate) use term::{Kind, Node, Term, Terms};
pub(crate) use unrolling::{Start, Unrolling};

const NETLIST: &str = "circuit.btor";

/// A flip-flop. With no `next`, it is Yosys's way to write a free signal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Register {
    pub initial: Option<Term>,
    pub next: Option<Term>,
}

/// A write to a memory.
#[derive(Clone, Copy)]
pub(crate) struct Port {
    pub enable: Term,
    pub address: Term,
    pub data: Term,
}

/// A memory.
#[derive(Clone, Default)]
pub(crate) struct Array {
    pub name: String,
    pub width: usize,
    pub address_bits: usize,
    /// Later ones win.
    pub ports: Vec<Port>,
    /// The writes that give it its initial words, and the value of all the others.
    pub initial: Vec<Port>,
    pub initial_fill: Option<Term>,
    /// Another memory, whose words it has at power-up.
    pub starts_as: Option<usize>,
}

/// For each bit of a wire, the flip-flop or the fixed word of a memory that it shows, if any.
pub struct Storage(pub(crate) Vec<Option<(Term, u64)>>);

impl Storage {
    /// The bits that show none.
    pub fn missing(&self) -> BigUint {
        let digits: Vec<u8> = self.0.iter().map(|bit| bit.is_none().into()).collect();
        BigUint::from_radix_le(&digits, 2).unwrap_or_default()
    }
}

/// The netlist after all the passes that sby runs, with every named wire kept.
#[derive(Default)]
pub(crate) struct System {
    terms: Terms,
    pub inputs: BTreeMap<String, Term>,
    pub wires: BTreeMap<String, Term>,
    pub registers: BTreeMap<Term, Register>,
    pub memories: Vec<Array>,
    /// A register of no netlist, which is low in the first cycle alone.
    pub powered: Term,
}

impl Deref for System {
    type Target = Terms;

    fn deref(&self) -> &Terms {
        &self.terms
    }
}

impl System {
    /// Completes it with the register that is low in the first cycle alone.
    pub(crate) fn power_up(&mut self) {
        self.powered = self.free(1);
        let [initial, next] = [false, true].map(|level| Some(self.truth(level)));
        self.registers.insert(self.powered, Register { initial, next });
    }

    /// Has Yosys read `export`, unless it has before.
    pub fn of(toolchain: &Toolchain, export: &Export) -> Result<Self> {
        let context = context! { read => export.reading.commands, netlist => NETLIST };
        let script = render(include_str!("../../templates/circuit.ys.j2"), context)?;
        let key = [export.digest(), toolchain.identity(Tool::Yosys)?, script.clone()].concat();
        let translate = |entry: &Path| {
            let folder = toolchain.cache().scratch()?;
            export.write_into(folder.path())?;
            files::write_atomic(folder.path().join("circuit.ys"), &script)?;
            let mut yosys = toolchain.command(Tool::Yosys)?;
            yosys.current_dir(folder.path()).args(["-s", "circuit.ys"]);
            elaborate::run_reader("Yosys", &mut yosys)?.succeeded("Yosys")?;
            let written = folder.path().join(NETLIST);
            std::fs::rename(&written, entry.join(NETLIST)).map_err(Error::io("move", &written))
        };
        let path = toolchain.cache().entry("circuit", &key, translate)?.join(NETLIST);
        let text = std::fs::read_to_string(&path).map_err(Error::io("read", &path))?;
        btor::parse(&text)
            .map_err(|line| Error::Tool(format!("cannot read Yosys's BTOR2 at `{line}`")))
    }

    /// A wire that the harness must have, such as `dut.count`.
    pub fn wire(&self, name: &str) -> Result<Term> {
        let found = self.wires.get(name).or_else(|| self.inputs.get(name)).copied();
        found.ok_or_else(|| Error::Tool(format!("Yosys's netlist has no wire `{name}`")))
    }

    /// Its constants that a random value would hardly ever meet.
    pub fn numbers(&self) -> Vec<BigUint> {
        let constants = self.all().take_while(|term| *term < self.powered);
        let numbers = constants.filter_map(|term| self.value(term)).filter(|it| it.bits() > 4);
        numbers.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The memory that is the RTL's array `name`, if something reads it.
    pub fn memory_of(&self, name: &str) -> Option<usize> {
        self.memories.iter().position(|memory| memory.name.strip_prefix("dut.") == Some(name))
    }

    /// The word of a memory at `address`, before this cycle's writes.
    pub fn word(&self, memory: usize, address: Term) -> Term {
        self.read(memory, 0, address, self.memories[memory].width)
    }

    /// The word of a memory at a fixed address.
    pub fn word_at(&self, memory: usize, address: usize) -> Term {
        self.word(memory, self.number(self.memories[memory].address_bits, address))
    }

    /// Whether `leaf` keeps a value from one cycle to the next.
    pub fn is_state(&self, leaf: Term) -> bool {
        matches!(self.node(leaf).kind, Kind::Read { .. })
            || self.registers.get(&leaf).is_some_and(|register| register.next.is_some())
    }

    /// The flip-flops behind a wire.
    pub fn storage(&self, wire: Term) -> Storage {
        Storage((0..self.width(wire)).map(|bit| self.flip_flop(wire, bit, true)).collect())
    }

    /// An asynchronous reset puts one choice between a flip-flop and its wire.
    fn flip_flop(&self, mut term: Term, mut bit: usize, may_choose: bool) -> Option<(Term, u64)> {
        loop {
            let Node { kind, operands: [a, b, c], .. } = self.node(term);
            (term, bit) = match kind {
                Kind::Op(Op::Concat) if bit < self.width(b) => (b, bit),
                Kind::Op(Op::Concat) => (a, bit - self.width(b)),
                Kind::Op(Op::Slice(low)) => (a, bit + low),
                Kind::Op(Op::SignExtend) if bit < self.width(a) => (a, bit),
                Kind::Op(Op::Choice) if may_choose => {
                    return self.flip_flop(c, bit, false).or_else(|| self.flip_flop(b, bit, false));
                }
                Kind::Read { ports: 0, .. } => return self.value(a).map(|_| (term, bit as u64)),
                _ => return self.registers.get(&term)?.next.map(|_| (term, bit as u64)),
            };
        }
    }
}
