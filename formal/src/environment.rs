//! Finds the states in which inputs could not be legal, be fair or end a wait.
//!
//! In a state where no input is legal, a proof sees no next cycle, and so no bug that follows. Such
//! a state is "there is a state for which all inputs ...", which sby cannot ask. Whether the design
//! gets there is a goal like any other.

use biodivine_lib_bdd::{Bdd, BddVariable};
use skipref_design::channel::Fairness;
use skipref_design::expr::Expr;
use skipref_toolchain::Result;

use crate::gates::{Diagrams, and};
use crate::problem::{Goal, Problem};
use crate::system::Term;

/// States that the design had better not reach.
pub(crate) struct Concern<'a> {
    /// That it does not.
    pub goal: Goal,
    /// What is wrong there, before and after the words for the state.
    wording: [String; 2],
    /// What to refuse if it does. Otherwise it draws a warning.
    pub culprit: Option<&'a Expr>,
}

impl Concern<'_> {
    /// `state` is empty, or such as " when a=1, b=2".
    pub fn message(&self, state: &str) -> String {
        self.wording.join(state)
    }
}

/// The concerns, and warnings of what is too large to judge.
pub(crate) fn examine<'a>(problem: &'a Problem<'a>) -> Result<(Vec<Concern<'a>>, Vec<String>)> {
    let (statement, system) = (problem.statement, problem.system);
    let has_idle = statement.idle.line.is_some();
    let has_fairness = statement.fairness.iter().any(|it| it.is_stated);
    let is_free = statement.assumptions.iter().all(|it| it.is_hold) && !has_fairness;
    if is_free && (!has_idle || statement.is_idle_at_will()) {
        return Ok(Default::default());
    }
    let numbered = |name: &str, count: usize| -> Result<Vec<Term>> {
        (0..count).map(|index| system.wire(&format!("{name}{index}"))).collect()
    };
    let assumptions = numbered("assumption", statement.assumptions.len())?;
    let possible = numbered("possible", statement.fairness.len())?;
    let (idle, active, cancelled) =
        (system.wire("idle")?, system.wire("active")?, system.wire("cancelled")?);
    let diagrams =
        Diagrams::new(system, &[&assumptions[..], &[idle, active, cancelled], &possible].concat());
    let ports = statement.inputs.iter().filter(|port| port.name != statement.reset.port);
    let ports: Vec<Term> =
        ports.map(|port| system.wire(&format!("in_{}", port.name))).collect::<Result<_>>()?;
    let mut world = World {
        problem,
        inputs: diagrams.variables_of(&ports),
        active,
        legal: diagrams.truth(),
        known: diagrams.truth(),
        diagrams,
        concerns: Vec::new(),
        warnings: Vec::new(),
    };

    let is_decided = world.narrow_to(&assumptions);
    for (fairness, possible) in statement.fairness.iter().zip(possible) {
        let wanted = world.diagrams.function(possible).filter(|_| is_decided);
        let wanted = wanted.and_then(|wanted| world.without(cancelled, &wanted));
        world.review_fairness(fairness, wanted);
    }
    if has_idle {
        world.review_idle(idle);
    }
    // A diagram that was cut short is not too large.
    skipref_toolchain::Limit::check()?;
    Ok((world.concerns, world.warnings))
}

/// The environment's choices, as decision diagrams. `None` is the answer that is too large.
struct World<'a> {
    problem: &'a Problem<'a>,
    diagrams: Diagrams<'a>,
    inputs: Vec<BddVariable>,
    active: Term,
    /// The assumptions so far.
    legal: Bdd,
    /// What holds of every state that comes after a legal cycle.
    known: Bdd,
    concerns: Vec<Concern<'a>>,
    warnings: Vec<String>,
}

impl<'a> World<'a> {
    fn add(&mut self, states: &Bdd, name: &str, wording: [String; 2], culprit: Option<&'a Expr>) {
        if !states.is_false() {
            let goal = self.problem.goal(name, self.diagrams.term(&states.not()));
            self.concerns.push(Concern { goal, wording, culprit });
        }
    }

