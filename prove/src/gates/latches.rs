//! The part of a system that a goal depends on, as AIGER with one bad state.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use skipref_netlist::{Kind, Op};
use skipref_toolchain::{Limit, Result};

use crate::cells::SPEC;
use crate::infer::Circles;
use crate::predicates::Abstraction;
use crate::problem::{Goal, Problem, locked};
use skipref_netlist::Blaster;
use skipref_netlist::aig::Signal;
use skipref_netlist::{Start, Term, Unrolling};

/// A larger memory would drown all else, so its reads give anything. That only adds behaviours.
const MOST_ADDRESS_BITS: usize = 8;
/// A wider register is data.
const WIDEST_CONTROL: usize = 7;
const MOST_COMPARISONS: usize = 48;
const MOST_GATES: usize = 4_000_000;

/// A bit of a leaf.
pub(super) type Bit = (Term, usize);

/// Which registers keep their values. The others take any in each cycle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View<'a> {
    Control,
    /// Also what the design's comparisons say of the others, and what is known of those.
    Comparisons,
    /// The same, with how the pointers that cross between clocks stand to each other in place of their values.
    Pointers(&'a Circles),
    /// All but what the harness remembers of wide ports, such as the data that is held.
    Design,
    Whole,
    /// Memories of any size too, and with no invariant taken for granted.
    Export,
    /// The bits that it shows, and its predicates.
    Abstract(&'a Abstraction),
}

#[derive(Clone, Copy)]
pub(super) struct Latch {
    /// The bit that it holds, inverted if that starts high. The machine has two latches of its own too.
    pub bit: Option<Bit>,
    /// For one of those, its level after the first cycle of a legal run.
    pub initial: Option<bool>,
}

pub(super) struct Machine {
    pub file: Vec<u8>,
    pub latches: Vec<Latch>,
    /// The bit of an input, or the first value of a register, that each input gives, if any.
    pub inputs: Vec<Option<Bit>>,
    /// Whether the view has left nothing out.
    pub is_exact: bool,
}

struct Cone<'a> {
    problem: &'a Problem<'a>,
    view: View<'a>,
    lemmas: Vec<Term>,
    unrolling: Unrolling<'a>,
    /// The harness's copies of what the cycle before has shown. Its other registers count rounds.
    copies: Vec<Term>,
    /// Those of the ports.
    pasts: Vec<Term>,
    seen: FxHashSet<Term>,
    /// The registers so far, each with its next value and the bits that keep theirs.
    registers: IndexMap<Term, (Term, Vec<usize>)>,
    /// The comparisons that are kept as if they were registers, each with its present value and its next.
    comparisons: IndexMap<Term, [Term; 2]>,
}

