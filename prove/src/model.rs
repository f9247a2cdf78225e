//! An export as one file for a model checker.

use std::path::Path;
use std::time::Duration;

use minijinja::context;
use skipref_check::Statement;
use skipref_toolchain::render;
use skipref_toolchain::{Error, Result, Tool, Toolchain, Worker, files};

use crate::export::Export;
use crate::gates;
use crate::meter::{Meter, breakdown};
use crate::problem::Problem;

/// Yosys needs minutes, and then more memory than there is, to make gates of a larger state.
const MOST_BITS_FOR_YOSYS: usize = 1 << 16;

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
pub struct GateCount {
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
    /// The k of k-induction.
    pub depth: usize,
    folder: tempfile::TempDir,
}

impl Model {
    /// Has Yosys translate `export`.
    pub fn build(
        toolchain: &Toolchain,
        export: &Export,
        format: Format,
        meter: &mut Meter,
    ) -> Result<Self> {
        let folder = toolchain.cache().scratch()?;
        export.write_into(folder.path())?;
        let file = format!("{}.{}", export.stem, format.extension());
        let script = render(
            include_str!("../templates/model.ys.j2"),
            context! { read => export.read, stem => export.stem, format => format.name(), file },
        )?;
        files::write_atomic(folder.path().join("model.ys"), script)?;
        let mut yosys = toolchain.command(Tool::Yosys)?;
        let finished = meter.run(yosys.current_dir(folder.path()).args(["-s", "model.ys"]))?;
        if !finished.status.success() {
            return Err(breakdown("Yosys", &finished));
        }
        Ok(Self { file, depth: export.plan.induction, folder })
    }

    /// The name and the contents of the file for `export`, which is one of `statement`.
    pub fn emit(
        toolchain: &Toolchain,
        statement: &Statement,
        export: &Export,
        format: Format,
    ) -> Result<(String, Vec<u8>)> {
        let bits: usize = statement.state(toolchain)?.iter().map(|it| it.words() * it.width).sum();
        if format != Format::Aiger || export.plan.claim.is_some() || bits <= MOST_BITS_FOR_YOSYS {
            let model = Self::build(toolchain, export, format, &mut Meter::wall(Duration::MAX))?;
            return Ok((model.file.clone(), model.bytes()?));
        }
        let system = export.system(toolchain, statement)?;
        let write = || gates::export(&Problem::new(toolchain, statement, &export.plan, &system)?);
        let bytes = std::thread::scope(|scope| Worker::start(scope, write)?.finish())?;
        Ok((format!("{}.{}", export.stem, format.extension()), bytes))
    }

    /// What the file holds.
    fn bytes(&self) -> Result<Vec<u8>> {
        let path = self.folder().join(&self.file);
        std::fs::read(&path).map_err(Error::io("read", &path))
    }

    /// The size of an AIGER model, from its header.
    pub fn circuit(&self) -> Result<GateCount> {
        let bytes = self.bytes()?;
        let header = bytes.split(|byte| *byte == b'\n').next().unwrap_or_default();
        let header = String::from_utf8_lossy(header);
        match header.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<u64>>()[..] {
            [_, _, latches, _, gates, ..] => Ok(GateCount { latches, gates }),
            _ => Err(Error::Tool(format!("Yosys wrote no AIGER header in {}", self.file))),
        }
    }

    /// Where the file is.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }
}
