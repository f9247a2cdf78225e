//! k-induction on the system itself, which decides what guesses are worth.

use skipref_toolchain::Result;

use crate::problem::{Goal, Invariant, Problem, Topic, locked};
use crate::smt::{Answer, Query, Solvers};
use skipref_netlist::{Run, Start, Term, Unrolling};

/// That `goal` fails within its first cycles.
pub(crate) fn base_query(problem: &Problem, unrolling: &mut Unrolling, goal: &Goal) -> Query {
    let system = problem.system;
    let (mut legal, mut fails) = (system.truth(true), system.truth(false));
    for cycle in 0..goal.depth {
        legal = system.and(legal, unrolling.at(problem.is_possible, cycle));
        fails =
            system.some([fails, system.and(legal, system.not(unrolling.at(goal.holds, cycle)))]);
    }
    Query { facts: vec![fails], optional: Vec::new() }
}

fn fails(problem: &Problem, claim: Term) -> Term {
    let lanes = problem.statement.counted_lanes();
    problem.system.not(lanes.map_or(claim, |lanes| problem.system.by_cases(claim, lanes)))
}

/// That `goal` fails after as many cycles in which it holds.
pub(crate) fn step_query(problem: &Problem, unrolling: &mut Unrolling, goal: &Goal) -> Query {
    let facts = vec![
        unrolling.throughout(problem.is_possible, 0..goal.depth + 1),
        unrolling.throughout(goal.assumes, 0..goal.depth + 1),
        unrolling.throughout(goal.holds, 0..goal.depth),
        fails(problem, unrolling.at(goal.holds, goal.depth)),
    ];
    Query { facts, optional: Vec::new() }
}

pub(crate) struct Induction<'a> {
    pub problem: &'a Problem<'a>,
    pub solvers: Solvers<'a>,
    /// The k with which it proves invariants.
    pub depth: usize,
    first: Unrolling<'a>,
    any: Unrolling<'a>,
}

/// The places of the invariants that a step has used, or a run on which it fails.
type Step<'a> = std::result::Result<Vec<usize>, Box<Run<'a>>>;

