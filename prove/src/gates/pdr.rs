//! Asks ABC's PDR whether a goal can fail, however late.
//!
//! PDR works on bits, so wide data drowns it. It first sees only narrow registers, and the others
//! take any value in each cycle. If that lets the goal fail, it sees everything but the large
//! memories. Both only add behaviours.

use std::path::Path;

use skipref_toolchain::{Result, Tool, files, process};

pub(crate) use super::latches::View;
use super::latches::{Bit, Machine};
use crate::cells::selectable;
use crate::meter::breakdown;
use crate::problem::{Goal, Invariant, Problem};
use crate::smt::{Query, Solver};
use skipref_netlist::{Run, Start, Term, Unrolling};

const SCRIPT: &str = "read_aiger model.aig; dc2; pdr -d -I invariant.pla; write_cex -a trace.aiw";
/// Where the latches are predicates, it is two to four times as fast to order them before generalising.
const PREDICATE_SCRIPT: &str =
    "read_aiger model.aig; dc2; pdr -f -y -d -I invariant.pla; write_cex -a trace.aiw";
/// Two copies of one design have many equal signals, which `scorr` merges.
const MUTANT_SCRIPT: &str =
    "read_aiger model.aig; dc2; scorr; print_stats; pdr; write_cex -a trace.aiw";

pub(crate) enum Reach<'a, Proof = Certificate> {
    Never(Proof),
    /// PDR has found a run, which with a part of the state left out may be none of the design's.
    Perhaps(Witness<'a>),
    /// There are too many gates.
    Unknown,
}

/// PDR's invariant. Nothing relies on it before a solver has checked it.
pub(crate) struct Certificate {
    /// After the first cycle, no state has all the bits of one of these at their levels.
    cubes: Vec<Vec<(Bit, bool)>>,
    /// The initial values that it rests on.
    initial: Vec<(Bit, bool)>,
}

pub(crate) struct Witness<'a> {
    problem: &'a Problem<'a>,
    /// For each cycle, bits of inputs. The first also has those of the state.
    cycles: Vec<Vec<(Bit, bool)>>,
    pub last: usize,
    pub is_exact: bool,
}

/// Whether the design can get into a state from which `goal` fails `ahead` cycles later.
pub(crate) fn reach<'a>(
    problem: &'a Problem<'a>,
    goal: &Goal,
    ahead: usize,
    view: View,
) -> Result<Reach<'a>> {
    let has_predicates = matches!(view, View::Abstract(_) | View::Pointers(_));
    let script = if has_predicates { PREDICATE_SCRIPT } else { SCRIPT };
    ask(problem, goal, ahead, view, script, |machine, folder| {
        certificate(machine, &read(folder, "invariant.pla")?)
    })
}

/// The same for a mutant, alone or beside the original. ABC's word is taken, as nothing is signed off on it.
pub(crate) fn reach_of_mutant<'a>(problem: &'a Problem<'a>, goal: &Goal) -> Result<Reach<'a, ()>> {
    ask(problem, goal, 0, View::Whole, MUTANT_SCRIPT, |_, _| Some(()))
}

fn read(folder: &Path, name: &str) -> Option<String> {
    std::fs::read_to_string(folder.join(name)).ok()
}

fn ask<'a, Proof>(
    problem: &'a Problem<'a>,
    goal: &Goal,
    ahead: usize,
    view: View,
    script: &str,
    proof: impl Fn(&Machine, &Path) -> Option<Proof>,
) -> Result<Reach<'a, Proof>> {
    let Some(machine) = Machine::of(problem, goal, ahead, view)? else { return Ok(Reach::Unknown) };
    let folder = problem.toolchain.cache().scratch()?;
    files::write_atomic(folder.path().join("model.aig"), &machine.file)?;
    let mut abc = problem.toolchain.command(Tool::Abc)?;
    let finished = process::run(abc.current_dir(folder.path()).args(["-s", "-c", script]), None)?;
    let says = |start: &str| finished.stdout.lines().any(|line| line.starts_with(start));
    // PDR finds a run to an output that is always 1, but calls one that is always 0 undecided.
    let is_constant = finished.stdout.replace(' ', "").contains("lat=0and=0");
    let reach = match () {
        () if !finished.status.success() => None,
        () if says("Property proved") || (is_constant && says("Property UNDECIDED")) => {
            proof(&machine, folder.path()).map(Reach::Never)
        }
        () if says("Output 0 of miter") => read(folder.path(), "trace.aiw")
            .and_then(|trace| witness(problem, &machine, ahead, &trace))
            .map(Reach::Perhaps),
        () => says("Property UNDECIDED").then_some(Reach::Unknown),
    };
    reach.ok_or_else(|| breakdown("ABC", &finished))
}

