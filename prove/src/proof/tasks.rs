//! Runs tasks of an export with sby, and keeps what they have shown.

use std::collections::BTreeSet;
use std::sync::Mutex;

use skipref_toolchain::{Error, Result, Toolchain};

use super::TaskReport;
use crate::Export;
use crate::plan::{Mode, Role, Task};
use crate::portfolio::pause;
use crate::problem::locked;
use crate::sby::{self, Answer, Job};

/// How some tasks have ended.
pub(super) enum Outcome {
    Passed,
    /// A run from power-up breaks the assertions with these labels.
    Refuted {
        labels: Vec<String>,
        waveform: String,
    },
    NotInductive,
}

/// sby on one export.
pub(super) struct Tasks<'a> {
    toolchain: &'a Toolchain,
    pub export: &'a Export,
    jobs: usize,
    passed: Mutex<Vec<&'a Task>>,
    /// The task that showed the lemmas to be of no use for this design.
    pub failed_shortcut: Mutex<Option<&'a Task>>,
    pub reports: Mutex<Vec<TaskReport>>,
}

impl<'a> Tasks<'a> {
    pub fn new(toolchain: &'a Toolchain, export: &'a Export, jobs: usize) -> Self {
        let (passed, failed_shortcut, reports) = Default::default();
        Self { toolchain, export, jobs: jobs.max(1), passed, failed_shortcut, reports }
    }

    pub fn covers(&self) -> Result<()> {
        self.run(|task| task.mode == Mode::Cover).map(drop)
    }

    /// Proves all but the waits.
    pub fn inductions(&self) -> Result<Outcome> {
        let is_first =
            |task: &Task| matches!(task.role, Role::Always | Role::Joint | Role::Shortcut);
        let mut outcome =
            self.run(|task| is_first(task) && task.mode != Mode::Cover && !task.on_gates)?;
        if matches!(outcome, Outcome::Passed) && locked(&self.failed_shortcut).is_some() {
            outcome = self.run(|task| task.role == Role::Fallback && task.mode == Mode::Prove)?;
        }
        Ok(outcome)
    }

    fn run(&self, is_wanted: impl Fn(&Task) -> bool) -> Result<Outcome> {
        let folder = self.toolchain.cache().scratch()?;
        self.export.write_into(folder.path())?;
        let mut jobs = Vec::new();
        let mut waiting: Vec<&Task> =
            self.export.plan.tasks.iter().filter(|it| is_wanted(it)).collect();
        let mut schedule = || {
            let mut outcome = Outcome::Passed;
            while !(jobs.is_empty() && waiting.is_empty()) {
                if jobs.len() < self.jobs && !waiting.is_empty() {
                    jobs.push(Job::start(
                        self.toolchain,
                        self.export,
                        waiting.remove(0),
                        folder.path(),
                    )?);
                    continue;
                }
                let Some((job, answer)) = next_to_end(&mut jobs)? else {
                    pause()?;
                    continue;
                };
                self.report(&job);
                let is_of_use: fn(&Task) -> bool = match answer {
                    _ if job.task.mode == Mode::Cover => continue,
                    Answer::Pass => {
                        locked(&self.passed).push(job.task);
                        continue;
                    }
                    // With wires cut or a lemma at fault, its trace may be none of the design's.
                    _ if job.task.role == Role::Shortcut => {
                        *locked(&self.failed_shortcut) = Some(job.task);
                        |task| task.role != Role::Shortcut
                    }
                    Answer::Fail if !self.export.forgets => return refutation(&job),
                    Answer::Fail | Answer::Baseless => {
                        outcome = Outcome::NotInductive;
                        continue;
                    }
                    Answer::Unknown => {
                        outcome = Outcome::NotInductive;
                        |task| task.mode == Mode::Bmc
                    }
                };
                waiting.retain(|task| is_of_use(task));
                jobs.extract_if(.., |job| !is_of_use(job.task)).for_each(|job| self.report(&job));
            }
            Ok(outcome)
        };
        let outcome = schedule();
        jobs.iter().for_each(|job| self.report(job));
        outcome
    }

    fn report(&self, job: &Job) {
        locked(&self.reports).push(TaskReport { name: job.task.name.clone(), log: job.log() });
    }

    /// The tasks that have passed, as have those of all that they assume.
    pub fn closed(&self) -> Vec<&'a Task> {
        let (passed, mut proved, mut closed) = (locked(&self.passed), BTreeSet::new(), Vec::new());
        let has_base = passed.iter().any(|task| task.mode == Mode::Bmc);
        for task in self.export.plan.tasks.iter().filter(|task| task.mode == Mode::Prove) {
            if passed.iter().any(|it| it.name == task.name)
                && task.assumes.iter().all(|label| proved.contains(label))
                && (has_base || !task.skips_base)
            {
                proved.extend(&task.proves);
                closed.push(task);
            }
        }
        closed
    }

    /// The labels of all that those tasks prove.
    pub fn proved(&self) -> Vec<String> {
        self.closed().iter().flat_map(|task| task.proves.clone()).collect()
    }

    /// The labels of the covers that sby has reached.
    pub fn reached(&self) -> Vec<String> {
        let reports = locked(&self.reports);
        let labels = reports
            .iter()
            .flat_map(|it| sby::labels_after(&it.log, "Reached cover statement in step "));
        labels.map(str::to_owned).collect()
    }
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

fn refutation(job: &Job) -> Result<Outcome> {
    let lost =
        || Error::Tool(format!("sby left no trace of the failure in the task `{}`", job.task.name));
    let labels = sby::labels_after(&job.log(), "Assert failed in").map(str::to_owned).collect();
    Ok(Outcome::Refuted { labels, waveform: job.waveform().ok_or_else(lost)? })
}
