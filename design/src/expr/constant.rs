//! Works out a term that is a constant, by the language's rules for widths and signs.

use num_bigint::{BigInt, BigUint, Sign};

use super::operator::{Binary, Class, Unary};
use super::term::{Kind, Term, common};
use crate::types::Type;

fn power_of_two(width: usize) -> BigInt {
    BigInt::from(1) << width
}

/// The number that the low bits of `value` are in the type `ty`.
fn wrapped(value: BigInt, ty: &Type) -> BigInt {
    let bits: BigInt = value & (power_of_two(ty.width) - 1);
    if ty.signed && bits.bit(ty.width as u64 - 1) { bits - power_of_two(ty.width) } else { bits }
}

fn unsigned(value: BigInt, width: usize) -> BigInt {
    wrapped(value, &Type::vector(width, false))
}

impl Term {
    pub(super) fn value(&self) -> Option<BigInt> {
        self.value_as(&self.ty)
    }

    /// Far beyond any array, a value is as good as any other.
    pub(super) fn index(&self) -> Option<i64> {
        let limit = BigInt::from(1_i64 << 40);
        i64::try_from(self.value()?.clamp(-limit.clone(), limit)).ok()
    }

    pub(super) fn truth(&self) -> Option<bool> {
        Some(self.value()?.sign() != Sign::NoSign)
    }

    fn bits(&self) -> Option<BigUint> {
        unsigned(self.value()?, self.ty.width).to_biguint()
    }

    /// In a context of this width and sign.
    fn value_as(&self, context: &Type) -> Option<BigInt> {
        let value = match &*self.kind {
            Kind::Fill(digit) => -BigInt::from(digit.to_digit(2)?),
            Kind::Unary(Unary::Plus, operand) => operand.value_as(context)?,
            Kind::Unary(Unary::Minus, operand) => -operand.value_as(context)?,
            Kind::Unary(Unary::Invert, operand) => !operand.value_as(context)?,
            Kind::Binary(op, left, right) if op.class() == Class::Arithmetic => {
                arithmetic(*op, left.value_as(context)?, right.value_as(context)?)?
            }
            Kind::Binary(op, left, right) if op.class() == Class::Shift => {
                shift(*op, left.value_as(context)?, right, context.width)?
            }
            Kind::Conditional(select, yes, no) => {
                if select.truth()? { yes } else { no }.value_as(context)?
            }
            _ => wrapped(self.own_bits()?, &Type::vector(self.ty.width, context.signed)),
        };
        Some(wrapped(value, context))
    }

    /// Of a term to which the context makes no difference.
    fn own_bits(&self) -> Option<BigInt> {
        let append =
            |high: BigInt, low: &Self| Some(high << low.ty.width | BigInt::from(low.bits()?));
        Some(match &*self.kind {
            Kind::Number(digits) => BigInt::parse_bytes(digits.as_bytes(), 2)?,
            Kind::Own(value) => value.value()?,
            Kind::Cast(value) => {
                value.value_as(&Type::vector(self.ty.width.max(value.ty.width), value.ty.signed))?
            }
            Kind::Slice(value, offset) => {
                (value.bits()? >> usize::try_from(offset.index()?).ok()?).into()
            }
            Kind::Concat(parts) => parts.iter().try_fold(BigInt::ZERO, append)?,
            Kind::Repeat(count, part) => {
                std::iter::repeat_n(part, *count).try_fold(BigInt::ZERO, append)?
            }
            Kind::Unary(op, operand) => reduction(*op, &operand.bits()?, operand.ty.width).into(),
            Kind::Binary(op, left, right) if op.class() == Class::Logical => {
                logical(*op, left.truth(), right.truth())?.into()
            }
            Kind::Binary(op, left, right) => compare(*op, left, right)?.into(),
            Kind::Inside(value, items) => {
                let holds = |item| compare(Binary::Equal, value, item);
                items.iter().map(holds).collect::<Option<Vec<_>>>()?.contains(&true).into()
            }
            Kind::Call(name, arguments) if name == "$clog2" => {
                (arguments.first()?.bits()?.max(1_u8.into()) - 1_u8).bits().into()
            }
            Kind::Call(name, arguments) if name == "$countones" => {
                arguments.first()?.bits()?.count_ones().into()
            }
            _ => return None,
        })
    }
}

fn arithmetic(op: Binary, left: BigInt, right: BigInt) -> Option<BigInt> {
    Some(match op {
        Binary::Divide | Binary::Remainder if right.sign() == Sign::NoSign => return None,
        Binary::Divide => left / right,
        Binary::Remainder => left % right,
        Binary::Multiply => left * right,
        Binary::Add => left + right,
        Binary::Subtract => left - right,
        Binary::BitAnd => left & right,
        Binary::BitOr => left | right,
        Binary::Xor => left ^ right,
        _ => !(left ^ right),
    })
}

fn shift(op: Binary, value: BigInt, amount: &Term, width: usize) -> Option<BigInt> {
    if op == Binary::Power {
        let exponent = amount.value().filter(|exponent| exponent.sign() != Sign::Minus)?;
        return Some(value.modpow(&exponent, &power_of_two(width)));
    }
    let places = usize::try_from(amount.bits()?).map_or(width, |places| places.min(width));
    Some(match op {
        Binary::ShiftLeft => value << places,
        Binary::ShiftRight => unsigned(value, width) >> places,
        _ => value >> places,
    })
}

fn reduction(op: Unary, bits: &BigUint, width: usize) -> bool {
    let ones = bits.count_ones();
    let plain = match op {
        Unary::All | Unary::NotAll => ones == width as u64,
        Unary::Odd | Unary::Even => ones % 2 == 1,
        _ => ones > 0,
    };
    plain != matches!(op, Unary::NotAll | Unary::Even | Unary::NotAny | Unary::Not)
}

/// One operand may decide it.
fn logical(op: Binary, left: Option<bool>, right: Option<bool>) -> Option<bool> {
    match op {
        Binary::Iff => Some(left? == right?),
        Binary::Implies => logical(Binary::Or, left.map(|truth| !truth), right),
        _ if [left, right].contains(&Some(op == Binary::Or)) => Some(op == Binary::Or),
        _ => left.and(right),
    }
}

fn compare(op: Binary, left: &Term, right: &Term) -> Option<bool> {
    let context = common(left, right);
    let order = left.value_as(&context)?.cmp(&right.value_as(&context)?);
    Some(match op {
        Binary::Less => order.is_lt(),
        Binary::AtMost => order.is_le(),
        Binary::Greater => order.is_gt(),
        Binary::AtLeast => order.is_ge(),
        Binary::Equal | Binary::Identical | Binary::Matches => order.is_eq(),
        _ => order.is_ne(),
    })
}
