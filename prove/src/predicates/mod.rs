//! Lets PDR prove a goal about buses at any width, by showing it predicates in place of addresses and data.
//!
//! A hidden bit takes any value on which the predicates come out as their latches say. If PDR then finds
//! a run that the design cannot make, a solver says which further predicates or bits would rule it out.

mod candidates;
mod labels;
mod refinement;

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
    let (system, candidates) =
        (problem.system, problem.candidates.get_or_init(|| Candidates::of(problem)));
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
    let follows_cell = system.find(ledger::ADDRESS).is_some_and(|it| system.leaves(&[it]).iter().any(|it| cone.contains(it)));
let is_likely = |it: &Term| follows_cell && candidates.of_bursts.contains(it) || locked(&candidates.needed).contains(it);
predicates.extend(relations.extract_if(.., |it| is_likely(it)));
    let mut abstraction = Abstraction {
        hidden: locked(&candidates.hidden).clone(),
        small: candidates.small.clone(),
        predicates,
    };
    loop {
        let t0 = std::time::Instant::now();
        let found = pdr::reach(problem, goal, 0, View::Abstract(&abstraction))?;
        if std::env::var_os("DBG").is_some() {
            eprintln!(
                "DBG {} preds {} of {} pdr {:?} {}",
                goal.parts[0].label,
                abstraction.predicates.len(),
                relations.len(),
                t0.elapsed(),
                match &found {
                    Reach::Perhaps(w) => format!("cex {}", w.last),
                    _ => "proved".into(),
                }
            );
        }
        let Reach::Perhaps(witness) = &found else {
            let learnt = abstraction.predicates.into_iter().filter(|it| !candidates.of_bursts.contains(it));
locked(&candidates.needed).extend(learnt);
            *locked(&candidates.hidden) = abstraction.hidden;
            return Ok(found);
        };
        let t0 = std::time::Instant::now();
        let refined =
            refinement::refine(problem, (goal, witness), &mut abstraction, &mut relations)?;
        if std::env::var_os("DBG").is_some() {
            eprintln!("DBG   refine {:?} {refined}", t0.elapsed());
        }
        if !refined {
            return Ok(found);
        }
    }
}
