//! What the benchmarks share: running skipref, and writing figures as CSV.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// `target/benchmarks`.
pub fn folder() -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("benchmarks");
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// skipref with the words of `line` and `--json`, to be run in the folder of the package.
pub fn skipref(line: &str) -> Result<Command> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_skipref"));
    command.args(line.split_whitespace()).arg("--json").arg("--out").arg(folder()?.join("out"));
    Ok(command)
}

/// The standard output of a command that must succeed.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    ensure!(
        output.status.success(),
        "{command:?} failed\n{stdout}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(stdout)
}

/// The report of a run that must pass.
pub fn passing(line: &str) -> Result<Value> {
    Ok(serde_json::from_str(&output_of(&mut skipref(line)?)?)?)
}

/// A CSV file of figures, each of which is also printed.
pub struct Figures(csv::Writer<std::fs::File>);

impl Figures {
    pub fn create(name: &str) -> Result<Self> {
        let mut writer = csv::Writer::from_path(folder()?.join(format!("{name}.csv")))?;
        writer.write_record(["design", "figure", "value"])?;
        Ok(Self(writer))
    }

    pub fn add(&mut self, design: &str, figure: &str, value: f64) -> Result<()> {
        println!("{design:14} {figure:52} {value:12.3}");
        self.0.write_record([design, figure, &format!("{value:.3}")])?;
        Ok(self.0.flush()?)
    }
}
