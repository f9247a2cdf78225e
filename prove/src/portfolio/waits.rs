//! Shows that every wait ends, and keeps its deadline.
//!
//! A stall can be longer than any induction, so a counter needs an invariant, which PDR finds.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use skipref_toolchain::{Limit, Result, Worker};

use super::claims::convincing;
use super::{Decision, first_of, pause, simulated};
use crate::gates::pdr::{self, Reach, View};
use crate::induction::Induction;
use crate::infer::{Circles, Effort, Inference};
use crate::plan::{Role, Task};
use crate::predicates;
use crate::problem::{Goal, Problem, locked};

/// After this long with no answer, more engines start.
const PATIENCE: Duration = Duration::from_secs(3);

/// How many waits are bounded at once, if each is by itself.
const SIDE_BY_SIDE: usize = 2;

pub(crate) struct Waits<'a> {
    problem: &'a Problem<'a>,
    /// The goals that PDR has proved, each with its invariant.
    pub proved: Mutex<Vec<Goal>>,
    /// The waits that keep to some bound, each with the bit of that and with its own goal.
    bounded: Mutex<Vec<(usize, u32, Goal)>>,
    /// Whether a bound has turned out too low.
    is_long: AtomicBool,
    circles: OnceLock<Circles>,
}

impl<'a> Waits<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (proved, bounded, is_long, circles) = Default::default();
        Self { problem, proved, bounded, is_long, circles }
    }

    fn tasks(&self, role: Role) -> Vec<&'a Task> {
        self.problem.plan.tasks.iter().filter(|task| task.on_gates && task.role == role).collect()
    }

    pub fn decide(&self) -> Result<Decision<'a>> {
        let chains = &self.problem.statement.clocks.chains;
        if chains.iter().any(|it| it[0].len() > 1) && !self.problem.statement.waits.is_empty() {
            let mut inference = Inference::new(self.problem, Effort::FIRST)?;
            inference.open(&mut Induction::new(self.problem))?;
            self.circles.get_or_init(|| inference.circles());
        }
        for role in [Role::Always, Role::Bound].into_iter().filter(|it| !self.tasks(*it).is_empty())
        {
            match self.race(role)? {
                Decision::Proved => {}
                other => return Ok(other),
            }
        }
        Ok(Decision::Proved)
    }

    /// Any one of the tasks with `role` is enough.
    fn race(&self, role: Role) -> Result<Decision<'a>> {
        let (tasks, start) = (&self.tasks(role), Instant::now());
        std::thread::scope(|scope| {
            let mut workers = vec![Worker::start(scope, || self.in_turn(tasks, Duration::MAX))?];
            let mut loops = self.tasks(Role::Loop).into_iter().filter(|_| role == Role::Bound);
            let (mut is_helped, mut is_simulated) = (false, false);
            loop {
                pause()?;
                if let Some(decision) = first_of(&mut workers)? {
                    return Ok(decision);
                }
                // Among rivals even the lowest bound takes a while, and more engines would only take its core.
                let is_patient =
                    self.problem.statement.has_slow_waits() && !self.is_long.load(Relaxed);
                let is_slow = start.elapsed() > PATIENCE;
                if is_slow && is_patient && !std::mem::replace(&mut is_simulated, true) {
                    workers.push(Worker::start(scope, || simulated(self.problem, 0))?);
                }
                let is_slow = is_slow && !is_patient;
                if (is_slow || self.is_long.load(Relaxed))
                    && let Some(task) = loops.next()
                {
                    workers.push(Worker::start(scope, || self.attempt(task))?);
                }
                if is_slow && !std::mem::replace(&mut is_helped, true) {
                    workers.push(Worker::start(scope, || self.with_help(tasks))?);
                }
                if !workers.iter().any(Worker::is_pending) {
                    return Ok(Decision::Undecided);
                }
            }
        })
    }

    /// Gives each but the last at most `time`.
    fn in_turn(&self, tasks: &[&Task], time: Duration) -> Result<Decision<'a>> {
        for (at, task) in tasks.iter().enumerate() {
            let time = if at + 1 < tasks.len() { time } else { Duration::MAX };
            match Limit::attempt(time, || self.attempt(task))? {
                None | Some(Decision::Undecided) => self.is_long.store(true, Relaxed),
                Some(decision) => return Ok(decision),
            }
        }
        Ok(Decision::Undecided)
    }

    /// Looks for a hang at random, and then tries again with all the invariants that come easily.
    fn with_help(&self, tasks: &[&Task]) -> Result<Decision<'a>> {
        if let found @ Decision::Simulated(_) = simulated(self.problem, 0)? {
            return Ok(found);
        }
        Inference::new(self.problem, Effort::FIRST)?.harvest(&mut Induction::new(self.problem))?;
        self.in_turn(tasks, PATIENCE)
    }

    fn attempt(&self, task: &Task) -> Result<Decision<'a>> {
        let mut proved = Vec::new();
        for parts in self.parts(task).chunks(SIDE_BY_SIDE) {
            let outcomes = std::thread::scope(|scope| -> Result<Vec<_>> {
                let start = |(wait, goal): &'_ (Option<usize>, Goal)| {
                    let (wait, goal) = (*wait, goal.clone());
                    Worker::start(scope, move || self.attempt_part(task, wait, goal))
                };
                let workers = parts.iter().map(start).collect::<Result<Vec<_>>>()?;
                workers.into_iter().map(Worker::finish).collect()
            })?;
            for outcome in outcomes {
                match outcome {
                    Ok(goal) => proved.push(goal),
                    Err(decision) => return Ok(decision),
                }
            }
        }
        locked(&self.proved).extend(proved);
        Ok(Decision::Proved)
    }

    /// `goal` with the invariant that proves it, or else what has come of the attempt.
    fn attempt_part(
        &self,
        task: &Task,
        wait: Option<usize>,
        goal: Goal,
    ) -> Result<std::result::Result<Goal, Decision<'a>>> {
        let problem = self.problem;
        let bound = problem.plan.bounds.iter().find(|it| it.label == task.name);
        let bit = bound.map(|it| it.bit);
        // A timer may be among the pointers, and the last bound must see its value.
        let is_plain = bound.is_some_and(|it| !it.is_long && it.bit < u32::BITS);
        if let Some((.., earlier)) =
            locked(&self.bounded).iter().find(|it| Some(it.0) == wait && Some(it.1) <= bit)
        {
            return Ok(Ok(Goal { parts: goal.parts, ..earlier.clone() }));
        }
        let reach = match task.role {
            // With data left out, any two states are the same.
            Role::Loop => pdr::reach(problem, &goal, 0, View::Whole)?,
            _ if !problem.statement.buses.is_empty() => predicates::reach(problem, &goal)?,
            _ => match self.circles.get().filter(|it| !it.bits.is_empty() && is_plain) {
                Some(it) => pdr::reach(problem, &goal, 0, View::Pointers(it))?,
                None => pdr::reach_in_stages(problem, &goal, 0, View::Comparisons)?,
            },
        };
        Ok(match reach {
            Reach::Never(certificate) => {
                let goal = certificate.strengthened(problem, &goal);
                locked(&self.bounded)
                    .extend(wait.zip(bit).map(|(wait, bit)| (wait, bit, goal.clone())));
                Ok(goal)
            }
            // A longer wait may still end.
            Reach::Perhaps(witness) if task.role != Role::Bound => {
                let run = if problem.statement.buses.is_empty() {
                    witness.run(&goal)?
                } else {
                    witness.any_run(&goal)?
                };
                Err(match run {
                    Some(run) if task.role == Role::Loop => convincing(problem, &[goal], run)?,
                    run => Decision::refuted_by(run),
                })
            }
            _ => Err(Decision::Undecided),
        })
    }

    /// The goal of `task`. Among rivals, a bound is far easier to prove for one wait at a time.
    fn parts(&self, task: &Task) -> Vec<(Option<usize>, Goal)> {
        let (Problem { statement, plan, system, .. }, goal) =
            (self.problem, self.problem.goal_of(task));
        let Some(bound) =
            plan.bounds.iter().find(|it| it.label == task.name && statement.has_slow_waits())
        else {
            return vec![(None, goal)];
        };
        let of_wait =
            |wait| (Some(wait), Goal { holds: system.wire(&bound.of_wait(wait)), ..goal.clone() });
        (0..statement.waits.len()).map(of_wait).collect()
    }
}
