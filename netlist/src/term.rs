//! Expressions over words. Equal ones are shared, and constants are folded.

use std::ops::{Index, IndexMut};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use indexmap::IndexSet;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::bits::{Bits, Op};

/// An expression in [`Terms`]. It comes after its operands. One bit stands for a truth value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

impl Term {
    pub fn number(self) -> usize {
        self.0 as usize
    }
}

macro_rules! index_by_term {
    ($($values:ty),*) => {$(
        impl Index<Term> for $values {
            type Output = Bits;

            fn index(&self, term: Term) -> &Bits {
                &self[term.number()]
            }
        }

        impl IndexMut<Term> for $values {
            fn index_mut(&mut self, term: Term) -> &mut Bits {
                &mut self[term.number()]
            }
        }
    )*};
}
index_by_term!([Bits], Vec<Bits>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// By its place among the numbers.
    Constant(usize),
    /// An input or a register, with a number of its own.
    Free(usize),
    /// The word at an address, before this cycle's writes.
    Read {
        memory: usize,
    },
    Op(Op),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub kind: Kind,
    pub width: usize,
    pub operands: [Term; 3],
}

#[derive(Default)]
struct Store {
    nodes: IndexSet<Node, FxBuildHasher>,
    numbers: IndexSet<BigUint, FxBuildHasher>,
}

/// The terms of one system, which all of its engines add to.
#[derive(Default)]
pub struct Terms(RwLock<Store>);

