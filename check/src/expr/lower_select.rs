//! Turns signals, and selects from any value, into terms. What lies out of range is undefined.

use skipref_frontend::types::{Range, Type};
use skipref_netlist::{Op, Term};

use super::lower::{Lowering, Store};
use super::operator::Binary;
use super::typed::{Expr, Kind};

/// An index, and whether it is signed.
type Index = (Term, bool);

impl Lowering<'_> {
    pub(super) fn selection(&mut self, expr: &Expr) -> Option<Term> {
        let width = expr.ty.width;
        match &*expr.kind {
            _ if !expr.ty.is_packed => self.own(&expr.clone().streamed().ok()?),
            Kind::Member(whole, name) if whole.ty.is_packed => {
                let member = whole.ty.members().iter().find(|it| it.verilog == *name)?;
                let whole = self.own(whole)?;
                Some(self.terms().slice(whole, member.offset, width))
            }
            Kind::Index(whole, index) | Kind::Part(whole, index, _) if whole.ty.is_packed => {
                let (range, element) = whole.ty.elements()?;
                let reach = (width / element.width) as i64 - 1;
                let reach =
                    if matches!(*expr.kind, Kind::Part(.., false)) { -reach } else { reach };
                let (whole, index) = (self.own(whole)?, self.index(index)?);
                let position = self.distance(index, range.start_of(reach), range.is_ascending());
                self.span(whole, position, element.width, width)
            }
            Kind::Slice(whole, offset) => {
                let (count, stride) = match &*offset.kind {
                    Kind::Binary(Binary::Multiply, count, stride) => (count, stride.index()?),
                    _ => (offset, 1),
                };
                let (whole, count) = (self.own(whole)?, self.index(count)?);
                self.span(whole, self.distance(count, 0, false), stride as usize, width)
            }
            _ => self.path(expr),
        }
    }

    fn index(&mut self, index: &Expr) -> Option<Index> {
        Some((self.own(index)?, index.ty.signed))
    }

    /// How far `index` is from `origin`. Read as unsigned, a negative distance is beyond any array.
    fn distance(&self, (index, signed): Index, origin: i64, is_below: bool) -> Term {
        let terms = self.terms();
        let width = terms.width(index).max(34) + 2;
        let index = terms.extended(index, width, signed);
        let origin = terms.extended(terms.number(35, origin as u64), width, true);
        let [a, b] = if is_below { [origin, index] } else { [index, origin] };
        terms.binary(Op::Sub, a, b)
    }

    /// `width` bits of `whole`, from its element of `stride` bits at `position`.
    fn span(&mut self, whole: Term, position: Term, stride: usize, width: usize) -> Option<Term> {
        let terms = self.terms();
        let (size, count) = (terms.width(whole) / stride, width / stride);
        let is_inside = terms.is_below(position, (size + 1).saturating_sub(count));
        if count == 1 {
            return self.defined_if(is_inside, terms.element(whole, position, stride));
        }
        if terms.level(is_inside) == Some(true) {
            return Some(terms.elements(whole, position, stride, count));
        }
        // A part may hang over either end.
        let edge = self.leaves.undefined(width)?;
        let (other_edge, terms) = (self.leaves.undefined(width)?, self.terms());
        let padded = terms.concat(&[edge, whole, other_edge]);
        let position = terms.binary(Op::Add, position, terms.number(terms.width(position), count));
        let value = terms.elements(padded, position, stride, count);
        self.defined_if(terms.is_below(position, size + count), value)
    }

    /// A packed value that is a signal or a wire, or a part of an unpacked one.
    fn path(&mut self, expr: &Expr) -> Option<Term> {
        let (mut root, mut selects) = (expr, Vec::new());
        while let Kind::Member(whole, _) | Kind::Index(whole, _) = &*root.kind {
            selects.insert(0, root);
            root = whole;
        }
        match &*root.kind {
            Kind::Signal(name, _) => self.below(name, &root.ty, &selects),
            Kind::Wire(wire) => {
                let store = self.leaves.wire(wire, root.ty.width)?;
                self.word(store, &selects)
            }
            _ => None,
        }
    }

    /// Follows `selects` from the signal `name`.
    fn below(&mut self, name: &str, ty: &Type, selects: &[&Expr]) -> Option<Term> {
        let store = self.leaves.signal(name)?;
        let (Store::Parts, [part, rest @ ..]) = (&store, selects) else {
            return self.word(store, selects);
        };
        let index = match &*part.kind {
            Kind::Index(_, index) => index,
            Kind::Member(_, verilog) => {
                let member = ty.members().iter().find(|it| it.verilog == *verilog)?;
                return self.below(&format!("{name}.{}", member.name), &part.ty, rest);
            }
            _ => return None,
        };
        if let Some(at) = index.index() {
            return self.below(&format!("{name}[{at}]"), &part.ty, rest);
        }
        let (range, index) = (ty.elements()?.0, self.index(index)?);
        let parts = range.rising().map(|at| self.below(&format!("{name}[{at}]"), &part.ty, rest));
        let parts = parts.collect::<Option<Vec<_>>>()?;
        let (whole, width) = (self.terms().concat(&parts), self.terms().width(parts[0]));
        self.span(whole, self.distance(index, range.lower(), false), width, width)
    }

    /// The word of `store` that `selects` lead to, one for each of its unpacked dimensions.
    fn word(&mut self, store: Store, selects: &[&Expr]) -> Option<Term> {
        let mut indices: Vec<(Range, Index)> = Vec::new();
        for select in selects {
            let Kind::Index(whole, index) = &*select.kind else { return None };
            indices.push((whole.ty.elements()?.0, self.index(index)?));
        }
        let words: usize = indices.iter().map(|(range, _)| range.size()).product();
        let (terms, bits) = (self.terms(), words.next_power_of_two().ilog2().max(1) as usize);
        let (mut address, mut is_inside) = (terms.zero(bits), terms.truth(true));
        for (range, index) in indices {
            let distance = self.distance(index, range.lower(), false);
            let row = terms.binary(Op::Mul, address, terms.number(bits, range.size()));
            address = terms.binary(Op::Add, row, terms.slice(distance, 0, bits));
            is_inside = terms.and(is_inside, terms.is_below(distance, range.size()));
        }
        let word = match store {
            Store::Vector(whole) => terms.element(whole, address, terms.width(whole) / words),
            Store::Memory { number, address_bits } => {
                terms.read(number, terms.resized(address, address_bits), selects.last()?.ty.width)
            }
            Store::Parts => return None,
        };
        self.defined_if(is_inside, word)
    }
}