/// The same in the `first` view, which leaves wide data out, and if that is not enough, with all of it.
pub(crate) fn reach_in_stages<'a>(
    problem: &'a Problem<'a>,
    goal: &Goal,
    ahead: usize,
    first: View,
) -> Result<Reach<'a>> {
    // Rivals are steered by bits that lie in one register with their data.
    let middle = (problem.statement.tokens().is_some() && first == View::Comparisons)
        .then_some(View::Design);
    let mut found = reach(problem, goal, ahead, first)?;
    for view in middle.into_iter().chain([View::Whole]) {
        if matches!(&found, Reach::Perhaps(witness) if !witness.is_exact) {
            found = reach(problem, goal, ahead, view)?;
        }
    }
    Ok(found)
}

fn certificate(machine: &Machine, table: &str) -> Option<Certificate> {
    let names = table.lines().find_map(|line| line.strip_prefix(".ilb")).unwrap_or_default();
    let place = |name: &str| name.trim_start_matches(char::is_alphabetic).parse::<usize>().ok();
    let latches: Vec<_> = names
        .split_whitespace()
        .map(|it| machine.latches.get(place(it)?))
        .collect::<Option<_>>()?;
    let cube = |row: &str| {
        let mut cube = Vec::new();
        for (latch, digit) in latches.iter().zip(row.chars()).filter(|(_, digit)| *digit != '-') {
            match (latch.bit, digit == '1') {
                (Some(bit), level) => cube.push((bit, level != latch.initial.unwrap_or(false))),
                // The machine's own latches settle at the level that they are named for.
                (None, level) => (Some(level) == latch.initial).then_some(())?,
            }
        }
        Some(cube)
    };
    let cubes =
        table.lines().filter(|line| line.starts_with(['0', '1', '-'])).filter_map(cube).collect();
    let initial = latches.iter().filter_map(|latch| latch.bit.zip(latch.initial)).collect();
    Some(Certificate { cubes, initial })
}

fn witness<'a>(
    problem: &'a Problem<'a>,
    machine: &Machine,
    ahead: usize,
    trace: &str,
) -> Option<Witness<'a>> {
    let rows = trace.lines().skip(1).map(|line| line.split('#').next().unwrap_or_default().trim());
    let cycle = |(cycle, row): (usize, &str)| {
        let bits = machine
            .inputs
            .iter()
            .zip(row.chars())
            .filter_map(|(bit, digit)| Some(((*bit)?, digit == '1')));
        bits.filter(|((leaf, _), _)| cycle == 0 || !problem.system.is_state(*leaf)).collect()
    };
    let cycles: Vec<Vec<(Bit, bool)>> =
        rows.filter(|row| !row.is_empty()).enumerate().map(cycle).collect();
    Some(Witness {
        problem,
        last: cycles.len().checked_sub(1)? + ahead,
        cycles,
        is_exact: machine.is_exact,
    })
}

fn all_of(problem: &Problem, bits: &[(Bit, bool)]) -> Term {
    let system = problem.system;
    let literal = |((leaf, at), level): &(Bit, bool)| {
        system.equal(system.slice(*leaf, *at, 1), system.truth(*level))
    };
    system.every(bits.iter().map(literal))
}

impl Certificate {
    /// Each of its clauses, as something that holds in every cycle.
    pub fn clauses(&self, problem: &Problem) -> Vec<Term> {
        let system = problem.system;
        let later = self
            .cubes
            .iter()
            .map(|cube| system.implies(system.powered, system.not(all_of(problem, cube))));
        later.chain([system.or(system.powered, all_of(problem, &self.initial))]).collect()
    }

