//! A typed expression, and the language's rules for its width.

use std::sync::Arc;

use num_bigint::BigUint;

use super::operator::{Binary, Class, Unary};
use super::syntax::OrCause;
use super::wire::Wire;
use skipref_frontend::types::Type;

/// An expression in which every name is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expr {
    pub(super) kind: Box<Kind>,
    /// Its own type, before any context widens it.
    pub ty: Arc<Type>,
    /// The fewest bits that it may be used at, if it may be used at any more.
    pub(super) least: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// In binary, with `x` and `z`.
    Number(String),
    Fill(char),
    /// By its name for users, and that for tools.
    Signal(String, String),
    Wire(Wire),
    /// These three select from a signal of the RTL, whose type the tools know.
    Member(Expr, String),
    Index(Expr, Expr),
    /// From the element at this index, upwards or downwards.
    Part(Expr, Expr, bool),
    /// As many bits as its type has, from this offset in any packed value.
    Slice(Expr, Expr),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    Conditional(Expr, Expr, Expr),
    Concat(Vec<Expr>),
    Repeat(usize, Expr),
    /// The value as if assigned to the width of the type.
    Cast(Expr),
    /// The value at its own width, whatever the context, with the sign of the type.
    Own(Expr),
    Call(String, Vec<Expr>),
    Inside(Expr, Vec<Expr>),
    /// A select that is out of range. It may stand only where it cannot matter.
    Absent(String),
}

impl Expr {
    pub(super) fn new(kind: Kind, ty: Arc<Type>) -> Self {
        Self { kind: Box::new(kind), ty, least: None }
    }

    pub(super) fn at_least(self, least: usize) -> Self {
        Self { least: Some(least.max(1)), ..self }
    }

    /// A wire of the view.
    pub fn wire(wire: Wire, width: usize) -> Self {
        Self::new(Kind::Wire(wire), Type::vector(width, false))
    }

    /// Zero, at any width.
    pub fn zero() -> Self {
        Self::new(Kind::Fill('0'), Type::vector(1, false)).at_least(1)
    }

    /// All ones, at any width.
    pub fn ones() -> Self {
        Self::new(Kind::Fill('1'), Type::vector(1, false)).at_least(1)
    }

    pub fn zeros(width: usize) -> Self {
        Self::number(&BigUint::ZERO, width, false)
    }

    /// One bit.
    pub fn bit(level: bool) -> Self {
        Self::number(&level.into(), 1, false)
    }

    pub fn number(value: &BigUint, width: usize, signed: bool) -> Self {
        let digits = value.to_str_radix(2);
        let digits = "0".repeat(width.saturating_sub(digits.len())) + &digits;
        Self::new(Kind::Number(digits), Type::vector(width, signed))
    }

    /// A plain integer, which fits wherever its value does.
    pub fn integer(value: i64) -> Self {
        let width = if i32::try_from(value).is_ok() { 32 } else { 64 };
        Self::number(&(value as u64 & u64::MAX >> (64 - width)).into(), width, true).without_size()
    }

    /// A number that may be used at any width that holds its value.
    pub(super) fn without_size(self) -> Self {
        let Kind::Number(digits) = &*self.kind else { return self };
        let least = match self.ty.signed && digits.starts_with('1') {
            true => digits.trim_start_matches('1').len() + 1,
            false => digits.trim_start_matches('0').len(),
        };
        self.at_least(least)
    }

    pub(super) fn needs(&self) -> usize {
        self.least.unwrap_or(self.ty.width)
    }

    pub(super) fn packed(self) -> OrCause<Self> {
        match self.ty.is_packed {
            true => Ok(self),
            false => Err(format!(
                "`{}` is unpacked, so it is no number; select a part of it",
                self.shown()
            )),
        }
    }

    pub(super) fn unary(op: Unary, operand: Self) -> Self {
        if !op.is_arithmetic() {
            return Self::new(Kind::Unary(op, operand), Type::vector(1, false));
        }
        let (ty, least) = (Type::vector(operand.ty.width, operand.ty.signed), operand.needs());
        Self::new(Kind::Unary(op, operand), ty).at_least(least)
    }

    pub(super) fn binary(op: Binary, left: Self, right: Self) -> Self {
        let (ty, least) = match op.class() {
            Class::Arithmetic => (common(&left, &right), Some(left.needs().max(right.needs()))),
            Class::Shift => (Type::vector(left.ty.width, left.ty.signed), Some(left.needs())),
            Class::Comparison | Class::Logical => (Type::vector(1, false), None),
        };
        Self { kind: Box::new(Kind::Binary(op, left, right)), ty, least }
    }

    /// `left == right`.
    pub fn equals(self, value: i64) -> Self {
        Self::binary(Binary::Equal, self, Self::integer(value))
    }

    /// It keeps the type of its arms if they agree, or if one is only a number.
    pub(super) fn conditional(select: Self, yes: Self, no: Self) -> Self {
        let plain = common(&yes, &no);
        let is_bare = |arm: &Self| {
            matches!(*arm.kind, Kind::Fill(_) | Kind::Number(_)) && arm.ty.parts == plain.parts
        };
        let ty = match (is_bare(&yes), is_bare(&no)) {
            _ if yes.ty == no.ty => yes.ty.clone(),
            (false, true) => Arc::new(Type { parts: yes.ty.parts.clone(), ..(*plain).clone() }),
            (true, false) => Arc::new(Type { parts: no.ty.parts.clone(), ..(*plain).clone() }),
            _ => plain.clone(),
        };
        let least = yes.needs().max(no.needs());
        Self::new(Kind::Conditional(select, yes, no), ty).at_least(least)
    }

