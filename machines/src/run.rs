//! Takes the lockstep through a program's schedule.

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_sim::lockstep::{
    BATCH, Harness, Lockstep, Memory, SpecFactory, Specification, Wording,
};
use skipref_sim::{Input, Model, RunResult, Session, check_interrupt};

use crate::case::{Control, ProgramCase};
use crate::corners::{Corner, StepCorner};
use crate::entry::{Entry, Format};

/// The positions of the two memories in the statement.
pub(crate) const PROGRAM: usize = 0;
pub(crate) const DATA: usize = 1;

/// A machine at some sizes, wired for the lockstep.
pub(crate) struct Rig {
    pub format: Format,
    pub harness: Harness,
    /// `reset`, `run`, `load_enable`, `load_address` and `load_entry`.
    ports: [Input; 5],
}

impl Rig {
    pub fn new(format: Format, statement: &Statement) -> Self {
        // The histogram of steps shows all that the covers would.
        let statement = Statement { covers: Vec::new(), ..statement.clone() };
        let harness = Harness::new(statement, false);
        let ports = ["reset", "run", "load_enable", "load_address", "load_entry"];
        let ports = ports.map(|port| harness.input(port).expect("the machine has these ports"));
        Self { format, harness, ports }
    }

    pub fn lockstep<'a, Spec: Specification>(
        &'a self,
        model: &'a mut Model,
        session: &mut Session,
    ) -> Lockstep<'a, Spec> {
        Lockstep::new(&self.harness, self, Some(SpecFactory::typed()), model, session)
    }

    /// Gives a new model the state that `case` starts from, and runs it.
    pub fn replay<'a, Spec: Specification>(
        &'a self,
        model: &'a mut Model,
        case: &ProgramCase,
        session: &mut Session,
    ) -> RunResult<Lockstep<'a, Spec>> {
        model.restore(&case.registers, &case.other_arrays);
        let mut lockstep = self.lockstep(model, session);
        lockstep.fill(DATA, |address, _| case.memory.get(&address).copied().unwrap_or(0));
        self.run(&mut lockstep, case, session).map(|()| lockstep)
    }

    /// Powers up with the program of `case`, and follows its schedule.
    pub fn run<Spec: Specification>(
        &self,
        lockstep: &mut Lockstep<Spec>,
        case: &ProgramCase,
        session: &mut Session,
    ) -> RunResult {
        let present = if case.through_port { &[][..] } else { &case.program };
        lockstep
            .fill(PROGRAM, |at, limb| present.get(at).map_or(0, |it| self.format.limb(*it, limb)));
        session.driver_hits[Corner::LoadedThroughPort as usize] += u64::from(case.through_port);
        let ended = self.follow(lockstep, case, session);
        session.tally.spec_writes = session.spec_hits[StepCorner::Stored as usize];
        ended
    }

    fn follow<Spec: Specification>(
        &self,
        lockstep: &mut Lockstep<Spec>,
        case: &ProgramCase,
        session: &mut Session,
    ) -> RunResult {
        let loads = case.program[..case.loading_cycles() as usize].iter().zip(0..);
        let loads = loads.map(|(entry, address)| {
            (Control { load: Some((address, *entry)), ..Control::RESET }, 1)
        });
        let stretches = case.schedule.iter().map(|stretch| (stretch.control, stretch.cycles));
        // The RTL takes in a cycle's inputs as the cycle before it ends, so one more is needed.
        let mut inputs =
            loads.chain(stretches).filter(|(_, cycles)| *cycles > 0).chain([(Control::RUN, 1)]);
        let Some((first, cycles)) = inputs.next() else { return Ok(()) };
        self.drive(first, lockstep.model.drive());
        lockstep.power_up(session)?;
        lockstep.begin()?;
        let (last_step, bound) =
            (case.steps.unwrap_or(u64::MAX), self.harness.statement.bound as u64);
        for (control, mut left) in [(first, cycles - 1)].into_iter().chain(inputs) {
            self.drive(control, lockstep.model.drive());
            while left > 0 && lockstep.steps < last_step {
                check_interrupt()?;
                let cycles =
                    left.min(BATCH as u64).min(((last_step - lockstep.steps) / bound).max(1));
                let verdict = lockstep.advance(cycles as usize, session);
                self.count(lockstep, control, cycles, session);
                verdict?;
                left -= cycles;
            }
        }
        Ok(())
    }

    /// Takes in a batch of `cycles`, after which the RTL has `control` for its inputs.
    fn count<Spec: Specification>(
        &self,
        lockstep: &Lockstep<Spec>,
        control: Control,
        cycles: u64,
        session: &mut Session,
    ) {
        let (present, out) = (lockstep.present(), self.harness.statement.fields.len() - 1);
        let running = || lockstep.passed().filter(|[before, _]| before.is_running());
        if let Some(outputs) = &mut session.tally.outputs {
            outputs
                .extend(running().filter(|[_, it]| it.output(0) != 0).map(|[_, it]| it.field(out)));
        }
        let full = lockstep.passed().filter(|[it, _]| it.is_running() & (it.rank() == 0)).count();
        session.driver_hits[Corner::FullBufferDrained as usize] += full as u64;
        let is_buffering = self.buffered(present.rank()) > 0;
        let is_stalled = !control.reset && !control.run;
        for (corner, is_hit) in [
            (Corner::ResetWhileBuffering, control.reset && is_buffering),
            (Corner::StalledWhileBuffering, is_stalled && is_buffering),
            (Corner::LoadOutsideReset, control.is_running() && control.load.is_some()),
        ] {
            session.driver_hits[corner as usize] +=
                cycles * u64::from(is_hit && present.is_started());
        }
    }

    fn drive(&self, control: Control, words: &mut [u64]) {
        let ([reset, run, enable, at, data], (address, entry)) =
            (self.ports, control.load.unwrap_or_default());
        reset.set(words, 0, control.reset.into());
        run.set(words, 0, control.run.into());
        enable.set(words, 0, control.load.is_some().into());
        at.set(words, 0, address.into());
        (0..data.limbs()).for_each(|limb| data.set(words, limb, self.format.limb(entry, limb)));
    }

    /// The entry at an address of the program, which wraps round.
    pub fn entry(&self, memories: &[Memory], address: u64) -> Entry {
        let program = &memories[PROGRAM];
        self.format.decode(program.read(address as usize % program.words()))
    }

    /// The entries in the buffer, as the rank tells.
    pub fn buffered(&self, rank: u64) -> u64 {
        (self.format.sizes.buffer() as u64).saturating_sub(rank)
    }
}

