//! Lets PDR prove a goal about buses at any width, by showing it predicates in place of addresses and data.
//!
//! A hidden bit takes any value on which the predicates come out as their latches say. If PDR then finds
//! a run that the design cannot make, a solver says which further predicates or bits would rule it out.

mod candidates;
mod comparisons;
mod labels;
mod refinement;
mod relations;
pub(crate) mod tracking;

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_check::bus::ledger;
use skipref_netlist::{Kind, Start, System, Term, Unrolling};
use skipref_toolchain::Result;

use crate::gates::pdr::{self, Reach, View};
use crate::problem::{Goal, Problem, locked};
pub(crate) use candidates::Candidates;

/// What PDR sees of the state.
#[derive(PartialEq, Eq)]
pub(crate) struct Abstraction {
    hidden: FxHashMap<Term, Vec<bool>>,
    small: Vec<bool>,
    /// Each reads only state.
    pub predicates: Vec<Term>,
    /// Whether it also takes the lemmas that read state which the goal does not.
    pub has_all_lemmas: bool,
}

impl Abstraction {
    pub fn shows(&self, leaf: Term, bit: usize) -> bool {
        self.hidden.get(&leaf).is_none_or(|it| !it[bit])
    }

    pub fn unrolling<'a>(&self, system: &'a System, start: Start) -> Unrolling<'a> {
        Unrolling::with_small(system, start, self.small.clone())
    }
}

/// Whether the design can get into a state in which `goal` fails. A run that it finds may be none of the
/// design's, if it rests on a word of a large memory.
pub(crate) fn reach<'a>(problem: &'a Problem<'a>, goal: &Goal) -> Result<Reach<'a>> {
    let candidates = Candidates::get(problem);
    settle(
        problem,
        goal,
        if follows_cell(problem, goal) { &[] } else { &candidates.of_bursts },
        &[],
    )
}

pub(crate) fn follows_cell(Problem { system, .. }: &Problem, goal: &Goal) -> bool {
    let address = system.leaves(&Vec::from_iter(system.find(ledger::ADDRESS)));
    system.behind([goal.holds]).iter().any(|it| address.contains(it))
}

/// The same, where this goal alone is also shown the `likely` predicates and some hidden `bits`.
fn settle<'a>(
    problem: &'a Problem<'a>,
    goal: &Goal,
    likely: &[Term],
    bits: &[(Term, usize)],
) -> Result<Reach<'a>> {
    let (system, candidates) = (problem.system, Candidates::get(problem));
    let cone = FxHashSet::from_iter(system.behind([goal.holds, problem.legal]));
    let memory = |term: Term| {
        if let Kind::Read { memory } = system.node(term).kind { Some(memory) } else { None }
    };
    let memories = FxHashSet::from_iter(cone.iter().filter_map(|it| memory(*it)));
    let matters = |term: &Term| {
        system.below(*term, |_| false).iter().all(|(it, node)| match node.kind {
            Kind::Free(_) => cone.contains(it),
            Kind::Read { memory } => memories.contains(&memory),
            _ => true,
        })
    };
    let [mut predicates, mut relations] = [&candidates.of_cell, &candidates.relations]
        .map(|all| Vec::from_iter(all.iter().copied().filter(matters)));
    relations.retain(|it| !likely.contains(it));
    predicates
        .extend(likely.iter().copied().filter(|it| system.value(*it).is_none()).filter(matters));
    predicates.extend(relations.extract_if(.., |it| locked(&candidates.needed).contains(it)));
    let (given, mut hidden) = (predicates.len(), locked(&candidates.hidden).clone());
    for (leaf, bit) in bits {
        hidden.entry(*leaf).and_modify(|it| it[*bit] = false);
    }
    let mut abstraction =
        Abstraction { hidden, small: candidates.small.clone(), predicates, has_all_lemmas: false };
    loop {
        let found = pdr::reach(problem, goal, 0, View::Abstract(&abstraction))?;
        let Reach::Perhaps(witness) = &found else {
            if bits.is_empty() {
                locked(&candidates.needed).extend(&abstraction.predicates[given..]);
                *locked(&candidates.hidden) = abstraction.hidden;
            }
            return Ok(found);
        };
        if !refinement::refine(problem, (goal, witness), &mut abstraction, &mut relations)? {
            return Ok(found);
        }
    }
}
