//! Puts an end to work: at a deadline, or once its result is no longer wanted.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Walks over a netlist recurse along its longest path. Only what they touch is ever mapped.
const STACK_BYTES: usize = 1 << 29;

thread_local! {
    static IN_FORCE: RefCell<Limit> = RefCell::default();
}

/// A deadline and a switch. Under one that has ended, [`interrupt::check`](crate::interrupt::check)
/// and every wait for a tool give [`Error::TimedOut`]. The default never ends.
#[derive(Clone, Debug, Default)]
pub struct Limit {
    deadline: Option<Instant>,
    switches: Vec<Arc<AtomicBool>>,
}

impl Limit {
    /// The one that this thread is under.
    pub fn in_force() -> Self {
        IN_FORCE.with_borrow(Self::clone)
    }

    /// Ends after `time`, or with the one in force.
    pub fn after(time: Duration) -> Self {
        let outer = Self::in_force();
        let deadlines = outer.deadline.into_iter().chain(Instant::now().checked_add(time));
        Self { deadline: deadlines.min(), ..outer }
    }

    /// The time to its deadline.
    pub fn left(&self) -> Duration {
        self.deadline.map_or(Duration::MAX, |it| it.saturating_duration_since(Instant::now()))
    }

    /// [`Error::TimedOut`] if the one in force has ended.
    pub fn check() -> Result<()> {
        let has_ended = IN_FORCE.with_borrow(|it| {
            it.left().is_zero() || it.switches.iter().any(|it| it.load(Ordering::Relaxed))
        });
        if has_ended { Err(Error::TimedOut) } else { Ok(()) }
    }

    /// Does `work` under this limit, in place of the one in force.
    pub fn enforce<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = IN_FORCE.replace(self.clone());
        let result = work();
        IN_FORCE.set(outer);
        result
    }

    /// The result of `work`, unless that takes longer than `time`.
    pub fn attempt<T>(time: Duration, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        match Self::after(time).enforce(work) {
            Err(Error::TimedOut) => Self::check().map(|()| None),
            result => result.map(Some),
        }
    }
}

/// Work on another thread, under the limit in force. Dropping it stops the work.
pub struct Worker<'scope, T> {
    thread: Option<ScopedJoinHandle<'scope, Result<T>>>,
    switch: Arc<AtomicBool>,
}

impl<'scope, T: Send + 'scope> Worker<'scope, T> {
    /// Starts `work`.
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> Result<T> + Send + 'scope,
    ) -> Result<Self> {
        let (mut limit, switch) = (Limit::in_force(), Arc::default());
        limit.switches.push(Arc::clone(&switch));
        let thread =
            Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || limit.enforce(work));
        let thread = thread.map_err(|cause| Error::Tool(format!("cannot start a thread: {cause}")));
        Ok(Self { thread: Some(thread?), switch })
    }

    /// Whether its result is yet to be taken.
    pub fn is_pending(&self) -> bool {
        self.thread.is_some()
    }

    /// Its result, the first time that there is one.
    pub fn poll(&mut self) -> Result<Option<T>> {
        let finished = self.thread.take_if(|thread| thread.is_finished());
        finished.map(result_of).transpose()
    }

    /// Waits for its result, which must not have been taken.
    pub fn finish(mut self) -> Result<T> {
        result_of(self.thread.take().expect("a result is taken once"))
    }
}

fn result_of<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl<T> Drop for Worker<'_, T> {
    fn drop(&mut self) {
        self.switch.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spin() -> Result<()> {
        loop {
            Limit::check()?;
            std::thread::yield_now();
        }
    }

    #[test]
    fn an_attempt_gives_up_by_itself_and_fails_with_an_outer_limit() {
        assert_eq!(Limit::attempt(Duration::MAX, || Ok(7)).unwrap(), Some(7));
        assert_eq!(Limit::attempt(Duration::ZERO, spin).unwrap(), None);
        let inner = Limit::after(Duration::ZERO).enforce(|| Limit::attempt(Duration::MAX, spin));
        assert!(matches!(inner, Err(Error::TimedOut)));
        assert!(Limit::check().is_ok());
    }

    #[test]
    fn dropping_a_worker_stops_those_that_it_has_started() {
        let stopped = AtomicBool::new(false);
        let inner = || spin().inspect_err(|_| stopped.store(true, Ordering::Relaxed));
        let outer = || std::thread::scope(|scope| Worker::start(scope, inner)?.finish());
        std::thread::scope(|scope| drop(Worker::start(scope, outer).unwrap()));
        assert!(stopped.into_inner());
    }
}
