//! Runs the netlist that the solver sees. Whatever the solver may choose is unknown here.

use num_bigint::BigUint;

use super::memory::{Memory, index};
use crate::bits::Bits;
use crate::{Kind, Node, Storage, System};

/// A system, with a value for each of its terms.
pub struct Circuit {
    system: System,
    nodes: Vec<Node>,
    values: Vec<Bits>,
    memories: Vec<Memory>,
}

impl Circuit {
    pub fn new(system: System) -> Self {
        let (nodes, values) = system
            .all()
            .map(|term| {
                let node = system.node(term);
                let known = system.value(term).map(|value| Bits::known(node.width, value));
                (node, known.unwrap_or_else(|| Bits::any(node.width)))
            })
            .unzip();
        let memories = system.memories.iter().cloned().map(Memory::new).collect();
        Self { system, nodes, values, memories }
    }

    /// The work of one cycle, in operations.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Its constants that a random value would hardly ever meet.
    pub fn numbers(&self) -> Vec<BigUint> {
        self.system.numbers()
    }

    /// Gives the state its initial values, and makes the rest of it unknown.
    pub fn power_up(&mut self) {
        for id in self.system.registers.keys() {
            self.values[*id] = Bits::any(self.values[*id].width);
        }
        self.settle();
        for (id, initial) in
            self.system.registers.iter().filter_map(|(id, it)| Some((*id, it.initial?)))
        {
            self.values[id] = self.values[initial].clone();
        }
        self.memories.iter_mut().for_each(|memory| memory.power_up(&self.values));
    }

    /// Drives an input of the harness.
    pub fn drive(&mut self, input: &str, value: &BigUint) {
        if let Some(&id) = self.system.inputs.get(input) {
            self.values[id] = Bits::known(self.values[id].width, value.clone());
        }
    }

    /// Works out the logic from the inputs and the state.
    pub fn settle(&mut self) {
        self.settle_with(&mut |_, _| {});
    }

    /// The same, but `prepare` first sees each memory that is read at a known address.
    pub fn settle_with(&mut self, prepare: &mut dyn FnMut(&mut Memory, usize)) {
        for (id, node) in self.nodes.iter().enumerate() {
            let values = &self.values;
            self.values[id] = match node.kind {
                Kind::Free(_) | Kind::Constant(_) => continue,
                Kind::Op(op) => op.apply(node.width, node.operands.map(|it| &values[it])),
                Kind::Read { memory } => {
                    let (memory, address) = (&mut self.memories[memory], &values[node.operands[0]]);
                    index(address).into_iter().for_each(|it| prepare(memory, it));
                    memory.read(address)
                }
            };
        }
    }

    /// Ends a cycle that has [settled](Self::settle).
    pub fn tick(&mut self) {
        self.memories.iter_mut().for_each(|memory| memory.tick(&self.values));
        let next = self.system.registers.iter().map(|(id, register)| {
            let any = || Bits::any(self.values[*id].width);
            (*id, register.next.map_or_else(any, |next| self.values[next].clone()))
        });
        for (id, value) in next.collect::<Vec<_>>() {
            self.values[id] = value;
        }
    }

    /// The value of a wire of the harness, such as `dut.count`.
    pub fn wire(&self, name: &str) -> Option<&Bits> {
        Some(&self.values[*self.system.wires.get(name)?])
    }

    /// A memory that something reads.
    pub fn memory(&mut self, name: &str) -> Option<&mut Memory> {
        self.memories.iter_mut().find(|memory| memory.array.name == name)
    }

    /// The flip-flops behind a wire.
    pub fn storage(&self, name: &str) -> Option<Storage> {
        Some(self.system.storage(*self.system.wires.get(name)?))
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
