//! A part or a function of an item, as a term and as text.

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_frontend::types::Type;

use skipref_netlist::Op;
use skipref_netlist::{Kind, Node, Term, Terms};

/// Stands for the item in a text.
pub(super) const ITEM: &str = "~item~";
const LONGEST_TEXT: usize = 4000;

/// The items of the specification's queue.
pub(super) struct Items<'a> {
    pub terms: &'a Terms,
    /// A leaf that stands for any one of them.
    pub any: Term,
    pub data_bits: usize,
    /// The name, the lowest bit and the width of each member, if an item is a struct that ends with `data`.
    members: Vec<(String, usize, usize)>,
}

impl<'a> Items<'a> {
    /// Each of `members` is a name and some bits, the least significant first. The first is the data.
    pub fn new(terms: &'a Terms, members: &[(&str, usize)]) -> Self {
        let (data_bits, mut low) = (members[0].1, 0);
        let place = |&(name, width): &(&str, usize)| {
            low += width;
            (name.to_owned(), low - width, width)
        };
        let mut members = Vec::from_iter(members.iter().map(place));
        if members.len() == 1 {
            members.clear();
        }
        Self { terms, any: terms.free(low), data_bits, members }
    }

    pub fn of_type(terms: &'a Terms, ty: &Type) -> Self {
        let members =
            Vec::from_iter(ty.members().iter().rev().map(|it| (it.name.as_str(), it.ty.width)));
        let is_known = |name: &str| ["data", "last", "tags", "empty"].contains(&name);
        match members.first().is_some_and(|it| it.0 == "data")
            && members.iter().all(|it| is_known(it.0))
        {
            true => Self::new(terms, &members),
            false => Self::new(terms, &[("data", ty.width)]),
        }
    }

    pub fn data(&self) -> Term {
        self.terms.slice(self.any, 0, self.data_bits)
    }

    pub fn member(&self, name: &str) -> Option<Term> {
        let (_, low, width) = self.members.iter().find(|it| it.0 == name)?;
        Some(self.terms.slice(self.any, *low, *width))
    }

    pub fn last(&self) -> Option<Term> {
        self.member("last")
    }

    /// What `aspect` is of `item`.
    pub fn apply(&self, aspect: Term, item: Term) -> Term {
        let mut made = FxHashMap::from_iter([(self.any, item)]);
        for (term, Node { kind, width, operands }) in
            self.terms.cone(&[aspect], &mut FxHashSet::default())
        {
            if let Kind::Op(op) = kind {
                let operands = operands.map(|it| made.get(&it).copied().unwrap_or(it));
                made.insert(term, self.terms.apply(op, width, operands));
            }
        }
        made.get(&aspect).copied().unwrap_or(aspect)
    }

    /// `aspect` as an unsigned operand of its own width, unless that is too long or divides with a sign.
    pub fn spell(&self, aspect: Term) -> Option<String> {
        let Node { kind, width, operands } = self.terms.node(aspect);
        let op = match kind {
            _ if aspect == self.any => return Some(ITEM.to_owned()),
            Kind::Op(Op::Slice(low)) if operands[0] == self.any => {
                let holds = |it: &&(_, usize, usize)| it.1 <= low && low + width <= it.1 + it.2;
                match self.members.iter().find(holds) {
                    Some((name, _, bits)) if *bits == width => {
                        return Some(format!("{ITEM}.{name}"));
                    }
                    Some((name, start, _)) => {
                        let low = low - start;
                        return Some(format!("{ITEM}.{name}[{}:{low}]", low + width - 1));
                    }
                    None => Op::Slice(low),
                }
            }
            Kind::Op(op) => op,
            _ => return Some(format!("{width}'h{:x}", self.terms.value(aspect)?)),
        };
        let mut texts = [String::new(), String::new(), String::new()];
        for (text, operand) in texts.iter_mut().zip(operands).take(op.operands()) {
            *text = self.spell(operand)?;
        }
        let [a, b, c] = texts;
        let infix = |symbol: &str| format!("{width}'({a} {symbol} {b})");
        let signed =
            |symbol: &str| format!("$unsigned({width}'($signed({a}) {symbol} $signed({b})))");
        let text = match op {
            Op::Not => format!("{width}'(~{a})"),
            Op::And => infix("&"),
            Op::Or => infix("|"),
            Op::Xor => infix("^"),
            Op::Add => infix("+"),
            Op::Sub => infix("-"),
            Op::Mul => infix("*"),
            Op::Sll => infix("<<"),
            Op::Srl => infix(">>"),
            Op::Sra => format!("$unsigned({width}'($signed({a}) >>> {b}))"),
            Op::Equal => format!("({a} == {b})"),
            Op::Below => format!("({a} < {b})"),
            Op::SignedBelow => format!("($signed({a}) < $signed({b}))"),
            Op::Concat => format!("{{{a}, {b}}}"),
            Op::Slice(low) if width == 1 => format!("{{{a}}}[{low}]"),
            Op::Slice(low) => format!("{{{a}}}[{}:{low}]", low + width - 1),
            Op::SignExtend => format!("$unsigned({width}'($signed({a})))"),
            Op::Choice => format!("({a} ? {b} : {c})"),
            // This is what solvers make of a division by zero.
            Op::Udiv => format!("({b} == 0 ? {width}'(~{width}'h0) : {})", infix("/")),
            Op::Urem => format!("({b} == 0 ? {a} : {})", infix("%")),
            Op::Sdiv => format!(
                "({b} == 0 ? ($signed({a}) < 0 ? {width}'h1 : {width}'(~{width}'h0)) : {})",
                signed("/")
            ),
            Op::Srem => format!("({b} == 0 ? {a} : {})", signed("%")),
        };
        (text.len() <= LONGEST_TEXT).then_some(text)
    }
}
