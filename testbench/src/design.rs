//! Turns what the user names into a design that can be checked.

use std::path::Path;
use std::sync::Arc;

use skipref_design::manifest::Bundle;
use skipref_design::statement::Source;
use skipref_design::{Statement, builtin, elaborate};
use skipref_formal::experiment::{Method, Problem};
use skipref_hdl::{Machine, Sizes};
use skipref_sim::machine::{Entry, Format};
use skipref_sim::ports::SpecFactory;
use skipref_sim::{Purpose, Simulator};
use skipref_toolchain::{Error, Result, Toolchain, files};

use crate::options::{DesignOptions, SizeOptions};
use crate::program;

/// All that is needed to build a design again, anywhere.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Machine { machine: Machine, sizes: Sizes, variant: Variant },
    Manifest(Bundle),
}

/// Which Verilog stands for a built-in machine.
#[derive(Clone, Debug)]
pub(crate) enum Variant {
    Clean,
    Fault(String),
    Edited(Source),
}

pub(crate) struct Design {
    pub origin: Origin,
    pub statement: Statement,
    /// The specification, if it is given in Rust.
    pub rust_spec: Option<Arc<SpecFactory>>,
}

pub(crate) fn machine_named(design: &Path) -> Option<Machine> {
    Machine::from_name(&design.to_str()?.to_ascii_lowercase())
}

impl Origin {
    /// What `options` name, and the entries of `program`, which the sizes are chosen to fit.
    pub fn choose(
        toolchain: &Toolchain,
        options: &DesignOptions,
        program: Option<&Path>,
    ) -> Result<(Self, Option<Vec<Entry>>)> {
        let Some(machine) = machine_named(&options.design) else {
            return Ok((Self::choose_manifest(toolchain, options, program)?, None));
        };
        let mut asked = options.sizes;
        let variant = match (&options.rtl, &options.fault) {
            (Some(path), _) => Variant::Edited(edited_copy(toolchain, path, machine, &mut asked)?),
            (_, Some(fault)) => Variant::Fault(fault.clone()),
            _ => Variant::Clean,
        };
        let (sizes, entries) = match program {
            Some(path) => program::read(path, machine, asked)
                .map(|(sizes, entries)| (sizes, Some(entries)))?,
            None => (asked.or(Sizes::default())?, None),
        };
        Ok((Self::Machine { machine, sizes, variant }, entries))
    }

    fn choose_manifest(
        toolchain: &Toolchain,
        options: &DesignOptions,
        program: Option<&Path>,
    ) -> Result<Self> {
        let path = &options.design;
        if !path.is_file() {
            return Err(Error::Input(format!(
                "`{}` is not bstk, optmemc or a manifest file",
                path.display()
            )));
        }
        let misplaced = [
            (
                options.sizes != SizeOptions::default(),
                "sizes are for bstk and optmemc; set `parameters` in the manifest",
            ),
            (options.fault.is_some(), "--fault is for bstk and optmemc"),
            (program.is_some(), "--program is for bstk and optmemc"),
        ];
        if let Some((_, cause)) = misplaced.iter().find(|(given, _)| *given) {
            return Err(Error::Input((*cause).to_owned()));
        }
        Bundle::gather(toolchain, path, options.rtl.as_deref()).map(Self::Manifest)
    }

    /// The format of a built-in machine's programs.
    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Machine { machine, sizes, .. } => Some(Format::new(*machine, *sizes)),
            Self::Manifest(_) => None,
        }
    }

    /// Generates or elaborates the design. Only a user's Verilog needs a tool for that.
    pub fn build(self, toolchain: &Toolchain) -> Result<Design> {
        let statement = match &self {
            Self::Manifest(bundle) => bundle.statement(toolchain)?,
            Self::Machine { machine, sizes, variant: Variant::Edited(copy) } => {
                builtin::edited_statement(toolchain, *machine, *sizes, copy)?
            }
            Self::Machine { machine, sizes, variant } => {
                let fault =
                    if let Variant::Fault(name) = variant { Some(name.as_str()) } else { None };
                let verilog = machine
                    .verilog(*sizes, fault)
                    .map_err(|error| Error::Input(error.to_string()))?;
                builtin::statement(*machine, *sizes, verilog)
            }
        };
        Ok(Design { origin: self, statement, rust_spec: None })
    }
}

/// Reads an edited copy of `machine`. The sizes that it was generated at become those `asked` for.
pub(crate) fn edited_copy(
    toolchain: &Toolchain,
    path: &Path,
    machine: Machine,
    asked: &mut SizeOptions,
) -> Result<Source> {
    let name = path.display().to_string();
    if let Some(sizes) = machine.sizes_of(&files::read_commented(path, files::Comments::Lexed)?) {
        if asked.or(sizes)? != sizes {
            return Err(Error::Input(format!(
                "{name} was generated at other sizes: {}",
                crate::report::SizesReport::from(sizes)
            )));
        }
        *asked = sizes.into();
    }
    Ok(Source { name, text: elaborate::preprocess_file(toolchain, path, &[])? })
}

impl Design {
    pub fn open(toolchain: &Toolchain, options: &DesignOptions) -> Result<Self> {
        Origin::choose(toolchain, options, None)?.0.build(toolchain)
    }

    /// What `method` asserts of the design.
    pub fn problem(&self, toolchain: &Toolchain, method: Method) -> Result<Problem> {
        match method {
            Method::Skipping => Problem::skipping(toolchain, &self.statement),
            Method::Io => Problem::io(toolchain, &self.statement),
        }
    }

    pub fn simulator(&self, toolchain: &Toolchain, purpose: Purpose) -> Result<Simulator> {
        match self.origin {
            Origin::Machine { machine, sizes, .. } => {
                Simulator::for_machine(toolchain, machine, sizes, &self.statement, purpose)
            }
            Origin::Manifest(_) => {
                Simulator::for_ports(toolchain, &self.statement, self.rust_spec.clone(), purpose)
            }
        }
    }
}
