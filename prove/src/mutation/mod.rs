//! Proves mutants, and compares them with the design that they are made from.
//!
//! The design is read once, with its selector as an input. Each mutant is that system with the
//! selector fixed. sby has no part in this: no design is signed off on what is found here.

mod equivalence;
mod miter;
mod overfill;
mod retiming;
mod watch;

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use skipref_check::InferredInvariant;
use skipref_check::Statement;
use skipref_frontend::Trace;
use skipref_frontend::mutants::SELECTOR;
use skipref_frontend::source::input_wire;
use skipref_toolchain::{Limit, Result, Tool, Toolchain};

use crate::Export;
use crate::induction::Induction;
use crate::plan::{Role, Task};
use crate::portfolio::claims::Claims;
use crate::portfolio::waits::Waits;
use crate::portfolio::{Decision, Portfolio, search};
use crate::problem::{Goal, Invariant, Problem};
pub use equivalence::{Comparison, Difference};
use skipref_netlist::{Image, Run, System, Term};

/// Most bugs are shallow, so a search comes before any guess.
const FIRST_SEARCH: Duration = Duration::from_secs(2);

/// What the proof says of one mutant.
#[derive(Debug)]
pub enum Judgement {
    /// Every obligation holds. So do the invariants of the original at these places.
    Proved(Vec<usize>),
    /// This run breaks one. Verilator has yet to confirm it.
    Refuted(Trace),
    /// Neither is known.
    Open,
}

/// A design with a selector, as the solvers see it.
pub struct Family<'a> {
    toolchain: &'a Toolchain,
    export: Export,
    system: System,
    selector: Term,
    /// The wires of the invariants that were inferred for the original, each with whether it holds
    /// from power-up. For a mutant they are guesses.
    inferred: Vec<(String, bool)>,
}

impl<'a> Family<'a> {
    /// `invariants` and `induction` are what the proof of the original has found.
    pub fn new(
        toolchain: &'a Toolchain,
        statement: &Statement,
        invariants: &[InferredInvariant],
        induction: Option<usize>,
    ) -> Result<Self> {
        // As covers they get wires, and are no part of any obligation.
        let mut carrier = statement.with_inferred(invariants, induction)?;
        let (stated, covers) = (statement.invariants.len(), statement.covers.len());
        let early = std::mem::replace(
            &mut carrier.proof.from_power_up,
            statement.proof.from_power_up.clone(),
        );
        carrier.covers.extend(carrier.invariants.drain(stated..));
        let wire = |at| (format!("cover{}", covers + at), early.contains(&(stated + at)));
        let inferred = (0..carrier.covers.len() - covers).map(wire).collect();
        let export = Export::of(toolchain, &carrier)?;
        let system = export.system(toolchain, &carrier)?;
        Ok(Self {
            toolchain,
            selector: system.wire(&input_wire(SELECTOR)),
            export,
            system,
            inferred,
        })
    }

    /// Proves the mutant `number`, whose own `statement` keeps it on. Unless `is_thorough`, nothing
    /// is inferred.
    pub fn judge(
        &self,
        statement: &Statement,
        number: usize,
        is_thorough: bool,
    ) -> Result<Judgement> {
        let (system, _) = self.alone(number);
        let problem = &Problem::new(self.toolchain, statement, &self.export.plan, &system)?;
        let guesses = self.guesses(|name| system.wire(name));
        let mut induction = Induction::new(problem);
        induction.adopt(guesses.clone())?;
        let known = problem.known();
        let goals = problem.goals(Task::is_plain_induction);
        if !closes(&mut induction, &goals, &known)? {
            let time = if is_thorough { FIRST_SEARCH } else { Limit::in_force().left() };
            let search = || search::by_solver(problem, &goals, Tool::Yices, &AtomicUsize::new(0));
            let decision = match Limit::attempt(time, search)?.flatten() {
                Some(run) => Decision::Refuted(Box::new(run)),
                None if is_thorough => {
                    Portfolio::new(problem, goals.clone()).decide(Duration::MAX, &|| true)?
                }
                None => Decision::Undecided,
            };
            if let Some(judgement) = unless_proved(problem, decision, &goals) {
                return Ok(judgement);
            }
        }
        let tokens = Claims::new(problem);
        if let Some(judgement) = unless_proved(problem, tokens.decide()?, &tokens.goals) {
            return Ok(judgement);
        }
        let waits = problem.goals(|it| it.on_gates && it.role != Role::Bound);
        let kept = (0..guesses.len()).filter(|at| known.contains(&guesses[*at])).collect();
        Ok(unless_proved(problem, Waits::new(problem).decide()?, &waits)
            .unwrap_or(Judgement::Proved(kept)))
    }

    /// The mutant `number` as a system of its own.
    fn alone(&self, number: usize) -> (System, Image) {
        let mut system = System::default();
        let image = system.add_copy(&self.system, (self.selector, number), None);
        system.power_up();
        (system, image)
    }

    fn guesses(&self, wire: impl Fn(&str) -> Term) -> Vec<Invariant> {
        self.inferred.iter().map(|(name, is_early)| guess(wire(name), *is_early)).collect()
    }
}

fn guess(holds: Term, from_power_up: bool) -> Invariant {
    Invariant { holds, value: String::new(), each: None, from_power_up, cost: 0.0 }
}

fn closes(induction: &mut Induction, goals: &[Goal], known: &[Invariant]) -> Result<bool> {
    for goal in goals {
        if induction.base(goal)?.is_some() || induction.step(goal, known)?.is_err() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn unless_proved(problem: &Problem, decision: Decision, goals: &[Goal]) -> Option<Judgement> {
    let refuted = |run: &mut Run| {
        let broken = goals.iter().flat_map(|goal| goal.broken_in(run));
        let labels = Vec::from_iter(broken.map(|part| part.label.clone()));
        problem.counterexample(run, &labels).to_replay()
    };
    match decision {
        Decision::Proved => None,
        Decision::Refuted(mut run) => Some(Judgement::Refuted(refuted(&mut run))),
        Decision::Simulated(trace) => Some(Judgement::Refuted(trace)),
        Decision::Undecided => Some(Judgement::Open),
    }
}
