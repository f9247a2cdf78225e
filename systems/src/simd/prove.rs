//! The proof: a way through both programs along which their stores are equal, for every store.
//!
//! A *place* is a pair of program counters at which the stores are proved equal. There, the vector
//! machine's store can be taken to be the scalar one's, so a move need only compare what it writes.

use rustc_hash::FxHashSet;

use super::program::Pair;
use super::terms::{Term, Terms};

/// How many instructions of each program have run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub vector: usize,
    pub scalar: usize,
}

/// Vector steps and scalar steps: a stutter, a step, a skip, and a stutter of the specification.
const MOVES: [(usize, usize); 4] = [(1, 0), (1, 1), (1, 2), (0, 1)];
/// A finished vector program steps in place, and such a step may skip too.
const LAST_MOVES: [(usize, usize); 2] = [(0, 2), (0, 1)];
const WORK_PER_MOVE: usize = 4;

pub(super) struct Prover<'a> {
    pair: &'a Pair<'a>,
    pub terms: Terms,
    /// For each variable: how many scalar instructions had run when it got each of its values.
    history: Vec<Vec<(usize, Term)>>,
}

impl<'a> Prover<'a> {
    /// Executes the scalar program symbolically.
    pub fn new(pair: &'a Pair<'a>, mut terms: Terms) -> Self {
        let mut store: Vec<Term> = (0..pair.variables.len()).collect();
        let mut history: Vec<_> = store.iter().map(|&initial| vec![(0, initial)]).collect();
        for (instruction, done) in pair.scalar.iter().zip(1..) {
            let operation = &instruction.first;
            store[operation.target] = terms.result(operation, |variable| store[variable]);
            history[operation.target].push((done, store[operation.target]));
        }
        Self { pair, terms, history }
    }

    /// The places from both starts to both ends, or else the furthest place that was reached.
    pub fn align(&mut self) -> Result<Vec<Place>, Place> {
        let end = Place { vector: self.pair.vector.len(), scalar: self.pair.scalar.len() };
        let mut furthest = Place::default();
        let mut seen = FxHashSet::default();
        let mut way = vec![(furthest, self.moves(furthest))];
        while let Some((from, moves)) = way.last_mut() {
            let from = *from;
            if from == end {
                return Ok(way.into_iter().map(|(place, _)| place).collect());
            }
            let Some((vector, scalar)) = moves.pop() else {
                way.pop();
                continue;
            };
            self.terms.budget.spend(WORK_PER_MOVE).ok_or(furthest)?;
            let to = Place { vector: from.vector + vector, scalar: from.scalar + scalar };
            if to.scalar <= end.scalar && !seen.contains(&to) && self.stays_equal(from, to) {
                seen.insert(to);
                furthest = furthest.max(to);
                way.push((to, self.moves(to)));
            }
        }
        Err(furthest)
    }

    /// The likeliest move, one scalar step for each lane, comes last.
    fn moves(&self, from: Place) -> Vec<(usize, usize)> {
        let Some(instruction) = self.pair.vector.get(from.vector) else {
            return LAST_MOVES.to_vec();
        };
        let mut moves = MOVES.to_vec();
        moves.sort_by_key(|&steps| steps == (1, instruction.lanes().count()));
        moves
    }

    fn stays_equal(&mut self, from: Place, to: Place) -> bool {
        let Self { pair, terms, history } = self;
        let scalar_value = |variable: usize, done: usize| {
            let values = &history[variable];
            values[values.partition_point(|&(since, _)| since <= done) - 1].1
        };
        let before = |variable| scalar_value(variable, from.scalar);

        let mut written = Vec::with_capacity(4);
        if to.vector > from.vector {
            let writes = pair.vector[from.vector].writes(|lane| terms.result(lane, before));
            written.extend(writes.into_iter().flatten());
        }
        for instruction in &pair.scalar[from.scalar..to.scalar] {
            let target = instruction.first.target;
            if written.iter().all(|&(variable, _)| variable != target) {
                written.push((target, before(target)));
            }
        }
        let sides =
            written.iter().map(|&(variable, term)| (term, scalar_value(variable, to.scalar)));
        all_equal(terms, sides)
    }

    /// Whether the programs are proved to end in equal stores, whatever they do on the way.
    pub fn ends_equal(&mut self) -> bool {
        let mut store: Vec<Term> = (0..self.pair.variables.len()).collect();
        for instruction in &self.pair.vector {
            let writes = instruction.writes(|lane| self.terms.result(lane, |read| store[read]));
            writes.into_iter().flatten().for_each(|(target, term)| store[target] = term);
        }
        let scalar_store = self.history.iter().map(|values| values[values.len() - 1].1);
        all_equal(&mut self.terms, store.into_iter().zip(scalar_store))
    }
}

/// Does no algebra if the samples already show a difference.
fn all_equal(terms: &mut Terms, mut sides: impl Iterator<Item = (Term, Term)> + Clone) -> bool {
    sides.clone().all(|(left, right)| terms.may_be_equal(left, right))
        && sides.all(|(left, right)| terms.proves_equal(left, right))
}
