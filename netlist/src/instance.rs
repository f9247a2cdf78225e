//! Puts one netlist inside another, a term at a time.
//!
//! An input of an instance may be worked out from one of its own outputs, so the caller binds each
//! input only once a term that reads it is asked for.

use rustc_hash::FxHashMap;

use crate::{Array, Kind, Node, Register, System, Term, WritePort};

pub struct Instance<'a> {
    source: &'a System,
    /// The place of its first memory in the target.
    memories: usize,
    ports: FxHashMap<Term, &'a str>,
    images: FxHashMap<Term, Term>,
}

impl<'a> Instance<'a> {
    /// The names of its memories start with `prefix`.
    pub fn new(target: &mut System, source: &'a System, prefix: &str) -> Self {
        let memories = target.memories.len();
        target.memories.extend(source.memories.iter().map(|it| Array {
            name: format!("{prefix}{}", it.name),
            width: it.width,
            address_bits: it.address_bits,
            ..Array::default()
        }));
        let ports = source.inputs.iter().map(|(name, input)| (*input, name.as_str())).collect();
        Self { source, memories, ports, images: FxHashMap::default() }
    }

    /// Another copy of the logic, with nothing bound, which reads the same memories.
    pub fn afresh(&self) -> Self {
        Self { ports: self.ports.clone(), images: FxHashMap::default(), ..*self }
    }

    /// Has the source's input or other leaf `leaf` be `value`.
    pub fn bind(&mut self, leaf: Term, value: Term) {
        self.images.insert(leaf, value);
    }

    pub fn image(&self, term: Term) -> Option<Term> {
        self.images.get(&term).copied()
    }

    /// The inputs below `root` that are not bound.
    pub fn unbound(&self, root: Term) -> Vec<(&'a str, Term)> {
        let below = self.uncopied(root).into_iter();
        below.filter_map(|(term, _)| Some((*self.ports.get(&term)?, term))).collect()
    }

    /// `root` in the target. An input that is not bound takes any value.
    pub fn copy(&mut self, target: &mut System, root: Term) -> Term {
        for (term, Node { kind, width, operands }) in self.uncopied(root) {
            let image = match kind {
                Kind::Constant(_) => {
                    target.number(width, self.source.value(term).unwrap_or_default())
                }
                Kind::Free(_) => target.free(width),
                Kind::Read { memory } => {
                    target.word(self.memories + memory, self.images[&operands[0]])
                }
                Kind::Op(op) => target.apply(op, width, operands.map(|it| self.images[&it])),
            };
            if let Some(place) = self.source.places.get(&term) {
                target.places.entry(image).or_insert_with(|| place.clone());
            }
            self.images.insert(term, image);
        }
        self.images[&root]
    }

    /// Copies all its registers and write ports. Every input must be bound by now.
    pub fn connect(&mut self, target: &mut System) {
        let source = self.source;
        for (leaf, register) in &source.registers {
            let leaf = self.copy(target, *leaf);
            let [initial, next] =
                [register.initial, register.next].map(|it| Some(self.copy(target, it?)));
            target.registers.insert(leaf, Register { initial, next });
        }
        for (at, memory) in source.memories.iter().enumerate() {
            let [ports, initial] = [&memory.ports, &memory.initial].map(|ports| {
                let pins = ports.iter().map(|it| it.pins().map(|pin| self.copy(target, pin)));
                pins.map(|[enable, address, data]| WritePort { enable, address, data }).collect()
            });
            let initial_fill = memory.initial_fill.map(|it| self.copy(target, it));
            let own = &mut target.memories[self.memories + at];
            (own.ports, own.initial, own.initial_fill) = (ports, initial, initial_fill);
        }
    }

    fn uncopied(&self, root: Term) -> Vec<(Term, Node)> {
        self.source.below(root, |term| self.images.contains_key(&term))
    }
}
