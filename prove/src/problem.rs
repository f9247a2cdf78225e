//! What all engines work on: the system, what is asked of it, and what has been proved so far.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use skipref_check::Statement;
use skipref_check::obligations::{CONGRUENT, WAS_LEGAL, holds};
use skipref_frontend::StateVariable;
use skipref_frontend::source::{Reset, input_wire};
use skipref_toolchain::{Result, Toolchain};

use crate::cells::Cells;
use crate::plan::{Plan, Task};
use crate::predicates::Candidates;
use skipref_netlist::{Influence, Run, Start, System, Term, Unrolling};

/// A claim about every state after reset, in the design's own names. It is a guess until it is known.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Invariant {
    pub holds: Term,
    /// The same for a manifest, for each `$i` below `each`.
    pub value: String,
    pub each: Option<usize>,
    /// Whether it is claimed before the first reset too.
    pub from_power_up: bool,
    /// The dearest is the first that a proof is tried without.
    pub cost: f32,
}

/// One assertion.
#[derive(Clone)]
pub(crate) struct Part {
    pub label: String,
    pub holds: Term,
}

/// Assertions that one induction proves together.
#[derive(Clone)]
pub(crate) struct Goal {
    pub parts: Vec<Part>,
    pub holds: Term,
    /// The k of its k-induction.
    pub depth: usize,
    /// What other goals prove of every cycle.
    pub assumes: Term,
    /// The wires that may take any value.
    pub cuts: Vec<Term>,
}

impl Goal {
    /// Those of its parts that fail in the last cycle of `run`.
    pub fn broken_in(&self, run: &mut Run) -> Vec<&Part> {
        self.parts.iter().filter(|part| !run.holds(part.holds, run.last)).collect()
    }
}

pub(crate) struct Problem<'a> {
    pub toolchain: &'a Toolchain,
    pub statement: &'a Statement,
    pub plan: &'a Plan,
    pub system: &'a System,
    pub state: Vec<StateVariable>,
    pub cells: Cells,
    /// For each cell, whether it has an initial value.
    pub is_initialised: Vec<bool>,
    /// The reset port.
    pub reset: Term,
    /// Whether the inputs meet the assumptions, and whether those of the cycle before did.
    pub legal: Term,
    pub was_legal: Term,
    /// The latter, with what holds of any run and only helps a solver.
    pub is_possible: Term,
    /// Whether the invariants must hold in this cycle.
    pub is_checked: Term,
    /// `reset` and the manifest's invariants, which every later goal assumes.
    pub given: Term,
    /// Each is inductive with those before or beside it, as long as `given` has held.
    known: Mutex<Vec<Invariant>>,
    /// What is proved of tokens or of buses, and so holds in every cycle. No name can say it.
    pub lemmas: Mutex<Vec<Term>>,
    /// What may stand for the addresses and the data of its buses.
    pub candidates: OnceLock<Candidates>,
    /// The k of the inductions, which is the plan's until something known needs more.
    depth: AtomicUsize,
    /// For each step that has held, the claims that were last enough for it.
    pub supports: Mutex<FxHashMap<Topic, Vec<Term>>>,
}

/// What the step of an induction is to show.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    Goal(Term, usize),
    /// That of an invariant, with the depth.
    Claim(Term, usize),
}

/// A panic in one engine ends them all, so a poisoned lock hides nothing.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn parts(system: &System, labels: &[String]) -> Vec<Part> {
    let part = |label: &String| Part { label: label.clone(), holds: system.wire(&holds(label)) };
    labels.iter().map(part).collect()
}

