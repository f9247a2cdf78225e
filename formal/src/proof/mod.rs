//! Runs the tasks of an export, and draws a conclusion from their answers.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use skipref_design::{Signals, Statement, Trace};
use skipref_refinement::lockstep::Obligation;
use skipref_toolchain::{Error, Result, Toolchain};

use crate::plan::{Mode, NO_LOOP, Role, Task};
use crate::sby::{self, Answer, Job};
use crate::waveform::Waveform;
use crate::{Export, environment};

/// After this long with no answer about a bound, the highest bound and the search for a loop start
/// beside it.
const PATIENCE: Duration = Duration::from_secs(5);

/// What a proof may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The time for everything.
    pub total: Duration,
    /// Of that, the time to look for a counterexample after induction has failed.
    pub search: Duration,
    /// The tasks to run at once.
    pub jobs: usize,
}

/// What is known of one obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It holds in every reachable cycle.
    Proved,
    /// The solver broke it from power-up.
    Failed,
    /// It does not follow from the invariant.
    NotInductive,
    /// Its task did not finish, or relies on something that is not proved.
    Open,
}

/// What is known of one cover property.
#[derive(Clone, Debug)]
pub struct Reach {
    /// What it asks for.
    pub name: String,
    /// The cycle from power-up in which it was reached, if it was.
    pub cycle: Option<usize>,
}

/// One run of sby.
#[derive(Clone, Debug)]
pub struct TaskReport {
    /// The task.
    pub name: String,
    /// Its wall time.
    pub seconds: f64,
    /// Its log.
    pub log: String,
}

/// How a proof ended.
#[derive(Clone, Debug)]
pub enum Conclusion {
    /// Every obligation is proved and every cover is reached.
    Proved,
    /// A run from power-up that, by the solver, breaks an obligation.
    Counterexample(Trace),
    /// Induction failed, and no run from power-up was found.
    NotInductive {
        /// The assertions that fail.
        properties: Vec<String>,
        /// The state and the inputs from which they do.
        start: Signals,
        /// The solver's own waveform of that, in VCD.
        waveform: String,
        /// The cycles from power-up that hold no counterexample.
        searched: usize,
    },
    /// Some cover is out of reach, so the proof may be about nothing.
    Vacuous,
    /// The time ran out.
    TimedOut,
    /// The user stopped it.
    Interrupted,
}

/// A limit to every wait.
#[derive(Clone, Debug)]
pub struct WaitBound {
    /// No wait lasts this many rounds of a fair environment.
    pub rounds: u64,
    /// The registers that must also rise and fall in a round, unless they have come to rest.
    pub timers: Vec<String>,
}

