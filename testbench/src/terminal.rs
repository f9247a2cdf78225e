//! Standard output and standard error, which may be closed, full or a terminal.

use std::cell::Cell;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Writes to standard output. A reader that has left, as `head` does, is no error.
pub(crate) fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

/// Writes a line to standard error.
pub(crate) fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// `text` with control characters spelt out, so that a user's file cannot steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' | '\t' => shown.push(character),
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

static PROGRESS_IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Shows how far a long run is: on one line of a terminal, or now and then in a log.
pub(crate) struct Progress {
    total: u64,
    is_terminal: bool,
    start: Instant,
    next: Cell<Duration>,
}

impl Progress {
    const PATIENCE: Duration = Duration::from_secs(1);

    pub fn new(total: u64) -> Self {
        Self {
            total,
            is_terminal: io::stderr().is_terminal(),
            start: Instant::now(),
            next: Cell::new(Self::PATIENCE),
        }
    }

    /// From now on no run shows its progress, since several run at once.
    pub fn silence() {
        PROGRESS_IS_SILENT.store(true, Relaxed);
    }

    pub fn show(&self, done: u64) {
        let elapsed = self.start.elapsed();
        if elapsed < self.next.get() || PROGRESS_IS_SILENT.load(Relaxed) {
            return;
        }
        let pause = if self.is_terminal {
            Duration::from_millis(200)
        } else {
            elapsed.min(Duration::from_secs(60))
        };
        self.next.set(elapsed + pause);
        let share = 100.0 * done as f64 / self.total as f64;
        let end = if self.is_terminal { '\r' } else { '\n' };
        let _ = write!(
            io::stderr(),
            "Checked {} of {} cycles ({share:.0}%){end}",
            grouped(done),
            grouped(self.total)
        );
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_terminal && self.next.get() > Self::PATIENCE {
            let _ = write!(io::stderr(), "\x1b[2K");
        }
    }
}
