//! Runs the netlist that the solver sees. Whatever the solver may choose is unknown here.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use num_bigint::BigUint;

use super::bits::{self, Bits};
use super::memory::Memory;

/// An operation, on earlier nodes.
#[derive(Clone)]
pub(super) enum Node {
    /// An input or a register.
    Given,
    Constant,
    Unary(bits::Unary, usize),
    Binary(bits::Binary, usize, usize),
    /// The high part and the low one.
    Concat(usize, usize),
    /// From this bit.
    Slice(usize, usize),
    /// With the sign, or with zeros.
    Extend(usize, bool),
    Choice([usize; 3]),
    Read {
        memory: usize,
        ports: usize,
        address: usize,
    },
}

#[derive(Clone, Copy, Default)]
pub(super) struct Register {
    pub(super) initial: Option<usize>,
    pub(super) next: Option<usize>,
}

/// For each bit of a wire, the flip-flop that it shows, if any.
pub struct Storage(Vec<Option<(usize, u64)>>);

impl Storage {
    /// The bits that show none.
    pub fn missing(&self) -> BigUint {
        let digits: Vec<u8> = self.0.iter().map(|bit| bit.is_none().into()).collect();
        BigUint::from_radix_le(&digits, 2).unwrap_or_default()
    }
}

/// The harness, with the design inside it, after all the passes that sby runs.
#[derive(Default)]
pub struct Circuit {
    pub(super) nodes: Vec<Node>,
    pub(super) values: Vec<Bits>,
    pub(super) inputs: HashMap<String, usize>,
    pub(super) wires: HashMap<String, usize>,
    pub(super) registers: BTreeMap<usize, Register>,
    pub(super) memories: Vec<Memory>,
}

impl Circuit {
    /// The work of one cycle, in operations.
    pub fn size(&self) -> usize {
        let cost =
            |node: &Node| if let Node::Read { ports, .. } = node { 1 + ports / 8 } else { 1 };
        self.nodes.iter().map(cost).sum()
    }

    /// Its constants that a random value would hardly ever meet.
    pub fn numbers(&self) -> Vec<BigUint> {
        let constants =
            self.nodes.iter().zip(&self.values).filter(|(node, _)| matches!(node, Node::Constant));
        let numbers =
            constants.map(|(_, bits)| bits.value.clone()).filter(|value| value.bits() > 4);
        numbers.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Gives the state its initial values, and makes the rest of it unknown.
    pub fn power_up(&mut self) {
        for id in self.registers.keys() {
            self.values[*id] = Bits::any(self.values[*id].width);
        }
        self.settle();
        for (id, initial) in self.registers.iter().filter_map(|(id, it)| Some((*id, it.initial?))) {
            self.values[id] = self.values[initial].clone();
        }
        self.memories.iter_mut().for_each(|memory| memory.power_up(&self.values));
    }

    /// Drives an input of the harness.
    pub fn drive(&mut self, input: &str, value: &BigUint) {
        if let Some(&id) = self.inputs.get(input) {
            self.values[id] = Bits::known(self.values[id].width, value.clone());
        }
    }

    /// Works out the logic from the inputs and the state.
    pub fn settle(&mut self) {
        for (id, node) in self.nodes.iter().enumerate() {
            let (values, width) = (&self.values, self.values[id].width);
            self.values[id] = match *node {
                Node::Given | Node::Constant => continue,
                Node::Unary(op, a) => op(&values[a]),
                Node::Binary(op, a, b) => op(&values[a], &values[b]),
                Node::Concat(high, low) => values[high].above(&values[low]),
                Node::Slice(a, low) => values[a].slice(low, width),
                Node::Extend(a, signed) => values[a].extended(width, signed),
                Node::Choice([select, yes, no]) => {
                    Bits::choice(values[select].is_true(), &values[yes], &values[no])
                }
                Node::Read { memory, ports, address } => {
                    self.memories[memory].read(&values[address], ports, values)
                }
            };
        }
    }

    /// Ends a cycle that has [settled](Self::settle).
    pub fn tick(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.tick(&self.values));
        let next = |(id, register): (&usize, &Register)| {
            let any = || Bits::any(self.values[*id].width);
            (*id, register.next.map_or_else(any, |next| self.values[next].clone()))
        };
        for (id, value) in self.registers.iter().map(next).collect::<Vec<_>>() {
            self.values[id] = value;
        }
    }

    /// The value of a wire of the harness, such as `dut.count`.
    pub fn wire(&self, name: &str) -> Option<&Bits> {
        self.values.get(*self.wires.get(name)?)
    }

    /// A memory that something reads.
    pub fn memory(&mut self, name: &str) -> Option<&mut Memory> {
        self.memories.iter_mut().find(|memory| memory.name == name)
    }

    /// The flip-flops behind a wire.
    pub fn storage(&self, name: &str) -> Option<Storage> {
        let id = *self.wires.get(name)?;
        Some(Storage(
            (0..self.values.get(id)?.width).map(|bit| self.flip_flop(id, bit, true)).collect(),
        ))
    }

    /// An asynchronous reset puts one choice between a flip-flop and its wire.
    fn flip_flop(&self, mut id: usize, mut bit: usize, may_choose: bool) -> Option<(usize, u64)> {
        loop {
            (id, bit) = match self.nodes[id] {
                Node::Concat(_, low) if bit < self.values[low].width => (low, bit),
                Node::Concat(high, low) => (high, bit - self.values[low].width),
                Node::Slice(whole, low) => (whole, bit + low),
                Node::Extend(narrow, _) if bit < self.values[narrow].width => (narrow, bit),
                Node::Choice([_, yes, no]) if may_choose => {
                    return self
                        .flip_flop(no, bit, false)
                        .or_else(|| self.flip_flop(yes, bit, false));
                }
                // A state with no next value is Yosys's way to write a free signal.
                _ => return self.registers.get(&id)?.next.map(|_| (id, bit as u64)),
            };
        }
    }

    /// Gives the flip-flops that are unknown, among the bits `mask` of `storage`, those of `value`.
    pub fn adopt(&mut self, storage: &Storage, mask: &BigUint, value: &BigUint) {
        for (at, (id, bit)) in (0..).zip(&storage.0).filter_map(|(at, bit)| Some((at, (*bit)?))) {
            let register = &mut self.values[id];
            if register.unknown.bit(bit) && mask.bit(at) {
                register.unknown.set_bit(bit, false);
                register.value.set_bit(bit, value.bit(at));
            }
        }
    }
}
