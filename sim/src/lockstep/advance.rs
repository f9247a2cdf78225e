//! What a driver calls to move the lockstep on.

use super::monitor::Lockstep;
use super::specification::Specification;
use crate::ending::RunResult;
use crate::session::Session;

impl<Spec: Specification> Lockstep<'_, Spec> {
    /// Checks the cycles that have run.
    pub fn check(&mut self, session: &mut Session) -> RunResult {
        while self.frames.next < self.frames.last {
            match session.is_watched() {
                true => self.check_watched(session)?,
                false => _ = self.check_some(self.frames.last, session)?,
            }
        }
        Ok(())
    }

    /// Runs `cycles` cycles, at most [`BATCH`](super::BATCH), on the inputs that the model is driven with, and checks them.
    pub fn advance(&mut self, cycles: usize, session: &mut Session) -> RunResult {
        let mut left = cycles;
        while left > 0 {
            // A waveform is labelled cycle by cycle.
            let count = if session.is_watched() { 1 } else { left };
            session.annotate(
                self.model,
                self.clock + 1 + (self.frames.last - self.frames.next) as u64,
            );
            match self.frames.run(self.model, count, None) {
                Ok(ran) => left -= ran,
                Err(halt) => return self.check(session).and(Err(halt)),
            }
        }
        self.check(session)
    }
}