impl<'a> Induction<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let [first, any] =
            [Start::PowerUp, Start::Anywhere].map(|it| Unrolling::new(problem.system, it));
        let solvers = Solvers::new(problem.toolchain, problem.system);
        Self { problem, solvers, depth: problem.depth(), first, any }
    }

    /// A run from power-up that breaks the base case of `goal` in its last cycle.
    pub fn base(&mut self, goal: &Goal) -> Result<Option<Run<'a>>> {
        let example = self
            .solvers
            .ask(self.problem.system.powered, &base_query(self.problem, &mut self.first, goal))?
            .example();
        Ok(example.map(|example| {
            let mut run = Run::new(self.first.clone(), example, 0);
            run.last = (0..goal.depth).find(|cycle| !run.holds(goal.holds, *cycle)).unwrap_or(0);
            run
        }))
    }

    /// The invariant at each place may be used in as many `cycles`.
    fn ask(
        &mut self,
        topic: Term,
        mut query: Query,
        invariants: &[Invariant],
        cycles: impl Fn(usize) -> usize,
        last: usize,
    ) -> Result<Step<'a>> {
        let claims = invariants.iter().enumerate();
        let claims =
            claims.map(|(at, it)| self.any.throughout(self.problem.claim(it), 0..cycles(at)));
        query.optional = claims.collect();
        Ok(match self.solvers.ask(topic, &query)? {
            Answer::Impossible(used) => Ok(used),
            Answer::Possible(example) => Err(Box::new(Run::new(self.any.clone(), example, last))),
        })
    }

    /// The step of `goal`, where `invariants` hold in every cycle.
    pub fn step(&mut self, goal: &Goal, invariants: &[Invariant]) -> Result<Step<'a>> {
        if let Some(places) = self.support(Topic::Goal(goal.holds, goal.depth), invariants) {
            return Ok(Ok(places));
        }
        let query = step_query(self.problem, &mut self.any, goal);
        let step = self.ask(goal.holds, query, invariants, |_| goal.depth + 1, goal.depth)?;
        self.note(Topic::Goal(goal.holds, goal.depth), &step, invariants);
        Ok(step)
    }

    /// The places among `invariants` of those that were last enough for `topic`, if they are all there.
    fn support(&self, topic: Topic, invariants: &[Invariant]) -> Option<Vec<usize>> {
        let claims = Vec::from_iter(invariants.iter().map(|it| self.problem.claim(it)));
        let supports = locked(&self.problem.supports);
        supports.get(&topic)?.iter().map(|claim| claims.iter().position(|it| it == claim)).collect()
    }

    fn note(&self, topic: Topic, step: &Step, invariants: &[Invariant]) {
        if let Ok(places) = step {
            let claims = places.iter().map(|at| self.problem.claim(&invariants[*at]));
            locked(&self.problem.supports).insert(topic, claims.collect());
        }
    }

    /// Whether `targets` hold after some cycles in which `invariants` do. The first `settled` of those
    /// have been proved without the targets, so they hold in the last cycle too.
    pub fn keeps(
        &mut self,
        targets: &[Invariant],
        invariants: &[Invariant],
        settled: usize,
    ) -> Result<Step<'a>> {
        let (problem, depth) = (self.problem, self.depth);
        let (mut places, mut open) = (Vec::new(), Vec::new());
        for claim in targets.iter().map(|it| problem.claim(it)) {
            match self.support(Topic::Claim(claim, depth), invariants) {
                Some(support) => places.extend(support),
                None => open.push(claim),
            }
        }
        let kept = Vec::from_iter(open.iter().map(|it| self.any.at(*it, depth)));
        let facts = vec![
            self.any.throughout(problem.is_possible, 0..depth + 1),
            self.any.throughout(problem.given, 0..depth),
            fails(problem, problem.system.every(kept)),
        ];
        let step = self.ask(
            problem.is_checked,
            Query { facts, optional: Vec::new() },
            invariants,
            |at| depth + usize::from(at < settled),
            depth,
        )?;
        open.into_iter().for_each(|claim| self.note(Topic::Claim(claim, depth), &step, invariants));
        Ok(step.map(|more| [places, more].concat()))
    }

    /// A run in whose last cycle one of `guesses` fails, and whether it starts at power-up. If there
    /// is none, they are inductive together with `known`.
    pub fn breach(
        &mut self,
        guesses: &[Invariant],
        known: &[Invariant],
    ) -> Result<Option<(Run<'a>, bool)>> {
        let all = self.problem.system.every(guesses.iter().map(|it| self.problem.claim(it)));
        if let Some(run) = self.base(&Goal { depth: self.depth, ..self.problem.goal("", all) })? {
            return Ok(Some((run, true)));
        }
        // One that is known would seem to rest on nothing but itself.
        let claims = Vec::from_iter(known.iter().map(|it| self.problem.claim(it)));
        let is_new = |it: &&Invariant| !claims.contains(&self.problem.claim(it));
        let new = Vec::from_iter(guesses.iter().filter(is_new).cloned());
        Ok(self.keeps(&new, &[known, &new].concat(), known.len())?.err().map(|run| (*run, false)))
    }

    /// The largest part of `guesses` that is inductive together with `known`.
    pub fn inductive_part(
        &mut self,
        mut guesses: Vec<Invariant>,
        known: &[Invariant],
    ) -> Result<Vec<Invariant>> {
        while let Some((mut run, _)) = self.breach(&guesses, known)? {
            let count = guesses.len();
            guesses.retain(|it| run.holds(self.problem.claim(it), run.last));
            if guesses.len() == count {
                return Err(crate::smt::misleading_example());
            }
        }
        Ok(guesses)
    }

    /// Makes known those of `guesses` that can be proved, and drops the others.
    pub fn adopt(&mut self, guesses: Vec<Invariant>) -> Result<()> {
        let proved = self.inductive_part(guesses, &self.problem.known())?;
        self.problem.learn(proved);
        Ok(())
    }

    /// Whether `invariant` follows from `others` within one cycle.
    pub fn follows(&mut self, invariant: &Invariant, others: &[Invariant]) -> Result<bool> {
        let fails = self.problem.system.not(self.any.at(self.problem.claim(invariant), 0));
        let query = Query { facts: vec![fails], optional: Vec::new() };
        Ok(self.ask(self.problem.system.powered, query, others, |_| 1, 0)?.is_ok())
    }
}