/// All that a proof found.
#[derive(Clone, Debug)]
pub struct Proof {
    /// How it ended.
    pub conclusion: Conclusion,
    /// Each obligation.
    pub obligations: Vec<(Obligation, Status)>,
    /// If a bound is what has shown that every wait ends.
    pub wait_bound: Option<WaitBound>,
    /// Each cover property.
    pub covers: Vec<Reach>,
    /// The runs of sby, as they ended.
    pub tasks: Vec<TaskReport>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Proves the obligations of `statement`, of which `export` is the export.
pub fn prove(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
    limits: Limits,
) -> Result<Proof> {
    let scratch = toolchain.cache().scratch()?;
    export.write_into(scratch.path())?;
    let mut progress = Progress {
        statement,
        export,
        passed: Vec::new(),
        failure: None,
        refuted: None,
        looped: None,
        failed_shortcut: None,
        searched: 0,
        has_base: false,
        reports: Vec::new(),
    };
    let mut warnings = Vec::new();
    let ended =
        environment::examine(toolchain, statement, export, scratch.path()).and_then(|found| {
            warnings = found;
            progress.run(toolchain, scratch.path(), limits)
        });
    let (obligations, covers) = (progress.obligations(), progress.covers());
    let conclusion = match (ended, &progress.refuted, &progress.failure) {
        (Err(Error::Interrupted), ..) => Conclusion::Interrupted,
        (Ok(()) | Err(Error::TimedOut), Some(refuted), _) => {
            let is_loop = refuted.labels.iter().any(|label| label == NO_LOOP);
            let read = if is_loop { Waveform::lasso } else { Waveform::trace };
            let (waveform, state) =
                (Waveform::parse(&refuted.waveform)?, statement.state(toolchain)?);
            Conclusion::Counterexample(read(&waveform, statement, &state))
        }
        (Ok(()) | Err(Error::TimedOut), _, Some(failure)) => {
            progress.not_inductive(toolchain, failure)?
        }
        (Err(Error::TimedOut), ..) => Conclusion::TimedOut,
        (Err(error), ..) => return Err(error),
        _ if !progress.has_proved_all() => {
            return Err(Error::Tool(
                "sby's tasks passed without proving every obligation".to_owned(),
            ));
        }
        _ if covers.iter().any(|cover| cover.cycle.is_none()) => Conclusion::Vacuous,
        _ => Conclusion::Proved,
    };
    if let (Conclusion::Proved | Conclusion::TimedOut, Some(task)) =
        (&conclusion, progress.failed_shortcut)
    {
        warnings.push(format!(
            "the lemmas do not fit this design (the task `{}` failed), so the proof went on without \
             them, which is slower",
            task.name
        ));
    }
    let bound = export
        .plan
        .bounds
        .iter()
        .find(|it| progress.passed.iter().any(|task| task.name == it.label));
    let wait_bound = bound.filter(|_| progress.has_proved_all()).map(|bound| {
        let timers = export.plan.timers.iter().filter(|_| bound.is_long);
        WaitBound { rounds: 1 << bound.bit, timers: timers.map(|it| it.name.clone()).collect() }
    });
    Ok(Proof { conclusion, obligations, wait_bound, covers, tasks: progress.reports, warnings })
}

/// Takes a job that has ended out of `jobs`.
fn next_to_end<'a>(jobs: &mut Vec<Job<'a>>) -> Result<Option<(Job<'a>, Answer)>> {
    for index in 0..jobs.len() {
        if let Some(answer) = jobs[index].poll()? {
            return Ok(Some((jobs.remove(index), answer)));
        }
    }
    Ok(None)
}

/// A trace of the solver, and the labels of the assertions that it breaks.
struct Failure {
    labels: Vec<String>,
    waveform: String,
}

struct Progress<'a> {
    statement: &'a Statement,
    export: &'a Export,
    passed: Vec<&'a Task>,
    /// The first failed induction.
    failure: Option<Failure>,
    /// A failure from power-up.
    refuted: Option<Failure>,
    /// A hang. It stands only if nothing else fails, so that no race decides what is reported.
    looped: Option<Failure>,
    /// The task that showed the lemmas to be of no use for this design.
    failed_shortcut: Option<&'a Task>,
    searched: usize,
    /// Whether a task has shown the base case that another skips.
    has_base: bool,
    reports: Vec<TaskReport>,
}

impl<'a> Progress<'a> {
    fn run(&mut self, toolchain: &Toolchain, folder: &Path, limits: Limits) -> Result<()> {
        let mut jobs = Vec::new();
        let ended = self.schedule(toolchain, folder, limits, &mut jobs);
        jobs.iter().for_each(|job| self.report(job));
        self.refuted = self.refuted.take().or(self.looped.take());
        ended
    }

