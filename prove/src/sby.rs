//! Runs one task of sby, and believes nothing that its files do not say outright.

use std::path::{Path, PathBuf};
use std::time::Instant;

use skipref_frontend::elaborate;
use skipref_toolchain::process::{Finished, Running};
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use crate::Export;
use crate::plan::Task;

/// How a task ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Pass,
    /// A trace from power-up breaks an assertion, or a cover is out of reach.
    Fail,
    /// The induction step does not hold.
    Unknown,
    /// No run keeps the assertions that it builds on, so the task that proves those must fail.
    Baseless,
}

/// A task in progress. Dropping it stops sby and its solvers.
pub(crate) struct Job<'a> {
    pub task: &'a Task,
    running: Running,
    folder: PathBuf,
    /// The time by which Yosys must have read the design.
    elaboration: Option<Instant>,
}

impl<'a> Job<'a> {
    /// Starts `task` of the export in `folder`.
    pub fn start(
        toolchain: &Toolchain,
        export: &Export,
        task: &'a Task,
        folder: &Path,
    ) -> Result<Self> {
        let mut command = toolchain.command(Tool::Sby)?;
        // A folder of its own gives each task its own status database too.
        let own = Path::new("tasks").join(&task.name).join("run");
        command
            .current_dir(folder)
            .arg("-f")
            .arg("-d")
            .arg(&own)
            .arg(format!("{}.sby", export.stem))
            .arg(&task.name);
        let running = Running::spawn(&mut command)?;
        Ok(Self {
            task,
            running,
            folder: folder.join(own),
            elaboration: Some(elaborate::deadline()),
        })
    }

    pub fn poll(&mut self) -> Result<Option<Answer>> {
        if let Some(finished) = self.running.poll()? {
            return self.answer(&finished).map(Some);
        }
        if self.elaboration.take_if(|deadline| Instant::now() >= *deadline).is_some()
            && !self.folder.join("model/design.il").exists()
        {
            return Err(elaborate::too_slow("Yosys"));
        }
        Ok(None)
    }

    fn answer(&self, finished: &Finished) -> Result<Answer> {
        let status = self.read("status");
        match (status.split_whitespace().next(), finished.status.code()) {
            (Some("PASS"), Some(0)) => Ok(Answer::Pass),
            (Some("FAIL"), Some(2)) => Ok(Answer::Fail),
            (Some("UNKNOWN"), Some(4)) if self.log().contains("Temporal induction failed") => {
                Ok(Answer::Unknown)
            }
            (Some("ERROR"), _)
                if !self.task.assumes.is_empty() && self.log().contains("Status: PREUNSAT") =>
            {
                Ok(Answer::Baseless)
            }
            _ => Err(self.breakdown(finished)),
        }
    }

    fn breakdown(&self, finished: &Finished) -> Error {
        let lines: Vec<&str> = finished.stdout.lines().chain(finished.stderr.lines()).collect();
        // The cause may be followed by a long list.
        let cause = lines.iter().position(|line| line.contains("ERROR: "));
        let shown = &lines[cause.unwrap_or(lines.len().saturating_sub(12))..];
        let last = shown[..shown.len().min(12)].join("\n");
        Error::Tool(format!(
            "sby broke in the task `{}` ({})\n{last}",
            self.task.name, finished.status
        ))
    }

    fn read(&self, file: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.folder.join(file)).unwrap_or_default())
            .into_owned()
    }

    pub fn log(&self) -> String {
        self.read("logfile.txt")
    }

    /// The waveform of the run from power-up that the task reports.
    pub fn waveform(&self) -> Option<String> {
        // An engine that lost the race may have left half a file.
        let log = self.log();
        let engines = (0..self.task.engines.len()).map(|engine| format!("engine_{engine}"));
        let mut reported = engines.filter(|engine| {
            let summary = format!("summary: {engine} (");
            log.lines().any(|line| line.contains(&summary) && line.contains(") returned FAIL"))
        });
        reported.next().map(|engine| self.read(&format!("{engine}/trace.vcd")))
    }
}

/// The labels that follow `marker` in the lines of `log`.
pub(crate) fn labels_after<'a>(log: &'a str, marker: &'a str) -> impl Iterator<Item = &'a str> {
    let lines = log.lines().filter(move |line| line.contains(marker));
    lines.filter_map(|line| line.split_whitespace().next_back())
}
