//! Writes truths in SMT-LIB with wide data as values of a sort that has nothing but equality.
//!
//! Data that is only moved and compared then costs the same at any width. Each run of the real
//! terms is also one of these, so truths that cannot hold here cannot hold at all. Not so the reverse.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::smtlib::{definition, name};
use crate::{Kind, Node, Op, Term, Terms};

/// Narrower words are as cheap in bits.
const FEWEST_BITS: usize = 6;

/// Some neighbouring bits of a term: the lowest, and how many.
type Part = (Term, usize, usize);

struct Writer<'a> {
    terms: &'a Terms,
    script: String,
    /// What each part is called, unless some logic computes it.
    words: FxHashMap<Part, Option<String>>,
}

/// The commands that introduce `truths`, each by its [`name`]. None if little would be gained:
/// the widest words that they compare are no such data, or they multiply or divide.
pub fn definitions(terms: &Terms, truths: &[Term]) -> Option<String> {
    let mut writer = Writer { terms, script: String::new(), words: FxHashMap::default() };
    let (mut widest, mut widest_opaque) = (0, None);
    for (term, node) in terms.cone(truths, &mut FxHashSet::default()) {
        let sides = [node.operands[0], node.operands[1]].map(|it| (it, 0, terms.width(it)));
        let is_product =
            matches!(node.kind, Kind::Op(Op::Mul | Op::Udiv | Op::Sdiv | Op::Urem | Op::Srem));
        if is_product && sides.iter().all(|it| terms.value(it.0).is_none()) {
            return None;
        }
        let compares = node.kind == Kind::Op(Op::Equal)
            && sides.iter().all(|it| it.2 >= FEWEST_BITS && terms.value(it.0).is_none());
        widest = widest.max(if compares { sides[0].2 } else { 0 });
        match compares.then(|| sides.map(|it| writer.word(it))) {
            Some([Some(a), Some(b)]) => {
                let head = format!("{} () (_ BitVec 1)", name(term));
                let _ = writeln!(writer.script, "(define-fun {head} (ite (= {a} {b}) #b1 #b0))");
                widest_opaque = widest_opaque.max(Some(sides[0].2));
            }
            _ => writer.script += &definition(terms, term),
        }
    }
    (widest_opaque == Some(widest)).then(|| format!("(declare-sort Word 0)\n{}", writer.script))
}

impl Writer<'_> {
    fn word(&mut self, part @ (term, low, width): Part) -> Option<String> {
        if let Some(known) = self.words.get(&part) {
            return known.clone();
        }
        let Node { kind, operands: [a, b, c], .. } = self.terms.node(term);
        let own = format!("w{}_{low}_{width}", term.number());
        let word = match kind {
            Kind::Op(Op::Slice(start)) => self.word((a, start + low, width)),
            Kind::Op(Op::Concat) => match self.terms.width(b) {
                seam if low >= seam => self.word((a, low - seam, width)),
                seam if low + width <= seam => self.word((b, low, width)),
                _ => None,
            },
            Kind::Op(Op::Choice) => {
                self.word((b, low, width)).zip(self.word((c, low, width))).map(|(yes, no)| {
                    let choice = format!("(ite (= {} #b1) {yes} {no})", name(a));
                    let _ = writeln!(self.script, "(define-fun {own} () Word {choice})");
                    own
                })
            }
            Kind::Op(_) => None,
            Kind::Constant(_) if width < self.terms.width(term) => {
                self.word((self.terms.slice(term, low, width), 0, width))
            }
            Kind::Constant(_) | Kind::Free(_) | Kind::Read { .. } => {
                let _ = writeln!(self.script, "(declare-fun {own} () Word)");
                Some(own)
            }
        };
        self.words.insert(part, word.clone());
        word
    }
}
