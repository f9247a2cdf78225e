//! Folders with awkward names, and tests that play a part in a second process.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use rustix::process::{Pid, Signal, kill_process};
use skipref_toolchain::process::{Finished, run};
use skipref_toolchain::{Result, Tool, Toolchain};
use tempfile::TempDir;

const ACTOR: &str = "SKIPREF_TEST_ACTOR";

/// An empty folder whose name has a space, an accent and a quote.
pub fn folder() -> TempDir {
    tempfile::Builder::new().prefix("l'été à ").tempdir().unwrap()
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stress/fixtures").join(name)
}

/// A [`folder`] that holds copies of the named fixtures.
pub fn folder_with(names: &[&str]) -> TempDir {
    let folder = folder();
    for name in names {
        fs::copy(fixture(name), folder.path().join(name)).unwrap();
    }
    folder
}

/// The command that runs `test` again in `folder`, where [`is_actor`] will be true.
pub fn actor(test: &str, folder: &Path) -> Command {
    actor_under(&[], test, folder)
}

/// An [`actor`] started through a wrapper, such as `nohup`.
pub fn actor_under(wrapper: &[&str], test: &str, folder: &Path) -> Command {
    let mut words = wrapper.iter().map(PathBuf::from).chain(env::current_exe());
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command.args(["--exact", test, "--nocapture"]).env(ACTOR, "1").current_dir(folder);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn is_actor() -> bool {
    env::var_os(ACTOR).is_some()
}

/// Waits for an actor, requires that it passed, and gives its stderr.
pub fn passes(actor: Child) -> String {
    let output = actor.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
    assert!(stdout.contains(" 1 passed"), "{}\n{stdout}\n{stderr}", output.status);
    stderr
}

pub fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

pub fn kill(mut child: Child) {
    child.kill().unwrap();
    child.wait().unwrap();
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

/// Stands still, for a test that will kill this process.
pub fn linger() {
    thread::sleep(Duration::from_secs(300));
}

pub fn names_in(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The names of the living processes whose working folder is in `folder`.
pub fn processes_in(folder: &Path) -> Vec<String> {
    let folder = folder.canonicalize().unwrap();
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    processes
        .filter(|path| fs::read_link(path.join("cwd")).is_ok_and(|cwd| cwd.starts_with(&folder)))
        .filter_map(|path| Some(fs::read_to_string(path.join("comm")).ok()?.trim().to_owned()))
        .collect()
}

pub fn run_tool(tools: &Toolchain, tool: Tool, folder: &Path, arguments: &[&str]) -> Finished {
    run(tools.command(tool).unwrap().args(arguments).current_dir(folder), None).unwrap()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, part: &str) {
    assert_has(&result.unwrap_err().to_string(), part);
}
