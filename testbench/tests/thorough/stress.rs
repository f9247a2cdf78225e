//! Interrupts, crashes, full disks and awkward paths.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Ran, Sandbox};

/// Takes the solvers minutes.
const HARD_PROOF: &str = "prove bstk --buffer 32 --depth 65536 --width 64 --json";

/// Starts skipref with a cache of its own, so that its tools can be told from others.
fn start(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    command
        .env("SKIPREF_CACHE", sandbox.path("my cache é"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn finish(child: Child) -> Ran {
    child.wait_with_output().unwrap().into()
}

/// The processes that work in the sandbox's cache and have one of `words` in their command line.
fn tools(sandbox: &Sandbox, words: &[&str]) -> Vec<String> {
    let cache = sandbox.path("my cache é");
    let is_ours = |process: &Path| {
        fs::read_link(process.join("cwd")).is_ok_and(|folder| folder.starts_with(&cache))
    };
    let is_named = |process: &Path| {
        fs::read_to_string(process.join("cmdline"))
            .is_ok_and(|line| words.iter().any(|word| line.contains(word)))
    };
    let processes = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter(|entry| is_ours(&entry.path()) && is_named(&entry.path()));
    processes.map(|entry| entry.file_name().into_string().unwrap()).collect()
}

fn wait_for_tools(sandbox: &Sandbox, words: &[&str]) -> Vec<String> {
    let start = Instant::now();
    loop {
        let found = tools(sandbox, words);
        if !found.is_empty() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(300), "none of {words:?} started");
        std::thread::sleep(Duration::from_millis(20));
    }
}

const SOLVERS: &[&str] = &["--lang", "yices-smt2"];

fn signal(name: &str, process: &str) {
    Command::new("sh").args(["-c", "kill -s \"$0\" \"$1\"", name, process]).output().unwrap();
}

#[test]
fn ctrl_c_stops_the_solvers_and_still_reports() {
    let sandbox = Sandbox::new();
    let child = start(&sandbox, HARD_PROOF);
    wait_for_tools(&sandbox, SOLVERS);
    signal("INT", &child.id().to_string());
    let report = finish(child).expect(3).json();
    assert_eq!(report["reason"], "interrupted");
    assert_eq!(report["proof"]["obligations"].as_array().unwrap().len(), 6);
    assert_eq!(tools(&sandbox, &[""]), [""; 0]);
}

#[test]
fn a_time_out_stops_the_solvers_and_still_reports() {
    let sandbox = Sandbox::new();
    let report = finish(start(&sandbox, &format!("{HARD_PROOF} --timeout 2")))
        .expect(3)
        .says("timed out")
        .json();
    assert_eq!(report["proof"]["obligations"][2]["status"], "open");
    assert_eq!(tools(&sandbox, &[""]), [""; 0]);
}

#[test]
fn a_solver_that_crashes_is_a_broken_tool() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, HARD_PROOF);
    while child.try_wait().unwrap().is_none() {
        tools(&sandbox, SOLVERS).iter().for_each(|solver| signal("KILL", solver));
        std::thread::sleep(Duration::from_millis(50));
    }
    finish(child).expect(4).says("sby broke");
}

#[test]
fn ctrl_c_in_a_long_run_reports_the_cycles_checked() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("cosim bstk --cycles 1000000000000 --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().starts_with("Checked ")));
    signal("INT", &child.id().to_string());
    let report = finish(child).expect(3).json();
    assert!(report["reason"] == "interrupted" && report["cycles"].as_u64().unwrap() > 0);
}

fn models(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    entries
        .flat_map(|path| if path.ends_with("model.so") { vec![path] } else { models(&path) })
        .collect()
}

/// One test, since each new cache costs a build of Verilator's runtime.
#[test]
fn a_cache_survives_a_killed_build_two_runs_at_once_and_corruption() {
    let sandbox = Sandbox::new();
    let line = "cosim bstk --cycles 1000";
    let mut killed = start(&sandbox, line);
    wait_for_tools(&sandbox, &["cc1plus", "clang"]);
    killed.kill().unwrap();
    killed.wait().unwrap();

    let both = [start(&sandbox, line), start(&sandbox, line)].map(|child| finish(child).expect(0));
    assert_eq!(both.iter().filter(|ran| ran.stderr.contains("Building bstk")).count(), 1);

    let [model] = &models(&sandbox.path("my cache é"))[..] else {
        panic!("there should be one model")
    };
    fs::write(model, "not a library").unwrap();
    finish(start(&sandbox, line)).expect(0).says("Building bstk");
}

#[test]
fn paths_may_hold_spaces_and_accents() {
    let sandbox = Sandbox::with("testbench/tests/fixtures");
    fs::rename(sandbox.path("counter"), sandbox.path("mon café")).unwrap();
    fs::rename(sandbox.path("mon café/counter.sv"), sandbox.path("mon café/le compteur é.sv"))
        .unwrap();
    sandbox.edit("mon café/counter.toml", "counter.sv", "le compteur é.sv");
    let mut command = sandbox.command("check --cycles 1000");
    Ran::from(command.args(["mon café/counter.toml", "--out", "ré sultats"]).output().unwrap())
        .expect(0);
    assert!(sandbox.path("ré sultats/formal/counter.sby").is_file());
    let mut command = sandbox.command("prove");
    Ran::from(
        command
            .arg("mon café/counter.toml")
            .env("SKIPREF_CACHE", sandbox.path("my cache é"))
            .output()
            .unwrap(),
    )
    .expect(0);
}

#[test]
fn a_full_disk_is_a_clear_error_and_loses_neither_files_nor_a_violation() {
    let sandbox = Sandbox::new();
    let with_no_room = |line: &str| -> Ran {
        let mut command = Command::new("sh");
        command.args([
            "-c",
            &format!("ulimit -f 0; exec \"$0\" {line}"),
            env!("CARGO_BIN_EXE_skipref"),
        ]);
        command.current_dir(sandbox.path("")).output().unwrap().into()
    };
    sandbox.run("generate bstk --out o").expect(0);
    let before = sandbox.read("o/bstk.v");
    with_no_room("generate bstk --buffer 2 --out o").expect(4).says("cannot write o/bstk.v");
    assert_eq!(sandbox.read("o/bstk.v"), before);

    sandbox
        .run("cosim bstk --cycles 10000 --trace /dev/full")
        .expect(4)
        .says("cannot write /dev/full");
    sandbox.run("cosim bstk --fault drain-drops-last --out first").expect(1);
    with_no_room("cosim bstk --fault drain-drops-last")
        .expect(1)
        .says("the report is incomplete: cannot write");
}

#[test]
fn out_keeps_what_skipref_did_not_write() {
    let sandbox = Sandbox::new();
    let foreign = ["o/notes.txt", "o/formal/bstk/mine.txt", "o/formal/bstk.sby"];
    foreign.iter().for_each(|name| sandbox.write(name, "mine"));
    sandbox
        .run("check bstk --cycles 1000 --out o")
        .expect(0)
        .says("kept as o/formal/bstk.sby.kept1");
    for name in [foreign[0], foreign[1], "o/formal/bstk.sby.kept1"] {
        assert_eq!(sandbox.read(name), "mine");
    }
    sandbox.run("generate bstk --buffer 2 --out o").expect(0);
    assert!(!sandbox.path("o/bstk.v.kept1").exists());
    sandbox.edit("o/bstk.v", "// State.", "// My edit.");
    sandbox.run("generate bstk --out o").expect(0);
    assert!(sandbox.read("o/bstk.v.kept1").contains("My edit"));
}
