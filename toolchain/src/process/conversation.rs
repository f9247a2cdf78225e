//! A tool that answers each request as it arrives.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::Capture;
use super::session::Session;
use crate::{Error, Result, interrupt};

/// A tool that reads its standard input and writes lines. Dropping it stops the tool.
#[derive(Debug)]
pub struct Conversation {
    session: Session,
    name: String,
    requests: Sender<String>,
    lines: Receiver<String>,
    stderr: Capture,
}

impl Conversation {
    /// Starts `command`, which messages call `name`.
    pub fn start(name: &str, command: &mut Command) -> Result<Self> {
        interrupt::check()?;
        let mut session = Session::start(command, Stdio::piped())
            .map_err(|cause| Error::Tool(format!("cannot start {name}: {cause}")))?;
        let mut stdin = session.leader.stdin.take().expect("stdin is piped");
        let stdout = BufReader::new(session.leader.stdout.take().expect("stdout is piped"));
        let stderr = Capture::start(session.leader.stderr.take().expect("stderr is piped"));
        let ((requests, waiting), (answers, lines)) = (mpsc::channel::<String>(), mpsc::channel());
        // A busy tool reads nothing, and must still be stoppable.
        thread::spawn(move || waiting.iter().try_for_each(|it| stdin.write_all(it.as_bytes())));
        thread::spawn(move || {
            stdout.lines().map_while(std::io::Result::ok).try_for_each(|line| answers.send(line))
        });
        Ok(Self { session, name: name.to_owned(), requests, lines, stderr })
    }

    /// Sends `text` without waiting. If the tool has gone, [`hear`](Self::hear) says so.
    pub fn say(&mut self, text: String) {
        let _ = self.requests.send(text);
    }

    /// The next line, if it comes within `patience`.
    pub fn hear(&mut self, patience: Duration) -> Result<Option<String>> {
        interrupt::check()?;
        match self.lines.recv_timeout(patience) {
            Ok(line) => Ok(Some(line)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                self.session.stop();
                let message =
                    format!("{} ended with no answer\n{}", self.name, self.stderr.finish());
                Err(Error::Tool(message.trim_end().to_owned()))
            }
        }
    }
}
