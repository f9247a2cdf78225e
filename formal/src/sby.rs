//! Runs one task of sby, and believes nothing that its files do not say outright.

use std::path::{Path, PathBuf};
use std::time::Instant;

use skipref_design::elaborate;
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
}

/// A task in progress. Dropping it stops sby and its solvers.
pub(crate) struct Job<'a> {
    pub task: &'a Task,
    pub start: Instant,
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
            start: Instant::now(),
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
            _ => Err(self.breakdown(finished)),
        }
    }

    fn breakdown(&self, finished: &Finished) -> Error {
        if let Some(error) = refusal(&finished.stdout) {
            return error;
        }
        let lines: Vec<&str> = finished.stdout.lines().chain(finished.stderr.lines()).collect();
        let last = lines[lines.len().saturating_sub(12)..].join("\n");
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

    /// The waveform of the failure that the task reports.
    pub fn waveform(&self, answer: Answer) -> Option<String> {
        let name = if answer == Answer::Unknown { "trace_induct.vcd" } else { "trace.vcd" };
        // An engine that lost the race may have left half a file.
        let log = self.log();
        let engines = (0..self.task.engines.len()).map(|engine| format!("engine_{engine}"));
        let mut reported = engines.filter(|engine| {
            let summary = format!("summary: {engine} (");
            log.lines().any(|line| line.contains(&summary) && line.contains(") returned FAIL"))
        });
        reported.next().map(|engine| self.read(&format!("{engine}/{name}")))
    }
}

/// Starts the message about Verilog that Yosys rejects.
pub(crate) const UNREADABLE: &str = "Yosys cannot read the design";
const DRIVERS: [&str; 3] =
    ["multiple conflicting drivers", "conflicting with a constant", "Found multiple drivers"];

/// Whether `text` is a file and a line.
fn is_place(text: &str) -> bool {
    !text.starts_with("SBY")
        && text
            .rsplit_once(':')
            .is_some_and(|(_, line)| line.starts_with(|c: char| c.is_ascii_digit()))
}

/// Why Yosys cannot take the design, if `log` shows that it is the design's doing.
pub(crate) fn refusal(log: &str) -> Option<Error> {
    let lines = log.lines().map(|line| line.split_once("] base: ").map_or(line, |(_, rest)| rest));
    let errors: Vec<&str> = lines
        .filter(|line| line.split_once(": ERROR: ").is_some_and(|(place, _)| is_place(place)))
        .take(5)
        .collect();
    let cause = if !errors.is_empty() {
        format!("{UNREADABLE}\n{}", errors.join("\n"))
    } else if log.contains("selection is not empty: t:$dlatch") {
        "the design has a latch: some combinational block does not always assign a variable. skipref proves flip-flops only".to_owned()
    } else if let Some(line) = log
        .lines()
        .find(|line| DRIVERS.iter().any(|words| line.contains(words)) && line.contains("ERROR: "))
    {
        format!(
            "a net of the design has more than one driver ({})",
            line.rsplit("ERROR: ").next().unwrap_or(line).trim_end_matches(':')
        )
    } else if log.contains("Found logic loop") {
        "the design has a combinational loop, which a proof cannot take".to_owned()
    } else {
        return None;
    };
    Some(Error::Input(cause))
}

/// The labels that follow `marker` in the lines of `log`, each with its line.
pub(crate) fn labels_after<'a>(
    log: &'a str,
    marker: &'a str,
) -> impl Iterator<Item = (&'a str, &'a str)> {
    let lines = log.lines().filter(move |line| line.contains(marker));
    lines.filter_map(|line| Some((line.split_whitespace().next_back()?, line)))
}

/// The cycles from power-up in which, by its log, a search has found nothing.
pub(crate) fn cycles_searched(log: &str) -> usize {
    let steps = log.lines().filter_map(|line| {
        line.split_once("Checking assertions in step ")?.1.trim_end_matches('.').parse().ok()
    });
    steps.max().unwrap_or(0)
}
