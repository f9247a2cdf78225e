use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use rustix::process::Signal;
use skipref_toolchain::files::write_atomic;
use skipref_toolchain::process::{Running, run};
use skipref_toolchain::{Error, Tool, Toolchain, interrupt};

use crate::support::*;

fn stubborn(folder: &Path) -> Command {
    let mut command = Command::new("bash");
    command.arg(fixture("stubborn.sh")).current_dir(folder);
    command
}

fn hard_proof(folder: &Path) -> Command {
    let mut sby = Toolchain::from_env().command(Tool::Sby).unwrap();
    sby.args(["-f", "hard.sby"]).current_dir(folder);
    sby
}

fn wait_for_solver(folder: &Path) {
    wait_until("the solver runs", || processes_in(folder).contains(&"yices-smt2".into()));
}

/// Starts `test` as an actor and waits until it has written `started`.
fn started(test: &str, folder: &Path) -> Child {
    let child = actor(test, folder).spawn().unwrap();
    wait_until("it starts", || folder.join("started").exists());
    child
}

#[test]
fn gives_the_status_and_all_the_output_each_time() {
    let mut command = Command::new("sh");
    command.args(["-c", r"cat; yes | head -c 1000000; printf 'a\377' >&2; exit 3"]);
    for _ in 0..2 {
        let finished = run(&mut command, None).unwrap();
        assert_eq!(finished.status.code(), Some(3));
        assert_eq!((finished.stdout.len(), finished.stderr.as_str()), (1_000_000, "a\u{fffd}"));
    }
}

#[test]
fn a_missing_program_is_named() {
    assert_fails(
        run(&mut Command::new("/nonexistent/tool"), None),
        "cannot start /nonexistent/tool",
    );
}

#[test]
fn a_time_out_stops_even_an_orphan_that_ignores_sigterm() {
    let folder = folder();
    let deadline = Instant::now() + Duration::from_millis(300);
    assert!(matches!(run(&mut stubborn(folder.path()), Some(deadline)), Err(Error::TimedOut)));
    assert_eq!(processes_in(folder.path()), [""; 0]);
}

#[test]
fn a_normal_exit_stops_what_was_left_running() {
    let folder = folder();
    assert!(run(stubborn(folder.path()).arg("leave"), None).unwrap().status.success());
    assert_eq!(processes_in(folder.path()), [""; 0]);
}

#[test]
fn dropping_one_proof_stops_its_solver_and_no_other() {
    let folders = [(); 2].map(|()| folder_with(&["hard.sby"]));
    let [lost, kept] = [0, 1].map(|i| folders[i].path());
    let [loser, mut other] = [lost, kept].map(|f| Running::spawn(&mut hard_proof(f)).unwrap());
    wait_for_solver(lost);
    wait_for_solver(kept);
    drop(loser);
    assert_eq!(processes_in(lost), [""; 0]);
    assert!(other.poll().unwrap().is_none());
    assert!(processes_in(kept).contains(&"yices-smt2".into()));
}

#[test]
fn a_signal_interrupts_a_proof_and_leaves_no_solver() {
    if is_actor() {
        interrupt::install();
        assert_fails(run(&mut hard_proof(Path::new(".")), None), "interrupted");
        return assert!(interrupt::requested());
    }
    for request in [Signal::INT, Signal::TERM] {
        let folder = folder_with(&["hard.sby"]);
        let test = "process::a_signal_interrupts_a_proof_and_leaves_no_solver";
        let prover = actor(test, folder.path()).spawn().unwrap();
        wait_for_solver(folder.path());
        signal(&prover, request);
        passes(prover);
        assert_eq!(processes_in(folder.path()), [""; 0]);
    }
}

#[test]
fn nothing_outlives_sigkill() {
    if is_actor() {
        let _proof = Running::spawn(&mut hard_proof(Path::new("."))).unwrap();
        let _ = run(&mut stubborn(Path::new(".")), None);
        panic!("the run was not killed");
    }
    let folder = folder_with(&["hard.sby"]);
    let victim = started("process::nothing_outlives_sigkill", folder.path());
    wait_for_solver(folder.path());
    kill(victim);
    wait_until("every process has gone", || processes_in(folder.path()).is_empty());
}

#[test]
fn a_second_ctrl_c_exits_at_once() {
    if is_actor() {
        interrupt::install();
        write_atomic("started", "").unwrap();
        return linger();
    }
    let folder = folder();
    let mut stuck = started("process::a_second_ctrl_c_exits_at_once", folder.path());
    wait_until("it exits", || {
        signal(&stuck, Signal::INT);
        stuck.try_wait().unwrap().is_some()
    });
    assert_eq!(stuck.wait().unwrap().code(), Some(130));
}

#[test]
fn a_hang_up_interrupts_unless_it_is_ignored() {
    let test = "process::a_hang_up_interrupts_unless_it_is_ignored";
    if is_actor() {
        interrupt::install();
        rustix::process::kill_process(rustix::process::getpid(), Signal::HUP).unwrap();
        if Path::new("ignored").exists() {
            std::thread::sleep(Duration::from_millis(100));
            return assert!(!interrupt::requested());
        }
        return wait_until("it is noticed", interrupt::requested);
    }
    // A handler of our own, unlike an inherited nohup, does not pass to the actor.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Default::default()).unwrap();
    let folder = folder();
    passes(actor(test, folder.path()).spawn().unwrap());
    write_atomic(folder.path().join("ignored"), "").unwrap();
    passes(actor_under(&["nohup"], test, folder.path()).spawn().unwrap());
}
