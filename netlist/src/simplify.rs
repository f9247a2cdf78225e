//! Rewrites an operation into a simpler one with the same value.
//!
//! Verilog works most things out at 32 bits. Without these rules every engine would pay for that.

use crate::{Kind, Node, Op, Term, Terms};

impl Terms {
    pub(crate) fn simplified(&self, op: Op, width: usize, [a, b, c]: [Term; 3]) -> Option<Term> {
        let inner = self.node(a);
        let is_zero = |term| self.level(term) == Some(false);
        Some(match (op, inner.kind) {
            (Op::Not, Kind::Op(Op::Not)) => inner.operands[0],
            (Op::And | Op::Or, _) if a == b => a,
            (Op::And | Op::Or, _) => {
                let (level, constant, other) =
                    self.level(a).map(|it| (it, a, b)).or_else(|| Some((self.level(b)?, b, a)))?;
                if level == (op == Op::And) { other } else { constant }
            }
            (Op::Add | Op::Xor, _) if is_zero(a) => b,
            (Op::Add | Op::Sub | Op::Xor | Op::Sll | Op::Srl, _) if is_zero(b) => a,
            (Op::Srl, _) if self.is_constant(b) => match usize::try_from(self.value(b)?) {
                Ok(places) if places < width => {
                    self.resized(self.slice(a, places, width - places), width)
                }
                _ => self.zero(width),
            },
            (Op::Udiv | Op::Urem, _) if self.value(b).is_some_and(|it| it.count_ones() == 1) => {
                match (op, self.value(b)?.bits() as usize - 1) {
                    (Op::Udiv, places) => self.binary(Op::Srl, a, self.number(width, places)),
                    (_, 0) => self.zero(width),
                    (_, bits) => self.resized(self.slice(a, 0, bits), width),
                }
            }
            (Op::Mul, _) if is_zero(a) || is_zero(b) => self.zero(width),
            (Op::Equal, _) if a == b => self.truth(true),
            (Op::Equal, _) if inner.width == 1 => {
                let (level, other) =
                    self.level(a).map(|it| (it, b)).or_else(|| Some((self.level(b)?, a)))?;
                if level { other } else { self.not(other) }
            }
            (Op::Below, _) if is_zero(b) => self.truth(false),
            (Op::Choice, _) if b == c => b,
            (Op::Choice, _) => [c, b][usize::from(self.level(a)?)],
            (Op::Slice(_) | Op::SignExtend, _) if width == inner.width => a,
            (Op::Slice(low), Kind::Op(Op::Slice(more))) => {
                self.slice(inner.operands[0], low + more, width)
            }
            (Op::Slice(low), Kind::Op(Op::Concat)) => self.slice_of_concat(a, low, width)?,
            (Op::Concat, _) => self.joined(a, b)?,
            _ => self.narrowed(op, width, [a, b])?,
        })
    }

    fn slice_of_concat(&self, whole: Term, mut low: usize, width: usize) -> Option<Term> {
        let mut part = whole;
        while let Node { kind: Kind::Op(Op::Concat), operands: [upper, lower, _], .. } =
            self.node(part)
        {
            match self.width(lower) {
                split if low + width <= split => part = lower,
                split if low >= split => (part, low) = (upper, low - split),
                split if self.is_constant(upper) => {
                    let below = self.slice(lower, low, split - low);
                    let above = self.slice(upper, 0, low + width - split);
                    return Some(self.binary(Op::Concat, above, below));
                }
                _ => break,
            }
        }
        (part != whole).then(|| self.slice(part, low, width))
    }

    /// Neighbouring constants, or neighbouring slices of one term, as one.
    fn joined(&self, high: Term, low: Term) -> Option<Term> {
        let (upper, lower) = (self.node(high), self.node(low));
        match (upper.kind, lower.kind) {
            (Kind::Constant(_), Kind::Op(Op::Concat)) if self.is_constant(lower.operands[0]) => {
                let above = self.binary(Op::Concat, high, lower.operands[0]);
                Some(self.binary(Op::Concat, above, lower.operands[1]))
            }
            (Kind::Op(Op::Slice(seam)), Kind::Op(Op::Slice(start)))
                if upper.operands[0] == lower.operands[0] && start + lower.width == seam =>
            {
                Some(self.slice(lower.operands[0], start, upper.width + lower.width))
            }
            _ => None,
        }
    }

    /// The operation on only the bits that are not plainly zero.
    fn narrowed(&self, op: Op, width: usize, [a, b]: [Term; 2]) -> Option<Term> {
        let [of_a, of_b] = [a, b].map(|it| self.significant_bits(it));
        let (wider, full) = (of_a.max(of_b), self.width(a));
        let (op, bits) = match op {
            Op::SignExtend => return (of_a < full).then(|| self.resized(a, width)),
            Op::Below if of_a < of_b && self.is_constant(b) => return Some(self.truth(true)),
            Op::Equal | Op::Below => (op, wider),
            Op::SignedBelow => (Op::Below, wider),
            Op::Add => (op, wider + 1),
            Op::Mul => (op, of_a + of_b),
            Op::Udiv | Op::Urem if of_b > 0 && self.is_constant(b) => (op, wider),
            Op::Sdiv if of_b > 0 && self.is_constant(b) => (Op::Udiv, wider),
            Op::Srem if of_b > 0 && self.is_constant(b) => (Op::Urem, wider),
            _ => return None,
        };
        (bits.max(1) < full).then(|| {
            let [a, b] = [a, b].map(|it| self.slice(it, 0, bits.max(1)));
            self.resized(self.binary(op, a, b), width)
        })
    }

    fn is_constant(&self, term: Term) -> bool {
        matches!(self.node(term).kind, Kind::Constant(_))
    }

    fn significant_bits(&self, term: Term) -> usize {
        let Node { kind, width, operands: [high, low, _] } = self.node(term);
        match kind {
            Kind::Constant(_) => self.value(term).map_or(width, |it| it.bits() as usize),
            Kind::Op(Op::Concat) if self.level(high) == Some(false) => self.width(low),
            _ => width,
        }
    }
}
