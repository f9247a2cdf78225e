//! Turns what the user names into a design that can be checked.

use std::path::Path;

use skipref_check::Statement;
use skipref_frontend::elaborate;
use skipref_frontend::source::Source;
use skipref_hdl::{Machine, Sizes};
use skipref_machines::experiment::{Method, io_equivalence};
use skipref_machines::{AskedSizes, Entry, Format, ProgramDriver, Statements, program};
use skipref_manifest::Bundle;
use skipref_prove::{Export, Sizing};
use skipref_report::{Report, SizesReport};
use skipref_sim::lockstep::{AnySpec, SpecFactory};
use skipref_sim::ports::PortDriver;
use skipref_toolchain::{Error, Result, Toolchain, files};

use crate::options::{DesignOptions, SizeOptions};
use crate::terminal;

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
    pub rust_spec: Option<SpecFactory<AnySpec>>,
    /// A built-in machine's statement, read for its Rust reference model.
    in_rust: Option<Statement>,
}

/// What drives a design in cosimulation.
pub(crate) enum AnyDriver {
    Ports(PortDriver),
    Programs(ProgramDriver),
}

pub(crate) fn reported(sizes: Sizes) -> SizesReport {
    let (program_size, buffer) = (sizes.program_size(), sizes.buffer());
    SizesReport { program_size, buffer, depth: sizes.depth(), width: sizes.width() }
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
        let mut asked = options.sizes.into();
        let variant = match (&options.rtl, &options.fault) {
            (Some(path), _) => Variant::Edited(edited_copy(toolchain, path, machine, &mut asked)?),
            (_, Some(fault)) => Variant::Fault(fault.clone()),
            _ => Variant::Clean,
        };
        let (sizes, entries) = match program {
            Some(path) => {
                let program = program::read(path, machine, asked)?;
                for warning in program.warnings {
                    terminal::tell(&format!("warning: {}: {warning}", path.display()));
                }
                (program.sizes, Some(program.entries))
            }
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
        let Statements { in_verilog, in_rust } = match &self {
            Self::Manifest(bundle) => {
                let statement = bundle.statement(toolchain)?;
                return Ok(Design { origin: self, statement, rust_spec: None, in_rust: None });
            }
            Self::Machine { machine, sizes, variant: Variant::Edited(copy) } => {
                Statements::edited(toolchain, *machine, *sizes, copy)?
            }
            Self::Machine { machine, sizes, variant } => {
                let fault =
                    if let Variant::Fault(name) = variant { Some(name.as_str()) } else { None };
                let verilog = machine
                    .verilog(*sizes, fault)
                    .map_err(|error| Error::Input(error.to_string()))?;
                Statements::generated(*machine, *sizes, verilog)?
            }
        };
        Ok(Design { origin: self, statement: in_verilog, rust_spec: None, in_rust: Some(in_rust) })
    }
}

/// Reads an edited copy of `machine`. The sizes that it was generated at become those `asked` for.
pub(crate) fn edited_copy(
    toolchain: &Toolchain,
    path: &Path,
    machine: Machine,
    asked: &mut AskedSizes,
) -> Result<Source> {
    let name = path.display().to_string();
    if let Some(sizes) = machine.sizes_of(&files::read_text(path)?) {
        if asked.or(sizes)? != sizes {
            return Err(Error::Input(format!(
                "{name} was generated at other sizes: {}",
                reported(sizes)
            )));
        }
        *asked = sizes.into();
    }
    Ok(Source { name, text: elaborate::preprocess_file(toolchain, path, machine.name())? })
}

impl Design {
    pub fn open(toolchain: &Toolchain, options: &DesignOptions) -> Result<Self> {
        Origin::choose(toolchain, options, None)?.0.build(toolchain)
    }

    /// A report of it that says nothing yet.
    pub fn report(&self) -> Report {
        let report = Report::of(&self.statement);
        let Origin::Machine { sizes, variant, .. } = &self.origin else { return report };
        Report {
            sizes: Some(reported(*sizes)),
            fault: if let Variant::Fault(name) = variant { Some(name.clone()) } else { None },
            rtl: if let Variant::Edited(copy) = variant { Some(copy.name.clone()) } else { None },
            ..report
        }
    }

    /// What `method` asserts of the design.
    pub fn export(&self, toolchain: &Toolchain, method: Method) -> Result<Export> {
        match (method, &self.origin) {
            (Method::Skipping, _) => {
                Export::of(toolchain, &Sizing::of(toolchain, &self.statement, 1)?.statement)
            }
            (Method::Io, Origin::Machine { .. }) => io_equivalence(toolchain, &self.statement),
            (Method::Io, Origin::Manifest(_)) => Err(Error::Input(
                "--method io is for bstk and optmemc: a manifest has no program to finish".into(),
            )),
        }
    }

    pub fn driver(&self) -> Result<AnyDriver> {
        match self.origin.format().zip(self.in_rust.as_ref()) {
            Some((format, statement)) => {
                Ok(AnyDriver::Programs(ProgramDriver::new(format, statement)))
            }
            None => PortDriver::new(&self.statement, self.rust_spec.clone()).map(AnyDriver::Ports),
        }
    }
}
