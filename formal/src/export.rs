//! The files that state the obligations for SymbiYosys.

use std::path::Path;

use minijinja::context;
use skipref_design::statement::{Port, Source};
use skipref_design::{Statement, render};
use skipref_toolchain::{Error, Result};

use crate::plan::Plan;

/// A folder's worth of files that stock sby can run.
#[derive(Clone, Debug)]
pub struct Export {
    /// The RTL and the specification first, and the `.sby` file last.
    pub files: Vec<Source>,
    pub(crate) plan: Plan,
    /// The Yosys command that reads the harness.
    pub(crate) read: String,
    /// The commands that flatten the design without giving it a meaning that it does not have.
    pub(crate) flatten: String,
    /// The name of the `.sby` file, without its extension.
    pub(crate) stem: String,
}

impl Export {
    /// The export of `statement`. Making it needs no tool.
    pub fn of(statement: &Statement) -> Result<Self> {
        Self::reading(statement, false)
    }

    /// Ignoring `initial` blocks only adds power-up states, so it is sound.
    pub(crate) fn reading(statement: &Statement, ignores_initial: bool) -> Result<Self> {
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
        let picks: Vec<Port> = picks.collect();
        let stem = statement.file_stem();
        let sources: Vec<&str> = statement.sources().map(|source| source.name.as_str()).collect();
        let read = render(
            include_str!("../templates/read.ys.j2"),
            context! { sources, stem, ignores_initial },
        )?
        .trim_end()
        .to_owned();
        let (flatten, rules) = flattening(statement, &stem)?;
        let context = context! { design => statement, view => statement.view_for_proof()?, plan, picks, sources, read, flatten, stem };
        let mut files: Vec<Source> = statement.sources().cloned().collect();
        files.extend(rules);
        for (name, template) in [
            (format!("{stem}_harness.sv"), include_str!("../templates/harness.sv.j2")),
            (format!("{stem}_obligations.sv"), include_str!("../templates/obligations.sv.j2")),
            (format!("{stem}.sby"), include_str!("../templates/proof.sby.j2")),
        ] {
            files.push(Source { name, text: render(template, &context)? });
        }
        Ok(Self { files, plan, read, flatten, stem })
    }

    /// Writes the files into `folder`, which must exist.
    pub fn write_into(&self, folder: &Path) -> Result<()> {
        self.files.iter().try_for_each(|file| file.write_into(folder))
    }
}

/// The Yosys commands that flatten a design, and the file of rules that they read, if any.
pub(crate) fn flattening(statement: &Statement, stem: &str) -> Result<(String, Option<Source>)> {
    let context = context! { design => statement, stem };
    let commands = render(include_str!("../templates/flatten.ys.j2"), &context)?;
    let text = render(include_str!("../templates/undefined.v.j2"), &context)?;
    let rules = Source { name: format!("{stem}_undefined.v"), text };
    Ok((commands.trim_end().to_owned(), (!statement.is_generated).then_some(rules)))
}