impl Cone<'_> {
    fn grow(&mut self, root: Term) {
        let (system, cells) = (self.problem.system, &self.problem.cells);
        let mut open = system.leaves(&[root]);
        while let Some(leaf) = open.pop() {
            if !system.is_state(leaf) || self.registers.contains_key(&leaf) {
                continue;
            }
            let is_own = system.width(leaf) <= WIDEST_CONTROL || !self.copies.contains(&leaf);
            let is_kept = |bit: &usize| {
                let cell = cells.place(leaf, *bit).map(|(cell, _)| &cells.all[cell]);
                let is_narrow = cell.map_or(is_own, |cell| cell.width <= WIDEST_CONTROL);
                match self.view {
                    View::Control | View::Comparisons => is_narrow,
                    View::Pointers(it) => {
                        let is_count =
                            cell.is_some_and(|it| it.width > 1 && it.name.starts_with(SPEC));
                        is_narrow && !is_count && !it.bits.contains(&(leaf, *bit))
                    }
                    View::Design => is_narrow || !self.pasts.contains(&leaf),
                    View::Whole | View::Export => true,
                    View::Abstract(it) => it.shows(leaf, *bit),
                }
            };
            let kept: Vec<usize> = (0..system.width(leaf)).filter(is_kept).collect();
            let next = if kept.is_empty() { leaf } else { self.unrolling.at(leaf, 1) };
            let cone = system.cone(&[next], &mut self.seen).into_iter();
            open.extend(cone.map(|(term, _)| term));
            self.registers.insert(leaf, (next, kept));
        }
    }

    /// Keeps the comparisons so far that read a wide register, and no input, and those that these need.
    fn keep_comparisons(&mut self, roots: &[Term]) {
        let system = self.problem.system;
        system.cone(roots, &mut self.seen);
        let mut done = FxHashSet::default();
        while self.comparisons.len() < MOST_COMPARISONS {
            let is_wide = |leaf: &Term| {
                self.registers.get(leaf).is_some_and(|it| it.1.len() < system.width(*leaf))
            };
            let is_apt = |term: &&Term| {
                let is_comparison = matches!(
                    system.node(**term).kind,
                    Kind::Op(Op::Equal | Op::Below | Op::SignedBelow)
                );
                is_comparison && **term < system.powered && done.insert(**term) && {
                    let leaves = system.leaves(&[**term]);
                    leaves.iter().all(|it| system.is_state(*it)) && leaves.iter().any(is_wide)
                }
            };
            let fresh: BTreeSet<Term> = self.seen.iter().filter(is_apt).copied().collect();
            if fresh.is_empty() {
                return;
            }
            for comparison in fresh.into_iter().take(MOST_COMPARISONS - self.comparisons.len()) {
                let [_, next] = self.keep(comparison);
                system.cone(&[next], &mut self.seen);
            }
        }
    }

    fn keep(&mut self, comparison: Term) -> [Term; 2] {
        let both = [0, 1].map(|cycle| self.unrolling.at(comparison, cycle));
        self.comparisons.insert(comparison, both);
        both.into_iter().for_each(|it| self.grow(it));
        both
    }

    /// What is known of the registers so far, in a form that brings in no others.
    fn facts(&mut self) -> Result<Term> {
        let (problem, system) = (self.problem, self.problem.system);
        let active = system.wire("active");
        let stated = (0..problem.statement.invariants.len())
            .map(|at| system.wire(&format!("invariant{at}")));
        let stated = Vec::from_iter(stated.map(|holds| system.implies(active, holds)));
        let known = problem.known().into_iter();
        let known = known
            .map(|it| if it.from_power_up { it.holds } else { system.implies(active, it.holds) });
        self.grow(active);
        let facts: Vec<Term> = known
            .chain(stated)
            .chain(self.lemmas.iter().copied())
            .map(|fact| self.unrolling.at(fact, 0))
            .collect();
        let is_inside = |leaf: &Term| {
            !system.is_state(*leaf)
                || matches!(self.view, View::Abstract(it) if it.has_all_lemmas)
                || self.registers.get(leaf).is_some_and(|(_, kept)| {
                    !kept.is_empty()
                        || matches!(
                            self.view,
                            View::Comparisons | View::Pointers(_) | View::Abstract(_)
                        )
                })
        };
        Ok(system
            .every(facts.into_iter().filter(|fact| system.leaves(&[*fact]).iter().all(is_inside))))
    }
}

/// Every assertion of a statement as one output, with a latch for each bit of each memory.
pub(crate) fn export(problem: &Problem) -> Result<Vec<u8>> {
    let wires = problem
        .plan
        .properties
        .iter()
        .map(|it| problem.system.wire(&format!("{}_holds", it.label)));
    let goal = problem.goal("", problem.system.every(wires));
    Ok(Machine::of(problem, &goal, 0, View::Export)?.map(|it| it.file).unwrap_or_default())
}

