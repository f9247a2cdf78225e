//! BSTK and OptMEMC under test: programs, reference models, stimulus and lockstep.

mod case;
mod corners;
mod entry;
mod explain;
mod lockstep;
mod reference;
mod shrink;
mod stimulus;
#[cfg(test)]
mod tests;

use skipref_design::{Statement, Trace, builtin};
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Error, Result};

use crate::Case;
use crate::bench::{Bench, Chunk, Flow, Session, heed_interrupt};
use crate::bridge::{Layout, Model, Slot};
use crate::shrink::Shrinker;
pub use case::{Control, ProgramCase, Stretch};
pub use entry::{Entry, Format};
use lockstep::Lockstep;
pub use reference::State;

/// Where the machine's inputs lie among the words of the bridge.
#[derive(Clone, Debug)]
struct Wiring {
    reset: usize,
    run: usize,
    load_enable: usize,
    load_address: usize,
    load_entry: Slot,
    /// One bit for each invariant. Only a detailed model has it.
    invariants: usize,
}

/// What the RTL shows after a cycle.
#[derive(Clone, Copy)]
struct Seen {
    good: bool,
    strobe: bool,
    counter: u64,
    live: u64,
    out: u64,
    rank: u64,
    /// The steps that the cycle claims.
    steps: u64,
}

impl Seen {
    /// Adds the probes that [`Self::of`] reads. They must be the first.
    fn probe(layout: &mut Layout, names: builtin::Names, sizes: Sizes) {
        let live = names.live.map_or(sizes.depth().to_string(), |live| format!("state0_{live}"));
        let counter = format!("state0_{}", names.counter);
        for signal in ["good", "dut.out_valid", &counter, &live, "state0_out", "rank0", "steps"] {
            layout.probe(signal, 64);
        }
    }

    #[inline(always)]
    fn of(model: &Model) -> Self {
        let [good, strobe, counter, live, out, rank, steps] =
            *model.probe().first_chunk().expect("the layout has these probes");
        Self { good: good != 0, strobe: strobe != 0, counter, live, out, rank, steps }
    }
}

/// A built-in machine at some sizes.
pub(crate) struct MachineBench {
    format: Format,
    statement: Statement,
    wiring: Wiring,
    layouts: [Layout; 2],
}

impl MachineBench {
    pub fn new(machine: Machine, sizes: Sizes, statement: &Statement) -> Self {
        let names = builtin::names(machine);
        let format = Format::new(machine, sizes);
        let mut fast = Layout::default();
        let mut wiring = Wiring {
            reset: fast.drive("in_reset", 1).start,
            run: fast.drive("in_run", 1).start,
            load_enable: fast.drive("in_load_enable", 1).start,
            load_address: fast.drive("in_load_address", sizes.counter_bits() as usize).start,
            load_entry: fast.drive("in_load_entry", machine.entry_bits(sizes) as usize),
            invariants: 0,
        };
        Seen::probe(&mut fast, names, sizes);
        let mut detailed = fast.clone();
        detailed.detail();
        wiring.invariants = detailed
            .flags((0..statement.invariants.len()).map(|index| format!("invariant{index}")));
        // The Rust model takes the place of the Verilog specification, and checks the strobe.
        let mut statement = statement.clone();
        (statement.spec, statement.checks) = (None, Vec::new());
        Self { format, statement, wiring, layouts: [fast, detailed] }
    }
}

impl Bench for MachineBench {
    fn statement(&self) -> &Statement {
        &self.statement
    }

    fn layout(&self, detailed: bool) -> &Layout {
        &self.layouts[usize::from(detailed)]
    }

    fn corners(&self) -> Vec<Option<String>> {
        corners::names(self.format)
    }

    fn chunk_cycles(&self) -> u64 {
        // Long enough to pay for filling the memories, and to go twice round a program.
        let sizes = self.format.sizes;
        (1 << 17).max(4 * sizes.program_size()).max(8 * sizes.depth()) as u64
    }

    fn run_chunk(&self, model: &mut Model, chunk: Chunk, session: &mut Session) -> Flow {
        let mut random = chunk.random();
        let mut lockstep = Lockstep::new(self, model);
        lockstep.scramble_data(&mut random);
        let mut case = ProgramCase::default();
        loop {
            heed_interrupt()?;
            let left = chunk.cycles - session.tally.cycles;
            stimulus::episode(&mut case, &mut random, self.format, session.episode, left);
            lockstep.scramble_registers(&mut random);
            if chunk.capture == Some(session.episode) {
                session.captured = Some(Case::Program(lockstep.with_present_state(&case)));
            }
            session.corners[corners::Corner::RandomMemory as usize] += 1;
            lockstep.run(&case, session)?;
            if session.tally.cycles >= chunk.cycles {
                return Ok(());
            }
            session.episode += 1;
        }
    }

    fn check_fit(&self, case: &Case) -> Result<()> {
        match case {
            Case::Program(case) => case.check_fit(self.format).map_err(Error::Input),
            Case::Ports(_) => Err(Error::Input("a built-in machine needs a program".to_owned())),
        }
    }

    fn replay(&self, model: &mut Model, case: &Case, session: &mut Session) -> Flow {
        let Case::Program(case) = case else { return Ok(()) };
        let mut lockstep = Lockstep::new(self, model);
        lockstep.restore(case);
        lockstep.run(case, session)
    }

    fn case_of(&self, trace: Trace) -> Case {
        Case::Program(ProgramCase::of_trace(self.format, trace))
    }

    fn shrink(&self, shrinker: &mut Shrinker) -> Result<()> {
        shrink::shrink(self, shrinker)
    }
}
