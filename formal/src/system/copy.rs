//! Copies a system into another, with one input fixed.

use std::collections::BTreeMap;

use super::{Array, Kind, Port, Register, System, Term};

/// Where the parts of one system are in another.
pub(crate) struct Image {
    terms: Vec<Term>,
    pub wires: BTreeMap<String, Term>,
    /// The place of its first memory.
    pub memories: usize,
    /// The write ports of each.
    pub ports: Vec<Vec<Port>>,
}

/// What a second copy has in common with the first, beside its inputs and its state at power-up.
#[derive(Clone, Copy)]
pub(crate) struct Twin<'a> {
    pub of: &'a Image,
    pub sharing: Sharing,
}

/// What it reads of the first one's, and never writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    Nothing,
    Memories,
    /// Registers too.
    State,
}

impl Image {
    pub fn of(&self, term: Term) -> Term {
        self.terms[term.number()]
    }

    fn ports(&self, ports: &[Port]) -> Vec<Port> {
        let port = |it: &Port| {
            let [enable, address, data] = [it.enable, it.address, it.data].map(|it| self.of(it));
            Port { enable, address, data }
        };
        ports.iter().map(port).collect()
    }
}

impl System {
    /// A word of `memory` as `ports` leave it.
    pub fn word_after(&self, memory: usize, address: Term, ports: &[Port]) -> Term {
        ports.iter().fold(self.word(memory, address), |word, port| {
            self.choice(self.and(port.enable, self.equal(port.address, address)), port.data, word)
        })
    }

    /// Adds `source`, in which the input `fixed` has a value. The first copy gives the names.
    pub fn add_copy(&mut self, source: &Self, fixed: (Term, usize), twin: Option<Twin>) -> Image {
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
                (Kind::Read { memory, ports }, _) if sharer.is_some() => {
                    let own = copy.ports(&source.memories[memory].ports[..ports]);
                    self.word_after(memories + memory, copy.of(node.operands[0]), &own)
                }
                (Kind::Read { memory, ports }, _) => {
                    self.read(memories + memory, ports, copy.of(node.operands[0]), node.width)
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
