//! What can be said of an expression without running it: what it reads, what it pins down, how large it gets.

use super::operator::{Binary, Unary};
use super::typed::{Expr, Kind};
use super::wire::Wire;
use skipref_frontend::types::BitSlice;

/// One thing that an expression reads.
#[derive(Clone, Debug)]
pub enum Read {
    Signal(BitSlice),
    Wire(Wire),
}

impl Expr {
    /// The bits that it is, if it is a fixed part of one signal.
    pub fn bit_slice(&self) -> Option<BitSlice> {
        let (signal, low) = self.origin()?;
        Some(BitSlice { signal: signal.to_owned(), bits: low..low + self.ty.width })
    }

    /// The wire of the view that it is, as a whole.
    pub fn as_wire(&self) -> Option<&Wire> {
        match &*self.kind {
            Kind::Wire(wire) => Some(wire),
            Kind::Own(inner) => inner.as_wire(),
            _ => None,
        }
    }

    /// All that it reads, outside the parts that are `passed_over`.
    pub fn reads(&self, passed_over: &dyn Fn(&Self) -> bool) -> Vec<Read> {
        match (self.bit_slice(), &*self.kind) {
            _ if passed_over(self) => Vec::new(),
            (Some(slice), _) => vec![Read::Signal(slice)],
            (_, Kind::Wire(wire)) => vec![Read::Wire(wire.clone())],
            _ => self.live_operands().iter().flat_map(|it| it.reads(passed_over)).collect(),
        }
    }

    /// Every wire that its text names.
    pub(crate) fn wires(&self) -> Vec<&Wire> {
        match &*self.kind {
            Kind::Wire(wire) => vec![wire],
            _ => self.operands().into_iter().flat_map(Self::wires).collect(),
        }
    }

    /// The constants in it.
    pub fn numbers(&self) -> Vec<u64> {
        match self.value() {
            Some(value) => Vec::from_iter(u64::try_from(value)),
            None => self.operands().into_iter().flat_map(Self::numbers).collect(),
        }
    }

    /// The bits of signals whose values follow from its own.
    pub fn pins(&self) -> Vec<BitSlice> {
        match (self.bit_slice(), &*self.kind) {
            (Some(slice), _) => vec![slice],
            (_, Kind::Own(inner) | Kind::Unary(Unary::Invert, inner)) => inner.pins(),
            (_, Kind::Unary(Unary::Not, inner)) if inner.ty.width == 1 => inner.pins(),
            (_, Kind::Cast(inner)) if inner.ty.width <= self.ty.width => inner.pins(),
            (_, Kind::Concat(parts)) => parts.iter().flat_map(Self::pins).collect(),
            _ => Vec::new(),
        }
    }

    /// The parts of a concatenation, or else itself.
    pub fn parts(&self) -> Vec<&Self> {
        match &*self.kind {
            Kind::Concat(parts) => parts.iter().collect(),
            _ => vec![self],
        }
    }

    /// A copy in which each outermost part that has a `replacement` is that instead.
    pub fn replaced(&self, replacement: &dyn Fn(&Self) -> Option<Self>) -> Self {
        let mut copy = self.clone();
        copy.replace(replacement);
        copy
    }

    fn replace(&mut self, replacement: &dyn Fn(&Self) -> Option<Self>) {
        if let Some(new) = replacement(self) {
            *self = new;
            return;
        }
        let operands: Vec<&mut Self> = match &mut *self.kind {
            Kind::Conditional(select, yes, no) => vec![select, yes, no],
            Kind::Binary(_, a, b) | Kind::Slice(a, b) => vec![a, b],
            Kind::Index(_, a) | Kind::Part(_, a, _) => vec![a],
            Kind::Unary(_, a) | Kind::Repeat(_, a) | Kind::Cast(a) | Kind::Own(a) => vec![a],
            Kind::Concat(all) | Kind::Call(_, all) => all.iter_mut().collect(),
            Kind::Inside(value, items) => items.iter_mut().chain([value]).collect(),
            _ => Vec::new(),
        };
        operands.into_iter().for_each(|operand| operand.replace(replacement));
    }

    /// The part that gives a condition its value, once the constants around that are worked out.
    pub fn folded(&self) -> &Self {
        let inner = match &*self.kind {
            Kind::Own(inner) | Kind::Cast(inner) => Some(inner),
            Kind::Conditional(select, yes, no) => {
                select.truth().map(|it| if it { yes } else { no })
            }
            Kind::Binary(op, a, b) => [[a, b], [b, a]].into_iter().find_map(|[fixed, other]| {
                let is_neutral = match op {
                    Binary::And => fixed.truth()?,
                    Binary::BitAnd => fixed.index()? & 1 == 1,
                    Binary::Or | Binary::BitOr => !fixed.truth()?,
                    _ => false,
                };
                is_neutral.then_some(other)
            }),
            _ => None,
        };
        inner.map_or(self, Self::folded)
    }

    /// Whether it is `left && right`, in any of its spellings.
    pub fn is_both(&self, left: &Self, right: &Self) -> bool {
        matches!(&*self.kind, Kind::Binary(Binary::And | Binary::BitAnd, a, b)
            if (a, b) == (left, right) || (b, a) == (left, right))
    }

    /// An estimate of its largest value as a count, for which a difference is never negative.
    pub fn most(&self) -> u64 {
        let all_ones = |width: usize| u64::MAX >> 64_usize.saturating_sub(width);
        if let Some(value) = self.index() {
            return value.try_into().unwrap_or(u64::MAX);
        }
        match &*self.kind {
            Kind::Conditional(_, yes, no) => yes.most().max(no.most()),
            Kind::Binary(Binary::Add, left, right) => left.most().saturating_add(right.most()),
            Kind::Binary(Binary::Multiply, left, right) => left.most().saturating_mul(right.most()),
            Kind::Binary(Binary::BitAnd, left, right) => left.most().min(right.most()),
            Kind::Binary(Binary::ShiftLeft, left, right) => {
                left.most().saturating_mul(1 << right.most().min(63))
            }
            Kind::Binary(Binary::Remainder, _, right) => right.most().saturating_sub(1),
            Kind::Binary(Binary::Subtract | Binary::Divide | Binary::ShiftRight, left, _) => {
                left.most()
            }
            Kind::Call(name, arguments) if name == "$countones" => arguments[0].ty.width as u64,
            Kind::Cast(inner) | Kind::Own(inner) => inner.most().min(all_ones(self.ty.width)),
            _ => all_ones(self.ty.width),
        }
    }
}
