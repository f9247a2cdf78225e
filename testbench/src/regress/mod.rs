//! Regressions: the jobs of a plan, run here, in shards or under Slurm, and judged together.
//!
//! However a job is run, its result goes into a [`Store`] under a key made from the content of what
//! was checked. A job passes only if a whole result with its key says so.

mod local;
pub(crate) mod plan;
mod prepared;
mod request;
mod result;
pub(crate) mod slurm;
mod store;
mod summary;
mod text;

use std::cell::LazyCell;

use skipref_toolchain::Result;

pub(crate) use local::run as run_locally;
pub(crate) use prepared::{Prepared, Preparer};
pub(crate) use request::Request;
pub(crate) use result::{Entry, JobResult};
use skipref_report::Verdict;
pub(crate) use store::Store;
pub(crate) use summary::Summary;

/// Takes what `store` already has, and has `run` give the outcome of each other job, in order.
pub(crate) fn resume(
    jobs: Vec<Prepared>,
    store: &Store,
    run: impl FnOnce(&[&Prepared]) -> Result<Vec<JobResult>>,
) -> Result<Vec<Entry>> {
    let saved = jobs.iter().map(|job| store.reuse_or_clear(job)).collect::<Result<Vec<_>>>()?;
    let pending: Vec<&Prepared> =
        jobs.iter().zip(&saved).filter(|(_, saved)| saved.is_none()).map(|(job, _)| job).collect();
    crate::terminal::tell(&format!(
        "{} to run, {} done before",
        text::count(pending.len(), "job"),
        jobs.len() - pending.len()
    ));
    let mut fresh = if pending.is_empty() { Vec::new() } else { run(&pending)? }.into_iter();
    let entry = |(job, saved): (Prepared, Option<JobResult>)| Entry {
        job,
        reused: saved.is_some(),
        outcome: saved.or_else(|| fresh.next()).expect("every pending job gets an outcome"),
    };
    Ok(jobs.into_iter().zip(saved).map(entry).collect())
}

/// Runs nothing, and takes each job's result from whichever of `stores` has one.
pub(crate) fn merge(jobs: Vec<Prepared>, stores: &[Store]) -> Vec<Entry> {
    // Where folders disagree, nothing may hide a failure.
    let weight = |outcome: &JobResult| {
        let verdict = outcome.verdict();
        (verdict == Verdict::Fail, verdict == Verdict::Pass, outcome.report().is_some())
    };
    let earlier = LazyCell::new(|| stores.iter().flat_map(Store::earlier).collect::<Vec<_>>());
    let entry = |job: Prepared| {
        let found = stores.iter().filter_map(|store| store.load(&job)).max_by_key(weight);
        let found = found.or_else(|| {
            let same_name = earlier.iter().filter(|(name, _)| *name == job.name);
            same_name.map(|(_, outcome)| outcome.clone()).max_by_key(weight)
        });
        let reason = "no result: it has not run to its end, or what it checks has changed since";
        let reused = found.is_some();
        Entry {
            job,
            reused,
            outcome: found.unwrap_or_else(|| JobResult::Missing(reason.to_owned())),
        }
    };
    jobs.into_iter().map(entry).collect()
}
