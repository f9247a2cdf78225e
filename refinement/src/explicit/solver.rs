//! Finds the largest skipping simulation inside a set of candidate pairs.
//!
//! Two kinds of pair (s, w) are struck out until none is left: one with a step s -> u that nothing
//! matches, and one from which the implementation can force w to wait for ever. The longest wait
//! that it can force from a surviving pair is `rankt`: the size of the paper's `ranktCt` tree.
//! The claim is false as soon as a pair (s, r(s)) goes.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Found;
use super::graph::{Id, Rows};
use super::model::Model;
use crate::{Counterexample, Flaw, Limit};

/// A skipping simulation, and `rankt` at the position of each pair.
#[derive(Clone, Debug)]
pub(super) struct Solution {
    pub relation: Rows,
    pub ranks: Vec<u32>,
}

// Marks that stand in for a rank.
const UNSEEN: u32 = u32::MAX;
/// Also held by a pair while its rank is being found: to meet it then is to close a cycle.
const ENDLESS: u32 = u32::MAX - 1;

pub(super) struct Solver<'a, S, W> {
    model: &'a Model<S, W>,
    candidates: Rows,
    alive: Vec<bool>,
    trust_labels: bool,
    /// States whose pairs must be looked at again.
    pending: VecDeque<Id>,
    is_pending: Vec<bool>,
}

impl<'a, S, W> Solver<'a, S, W> {
    /// Tries only the pairs (s, r(s)). A solution is a proof; a failure may be premature.
    pub fn on_map(model: &'a Model<S, W>) -> Self {
        Self::new(model, Rows::of_function(&model.images))
    }

    /// Takes equal labels as enough to match a step. A failure is real; a solution is no proof.
    pub fn trusting_labels(self) -> Self {
        Self { trust_labels: true, ..self }
    }

    /// Tries every pair that SKS1 allows, so either answer is final.
    pub fn on_equal_labels(model: &'a Model<S, W>) -> Result<Self, Limit> {
        let pairs: u64 = model.steps.ids().map(|s| model.alike(s).len() as u64).sum();
        if pairs > model.states.entry_limit() as u64 {
            return Err(Limit::Pairs);
        }
        let mut candidates = Rows::new();
        model.steps.ids().for_each(|s| candidates.push(&mut model.alike(s).to_vec()));
        Ok(Self::new(model, candidates))
    }

    fn new(model: &'a Model<S, W>, candidates: Rows) -> Self {
        Self {
            model,
            alive: vec![true; candidates.pair_count()],
            trust_labels: false,
            pending: candidates.ids().collect(),
            is_pending: vec![true; candidates.ids().len()],
            candidates,
        }
    }

    pub fn solve(mut self) -> Found<Solution> {
        loop {
            self.strike_unmatched()?;
            let ranks = self.longest_waits();
            self.strike_endless(&ranks)?;
            if self.pending.is_empty() {
                return Ok(self.survivors(&ranks));
            }
        }
    }

    fn related(&self, s: Id, w: Id) -> bool {
        if self.trust_labels {
            return self.model.same_label(s, w);
        }
        self.candidates.position(s, w).is_some_and(|pair| self.alive[pair])
    }

    /// Whether the specification can match s -> u by moving from w.
    fn advances(&self, s: Id, u: Id, w: Id) -> bool {
        let goals = if self.trust_labels { self.model.alike(u) } else { self.candidates.row(u) };
        self.model.stutters_before_match((s, u, w), goals, |s, w| self.related(s, w)).is_some()
    }

    /// The position of (u, w), if s -> u leaves the specification no choice but to wait at w.
    fn forced_wait(&self, s: Id, u: Id, w: Id) -> Option<usize> {
        self.candidates.position(u, w).filter(|&pair| self.alive[pair] && !self.advances(s, u, w))
    }

    fn live_pairs(&self, s: Id) -> Vec<(usize, Id)> {
        self.candidates.pairs(s).filter(|&(pair, _)| self.alive[pair]).collect()
    }

