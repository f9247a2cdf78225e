//! The netlist that the solver sees, as something to run.

mod bits;
mod btor;
mod machine;
mod memory;

use minijinja::context;
use skipref_design::render;
use skipref_toolchain::{Error, Result, Toolchain};

use crate::{Export, yosys};
pub use bits::Bits;
pub use machine::{Circuit, Storage};
pub use memory::Memory;

impl Circuit {
    /// Has Yosys read `export` as the proof does, but keep every named wire.
    pub fn of(toolchain: &Toolchain, export: &Export) -> Result<Self> {
        let folder = toolchain.cache().scratch()?;
        export.write_into(folder.path())?;
        let context = context! { read => export.reading.commands };
        let script = render(include_str!("../../templates/circuit.ys.j2"), context)?;
        let text = yosys::written_by(toolchain, folder.path(), &script, "circuit.btor")?;
        btor::parse(&text)
            .map_err(|line| Error::Tool(format!("cannot read Yosys's BTOR2 at `{line}`")))
    }
}
