//! `skipref regress`.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::json;
use skipref_toolchain::{Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::answer::BROKEN_TOOL;
use crate::options::{JobOptions, OutOptions};
use crate::regress::{self, Entry, Preparer, Request, Store, Summary, plan, slurm};
use crate::shard::Shard;
use crate::terminal;
use skipref_report::Collection;

/// Run a plan's matrix of designs, sizes, seeds and proofs, resuming where it last stopped
#[derive(clap::Args, Debug)]
#[command(
    mut_arg("jobs", |jobs| jobs.help(
        "Jobs to run at once [default: the number of cores; with --slurm, all that fit an array]"
    )),
    after_help = "\
Example:
  skipref regress plan.toml
  skipref regress plan.toml --slurm -- --partition=short --time=30"
)]
pub(crate) struct Regress {
    /// The plan, in TOML
    plan: PathBuf,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N", group = "way")]
    shard: Option<Shard>,
    /// Run nothing, and judge the whole plan by the results in these folders [default: --out]
    #[arg(long, value_name = "DIR", num_args = 0.., group = "way")]
    merge: Option<Vec<PathBuf>>,
    /// Run as a Slurm job array. The nodes must share our files
    #[arg(long, group = "way")]
    slurm: bool,
    /// Options for sbatch
    #[arg(last = true, value_name = "SBATCH_OPTION", requires = "slurm", conflicts_with_all = ["shard", "merge"])]
    sbatch: Vec<OsString>,
    /// Be one task of the Slurm array that this file lists
    #[arg(long, hide = true, value_name = "FILE", group = "way")]
    task: Option<PathBuf>,
    #[command(flatten)]
    jobs: JobOptions,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Regress {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let store = self.out.open().map(|out| Store::new(out.folder()));
        if let Some(list) = &self.task {
            slurm::task::run(toolchain, &self.plan, &store?, list)?;
            return Ok(Answer { status: 0, text: String::new(), json: json!({}) });
        }
        let requests = plan::read(&self.plan);
        let folder = plan::folder_of(&self.plan);
        let named = requests.iter().flatten().flat_map(|request| request.files(folder));
        let inputs: HashSet<PathBuf> = named.chain([self.plan.clone()]).collect();
        self.reports.spare(inputs.iter().map(PathBuf::as_path))?;
        let job = format!("regress {}", self.plan.display());
        self.reports.begin(&job);

        let entries = requests.and_then(|requests| match &self.merge {
            Some(folders) => self.merge(toolchain, requests, folders, store?),
            None => self.resume(toolchain, requests, &store?),
        });
        let entries = entries.inspect_err(|error| {
            self.write_reports(&Collection::single(job, Err(error.to_string())));
        })?;
        let summary = Summary::new(&self.plan, self.shard, entries);
        let mut answer =
            Answer { status: summary.status(), text: summary.to_string(), json: summary.json() };
        // Success would hide a missing report from a script.
        if !self.write_reports(&summary.into_collection()) && answer.status == 0 {
            answer.status = BROKEN_TOOL;
        }
        Ok(answer)
    }

    fn merge(
        &self,
        toolchain: &Toolchain,
        requests: Vec<Request>,
        folders: &[PathBuf],
        own: Store,
    ) -> Result<Vec<Entry>> {
        for folder in folders.iter().filter(|folder| !folder.is_dir()) {
            terminal::tell(&format!("warning: there is no folder {}", folder.display()));
        }
        let stores = match folders {
            [] => vec![own],
            _ => folders.iter().map(|folder| Store::new(folder)).collect(),
        };
        let jobs = Preparer::for_merging(toolchain, &self.plan).prepare_all(requests)?;
        Ok(regress::merge(jobs, &stores))
    }

    fn resume(
        &self,
        toolchain: &Toolchain,
        requests: Vec<Request>,
        store: &Store,
    ) -> Result<Vec<Entry>> {
        let requests = match self.shard {
            Some(shard) => shard.select(requests),
            None => requests,
        };
        let jobs = Preparer::for_running(toolchain, &self.plan)?.prepare_all(requests)?;
        let submitter =
            self.slurm.then(|| slurm::Submitter::open(store, &self.sbatch)).transpose()?;
        regress::resume(jobs, store, |pending| match &submitter {
            Some(submitter) => {
                let most_tasks = self.jobs.jobs.map_or(usize::MAX, usize::from);
                submitter.run(toolchain, &self.plan, pending, most_tasks)
            }
            None => Ok(regress::run_locally(toolchain, store, pending, self.jobs.count())),
        })
    }

    /// Whether every report that was asked for could be written.
    fn write_reports(&self, collection: &Collection) -> bool {
        let causes = self.reports.write(collection);
        causes.iter().for_each(|cause| terminal::tell(&format!("warning: {cause}")));
        causes.is_empty()
    }
}