    fn strike(&mut self, s: Id, pair: usize) {
        self.alive[pair] = false;
        // The other pairs of s may have stuttered through this one.
        for &affected in self.model.steps_back.row(s).iter().chain([&s]) {
            if !std::mem::replace(&mut self.is_pending[affected as usize], true) {
                self.pending.push_back(affected);
            }
        }
    }

    fn strike_unmatched(&mut self) -> Found<()> {
        while let Some(s) = self.pending.pop_front() {
            self.is_pending[s as usize] = false;
            for (pair, w) in self.live_pairs(s) {
                let unmatched = |&&u: &&Id| !self.related(u, w) && !self.advances(s, u, w);
                if let Some(&u) = self.model.steps.row(s).iter().find(unmatched) {
                    if w == self.model.images[s as usize] {
                        let flaw = Flaw::Unmatched(u);
                        return Err(Counterexample { path: vec![s], spec: w, flaw });
                    }
                    self.strike(s, pair);
                }
            }
        }
        Ok(())
    }

    /// Depth first, on a stack of its own: a wait may be a million steps long.
    fn longest_waits(&self) -> Vec<u32> {
        struct Frame<'a> {
            s: Id,
            pair: usize,
            steps: &'a [Id],
            rank: u32,
        }
        let frame = |s, pair| Frame { s, pair, steps: self.model.steps.row(s), rank: 0 };
        let one_more = |rank: u32| (rank + 1).min(ENDLESS);
        let mut ranks = vec![UNSEEN; self.alive.len()];
        let mut stack = Vec::new();
        for root in self.candidates.ids() {
            for (pair, w) in self.live_pairs(root) {
                if ranks[pair] == UNSEEN {
                    ranks[pair] = ENDLESS;
                    stack.push(frame(root, pair));
                }
                while let Some(top) = stack.last_mut() {
                    let Some(&u) = top.steps.split_off_first() else {
                        let rank = top.rank;
                        ranks[top.pair] = rank;
                        stack.pop();
                        if let Some(parent) = stack.last_mut() {
                            parent.rank = parent.rank.max(one_more(rank));
                        }
                        continue;
                    };
                    match self.forced_wait(top.s, u, w) {
                        Some(next) if ranks[next] == UNSEEN => {
                            ranks[next] = ENDLESS;
                            stack.push(frame(u, next));
                        }
                        Some(next) => top.rank = top.rank.max(one_more(ranks[next])),
                        None => {}
                    }
                }
            }
        }
        ranks
    }

    fn strike_endless(&mut self, ranks: &[u32]) -> Found<()> {
        for (s, &w) in self.candidates.ids().zip(&self.model.images) {
            if self.candidates.position(s, w).is_some_and(|pair| ranks[pair] == ENDLESS) {
                return Err(self.lasso(s, w, ranks));
            }
        }
        for s in self.candidates.ids() {
            for (pair, _) in self.live_pairs(s) {
                if ranks[pair] == ENDLESS {
                    self.strike(s, pair);
                }
            }
        }
        Ok(())
    }

    /// Follows forced waits from an endless pair until a state comes round again.
    fn lasso(&self, mut s: Id, w: Id, ranks: &[u32]) -> Counterexample<Id, Id> {
        let (mut path, mut seen_at) = (Vec::new(), FxHashMap::default());
        loop {
            path.push(s);
            if let Some(length) = seen_at.insert(s, path.len()) {
                let flaw = Flaw::StuttersForEver(path.split_off(length));
                return Counterexample { path, spec: w, flaw };
            }
            let endless =
                |&&u: &&Id| self.forced_wait(s, u, w).is_some_and(|p| ranks[p] == ENDLESS);
            let next = self.model.steps.row(s).iter().find(endless);
            s = *next.expect("a pair is endless only if it waits into an endless pair");
        }
    }

    fn survivors(&self, all_ranks: &[u32]) -> Solution {
        let (mut relation, mut ranks, mut row) = (Rows::new(), Vec::new(), Vec::new());
        for s in self.candidates.ids() {
            for (pair, w) in self.live_pairs(s) {
                row.push(w);
                ranks.push(all_ranks[pair]);
            }
            relation.push(&mut row);
        }
        Solution { relation, ranks }
    }
}
