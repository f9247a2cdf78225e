//! Runs tools one after another within one allowance of time.

use std::process::Command;
use std::time::{Duration, Instant};

use skipref_toolchain::process::{Finished, Running};
use skipref_toolchain::{Error, Result};

/// Under a limit on processor time, how many times longer a tool may take by the wall clock.
const STALL_FACTOR: u32 = 20;

/// An allowance of time, and what has been spent of it.
#[derive(Clone, Debug)]
pub struct Meter {
    start: Instant,
    wall_limit: Duration,
    cpu_limit: Duration,
    cpu: Duration,
}

impl Meter {
    /// Allows `limit` of wall time from now.
    pub fn wall(limit: Duration) -> Self {
        Self {
            start: Instant::now(),
            wall_limit: limit,
            cpu_limit: Duration::MAX,
            cpu: Duration::ZERO,
        }
    }

    /// Allows `limit` of processor time, so that other load on the machine matters little.
    pub fn cpu(limit: Duration) -> Self {
        Self { cpu_limit: limit, ..Self::wall(limit.max(Duration::from_secs(1)) * STALL_FACTOR) }
    }

    /// The processor time of the tools so far, or their wall time on a system with no `/proc`.
    pub fn cpu_time(&self) -> Duration {
        self.cpu
    }

    /// The time since it was made.
    pub fn wall_time(&self) -> Duration {
        self.start.elapsed()
    }

    /// Runs `command` to its end, or gives [`Error::TimedOut`].
    pub fn run(&mut self, command: &mut Command) -> Result<Finished> {
        let (start, before) = (Instant::now(), self.cpu);
        let mut running = Running::spawn(command)?;
        loop {
            let used = running.cpu_time().unwrap_or_else(|| start.elapsed());
            // A child that is ending drops out of the sum until its parent has waited for it.
            self.cpu = self.cpu.max(before + used);
            if self.cpu >= self.cpu_limit || self.wall_time() >= self.wall_limit {
                return Err(Error::TimedOut);
            }
            if let Some(finished) = running.poll()? {
                return Ok(finished);
            }
            let pause = start.elapsed() / 10;
            std::thread::sleep(pause.clamp(Duration::from_millis(10), Duration::from_millis(100)));
        }
    }
}

/// The error for a tool that gave no answer that can be believed.
pub fn breakdown(tool: &str, finished: &Finished) -> Error {
    let lines: Vec<&str> = finished.stdout.lines().chain(finished.stderr.lines()).collect();
    let last = lines[lines.len().saturating_sub(8)..].join("\n");
    Error::Tool(format!("{tool} broke ({})\n{last}", finished.status))
}