    fn schedule(
        &mut self,
        toolchain: &Toolchain,
        folder: &Path,
        limits: Limits,
        jobs: &mut Vec<Job<'a>>,
    ) -> Result<()> {
        let tasks = &self.export.plan.tasks;
        let with = |role| tasks.iter().filter(move |task| task.role == role);
        let (mut fallbacks, mut loops): (Vec<&Task>, Vec<&Task>) =
            (with(Role::Fallback).collect(), with(Role::Loop).collect());
        let mut higher_bounds = with(Role::Bound).skip(1).fuse();
        let is_first = |task: &&Task| match task.role {
            Role::Bound => with(Role::Bound).next().is_some_and(|lowest| lowest.name == task.name),
            role => matches!(role, Role::Always | Role::Shortcut),
        };
        let mut waiting: Vec<&Task> = tasks.iter().filter(is_first).collect();
        // The clock starts once the tools are there.
        toolchain.command(skipref_toolchain::Tool::Sby)?;
        let mut deadline = Instant::now() + limits.total;
        while self.has_use_for(jobs.iter().map(|job| job.task).chain(waiting.iter().copied())) {
            if Instant::now() >= deadline {
                return Err(Error::TimedOut);
            }
            if jobs.iter().any(|job| job.task.role == Role::Bound && job.start.elapsed() > PATIENCE)
            {
                waiting.extend(loops.drain(..).chain(higher_bounds.by_ref().last()));
            }
            // A search does not wait for a free place, and takes none from the proof.
            let provers = jobs.iter().filter(|job| !job.task.searches()).count();
            let may_start = |task: &&Task| task.searches() || provers < limits.jobs.max(1);
            if let Some(index) = waiting.iter().position(may_start) {
                jobs.push(Job::start(toolchain, self.export, waiting.remove(index), folder)?);
                continue;
            }
            let Some((job, answer)) = next_to_end(jobs)? else {
                std::thread::sleep(Duration::from_millis(5));
                continue;
            };
            self.take(&job, answer)?;
            let is_about_waits = |task: &Task| matches!(task.role, Role::Bound | Role::Loop);
            if is_about_waits(job.task) && (answer == Answer::Pass || self.looped.is_some()) {
                loops.clear();
                waiting.retain(|task| !is_about_waits(task));
                jobs.retain(|job| !is_about_waits(job.task));
            } else if job.task.role == Role::Bound {
                waiting.splice(..0, higher_bounds.next().into_iter().chain(loops.drain(..)));
            }
            if self.failure.is_some() {
                // From here on, only a counterexample can add much.
                waiting.extend(fallbacks.drain(..).chain(loops.drain(..)));
                waiting.retain(|task| task.searches());
                jobs.retain(|job| {
                    job.task.mode != Mode::Cover
                        && !matches!(job.task.role, Role::Shortcut | Role::Bound)
                });
                deadline = deadline.min(Instant::now() + limits.search);
            } else if self.failed_shortcut.is_some() {
                waiting.retain(|task| task.role != Role::Shortcut);
                waiting.splice(..0, fallbacks.drain(..));
                jobs.retain(|job| job.task.role != Role::Shortcut);
            }
        }
        Ok(())
    }

    /// Whether one of `tasks` could still change the conclusion.
    fn has_use_for(&self, mut tasks: impl Iterator<Item = &'a Task>) -> bool {
        let is_of_use = |task: &Task| match self.failure {
            Some(_) => task.searches(),
            None if self.looped.is_some() => task.mode == Mode::Prove,
            None => task.mode != Mode::Bmc || task.role == Role::Always,
        };
        self.refuted.is_none() && tasks.any(is_of_use)
    }

    fn report(&mut self, job: &Job) {
        let log = job.log();
        if job.task.mode == Mode::Bmc {
            self.searched = sby::cycles_searched(&log);
        }
        self.reports.push(TaskReport {
            name: job.task.name.clone(),
            seconds: job.start.elapsed().as_secs_f64(),
            log,
        });
    }

