//! Selects members, elements and parts, as the type of the value declares them.

use std::sync::Arc;

use super::operator::Binary;
use super::syntax::OrCause;
use super::typed::{Expr, Kind};
use skipref_frontend::types::{Parts, Range, Type};
use skipref_frontend::unknown;

impl Expr {
    /// Whether it is a signal of the RTL, or a part of one from which the language can select again.
    fn is_path(&self) -> bool {
        matches!(*self.kind, Kind::Signal(..) | Kind::Member(..) | Kind::Index(..))
    }

    pub(super) fn absent(cause: String, ty: Arc<Type>) -> Self {
        Self::new(Kind::Absent(cause), ty)
    }

    /// A value of the type `ty` from the bits at `offset`.
    fn slice(self, offset: Self, ty: Arc<Type>) -> Self {
        match (*self.kind, offset.index()) {
            (Kind::Absent(cause), _) => Self::absent(cause, ty),
            (Kind::Number(digits), Some(low)) => {
                let end = digits.len() - low as usize;
                Self::new(Kind::Number(digits[end - ty.width..end].to_owned()), ty)
            }
            (kind, _) => Self::new(Kind::Slice(Self { kind: Box::new(kind), ..self }, offset), ty),
        }
    }

    /// Selects from each arm, for there is no other way into an unpacked value.
    fn in_arms(self, select: impl Fn(Self) -> OrCause<Self>) -> Result<OrCause<Self>, Self> {
        match *self.kind {
            Kind::Conditional(condition, yes, no) if !self.ty.is_packed => {
                Ok(select(yes).and_then(|yes| Ok(Self::conditional(condition, yes, select(no)?))))
            }
            kind => Err(Self { kind: Box::new(kind), ..self }),
        }
    }

    pub(super) fn member(self, name: &str) -> OrCause<Self> {
        let whole = match self.in_arms(|arm| arm.member(name)) {
            Ok(selected) => return selected,
            Err(whole) => whole,
        };
        let members = whole.ty.members();
        if members.is_empty() {
            return Err(format!("`{}` is no struct, so it has no field `{name}`", whole.shown()));
        }
        let member = members.iter().find(|member| member.name == name).cloned();
        let member = member
            .ok_or_else(|| unknown("field", name, members.iter().map(|it| it.name.as_str())))?;
        Ok(match whole.is_path() {
            true => Self::new(Kind::Member(whole, member.verilog), member.ty),
            false => whole.slice(Self::integer(member.offset as i64), member.ty),
        })
    }

    fn elements(&self) -> OrCause<(Range, Arc<Type>)> {
        if !self.ty.is_packed && matches!(*self.kind, Kind::Part(..)) {
            return Err(format!("select from the array itself, not from `{}`", self.shown()));
        }
        self.ty.elements().ok_or_else(|| format!("`{}` is no array", self.shown()))
    }

    pub(super) fn element(self, index: Self) -> OrCause<Self> {
        let whole = match self.in_arms(|arm| arm.element(index.clone())) {
            Ok(selected) => return selected,
            Err(whole) => whole,
        };
        let (range, ty) = whole.elements()?;
        Ok(whole.span(range, index, 1, None, ty))
    }

    /// `[left:right]`.
    pub(super) fn between(self, left: i64, right: i64) -> OrCause<Self> {
        let (range, part) = (self.elements()?.0, Range { left, right });
        if left != right && part.is_ascending() != range.is_ascending() {
            return Err(format!(
                "the range [{left}:{right}] runs against that of `{}`",
                self.shown()
            ));
        }
        self.part(Self::integer(part.lower()), part.size(), true)
    }

    /// `[index +: count]`, or else `[index -: count]`.
    pub(super) fn part(self, index: Self, count: usize, is_upward: bool) -> OrCause<Self> {
        let (range, element) = self.elements()?;
        if count.saturating_mul(element.width) > super::literal::WIDEST.max(self.ty.width) {
            return Err("this range is too wide".to_owned());
        }
        let ty = match element.width == 1 && self.ty.is_packed {
            true => Type::vector(count, false),
            false => Type::array(Range::down(count), element, self.ty.is_packed),
        };
        Ok(self.span(range, index, count, Some(is_upward), ty))
    }

