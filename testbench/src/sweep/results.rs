//! The table of a sweep, which is also what it resumes from.

use std::path::Path;

use serde::{Deserialize, Serialize};
use skipref_hdl::Machine;
use skipref_machines::experiment::{Engine, EngineResult, Method};
use skipref_toolchain::{Error, Result, files};

use skipref_report::SizesReport;

pub(super) const FORMAT: u32 = 1;

/// One engine on one method at one configuration: a row of the table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Run {
    pub format: u32,
    pub design: String,
    pub program_size: usize,
    pub buffer: usize,
    pub depth: usize,
    pub width: u32,
    pub state_bits: u64,
    pub method: Method,
    pub latches: u64,
    pub gates: u64,
    pub engine: Engine,
    pub result: EngineResult,
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    pub limit_seconds: f64,
    pub translation_cpu_seconds: f64,
}

impl Run {
    pub(super) fn configuration(&self) -> (&str, SizesReport) {
        let Self { program_size, buffer, depth, width, .. } = *self;
        (&self.design, SizesReport { program_size, buffer, depth, width })
    }

    /// How it ended, in a few words.
    pub(super) fn ending(&self) -> String {
        let words = match self.result {
            EngineResult::Proved => "proved in",
            EngineResult::Failed => "FAILED in",
            EngineResult::Unknown => "not inductive, after",
            EngineResult::Timeout => "timed out after",
        };
        format!("{words} {:.2} s", self.cpu_seconds)
    }

    fn flaw(&self, earlier: &[Self]) -> Option<String> {
        let times =
            [self.cpu_seconds, self.wall_seconds, self.limit_seconds, self.translation_cpu_seconds];
        let is_same = |other: &Self| {
            (other.configuration(), other.method, other.engine)
                == (self.configuration(), self.method, self.engine)
        };
        if self.format != FORMAT {
            Some(format!("the format is {}, and this skipref reads {FORMAT}", self.format))
        } else if Machine::from_name(&self.design).is_none() {
            Some(format!("`{}` is not bstk or optmemc", self.design))
        } else if !times.iter().all(|time| (0.0..=1e11).contains(time)) {
            Some("a time is not a number of seconds".to_owned())
        } else {
            earlier.iter().any(is_same).then(|| "an earlier line has the same run".to_owned())
        }
    }
}

/// The runs in the table at `path`, or none if there is no such file.
pub(super) fn read(path: &Path) -> Result<Vec<Run>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = files::read_text(path)?;
    let refuse = |line: usize, cause: String| {
        Error::Input(format!(
            "{}:{line}: cannot resume: {cause}; mend the file or choose another --out",
            path.display()
        ))
    };
    let mut lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let heading = lines.next().map_or("", |(line, _)| line);
    let mut runs = Vec::new();
    // No field spans lines, and so each error has its true line whatever ends the lines.
    for (line, number) in lines {
        let table = format!("{heading}\n{line}");
        let mut reader =
            csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(table.as_bytes());
        for run in reader.deserialize::<Run>() {
            let run = run.map_err(|error| refuse(number, cause_of(&error)))?;
            if let Some(flaw) = run.flaw(&runs) {
                return Err(refuse(number, flaw));
            }
            runs.push(run);
        }
    }
    Ok(runs)
}

fn cause_of(error: &csv::Error) -> String {
    match error.kind() {
        csv::ErrorKind::Deserialize { err, .. } => match err.field() {
            Some(index) => format!("column {}: {}", index + 1, err.kind()),
            None => err.kind().to_string(),
        },
        csv::ErrorKind::UnequalLengths { expected_len, len, .. } => {
            format!("it has {len} fields, and the heading has {expected_len}")
        }
        _ => error.to_string(),
    }
}

pub(super) fn csv(runs: &[Run]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = csv::Writer::from_writer(&mut bytes);
    let written = runs.iter().try_for_each(|run| writer.serialize(run));
    drop(writer);
    written.map(|()| bytes).map_err(|error| Error::Tool(format!("cannot make the table: {error}")))
}
