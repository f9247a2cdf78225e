//! Drives a machine with programs, beside its Rust reference model.

use rand::RngCore;
use skipref_check::Statement;
use skipref_frontend::Trace;
use skipref_hdl::Machine;
use skipref_sim::lockstep::{Harness, Specification};
use skipref_sim::{Bin, Driver, Model, RunResult, Session, Share, Shrinker, check_interrupt};
use skipref_toolchain::{Error, Result};

use crate::case::ProgramCase;
use crate::corners::{self, Corner};
use crate::entry::Format;
use crate::reference::{Memc, Stk};
use crate::run::{DATA, Rig, with_present_state};
use crate::{shrink, stimulus};

/// The driver of BSTK or OptMEMC.
pub struct ProgramDriver(Rig);

impl ProgramDriver {
    /// `statement` is the machine's, [read for a specification in Rust](crate::Statements::in_rust).
    pub fn new(format: Format, statement: &Statement) -> Self {
        Self(Rig::new(format, statement))
    }

    fn run_episodes<Spec: Specification>(
        &self,
        model: &mut Model,
        share: Share,
        session: &mut Session,
        captured: &mut Option<ProgramCase>,
    ) -> RunResult {
        let (mut random, mut case) = (share.random(), ProgramCase::default());
        let lockstep = &mut self.0.lockstep::<Spec>(model, session);
        lockstep.fill(DATA, |_, _| random.next_u64());
        loop {
            check_interrupt()?;
            let left = share.cycles - session.tally.cycles;
            stimulus::episode(&mut case, &mut random, self.0.format, session.episode, left);
            lockstep.model.scramble(&mut random, false);
            if share.capture == Some(session.episode) {
                *captured = Some(with_present_state(lockstep, &case));
            }
            session.driver_hits[Corner::RandomMemory as usize] += 1;
            self.0.run(lockstep, &case, session)?;
            if session.tally.cycles >= share.cycles {
                return Ok(());
            }
            session.episode += 1;
        }
    }
}

impl Driver for ProgramDriver {
    type Case = ProgramCase;

    fn harness(&self) -> &Harness {
        &self.0.harness
    }

    fn bins(&self, session: &Session) -> Vec<Bin> {
        corners::bins(self.0.format, session)
    }

    fn share_cycles(&self) -> u64 {
        // Long enough to pay for filling the memories, and to go twice round a program.
        let sizes = self.0.format.sizes;
        (1 << 17).max(4 * sizes.program_size()).max(8 * sizes.depth()) as u64
    }

    fn run_share(
        &self,
        model: &mut Model,
        share: Share,
        session: &mut Session,
        case: &mut Option<ProgramCase>,
    ) -> RunResult {
        match self.0.format.machine {
            Machine::Bstk => self.run_episodes::<Stk>(model, share, session, case),
            Machine::OptMemc => self.run_episodes::<Memc>(model, share, session, case),
        }
    }

    fn check_fit(&self, case: &ProgramCase) -> Result<()> {
        case.check_fit(self.0.format).map_err(Error::Input)
    }

    fn replay(&self, model: &mut Model, case: &ProgramCase, session: &mut Session) -> RunResult {
        session.tally.outputs = Some(Vec::new());
        match self.0.format.machine {
            Machine::Bstk => self.0.replay::<Stk>(model, case, session).map(drop),
            Machine::OptMemc => self.0.replay::<Memc>(model, case, session).map(drop),
        }
    }

    fn case_of(&self, trace: Trace) -> ProgramCase {
        ProgramCase::of_trace(self.0.format, trace)
    }

    fn shrink(&self, shrinker: &mut Shrinker<ProgramCase>) -> Result<()> {
        shrink::shrink(&self.0, shrinker)
    }
}
