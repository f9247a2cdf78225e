//! Traces a value back to the bits that decide it.

use std::collections::BTreeMap;

use crate::wide::ones;
use num_bigint::BigUint;

use crate::bits::Op;
use crate::{Kind, Node, Run, System, Term};

/// Some bits of some terms.
#[derive(Clone, Default)]
pub struct Influence(pub BTreeMap<Term, BigUint>);

impl Influence {
    pub fn whole(system: &System, terms: impl IntoIterator<Item = Term>) -> Self {
        Self(terms.into_iter().map(|term| (term, ones(system.width(term)))).collect())
    }

    fn add(&mut self, term: Term, bits: BigUint) {
        if bits.bits() > 0 {
            *self.0.entry(term).or_default() |= bits;
        }
    }

    /// The bits of leaves that these depend on: in one cycle of a run, or else in any.
    pub fn leaves(self, system: &System, mut run: Option<(&mut Run, usize)>) -> Self {
        let value = |term| run.as_mut().map(|(run, cycle)| run.value(term, *cycle).clone());
        self.leaves_given(system, value)
    }

    /// The same for a cycle in which each term has this `value`, if that is known.
    pub fn leaves_given(
        mut self,
        system: &System,
        mut value: impl FnMut(Term) -> Option<BigUint>,
    ) -> Self {
        let mut leaves = Self::default();
        while let Some((term, bits)) = self.0.pop_last() {
            let Node { kind, operands: [a, b, c], .. } = system.node(term);
            let all = |term| ones(system.width(term));
            match kind {
                Kind::Constant(_) => {}
                Kind::Free(_) => leaves.add(term, bits),
                Kind::Read { memory } => {
                    self.add(a, all(a));
                    let fixed = value(a).map(|address| system.number(system.width(a), address));
                    leaves.add(fixed.map_or(term, |address| system.word(memory, address)), bits);
                }
                // The front end writes `&&` and `||` as a choice with a constant.
                Kind::Op(Op::Choice)
                    if [b, c].iter().any(|arm| system.value(*arm).is_some())
                        && value(b)
                            .zip(value(c))
                            .is_some_and(|(x, y)| ((x ^ y) & &bits).bits() == 0) =>
                {
                    [b, c].into_iter().for_each(|arm| self.add(arm, bits.clone()));
                }
                Kind::Op(op) => {
                    let values = value(a).zip(value(b));
                    self.add_operands(system, op, [a, b, c], bits, values);
                }
            }
        }
        leaves
    }

    fn add_operands(
        &mut self,
        system: &System,
        op: Op,
        [a, b, c]: [Term; 3],
        bits: BigUint,
        values: Option<(BigUint, BigUint)>,
    ) {
        let all = |term| ones(system.width(term));
        let (of_a, of_b) = match (op, values) {
            (Op::Choice, values) => {
                let holds = values.map(|(condition, _)| condition.bits() > 0);
                let arms = [(b, true), (c, false)].into_iter();
                for (arm, _) in arms.filter(|(_, level)| holds.is_none_or(|it| it == *level)) {
                    self.add(arm, bits.clone());
                }
                (all(a), BigUint::ZERO)
            }
            // One operand at the deciding level is reason enough.
            (Op::And | Op::Or, Some((x, y))) => {
                let deciding = |value: BigUint| if op == Op::Or { value } else { value ^ all(a) };
                let (by_a, by_b) = (deciding(x) & &bits, deciding(y) & &bits);
                let by_both = &bits ^ (&by_a | by_b);
                (&by_a | by_both, bits ^ by_a)
            }
            (Op::Not | Op::And | Op::Or | Op::Xor, _) => (bits.clone(), bits),
            (Op::Slice(low), _) => (bits << low, BigUint::ZERO),
            (Op::Concat, _) => (&bits >> system.width(b), bits & all(b)),
            (Op::Equal, Some((x, y))) if x != y => {
                let lowest = BigUint::from(1_u8) << (x ^ y).trailing_zeros().unwrap_or(0);
                (lowest.clone(), lowest)
            }
            (Op::Sll | Op::Srl, Some((_, places))) => {
                let places = usize::try_from(places).unwrap_or(usize::MAX).min(system.width(a));
                (if op == Op::Sll { bits >> places } else { (bits << places) & all(a) }, all(b))
            }
            (Op::Add | Op::Sub | Op::Mul, _) => {
                (ones(bits.bits() as usize), ones(bits.bits() as usize))
            }
            _ => (all(a), all(b)),
        };
        self.add(a, of_a);
        self.add(b, of_b);
    }

    /// For each cycle of `run`, the bits of leaves that decide `root` in its last.
    pub fn behind(run: &mut Run, root: Term) -> Vec<Self> {
        let system = run.system();
        let mut cycles = vec![Self::default(); run.last + 1];
        let mut wanted = Self::whole(system, [root]);
        for cycle in (0..=run.last).rev() {
            cycles[cycle] = std::mem::take(&mut wanted).leaves(system, Some((run, cycle)));
            for (leaf, bits) in &cycles[cycle].0 {
                let Node { kind, operands, .. } = system.node(*leaf);
                let before = match kind {
                    Kind::Read { memory } => {
                        Some(system.word_after(memory, operands[0], &system.memories[memory].ports))
                    }
                    _ => system.registers.get(leaf).and_then(|register| register.next),
                };
                before.into_iter().for_each(|before| wanted.add(before, bits.clone()));
            }
        }
        cycles
    }
}
