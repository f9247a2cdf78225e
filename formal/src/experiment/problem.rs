//! One notion of correctness, stated for one design.

use minijinja::context;
use serde::{Deserialize, Serialize};
use skipref_design::statement::Source;
use skipref_design::{Statement, builtin, render};
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Error, Result, Toolchain};

use crate::Export;
use crate::reading::Reading;

const SCRIPT: &str = include_str!("../../templates/experiment/read.ys.j2");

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

/// The files that state a method's assertions about a design.
#[derive(Clone, Debug)]
pub struct Problem {
    /// A folder's worth that stock sby can run.
    pub files: Vec<Source>,
    /// What the names of its own files begin with.
    pub stem: String,
    /// The Yosys commands that read the files into one flat module.
    pub(super) script: String,
    /// The k of k-induction.
    pub(super) depth: usize,
}

impl Problem {
    /// The obligations of skipping refinement.
    pub fn skipping(toolchain: &Toolchain, statement: &Statement) -> Result<Self> {
        let Export { files, reading, stem, .. } = Export::of(toolchain, statement)?;
        let script = render(SCRIPT, context! { read => reading.commands, stem })?;
        Ok(Self { files, stem, script, depth: statement.proof.induction })
    }

    /// I/O equivalence for a built-in machine. An edited one is not trusted to keep its program.
    pub fn io(toolchain: &Toolchain, statement: &Statement) -> Result<Self> {
        let (None, [program, _]) = (&statement.manifest, &statement.memories[..]) else {
            return Err(Error::Input(
                "--method io is for bstk and optmemc: a manifest has no program to finish".into(),
            ));
        };
        // Reset, a cycle for each entry, and the comparison.
        let depth = program.words + 2;
        let stem = format!("{}_io", statement.file_stem());
        let context = context! { design => statement, guards_program => !statement.is_generated, stem, depth };
        let text = render(include_str!("../../templates/experiment/io_harness.sv.j2"), &context)?;
        let harness = Source { name: format!("{stem}_harness.sv"), text };
        let reading = Reading::of(toolchain, statement, harness, &stem, &[])?;
        let script = render(SCRIPT, context! { read => reading.commands, stem })?;
        let (context, mut files) = (context! { reading, script, ..context }, reading.files);
        for (suffix, template) in [
            ("_obligations.sv", include_str!("../../templates/experiment/io_obligations.sv.j2")),
            (".sby", include_str!("../../templates/experiment/io.sby.j2")),
        ] {
            let name = format!("{stem}{suffix}");
            files.push(Source { name, text: render(template, &context)? });
        }
        Ok(Self { files, stem, script, depth })
    }
}

/// The bits in the registers and memories of `machine`.
pub fn state_bits(machine: Machine, sizes: Sizes) -> u64 {
    let entries = (sizes.program_size() + sizes.buffer()) as u64;
    let words_and_out = sizes.depth() as u64 + 1;
    let stack_pointer = builtin::names(machine).live.map_or(0, |_| sizes.address_bits() + 1);
    let strobe = 1;
    entries * u64::from(machine.entry_bits(sizes))
        + words_and_out * u64::from(sizes.width())
        + u64::from(sizes.counter_bits() + sizes.count_bits() + stack_pointer + strobe)
}
