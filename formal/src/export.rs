//! The files that state the obligations for SymbiYosys.

use std::path::Path;

use minijinja::context;
use skipref_design::source::{Port, Source};
use skipref_design::{Statement, render};
use skipref_toolchain::{Error, Result, Toolchain, files};

use crate::plan::Plan;
use crate::reading::Reading;

/// The input with which the solver marks the start of a loop.
pub(crate) const MARKS: &str = "marks";

/// A folder's worth of files that stock sby can run.
#[derive(Clone, Debug)]
pub struct Export {
    /// The RTL and the specification first, and the `.sby` file last.
    pub files: Vec<Source>,
    pub(crate) plan: Plan,
    pub(crate) reading: Reading,
    /// The name of the `.sby` file, without its extension.
    pub(crate) stem: String,
}

/// One assertion and one cover about a statement's RTL, in place of its obligations.
pub struct Claim {
    /// What the names of its files begin with.
    pub stem: String,
    /// What a proof of it shows.
    pub says: &'static str,
    /// The module `skipref_harness`.
    pub harness: String,
    /// The module `skipref_proof`, which holds that.
    pub obligations: String,
    /// The label of the assertion.
    pub assertion: &'static str,
    /// The label of the cover.
    pub cover: &'static str,
    /// The k of its k-induction.
    pub depth: usize,
}

impl Export {
    /// The export of `statement`. If that is generated, making it needs no tool.
    pub fn of(toolchain: &Toolchain, statement: &Statement) -> Result<Self> {
        if statement.spec.is_none() {
            let name = &statement.manifest.name;
            return Err(Error::Input(format!(
                "{name}: a proof needs a specification in Verilog; add [spec]"
            )));
        }
        let plan = Plan::of(statement);
        let counts = if statement.steps.is_some() { 1 } else { statement.bound + 1 };
        let picks = statement.memories.iter().flat_map(|memory| {
            (0..counts).map(|steps| {
                Port::new(&format!("pick{steps}_{}", memory.name), memory.address_bits)
            })
        });
        let marks = (!statement.waits.is_empty()).then(|| Port::new(MARKS, 1));
        let picks: Vec<Port> = picks.chain(marks).collect();
        let stem = statement.file_stem();
        let context = context! { design => statement, view => statement.view_for_proof()?, plan, picks, stem };
        let waits = match statement.waits.is_empty() {
            true => String::new(),
            false => render(include_str!("../templates/waits.sv.j2"), &context)?,
        };
        let harness = context! { waits, ..context.clone() };
        let harness = render(include_str!("../templates/harness.sv.j2"), harness)?;
        let obligations = render(include_str!("../templates/obligations.sv.j2"), context)?;
        Self::assemble(toolchain, statement, stem, plan, [harness, obligations])
    }

    /// The export of `claim`.
    pub fn of_claim(toolchain: &Toolchain, statement: &Statement, claim: Claim) -> Result<Self> {
        let plan =
            Plan::of_claim(statement, claim.says, [claim.assertion, claim.cover], claim.depth);
        Self::assemble(toolchain, statement, claim.stem, plan, [claim.harness, claim.obligations])
    }

    fn assemble(
        toolchain: &Toolchain,
        statement: &Statement,
        stem: String,
        plan: Plan,
        [harness, obligations]: [String; 2],
    ) -> Result<Self> {
        let file = |suffix: &str, text| Source { name: format!("{stem}{suffix}"), text };
        let reading =
            Reading::of(toolchain, statement, file("_harness.sv", harness), &stem, &plan.timers)?;
        let context = context! { design => statement, plan, reading, stem };
        let script = render(include_str!("../templates/proof.sby.j2"), context)?;
        let own = [file("_obligations.sv", obligations), file(".sby", script)];
        Ok(Self { files: [&reading.files[..], &own].concat(), plan, reading, stem })
    }

    /// Changes with any of its files.
    pub(crate) fn digest(&self) -> String {
        let parts = self.files.iter().flat_map(|file| [file.name.as_bytes(), file.text.as_bytes()]);
        files::digest(&parts.collect::<Vec<_>>())
    }

    /// Writes the files into `folder`, which must exist.
    pub fn write_into(&self, folder: &Path) -> Result<()> {
        self.files.iter().try_for_each(|file| file.write_into(folder))
    }
}
