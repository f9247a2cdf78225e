//! Turns Ctrl-C into a request, so that a run can stop its tools and report what it did.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use procfs_core::FromRead;
use procfs_core::process::Stat;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::{Error, Limit, Result};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Wrappers such as `timeout` deliver one interrupt twice, to the process and to its group.
const ECHO: Duration = Duration::from_millis(100);

/// From now on SIGINT, SIGTERM and SIGHUP set [`requested`], and a second Ctrl-C exits at once with
/// status 130. Under `nohup` SIGHUP stays ignored. A write past the file-size limit becomes an
/// ordinary error instead of a fatal signal.
pub fn install() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let hang_up = (!hang_up_is_ignored()).then_some(SIGHUP);
        // Without handlers a signal ends the program, and the watchdogs still stop its tools.
        if let Ok(signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hang_up)) {
            thread::spawn(|| listen(signals));
        }
    });
}

/// Whether a signal has asked the program to stop. Cheap enough for an inner loop.
#[inline]
pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// [`Error::Interrupted`] if the user has asked to stop, or [`Error::TimedOut`] if the [`Limit`] in
/// force has ended.
pub fn check() -> Result<()> {
    if requested() { Err(Error::Interrupted) } else { Limit::check() }
}

fn listen(mut signals: Signals) {
    let mut first = None;
    for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
        REQUESTED.store(true, Ordering::Relaxed);
        if signal == SIGINT && first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            signal_hook::low_level::exit(128 + SIGINT);
        }
    }
}

fn hang_up_is_ignored() -> bool {
    Stat::from_file("/proc/self/stat").is_ok_and(|it| it.sigignore & (1 << (SIGHUP - 1)) != 0)
}
