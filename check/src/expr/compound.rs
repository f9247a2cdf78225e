//! Gives types to operators, calls, casts and patterns.

use std::sync::Arc;

use super::literal::WIDEST;
use super::operator::{Binary, Unary};
use super::scope::{Place, Scope};
use super::spec::SPECIALS;
use super::syntax::{OrCause, Syntax};
use super::typed::{Expr, Kind};
use skipref_frontend::names::Meaning;
use skipref_frontend::types::Type;
use skipref_frontend::unknown;

/// Functions that both the simulator and the prover evaluate, with no side effects.
const FUNCTIONS: &[&str] =
    &["$signed", "$unsigned", "$countones", "$onehot", "$onehot0", "$clog2", "$bits", "$ungray"];
/// With their widths and signs.
const BUILT_IN_TYPES: [(&str, usize, bool); 7] = [
    ("bit", 1, false),
    ("logic", 1, false),
    ("byte", 8, true),
    ("shortint", 16, true),
    ("int", 32, true),
    ("integer", 32, true),
    ("longint", 64, true),
];

impl Scope<'_> {
    pub(super) fn compound(
        &mut self,
        syntax: &Syntax,
        place: Place,
        target: Option<&Arc<Type>>,
    ) -> OrCause<Expr> {
        match syntax {
            Syntax::Unary(op, operand) => Ok(Expr::unary(*op, self.value(operand, place)?)),
            Syntax::Binary(op, operands) => self.binary(*op, operands, place),
            Syntax::Conditional(operands) => self.conditional(operands, place, target),
            Syntax::Concat(parts) => self.concat(parts, place),
            Syntax::Repeat(operands) => {
                let count = self.size(&operands[0], place, "the count of a replication", 0)?;
                let part = self.value(&operands[1], place)?;
                let ty = Type::vector(fit_for_tools(count * part.ty.width)?, false);
                Ok(Expr::new(Kind::Repeat(count, part), ty))
            }
            Syntax::Stream(reverses, size, parts) => {
                self.stream(*reverses, size.as_deref(), parts, place)
            }
            Syntax::Cast(operands) => self.cast(&operands[0], &operands[1], place),
            Syntax::Call(name, arguments) => self.call(name, arguments, place),
            Syntax::Inside(value, items) => self.inside(value, items, place),
            Syntax::Pattern(items) => self.pattern(
                items,
                place,
                target.ok_or("this pattern needs a type, as in my_t'{...}")?,
            ),
            Syntax::Literal(_) | Syntax::Name(_) | Syntax::Select(..) => {
                self.term_as(syntax, place, target)
            }
        }
    }

    pub(super) fn size(
        &mut self,
        syntax: &Syntax,
        place: Place,
        role: &str,
        least: usize,
    ) -> OrCause<usize> {
        let size = usize::try_from(self.integer(syntax, place, role)?).ok();
        size.filter(|size| (least..=WIDEST).contains(size))
            .ok_or_else(|| format!("{role} must be from 1 to {WIDEST}"))
    }

    fn binary(&mut self, op: Binary, [left, right]: &[Syntax; 2], place: Place) -> OrCause<Expr> {
        let left = self.term_as(left, place, None)?;
        let right = self.term_as(right, place, Some(&left.ty))?;
        let (left, right) =
            match matches!(op, Binary::Equal | Binary::Unequal) && same_shape(&left, &right) {
                true => (left.streamed()?, right.streamed()?),
                false => (left.packed()?, right.packed()?),
            };
        Ok(Expr::binary(op, left, right))
    }

    fn conditional(
        &mut self,
        [select, yes, no]: &[Syntax; 3],
        place: Place,
        target: Option<&Arc<Type>>,
    ) -> OrCause<Expr> {
        let select = self.value(select, place)?;
        let (yes, no) = (self.term_as(yes, place, target)?, self.term_as(no, place, target)?);
        let (yes, no) = if yes.ty == no.ty { (yes, no) } else { (yes.packed()?, no.packed()?) };
        Ok(Expr::conditional(select, yes, no))
    }

    /// A replication in it may have no bits.
    fn concat(&mut self, parts: &[Syntax], place: Place) -> OrCause<Expr> {
        let mut terms = Vec::new();
        for part in parts {
            let is_empty = match part {
                Syntax::Repeat(operands) => self.value(&operands[0], place)?.index() == Some(0),
                _ => false,
            };
            terms.extend((!is_empty).then(|| self.value(part, place)).transpose()?);
        }
        let whole = Expr::concat(terms);
        fit_for_tools(whole.ty.width).map(|_| whole)
    }

    fn stream(
        &mut self,
        reverses: bool,
        size: Option<&Syntax>,
        parts: &[Syntax],
        place: Place,
    ) -> OrCause<Expr> {
        let parts = parts.iter().map(|part| self.term_as(part, place, None)?.streamed());
        let whole = Expr::concat(parts.collect::<OrCause<_>>()?);
        if !reverses {
            return Ok(whole);
        }
        let size = size.map_or(Ok(1), |size| self.width(size, place))?;
        let width = whole.ty.width;
        if width / size > 1 << 12 {
            return Err("this stream has too many slices".to_owned());
        }
        self.budget.copy(&whole, width.div_ceil(size))?;
        let slice = |low: usize| whole.clone().bits_at(low, size.min(width - low));
        Ok(Expr::concat((0..width).step_by(size).map(slice).collect()))
    }

    fn type_named(&self, syntax: &Syntax) -> Option<Arc<Type>> {
        let Syntax::Name(name) = syntax else { return None };
        let is_own = self.lets.contains_key(name) || self.history.contains_key(name);
        match self.meaning(name, "type") {
            _ if is_own => None,
            Ok(Meaning::Type(ty)) => Some(ty.clone()),
            Ok(_) => None,
            Err(_) => BUILT_IN_TYPES
                .iter()
                .find(|row| row.0 == name)
                .map(|row| Type::vector(row.1, row.2)),
        }
    }

    /// A number of bits, or a type that has them.
    fn width(&mut self, syntax: &Syntax, place: Place) -> OrCause<usize> {
        self.type_named(syntax)
            .map_or_else(|| self.size(syntax, place, "a width", 1), |ty| Ok(ty.width))
    }

    fn cast(&mut self, to: &Syntax, value: &Syntax, place: Place) -> OrCause<Expr> {
        if let Some(ty) = self.type_named(to) {
            let value = self.term_as(value, place, Some(&ty))?.streamed()?;
            return value.cast(ty.width).retyped(ty).packed();
        }
        let value = self.value(value, place)?;
        Ok(match to {
            Syntax::Name(sign) if sign == "signed" || sign == "unsigned" => {
                value.with_sign(sign == "signed")
            }
            _ => value.cast(self.width(to, place)?),
        })
    }

    fn call(&mut self, name: &str, arguments: &[Syntax], place: Place) -> OrCause<Expr> {
        if !name.starts_with('$') || name.contains("::") {
            let Meaning::Function { verilog, ty } = self.meaning(name, "function")? else {
                return Err(format!("`{name}` is no function of a package"));
            };
            let arguments =
                arguments.iter().map(|it| self.term_as(it, place, None)).collect::<OrCause<_>>()?;
            return Expr::new(Kind::Call(verilog.clone(), arguments), ty.clone()).packed();
        }
        if name == "$fire" || name == "$held" {
            return self.of_channel(name, arguments, place);
        }
        if matches!(name, "$sum" | "$any" | "$all") {
            return self.over_entries(name, arguments, place);
        }
        if name != "$past" && !FUNCTIONS.contains(&name) {
            return Err(unknown("function", name, FUNCTIONS.iter().chain(SPECIALS).copied()));
        }
        let [argument] = arguments else { return Err(format!("`{name}` takes one value")) };
        if name == "$past" {
            return self.past(argument, place);
        }
        if name == "$bits" {
            let read = self.signals_read.clone();
            let ty = self
                .type_named(argument)
                .map_or_else(|| self.term_as(argument, place, None).map(|it| it.ty), Ok)?;
            self.signals_read = read;
            return Ok(Expr::integer(ty.width as i64));
        }
        let value = self.value(argument, place)?;
        let count_bits = value.ty.width.ilog2() as usize + 1;
        let call = |value, ty| Expr::new(Kind::Call(name.to_owned(), vec![value]), ty);
        Ok(match name {
            "$signed" | "$unsigned" => value.with_sign(name == "$signed"),
            "$ungray" if value.ty.width > 64 => {
                return Err("`$ungray` takes at most 64 bits".to_owned());
            }
            "$ungray" => {
                let width = value.ty.width;
                let bit = |at| Expr::unary(Unary::Odd, value.clone().bits_at(at, width - at));
                Expr::vector((0..width).map(bit).collect())
            }
            "$onehot" | "$onehot0" => call(value, Type::vector(1, false)),
            _ => {
                let count = call(value, Type::vector(32, true));
                count.index().map_or(count.at_least(count_bits), Expr::integer)
            }
        })
    }

    fn inside(
        &mut self,
        value: &Syntax,
        items: &[(Syntax, Option<Syntax>)],
        place: Place,
    ) -> OrCause<Expr> {
        let (value, mut set, mut tests) = (self.value(value, place)?, Vec::new(), Vec::new());
        for (low, high) in items {
            let Some(high) = high else {
                set.extend(packed_parts(self.term_as(low, place, None)?)?);
                continue;
            };
            self.budget.copy(&value, 2)?;
            // Verilator may take a range as unsigned, and it reads comparisons rightly.
            let above = Expr::binary(Binary::AtLeast, value.clone(), self.value(low, place)?);
            let below = Expr::binary(Binary::AtMost, value.clone(), self.value(high, place)?);
            tests.push(Expr::binary(Binary::And, above, below));
        }
        tests.extend(
            (!set.is_empty()).then(|| Expr::new(Kind::Inside(value, set), Type::vector(1, false))),
        );
        Ok(tests
            .into_iter()
            .reduce(|all, test| Expr::binary(Binary::Or, all, test))
            .unwrap_or(Expr::bit(false)))
    }

    fn pattern(
        &mut self,
        items: &[(Option<Syntax>, Syntax)],
        place: Place,
        ty: &Arc<Type>,
    ) -> OrCause<Expr> {
        let slots: Vec<(String, Arc<Type>)> = match (ty.members(), ty.elements()) {
            ([], Some((range, element))) => {
                range.indices().map(|at| (at.to_string(), element.clone())).collect()
            }
            (members, _) => members.iter().map(|it| (it.name.clone(), it.ty.clone())).collect(),
        };
        let is_positional = items.iter().all(|(key, _)| key.is_none());
        if is_positional && items.len() != slots.len() {
            return Err(format!("this pattern needs {} values", slots.len()));
        }
        let mut given: Vec<(String, &Syntax)> = Vec::new();
        for (position, (key, value)) in items.iter().enumerate() {
            let key = match key {
                None if is_positional => slots[position].0.clone(),
                None => return Err("give each value of a pattern a key, or none".to_owned()),
                Some(Syntax::Name(name)) if name == "default" || !ty.members().is_empty() => {
                    name.clone()
                }
                Some(index) => self.integer(index, place, "a key")?.to_string(),
            };
            if key != "default" && slots.iter().all(|(name, _)| *name != key) {
                return Err(unknown("key", &key, slots.iter().map(|(name, _)| name.as_str())));
            }
            if given.iter().any(|(earlier, _)| *earlier == key) {
                return Err(format!("this pattern gives `{key}` twice"));
            }
            given.push((key, value));
        }
        let mut parts = Vec::new();
        for (name, ty) in &slots {
            let value = |key: &str| given.iter().find(|(given, _)| given == key);
            let (key, value) =
                value(name).or(value("default")).ok_or(format!("this pattern lacks `{name}`"))?;
            let value = self.term_as(value, place, Some(ty))?.packed()?;
            let is_uniform = matches!(*value.kind, Kind::Fill(_)) || value.truth() == Some(false);
            let is_compound =
                !ty.members().is_empty() || ty.elements().is_some_and(|(_, word)| word.width > 1);
            if key == "default" && is_compound && !is_uniform {
                return Err(format!(
                    "tools differ on a default for `{name}`, which has parts; give it a value of its own"
                ));
            }
            parts.push(value.fitting(ty.width)?.cast(ty.width));
        }
        let whole = Expr::concat(parts);
        if whole.ty.width != ty.width {
            return Err("a union has no pattern".to_owned());
        }
        whole.retyped(ty.clone()).packed()
    }
}

