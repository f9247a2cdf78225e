//! Narrows the data of a query to a few bits, where that cannot change the answer.
//!
//! A *column* is a set of bits that are only copied to each other, and compared. Neighbouring columns that
//! take the same ways form words, of which only their equality matters. If the query has N such words
//! as leaves, it has a solution exactly if it has one with words of log N bits.

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Kind, Node, Op, Term, Terms, Valuation};

/// A query with narrower data.
pub struct Narrowed {
    pub truths: Vec<Term>,
    /// Each leaf that has lost bits, what stands for it, and for each of its own bits the place of one that it equals there.
    leaves: Vec<(Term, Term, Vec<usize>)>,
}

/// The leaves that stand for others at some width, which like queries can share.
pub type NarrowLeaves = FxHashMap<(Term, usize), Term>;

/// The bits of all terms but constants, each by a number.
struct Columns<'a> {
    terms: &'a Terms,
    firsts: FxHashMap<Term, usize>,
    parents: Vec<usize>,
    /// Whether the next bit is no neighbour of this one: it is of another term, or is wired or fixed otherwise.
    ends_word: Vec<bool>,
    /// Whether something else is done with it.
    is_computed: Vec<bool>,
    is_leaf: Vec<bool>,
}

impl Columns<'_> {
    fn root(&mut self, mut bit: usize) -> usize {
        while self.parents[bit] != bit {
            self.parents[bit] = self.parents[self.parents[bit]];
            bit = self.parents[bit];
        }
        bit
    }

    /// Wires `width` bits of one term to those of another.
    fn join(&mut self, sides: [(Term, usize); 2], width: usize) {
        let firsts = sides.map(|(term, low)| self.firsts.get(&term).map(|it| it + low));
        for (own, (other, low)) in firsts.into_iter().zip([sides[1], sides[0]]) {
            let Some(first) = own else { continue };
            self.ends_word[first.saturating_sub(1)] |= first > 0;
            self.ends_word[first + width - 1] = true;
            if let Some(value) = self.terms.value(other) {
                let differs =
                    |at: usize| value.bit((low + at) as u64) != value.bit((low + at + 1) as u64);
                (0..width - 1).for_each(|at| self.ends_word[first + at] |= differs(at));
            }
        }
        if let [Some(a), Some(b)] = firsts {
            for at in 0..width {
                let [a, b] = [a, b].map(|it| self.root(it + at));
                self.parents[a.max(b)] = a.min(b);
            }
        }
    }

    fn compute_with(&mut self, term: Term) {
        if let Some(&first) = self.firsts.get(&term) {
            self.is_computed[first..first + self.terms.width(term)].fill(true);
        }
    }

    fn add(&mut self, term: Term, node @ Node { kind, width, operands: [a, b, c] }: Node) {
        if matches!(kind, Kind::Constant(_)) {
            return;
        }
        let (first, end) = (self.parents.len(), self.parents.len() + width);
        self.firsts.insert(term, first);
        self.parents.extend(first..end);
        self.ends_word.extend((first..end).map(|it| it + 1 == end));
        self.is_computed.resize(end, false);
        self.is_leaf.resize(end, !matches!(kind, Kind::Op(_)));
        match kind {
            Kind::Op(Op::Choice) => {
                self.compute_with(a);
                [b, c].into_iter().for_each(|arm| self.join([(term, 0), (arm, 0)], width));
            }
            Kind::Op(Op::Slice(low)) => self.join([(term, 0), (a, low)], width),
            Kind::Op(Op::Concat) => {
                let seam = self.terms.width(b);
                self.join([(term, 0), (b, 0)], seam);
                self.join([(term, seam), (a, 0)], width - seam);
            }
            Kind::Op(Op::Equal) => {
                self.compute_with(term);
                self.join([(a, 0), (b, 0)], self.terms.width(a));
            }
            Kind::Op(_) => {
                node.inputs().iter().chain([&term]).for_each(|it| self.compute_with(*it))
            }
            _ => {}
        }
    }

    /// For each bit, how far it lies above the bit that it is to equal. That is 0 if it is kept.
    fn spare_bits(mut self) -> Vec<usize> {
        let count = self.parents.len();
        let roots = Vec::from_iter((0..count).map(|bit| self.root(bit)));
        let (mut ends, mut leaves) = (vec![false; count], vec![0_usize; count]);
        for (bit, &root) in roots.iter().enumerate() {
            ends[root] |= self.ends_word[bit];
            self.is_computed[root] |= self.is_computed[bit];
            leaves[root] += usize::from(self.is_leaf[bit]);
        }
        // No wire of a column that goes on ends with it, so the bit after each of its own is of the next column.
        let mut above = vec![0; count];
        for root in (1..count).filter(|it| roots[*it] == *it) {
            let below = root - 1;
            let goes_on = roots[below] == below
                && !ends[below]
                && !self.is_computed[below]
                && !self.is_computed[root];
            above[root] = if goes_on { above[below] + 1 } else { 0 };
        }
        // A word may also be all zeros or all ones.
        let needed = |root: usize| (leaves[root] + 2).next_power_of_two().ilog2() as usize;
        roots.iter().map(|&root| if above[root] < needed(root) { 0 } else { above[root] }).collect()
    }
}

