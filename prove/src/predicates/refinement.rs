//! Finds what an abstraction must also show to rule out a run that the design cannot make.

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_netlist::{Kind, Node, Start, System, Term};
use skipref_toolchain::{Result, Tool};

use super::Abstraction;
use crate::gates::pdr::Witness;
use crate::problem::{Goal, Problem, locked};
use crate::smt::{Answer, Query, Solver};

/// The cycles of a run of the abstraction. Each has hidden bits of its own.
struct Cycles<'a> {
    system: &'a System,
    /// For each cycle, what each term of one step is there.
    images: Vec<FxHashMap<Term, Term>>,
}

impl Cycles<'_> {
    fn at(&mut self, term: Term, cycle: usize) -> Term {
        let (system, images) = (self.system, &mut self.images[cycle]);
        for (term, Node { kind, width, operands }) in
            system.below(term, |it| images.contains_key(&it))
        {
            let image = match kind {
                Kind::Constant(_) => term,
                Kind::Op(op) => system.apply(op, width, operands.map(|it| images[&it])),
                Kind::Free(_) | Kind::Read { .. } => system.free(width),
            };
            images.insert(term, image);
        }
        images[&term]
    }

    /// That what is `now` in each cycle was `next` in the one before.
    fn keeps(&mut self, [now, next]: [Term; 2]) -> Term {
        let system = self.system;
        system.every(
            (1..self.images.len())
                .map(|cycle| system.equal(self.at(next, cycle - 1), self.at(now, cycle))),
        )
    }
}

/// Some of `optional` that cannot all hold, of which none can be spared.
fn core(solver: &mut Solver, optional: &[Term]) -> Result<Option<Vec<usize>>> {
    let mut ask = |places: &[usize]| {
        let query =
            Query { facts: Vec::new(), optional: places.iter().map(|it| optional[*it]).collect() };
        Result::<_>::Ok(match solver.ask(&query)? {
            Answer::Impossible(used) => Some(Vec::from_iter(
                (0..places.len()).filter(|it| used.contains(it)).map(|it| places[it]),
            )),
            Answer::Possible(_) => None,
        })
    };
    let Some(mut needed) = ask(&Vec::from_iter(0..optional.len()))? else { return Ok(None) };
    for spare in needed.clone().into_iter().rev() {
        if needed.len() > 1 && needed.contains(&spare) {
            needed = ask(&Vec::from_iter(needed.iter().copied().filter(|it| *it != spare)))?
                .unwrap_or(needed);
        }
    }
    Ok(Some(needed))
}

/// Has `abstraction` show some of `relations`, or else some more bits, so that no run like `witness` breaks `goal`.
/// Says whether it could.
pub(super) fn refine(
    problem: &Problem,
    (goal, witness): (&Goal, &Witness),
    abstraction: &mut Abstraction,
    relations: &mut Vec<Term>,
) -> Result<bool> {
    let system = problem.system;
    let [mut step, mut first] =
        [Start::Anywhere, Start::PowerUp].map(|it| abstraction.unrolling(system, it));
    let [holds, legal] = [goal.holds, problem.legal].map(|it| step.at(it, 0));

    let [shown, open] = [&abstraction.predicates, &*relations]
        .map(|all| Vec::from_iter(all.iter().map(|it| [0, 1].map(|cycle| step.at(*it, cycle)))));
    let (mut leaves, mut seen) = (Vec::new(), FxHashSet::default());
    let mut roots = [vec![holds, legal], shown.concat(), open.concat()].concat();
    while !roots.is_empty() {
        let cone = system.cone(&std::mem::take(&mut roots), &mut seen).into_iter();
        for (leaf, _) in cone.filter(|it| system.is_state(it.0)) {
            leaves.push([leaf, step.at(leaf, 1)]);
            roots.push(step.at(leaf, 1));
        }
    }

    let mut cycles = Cycles { system, images: vec![FxHashMap::default(); witness.last + 1] };
    for cycle in 0..=witness.last {
        for [leaf, next] in &leaves {
            let Some(before) = cycle.checked_sub(1) else {
                let start = first.at(*leaf, 0);
                cycles.images[0].extend(system.value(start).map(|_| (*leaf, start)));
                continue;
            };
            let (width, given) = (system.width(*leaf), cycles.at(*next, before));
            let (own, bits) = (system.free(width), Vec::from_iter(0..width));
            let runs =
                bits.chunk_by(|a, b| abstraction.shows(*leaf, *a) == abstraction.shows(*leaf, *b));
            let parts = runs.map(|run| {
                system.slice(
                    if abstraction.shows(*leaf, run[0]) { given } else { own },
                    run[0],
                    run.len(),
                )
            });
            cycles.images[cycle].insert(*leaf, system.concat(&Vec::from_iter(parts)));
        }
    }
    let mut solver = Solver::start(problem.toolchain, system, Tool::Yices, true)?;
    solver.assert(system.not(cycles.at(holds, witness.last)));
    for cycle in 0..witness.last {
        solver.assert(cycles.at(legal, cycle));
        for (input, level) in witness.flags(cycle) {
            solver.assert(system.equal(cycles.at(input, cycle), system.truth(level)));
        }
    }
    let lemmas = step.at(system.every(locked(&problem.lemmas).clone()), 0);
    (0..=witness.last).for_each(|cycle| solver.assert(cycles.at(lemmas, cycle)));
    shown.into_iter().for_each(|it| solver.assert(cycles.keeps(it)));
    if !abstraction.has_all_lemmas && core(&mut solver, &[])?.is_some() {
        abstraction.has_all_lemmas = true;
        return Ok(true);
    }

    let open = Vec::from_iter(open.into_iter().map(|it| cycles.keeps(it)));
    let hidden = leaves.iter().flat_map(|it| (0..system.width(it[0])).map(move |bit| (*it, bit)));
    let hidden = Vec::from_iter(hidden.filter(|(it, bit)| !abstraction.shows(it[0], *bit)));
    let needed = match core(&mut solver, &open)? {
        Some(needed) => needed,
        None => {
            let bits = hidden
                .iter()
                .map(|(both, bit)| cycles.keeps(both.map(|it| system.slice(it, *bit, 1))));
            let all = Vec::from_iter(open.iter().copied().chain(bits));
            core(&mut solver, &all)?.unwrap_or_default()
        }
    };
    for at in needed.iter().rev() {
        match at.checked_sub(open.len()).map(|it| hidden[it]) {
            Some(([leaf, _], bit)) => {
                _ = abstraction.hidden.entry(leaf).and_modify(|it| it[bit] = false)
            }
            None => abstraction.predicates.push(relations.remove(*at)),
        }
    }
    Ok(!needed.is_empty())
}
