//! Skipping simulation by brute force, from Definitions 2 and 3: paths and partitions, no ranks.

use crate::cases::{Case, Relation, closure};

impl Case {
    /// SKS2 for one pair, straight from the definition: every fullpath from s has a match from w.
    /// It tries each fullpath that is a lasso of up to `states + 1` steps, which is enough to
    /// hold any first step and any simple cycle.
    fn fullpaths_match(&self, b: &Relation, path: &mut Vec<usize>, w: usize, sts: bool) -> bool {
        let last = path[path.len() - 1];
        self.concrete.steps[last].iter().all(|&next| {
            let mut loops = (0..path.len()).filter(|&back| path[back] == next);
            if !loops.all(|back| self.lasso_matches(b, path, back, w, sts)) {
                return false;
            }
            if path.len() > self.map.len() {
                return true;
            }
            path.push(next);
            let matched = self.fullpaths_match(b, path, w, sts);
            path.pop();
            matched
        })
    }

    /// Definition 2: are there a fullpath from w and two partitions that correspond? A node is
    /// the start of a segment on both sides, so a match is an endless walk over nodes. With `sts`,
    /// every state of the specification's segment must be related too: stuttering simulation.
    fn lasso_matches(
        &self,
        b: &Relation,
        path: &[usize],
        back: usize,
        w: usize,
        sts: bool,
    ) -> bool {
        let after = |at: usize| if at + 1 == path.len() { back } else { at + 1 };
        let next_segments = |(mut at, first): (usize, usize)| {
            let mut starts = Vec::new();
            let mut segment = Vec::new();
            while segment.len() <= path.len() && b.contains(&(path[at], first)) {
                segment.push(path[at]);
                at = after(at);
                let fits = |v: &usize| !sts || segment.iter().all(|&s| b.contains(&(s, *v)));
                let inside = |v: usize| self.spec.steps[v].iter().copied().filter(fits).collect();
                for last in closure(vec![first], inside) {
                    starts.extend(self.spec.steps[last].iter().map(|&v| (at, v)));
                }
            }
            starts
        };
        let on_cycle = |node| closure(next_segments(node), next_segments).contains(&node);
        closure(vec![(0, w)], next_segments).into_iter().any(on_cycle)
    }

    pub fn matched_pairs(&self, b: &Relation, sts: bool) -> Relation {
        b.iter().copied().filter(|&(s, w)| self.fullpaths_match(b, &mut vec![s], w, sts)).collect()
    }

    /// The union of all simulations: matching is monotone in B, so no member is ever dropped.
    pub fn largest_by_definition(&self, sts: bool) -> Relation {
        let mut b = self.equal_labels();
        loop {
            let kept = self.matched_pairs(&b, sts);
            if kept == b {
                return b;
            }
            b = kept;
        }
    }
}
