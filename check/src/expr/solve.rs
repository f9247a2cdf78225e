//! Works out values for inputs that may meet a condition which chance would hardly meet.

use super::operator::{Binary, Unary};
use super::typed::{Expr, Kind};
use skipref_frontend::types::BitSlice;

/// A narrower part is soon hit by chance.
const NARROWEST: usize = 4;
const MOST_ITEMS: usize = 16;

/// A value for some bits of a signal, worked out from the state and the inputs as they stand.
#[derive(Clone, Debug)]
pub struct Hint {
    /// The bits.
    pub slice: BitSlice,
    /// As wide as they are.
    pub value: Expr,
    /// Whether values near it are likely to do as well.
    pub has_neighbours: bool,
}

impl Expr {
    /// For each comparison in this condition, the values that put an operand on either side of it.
    pub fn hints(&self) -> Vec<Hint> {
        let (mut hints, one) = (Vec::new(), Self::integer(1));
        match &*self.kind {
            Kind::Binary(op, a, b) => {
                for (own, other, is_left) in [(a, b, true), (b, a, false)] {
                    let beside = match op {
                        Binary::Less | Binary::AtLeast => Some(!is_left),
                        Binary::AtMost | Binary::Greater => Some(is_left),
                        Binary::Equal
                        | Binary::Unequal
                        | Binary::Identical
                        | Binary::NotIdentical => None,
                        Binary::Matches | Binary::Mismatches => None,
                        _ => continue,
                    };
                    let is_loose =
                        beside.is_some() || matches!(op, Binary::Matches | Binary::Mismatches);
                    own.solve(other.clone(), is_loose, &mut hints);
                    if let Some(is_above) = beside {
                        let step = if is_above { Binary::Add } else { Binary::Subtract };
                        own.solve(Self::binary(step, other.clone(), one.clone()), true, &mut hints);
                    }
                }
            }
            Kind::Inside(value, items) => items
                .iter()
                .take(MOST_ITEMS)
                .for_each(|item| value.solve(item.clone(), true, &mut hints)),
            Kind::Call(name, arguments) if name.starts_with("$onehot") => {
                let (own, width) = (&arguments[0], arguments[0].ty.width);
                let place = Self::binary(
                    Binary::Remainder,
                    own.clone().with_sign(false),
                    Self::integer(width as i64),
                );
                own.solve(
                    Self::binary(Binary::ShiftLeft, one.cast(width), place),
                    false,
                    &mut hints,
                );
            }
            _ => {}
        }
        hints.extend(self.live_operands().into_iter().flat_map(Self::hints));
        hints
    }

    /// Adds the values of its parts for which it would be `target`.
    fn solve(&self, target: Self, has_neighbours: bool, hints: &mut Vec<Hint>) {
        if let Some(slice) = self.bit_slice() {
            let (width, is_wide) = (self.ty.width, self.ty.is_packed && self.ty.width >= NARROWEST);
            return hints.extend(is_wide.then(|| Hint {
                slice,
                value: target.cast(width),
                has_neighbours,
            }));
        }
        let with = |op, other: &Self| Self::binary(op, target.clone(), other.clone());
        let mut solve =
            |part: &Self, target, is_loose| part.solve(target, has_neighbours || is_loose, hints);
        match &*self.kind {
            Kind::Own(inner) | Kind::Cast(inner) => {
                solve(inner, target, inner.ty.width > self.ty.width)
            }
            Kind::Unary(op @ (Unary::Invert | Unary::Minus), inner) => {
                solve(inner, Self::unary(*op, target), false)
            }
            Kind::Binary(op @ (Binary::Add | Binary::Xor), a, b) => {
                let inverse = if *op == Binary::Add { Binary::Subtract } else { *op };
                [(a, b), (b, a)]
                    .into_iter()
                    .for_each(|(own, other)| solve(own, with(inverse, other), false));
            }
            Kind::Binary(Binary::Subtract, a, b) => {
                solve(a, with(Binary::Add, b), false);
                solve(b, Self::binary(Binary::Subtract, a.clone(), target), false);
            }
            Kind::Binary(Binary::BitAnd, a, b) => {
                for own in [a, b] {
                    let others = Self::binary(Binary::Xor, own.clone(), self.clone());
                    solve(own, with(Binary::BitOr, &others), false);
                }
            }
            Kind::Binary(Binary::Remainder, a, _) => solve(
                a,
                with(Binary::Add, &Self::binary(Binary::Subtract, a.clone(), self.clone())),
                false,
            ),
            Kind::Binary(Binary::ShiftRight, a, b) => solve(a, with(Binary::ShiftLeft, b), true),
            Kind::Binary(Binary::Divide, a, b) => solve(a, with(Binary::Multiply, b), true),
            Kind::Concat(parts) => {
                let mut low = self.ty.width;
                for part in parts {
                    low -= part.ty.width;
                    solve(
                        part,
                        target.clone().cast(self.ty.width).bits_at(low, part.ty.width),
                        false,
                    );
                }
            }
            _ => {}
        }
    }
}