fn fit_for_tools(width: usize) -> OrCause<usize> {
    Some(width)
        .filter(|width| (1..=WIDEST).contains(width))
        .ok_or_else(|| format!("a value has 1 to {WIDEST} bits"))
}

fn same_shape(left: &Expr, right: &Expr) -> bool {
    let size = |expr: &Expr| {
        (expr.ty.is_packed, expr.ty.width, expr.ty.elements().map(|(range, _)| range.size()))
    };
    size(left) == size(right)
}

/// The packed values in `whole`, the most significant first.
fn packed_parts(whole: Expr) -> OrCause<Vec<Expr>> {
    if whole.ty.is_packed {
        return Ok(vec![whole]);
    }
    fit_for_tools(whole.ty.width)?;
    let parts: Vec<OrCause<Expr>> = match whole.ty.elements() {
        Some((range, _)) => {
            range.indices().map(|at| whole.clone().element(Expr::integer(at))).collect()
        }
        None => {
            whole.ty.members().iter().map(|member| whole.clone().member(&member.name)).collect()
        }
    };
    Ok(parts.into_iter().map(|part| packed_parts(part?)).collect::<OrCause<Vec<_>>>()?.concat())
}

impl Expr {
    /// All its bits as one packed value.
    pub fn streamed(self) -> OrCause<Self> {
        if self.ty.is_packed { Ok(self) } else { packed_parts(self).map(Self::concat) }
    }
}
