//! Decides whether two terms are the same function on 64-bit words.
//!
//! Their difference is a polynomial modulo 2^64 whose unknowns are terms. The latest term in it is
//! replaced by its definition, again and again, so a local rewrite cancels long before the
//! expansion reaches the initial store.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::terms::{Node, Term};
use crate::operation::Operator;

/// Work left. It bounds time and memory, and does not depend on the machine's speed.
pub(super) struct Budget(pub usize);

impl Budget {
    pub fn spend(&mut self, work: usize) -> Option<()> {
        let enough = self.0 >= work;
        self.0 = self.0.saturating_sub(work);
        enough.then_some(())
    }

    /// Runs `task` on at most `most` of this budget.
    pub fn lend<T>(&mut self, most: usize, task: impl FnOnce(&mut Self) -> T) -> T {
        let lent = self.0.min(most);
        let mut part = Self(lent);
        let result = task(&mut part);
        self.0 -= lent - part.0;
        result
    }
}

/// The value of some variables. All others are zero.
pub(super) type Point = Vec<(usize, u64)>;

pub(super) enum Equality {
    Always,
    NotAt(Point),
}

/// Terms and their exponents, latest term first.
type Monomial = Vec<(Term, u64)>;

/// Coefficients are never zero. The last monomial starts with the latest term of all.
type Polynomial = BTreeMap<Monomial, i64>;

/// 2^64 divides 66!, and so every difference of a power of a higher order than this.
const HIGHEST_ORDER: u64 = 65;

/// `None` if the budget runs out, or an exponent overflows.
pub(super) fn compare(
    left: Term,
    right: Term,
    node: impl Fn(Term) -> Node,
    budget: &mut Budget,
) -> Option<Equality> {
    // Constants go into the coefficient at once, so no monomial ever holds one.
    let times = |(monomial, coefficient): (Monomial, i64), term, exponent| match node(term) {
        Node::Constant(value) => Some((monomial, coefficient.wrapping_mul(pow(value, exponent)))),
        _ => Some((with_power(monomial, term, exponent)?, coefficient)),
    };
    let mut difference = Polynomial::new();
    add(&mut difference, times((Monomial::new(), 1), left, 1)?);
    add(&mut difference, times((Monomial::new(), -1), right, 1)?);
    while let Some((monomial, coefficient)) = difference.pop_last() {
        budget.spend(monomial.len() + 2)?;
        let latest = monomial.first().map(|&(term, exponent)| (term, exponent, node(term)));
        let Some((term, exponent, Node::Apply(operator, left, right))) = latest else {
            add(&mut difference, (monomial, coefficient));
            return as_function(&difference, budget);
        };
        let rest = (monomial[1..].to_vec(), coefficient);
        if operator == Operator::Mul {
            add(&mut difference, times(times(rest, left, exponent)?, right, exponent)?);
        } else {
            let (rest, _) = times(rest, term, exponent - 1)?;
            add(&mut difference, times((rest.clone(), coefficient), left, 1)?);
            add(&mut difference, times((rest, operator.apply(0, coefficient)), right, 1)?);
        }
    }
    Some(Equality::Always)
}

/// A polynomial with coefficients can still be zero everywhere: 2^63 (x^2 + x) is. Written as a sum
/// of products of binomials C(x, j), it is zero everywhere exactly if no coefficient is left, and
/// at the point j of a lowest product its value is that product's coefficient.
fn as_function(polynomial: &Polynomial, budget: &mut Budget) -> Option<Equality> {
    let mut binomial = Polynomial::new();
    for (monomial, &coefficient) in polynomial {
        let mut products = vec![(Monomial::new(), coefficient)];
        for &(variable, exponent) in monomial {
            let differences = differences_at_zero(exponent);
            budget
                .spend(differences.len() * (differences.len() + products.len() * monomial.len()))?;
            let mut longer = Vec::new();
            for (product, coefficient) in &products {
                for (order, &difference) in (0..).zip(&differences) {
                    let coefficient = coefficient.wrapping_mul(difference);
                    if coefficient != 0 {
                        longer.push(([product, &[(variable, order)][..]].concat(), coefficient));
                    }
                }
            }
            products = longer;
        }
        products.into_iter().for_each(|product| add(&mut binomial, product));
    }
    let order = |product: &Monomial| product.iter().map(|&(_, order)| order).sum::<u64>();
    Some(binomial.into_keys().min_by_key(order).map_or(Equality::Always, Equality::NotAt))
}

