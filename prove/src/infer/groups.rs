//! Groups of sampled states that agree on a flag or two. A relation is worth trying if it holds in one.

use std::collections::BTreeSet;

use super::words::Word;

/// The rows kept of each group, and the fewest that mean anything.
const ROWS: usize = 96;
const FEWEST_ROWS: usize = 24;
const MOST_GROUPS: usize = 500;
const MOST_FLAGS_TO_PAIR: usize = 24;

/// The first group is of any states.
pub(super) struct Groups(Vec<Vec<usize>>);

impl Groups {
    pub fn of(words: &[Word], reached: usize) -> Self {
        let mut scalars: Vec<&Word> =
            words.iter().filter(|it| it.entries() == 1 && it.varies()).collect();
        scalars.sort_by_key(|word| (!word.is_stored, word.width));
        let mut tests: Vec<Box<dyn Fn(usize) -> bool>> = Vec::new();
        for word in scalars {
            let (column, few) =
                (word.column.low(), word.values.as_ref().filter(|it| it.len() <= 8));
            for value in few.into_iter().flatten() {
                tests.push(Box::new(move |row| column[row] == *value));
            }
            if word.width > 1 && word.is_stored && word.is_count() {
                tests.push(Box::new(|row| column[row] != 0));
                let bits = if few.is_some() && word.width <= 8 { word.width } else { 0 };
                (0..bits)
                    .for_each(|bit| tests.push(Box::new(move |row| column[row] >> bit & 1 == 1)));
            }
        }
        let group = |a: &dyn Fn(usize) -> bool, b: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..reached).filter(|row| a(*row) && b(*row)).take(ROWS).collect()
        };
        let paired = &tests[..tests.len().min(MOST_FLAGS_TO_PAIR)];
        let pairs =
            paired.iter().enumerate().flat_map(|(at, a)| paired[..at].iter().map(move |b| (a, b)));
        let groups = [group(&|_| true, &|_| true)].into_iter();
        let groups = groups
            .chain(tests.iter().map(|it| group(it, it)))
            .chain(pairs.map(|(a, b)| group(a, b)));
        let mut seen = BTreeSet::new();
        let groups = groups.filter(|rows| rows.len() >= FEWEST_ROWS && seen.insert(rows.clone()));
        Self(groups.take(MOST_GROUPS).collect())
    }

    /// The values that `value` keeps throughout a group in which each of `words` varies.
    pub fn constants(&self, words: &[&Word], value: impl Fn(usize) -> u64) -> BTreeSet<u64> {
        let mut found = BTreeSet::new();
        for (at, rows) in self.0.iter().enumerate() {
            let first = value(rows[0]);
            let varies = |word: &&Word| {
                word.column
                    .limbs
                    .iter()
                    .any(|limb| rows.iter().any(|row| limb[*row] != limb[rows[0]]))
            };
            if rows[1..].iter().all(|row| value(*row) == first) && words.iter().all(varies) {
                found.insert(first);
                // What is constant everywhere is so in each group.
                if at == 0 && (0..words[0].column.low().len() / 2).all(|row| value(row) == first) {
                    break;
                }
            }
        }
        found
    }

    /// Whether `truth` holds throughout such a group.
    pub fn allow(&self, words: &[&Word], truth: impl Fn(usize) -> bool) -> bool {
        self.constants(words, |row| truth(row).into()).contains(&1)
    }
}