/// `case`, made to start from the registers and the data that the lockstep now has.
pub(crate) fn with_present_state<Spec: Specification>(
    lockstep: &Lockstep<Spec>,
    case: &ProgramCase,
) -> ProgramCase {
    let (registers, other_arrays) = lockstep.model.snapshot(false);
    let words = lockstep.stored(DATA).iter().copied().enumerate();
    let memory = words.filter(|(_, word)| *word != 0).collect();
    ProgramCase { registers, other_arrays, memory, ..case.clone() }
}

fn counter(state: &[BigUint]) -> u64 {
    state[0].iter_u64_digits().next().unwrap_or(0)
}

impl Wording for Rig {
    fn show(&self, value: &BigUint) -> String {
        value.to_string()
    }

    fn output(&self, port: &str) -> String {
        port.to_owned()
    }

    fn cycle(
        &self,
        drive: &[u64],
        state: &[BigUint],
        rank: &[u64],
        memories: &[Memory],
    ) -> Option<String> {
        let [reset, run, enable, address, _] = self.ports.map(|port| port.get(drive, 0));
        let loaded = self.format.decode(self.ports[4].value(drive).try_into().unwrap_or(0));
        Some(match (reset, run, enable) {
            (1, _, 1) => format!("(reset, loading {address}: {})", self.format.meaning(loaded)),
            (1, ..) => "(reset)".to_owned(),
            (_, 0, _) => "(run low)".to_owned(),
            _ => self.format.meaning(self.entry(memories, counter(state) + self.buffered(rank[0]))),
        })
    }

    fn step(&self, state: &[BigUint], memories: &[Memory]) -> Option<String> {
        Some(self.format.meaning(self.entry(memories, counter(state))))
    }
}
