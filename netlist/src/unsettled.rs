//! Says which bits of a value may be either level while some of the bits that it reads are changing.
//!
//! Each operation is judged by itself, so two paths from one changing bit may make a glitch.

use rustc_hash::FxHashMap;

use crate::{Kind, Node, Op, Term, Terms};

/// Gives each term a mask of those bits, which is a term too.
pub struct Unsettled<'a> {
    terms: &'a Terms,
    /// The mask of an input, a register or a read, unless none of its bits changes.
    of_leaf: &'a dyn Fn(Term) -> Option<Term>,
    masks: FxHashMap<Term, Term>,
}

impl<'a> Unsettled<'a> {
    pub fn new(terms: &'a Terms, of_leaf: &'a dyn Fn(Term) -> Option<Term>) -> Self {
        Self { terms, of_leaf, masks: FxHashMap::default() }
    }

    pub fn mask(&mut self, root: Term) -> Term {
        let terms = self.terms;
        for (term, node) in terms.below(root, |it| self.masks.contains_key(&it)) {
            let own = || (self.of_leaf)(term).unwrap_or(terms.zero(node.width));
            let is_still =
                node.inputs().iter().all(|it| terms.level(self.masks[it]) == Some(false));
            let mask = match node.kind {
                Kind::Free(_) => own(),
                Kind::Read { .. } => terms.or(own(), self.any(&node)),
                Kind::Op(op) if !is_still => self.of_op(op, &node),
                _ => terms.zero(node.width),
            };
            self.masks.insert(term, mask);
        }
        self.masks[&root]
    }

    /// All the bits of `node`, if any bit of an operand is unsettled.
    fn any(&self, node: &Node) -> Term {
        let each = node.inputs().iter().map(|it| self.terms.is_nonzero(self.masks[it]));
        self.terms.repeated(self.terms.some(each), node.width)
    }

    fn of_op(&self, op: Op, node: &Node) -> Term {
        let (terms, [a, b, c], width) = (self.terms, node.operands, node.width);
        let masks @ [of_a, of_b, of_c] = node.operands.map(|it| self.masks[&it]);
        let (either, xor) = (|| terms.or(of_a, of_b), |a, b| terms.binary(Op::Xor, a, b));
        let most = |value, mask| terms.or(value, mask);
        let least = |value, mask| terms.and(value, terms.not(mask));
        match op {
            Op::Not => of_a,
            Op::Slice(_) | Op::Concat | Op::SignExtend => terms.apply(op, width, masks),
            Op::Xor => either(),
            Op::And => terms.and(either(), terms.and(most(a, of_a), most(b, of_b))),
            Op::Or => terms.and(either(), terms.not(terms.or(least(a, of_a), least(b, of_b)))),
            Op::Choice => {
                let torn = terms.or(terms.or(of_b, of_c), xor(b, c));
                terms.choice(of_a, torn, terms.choice(a, of_b, of_c))
            }
            Op::Equal => {
                terms.and(terms.is_nonzero(either()), terms.is_zero(least(xor(a, b), either())))
            }
            Op::Below => xor(
                terms.binary(op, least(a, of_a), most(b, of_b)),
                terms.binary(op, most(a, of_a), least(b, of_b)),
            ),
            Op::Add | Op::Sub => {
                let [low, high] = [least(b, of_b), most(b, of_b)];
                let [low, high] = if op == Op::Add { [low, high] } else { [high, low] };
                let ends = [(least(a, of_a), low), (most(a, of_a), high)];
                let [low, high] = ends.map(|(a, b)| terms.binary(op, a, b));
                terms.or(either(), xor(low, high))
            }
            Op::Sll | Op::Srl | Op::Sra => {
                terms.or(terms.binary(op, of_a, b), terms.repeated(terms.is_nonzero(of_b), width))
            }
            _ => self.any(node),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXACT: [Op; 7] = [Op::And, Op::Or, Op::Xor, Op::Equal, Op::Below, Op::Add, Op::Sub];
    const OTHERS: [Op; 5] = [Op::Mul, Op::SignedBelow, Op::Sll, Op::Srl, Op::Sra];

    /// Tries every value and every mask of six bits, from which `build` makes a term.
    fn compare(build: impl Fn(&Terms, Term) -> Term, is_exact: bool) {
        let terms = &Terms::default();
        let [leaf, changing] = [(); 2].map(|()| terms.free(6));
        let root = build(terms, leaf);
        let mask = Unsettled::new(terms, &|_| Some(changing)).mask(root);
        let at = |term, [value, mask]: [u32; 2]| {
            let known = [(leaf, value), (changing, mask)];
            let image = |it| known.iter().find(|own| own.0 == it).map(|it| terms.number(6, it.1));
            u32::try_from(terms.value(terms.substituted(term, image)).unwrap()).unwrap()
        };
        let results = Vec::from_iter((0..64).map(|value| at(root, [value, 0])));
        for (value, bits) in (0..64).flat_map(|value| (0..64).map(move |it| (value, it))) {
            let mixes = (0..64).filter(|it| (it ^ value) & !bits == 0);
            let varying =
                mixes.fold(0, |all, it| all | results[it as usize] ^ results[value as usize]);
            let said = at(mask, [value, bits]);
            assert_eq!(if is_exact { said } else { said & varying }, varying, "{value} {bits}");
        }
    }

    #[test]
    fn a_mask_has_each_bit_that_some_mix_of_old_and_new_would_change() {
        for op in EXACT.into_iter().chain(OTHERS) {
            let build = |it: &Terms, all| it.binary(op, it.slice(all, 0, 3), it.slice(all, 3, 3));
            compare(build, EXACT.contains(&op));
        }
        compare(
            |it, all| it.choice(it.slice(all, 0, 1), it.slice(all, 1, 2), it.slice(all, 3, 2)),
            true,
        );
    }
}
