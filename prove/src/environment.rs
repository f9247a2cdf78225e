//! Finds the states in which inputs could not be legal, be fair or end a wait.
//!
//! In a state where no input is legal, a proof sees no next cycle, and so no bug that follows. Such
//! a state is "there is a state for which all inputs ...", which sby cannot ask. Whether the design
//! gets there is a goal like any other.

use std::time::Duration;

use biodivine_lib_bdd::{Bdd, BddVariable};
use skipref_check::channel::{Courtesy, Fairness};
use skipref_check::clocks::{Hazard, hazard_wire};
use skipref_check::expr::Located;
use skipref_check::statement::{Named, Origin};
use skipref_frontend::gap::{self, Gap};
use skipref_toolchain::{Limit, Result};

use crate::gates::{Diagrams, Order, and};
use crate::problem::{Goal, Problem};
use skipref_netlist::Term;

/// The time for diagrams in another order, which is soon done if it suits.
const SECOND_TRY: Duration = Duration::from_secs(2);

/// States that the design had better not reach.
pub(crate) struct Concern<'a> {
    /// That it does not.
    pub goal: Goal,
    /// What is wrong there, before and after the words for the state.
    wording: [String; 2],
    pub outcome: Outcome<'a>,
}

/// What comes of a concern that is not dispelled.
pub(crate) enum Outcome<'a> {
    /// The manifest is refused, at this expression.
    Refusal(&'a Located),
    /// The proof has the gap with this name.
    Gap(String),
    /// It has this one, of a crossing.
    Hazard(&'a Gap),
}

impl<'a> Concern<'a> {
    /// That `goal` fails where no input meets `assumption` and all the others.
    pub fn of_assumption(goal: Goal, assumption: &'a Named) -> Self {
        let wording = unmet(&assumption.name, ", together with any others,");
        Self { goal, wording, outcome: Outcome::Refusal(&assumption.holds) }
    }

    pub fn culprit(&self) -> Option<&'a Located> {
        match self.outcome {
            Outcome::Refusal(culprit) => Some(culprit),
            Outcome::Gap(_) | Outcome::Hazard(_) => None,
        }
    }

    /// `state` is empty, or such as " when a=1, b=2".
    pub fn message(&self, state: &str) -> String {
        self.wording.join(state)
    }
}

fn unmet(assumption: &str, company: &str) -> [String; 2] {
    [
        format!("the assumption `{assumption}`{company} cannot hold"),
        ": no input meets it. An assumption constrains inputs alone".to_owned(),
    ]
}

#[derive(Default)]
pub(crate) struct Review<'a> {
    pub concerns: Vec<Concern<'a>>,
    /// An assumption that is too large for a diagram, and so is in no concern.
    pub intricate: Option<&'a Named>,
    /// Of what else is too large to judge.
    pub gaps: Vec<Gap>,
}

pub(crate) fn examine<'a>(problem: &'a Problem<'a>) -> Result<Review<'a>> {
    let mut review = examine_inputs(problem)?;
    if let Some(stock) = problem.statement.stock.as_ref().filter(|it| it.is_throttled()) {
        let fits =
            problem.system.is_below(problem.system.wire("state0_length"), stock.capacity + 1);
        review.concerns.push(Concern {
            goal: problem.goal(
                "the design keeps within skipref's limit",
                problem.system.implies(problem.is_checked, fits),
            ),
            wording: [stock.over_the_limit() + ". It gets there", String::new()],
            outcome: Outcome::Gap(gap::CAPACITY.to_owned()),
        });
    }
    for (number, Hazard { gap, .. }) in problem.statement.clocks.hazards.iter().enumerate() {
        let occurs = problem.system.and(problem.legal, problem.system.wire(&hazard_wire(number)));
        review.concerns.push(Concern {
            goal: problem.goal(&gap.name, problem.system.not(occurs)),
            wording: Default::default(),
            outcome: Outcome::Hazard(gap),
        });
    }
    Ok(review)
}

fn examine_inputs<'a>(problem: &'a Problem<'a>) -> Result<Review<'a>> {
    let (statement, system) = (problem.statement, problem.system);
    let has_idle = statement.idle.line.is_some();
    let has_fairness = statement.fairness.iter().any(|it| it.is_stated());
    let is_free = statement.assumptions.iter().all(|it| it.origin != Origin::User) && !has_fairness;
    if is_free && (!has_idle || statement.is_idle_at_will()) {
        return Ok(Default::default());
    }
    let numbered = |name: &str, count: usize| -> Vec<Term> {
        (0..count).map(|index| system.wire(&format!("{name}{index}"))).collect()
    };
    let assumptions = numbered("assumption", statement.assumptions.len());
    let possible = numbered("possible", statement.fairness.len());
    let (idle, active, cancelled) =
        (system.wire("idle"), system.wire("active"), system.wire("cancelled"));
    let roots = [&assumptions[..], &[idle, active, cancelled], &possible].concat();
    let ports: Vec<Term> =
        problem.inputs().map(|(_, it)| it).filter(|it| *it != problem.reset).collect();
    let review = |order| {
        let diagrams = Diagrams::new(system, &roots, order);
        let (inputs, legal, known) =
            (diagrams.variables_of(&ports), diagrams.truth(), diagrams.truth());
        let mut world =
            World { problem, diagrams, inputs, active, legal, known, review: Review::default() };
        world.review.intricate = world.narrow_to(&assumptions);
        for (fairness, possible) in statement.fairness.iter().zip(&possible) {
            let wanted =
                world.diagrams.function(*possible).filter(|_| world.review.intricate.is_none());
            let wanted = wanted.and_then(|wanted| world.without(cancelled, &wanted));
            world.review_fairness(fairness, wanted);
        }
        if has_idle {
            world.review_idle(idle);
        }
        // A diagram that was cut short is not too large.
        Limit::check().map(|()| world.review)
    };
    let first = review(Order::AsMet)?;
    if first.intricate.is_none() {
        return Ok(first);
    }
    Ok(Limit::attempt(SECOND_TRY, || review(Order::ByWeight))?
        .filter(|it| it.intricate.is_none())
        .unwrap_or(first))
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
    review: Review<'a>,
}