impl Narrowed {
    /// Makes a solution of this query one of the original.
    pub fn widen(&self, terms: &Terms, valuation: &mut Valuation) {
        for (leaf, narrow, places) in &self.leaves {
            let value = valuation.of(terms, *narrow);
            let digits = Vec::from_iter(places.iter().map(|at| value.bit(*at as u64).into()));
            valuation.set(terms, *leaf, BigUint::from_radix_le(&digits, 2).unwrap_or_default());
        }
    }

    /// None if no word of `truths` can lose a bit.
    pub fn of(terms: &Terms, truths: &[Term], known: &mut NarrowLeaves) -> Option<Self> {
        let cone = terms.cone(truths, &mut FxHashSet::default());
        let (firsts, parents, ends_word, is_computed, is_leaf) = Default::default();
        let mut columns = Columns { terms, firsts, parents, ends_word, is_computed, is_leaf };
        cone.iter().for_each(|(term, node)| columns.add(*term, *node));
        truths.iter().for_each(|truth| columns.compute_with(*truth));
        let firsts = columns.firsts.clone();
        let spare = Some(columns.spare_bits()).filter(|all| all.iter().any(|it| *it > 0))?;
        let spare_of =
            |term: Term| firsts.get(&term).map(|first| &spare[*first..first + terms.width(term)]);
        let kept = |bits: &[usize]| bits.iter().filter(|it| **it == 0).count();

        let (mut images, mut leaves) = (FxHashMap::default(), Vec::new());
        for (term, Node { kind, width, operands: operands @ [a, b, c] }) in cone {
            let Some(own) = spare_of(term) else { continue };
            // A constant loses the bits that its use does.
            let image = |operand: Term, bits: &[usize]| match terms.value(operand) {
                Some(value) => {
                    let digits =
                        (0..).zip(bits).filter(|it| *it.1 == 0).map(|(at, _)| value.bit(at).into());
                    terms.number(
                        kept(bits),
                        BigUint::from_radix_le(&Vec::from_iter(digits), 2).unwrap_or_default(),
                    )
                }
                None => images[&operand],
            };
            let narrow = match kind {
                Kind::Op(Op::Choice) => terms.choice(images[&a], image(b, own), image(c, own)),
                Kind::Op(Op::Slice(low)) => {
                    terms.slice(images[&a], kept(&spare_of(a)?[..low]), kept(own))
                }
                Kind::Op(Op::Concat) => {
                    let (low, high) = own.split_at(terms.width(b));
                    terms.binary(Op::Concat, image(a, high), image(b, low))
                }
                Kind::Op(Op::Equal) => {
                    let bits = spare_of(a).or(spare_of(b))?;
                    terms.equal(image(a, bits), image(b, bits))
                }
                Kind::Op(op) => terms.apply(
                    op,
                    width,
                    operands.map(|it| images.get(&it).copied().unwrap_or(it)),
                ),
                _ if kept(own) == width => term,
                _ => {
                    let leaf =
                        *known.entry((term, kept(own))).or_insert_with(|| terms.free(kept(own)));
                    let (mut places, mut unused) = (Vec::new(), 0..);
                    for (at, &above) in own.iter().enumerate() {
                        places.push(if above == 0 { unused.next()? } else { places[at - above] });
                    }
                    leaves.push((term, leaf, places));
                    leaf
                }
            };
            images.insert(term, narrow);
        }
        Some(Self {
            truths: truths.iter().map(|it| images.get(it).copied().unwrap_or(*it)).collect(),
            leaves,
        })
    }
}
