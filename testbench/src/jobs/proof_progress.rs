//! Says now and then what a long proof is working on.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use skipref_check::Statement;
use skipref_prove::Phase;

use crate::progress::Progress;
use crate::terminal;

/// A phase that is over sooner gets no line. Each further line of one waits twice as long, up to a limit.
const FIRST_PAUSE: Duration = Duration::from_secs(3);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// It speaks until it is dropped.
pub(super) struct ProofProgress(Sender<Phase>);

impl ProofProgress {
    pub fn start(statement: &Statement) -> Self {
        let (sender, phases) = mpsc::channel();
        let (name, has_buses) = (statement.name.clone(), !statement.buses.is_empty());
        let tell = move |phase, elapsed: Duration| {
            let seconds = elapsed.as_secs();
            terminal::tell(&format!(
                "Proving {name}, {seconds} s so far: {}",
                work(phase, has_buses)
            ));
        };
        if !Progress::is_silent() {
            // Without a thread there are no lines, and the proof is the same.
            let _ = std::thread::Builder::new().spawn(move || follow(&phases, FIRST_PAUSE, tell));
        }
        Self(sender)
    }

    pub fn enter(&self, phase: Phase) {
        let _ = self.0.send(phase);
    }
}

fn follow(phases: &Receiver<Phase>, first_pause: Duration, mut tell: impl FnMut(Phase, Duration)) {
    let (start, mut phase, mut pause) = (Instant::now(), Phase::default(), first_pause);
    loop {
        match phases.recv_timeout(pause) {
            Ok(next) => (phase, pause) = (next, first_pause),
            Err(RecvTimeoutError::Timeout) => {
                tell(phase, start.elapsed());
                pause = LONGEST_PAUSE.min(2 * pause);
            }
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

fn work(phase: Phase, has_buses: bool) -> &'static str {
    match phase {
        Phase::Obligations => "trying the induction, and looking for the invariants that it needs",
        Phase::Environment => "showing that the assumptions always leave some legal input",
        Phase::Tokens if has_buses => {
            "showing that the buses keep their rules and carry the right data"
        }
        Phase::Tokens => "showing that each item leaves once, in order and unchanged",
        Phase::Waits => "showing that nothing waits for ever",
        Phase::Confirmation => "confirming the invariants that were found, with SymbiYosys",
        Phase::Covers => "looking for a run that reaches each cover",
        Phase::Recheck => "checking the proof with a second solver",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_phase_that_lasts_is_told_and_one_that_is_over_is_not() {
        let (sender, phases) = mpsc::channel();
        [Phase::Environment, Phase::Waits].into_iter().for_each(|it| sender.send(it).unwrap());
        let (mut sender, mut told) = (Some(sender), Vec::new());
        follow(&phases, Duration::from_millis(1), |phase, _| {
            told.push(phase);
            sender.take_if(|_| told.len() == 2);
        });
        assert_eq!(told, [Phase::Waits; 2]);
    }

    #[test]
    fn a_short_proof_says_nothing() {
        let (sender, phases) = mpsc::channel();
        sender.send(Phase::Waits).unwrap();
        drop(sender);
        follow(&phases, FIRST_PAUSE, |phase, _| panic!("{phase:?} is told"));
    }
}