impl Terms {
    fn store(&self) -> RwLockReadGuard<'_, Store> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(
        &self,
        width: usize,
        operands: [Term; 3],
        kind: impl FnOnce(&mut Store) -> Kind,
    ) -> Term {
        let mut store = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let kind = kind(&mut store);
        Term(store.nodes.insert_full(Node { kind, width, operands }).0 as u32)
    }

    /// All so far, in order.
    pub fn all(&self) -> impl Iterator<Item = Term> + use<> {
        (0..self.store().nodes.len() as u32).map(Term)
    }

    pub fn node(&self, term: Term) -> Node {
        self.store().nodes[term.number()]
    }

    pub fn width(&self, term: Term) -> usize {
        self.node(term).width
    }

    /// Its value, if it is a constant.
    pub fn value(&self, term: Term) -> Option<BigUint> {
        let store = self.store();
        let Kind::Constant(number) = store.nodes[term.number()].kind else { return None };
        Some(store.numbers[number].clone())
    }

    /// `Some(true)` if it is all ones, and `Some(false)` if it is zero.
    pub fn level(&self, term: Term) -> Option<bool> {
        let (value, width) = (self.value(term)?, self.width(term) as u64);
        (value.bits() == 0 || value.count_ones() == width).then_some(value.bits() > 0)
    }

    /// The terms below `roots` that are not `seen`, each after its operands. A read counts as a leaf.
    pub fn cone(&self, roots: &[Term], seen: &mut FxHashSet<Term>) -> Vec<(Term, Node)> {
        let (store, mut order) = (self.store(), Vec::new());
        let mut stack: Vec<(Term, bool)> = roots.iter().rev().map(|root| (*root, false)).collect();
        while let Some((term, is_done)) = stack.pop() {
            let node = store.nodes[term.number()];
            if is_done {
                order.push((term, node));
            } else if seen.insert(term) {
                stack.push((term, true));
                let count = if let Kind::Op(op) = node.kind { op.operands() } else { 0 };
                stack.extend(node.operands[..count].iter().rev().map(|it| (*it, false)));
            }
        }
        order
    }

    /// `root` and all that it is worked out from, addresses too, each after its operands. It stops
    /// at what `is_known`.
    pub fn below(&self, root: Term, is_known: impl Fn(Term) -> bool) -> Vec<(Term, Node)> {
        let (mut stack, mut order, mut seen) =
            (vec![(root, false)], Vec::new(), FxHashSet::default());
        while let Some((term, is_done)) = stack.pop() {
            let node = self.node(term);
            if is_done {
                order.push((term, node));
            } else if !is_known(term) && seen.insert(term) {
                stack.push((term, true));
                stack.extend(node.inputs().iter().rev().map(|it| (*it, false)));
            }
        }
        order
    }

    /// `root`, in which each term that has a `replacement` is that instead.
    pub fn substituted(&self, root: Term, replacement: impl Fn(Term) -> Option<Term>) -> Term {
        let mut images = FxHashMap::default();
        for (term, Node { kind, width, operands }) in self.below(root, |_| false) {
            let image = match kind {
                Kind::Constant(_) | Kind::Free(_) => term,
                Kind::Read { memory } => self.read(memory, images[&operands[0]], width),
                Kind::Op(op) => self.apply(op, width, operands.map(|it| images[&it])),
            };
            images.insert(term, replacement(term).unwrap_or(image));
        }
        images[&root]
    }

    /// The term and its bit that a bit of `term` is, through plain wiring.
    pub fn origin(&self, mut term: Term, mut bit: usize) -> (Term, usize) {
        loop {
            let Node { kind, operands: [a, b, _], .. } = self.node(term);
            (term, bit) = match kind {
                Kind::Op(Op::Concat) if bit < self.width(b) => (b, bit),
                Kind::Op(Op::Concat) => (a, bit - self.width(b)),
                Kind::Op(Op::Slice(low)) => (a, bit + low),
                Kind::Op(Op::SignExtend) if bit < self.width(a) => (a, bit),
                _ => return (term, bit),
            };
        }
    }

    /// The inputs, registers and reads below `roots`.
    pub fn leaves(&self, roots: &[Term]) -> Vec<Term> {
        let cone = self.cone(roots, &mut FxHashSet::default()).into_iter();
        let leaves =
            cone.filter(|(_, node)| matches!(node.kind, Kind::Free(_) | Kind::Read { .. }));
        leaves.map(|(term, _)| term).collect()
    }

    /// The low `width` bits of `value`.
    pub fn number(&self, width: usize, value: impl Into<BigUint>) -> Term {
        let value = Bits::known(width, value.into()).value;
        self.add(width, Default::default(), |it| Kind::Constant(it.numbers.insert_full(value).0))
    }

    pub fn truth(&self, truth: bool) -> Term {
        self.number(1, truth)
    }

    pub fn free(&self, width: usize) -> Term {
        self.add(width, Default::default(), |store| Kind::Free(store.nodes.len()))
    }

    pub fn read(&self, memory: usize, address: Term, width: usize) -> Term {
        self.add(width, [address; 3], |_| Kind::Read { memory })
    }

    /// `op` on as many of `operands` as it takes.
    pub fn apply(&self, op: Op, width: usize, mut operands: [Term; 3]) -> Term {
        if matches!(op, Op::Equal | Op::Add | Op::Mul) {
            operands[..2].sort_unstable();
        }
        let first = operands[0];
        operands[op.operands()..].fill(first);
        let known = |term| Some(Bits::known(self.width(term), self.value(term)?));
        if let Some(a) = known(first)
            && let [Some(b), Some(c)] = [operands[1], operands[2]].map(known)
            && let result = op.apply(width, [&a, &b, &c])
            && result.is_known()
        {
            return self.number(width, result.value);
        }
        let simpler = self.simplified(op, width, operands);
        simpler.unwrap_or_else(|| self.add(width, operands, |_| Kind::Op(op)))
    }
}

impl Node {
    /// The operands that it has. That of a read is its address.
    pub fn inputs(&self) -> &[Term] {
        &self.operands[..match self.kind {
            Kind::Op(op) => op.operands(),
            Kind::Read { .. } => 1,
            Kind::Constant(_) | Kind::Free(_) => 0,
        }]
    }
}