    fn take(&mut self, job: &Job<'a>, answer: Answer) -> Result<()> {
        self.report(job);
        match (job.task.mode, answer) {
            (Mode::Cover, _) => {}
            (Mode::Prove, Answer::Pass) => self.passed.push(job.task),
            (Mode::Bmc, Answer::Pass) => {
                self.searched = job.task.depth;
                self.has_base = job.task.role == Role::Always;
            }
            // A longer wait may still end.
            _ if job.task.role == Role::Bound => {}
            // With wires cut or a lemma at fault, its trace may be none of the design's.
            _ if job.task.role == Role::Shortcut => self.failed_shortcut = Some(job.task),
            (_, Answer::Fail | Answer::Unknown) => {
                let lost = || {
                    Error::Tool(format!(
                        "sby left no trace of the failure in the task `{}`",
                        job.task.name
                    ))
                };
                let waveform = job.waveform(answer).ok_or_else(lost)?;
                let labels = sby::labels_after(&job.log(), "Assert failed in")
                    .map(|(label, _)| label.to_owned())
                    .collect();
                let slot = match answer {
                    Answer::Fail if job.task.role == Role::Loop => &mut self.looped,
                    Answer::Fail => &mut self.refuted,
                    _ => &mut self.failure,
                };
                slot.get_or_insert(Failure { labels, waveform });
            }
        }
        Ok(())
    }

    /// The labels whose task has passed, as have the tasks of all that it assumes.
    fn proved(&self) -> BTreeSet<&str> {
        let mut proved = BTreeSet::new();
        for task in self
            .export
            .plan
            .tasks
            .iter()
            .filter(|task| self.passed.iter().any(|passed| passed.name == task.name))
        {
            if task.assumes.iter().all(|label| proved.contains(label.as_str()))
                && (self.has_base || !task.skips_base)
            {
                proved.extend(task.proves.iter().map(String::as_str));
                if matches!(task.role, Role::Bound | Role::Loop) {
                    proved.extend(self.export.plan.bounds.last().map(|it| it.label.as_str()));
                }
            }
        }
        proved
    }

    fn has_proved_all(&self) -> bool {
        let proved = self.proved();
        self.export.plan.properties.iter().all(|property| proved.contains(property.label.as_str()))
    }

    fn obligations(&self) -> Vec<(Obligation, Status)> {
        let proved = self.proved();
        let status = |obligation: Obligation| {
            let parts = |obligation| {
                self.export
                    .plan
                    .properties
                    .iter()
                    .filter(move |property| property.obligation == Some(obligation))
            };
            let is_in = |failure: &Option<Failure>| {
                failure.iter().any(|failure| {
                    let has_loop = failure.labels.iter().any(|label| label == NO_LOOP);
                    parts(obligation).any(|part| failure.labels.contains(&part.label))
                        || has_loop && obligation == self.statement.wait_obligation()
                })
            };
            let implying = if obligation == Obligation::Bound && self.statement.steps.is_none() {
                Obligation::Match
            } else {
                obligation
            };
            match () {
                () if is_in(&self.refuted) => Status::Failed,
                () if parts(implying).all(|part| proved.contains(part.label.as_str())) => {
                    Status::Proved
                }
                () if is_in(&self.failure) => Status::NotInductive,
                () => Status::Open,
            }
        };
        self.statement.obligations().into_iter().map(|it| (it, status(it))).collect()
    }

    fn covers(&self) -> Vec<Reach> {
        let reached = self
            .reports
            .iter()
            .flat_map(|report| sby::labels_after(&report.log, "Reached cover statement in step "));
        let reached: Vec<(&str, &str)> = reached.collect();
        let cycle = |label: &str| {
            let (_, line) = reached.iter().find(|(found, _)| *found == label)?;
            line.split_once("in step ")?.1.split(' ').next()?.parse().ok()
        };
        self.export
            .plan
            .covers
            .iter()
            .map(|cover| Reach { name: cover.name.clone(), cycle: cycle(&cover.label) })
            .collect()
    }

    fn not_inductive(&self, toolchain: &Toolchain, failure: &Failure) -> Result<Conclusion> {
        let state = self.statement.state(toolchain)?;
        let failed = self
            .export
            .plan
            .properties
            .iter()
            .filter(|property| failure.labels.contains(&property.label));
        Ok(Conclusion::NotInductive {
            properties: failed.map(|property| property.name.clone()).collect(),
            start: Waveform::parse(&failure.waveform)?.last_start(self.statement, &state),
            waveform: failure.waveform.clone(),
            searched: self.searched,
        })
    }
}

#[cfg(test)]
mod tests;
