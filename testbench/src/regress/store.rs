//! The saved results: a folder for each job, named for its key.
//!
//! `result.jsonl` there is written last, and atomically. Its first line is a header with a digest of
//! the second, so that damage can never turn one result into another.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result, Toolchain, files, interrupt};

use super::prepared::Prepared;
use super::result::JobResult;
use crate::out::Out;
use skipref_report::{Report, Verdict};

const FORMAT: u32 = 1;
const RESULT: &str = "result.jsonl";
/// Rises with each release that gives the same job another key.
const KEY_EDITION: u32 = 3;
const KEY_DIGITS: usize = 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    digest: String,
}

#[derive(Serialize, Deserialize)]
struct Record {
    job: String,
    key: String,
    checker: Option<String>,
    #[serde(default)]
    key_edition: u32,
    #[serde(flatten)]
    ending: Ending,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Ending {
    /// Its paths are relative to the job's folder, so that the folder can move.
    Report(Box<Report>),
    Error {
        message: String,
        status: u8,
    },
}

/// The results in an output folder.
pub(crate) struct Store {
    pub(super) folder: PathBuf,
}

impl Store {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned() }
    }

    fn folder_of(&self, key: &str) -> PathBuf {
        self.folder.join("jobs").join(key.get(..KEY_DIGITS).unwrap_or(key))
    }

    /// Whatever whole result there is for `job`.
    pub fn load(&self, job: &Prepared) -> Option<JobResult> {
        self.read(job).map(|(outcome, _)| outcome)
    }

    /// The result of `job`, if running it again would add nothing. Any other result is removed, so
    /// that it cannot stand in for a run that is then lost.
    pub fn reuse_or_clear(&self, job: &Prepared) -> Result<Option<JobResult>> {
        let saved = self.read(job).filter(|(outcome, checker)| {
            *checker == job.checker && outcome.report().is_some_and(has_its_files)
        });
        if saved.is_none() {
            let path = self.folder_of(&job.key).join(RESULT);
            let refusal = fs::remove_file(&path).err();
            if let Some(cause) = refusal.filter(|cause| cause.kind() != ErrorKind::NotFound) {
                return Err(Error::io("remove", &path)(cause));
            }
        }
        Ok(saved.map(|(outcome, _)| outcome))
    }

    /// Runs `job` and saves its result, unless it was interrupted.
    pub fn run(&self, toolchain: &Toolchain, job: &Prepared) -> JobResult {
        let out = Out::new(Some(self.folder_of(&job.key)));
        let result = out.and_then(|out| job.run(toolchain, &out));
        // Even a failure may have been cut short, in its shrinking.
        if interrupt::requested() {
            let failure = result.ok().filter(|report| report.verdict() == Verdict::Fail);
            return failure
                .map_or_else(interrupted, |report| JobResult::Finished(Box::new(report)));
        }
        let mut report = match result {
            Ok(report) => Box::new(report),
            Err(error) => return self.save_error(&job.name, &job.key, error),
        };
        let mut portable = report.clone();
        for path in paths(&mut portable) {
            *path = path.rsplit('/').next().unwrap_or_default().to_owned();
        }
        match self.write(&job.name, &job.key, job.checker.clone(), Ending::Report(portable)) {
            Ok(()) => {}
            // A violation matters more than the loss of its record.
            Err(error) if report.verdict() == Verdict::Fail => {
                report.warnings.push(error.to_string())
            }
            Err(error) => return self.save_error(&job.name, &job.key, error),
        }
        JobResult::Finished(report)
    }

    /// Records, if that is possible, why a job could not be run.
    pub fn save_error(&self, name: &str, key: &str, error: Error) -> JobResult {
        let (message, status) = (error.to_string(), crate::answer::status_of(&error.into()));
        let _ = self.write(name, key, None, Ending::Error { message: message.clone(), status });
        JobResult::Broken { message, status }
    }

    fn write(&self, name: &str, key: &str, checker: Option<String>, ending: Ending) -> Result<()> {
        let (job, key_edition) = (name.to_owned(), KEY_EDITION);
        let record = line(&Record { job, key: key.to_owned(), checker, key_edition, ending });
        let header = line(&Header { format: FORMAT, digest: files::digest(&[record.as_bytes()]) });
        files::write_atomic(self.folder_of(key).join(RESULT), header + &record)
    }

    fn read(&self, job: &Prepared) -> Option<(JobResult, Option<String>)> {
        let record =
            Record::read(&self.folder_of(&job.key)).filter(|record| record.key == job.key)?;
        Some((record.ending.into(), record.checker))
    }

    /// The results of earlier releases, each after its job's name. Their keys cannot be worked out
    /// again, so nothing shows that they are about the files as they are now, and none is a pass.
    pub fn earlier(&self) -> Vec<(String, JobResult)> {
        const DOUBT: &str =
            "an earlier release stored this result, perhaps for other files; run it again";
        let folders = fs::read_dir(self.folder.join("jobs")).into_iter().flatten().flatten();
        let records = folders.filter_map(|folder| Record::read(&folder.path()));
        let marked = |Record { job, ending, .. }| match ending {
            Ending::Report(report) if report.verdict() == Verdict::Pass => {
                (job, JobResult::Finished(Box::new(report.inconclusive(DOUBT))))
            }
            Ending::Report(mut report) => {
                report.warnings.push(DOUBT.to_owned());
                (job, JobResult::Finished(report))
            }
            error => (job, error.into()),
        };
        records.filter(|record| record.key_edition < KEY_EDITION).map(marked).collect()
    }
}

impl Record {
    /// With the paths of its report made whole.
    fn read(folder: &Path) -> Option<Self> {
        let text = fs::read_to_string(folder.join(RESULT)).ok()?;
        let (header, record) = text.split_once('\n')?;
        let header: Header = serde_json::from_str(header).ok()?;
        if header.format != FORMAT || header.digest != files::digest(&[record.as_bytes()]) {
            return None;
        }
        let mut record: Self = serde_json::from_str(record).ok()?;
        if let Ending::Report(report) = &mut record.ending {
            paths(report).for_each(|path| *path = folder.join(&path).display().to_string());
        }
        Some(record)
    }
}

impl From<Ending> for JobResult {
    fn from(ending: Ending) -> Self {
        match ending {
            Ending::Report(report) => Self::Finished(report),
            Ending::Error { message, status } => Self::Broken { message, status },
        }
    }
}

pub(super) fn interrupted() -> JobResult {
    JobResult::Missing(Error::Interrupted.to_string())
}

/// `value` as one line of JSON.
pub(super) fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("skipref's own types have string or number keys") + "\n"
}

fn paths(report: &mut Report) -> impl Iterator<Item = &mut String> {
    let violation = report.violation.iter_mut();
    let inductions = report.proof.iter_mut().flat_map(|proof| &mut proof.induction);
    violation
        .flat_map(|it| [&mut it.reproducer, &mut it.waveform, &mut it.gtkwave, &mut it.surfer])
        .chain(inductions.map(|induction| &mut induction.waveform))
        .flatten()
}

fn has_its_files(report: &Report) -> bool {
    let mut paths = report.violation.iter().flat_map(|found| [&found.reproducer, &found.waveform]);
    paths.all(|path| path.as_ref().is_some_and(|path| Path::new(path).is_file()))
}
