//! A netlist as a transition system over words.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Kind, Node, Op, Term, Terms};

/// A flip-flop. With no `next`, it takes any value in each cycle.
#[derive(Clone, Copy, Default)]
pub struct Register {
    pub initial: Option<Term>,
    pub next: Option<Term>,
}

/// A write to a memory.
#[derive(Clone, Copy)]
pub struct WritePort {
    pub enable: Term,
    pub address: Term,
    pub data: Term,
}

impl WritePort {
    pub fn pins(&self) -> [Term; 3] {
        [self.enable, self.address, self.data]
    }
}

/// A memory.
#[derive(Clone, Default)]
pub struct Array {
    pub name: String,
    pub width: usize,
    pub address_bits: usize,
    /// Later ones win.
    pub ports: Vec<WritePort>,
    /// The writes that give it its initial words, and the value of all the others.
    pub initial: Vec<WritePort>,
    pub initial_fill: Option<Term>,
    /// Another memory, whose words it has at power-up.
    pub starts_as: Option<usize>,
}

/// For each bit of a wire, the flip-flop or the fixed word of a memory that it shows, if any.
pub struct Storage(pub Vec<Option<(Term, u64)>>);

impl Storage {
    /// The bits that show none.
    pub fn missing(&self) -> BigUint {
        let digits: Vec<u8> = self.0.iter().map(|bit| bit.is_none().into()).collect();
        BigUint::from_radix_le(&digits, 2).unwrap_or_default()
    }
}

/// Inputs, registers, memories and the logic between them, with the names of the source.
#[derive(Default)]
pub struct System {
    terms: Terms,
    pub inputs: BTreeMap<String, Term>,
    pub wires: BTreeMap<String, Term>,
    pub registers: BTreeMap<Term, Register>,
    pub memories: Vec<Array>,
    /// The `file:line` that some of its terms come from.
    pub places: FxHashMap<Term, Arc<str>>,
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
    pub fn power_up(&mut self) {
        self.powered = self.free(1);
        let [initial, next] = [false, true].map(|level| Some(self.truth(level)));
        self.registers.insert(self.powered, Register { initial, next });
    }

    /// A wire or an input, such as `dut.count`.
    pub fn find(&self, name: &str) -> Option<Term> {
        self.wires.get(name).or_else(|| self.inputs.get(name)).copied()
    }

    /// One that skipref has made itself, so that it must be there.
    pub fn wire(&self, name: &str) -> Term {
        self.find(name).unwrap_or_else(|| panic!("the netlist has no wire `{name}`"))
    }

    /// All that `roots` depend on, in this cycle or an earlier one.
    pub fn behind(&self, roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let (mut open, mut seen) = (Vec::from_iter(roots), FxHashSet::default());
        let (mut found, mut memories) = (Vec::new(), FxHashSet::default());
        while let Some(root) = open.pop() {
            for (term, node) in self.cone(&[root], &mut seen) {
                found.push(term);
                open.extend(self.registers.get(&term).and_then(|it| it.next));
                if let Kind::Read { memory } = node.kind {
                    open.push(node.operands[0]);
                    if memories.insert(memory) {
                        open.extend(self.memories[memory].ports.iter().flat_map(WritePort::pins));
                    }
                }
            }
        }
        found
    }

    /// Its constants that a random value would hardly ever meet.
    pub fn numbers(&self) -> Vec<BigUint> {
        let constants = self.all().take_while(|term| *term < self.powered);
        let numbers = constants.filter_map(|term| self.value(term)).filter(|it| it.bits() > 4);
        numbers.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The registers that can become a sum or a difference of themselves and something else.
    pub fn counters(&self) -> Vec<Term> {
        let counts = |register: Term, next: Term| {
            let (mut open, mut seen) = (vec![(next, false)], FxHashSet::default());
            while let Some((term, is_summed)) = open.pop() {
                let node = self.node(term);
                let (values, sums) = match node.kind {
                    _ if term == register && is_summed => return true,
                    _ if !seen.insert((term, is_summed)) => continue,
                    Kind::Op(Op::Choice) => (&node.operands[1..], false),
                    Kind::Op(Op::Equal | Op::Below | Op::SignedBelow) | Kind::Read { .. } => {
                        continue;
                    }
                    kind => (node.inputs(), matches!(kind, Kind::Op(Op::Add | Op::Sub))),
                };
                open.extend(values.iter().map(|it| (*it, is_summed || sums)));
            }
            false
        };
        let registers = self
            .registers
            .iter()
            .filter(|(own, it)| it.next.is_some_and(|next| counts(**own, next)));
        registers.map(|it| *it.0).collect()
    }

    /// The memory that is the RTL's array `name`, if something reads it.
    pub fn memory_of(&self, name: &str) -> Option<usize> {
        self.memories.iter().position(|memory| memory.name.strip_prefix("dut.") == Some(name))
    }

    /// The word of a memory at `address`, before this cycle's writes.
    pub fn word(&self, memory: usize, address: Term) -> Term {
        self.read(memory, address, self.memories[memory].width)
    }

    /// The word of a memory at a fixed address.
    pub fn word_at(&self, memory: usize, address: usize) -> Term {
        self.word(memory, self.number(self.memories[memory].address_bits, address))
    }

    /// A word of `memory` as `ports` leave it.
    pub fn word_after(&self, memory: usize, address: Term, ports: &[WritePort]) -> Term {
        ports.iter().fold(self.word(memory, address), |word, port| {
            self.choice(self.and(port.enable, self.equal(port.address, address)), port.data, word)
        })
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
    fn flip_flop(&self, term: Term, bit: usize, may_choose: bool) -> Option<(Term, u64)> {
        let (term, bit) = self.origin(term, bit);
        let Node { kind, operands: [a, b, c], .. } = self.node(term);
        match kind {
            Kind::Op(Op::Choice) if may_choose => {
                self.flip_flop(c, bit, false).or_else(|| self.flip_flop(b, bit, false))
            }
            Kind::Read { .. } => self.value(a).map(|_| (term, bit as u64)),
            _ => self.registers.get(&term)?.next.map(|_| (term, bit as u64)),
        }
    }
}