impl Machine {
    /// A state is bad if `goal` can fail `ahead` cycles later.
    pub fn of(problem: &Problem, goal: &Goal, ahead: usize, view: View) -> Result<Option<Self>> {
        let system = problem.system;
        let is_export = view == View::Export;
        let few = if is_export { usize::MAX } else { MOST_ADDRESS_BITS };
        let [unrolling, mut first] = [Start::Anywhere, Start::PowerUp].map(|start| match view {
            View::Abstract(it) => it.unrolling(system, start),
            _ => Unrolling::with_few(system, start, few),
        });
        let copies = system.wires.iter().filter(|(name, _)| name.starts_with("was_"));
        let copies = copies.map(|(_, wire)| *wire).collect();
        let pasts = problem.statement.history.iter().filter(|it| it.name.starts_with("past"));
        let mut cone = Cone {
            problem,
            view,
            lemmas: locked(&problem.lemmas).clone(),
            unrolling,
            copies,
            pasts: pasts.filter_map(|it| system.find(&it.name)).collect(),
            seen: FxHashSet::default(),
            registers: IndexMap::new(),
            comparisons: IndexMap::new(),
        };
        let stays_legal = cone.unrolling.throughout(problem.was_legal, 1..ahead + 1);
        let fails = system.and(stays_legal, system.not(cone.unrolling.at(goal.holds, ahead)));
        let legal = cone.unrolling.at(problem.legal, 0);
        [fails, legal].into_iter().for_each(|root| cone.grow(root));
        match view {
            View::Comparisons => cone.keep_comparisons(&[fails, legal]),
            View::Pointers(it) => {
                cone.keep_comparisons(&[fails, legal]);
                // What is known may speak of any copy of a pointer.
                it.bits.iter().for_each(|(leaf, _)| cone.grow(*leaf));
                it.predicates.iter().for_each(|it| _ = cone.keep(*it));
            }
            View::Abstract(it) => it.predicates.iter().for_each(|it| _ = cone.keep(*it)),
            _ => {}
        }
        let facts = if is_export { system.truth(true) } else { cone.facts()? };

        let mut gates = Blaster::new(system);
        let (powered, spoilt) = (gates.aig.free(), gates.aig.free());
        let (mut held, mut is_exact) = (FxHashMap::default(), true);
        for (leaf, (_, kept)) in &cone.registers {
            let start = first.at(*leaf, 0);
            let initial = system.value(start);
            // A mutant's register powers up as the original's does.
            let first_value =
                gates.word(if system.is_state(start) { start } else { *leaf }).to_vec();
            let mut word = gates.word(*leaf).to_vec();
            for bit in kept {
                let (latch, initial) =
                    (gates.aig.free(), initial.as_ref().map(|it| it.bit(*bit as u64)));
                held.insert(latch, Latch { bit: Some((*leaf, *bit)), initial });
                word[*bit] = match initial {
                    Some(level) => latch.inverted_if(level),
                    None => gates.aig.choice(powered, latch, first_value[*bit]),
                };
            }
            if let (Some(initial), View::Abstract(_)) = (&initial, view) {
                for bit in (0..word.len()).filter(|it| !kept.contains(it)) {
                    word[bit] = gates.aig.choice(
                        powered,
                        word[bit],
                        Signal::LOW.inverted_if(initial.bit(bit as u64)),
                    );
                }
            }
            is_exact &= kept.len() == word.len();
            gates.set(*leaf, word);
        }
        // The wide registers take any values on which the comparisons come out as their latches say.
        let mut agree = Signal::HIGH;
        for (comparison, [now, _]) in &cone.comparisons {
            let (latch, now) = (gates.aig.free(), gates.word(*now)[0]);
            held.insert(latch, Latch { bit: Some((*comparison, 0)), initial: None });
            let is_same = gates.aig.choice(latch, now, !now);
            let is_same = gates.aig.choice(powered, is_same, Signal::HIGH);
            agree = gates.aig.and(agree, is_same);
        }
        let [facts, fails, legal] = [facts, fails, legal].map(|truth| gates.word(truth)[0]);
        let facts = gates.aig.and(facts, agree);
        let is_sound = gates.aig.and(!spoilt, facts);
        let (bad, stays_sound) = (gates.aig.and(is_sound, fails), gates.aig.and(is_sound, legal));

        let own = |level| Latch { bit: None, initial: Some(level) };
        let mut latches =
            vec![(own(true), (powered, Signal::HIGH)), (own(false), (spoilt, !stays_sound))];
        let (mut open, mut seen) = (vec![bad, stays_sound], FxHashSet::default());
        while let Some(root) = open.pop() {
            Limit::check()?;
            for signal in gates.aig.cone(&[root], &mut seen) {
                let Some(latch @ Latch { bit: Some((leaf, bit)), initial }) =
                    held.get(&signal).copied()
                else {
                    continue;
                };
                let next =
                    cone.comparisons.get(&leaf).map_or_else(|| cone.registers[&leaf].0, |it| it[1]);
                let next = gates.word(next)[bit].inverted_if(initial == Some(true));
                latches.push((latch, (signal, next)));
                open.push(next);
            }
            if gates.aig.size() > MOST_GATES && !is_export {
                return Ok(None);
            }
        }
        let (latches, signals): (Vec<Latch>, Vec<_>) = latches.into_iter().unzip();
        let (file, inputs) = gates.aig.file(&signals, bad);
        // A later term is an input of a cycle ahead, or what a large memory gives.
        let is_own = |(leaf, _): &Bit| *leaf < system.powered || system.is_state(*leaf);
        let inputs =
            inputs.iter().map(|input| gates.origins.get(input).copied().filter(is_own)).collect();
        Ok(Some(Self { file, latches, inputs, is_exact }))
    }
}
