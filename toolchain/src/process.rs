//! Runs tools so that nothing they start outlives them.
//!
//! Each tool leads a session of its own. Its descendants stay in that session even when they form
//! new process groups, as sby's solvers do, or lose their parent.

mod conversation;
mod session;

use std::io::{ErrorKind, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

pub use conversation::Conversation;
use session::Session;

use crate::{Error, Result, interrupt};

/// A tool that has ended, however it did. Output that is not UTF-8 is converted lossily.
#[derive(Clone, Debug)]
pub struct Finished {
    /// How it ended.
    pub status: ExitStatus,
    /// What it wrote to standard output.
    pub stdout: String,
    /// What it wrote to standard error.
    pub stderr: String,
}

/// Runs `command` to its end, as [`Running::spawn`] starts it. A failing status is not an error.
///
/// Gives [`Error::TimedOut`] at the deadline and [`Error::Interrupted`] on Ctrl-C, both only after
/// stopping everything that the command started.
pub fn run(command: &mut Command, deadline: Option<Instant>) -> Result<Finished> {
    let start = Instant::now();
    let mut running = Running::spawn(command)?;
    loop {
        if let Some(finished) = running.poll()? {
            return Ok(finished);
        }
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::TimedOut);
        }
        let pause = start.elapsed() / 50;
        thread::sleep(pause.clamp(Duration::from_micros(200), Duration::from_millis(10)));
    }
}

/// Runs a short command that should succeed, and gives its output or an error that quotes it.
pub(crate) fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    match run(command, Some(Instant::now() + Duration::from_secs(120))) {
        Err(Error::TimedOut) => {
            Err(Error::Tool(format!("{program} gave no answer in two minutes")))
        }
        finished => finished?.succeeded(&program),
    }
}

impl Finished {
    /// The standard output if the status is zero, and otherwise an error that quotes the last lines.
    pub fn succeeded(self, name: &str) -> Result<String> {
        if self.status.success() {
            return Ok(self.stdout);
        }
        let lines: Vec<_> = self.stdout.lines().chain(self.stderr.lines()).collect();
        let last = lines[lines.len().saturating_sub(8)..].join("\n");
        Err(Error::Tool(format!("{name} failed ({})\n{last}", self.status).trim_end().to_owned()))
    }
}

/// A tool in progress. Dropping it stops the tool and all its descendants, and so does the death of
/// this process, even by SIGKILL.
#[derive(Debug)]
pub struct Running {
    session: Session,
    program: String,
    stdout: Capture,
    stderr: Capture,
    finished: Option<Finished>,
}

impl Running {
    /// Starts `command` with no input and with its output captured.
    pub fn spawn(command: &mut Command) -> Result<Self> {
        interrupt::check()?;
        let program = command.get_program().display().to_string();
        let mut session = Session::start(command, Stdio::null())
            .map_err(|cause| Error::Tool(format!("cannot start {program}: {cause}")))?;
        let stdout = Capture::start(session.leader.stdout.take().expect("stdout is piped"));
        let stderr = Capture::start(session.leader.stderr.take().expect("stderr is piped"));
        Ok(Self { session, program, stdout, stderr, finished: None })
    }

    /// The processor time used so far by the tool and its descendants, where `/proc` tells it.
    /// It is lost once [`poll`](Self::poll) has seen the end.
    pub fn cpu_time(&self) -> Option<Duration> {
        self.session.cpu_time()
    }

    /// The result if the tool has ended, without waiting. Whatever it left running is stopped.
    /// If [`interrupt::check`] fails, stops the tool and gives that error.
    pub fn poll(&mut self) -> Result<Option<Finished>> {
        if self.finished.is_none() {
            interrupt::check().inspect_err(|_| self.session.stop())?;
            let lost = |cause| Error::Tool(format!("cannot wait for {}: {cause}", self.program));
            if let Some(status) = self.session.leader.try_wait().map_err(lost)? {
                self.session.stop();
                let (stdout, stderr) = (self.stdout.finish(), self.stderr.finish());
                self.finished = Some(Finished { status, stdout, stderr });
            }
        }
        Ok(self.finished.clone())
    }
}

/// Drains a pipe in the background, so that the tool never blocks on it.
#[derive(Debug)]
struct Capture(Receiver<Vec<u8>>);

impl Capture {
    /// Only a daemon that left the session can hold the pipe open for this long.
    const PATIENCE: Duration = Duration::from_secs(5);

    fn start(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 1 << 14];
            loop {
                match pipe.read(&mut buffer) {
                    Ok(length @ 1..) if sender.send(buffer[..length].to_vec()).is_ok() => {}
                    Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                    _ => break,
                }
            }
        });
        Self(receiver)
    }

    fn finish(&self) -> String {
        let deadline = Instant::now() + Self::PATIENCE;
        let mut bytes = Vec::new();
        while let Ok(chunk) =
            self.0.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            bytes.extend(chunk);
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
