//! A problem as one file for a model checker.

use std::path::{Path, PathBuf};

use minijinja::context;
use skipref_design::render;
use skipref_toolchain::{Error, Result, Tool, Toolchain, files};

use super::meter::breakdown;
use super::{Meter, Problem};

/// A file format for models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Binary AIGER 1.9: gates, with memories as latches that start at zero.
    Aiger,
    /// BTOR2: words, with memories as arrays.
    Btor2,
    /// The SMT-LIB that `yosys-smtbmc` reads. It alone keeps the covers.
    Smt2,
}

impl Format {
    /// The formats that other people's model checkers take.
    pub const EXPORTED: [Self; 2] = [Self::Aiger, Self::Btor2];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aiger => "aiger",
            Self::Btor2 => "btor2",
            Self::Smt2 => "smt2",
        }
    }

    fn extension(self) -> &'static str {
        if self == Self::Aiger { "aig" } else { self.name() }
    }
}

/// The size of an AIGER model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Circuit {
    /// Its latches: those of the design and of the harness.
    pub latches: u64,
    /// Its AND gates.
    pub gates: u64,
}

/// A model in a temporary folder, which goes when it does.
#[derive(Debug)]
pub struct Model {
    /// The name of its file.
    pub file: String,
    pub(super) depth: usize,
    folder: tempfile::TempDir,
}

impl Model {
    /// Has Yosys translate `problem`.
    pub fn build(
        toolchain: &Toolchain,
        problem: &Problem,
        format: Format,
        meter: &mut Meter,
    ) -> Result<Self> {
        let folder = toolchain.cache().scratch()?;
        problem.files.iter().try_for_each(|file| file.write_into(folder.path()))?;
        let file = format!("{}.{}", problem.stem, format.extension());
        let script = render(
            include_str!("../../templates/experiment/model.ys.j2"),
            context! { script => problem.script, format => format.name(), file },
        )?;
        files::write_atomic(folder.path().join("model.ys"), script)?;
        let mut yosys = toolchain.command(Tool::Yosys)?;
        let finished = meter.run(yosys.current_dir(folder.path()).args(["-s", "model.ys"]))?;
        if !finished.status.success() {
            return Err(breakdown("Yosys", &finished));
        }
        Ok(Self { file, depth: problem.depth, folder })
    }

    /// What the file holds.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        let path = self.path(&self.file);
        std::fs::read(&path).map_err(Error::io("read", &path))
    }

    /// The size of an AIGER model, from its header.
    pub fn circuit(&self) -> Result<Circuit> {
        let bytes = self.bytes()?;
        let header = bytes.split(|byte| *byte == b'\n').next().unwrap_or_default();
        let header = String::from_utf8_lossy(header);
        match header.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<u64>>()[..] {
            [_, _, latches, _, gates, ..] => Ok(Circuit { latches, gates }),
            _ => Err(Error::Tool(format!("Yosys wrote no AIGER header in {}", self.file))),
        }
    }

    pub(super) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }
}
