//! Looks for a few sets of rows that have no row in common.

const MOST_SETS: usize = 4;
/// Any that costs less than this more than the best is worth trying with it.
const SLACK: f32 = 1.0;
/// What a bit of surprise costs. A cube of rare truths rules little out.
const SURPRISE_COST: f32 = 0.6;
/// A truth that holds more often than this would hardly help to empty a cube.
const LEAST_SURPRISE: f32 = 0.02;
const MOST_FOUND: usize = 3;
/// The intersections to try for each size.
const WORK: usize = 3_000_000;
/// Most intersections show a common row within this many words.
const HEAD: usize = 4;

/// A truth that holds in the state to be ruled out.
pub(super) struct Candidate<'a> {
    /// A bit for each known state in which it holds too.
    pub rows: &'a [u64],
    /// How far-fetched it is, in bits.
    pub cost: f32,
    /// How seldom it holds, in bits.
    pub surprise: f32,
    /// Whether it has a part in the failure. One of each cube must.
    pub matters: bool,
}

struct Search<'a, T> {
    /// The cheapest first, each with its place and its first words.
    sorted: Vec<(usize, &'a Candidate<'a>, [u64; HEAD])>,
    whole_words: usize,
    credible: f32,
    accept: &'a dyn Fn(&[usize]) -> Option<T>,
    found: Vec<(f32, T)>,
    cube: Vec<usize>,
    work: usize,
}

/// What `accept` makes of the cheapest cubes that hold in no row, by the places of their candidates.
///
/// No part of such a cube may miss all rows of the first `whole_words` words by itself, and its
/// surprise may not exceed `credible`.
pub(super) fn cheapest<T: PartialEq>(
    candidates: &[Candidate],
    whole_words: usize,
    credible: f32,
    accept: &dyn Fn(&[usize]) -> Option<T>,
) -> Vec<T> {
    let head = |it: &Candidate| std::array::from_fn(|at| it.rows[at]);
    let is_telling =
        |(_, it): &(usize, &Candidate)| it.rows[..whole_words].iter().any(|word| *word != u64::MAX);
    let mut sorted: Vec<_> = candidates
        .iter()
        .enumerate()
        .filter(is_telling)
        .map(|(at, it)| (at, it, head(it)))
        .collect();
    sorted.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
    let all = vec![u64::MAX; candidates.first().map_or(0, |it| it.rows.len())];
    let mut search = Search {
        sorted,
        whole_words,
        credible,
        accept,
        found: Vec::new(),
        cube: Vec::new(),
        work: 0,
    };
    for size in (1..=MOST_SETS).filter(|_| !all.is_empty()) {
        search.work = WORK;
        search.extend(size, search.sorted.len(), &all, [0.0; 2]);
        search.sorted.retain(|(_, it, _)| {
            it.surprise > LEAST_SURPRISE && it.rows[..whole_words].iter().any(|word| *word != 0)
        });
    }
    search.found.into_iter().map(|(_, it)| it).collect()
}

impl<T: PartialEq> Search<'_, T> {
    fn bound(&self) -> f32 {
        let last = self.found.get(MOST_FOUND - 1).map_or(f32::MAX, |it| it.0);
        self.found.first().map_or(f32::MAX, |best| best.0 + SLACK).min(last)
    }

    /// Adds `more` candidates from the first `below`. So all cubes of cheap ones come before any dearer one.
    fn extend(&mut self, more: usize, below: usize, rows: &[u64], [cost, surprise]: [f32; 2]) {
        let least = self.sorted.first().map_or(0.0, |first| first.1.cost) * (more - 1) as f32;
        for at in more - 1..below {
            let (_, candidate, head) = self.sorted[at];
            let totals = [cost + candidate.cost, surprise + candidate.surprise];
            if self.work == 0 || totals[0] + least >= self.bound() {
                return;
            }
            self.work -= 1;
            let common = || rows.iter().zip(candidate.rows).map(|(a, b)| a & b);
            if totals[1] > self.credible
                || totals[0] + least + SURPRISE_COST * totals[1] >= self.bound()
                || more == 1 && head.iter().zip(rows).any(|(a, b)| a & b != 0)
            {
                continue;
            }
            self.cube.push(at);
            if more > 1 {
                let rows: Vec<u64> = common().collect();
                self.work = self.work.saturating_sub(rows.len() / HEAD);
                if rows[..self.whole_words].iter().any(|word| *word != 0) {
                    self.extend(more - 1, at, &rows, totals);
                }
            } else if common().all(|word| word == 0) {
                self.work = self.work.saturating_sub(rows.len() / HEAD);
                self.consider(totals[0] + SURPRISE_COST * totals[1]);
            }
            self.cube.pop();
        }
    }

    fn consider(&mut self, cost: f32) {
        let members = || self.cube.iter().map(|at| self.sorted[*at].1);
        let is_needed = |left_out: usize| {
            let others = || members().enumerate().filter(move |(at, _)| *at != left_out);
            (0..self.whole_words)
                .any(|word| others().fold(u64::MAX, |all, (_, it)| all & it.rows[word]) != 0)
        };
        if !members().any(|it| it.matters) || !(0..self.cube.len()).all(is_needed) {
            return;
        }
        let accepted =
            (self.accept)(&Vec::from_iter(self.cube.iter().map(|at| self.sorted[*at].0)));
        if let Some(accepted) = accepted.filter(|new| self.found.iter().all(|(_, old)| old != new))
        {
            self.found.insert(self.found.partition_point(|it| it.0 <= cost), (cost, accepted));
            let bound = self.found[0].0 + SLACK;
            self.found.retain(|it| it.0 < bound);
            self.found.truncate(MOST_FOUND);
        }
    }
}