    /// `count` elements from `index`. Only a part has a direction.
    fn span(
        self,
        range: Range,
        index: Self,
        count: usize,
        upward: Option<bool>,
        ty: Arc<Type>,
    ) -> Self {
        let reach = (count as i64 - 1) * if upward == Some(false) { -1 } else { 1 };
        let fixed = index.index();
        if let Some(outside) = fixed
            .and_then(|at| [at, at + reach].into_iter().find(|at| range.position(*at).is_none()))
        {
            let Range { left, right } = range;
            let cause = format!(
                "index {outside} is outside the range [{left}:{right}] of `{}`",
                self.shown()
            );
            return Self::absent(cause, ty);
        }
        let index = match fixed {
            Some(at) => Self::integer(at),
            // Verilator would extend it with zeros.
            None if range.lower() < 0 && index.ty.signed && index.ty.width < 32 => {
                index.with_sign(true).cast(32)
            }
            None => index,
        };
        // The language has no select on a single bit.
        if self.is_path() && (self.ty.width > 1 || self.ty.parts != Parts::Bits) {
            let kind = match upward {
                Some(upward) => Kind::Part(self, index, upward),
                None => Kind::Index(self, index),
            };
            return Self::new(kind, ty);
        }
        let origin = range.start_of(reach);
        let stride = (ty.width / count) as i64;
        let offset = match fixed {
            Some(at) => Self::integer((at - origin).abs() * stride),
            None => {
                let (width, signed) = (index.ty.width.max(32) + 24, index.ty.signed);
                let index = index.with_sign(signed).cast(width).with_sign(true);
                let distance = match range.is_ascending() {
                    true => Self::binary(Binary::Subtract, Self::integer(origin), index),
                    false => Self::binary(Binary::Subtract, index, Self::integer(origin)),
                };
                Self::binary(Binary::Multiply, distance, Self::integer(stride))
            }
        };
        self.slice(offset, ty)
    }

    /// One of `count` equal shares of a port, counted from its lowest index.
    pub(super) fn share(self, at: usize, count: usize) -> OrCause<Self> {
        let (range, _) = self.elements()?;
        let (size, start) = (range.size() / count, range.lower());
        if size * count != range.size() || size > 1 && !self.ty.is_packed {
            return Err(format!(
                "`{}` does not divide among {count} channels. If they all use the whole of it, list it under `shared`",
                self.shown()
            ));
        }
        match size {
            _ if count == 1 && self.ty.is_packed && range.size() > 1 => Ok(self),
            1 => self.element(Self::integer(start + at as i64)),
            _ => self.part(Self::integer(start + (at * size) as i64), size, true),
        }
    }

    /// The bits from `low`, in which the element of an unpacked array with the lowest index comes first.
    pub fn bits_at(self, low: usize, width: usize) -> Self {
        let whole = match self.ty.parts.clone() {
            Parts::Elements(range, ty) if !self.ty.is_packed => {
                let indices = range.rising().rev();
                let element = |at| self.clone().span(range, Self::integer(at), 1, None, ty.clone());
                Self::concat(indices.map(element).collect())
            }
            _ => self,
        };
        let ty = Type::vector(width, false);
        if width == whole.ty.width {
            whole.retyped(ty)
        } else {
            whole.slice(Self::integer(low as i64), ty)
        }
    }

    /// If it is a fixed part of one signal: that signal, and its lowest bit as [`Self::bits_at`] counts.
    pub fn origin(&self) -> Option<(&str, usize)> {
        let (whole, low) = match &*self.kind {
            Kind::Signal(name, _) => return Some((name, 0)),
            Kind::Member(whole, name) => {
                (whole, whole.ty.members().iter().find(|member| member.verilog == *name)?.offset)
            }
            Kind::Index(whole, index) | Kind::Part(whole, index, _) => {
                let ((range, element), at) = (whole.ty.elements()?, index.index()?);
                let reach = (self.ty.width / element.width) as i64 - 1;
                let end = if matches!(*self.kind, Kind::Part(.., false)) {
                    at - reach
                } else {
                    at + reach
                };
                let position = match whole.ty.is_packed {
                    true => range.position(at)?.min(range.position(end)?),
                    false => (at.min(end) - range.lower()) as usize,
                };
                (whole, position * element.width)
            }
            Kind::Slice(whole, low) if whole.ty.is_packed => (whole, low.index()? as usize),
            _ => return None,
        };
        whole.origin().map(|(name, base)| (name, base + low))
    }
}
