//! Finds the constants that a system compares its inputs with, at once or after it has stored them.

use std::collections::BTreeSet;

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Kind, Node, Op, System, Term};

/// Random values meet a narrower constant often enough.
const FEWEST_BITS: usize = 7;
/// The terms to visit for one comparison, and the comparisons to trace.
const MOST_STEPS: usize = 2000;
const MOST_COMPARISONS: usize = 500;

/// Some bits of an input, and a value that they may be compared with.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Compared {
    pub input: String,
    pub low: usize,
    pub width: usize,
    pub value: BigUint,
}

impl System {
    pub fn compared_inputs(&self) -> BTreeSet<Compared> {
        let names = FxHashMap::from_iter(self.inputs.iter().map(|(name, term)| (*term, name)));
        let comparison = |term| {
            let Node { kind, operands: [a, b, _], .. } = self.node(term);
            let is_meant = matches!(kind, Kind::Op(Op::Equal | Op::Below | Op::SignedBelow));
            (is_meant && self.width(a) >= FEWEST_BITS).then_some(())?;
            self.value(b).map(|it| (a, it)).or_else(|| Some((b, self.value(a)?)))
        };
        let mut all = BTreeSet::new();
        for (part, value) in self.all().filter_map(comparison).take(MOST_COMPARISONS) {
            for (leaf, low) in self.carriers(part) {
                let width = self.width(part).min(self.width(leaf) - low);
                let input = names.get(&leaf).filter(|_| width >= FEWEST_BITS);
                all.extend(input.map(|it| Compared {
                    input: (*it).clone(),
                    low,
                    width,
                    value: value.clone(),
                }));
            }
        }
        all
    }

    /// The leaves from which the lowest bit of `term` may have come unchanged, each with that bit's place.
    fn carriers(&self, term: Term) -> Vec<(Term, usize)> {
        let (mut open, mut seen, mut found) = (vec![(term, 0)], FxHashSet::default(), Vec::new());
        while let Some((term, bit)) = open.pop().filter(|_| seen.len() < MOST_STEPS) {
            let (term, bit) = self.origin(term, bit);
            let Node { kind, operands: [a, b, c], .. } = self.node(term);
            let from = match kind {
                _ if !seen.insert((term, bit)) => continue,
                Kind::Op(Op::Choice) => vec![b, c],
                Kind::Op(Op::And | Op::Or) => vec![a, b],
                Kind::Read { memory } => {
                    self.memories[memory].ports.iter().map(|it| it.data).collect()
                }
                Kind::Free(_) => {
                    found.push((term, bit));
                    Vec::from_iter(self.registers.get(&term).and_then(|it| it.next))
                }
                _ => continue,
            };
            open.extend(from.into_iter().map(|it| (it, bit)));
        }
        found
    }
}