    /// `goal` with all that makes it a plain induction, if PDR looked no cycle ahead.
    pub fn strengthened(&self, problem: &Problem, goal: &Goal) -> Goal {
        let system = problem.system;
        let holds = system.and(system.every(self.clauses(problem)), goal.holds);
        Goal { holds, depth: 1, ..problem.with_lemmas(goal) }
    }

    /// Those of its clauses that the design's own names can say, as guesses.
    pub fn invariants(&self, problem: &Problem) -> Vec<Invariant> {
        let (system, started) = (problem.system, problem.system.wires.get("started").copied());
        let mut invariants = Vec::new();
        for cube in &self.cubes {
            let own = cube.iter().filter(|((leaf, _), level)| !(Some(*leaf) == started && *level));
            let literal = |((leaf, at), level): &(Bit, bool)| {
                let (place, bit) = problem.cells.place(*leaf, *at)?;
                let cell = &problem.cells.all[place];
                let whole = selectable(&cell.name, cell.ty.as_ref()?);
                let name =
                    if cell.width == 1 { cell.name.clone() } else { format!("{whole}[{bit}]") };
                let holds = system.equal(system.slice(cell.term, bit, 1), system.truth(!level));
                Some((
                    if *level { format!("!{name}") } else { name },
                    holds,
                    problem.is_initialised[place],
                ))
            };
            let Some(literals) =
                own.map(literal).collect::<Option<Vec<_>>>().filter(|it| !it.is_empty())
            else {
                continue;
            };
            let value = Vec::from_iter(literals.iter().map(|it| it.0.as_str())).join(" || ");
            let (holds, cost) =
                (system.some(literals.iter().map(|it| it.1)), 10.0 + literals.len() as f32);
            let invariant = Invariant { holds, value, each: None, from_power_up: false, cost };
            if literals.len() == cube.len() && literals.iter().any(|it| it.2) {
                let early =
                    Invariant { from_power_up: true, cost: cost + 1.0, ..invariant.clone() };
                invariants.extend(problem.variants(early));
            }
            invariants.push(invariant);
        }
        invariants
    }
}

impl<'a> Witness<'a> {
    /// The inputs of one bit in `cycle`, with their levels.
    pub fn flags(&self, cycle: usize) -> impl Iterator<Item = (Term, bool)> {
        let is_flag = |leaf: Term| {
            self.problem.system.width(leaf) == 1
                && self.problem.system.inputs.values().any(|it| *it == leaf)
        };
        self.cycles[cycle]
            .iter()
            .filter(move |it| is_flag(it.0.0))
            .map(|((leaf, _), level)| (*leaf, *level))
    }

    /// The run of the whole system on these inputs, if `goal` does fail in it.
    pub fn run(&self, goal: &Goal) -> Result<Option<Run<'a>>> {
        self.run_on(goal, &self.cycles)
    }

    /// Any run of the whole system that is as long, and in which `goal` fails.
    pub fn any_run(&self, goal: &Goal) -> Result<Option<Run<'a>>> {
        self.run_on(goal, &[])
    }

    fn run_on(&self, goal: &Goal, inputs: &[Vec<(Bit, bool)>]) -> Result<Option<Run<'a>>> {
        let (problem, system) = (self.problem, self.problem.system);
        let (mut unrolling, mut facts) = (Unrolling::new(system, Start::PowerUp), Vec::new());
        for cycle in 0..=self.last {
            facts.push(unrolling.at(problem.was_legal, cycle));
            facts.extend(inputs.get(cycle).map(|bits| unrolling.at(all_of(problem, bits), cycle)));
        }
        facts.push(system.not(unrolling.at(goal.holds, self.last)));
        let query = Query { facts, optional: Vec::new() };
        let example = Solver::once(problem.toolchain, system, Tool::Yices, &query)?.example();
        Ok(example.map(|example| Run::new(unrolling, example, self.last)))
    }
}
