//! Copies a system into another, with one input fixed.

use std::collections::BTreeMap;

use crate::{Array, Kind, Register, System, Term, WritePort};

/// Where the parts of one system are in another.
pub struct Image {
    terms: Vec<Term>,
    pub wires: BTreeMap<String, Term>,
    /// The place of its first memory.
    pub memories: usize,
    /// The write ports of each.
    pub ports: Vec<Vec<WritePort>>,
}

/// What a second copy has in common with the first, beside its inputs and its state at power-up.
#[derive(Clone, Copy)]
pub struct SecondCopy<'a> {
    pub of: &'a Image,
    pub sharing: Sharing,
}

/// What it reads of the first one's, and never writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Nothing,
    Memories,
    /// Registers too.
    State,
}

impl Image {
    pub fn of(&self, term: Term) -> Term {
        self.terms[term.number()]
    }

    fn ports(&self, ports: &[WritePort]) -> Vec<WritePort> {
        let port = |it: &WritePort| {
            let [enable, address, data] = [it.enable, it.address, it.data].map(|it| self.of(it));
            WritePort { enable, address, data }
        };
        ports.iter().map(port).collect()
    }
}

impl System {
    /// Adds `source`, in which the input `fixed` has a value. The first copy gives the names.
    pub fn add_copy(
        &mut self,
        source: &Self,
        fixed: (Term, usize),
        twin: Option<SecondCopy>,
    ) -> Image {
        let sharer = twin.filter(|it| it.sharing != Sharing::Nothing);
        let memories = sharer.map_or(self.memories.len(), |it| it.of.memories);
        let mut copy =
            Image { terms: Vec::new(), wires: BTreeMap::new(), memories, ports: Vec::new() };
        for term in source.all().take_while(|it| *it < source.powered) {
            let node = source.node(term);
            let own = match (node.kind, twin) {
                (Kind::Free(_), _) if term == fixed.0 => self.number(node.width, fixed.1),
                (Kind::Free(_), Some(twin))
                    if twin.sharing == Sharing::State || !source.is_state(term) =>
                {
                    twin.of.of(term)
                }
                (Kind::Free(_), _) => self.free(node.width),
                (Kind::Constant(_), _) => {
                    self.number(node.width, source.value(term).unwrap_or_default())
                }
                (Kind::Read { memory }, _) => {
                    self.read(memories + memory, copy.of(node.operands[0]), node.width)
                }
                (Kind::Op(op), _) => {
                    self.apply(op, node.width, node.operands.map(|it| copy.of(it)))
                }
            };
            copy.terms.push(own);
        }
        for (term, register) in source.registers.range(..source.powered) {
            let [initial, next] = [register.initial, register.next].map(|it| Some(copy.of(it?)));
            let initial = initial.or(twin.map(|it| it.of.of(*term)));
            self.registers.entry(copy.of(*term)).or_insert(Register { initial, next });
        }
        for (at, memory) in source.memories.iter().enumerate() {
            copy.ports.push(copy.ports(&memory.ports));
            self.memories.extend(sharer.is_none().then(|| Array {
                name: if twin.is_some() { String::new() } else { memory.name.clone() },
                ports: copy.ports[at].clone(),
                initial: copy.ports(&memory.initial),
                initial_fill: memory.initial_fill.map(|it| copy.of(it)),
                starts_as: twin.map(|it| it.of.memories + at),
                ..*memory
            }));
        }
        let named = |all: &BTreeMap<String, Term>| -> BTreeMap<String, Term> {
            all.iter().map(|(name, term)| (name.clone(), copy.of(*term))).collect()
        };
        let (inputs, wires) = (named(&source.inputs), named(&source.wires));
        if twin.is_none() {
            (self.inputs, self.wires) = (inputs, wires.clone());
        }
        Image { wires, ..copy }
    }
}
