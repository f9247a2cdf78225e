//! Sets several engines on the same goals, each with all that the others have proved.
//!
//! The guesses start at once, beside a short search from power-up, and cosimulation follows. PDR
//! and longer searches start when the guesses are stuck, or have taken some seconds. With no map,
//! deeper inductions see an engine's work from its start, since no simple invariant says what it
//! has worked out so far. The first proof or counterexample ends them all.

pub(crate) mod claims;
pub(crate) mod search;
pub(crate) mod waits;

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use skipref_check::stock::Kind;
use skipref_frontend::Trace;
use skipref_toolchain::{Limit, Result, Tool, Worker, interrupt};

use crate::explain::FailedInduction;
use crate::gates::pdr::{self, Reach};
use crate::induction::Induction;
use crate::infer::{Effort, Inference};
use crate::problem::{Goal, Invariant, Problem, locked};
use search::Simulation;
use skipref_netlist::Run;

/// The solver's run is the shortest, so a random one waits this long for it.
const SOLVER_FIRST: Duration = Duration::from_secs(1);
/// Guesses read better than PDR's clauses, so they have this long to themselves.
const GUESSES_FIRST: Duration = Duration::from_secs(10);
/// A search would take a core from the guesses, so it stops until they are stuck or take long.
const SHORT_SEARCH: Duration = Duration::from_secs(3);
const LONG_SEARCH_AFTER: Duration = Duration::from_secs(20);
/// Each is about half as much again as the one before, since a needless cycle slows every task of sby.
const DEPTHS: [usize; 8] = [3, 5, 8, 12, 20, 28, 40, 72];
/// As many as `cosim` runs by default, and then more.
const SIMULATIONS: [u64; 2] = [1_000_000, 1 << 25];

/// A way to show that something holds in every cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Engine {
    /// k-induction.
    Induction,
    /// Invariants guessed from simulation.
    Inference,
    /// Invariants that ABC's PDR has found.
    Pdr,
    /// PDR on the items that have tokens.
    Tokens,
    /// PDR on predicates, for the buses.
    Buses,
    /// PDR on the waits.
    Waits,
}

impl Engine {
    /// What reports call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Induction => "induction",
            Self::Inference => "inference",
            Self::Pdr => "pdr",
            Self::Tokens => "pdr_on_tokens",
            Self::Buses => "pdr_on_buses",
            Self::Waits => "pdr_on_waits",
        }
    }
}

pub(crate) enum Decision<'a> {
    Proved,
    /// A goal fails in the last cycle of a run from power-up.
    Refuted(Box<Run<'a>>),
    /// Cosimulation has broken an obligation.
    Simulated(Trace),
    Undecided,
}

impl<'a> Decision<'a> {
    fn refuted_by(run: Option<Run<'a>>) -> Self {
        run.map_or(Self::Undecided, |run| Self::Refuted(Box::new(run)))
    }
}

/// Lets a while pass between two looks at some workers.
pub(crate) fn pause() -> Result<()> {
    std::thread::sleep(Duration::from_millis(4));
    interrupt::check()
}

/// The first decision that one of `workers` has come to.
fn first_of<'scope, 'a: 'scope>(
    workers: &mut [Worker<'scope, Decision<'a>>],
) -> Result<Option<Decision<'a>>> {
    for worker in workers {
        match worker.poll()? {
            None | Some(Decision::Undecided) => {}
            decision => return Ok(decision),
        }
    }
    Ok(None)
}

fn simulated<'a>(problem: &Problem, round: usize) -> Result<Decision<'a>> {
    let (start, seed) = (Instant::now(), 1 + round as u64);
    while start.elapsed() < SOLVER_FIRST {
        pause()?;
    }
    let found =
        search::by_simulation(problem.toolchain, problem.statement, seed, SIMULATIONS[round])?;
    let Simulation::Violated(trace) = found else { return Ok(Decision::Undecided) };
    Ok(Decision::Simulated(trace))
}

pub(crate) struct Portfolio<'a> {
    problem: &'a Problem<'a>,
    /// Each may assume those before it.
    pub goals: Vec<Goal>,
    /// Whether an induction is known to have failed. Until then, only Yices tries one.
    pub has_failed: AtomicBool,
    /// Whether the first guesses have not been enough.
    is_stuck: AtomicBool,
    /// How many of the goals are proved.
    pub proved: AtomicUsize,
    /// The last run on which the step of the next goal failed, and that goal's place.
    failure: Mutex<Option<(usize, Run<'a>)>>,
    /// Once the first guesses are in, those that only a deeper induction could prove.
    shallow: Mutex<Option<Vec<Invariant>>>,
    /// The cycles from power-up in which no goal can fail.
    pub searched: AtomicUsize,
    pub engines: Mutex<BTreeSet<Engine>>,
}

