//! Takes the lockstep through a program's schedule.

use num_bigint::BigUint;
use skipref_design::Statement;
use skipref_sim::lockstep::{Harness, Lockstep, Memory, SpecFactory, Specification, Wording};
use skipref_sim::{Input, Kind, Model, RunResult, Session, heed_interrupt};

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
            loads.chain(stretches).filter(|(_, cycles)| *cycles > 0).chain([(Control::STALL, 1)]);
        let Some((mut present, cycles)) = inputs.next() else { return Ok(()) };
        self.drive(present, lockstep.model.drive());
        lockstep.power_up(session)?;
        lockstep.begin();
        let (is_watched, room) = (session.is_watched(), self.format.sizes.buffer() as u64);
        let (mut steps_left, mut is_started) = (case.steps.unwrap_or(u64::MAX), false);
        for (control, cycles) in [(present, cycles - 1)].into_iter().chain(inputs) {
            for cycle in 0..cycles {
                if is_watched {
                    lockstep.note_inputs();
                }
                if cycle == 0 {
                    self.drive(control, lockstep.model.drive());
                }
                let rank = lockstep.rank()[0];
                let kind = match is_watched {
                    true => lockstep.watched_cycle(session)?,
                    false => lockstep.tick().and_then(|()| lockstep.check(session))?,
                };
                let mut hit = |corner: Corner, is_hit: bool| {
                    session.driver_hits[corner as usize] += u64::from(is_hit)
                };
                match kind {
                    Some(Kind::Reset) => {
                        hit(Corner::ResetWhileBuffering, is_started && rank < room);
                        is_started = true;
                    }
                    Some(Kind::Idle) => {
                        hit(Corner::Stalled, true);
                        hit(Corner::StalledWhileBuffering, rank < room);
                    }
                    Some(Kind::Step | Kind::Skip) => {
                        hit(Corner::FullBufferDrained, rank == 0);
                        hit(Corner::LoadOutsideReset, present.load.is_some());
                        steps_left = steps_left.saturating_sub(lockstep.steps as u64);
                        if let Some(outputs) =
                            session.tally.outputs.as_mut().filter(|_| lockstep.output(0) != 0)
                        {
                            outputs.push(lockstep.field(self.harness.statement.fields.len() - 1));
                        }
                    }
                    _ => {}
                }
                present = control;
                if steps_left == 0 {
                    return Ok(());
                }
                if lockstep.clock.is_multiple_of(1 << 16) {
                    heed_interrupt()?;
                }
            }
        }
        Ok(())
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
    pub fn buffered(&self, rank: &[u64]) -> u64 {
        (self.format.sizes.buffer() as u64).saturating_sub(rank[0])
    }
}

/// `case`, made to start from the registers and the data that the lockstep now has.
pub(crate) fn with_present_state<Spec: Specification>(
    lockstep: &Lockstep<Spec>,
    case: &ProgramCase,
) -> ProgramCase {
    let ((registers, other_arrays), data) =
        (lockstep.model.snapshot(false), &lockstep.memories()[DATA]);
    let words = (0..data.words()).map(|address| (address, lockstep.stored(DATA, address)));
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
            _ => self.format.meaning(self.entry(memories, counter(state) + self.buffered(rank))),
        })
    }

    fn step(&self, state: &[BigUint], memories: &[Memory]) -> Option<String> {
        Some(self.format.meaning(self.entry(memories, counter(state))))
    }
}
