//! The two notions of correctness that the paper compares.

use minijinja::context;
use serde::{Deserialize, Serialize};
use skipref_design::{Signals, Statement, Trace, render};
use skipref_formal::{Claim, Export};
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Result, Toolchain};

/// A notion of correctness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Every cycle meets the obligations of skipping refinement.
    Skipping,
    /// If the design and the specification both finish a program, their states are equal.
    Io,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 2] = [Self::Skipping, Self::Io];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipping => "skipping",
            Self::Io => "io",
        }
    }
}

/// I/O equivalence for a machine. An edited one is not trusted to keep its program.
pub fn io_equivalence(toolchain: &Toolchain, statement: &Statement) -> Result<Export> {
    let context = context! { design => statement, guards_program => !statement.is_generated };
    let claim = Claim {
        stem: format!("{}_io", statement.file_stem()),
        says: "I/O equivalence, which does not rule out a hang,",
        harness: render(include_str!("../../templates/io_harness.sv.j2"), &context)?,
        obligations: render(include_str!("../../templates/io_obligations.sv.j2"), &context)?,
        assertion: "final_states_equal",
        cover: "both_finish",
        // Reset, a cycle for each entry, and the comparison.
        depth: statement.memories[0].words + 2,
    };
    Export::of_claim(toolchain, statement, claim)
}

/// A trace of that harness, with the inputs that it drives itself.
pub fn with_io_inputs(mut trace: Trace) -> Trace {
    for (cycle, inputs) in trace.inputs.iter_mut().enumerate() {
        let ports = [("reset", cycle == 0), ("run", true)];
        *inputs = Signals::from(ports.map(|(port, level)| (port.to_owned(), level.into())));
    }
    trace
}

/// The bits in the registers and memories of `machine`.
pub fn state_bits(machine: Machine, sizes: Sizes) -> u64 {
    let entries = (sizes.program_size() + sizes.buffer()) as u64;
    let words_and_out = sizes.depth() as u64 + 1;
    let stack_pointer = machine.names().live.map_or(0, |_| sizes.address_bits() + 1);
    let strobe = 1;
    entries * u64::from(machine.entry_bits(sizes))
        + words_and_out * u64::from(sizes.width())
        + u64::from(sizes.counter_bits() + sizes.count_bits() + stack_pointer + strobe)
}
