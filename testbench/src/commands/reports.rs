//! `--html` and `--junit`, for the commands that make one run.

use std::path::{Path, PathBuf};

use skipref_toolchain::{Error, Result, files};

use crate::answer::Answer;
use crate::answer::BROKEN_TOOL;
use crate::terminal;
use skipref_report::{Collection, Report, Verdict, html, junit};

/// The reports to write besides the answer.
#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct ReportOptions {
    /// Write a self-contained HTML page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
}

impl ReportOptions {
    /// Makes the `run` of `command` on `subject`, which also uses the files `others`.
    ///
    /// A run that ends in an error is reported too.
    pub fn answer(
        &self,
        command: &str,
        subject: &Path,
        others: &[&Option<PathBuf>],
        run: impl FnOnce() -> Result<Report>,
    ) -> Result<Answer> {
        let others = others.iter().filter_map(|path| path.as_deref());
        self.spare(others.chain(Some(subject).filter(|subject| subject.is_file())))?;
        let job = format!("{command} {}", subject.display());
        self.begin(&job);
        let result = run();
        if self.html.is_none() && self.junit.is_none() {
            return Ok(Answer::from(&result?));
        }
        let outcome = result.as_ref().cloned().map_err(Error::to_string);
        let unwritten = self.write(&Collection::single(job, outcome));
        let mut report = result.inspect_err(|_| {
            unwritten.iter().for_each(|cause| terminal::tell(&format!("warning: {cause}")));
        })?;
        // The verdict is printed either way, but success would hide the missing file from a script.
        let is_spoilt = report.verdict() == Verdict::Pass && !unwritten.is_empty();
        report.warnings.extend(unwritten);
        let answer = Answer::from(&report);
        Ok(if is_spoilt { Answer { status: BROKEN_TOOL, ..answer } } else { answer })
    }

    /// Refuses a report that would replace one of the files `used`, or the other report.
    pub fn spare<'a>(&self, used: impl Iterator<Item = &'a Path>) -> Result<()> {
        let resolve = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let mut taken: Vec<_> = used.map(resolve).collect();
        for (flag, path) in [("--html", &self.html), ("--junit", &self.junit)] {
            let Some(path) = path else { continue };
            let is_device = path.exists() && !path.is_file();
            if !is_device && taken.contains(&resolve(path)) {
                let path = path.display();
                return Err(Error::Input(format!(
                    "{flag} would replace {path}, which this command also uses"
                )));
            }
            taken.push(resolve(path));
        }
        Ok(())
    }

    /// Reports that `job` did not finish, so that no earlier pass speaks for a run that is killed.
    pub fn begin(&self, job: &str) {
        let file = |path: &Option<PathBuf>| path.clone().filter(|it| !files::is_stream(it));
        let cause = "the run did not finish: it was killed, or is still going".to_owned();
        // Whatever keeps these from being written is told when the run ends.
        Self { html: file(&self.html), junit: file(&self.junit) }
            .write(&Collection::single(job.to_owned(), Err(cause)));
    }

    /// Writes each report that was asked for, and returns what went wrong.
    pub fn write(&self, collection: &Collection) -> Vec<String> {
        let page = self.html.as_ref().map(|path| files::write_atomic(path, html::page(collection)));
        let document =
            self.junit.as_ref().map(|path| files::write_atomic(path, junit::document(collection)));
        [page, document]
            .into_iter()
            .filter_map(|written| Some(written?.err()?.to_string()))
            .collect()
    }
}
