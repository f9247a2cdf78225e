//! Expressions over words. Equal ones are shared, and constants are folded.

use std::ops::{Index, IndexMut};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use indexmap::IndexSet;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashSet};
use skipref_design::wide::ones;

use crate::bits::{Bits, Op};

/// An expression in [`Terms`]. It comes after its operands. One bit stands for a truth value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(u32);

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
pub(crate) enum Kind {
    /// By its place among the numbers.
    Constant(usize),
    /// An input or a register, with a number of its own.
    Free(usize),
    /// The word at an address, as the first `ports` write ports leave it.
    Read {
        memory: usize,
        ports: usize,
    },
    Op(Op),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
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
pub(crate) struct Terms(RwLock<Store>);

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

    pub(super) fn read(&self, memory: usize, ports: usize, address: Term, width: usize) -> Term {
        self.add(width, [address; 3], |_| Kind::Read { memory, ports })
    }

    /// `op` on as many of `operands` as it takes.
    pub fn apply(&self, op: Op, width: usize, mut operands: [Term; 3]) -> Term {
        if matches!(op, Op::Equal | Op::Add) {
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

    fn simplified(&self, op: Op, width: usize, [a, b, c]: [Term; 3]) -> Option<Term> {
        let inner = self.node(a);
        Some(match (op, inner.kind) {
            (Op::Not, Kind::Op(Op::Not)) => inner.operands[0],
            (Op::And | Op::Or, _) if a == b => a,
            (Op::And | Op::Or, _) => {
                let (level, constant, other) =
                    self.level(a).map(|it| (it, a, b)).or_else(|| Some((self.level(b)?, b, a)))?;
                if level == (op == Op::And) { other } else { constant }
            }
            (Op::Add | Op::Xor, _) if self.level(a) == Some(false) => b,
            (Op::Add | Op::Sub | Op::Xor | Op::Sll | Op::Srl, _)
                if self.level(b) == Some(false) =>
            {
                a
            }
            (Op::Equal, _) if a == b => self.truth(true),
            (Op::Choice, _) if b == c => b,
            (Op::Choice, _) => [c, b][usize::from(self.level(a)?)],
            (Op::Slice(_) | Op::SignExtend, _) if width == inner.width => a,
            (Op::Slice(low), Kind::Op(Op::Slice(more))) => {
                self.slice(inner.operands[0], low + more, width)
            }
            (Op::Slice(low), Kind::Op(Op::Concat)) => {
                let (part, offset) = self.part_with(a, low, width);
                (part != a).then(|| self.slice(part, offset, width))?
            }
            _ => return None,
        })
    }

    /// The smallest part of a concatenation that holds these bits, and where.
    fn part_with(&self, mut part: Term, mut low: usize, width: usize) -> (Term, usize) {
        while let Node { kind: Kind::Op(Op::Concat), operands: [upper, lower, _], .. } =
            self.node(part)
        {
            match self.width(lower) {
                split if low + width <= split => part = lower,
                split if low >= split => (part, low) = (upper, low - split),
                _ => break,
            }
        }
        (part, low)
    }

    pub fn binary(&self, op: Op, a: Term, b: Term) -> Term {
        let width = match op {
            Op::Equal | Op::Below | Op::SignedBelow => 1,
            Op::Concat => self.width(a) + self.width(b),
            _ => self.width(a),
        };
        self.apply(op, width, [a, b, a])
    }

    pub fn not(&self, a: Term) -> Term {
        self.apply(Op::Not, self.width(a), [a; 3])
    }

    pub fn and(&self, a: Term, b: Term) -> Term {
        self.binary(Op::And, a, b)
    }

    pub fn implies(&self, a: Term, b: Term) -> Term {
        self.binary(Op::Or, self.not(a), b)
    }

    pub fn equal(&self, a: Term, b: Term) -> Term {
        self.binary(Op::Equal, a, b)
    }

    pub fn is_zero(&self, a: Term) -> Term {
        self.equal(a, self.number(self.width(a), 0_u8))
    }

    pub fn is_all_ones(&self, a: Term) -> Term {
        self.equal(a, self.number(self.width(a), ones(self.width(a))))
    }

    pub fn choice(&self, condition: Term, yes: Term, no: Term) -> Term {
        self.apply(Op::Choice, self.width(yes), [condition, yes, no])
    }

    /// The one of `options` that has the number `index`, or any of them if none has.
    pub fn pick(&self, index: Term, options: &[Term]) -> Term {
        let mut level = options.to_vec();
        for bit in self.each_bit(index) {
            level = level
                .chunks(2)
                .map(|pair| self.choice(bit, pair[pair.len() - 1], pair[0]))
                .collect();
        }
        level[0]
    }

    pub fn slice(&self, a: Term, low: usize, width: usize) -> Term {
        self.apply(Op::Slice(low), width, [a; 3])
    }

    /// Cut down to `width`, or with zeros above it.
    pub fn resized(&self, a: Term, width: usize) -> Term {
        match width.checked_sub(self.width(a)) {
            Some(more @ 1..) => self.binary(Op::Concat, self.number(more, 0_u8), a),
            _ => self.slice(a, 0, width),
        }
    }

    pub fn each_bit(&self, a: Term) -> impl Iterator<Item = Term> {
        (0..self.width(a)).map(move |bit| self.slice(a, bit, 1))
    }

    pub fn parity(&self, a: Term) -> Term {
        self.each_bit(a).fold(self.truth(false), |all, bit| self.binary(Op::Xor, all, bit))
    }

    pub fn every(&self, truths: impl IntoIterator<Item = Term>) -> Term {
        truths.into_iter().fold(self.truth(true), |all, it| self.and(all, it))
    }

    pub fn some(&self, truths: impl IntoIterator<Item = Term>) -> Term {
        truths.into_iter().fold(self.truth(false), |any, it| self.binary(Op::Or, any, it))
    }
}
