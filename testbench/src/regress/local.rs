//! Runs jobs on this machine's cores.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;

use skipref_toolchain::{Toolchain, interrupt};

use super::prepared::Prepared;
use super::result::JobResult;
use super::store::Store;
use super::store::interrupted;
use crate::progress::Progress;
use crate::terminal;

/// The outcome of each of `jobs`, of which `workers` run at once.
pub(crate) fn run(
    toolchain: &Toolchain,
    store: &Store,
    jobs: &[&Prepared],
    workers: usize,
) -> Vec<JobResult> {
    Progress::silence();
    // One job of each design goes first, so that workers seldom wait for the same build.
    let mut seen = HashSet::new();
    let (mut order, rest): (Vec<usize>, Vec<usize>) =
        (0..jobs.len()).partition(|&index| seen.insert(&jobs[index].request.subject));
    order.extend(rest);

    let mut outcomes = vec![interrupted(); jobs.len()];
    let (order, next) = (&order, &AtomicUsize::new(0));
    let (sender, ended) = mpsc::channel();
    std::thread::scope(|scope| {
        for _ in 0..workers.min(jobs.len()) {
            let sender = sender.clone();
            scope.spawn(move || {
                let indices = std::iter::from_fn(|| order.get(next.fetch_add(1, Relaxed)));
                for &index in indices.take_while(|_| !interrupt::requested()) {
                    let _ = sender.send((index, store.run(toolchain, jobs[index])));
                }
            });
        }
        drop(sender);
        for (done, (index, outcome)) in (1..).zip(ended) {
            let (word, name) = (outcome.word(), &jobs[index].name);
            terminal::tell(&format!("[{done}/{}] {word}: {name}", jobs.len()));
            outcomes[index] = outcome;
        }
    });
    outcomes
}