impl<'a> World<'a> {
    fn add(&mut self, states: &Bdd, name: &str, wording: [String; 2], outcome: Outcome<'a>) {
        if !states.is_false() {
            let goal = self.problem.goal(name, self.diagrams.term(&states.not()));
            self.review.concerns.push(Concern { goal, wording, outcome });
        }
    }

    /// Takes in the assumptions one by one, up to one that is too large.
    fn narrow_to(&mut self, assumptions: &[Term]) -> Option<&'a Named> {
        let free = [self.diagrams.variables_of(&[self.active]), self.inputs.clone()].concat();
        let all = self
            .problem
            .statement
            .assumptions
            .iter()
            .zip(assumptions)
            .filter(|it| it.0.origin != Origin::Bus);
        let mut all: Vec<_> = all.map(|(it, holds)| (it, self.diagrams.function(*holds))).collect();
        // An offer that is held met, in the cycle before, all assumptions that read no state.
        all.sort_by_cached_key(|(assumption, holds)| {
            let is_stateless = holds
                .as_ref()
                .is_some_and(|it| it.support_set().iter().all(|it| free.contains(it)));
            if assumption.origin == Origin::Hold { 1 } else { 2 * u8::from(!is_stateless) }
        });
        for (index, (assumption, holds)) in all.into_iter().enumerate() {
            let name = &assumption.condition.name;
            let Some(legal) = holds.and_then(|holds| and(&self.legal, &holds)) else {
                return Some(&assumption.condition);
            };
            let can_go_on = legal.exists(&self.inputs);
            self.legal = legal;
            if assumption.origin == Origin::Hold {
                self.known = can_go_on;
                continue;
            }
            let company = if index > 0 { ", together with the others," } else { "" };
            let wording = unmet(name, company);
            let (states, culprit) =
                (self.known.and_not(&can_go_on), Outcome::Refusal(&assumption.condition.holds));
            self.add(&states, &format!("some input meets the assumption {name}"), wording, culprit);
        }
        None
    }

    /// Looks for a state in which the assumptions forbid the environment to be fair.
    fn review_fairness(&mut self, fairness: &'a Fairness, wanted: Option<Bdd>) {
        let (name, Problem { statement, system, .. }) = (&fairness.name, self.problem);
        let goal = match fairness.courtesy {
            Courtesy::Stated => format!("meets the fairness condition `{name}`"),
            Courtesy::Takes => format!("takes what `{name}` offers"),
            Courtesy::EndsPackets => format!("goes on with the packet that `{name}` has begun"),
            Courtesy::Yields => format!("stops offering on `{name}`"),
            Courtesy::Ticks => format!("lets `{name}` tick"),
            Courtesy::KeepsBus => format!("does its part on `{name}`"),
        };
        let Some(stuck) = wanted.and_then(|wanted| self.never(&wanted)) else {
            let text = format!(
                "the assumptions are too intricate to show that some legal input always {goal}, so \
                 `live` may say nothing. Simplify them"
            );
            return self.review.gaps.push(Gap::new(gap::of_fairness(name), text));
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
        self.add(&lasting, &name, wording(""), Outcome::Refusal(&fairness.possible));
        self.add(
            &stuck.and_not(&lasting),
            &name,
            wording(", unless that state always passes"),
            Outcome::Gap(gap::of_fairness(&fairness.name)),
        );
    }

    fn review_idle(&mut self, idle: Term) {
        match self.diagrams.function(idle).and_then(|idle| self.idle_for_good(&idle)) {
            Some(stuck) => {
                let wording = ["`idle` holds", " whatever the inputs are, so a hang there would pass for waiting"];
                self.add(&stuck, "some input ends idle", wording.map(str::to_owned), Outcome::Gap(gap::IDLE.to_owned()));
            }
            None => self.review.gaps.push(Gap::new(
                gap::IDLE,
                "`idle` is too intricate to show that some input always ends it, so a hang could pass \
                 for waiting. Simplify it",
            )),
        }
    }

    /// The states in which no legal input ends `idle`, unless only the assumptions and the inputs' own
    /// past bring that about, as while a sender waits for a reset to end.
    fn idle_for_good(&mut self, idle: &Bdd) -> Option<Bdd> {
        let Problem { statement, system, .. } = self.problem;
        let past = statement.history_of_inputs().into_iter();
        let past = Vec::from_iter(past.filter_map(|it| system.wires.get(&it.name).copied()));
        let past = self.diagrams.variables_of(&past);
        let forbidden = and(&self.legal, &idle.not())?.exists(&self.inputs).not();
        let active = self.diagrams.function(self.active)?;
        let forbidden = forbidden.or(&active.not());
        let others =
            Vec::from_iter(forbidden.support_set().into_iter().filter(|it| !past.contains(it)));
        let is_chosen = and(&forbidden.for_all(&others), &idle.not().exists(&self.inputs))?;
        Some(self.never(&idle.not())?.and_not(&is_chosen))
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