    /// Takes in the assumptions one by one, and says whether none is too large.
    fn narrow_to(&mut self, assumptions: &[Term]) -> bool {
        let free = [self.diagrams.variables_of(&[self.active]), self.inputs.clone()].concat();
        let all = self.problem.statement.assumptions.iter().zip(assumptions);
        let mut all: Vec<_> = all.map(|(it, holds)| (it, self.diagrams.function(*holds))).collect();
        // An offer that is held met, in the cycle before, all assumptions that read no state.
        all.sort_by_cached_key(|(assumption, holds)| {
            let is_stateless = holds
                .as_ref()
                .is_some_and(|it| it.support_set().iter().all(|it| free.contains(it)));
            if assumption.is_hold { 1 } else { 2 * u8::from(!is_stateless) }
        });
        for (index, (assumption, holds)) in all.into_iter().enumerate() {
            let name = &assumption.condition.name;
            let Some(legal) = holds.and_then(|holds| and(&self.legal, &holds)) else {
                self.warnings.push(format!(
                    "the assumption `{name}` is too intricate to show that some input always meets it"
                ));
                return false;
            };
            let can_go_on = legal.exists(&self.inputs);
            self.legal = legal;
            if assumption.is_hold {
                self.known = can_go_on;
                continue;
            }
            let company = if index > 0 { ", together with the others," } else { "" };
            let wording = [
                format!("the assumption `{name}`{company} cannot hold"),
                ": no input meets it. An assumption constrains inputs alone".to_owned(),
            ];
            let (states, culprit) =
                (self.known.and_not(&can_go_on), Some(&assumption.condition.holds));
            self.add(&states, &format!("some input meets the assumption {name}"), wording, culprit);
        }
        true
    }

    /// Looks for a state in which the assumptions forbid the environment to be fair.
    fn review_fairness(&mut self, fairness: &'a Fairness, wanted: Option<Bdd>) {
        let (name, Problem { statement, system, .. }) = (&fairness.name, self.problem);
        let goal = match fairness.is_stated {
            true => format!("meets the fairness condition `{name}`"),
            false => format!("takes what `{name}` offers"),
        };
        let Some(stuck) = wanted.and_then(|wanted| self.never(&wanted)) else {
            return self.warnings.push(format!(
                "the assumptions are too intricate to show that some legal input always {goal}, so \
                 `live` may say nothing"
            ));
        };
        let variables = |is_held: bool| {
            let registers =
                statement.history.iter().filter(|it| it.name.starts_with("held_") == is_held);
            let wires: Vec<Term> =
                registers.filter_map(|it| system.wires.get(&it.name).copied()).collect();
            self.diagrams.variables_of(&wires)
        };
        // What only the environment's own past brings about may be brief, like the gap between two
        // ticks. A state of the design, or an offer that is held, lasts for as long as the design likes.
        let unheld: Vec<_> =
            variables(true).into_iter().map(|variable| (variable, false)).collect();
        let lasting = stuck.and_not(&stuck.restrict(&unheld)).or(&stuck.for_all(&variables(false)));
        let wording = |rest: &str| {
            [
                format!("no legal input {goal}"),
                format!(", so a hang there would be blamed on the environment{rest}"),
            ]
        };
        let name = format!("some legal input {goal}");
        self.add(&lasting, &name, wording(""), Some(&fairness.possible));
        self.add(
            &stuck.and_not(&lasting),
            &name,
            wording(", unless that state always passes"),
            None,
        );
    }

    fn review_idle(&mut self, idle: Term) {
        match self.diagrams.function(idle).and_then(|idle| self.never(&idle.not())) {
            Some(stuck) => {
                let wording = ["`idle` holds", " whatever the inputs are, so a hang there would pass for waiting"];
                self.add(&stuck, "some input ends idle", wording.map(str::to_owned), None);
            }
            None => self.warnings.push(
                "`idle` is too intricate to show that some input always ends it, so a hang could pass for waiting"
                    .to_owned(),
            ),
        }
    }

    /// `wanted`, with no cancel unless the state leaves no choice. A cancel would end the wait too.
    fn without(&mut self, cancelled: Term, wanted: &Bdd) -> Option<Bdd> {
        let stands = self.diagrams.function(cancelled)?.not();
        and(wanted, &stands.or(&stands.exists(&self.inputs).not()))
    }

    /// The states in which no legal input makes `wanted` hold.
    fn never(&mut self, wanted: &Bdd) -> Option<Bdd> {
        let stuck = and(&self.legal, wanted)?.exists(&self.inputs).not();
        and(&and(&stuck, &self.known)?, &self.diagrams.function(self.active)?)
    }
}