impl<'a> Portfolio<'a> {
    pub fn new(problem: &'a Problem<'a>, goals: Vec<Goal>) -> Self {
        let (has_failed, is_stuck, proved, failure, shallow, searched, engines) =
            Default::default();
        Self { problem, goals, has_failed, is_stuck, proved, failure, shallow, searched, engines }
    }

    /// Goes on for at most `allowance` once the first guesses have not been enough. It calls `show`
    /// then, or when they take long, until that has had something to show.
    pub fn decide(&self, allowance: Duration, show: &dyn Fn() -> bool) -> Result<Decision<'a>> {
        std::thread::scope(|scope| {
            let mut workers = vec![Worker::start(scope, || self.infer())?];
            let (mut failed, mut stuck, mut pdr) = (None::<Instant>, None::<Instant>, Vec::new());
            let (mut has_long_search, mut has_shown) = (false, false);
            let search = |tool, time| Worker::start(scope, move || self.search(tool, time));
            let simulation = |round| Worker::start(scope, move || simulated(self.problem, round));
            loop {
                pause()?;
                if let Some(decision) = first_of(&mut workers)?.or(first_of(&mut pdr)?) {
                    return Ok(decision);
                }
                if failed.is_none() && self.has_failed.load(Relaxed) {
                    failed = Some(Instant::now());
                    workers.extend([search(Tool::Yices, SHORT_SEARCH)?, simulation(0)?]);
                }
                if let Some(guesses) = locked(&self.shallow).take().filter(|_| self.may_deepen()) {
                    workers.push(Worker::start(scope, || self.deepen(guesses))?);
                }
                let is_newly_stuck = stuck.is_none() && self.is_stuck.load(Relaxed);
                let is_after =
                    |time| is_newly_stuck || failed.is_some_and(|it| it.elapsed() > time);
                if is_after(LONG_SEARCH_AFTER) && !std::mem::replace(&mut has_long_search, true) {
                    workers.extend([search(Tool::Bitwuzla, Duration::MAX)?, simulation(1)?]);
                }
                // If it is stuck, PDR starts again with all that has been proved since.
                if is_newly_stuck || pdr.is_empty() && is_after(GUESSES_FIRST) {
                    has_shown = has_shown || show();
                    pdr = vec![Worker::start(scope, || self.reach())?];
                }
                if is_newly_stuck {
                    stuck = Some(Instant::now());
                    workers.push(search(Tool::Yices, Duration::MAX)?);
                }
                let is_over = !workers.iter().chain(&pdr).any(Worker::is_pending);
                let is_late = stuck.is_some_and(|it| it.elapsed() > allowance);
                if is_over || is_late && self.failure().is_some() {
                    return Ok(Decision::Undecided);
                }
            }
        })
    }

    fn search(&self, tool: Tool, time: Duration) -> Result<Decision<'a>> {
        let search = || search::by_solver(self.problem, &self.goals, tool, &self.searched);
        Ok(Decision::refuted_by(Limit::attempt(time, search)?.flatten()))
    }

    /// The last step that has failed, unless an invariant has ruled that out since.
    pub fn failure(&self) -> Option<(&Goal, Run<'a>)> {
        let (goal, mut run) = locked(&self.failure).clone()?;
        let claims =
            self.problem.system.every(self.problem.known().iter().map(|it| self.problem.claim(it)));
        (0..=run.last).all(|cycle| run.holds(claims, cycle)).then_some((&self.goals[goal], run))
    }

    /// The same for the user, with the labels of the assertions that fail.
    pub fn failed_induction(&self) -> Option<(Vec<String>, FailedInduction)> {
        let (goal, mut run) = self.failure()?;
        let labels = goal.broken_in(&mut run).iter().map(|part| part.label.clone()).collect();
        Some((labels, self.problem.failed_induction(&mut run, goal, self.searched.load(Relaxed))))
    }

    fn open_goals(&self) -> impl Iterator<Item = (usize, &Goal)> {
        self.goals.iter().enumerate().filter(|(at, _)| *at >= self.proved.load(Relaxed))
    }

    fn close(&self, goal: usize, engine: Engine) {
        locked(&self.engines).insert(engine);
        self.proved.fetch_max(goal + 1, Relaxed);
        locked(&self.failure).take_if(|(failed, _)| *failed <= goal);
    }

    fn infer(&self) -> Result<Decision<'a>> {
        let (problem, mut inference) = (self.problem, None::<Inference>);
        let mut induction = Induction::new(problem);
        induction.solvers.races = self.has_failed.load(Relaxed);
        for (at, goal) in self.open_goals() {
            let notice = |run: &Run<'a>| {
                *locked(&self.failure) = Some((at, run.clone()));
                self.has_failed.store(true, Relaxed);
            };
            if let Some(run) = induction.base(goal)? {
                return Ok(Decision::Refuted(Box::new(run)));
            }
            let Err(run) = induction.step(goal, &problem.known())? else {
                self.close(at, Engine::Induction);
                continue;
            };
            notice(&run);
            induction.solvers.races = true;
            let begin = |effort, induction: &mut Induction<'a>| -> Result<Inference> {
                let mut inference = Inference::new(problem, effort)?;
                let lost = inference.open(induction)?;
                *locked(&self.shallow) = Some(lost);
                Ok(inference)
            };
            let mut current =
                inference.take().map_or_else(|| begin(Effort::FIRST, &mut induction), Ok)?;
            while !current.strengthen(&mut induction, goal, &notice)? {
                if self.is_stuck.load(Relaxed) {
                    return Ok(Decision::Undecided);
                }
                current.harvest(&mut induction)?;
                if current.strengthen(&mut induction, goal, &notice)? {
                    break;
                }
                self.is_stuck.store(true, Relaxed);
                current = begin(Effort::SECOND, &mut induction)?;
            }
            self.close(at, Engine::Inference);
            inference = Some(current);
        }
        Ok(Decision::Proved)
    }

    /// Whether the design may work on a request for some cycles, in which no map shows it.
    fn may_deepen(&self) -> bool {
        let statement = self.problem.statement;
        statement.is_unmapped()
            && statement.stock.as_ref().is_none_or(|it| it.kind == Kind::Function)
    }

    /// Tries inductions so deep that they see such work from its start.
    fn deepen(&self, guesses: Vec<Invariant>) -> Result<Decision<'a>> {
        let (problem, mut induction) = (self.problem, Induction::new(self.problem));
        'depths: for depth in DEPTHS.into_iter().filter(|it| *it > problem.plan.induction) {
            induction.depth = depth;
            let proved = induction.inductive_part(guesses.clone(), &problem.known())?;
            let goals =
                Vec::from_iter(self.open_goals().map(|(_, it)| Goal { depth, ..it.clone() }));
            for goal in &goals {
                if induction.step(goal, &[problem.known(), proved.clone()].concat())?.is_err() {
                    continue 'depths;
                }
            }
            for goal in &goals {
                if let Some(run) = induction.base(goal)? {
                    return Ok(Decision::Refuted(Box::new(run)));
                }
            }
            problem.deepen(depth);
            problem.learn(proved);
            self.close(self.goals.len() - 1, Engine::Inference);
            return Ok(Decision::Proved);
        }
        Ok(Decision::Undecided)
    }

    /// Has PDR find what the inductions lack.
    pub fn reach(&self) -> Result<Decision<'a>> {
        let (problem, mut induction) = (self.problem, Induction::new(self.problem));
        for (at, goal) in self.open_goals() {
            if let Some(run) = induction.base(goal)? {
                return Ok(Decision::Refuted(Box::new(run)));
            }
            if induction.step(goal, &problem.known())?.is_ok() {
                self.close(at, Engine::Induction);
                continue;
            }
            match pdr::reach_in_stages(problem, goal, goal.depth, pdr::View::Control)? {
                Reach::Never(certificate) => induction.adopt(certificate.invariants(problem))?,
                Reach::Perhaps(witness) => return Ok(Decision::refuted_by(witness.run(goal)?)),
                Reach::Unknown => return Ok(Decision::Undecided),
            }
            if induction.step(goal, &problem.known())?.is_err() {
                return Ok(Decision::Undecided);
            }
            self.close(at, Engine::Pdr);
        }
        Ok(Decision::Proved)
    }
}
