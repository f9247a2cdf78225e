//! The files that state the obligations for SymbiYosys.

use std::path::Path;

use minijinja::context;
use skipref_design::statement::{Port, Source};
use skipref_design::{Statement, render};
use skipref_toolchain::{Error, Result, Toolchain};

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

impl Export {
    /// The export of `statement`. For a built-in machine, making it needs no tool.
    pub fn of(toolchain: &Toolchain, statement: &Statement) -> Result<Self> {
        if statement.spec.is_none() {
            let name =
                statement.manifest.as_ref().map_or(&statement.name, |manifest| &manifest.name);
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
        let text = render(include_str!("../templates/harness.sv.j2"), harness)?;
        let harness = Source { name: format!("{stem}_harness.sv"), text };
        let reading = Reading::of(toolchain, statement, harness, &stem, &plan.timers)?;
        let (context, mut files) = (context! { reading, ..context }, reading.files.clone());
        for (name, template) in [
            (format!("{stem}_obligations.sv"), include_str!("../templates/obligations.sv.j2")),
            (format!("{stem}.sby"), include_str!("../templates/proof.sby.j2")),
        ] {
            files.push(Source { name, text: render(template, &context)? });
        }
        Ok(Self { files, plan, reading, stem })
    }

    /// Writes the files into `folder`, which must exist.
    pub fn write_into(&self, folder: &Path) -> Result<()> {
        self.files.iter().try_for_each(|file| file.write_into(folder))
    }
}
