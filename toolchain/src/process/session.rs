//! A process and its descendants, as a POSIX session.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use process_wrap::std::{CommandWrap, CommandWrapper, ProcessSession};
use procfs_core::FromRead;
use procfs_core::process::Stat;
use rustix::process::{Pid, Signal, kill_process, kill_process_group, test_kill_process_group};

use crate::files::children;

/// How long each signal is given to work.
const GRACE: Duration = Duration::from_millis(500);
/// The unit of time in `/proc`.
const MILLISECONDS_A_TICK: u64 = 10;

#[derive(Debug)]
pub(super) struct Session {
    pub leader: Child,
    /// `None` once the session has been stopped.
    watchdog: Option<Watchdog>,
}

impl Session {
    pub fn start(command: &mut Command, input: Stdio) -> io::Result<Self> {
        let mut watchdog = Watchdog::start()?;
        command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped());
        let leader = spawn_leader(command)?;
        let watching = watchdog.watch(&leader);
        let session = Self { leader, watchdog: Some(watchdog) };
        watching.map(|()| session)
    }

    /// Ends every process in the session: by SIGTERM, which lets them tidy up, then by SIGKILL.
    pub fn stop(&mut self) {
        let Some(_watchdog) = self.watchdog.take() else { return };
        for signal in [Signal::TERM, Signal::KILL] {
            let deadline = Instant::now() + GRACE;
            let mut signalled = Vec::new();
            while Instant::now() < deadline {
                let members = self.members();
                if members.is_empty() {
                    return;
                }
                if signalled.is_empty() && !has_process_table() {
                    let _ = kill_process_group(Pid::from_child(&self.leader), signal);
                }
                for member in members {
                    if !signalled.contains(&member) {
                        let _ = kill_process(member, signal);
                        signalled.push(member);
                    }
                }
                thread::sleep(Duration::from_millis(2));
            }
        }
    }

    /// The processor time of the session's processes and of those that they have waited for.
    pub fn cpu_time(&self) -> Option<Duration> {
        let ticks = in_session(Pid::from_child(&self.leader))
            .map(|it| (it.utime + it.stime).saturating_add_signed(it.cutime + it.cstime));
        has_process_table().then(|| Duration::from_millis(MILLISECONDS_A_TICK * ticks.sum::<u64>()))
    }

    /// The session's living processes. Without `/proc` the leader stands for its process group.
    fn members(&mut self) -> Vec<Pid> {
        let id = Pid::from_child(&self.leader);
        let leader_lives = matches!(self.leader.try_wait(), Ok(None));
        let living = in_session(id).filter(|it| !matches!(it.state, 'Z' | 'X'));
        let mut members: Vec<Pid> =
            living.filter_map(|it| Pid::from_raw(it.pid)).filter(|it| *it != id).collect();
        if leader_lives || (!has_process_table() && test_kill_process_group(id).is_ok()) {
            members.insert(0, id);
        }
        members
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.stop();
    }
}

fn has_process_table() -> bool {
    Path::new("/proc/self/stat").exists()
}

fn in_session(session: Pid) -> impl Iterator<Item = Stat> {
    let processes = children(Path::new("/proc")).filter(|(name, _)| name.parse::<u32>().is_ok());
    processes
        .filter_map(|(_, path)| Stat::from_file(path.join("stat")).ok())
        .filter(move |it| it.session == session.as_raw_nonzero().get())
}

fn spawn_leader(command: &mut Command) -> io::Result<Child> {
    ProcessSession.pre_spawn(command, &CommandWrap::from(Command::new("")))?;
    command.spawn()
}

/// A shell that outlives this process just long enough to stop a session. It has a session of its
/// own, so a signal to this process's group does not reach it.
#[derive(Debug)]
struct Watchdog(Child);

impl Watchdog {
    fn start() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", include_str!("watchdog.sh")]).current_dir("/");
        spawn_leader(shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()))
            .map(Self)
    }

    fn watch(&mut self, leader: &Child) -> io::Result<()> {
        let input = self.0.stdin.as_mut().expect("stdin is piped");
        input.write_all(format!("{}\n", leader.id()).as_bytes())
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
