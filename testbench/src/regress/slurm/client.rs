//! Slurm's own commands, for the tasks that have one job name.

use std::collections::HashMap;
use std::env;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use skipref_toolchain::{Error, Result};

/// Options that skipref sets, or that would hide the tasks from it.
const RESERVED: [(&str, Option<&str>); 7] = [
    ("--array", Some("-a")),
    ("--clusters", Some("-M")),
    ("--job-name", Some("-J")),
    ("--quiet", Some("-Q")),
    ("--wait", Some("-W")),
    ("--test-only", None),
    ("--wrap", None),
];

const ONE_CLUSTER: &str = "; set SLURM_CLUSTERS to one cluster";

/// A task in any other state may yet run.
const ENDED: [&str; 10] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
];

pub(super) struct Client {
    pub name: String,
}

/// The state of each task that Slurm remembers, by its id, such as `12_3`.
pub(super) type States = HashMap<String, String>;

pub(super) fn has_ended(state: &str) -> bool {
    ENDED.contains(&state)
}

pub(super) fn check_options(options: &[OsString]) -> Result<()> {
    let cluster = |name| env::var_os(name).filter(|it| !it.is_empty());
    if cluster("SBATCH_CLUSTERS").is_some_and(|it| Some(it) != cluster("SLURM_CLUSTERS")) {
        return Err(Error::Input(format!(
            "skipref could not follow its tasks with SBATCH_CLUSTERS{ONE_CLUSTER}"
        )));
    }
    for option in options.iter().map(|option| option.to_string_lossy()) {
        // sbatch takes any start of an option's name, such as `--cluster`.
        let name = option.split('=').next().unwrap_or_default();
        let is_given = |(long, short): &&(&str, Option<&str>)| {
            name.len() > 2 && long.starts_with(name) || short.is_some_and(|s| option.starts_with(s))
        };
        if let Some((long, _)) = RESERVED.iter().find(is_given) {
            let advice = match *long {
                "--array" => "; --jobs limits the number of tasks",
                "--clusters" => ONE_CLUSTER,
                _ => "",
            };
            return Err(Error::Input(format!(
                "skipref could not follow its tasks with sbatch's {long}{advice}"
            )));
        }
    }
    Ok(())
}

/// The most tasks that an array may have on this cluster.
pub(super) fn largest_array() -> Result<usize> {
    let configuration = output(Command::new("scontrol").args(["show", "config"]))?;
    let words: Vec<&str> =
        configuration.split([' ', '\n', ',', '=']).filter(|w| !w.is_empty()).collect();
    let limits =
        words.windows(2).filter(|pair| matches!(pair[0], "MaxArraySize" | "max_array_tasks"));
    match limits.filter_map(|pair| pair[1].parse().ok()).min() {
        Some(limit @ 1..) => Ok(limit),
        _ => Err(Error::Tool(
            "by its MaxArraySize, this Slurm has no job arrays; use --shard".into(),
        )),
    }
}

impl Client {
    /// Submits `script` as an array of `tasks` whose logs go into `folder`, and gives its id.
    pub fn submit(
        &self,
        options: &[OsString],
        tasks: usize,
        folder: &Path,
        script: &[OsString],
    ) -> Result<u64> {
        let mut sbatch = Command::new("sbatch");
        sbatch.arg(log_option(folder)?).args(options).arg("--parsable");
        sbatch.arg(format!("--job-name={}", self.name)).arg(format!("--array=0-{}", tasks - 1));
        // sbatch may have queued the array, whatever it says.
        let answer = output(sbatch.args(script).env_remove("SBATCH_WAIT"));
        let answer = answer.map_err(|error| self.withdraw(None, error))?;
        let last = answer.lines().last().unwrap_or_default().trim();
        let (id, cluster) = last.split_once(';').map_or((last, None), |(id, it)| (id, Some(it)));
        if let Some(name) = cluster.filter(|_| env::var_os("SLURM_CLUSTERS").is_none()) {
            let message = format!("sbatch sent the tasks to the cluster {name}{ONE_CLUSTER}");
            return Err(self.withdraw(cluster, Error::Input(message)));
        }
        let id = id.split_whitespace().last().and_then(|it| it.parse().ok());
        id.ok_or_else(|| self.withdraw(None, Error::Tool(format!("sbatch gave no job id: {last}"))))
    }

    /// Cancels the tasks that `error` keeps skipref from following.
    fn withdraw(&self, cluster: Option<&str>, error: Error) -> Error {
        match self.cancel_on(cluster) {
            Ok(()) => error,
            Err(_) => Error::Tool(format!("{error}\nTasks named {} may still run", self.name)),
        }
    }

    pub fn states(&self) -> Result<States> {
        let mut squeue = unfiltered("squeue");
        squeue.args(["--noheader", "--all", "--array", "--states=all", "--format=%i|%T"]);
        let lines = output(squeue.args(["--name", &self.name]))?;
        let tasks = lines.lines().filter_map(|line| line.trim().split_once('|'));
        Ok(tasks.map(|(id, state)| (id.to_owned(), state.to_owned())).collect())
    }

    pub fn cancel(&self) -> Result<()> {
        self.cancel_on(None)
    }

    fn cancel_on(&self, cluster: Option<&str>) -> Result<()> {
        let mut scancel = unfiltered("scancel");
        scancel.args(cluster.map(|name| format!("--clusters={name}")));
        output(scancel.args(["--quiet", "--name", &self.name])).map(drop)
    }
}

/// Names each task's log. Slurm reads the name as a pattern, in which a backslash has no escape.
fn log_option(folder: &Path) -> Result<String> {
    match folder.to_str().filter(|folder| !folder.contains('\\')) {
        Some(folder) => Ok(format!("--output={}/%a.log", folder.replace('%', "%%"))),
        None => Err(Error::Input(format!(
            "Slurm cannot write logs to {}; give an --out in UTF-8 with no backslash",
            folder.display()
        ))),
    }
}

/// `program` without the user's defaults for it, such as `SQUEUE_PARTITION`, which could hide tasks.
fn unfiltered(program: &str) -> Command {
    let (mut command, prefix) = (Command::new(program), program.to_uppercase() + "_");
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(&prefix))
    {
        command.env_remove(name);
    }
    command
}

/// Unlike other tools, these must run on through Ctrl-C, and after it: they cancel the tasks.
fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.process_group(0).output().map_err(|cause| {
        Error::Tool(format!(
            "cannot start {program}: {cause}; --slurm needs Slurm's commands on PATH"
        ))
    })?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        return Err(Error::Tool(format!(
            "{program} failed ({})\n{}",
            output.status,
            message.trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
