//! A part or a function of an item, as a term and as text.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::bits::Op;
use crate::system::{Kind, Node, Term, Terms};

/// Stands for the item in a text.
pub(super) const ITEM: &str = "~item~";
const LONGEST_TEXT: usize = 4000;

/// The items of the specification's queue.
pub(super) struct Items<'a> {
    pub terms: &'a Terms,
    /// A leaf that stands for any one of them.
    pub any: Term,
    pub data_bits: usize,
    /// Whether each is a struct of `last` and `data`.
    pub has_last: bool,
}

impl Items<'_> {
    pub fn data(&self) -> Term {
        self.terms.slice(self.any, 0, self.data_bits)
    }

    pub fn last(&self) -> Option<Term> {
        self.has_last.then(|| self.terms.slice(self.any, self.data_bits, 1))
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
            _ if aspect == self.data() => return Some(format!("{ITEM}.data")),
            _ if Some(aspect) == self.last() => return Some(format!("{ITEM}.last")),
            Kind::Op(Op::Slice(low))
                if operands[0] == self.any && self.has_last && low + width <= self.data_bits =>
            {
                return Some(format!("{ITEM}.data[{}:{low}]", low + width - 1));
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
            Op::Sdiv | Op::Srem => return None,
        };
        (text.len() <= LONGEST_TEXT).then_some(text)
    }
}
