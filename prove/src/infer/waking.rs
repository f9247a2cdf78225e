//! Guesses what is still at rest while a design with several clocks wakes from reset.
//!
//! Each reset ends on its own clock, and may then cross to another through a synchroniser. The flags that
//! show how far this has got depend on nothing else. Their odder states are too rare for samples to rule a
//! guess in, so all are made, and the induction keeps what it can.

use std::collections::BTreeSet;

use skipref_netlist::Term;
use skipref_toolchain::Result;

use super::phrase::{Atom, Phrases};
use super::samples::Samples;
use super::words::{Word, is_of_design};
use crate::induction::Induction;
use crate::problem::{Invariant, Problem};

const MOST_FLAGS: usize = 12;
const MOST_RESTING: usize = 64;

/// An atom by its number, and the level at which it makes a clause hold.
type Literal = (usize, bool);

/// Clauses that no sample breaks.
#[derive(Default)]
pub(super) struct Waking {
    atoms: Vec<Atom>,
    clauses: BTreeSet<Vec<Literal>>,
}

/// Whether nothing but the clocks and the resets can ever affect `word`.
fn is_timed(Problem { statement, system, .. }: &Problem, word: &Word) -> bool {
    let cone = BTreeSet::<Term>::from_iter(system.behind(word.phrase.terms.clone()));
    let mut ports = statement.inputs.iter().filter(|it| !statement.is_timing(&it.name));
    ports.all(|port| system.find(&port.wire).is_none_or(|it| !cone.contains(&it)))
}

impl Waking {
    pub fn guess(problem: &Problem, samples: &Samples, words: &[Word]) -> Self {
        let (clocks, say) = (&problem.statement.clocks, Phrases(problem.system));
        if clocks.releases.is_empty() {
            return Self::default();
        }
        let stored = words.iter().filter(|it| it.is_stored && it.entries() == 1 && it.width <= 64);
        let (timed, others): (Vec<_>, Vec<_>) = stored.partition(|it| is_timed(problem, it));
        let is_lingering = |it: &Word| it.phrase.text.starts_with("skipref_lingers");
        let is_of_reset = |it: &&&Word| {
            is_of_design(&it.phrase) && it.varies()
                || is_lingering(it)
                || clocks.all.iter().any(|clock| it.phrase.text.ends_with(&clock.waking_name()))
        };
        let mut flags = Vec::from_iter(timed.iter().filter(is_of_reset));
        flags.sort_by_key(|it| (is_of_design(&it.phrase), it.width));
        let bits = flags.iter().flat_map(|it| {
            (0..it.width).map(|bit| match it.width {
                1 => say.flag(&it.phrase),
                _ => say.flag(&say.part(&it.phrase, &it.base, bit, 1)),
            })
        });
        let mut atoms: Vec<Atom> = bits.take(MOST_FLAGS).collect();
        let flags = atoms.len();

        let in_reset = |row: &usize| {
            timed.iter().filter(|it| is_lingering(it)).all(|it| it.column.low()[*row] == 1)
        };
        let rows = Vec::from_iter((0..samples.reached).filter(in_reset));
        let rests = |word: &&Word| {
            let mut values = rows.iter().map(|row| word.column.low()[*row]);
            let first = values.next().filter(|first| values.all(|it| it == *first))?;
            Some(say.equal(&word.phrase, &say.number(first)))
        };
        atoms.extend(others.iter().filter_map(rests).take(MOST_RESTING));

        let highs = Vec::from_iter(atoms.iter().map(|it| samples.rows_where(it.terms[0])));
        let always_holds = |clause: &Vec<Literal>| {
            let word = |at: usize, (atom, level): Literal| match level {
                true => highs[atom][at],
                false => !highs[atom][at],
            };
            (0..samples.reached / 64)
                .all(|at| clause.iter().fold(0, |all, it| all | word(at, *it)) == u64::MAX)
        };
        // Up to two flags, and then a third or something that rests.
        let levels = |from: usize| (from..flags).flat_map(|it| [(it, false), (it, true)]);
        let pairs = levels(0).flat_map(|a| levels(a.0 + 1).map(move |b| vec![a, b]));
        let clauses = levels(0).map(|it| vec![it]).chain(pairs).flat_map(|start| {
            let ends = levels(start[start.len() - 1].0 + 1);
            let ends = ends.chain((flags..atoms.len()).map(|it| (it, true)));
            ends.map(move |end| [&start[..], &[end]].concat())
        });
        Self { clauses: clauses.filter(always_holds).collect(), atoms }
    }

    /// Those that no shorter one implies.
    fn strongest(&self, say: Phrases) -> Vec<Invariant> {
        let is_needed = |clause: &&Vec<Literal>| {
            let without = |at: usize| [&clause[..at], &clause[at + 1..]].concat();
            (0..clause.len()).all(|at| !self.clauses.contains(&without(at)))
        };
        let guess = |clause: &Vec<Literal>| {
            let literals = clause.iter().map(|(at, level)| (&self.atoms[*at], *level));
            say.invariant(&Vec::from_iter(literals))
        };
        self.clauses.iter().filter(is_needed).map(guess).collect()
    }

    /// Makes known all that can be proved. They are so many that the solver gets them as one.
    pub fn prove(mut self, induction: &mut Induction) -> Result<()> {
        let (problem, system) = (induction.problem, induction.problem.system);
        loop {
            let guesses = self.strongest(Phrases(system));
            let Some(first) = guesses.first() else { return Ok(()) };
            let all = Invariant {
                holds: system.every(guesses.iter().map(|it| it.holds)),
                ..first.clone()
            };
            let Some((mut run, _)) = induction.breach(&[all], &problem.known())? else {
                problem.learn(guesses);
                return Ok(());
            };
            let levels =
                Vec::from_iter(self.atoms.iter().map(|it| run.holds(it.terms[0], run.last)));
            let count = self.clauses.len();
            self.clauses.retain(|it| it.iter().any(|(at, level)| levels[*at] == *level));
            if self.clauses.len() == count {
                return Err(crate::smt::misleading_example());
            }
        }
    }
}
