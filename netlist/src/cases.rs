//! Splits a claim about a wide `keep` mask by the conditions under which that is loaded or shifted.
//!
//! In each case the counts of its bits are the very terms of the cycle before, which a solver would
//! otherwise have to find equal one by one.

use crate::{Kind, Op, System, Term, Terms};

const MOST_CONDITIONS: usize = 5;

impl Terms {
    /// The same function as `term`, with each choice among words of `width` bits made first.
    pub fn by_cases(&self, term: Term, width: usize) -> Term {
        self.split(term, width, MOST_CONDITIONS)
    }

    fn split(&self, term: Term, width: usize, conditions: usize) -> Term {
        let cone = self.cone(&[term], &mut Default::default());
        let choice =
            cone.iter().rfind(|(_, it)| it.kind == Kind::Op(Op::Choice) && it.width == width);
        let Some(select) = choice.filter(|_| conditions > 0).map(|(_, it)| it.operands[0]) else {
            return term;
        };
        let [yes, no] = [true, false].map(|level| {
            let case = self.substituted(term, |it| (it == select).then(|| self.truth(level)));
            self.split(case, width, conditions - 1)
        });
        self.choice(select, yes, no)
    }
}

impl System {
    /// Has the wire `name` take the value that the cycle before works out for it [by cases](Terms::by_cases).
    /// That is the value that it had. Returns a fact of every run, with which it still says as much of its own cycle.
    pub fn work_out_early(&mut self, name: &str, width: usize) -> Term {
        let (claim, next) = (self.wire(name), |leaf: Term| self.registers.get(&leaf)?.next);
        let whole = self.substituted(claim, next);
        let cases = self.by_cases(whole, width);
        if cases == whole || self.leaves(&[claim]).into_iter().any(|it| next(it).is_none()) {
            return self.truth(true);
        }
        let (is_later, made) =
            (self.delayed(self.truth(true), Some(false)), self.delayed(cases, None));
        let early = self.choice(is_later, made, claim);
        self.wires.insert(name.to_owned(), early);
        self.implies(early, claim)
    }
}