    /// The name of the signal, if it is a whole one.
    pub fn whole_signal(&self) -> Option<&String> {
        match &*self.kind {
            Kind::Signal(name, _) => Some(name),
            Kind::Concat(parts) if parts.len() == 1 => parts[0].whole_signal(),
            _ => None,
        }
    }

    pub fn concat(parts: Vec<Self>) -> Self {
        let width = parts.iter().map(|part| part.ty.width).sum();
        Self::new(Kind::Concat(parts), Type::vector(width, false))
    }

    pub fn cast(self, width: usize) -> Self {
        let ty = Type::vector(width, self.ty.signed);
        Self::new(Kind::Cast(self), ty)
    }

    /// The same bits as a value of another type.
    pub fn retyped(self, ty: Arc<Type>) -> Self {
        Self::new(Kind::Own(self), ty)
    }

    pub fn with_sign(self, signed: bool) -> Self {
        let (ty, least) = (Type::vector(self.ty.width, signed), self.least);
        Self { least, ..self.retyped(ty) }
    }

    /// Its own bits, with zeros above them.
    pub fn extended(self, width: usize) -> OrCause<Self> {
        if self.needs() > width {
            return Err(self.mismatch(width));
        }
        Ok(self.with_sign(false).cast(width))
    }

    /// Refuses to lose bits, and to make up any that no operator works out.
    pub fn fitting(self, width: usize) -> OrCause<Self> {
        let may_grow = self.least.is_some() || matches!(*self.kind, Kind::Number(_));
        let fits = if may_grow { self.needs() <= width } else { self.ty.width == width };
        if fits { Ok(self) } else { Err(self.mismatch(width)) }
    }

    fn mismatch(&self, width: usize) -> String {
        format!(
            "width mismatch: this is {} bit(s) wide where {width} are needed; if that is meant, \
             write {width}'(...)",
            self.needs()
        )
    }

    /// As a count, which skipref works out at a width that the user never wrote. So `~` inverts
    /// only the bits that its operand has.
    #[must_use]
    pub fn counting(self) -> Self {
        let kind = match *self.kind {
            Kind::Unary(Unary::Invert, _) | Kind::Binary(Binary::Xnor, ..) => {
                let signed = self.ty.signed;
                return self.with_sign(signed);
            }
            Kind::Unary(op, operand) if op.is_arithmetic() => Kind::Unary(op, operand.counting()),
            Kind::Binary(op, left, right) if op.class() == Class::Arithmetic => {
                Kind::Binary(op, left.counting(), right.counting())
            }
            Kind::Binary(op, left, right) if op.class() == Class::Shift => {
                Kind::Binary(op, left.counting(), right)
            }
            Kind::Conditional(select, yes, no) => {
                Kind::Conditional(select, yes.counting(), no.counting())
            }
            other => other,
        };
        Self { kind: Box::new(kind), ..self }
    }

    /// The operands that can change its value.
    pub(super) fn live_operands(&self) -> Vec<&Self> {
        match &*self.kind {
            Kind::Conditional(select, yes, no) => match select.truth() {
                Some(truth) => vec![if truth { yes } else { no }],
                None => vec![select, yes, no],
            },
            Kind::Binary(op, ..) if op.class() == Class::Logical && self.truth().is_some() => {
                Vec::new()
            }
            Kind::Binary(Binary::BitAnd, a, b)
                if [a, b].iter().any(|it| it.truth() == Some(false)) =>
            {
                Vec::new()
            }
            _ => self.operands(),
        }
    }

    pub(super) fn operands(&self) -> Vec<&Self> {
        match &*self.kind {
            Kind::Conditional(select, yes, no) => vec![select, yes, no],
            Kind::Binary(_, a, b) | Kind::Index(a, b) | Kind::Part(a, b, _) | Kind::Slice(a, b) => {
                vec![a, b]
            }
            Kind::Member(a, _)
            | Kind::Unary(_, a)
            | Kind::Repeat(_, a)
            | Kind::Cast(a)
            | Kind::Own(a) => vec![a],
            Kind::Concat(all) | Kind::Call(_, all) => all.iter().collect(),
            Kind::Inside(value, items) => items.iter().chain([value]).collect(),
            Kind::Number(_)
            | Kind::Fill(_)
            | Kind::Signal(..)
            | Kind::Wire(_)
            | Kind::Absent(_) => Vec::new(),
        }
    }

    /// Refuses a select out of range, unless a constant condition rules it out.
    pub(super) fn check_ranges(&self) -> OrCause {
        match &*self.kind {
            Kind::Absent(cause) => Err(cause.clone()),
            _ => self.live_operands().into_iter().try_for_each(Self::check_ranges),
        }
    }
}

/// The type at which two operands meet.
pub(super) fn common(left: &Expr, right: &Expr) -> Arc<Type> {
    Type::vector(left.ty.width.max(right.ty.width), left.ty.signed && right.ty.signed)
}
