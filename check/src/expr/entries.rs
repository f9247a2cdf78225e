//! `$sum`, `$any` and `$all`, which join the values that an expression has for each `$j`.

use num_bigint::{BigInt, Sign};

use super::operator::{Binary, Class, Unary};
use super::scope::{Place, Scope};
use super::syntax::{OrCause, Syntax};
use super::typed::{Expr, Kind};

const MOST_ENTRIES: usize = 4096;
const LONGEST_SHIFT: u64 = 1024;

impl Scope<'_> {
    pub(super) fn over_entries(
        &mut self,
        function: &str,
        arguments: &[Syntax],
        place: Place,
    ) -> OrCause<Expr> {
        let [count, value] = arguments else {
            return Err(format!("`{function}` takes a number of entries, and a value in `$j`"));
        };
        let count = usize::try_from(self.integer(count, place, "the number of entries")?).ok();
        let count = count.filter(|count| (1..=MOST_ENTRIES).contains(count));
        let count =
            count.ok_or(format!("the number of entries must be from 1 to {MOST_ENTRIES}"))?;
        let values = (0..count).map(|at| self.value(value, Place { entry: Some(at), ..place }));
        let values: Vec<Expr> = values.collect::<OrCause<_>>()?;
        if function != "$sum" {
            let truths = values.into_iter().map(|it| it.fitting(1).map(Expr::narrowed));
            let op = if function == "$any" { Binary::Or } else { Binary::And };
            return Ok(Expr::joined(op, truths.collect::<OrCause<Vec<_>>>()?));
        }
        // As many bits as the sum can need, so that no context makes it wrap round.
        let signed = values.iter().all(|it| it.ty.signed) && values.iter().any(may_be_negative);
        let values =
            values.iter().map(|it| exact(it, Setting { signed, width: it.ty.width, grows: false }));
        let values = values.collect::<OrCause<Vec<_>>>()?;
        let widest = values.iter().map(|it| it.ty.width).max().unwrap_or(1);
        let width = if widest == 1 && !signed {
            count.ilog2() as usize + 1
        } else {
            widest + count.next_power_of_two().ilog2() as usize
        };
        let widened = Vec::from_iter(values.into_iter().map(|it| it.cast(width)));
        Ok(Expr::joined(Binary::Add, widened).with_sign(signed).at_least(width))
    }
}

/// Of a signed expression. A number with no size is signed too, and is no reason to make a count so.
fn may_be_negative(expr: &Expr) -> bool {
    let is_whole = expr.ty.width >= 32 || matches!(*expr.kind, Kind::Number(_));
    match (expr.value().filter(|_| is_whole), &*expr.kind) {
        (Some(value), _) => value.sign() == Sign::Minus,
        (_, Kind::Conditional(_, yes, no)) => may_be_negative(yes) || may_be_negative(no),
        (_, Kind::Binary(Binary::Add | Binary::Multiply, left, right)) => {
            may_be_negative(left) || may_be_negative(right)
        }
        (_, Kind::Binary(Binary::ShiftLeft, left, _)) => may_be_negative(left),
        (_, Kind::Call(name, _)) => name != "$countones",
        _ => true,
    }
}

/// Where a part of a sum's expression stands.
#[derive(Clone, Copy)]
struct Setting {
    signed: bool,
    /// The bits at which the language would work the whole expression out.
    width: usize,
    /// Whether it is under arithmetic, which takes more bits as it needs them.
    grows: bool,
}

/// `expr` with the bits that it can need, so that none of its own operators wraps round.
fn exact(expr: &Expr, setting: Setting) -> OrCause<Expr> {
    let (signed, growing) = (setting.signed, Setting { grows: true, ..setting });
    let unsure = || {
        Err(format!(
            "`$sum` cannot tell how many bits `{}` has; give it a width, as in 8'(...)",
            expr.shown()
        ))
    };
    let pair = |left, right, setting| OrCause::Ok([exact(left, setting)?, exact(right, setting)?]);
    let wider = |[left, right]: &[Expr; 2]| left.ty.width.max(right.ty.width);
    // A plain integer needs only the bits of its value.
    let is_plain = |value: &BigInt| expr.ty.width >= 32 && (signed || value.sign() != Sign::Minus);
    if let Some(value) = expr.value().filter(is_plain) {
        let width = value.bits() as usize + usize::from(signed);
        return Ok(expr.clone().cast(width.max(1)).with_sign(signed));
    }
    Ok(match &*expr.kind {
        Kind::Fill('1') if setting.grows => return unsure(),
        Kind::Fill('1') => expr.clone().cast(setting.width),
        // The language would invert the zeros above it too, and one who counts would not.
        Kind::Unary(Unary::Invert, _) | Kind::Binary(Binary::Xnor, ..)
            if !signed && expr.ty.width < setting.width =>
        {
            return unsure();
        }
        Kind::Unary(Unary::Invert, _) | Kind::Binary(Binary::Xnor, ..) | Kind::Own(_) => {
            expr.clone().cast(expr.ty.width)
        }
        Kind::Conditional(select, yes, no) => {
            let arms = pair(yes, no, setting)?;
            let width = wider(&arms);
            let [yes, no] = arms.map(|it| it.cast(width));
            Expr::conditional(select.clone(), yes, no)
        }
        Kind::Binary(Binary::Subtract, ..) | Kind::Unary(Unary::Minus, _) if !signed => {
            return unsure();
        }
        Kind::Binary(Binary::Power, ..) => return unsure(),
        Kind::Unary(Unary::Plus, operand) => exact(operand, setting)?,
        Kind::Unary(Unary::Minus, operand) => {
            let operand = exact(operand, growing)?;
            let width = operand.ty.width + 1;
            Expr::unary(Unary::Minus, operand.cast(width))
        }
        Kind::Binary(op, left, amount) if op.class() == Class::Shift => {
            let left = exact(left, growing)?;
            let more = match op {
                Binary::ShiftLeft if amount.most() > LONGEST_SHIFT => return unsure(),
                Binary::ShiftLeft => amount.most() as usize,
                Binary::ShiftRight if signed => return unsure(),
                _ => 0,
            };
            let width = left.ty.width + more;
            Expr::binary(*op, left.cast(width), amount.clone())
        }
        Kind::Binary(op, left, right) if op.class() == Class::Arithmetic => {
            let is_bitwise = matches!(op, Binary::BitAnd | Binary::BitOr | Binary::Xor);
            let operands = pair(left, right, if is_bitwise { setting } else { growing })?;
            let width = match op {
                Binary::Multiply => operands.iter().map(|it| it.ty.width).sum(),
                Binary::Add | Binary::Subtract => wider(&operands) + 1,
                Binary::Divide => wider(&operands) + usize::from(signed),
                _ => wider(&operands),
            };
            let [left, right] = operands.map(|it| it.cast(width));
            Expr::binary(*op, left, right)
        }
        _ => expr.clone().cast(if signed { expr.ty.width } else { expr.needs() }),
    }
    .with_sign(signed))
}
