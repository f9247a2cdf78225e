//! Facts about arithmetic that a solver is slow to see from its gates, such as that equal operands give equal products.
//!
//! They hold in every run, so to assume them removes none. A proof in which the design and the
//! specification share an operator then needs nothing else of it, and any other still has it whole.

use crate::{Kind, Node, Op, Register, System, Term};

/// Narrower ones are no trouble, and with more there would be too many pairs.
const FEWEST_BITS: usize = 8;
const MOST_OPERATORS: usize = 24;

/// An operation, as its operands and then its result.
type Use = (Op, [Term; 3]);

impl System {
    /// For those operators behind `roots`, in this cycle and the one before.
    pub fn congruence(&mut self, roots: &[Term]) -> Term {
        let hard = |term: Term| {
            let Node { kind: Kind::Op(op), width, operands: [a, b, _] } = self.node(term) else {
                return None;
            };
            let is_hard = matches!(op, Op::Mul | Op::Udiv | Op::Urem | Op::Sdiv | Op::Srem);
            let varies = [a, b].iter().all(|it| self.value(*it).is_none());
            (is_hard && varies && width >= FEWEST_BITS).then_some((op, [a, b, term]))
        };
        let mut uses: Vec<Use> =
            self.behind(roots.iter().copied()).into_iter().filter_map(hard).collect();
        let all = uses.clone();
        uses.retain(|own| all.iter().filter(|it| it.0 == own.0).count() > 1);
        uses.truncate(MOST_OPERATORS);
        let (earlier, mut facts) =
            (Vec::from_iter(uses.iter().map(|it| self.remembered(*it))), Vec::new());
        for (at, own) in uses.iter().enumerate() {
            facts.extend(
                uses[..at].iter().chain(&earlier).filter_map(|other| self.agreement(*own, *other)),
            );
        }
        self.every(facts)
    }

    /// `own` one cycle ago, and at power-up the same operation on zeros.
    fn remembered(&mut self, (op, own): Use) -> Use {
        let zero = self.zero(self.width(own[2]));
        let first = [zero, zero, self.binary(op, zero, zero)];
        let register = |at: usize| {
            let leaf = self.free(self.width(own[at]));
            self.registers.insert(leaf, Register { initial: Some(first[at]), next: Some(own[at]) });
            leaf
        };
        (op, [0, 1, 2].map(register))
    }

    fn agreement(&self, (op, own): Use, (other_op, other): Use) -> Option<Term> {
        let [narrow, wide] =
            [usize::min, usize::max].map(|pick| pick(self.width(own[2]), self.width(other[2])));
        let same = |a: usize, b: usize, width| {
            self.equal(self.resized(own[a], width), self.resized(other[b], width))
        };
        let operands = match op {
            _ if op != other_op => return None,
            // The low bits of a product need only the low bits of its operands.
            Op::Mul => {
                self.some([0, 1].map(|at| self.and(same(0, at, narrow), same(1, 1 - at, narrow))))
            }
            Op::Sdiv | Op::Srem if narrow != wide => return None,
            // Tools differ on what a division by zero gives.
            _ => self.every([same(0, 0, wide), same(1, 1, wide), self.not(self.is_zero(own[1]))]),
        };
        Some(self.implies(operands, same(2, 2, narrow)))
    }
}
