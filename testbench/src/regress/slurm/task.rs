//! The list of an array's tasks, and what a node does with its line of it.

use std::path::Path;

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result, Toolchain, files, interrupt};

use crate::regress::prepared;
use crate::regress::prepared::Prepared;
use crate::regress::prepared::Preparer;
use crate::regress::request::Request;
use crate::regress::store;
use crate::regress::store::Store;
use crate::terminal;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Task {
    format: u32,
    /// Each with the key that it had when it was submitted.
    jobs: Vec<(Request, String)>,
}

/// Deals `jobs` out to `tasks`: job i goes to task i modulo their number.
pub(super) fn write_list(path: &Path, jobs: &[&Prepared], tasks: usize) -> Result<()> {
    let line = |task: usize| {
        let own = jobs.iter().skip(task).step_by(tasks);
        let jobs = own.map(|job| (job.request.clone(), job.key.clone())).collect();
        store::line(&Task { format: FORMAT, jobs })
    };
    files::write_atomic(path, (0..tasks).map(line).collect::<String>())
}

/// Runs this task's jobs from `list`. The plan itself is not read again, so it may have changed.
pub(crate) fn run(toolchain: &Toolchain, plan: &Path, store: &Store, list: &Path) -> Result<()> {
    let text = files::read_text(list)?;
    let index = std::env::var("SLURM_ARRAY_TASK_ID").ok().and_then(|index| index.parse().ok());
    let task = index.and_then(|index| serde_json::from_str::<Task>(text.lines().nth(index)?).ok());
    let task = task.filter(|task| task.format == FORMAT).ok_or_else(|| {
        Error::Input(format!("{} has no task for this SLURM_ARRAY_TASK_ID", list.display()))
    })?;
    let mut preparer = Preparer::for_running(toolchain, plan)?;
    for (request, key) in task.jobs {
        let name = request.name();
        let outcome = match preparer.prepare(request) {
            _ if interrupt::requested() => return Err(Error::Interrupted),
            // A task that Slurm has requeued may have done this job already.
            Ok(job) if job.key == key => {
                store.reuse_or_clear(&job)?.unwrap_or_else(|| store.run(toolchain, &job))
            }
            Ok(_) => store.save_error(&name, &key, prepared::changed()),
            Err(error) => store.save_error(&name, &key, error),
        };
        let reason = outcome.reason().map(|reason| format!(": {reason}")).unwrap_or_default();
        terminal::tell(&format!("{}: {name}{reason}", outcome.word()));
    }
    if interrupt::requested() { Err(Error::Interrupted) } else { Ok(()) }
}
