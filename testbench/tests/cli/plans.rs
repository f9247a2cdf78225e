//! A plan with one failing design, and ways to watch and compare its runs. The Slurm test shares it.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::{Ran, Sandbox};

pub const PLAN: &str = r#"format = 1
[[matrix]]
design = "bstk"
fault = "drain-drops-last"
seed = { from = 1, to = 3 }
[[matrix]]
design = ["bstk", "optmemc"]
seed = [1, 2]
cycles = 200_000
[[matrix]]
design = "optmemc"
program = "it's a $(program).txt"
"#;
pub const JOBS: usize = 8;

/// One job that never ends.
pub const ENDLESS: &str = "[[matrix]]\ndesign = 'bstk'\ncycles = 1_000_000_000_000\n";

/// A sandbox with [`PLAN`] as `plans/plan.toml`.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("plans/plan.toml", PLAN);
    sandbox.write("plans/it's a $(program).txt", "write 3 41\nwrite 3 42\nread 3\n");
    sandbox
}

/// What must not depend on how a plan was run: all but times and reuse, with each file's contents
/// in the place of its path.
pub fn findings(sandbox: &Sandbox, value: &Value) -> Value {
    match value {
        Value::Array(values) => values.iter().map(|value| findings(sandbox, value)).collect(),
        Value::Object(members) => members
            .iter()
            .filter(|(key, _)| !matches!(key.as_str(), "seconds" | "reused"))
            .map(|(key, value)| match (key.as_str(), value) {
                ("reproducer" | "waveform" | "gtkwave" | "surfer", Value::String(path)) => {
                    (key, json!(sandbox.read(path)))
                }
                _ => (key, findings(sandbox, value)),
            })
            .collect(),
        other => other.clone(),
    }
}

pub fn of_jobs(answer: &Value, key: &str) -> Vec<Value> {
    answer["jobs"].as_array().unwrap().iter().map(|job| job[key].clone()).collect()
}

pub fn reused(answer: &Value) -> usize {
    of_jobs(answer, "reused").iter().filter(|reused| **reused == true).count()
}

/// The result files in the output folder `out`.
pub fn results(sandbox: &Sandbox, out: &str) -> Vec<PathBuf> {
    let folders = fs::read_dir(sandbox.path(out).join("jobs")).into_iter().flatten();
    let paths = folders.map(|folder| folder.unwrap().path().join("result.jsonl"));
    paths.filter(|path| path.exists()).collect()
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(150), "gave up waiting until {what}");
        std::thread::sleep((start.elapsed() / 100).max(Duration::from_millis(1)));
    }
}

/// A skipref that runs while the test goes on. Dropping it kills it.
pub struct Background {
    child: Child,
    streams: Sandbox,
}

impl Background {
    pub fn start(command: &mut Command) -> Self {
        let streams = Sandbox::new();
        let file = |name| File::create(streams.path(name)).unwrap();
        Self { child: command.stdout(file("out")).stderr(file("err")).spawn().unwrap(), streams }
    }

    #[track_caller]
    pub fn wait_for(&mut self, words: &str) {
        wait_until(words, || {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let said = self.streams.read("err");
            assert!(said.contains(words) || !has_ended, "no `{words}` in\n{said}");
            said.contains(words)
        });
    }

    pub fn interrupt(self) -> Ran {
        let kill = ["-c", "kill -INT $0", &self.child.id().to_string()];
        assert!(Command::new("sh").args(kill).status().unwrap().success());
        self.finish()
    }

    pub fn finish(mut self) -> Ran {
        wait_until("skipref ends", || self.child.try_wait().unwrap().is_some());
        let status = self.child.wait().unwrap().code().unwrap_or(-1);
        Ran { status, stdout: self.streams.read("out"), stderr: self.streams.read("err") }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
