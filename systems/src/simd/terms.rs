//! Symbolic values: expressions over the initial store, with equal parts shared.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::polynomial::{self, Budget, Equality, Point};
use crate::operation::{Operand, Operation, Operator};

/// The number of a [`Node`]. A node's operands have lower numbers, and variable n is term n.
pub(super) type Term = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Initial(usize),
    Constant(i64),
    Apply(Operator, Term, Term),
}

/// So that one hard comparison leaves something for the rest.
const WORK_PER_COMPARISON: usize = 500_000;
const MOST_WITNESSES: usize = 16;

pub(super) struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// Each term's value on two stores. They can tell terms apart, but never show them equal.
    samples: Vec<[i64; 2]>,
    pub budget: Budget,
    /// Stores on which terms differ that the samples did not tell apart.
    pub witnesses: Vec<Point>,
}

impl Terms {
    pub fn new(stores: [&[i64]; 2], budget: Budget) -> Self {
        let variables = 0..stores[0].len();
        Self {
            nodes: variables.clone().map(Node::Initial).collect(),
            samples: variables.map(|variable| stores.map(|store| store[variable])).collect(),
            budget,
            witnesses: Vec::new(),
        }
    }

    fn add(&mut self, node: Node, samples: [i64; 2]) -> Term {
        let (term, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.samples.push(samples);
        }
        term
    }

    /// What `operation` writes, when `store` gives the term of each variable.
    pub fn result(&mut self, operation: &Operation, store: impl Fn(usize) -> Term) -> Term {
        let mut operands = operation.operands.map(|operand| match operand {
            Operand::Variable(variable) => store(variable),
            Operand::Constant(value) => self.add(Node::Constant(value), [value; 2]),
        });
        let operator = operation.operator;
        if operator != Operator::Sub {
            operands.sort_unstable();
        }
        let [left, right] = operands;
        let samples = [0, 1].map(|n| operator.apply(self.samples[left][n], self.samples[right][n]));
        self.add(Node::Apply(operator, left, right), samples)
    }

    pub fn may_be_equal(&self, left: Term, right: Term) -> bool {
        self.samples[left] == self.samples[right]
    }

    /// True only if the terms are equal on every store. False if they differ or it is not known.
    pub fn proves_equal(&mut self, left: Term, right: Term) -> bool {
        if left == right || !self.may_be_equal(left, right) {
            return left == right;
        }
        let nodes = &self.nodes;
        let equality = self.budget.lend(WORK_PER_COMPARISON, |budget| {
            polynomial::compare(left, right, |term| nodes[term], budget)
        });
        match equality {
            Some(Equality::Always) => return true,
            Some(Equality::NotAt(point)) if self.witnesses.len() < MOST_WITNESSES => {
                self.witnesses.push(point);
            }
            _ => {}
        }
        false
    }
}
