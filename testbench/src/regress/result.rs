//! How a job stands.

use skipref_report::{Report, Verdict};

use super::prepared::Prepared;

/// How a job stands.
#[derive(Clone, Debug)]
pub(crate) enum JobResult {
    /// It ran to its end.
    Finished(Box<Report>),
    /// An error stopped it, with which a single run would have this exit status.
    Broken { message: String, status: u8 },
    /// It has no result, for this reason.
    Missing(String),
}

impl JobResult {
    pub fn report(&self) -> Option<&Report> {
        if let Self::Finished(report) = self { Some(report) } else { None }
    }

    pub fn verdict(&self) -> Verdict {
        self.report().map_or(Verdict::Inconclusive, |report| report.verdict())
    }

    /// Why it is inconclusive.
    pub fn reason(&self) -> Option<String> {
        match self {
            Self::Finished(report) => report.reason(),
            Self::Broken { message, .. } | Self::Missing(message) => Some(message.clone()),
        }
    }

    /// One word for it.
    pub fn word(&self) -> String {
        match self {
            Self::Finished(report) => report.verdict().to_string(),
            Self::Broken { .. } => "error".to_owned(),
            Self::Missing(_) => "missing".to_owned(),
        }
    }
}

/// A job, and how it stands.
pub(crate) struct Entry {
    pub job: Prepared,
    pub outcome: JobResult,
    /// Whether the outcome is from an earlier run.
    pub reused: bool,
}
