//! Runs jobs as a Slurm job array, over an output folder that the nodes share.
//!
//! Slurm says only when to stop waiting: every verdict comes from a saved result. The tasks of one
//! output folder have one job name, by which a later run finds any that a killed run has left.
//!
//! If skipref is killed, the tasks go on and save their results. The next run cancels any that are
//! left, and submits what is missing. Two runs at once on one folder are refused. If the controller
//! does not answer for ten minutes, skipref gives up and leaves the tasks running. The tools are
//! installed before submitting, and never by a task.

mod client;
pub(crate) mod task;

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, thread};

use skipref_toolchain::{Error, Result, Toolchain, files, interrupt};

use super::prepared::Prepared;
use super::result::JobResult;
use super::store::Store;
use super::store::interrupted;
use super::text::count;
use crate::executable::executable;
use crate::terminal::tell;
use client::{Client, States, has_ended};

/// How long the controller may give no answer, as when it restarts.
const SILENCE: Duration = Duration::from_secs(600);
/// How long a network file system may go on saying that a new file is not there.
const FILE_DELAY: Duration = Duration::from_secs(70);

/// The sole right to submit tasks for an output folder, in which no earlier task is left running.
pub(crate) struct Submitter<'a> {
    store: &'a Store,
    options: &'a [OsString],
    client: Client,
    /// Absolute. Each array has a numbered folder in it.
    folder: PathBuf,
    _lock: File,
}

impl<'a> Submitter<'a> {
    /// `options` are the user's, for `sbatch`.
    pub fn open(store: &'a Store, options: &'a [OsString]) -> Result<Self> {
        client::check_options(options)?;
        let folder = store.folder.join("slurm");
        let created = fs::create_dir_all(&folder).and_then(|()| folder.canonicalize());
        let folder = created.map_err(Error::io("create", &folder))?;
        let path = folder.join("lock");
        let lock = File::create(&path).map_err(Error::io("create", &path))?;
        lock.try_lock().map_err(|refusal| match refusal {
            TryLockError::Error(cause) => Error::io("lock", &path)(cause),
            TryLockError::WouldBlock => Error::Input(format!(
                "another `skipref regress --slurm` is using {}; wait for it, or give another --out",
                store.folder.display()
            )),
        })?;
        let name = format!("skipref-{}", &files::digest(&[folder.as_os_str().as_bytes()])[..12]);
        let submitter = Self { store, options, client: Client { name }, folder, _lock: lock };
        // They may be for another plan, or stuck on options that the user has now corrected.
        let left = unended(&submitter.client.states()?);
        if left > 0 {
            tell(&format!("Cancelling {} of an earlier run", count(left, "Slurm task")));
            submitter.client.cancel()?;
            submitter.wait()?;
        }
        Ok(submitter)
    }

    /// The outcome of each of `jobs`, which are dealt out to at most `most_tasks`.
    pub fn run(
        &self,
        toolchain: &Toolchain,
        plan: &Path,
        jobs: &[&Prepared],
        most_tasks: usize,
    ) -> Result<Vec<JobResult>> {
        let tasks = jobs.len().min(most_tasks).min(client::largest_array()?);
        let mut numbered = (1_u64..).map(|number| self.folder.join(number.to_string()));
        let folder = numbered.find(|folder| !folder.exists()).expect("numbers do not run out");
        let (script, list) = (folder.join("task.sh"), folder.join("tasks.jsonl"));
        files::write_atomic(&script, include_str!("task.sh"))?;
        task::write_list(&list, jobs, tasks)?;
        let command = self.task_command(toolchain, plan, script, list)?;
        let array = self.client.submit(self.options, tasks, &folder, &command)?;
        tell(&format!(
            "Submitted Slurm job {array}, an array of {}; logs go to {}",
            count(tasks, "task"),
            folder.display()
        ));

        let states = match self.wait() {
            Err(Error::Interrupted) => {
                tell(&format!("Cancelling Slurm job {array}"));
                self.client.cancel().unwrap_or_else(|error| tell(&format!("warning: {error}")));
                States::new()
            }
            states => states?,
        };
        let patience = Instant::now() + FILE_DELAY;
        let outcome = |(index, job): (usize, &&Prepared)| {
            let id = format!("{array}_{}", index % tasks);
            let state = states.get(&id).map(String::as_str);
            loop {
                match self.store.load(job) {
                    Some(outcome) => return outcome,
                    None if interrupt::requested() => return interrupted(),
                    None if state == Some("COMPLETED") && Instant::now() < patience => {
                        pause(Duration::from_secs(1));
                    }
                    None => {
                        return lost(&id, state, &folder.join(format!("{}.log", index % tasks)));
                    }
                }
            }
        };
        Ok(jobs.iter().enumerate().map(outcome).collect())
    }

    /// The script and its arguments. A task runs where we do, so that every path means the same.
    fn task_command(
        &self,
        toolchain: &Toolchain,
        plan: &Path,
        script: PathBuf,
        list: PathBuf,
    ) -> Result<Vec<OsString>> {
        let here = env::current_dir().map_err(Error::io("find", Path::new(".")))?;
        let option = |name: &str, path: &Path| {
            let mut option = OsString::from(name);
            option.push(path);
            option
        };
        let mut command = vec![script.into(), here.into(), executable()?.into(), "regress".into()];
        command.extend([option("--out=", &self.store.folder), option("--task=", &list)]);
        // The tools are installed by now. A node that cannot see them should say so.
        command.push("--no-install".into());
        command.extend(toolchain.prefers_system().then(|| "--tools=system".into()));
        command.push(Path::new(".").join(plan).into());
        Ok(command)
    }

    /// Waits until no task can run any more, and gives the states in which tasks were seen to end.
    fn wait(&self) -> Result<States> {
        let start = Instant::now();
        let (mut heard, mut shown, mut ended) = (start, 0, States::new());
        while !interrupt::requested() {
            match self.client.states() {
                Ok(states) => {
                    let left = unended(&states);
                    // Slurm soon forgets a task that has ended.
                    ended.extend(states.into_iter().filter(|(_, state)| has_ended(state)));
                    if left == 0 {
                        return Ok(ended);
                    }
                    if left != shown {
                        tell(&format!("Waiting for {}", count(left, "task")));
                    }
                    (heard, shown) = (Instant::now(), left);
                }
                Err(error) if heard.elapsed() < SILENCE => tell(&format!("warning: {error}")),
                Err(error) => {
                    let name = &self.client.name;
                    return Err(Error::Tool(format!("{error}\nTasks named {name} may still run")));
                }
            }
            // Everyone shares the controller, so a long run asks seldom.
            pause(
                (start.elapsed() / 10).clamp(Duration::from_millis(500), Duration::from_secs(30)),
            );
        }
        Err(Error::Interrupted)
    }
}

fn unended(states: &States) -> usize {
    states.values().filter(|state| !has_ended(state)).count()
}

fn lost(id: &str, state: Option<&str>, log: &Path) -> JobResult {
    let fate =
        state.map_or("was cancelled or lost".to_owned(), |state| format!("ended as {state}"));
    let advice = match state {
        _ if log.is_file() => format!("; see {}", log.display()),
        Some("FAILED" | "COMPLETED") => "; do the nodes share the output folder?".to_owned(),
        _ => String::new(),
    };
    JobResult::Missing(format!("Slurm task {id} {fate}, and left no result{advice}"))
}

fn pause(length: Duration) {
    let end = Instant::now() + length;
    while Instant::now() < end && !interrupt::requested() {
        thread::sleep(Duration::from_millis(50));
    }
}