/// Entry j is the coefficient of C(x, j) in x^exponent (Newton's forward differences).
fn differences_at_zero(exponent: u64) -> Vec<i64> {
    let points = 0..=exponent.min(HIGHEST_ORDER);
    let mut table: Vec<_> = points.map(|x| pow(x as i64, exponent)).collect();
    for order in 1..table.len() {
        for at in (order..table.len()).rev() {
            table[at] = table[at].wrapping_sub(table[at - 1]);
        }
    }
    table
}

fn pow(base: i64, exponent: u64) -> i64 {
    let high =
        base.wrapping_pow((exponent >> 32) as u32).wrapping_pow(1 << 16).wrapping_pow(1 << 16);
    high.wrapping_mul(base.wrapping_pow(exponent as u32))
}

fn with_power(mut monomial: Monomial, term: Term, exponent: u64) -> Option<Monomial> {
    match monomial.binary_search_by(|(other, _)| term.cmp(other)) {
        Ok(at) => monomial[at].1 = monomial[at].1.checked_add(exponent)?,
        Err(at) if exponent > 0 => monomial.insert(at, (term, exponent)),
        Err(_) => {}
    }
    Some(monomial)
}

fn add(polynomial: &mut Polynomial, (monomial, coefficient): (Monomial, i64)) {
    match polynomial.entry(monomial) {
        Entry::Vacant(_) if coefficient == 0 => {}
        Entry::Vacant(entry) => _ = entry.insert(coefficient),
        Entry::Occupied(mut entry) => match entry.get().wrapping_add(coefficient) {
            0 => _ = entry.remove(),
            sum => _ = entry.insert(sum),
        },
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;

    fn last_value(nodes: &[Node], store: [i64; 2]) -> i64 {
        let mut values: Vec<i64> = Vec::new();
        for &node in nodes {
            values.push(match node {
                Node::Initial(variable) => store[variable],
                Node::Constant(value) => value,
                Node::Apply(operator, left, right) => operator.apply(values[left], values[right]),
            });
        }
        values[nodes.len() - 1]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(2015),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// Times 2^61, a term depends on three bits of each variable, so 64 stores are all stores.
        #[test]
        fn equality_agrees_with_trying_every_store(
            operations in vec((select(&Operator::ALL[..]), any::<[Index; 2]>()), 1..9),
            shift in 61..64u32,
        ) {
            let mut nodes = vec![Node::Initial(0), Node::Initial(1)];
            nodes.extend([0, 1 << shift, 1, 2].map(Node::Constant));
            let (zero, scale) = (2, 3);
            for (operator, operands) in operations {
                let [left, right] = operands.map(|operand| operand.index(nodes.len()));
                nodes.push(Node::Apply(operator, left, right));
            }
            nodes.push(Node::Apply(Operator::Mul, scale, nodes.len() - 1));
            let budget = &mut Budget(usize::MAX);
            match compare(nodes.len() - 1, zero, |term| nodes[term], budget).unwrap() {
                Equality::Always => {
                    prop_assert!((0..64).all(|n| last_value(&nodes, [n / 8, n % 8]) == 0));
                }
                Equality::NotAt(point) => {
                    let mut store = [0; 2];
                    point.into_iter().for_each(|(variable, value)| store[variable] = value as i64);
                    prop_assert_ne!(last_value(&nodes, store), 0);
                }
            }
        }
    }
}
