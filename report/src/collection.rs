//! The runs that one page or one JUnit document is about.

use crate::{Coverage, Report, Verdict};

/// The runs of a regression. A single run is a collection of one.
#[derive(Clone, Debug)]
pub struct Collection {
    pub title: String,
    /// Each job's name, with its report or why it has none.
    pub runs: Vec<(String, Result<Report, String>)>,
    pub groups: Vec<FailureGroup>,
    /// The merged coverage of each design.
    pub coverage: Vec<(String, Coverage)>,
}

/// Failures with one cause. The numbers are positions in [`Collection::runs`].
#[derive(Clone, Debug)]
pub struct FailureGroup {
    pub cause: String,
    pub runs: Vec<usize>,
    /// The run with the shortest reproducer.
    pub smallest: usize,
}

impl Collection {
    pub fn single(job: String, run: Result<Report, String>) -> Self {
        Self {
            title: job.clone(),
            runs: vec![(job, run)],
            groups: Vec::new(),
            coverage: Vec::new(),
        }
    }

    /// The number of runs that reached `verdict`.
    pub(super) fn count(&self, verdict: Verdict) -> usize {
        self.reports().filter(|report| report.verdict() == verdict).count()
    }

    /// A pass needs a run, and every run to pass.
    pub(super) fn verdict(&self) -> Verdict {
        match (self.count(Verdict::Fail), self.count(Verdict::Pass)) {
            (1.., _) => Verdict::Fail,
            (0, passes @ 1..) if passes == self.runs.len() => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    pub(super) fn reports(&self) -> impl Iterator<Item = &Report> {
        self.runs.iter().filter_map(|(_, run)| run.as_ref().ok())
    }
}