impl<'a> Problem<'a> {
    pub fn new(
        toolchain: &'a Toolchain,
        statement: &'a Statement,
        plan: &'a Plan,
        system: &'a System,
    ) -> Result<Self> {
        let state = statement.state(toolchain)?;
        let cells = Cells::of(system, statement, &state);
        let reset = system.wire(&input_wire(&statement.reset.port));
        let mut first = Unrolling::new(system, Start::PowerUp);
        let is_initialised = cells.all.iter().map(|cell| {
            let leaves = Influence::whole(system, [cell.term]).leaves(system, None).0.into_keys();
            leaves
                .filter(|leaf| *leaf != reset)
                .all(|leaf| system.value(first.at(leaf, 0)).is_some())
        });
        Ok(Self {
            toolchain,
            statement,
            plan,
            system,
            state,
            is_initialised: is_initialised.collect(),
            cells,
            reset,
            legal: system.wire("legal"),
            was_legal: system.wire(WAS_LEGAL),
            is_possible: system
                .every(system.find(CONGRUENT).into_iter().chain([system.wire(WAS_LEGAL)])),
            is_checked: system.some([system.wire("after_reset"), system.wire("after_cycle")]),
            given: system.every(parts(system, &plan.of_states).iter().map(|part| part.holds)),
            known: Mutex::default(),
            lemmas: Mutex::default(),
            candidates: OnceLock::new(),
            depth: plan.induction.into(),
            supports: Mutex::default(),
        })
    }

    /// What `task` asks of sby.
    pub fn goal_of(&self, task: &Task) -> Goal {
        let all = |parts: &[Part]| self.system.every(parts.iter().map(|part| part.holds));
        let (own, assumed) = (parts(self.system, &task.proves), parts(self.system, &task.assumes));
        let cuts = task.cuts.iter().map(|wire| self.system.wire(wire)).collect();
        Goal { holds: all(&own), parts: own, depth: task.depth, assumes: all(&assumed), cuts }
    }

    /// The goals of the tasks that are wanted, in the plan's order.
    pub fn goals(&self, is_wanted: impl Fn(&Task) -> bool) -> Vec<Goal> {
        self.plan.tasks.iter().filter(|it| is_wanted(it)).map(|it| self.goal_of(it)).collect()
    }

    /// That `holds` does in every cycle.
    pub fn goal(&self, label: &str, holds: Term) -> Goal {
        let (parts, depth) = (vec![Part { label: label.to_owned(), holds }], self.plan.induction);
        Goal { parts, holds, depth, assumes: self.given, cuts: Vec::new() }
    }

    /// What `invariant` says of any cycle.
    pub fn claim(&self, invariant: &Invariant) -> Term {
        match invariant.from_power_up {
            true => invariant.holds,
            false => self.system.implies(self.is_checked, invariant.holds),
        }
    }

    /// `invariant`, and if an asynchronous reset may be all that breaks it, the same outside that.
    pub fn variants(&self, invariant: Invariant) -> Vec<Invariant> {
        let Reset { port, active_high, asynchronous, .. } = &self.statement.reset;
        let is_resetting = self.system.equal(self.reset, self.system.truth(*active_high));
        let excused = (invariant.from_power_up && *asynchronous).then(|| Invariant {
            holds: self.system.some([is_resetting, invariant.holds]),
            value: format!("{}{port} || {}", if *active_high { "" } else { "!" }, invariant.value),
            ..invariant.clone()
        });
        [invariant].into_iter().chain(excused).collect()
    }

    pub fn depth(&self) -> usize {
        self.depth.load(Relaxed)
    }

    /// Has every later induction rely on at least `depth` cycles.
    pub fn deepen(&self, depth: usize) {
        self.depth.fetch_max(depth, Relaxed);
    }

    /// `goal`, with the depth that the proof has come to need.
    pub fn deepened(&self, goal: &Goal) -> Goal {
        Goal { depth: goal.depth.max(self.depth()), ..goal.clone() }
    }

    /// `goal`, with the lemmas so far among what it assumes.
    pub fn with_lemmas(&self, goal: &Goal) -> Goal {
        let lemmas = locked(&self.lemmas).clone();
        Goal {
            assumes: self.system.every(lemmas.into_iter().chain([goal.assumes])),
            ..goal.clone()
        }
    }

    pub fn known(&self) -> Vec<Invariant> {
        locked(&self.known).clone()
    }

    /// Only an induction that has closed may call this.
    pub fn learn(&self, proved: impl IntoIterator<Item = Invariant>) {
        let mut known = locked(&self.known);
        for invariant in proved {
            if !known.iter().any(|it| self.claim(it) == self.claim(&invariant)) {
                known.push(invariant);
            }
        }
    }
}
