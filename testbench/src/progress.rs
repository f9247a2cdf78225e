//! Shows how far a long run is: as a bar on a terminal, or now and then in a log.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::terminal::{grouped, tell};

const BAR: &str = "Checked {human_pos} of {human_len} {msg} {wide_bar} {eta} left";

static IS_SILENT: AtomicBool = AtomicBool::new(false);

pub(crate) struct Progress {
    bar: ProgressBar,
    total: u64,
    /// Nothing is shown before then.
    next: Cell<Duration>,
}

impl Progress {
    pub fn new(total: u64, unit: &'static str) -> Self {
        let style = ProgressStyle::with_template(BAR).expect("the template is valid");
        let bar = ProgressBar::new(total)
            .with_message(unit)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        Self { bar, total, next: Cell::new(Duration::from_secs(1)) }
    }

    /// From now on no run shows its progress, since several run at once.
    pub fn silence() {
        IS_SILENT.store(true, Relaxed);
    }

    pub fn is_silent() -> bool {
        IS_SILENT.load(Relaxed)
    }

    pub fn show(&self, done: u64) {
        let elapsed = self.bar.elapsed();
        if elapsed < self.next.get() || Self::is_silent() {
            return;
        }
        self.bar.set_position(done);
        if self.bar.is_hidden() {
            self.next.set(elapsed + elapsed.min(Duration::from_secs(60)));
            let percent = 100.0 * done as f64 / self.total as f64;
            let (done, total) = (grouped(done), grouped(self.total));
            tell(&format!("Checked {done} of {total} {} ({percent:.0}%)", self.bar.message()));
        }
    }
}
