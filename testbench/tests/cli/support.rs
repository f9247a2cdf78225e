//! Runs the real `skipref` in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// Beside its folder it has a memory of proofs, so that no test passes on what another has found.
pub struct Sandbox(TempDir, TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()
}

/// The names of a report's gaps that are open.
pub fn open_gaps(report: &Value) -> Vec<&str> {
    let gaps = report["gaps"].as_array().unwrap().iter();
    gaps.filter(|it| it["accepted"] == false).map(|it| it["name"].as_str().unwrap()).collect()
}

/// An example, with its released specification, and its released manifest as `old.toml`.
pub fn released(example: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("examples/{example}"));
    let stored =
        repository().join(format!("testbench/tests/fixtures/stored/examples/{example}.toml"));
    sandbox.write("old.toml", std::fs::read(stored).unwrap());
    for spec in ["crc_spec.sv", "memory_spec.sv"].into_iter().filter(|it| sandbox.path(it).exists())
    {
        let stored = repository().join("testbench/tests/fixtures/stored/examples").join(spec);
        sandbox.write(spec, std::fs::read(stored).unwrap());
    }
    sandbox
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap(), TempDir::new().unwrap())
    }

    /// A sandbox that holds the files of a folder of the repository.
    pub fn with(folder: &str) -> Self {
        let sandbox = Self::new();
        let status = Command::new("cp")
            .arg("-r")
            .arg(repository().join(folder).join("."))
            .arg(sandbox.path(""))
            .status();
        assert!(status.unwrap().success());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces the first `old` in a file, which must have one.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no `{old}`");
        self.write(name, text.replacen(old, new, 1));
    }

    /// skipref with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_skipref"));
        command.args(line.split_whitespace());
        command
    }

    /// A program that may start skipref.
    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.current_dir(self.0.path()).env("SKIPREF_INVARIANTS", self.1.path());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    /// Expects nothing but gaps to keep `line` from passing, and returns their names.
    #[track_caller]
    pub fn gaps(&self, line: &str) -> Vec<String> {
        let report = self.json(line, 3);
        assert_eq!(report["only_gaps"], true, "{report:#}");
        open_gaps(&report).into_iter().map(str::to_owned).collect()
    }

    /// Adds entries for `gaps` to a manifest that has no `[accept]`.
    pub fn accept(&self, manifest: &str, gaps: &[impl AsRef<str>]) {
        let lines = gaps.iter().map(|it| format!("{:?} = 'known'\n", it.as_ref()));
        self.write(
            manifest,
            format!("{}\n[accept]\n{}", self.read(manifest), String::from_iter(lines)),
        );
    }

    /// The report of a proof that never ends, with the least time in which it gets as far as to fill `pointer`.
    #[track_caller]
    pub fn timed_out(&self, line: &str, pointer: &str) -> Value {
        let mut reports =
            [3, 12, 60].iter().map(|it| self.json(&format!("{line} --timeout {it}"), 3));
        reports.find(|it| it.pointer(pointer).is_some_and(|it| !it.is_null())).expect(pointer)
    }

    /// Runs `line` with `--json`, expects `status`, and returns the object.
    #[track_caller]
    pub fn json(&self, line: &str, status: i32) -> Value {
        self.run(&format!("{line} --json")).expect(status).json()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Expects `words` on either stream.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(
            self.stdout.contains(words) || self.stderr.contains(words),
            "no `{words}` in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        let json: Value = serde_json::from_str(&self.stdout).unwrap();
        assert_eq!(json["format"], 1);
        json
    }
}
