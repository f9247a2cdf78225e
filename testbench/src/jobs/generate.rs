//! Writes a design's Verilog and the export for SymbiYosys.

use std::path::PathBuf;

use skipref_formal::{Export, Format, Model};
use skipref_hdl::Edition;
use skipref_toolchain::{Result, Tool};

use super::Job;
use crate::design::{Origin, Variant};
use crate::terminal;

impl Job<'_> {
    /// Writes a generated machine's own files, the export, and its model in each format.
    pub fn generate(self, export: &Export, formats: &[Format]) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        if let Origin::Machine { machine, sizes, variant: Variant::Clean | Variant::Fault(_) } =
            self.design.origin
        {
            let beside = skipref_machines::files(machine, sizes, Edition::Generated);
            for file in [&self.design.statement.rtl.source].into_iter().chain(&beside) {
                paths.push(self.out.write(&file.name, &file.text)?);
            }
        }
        paths.extend(self.write_export(export)?);
        for format in Format::EXPORTED.into_iter().filter(|format| formats.contains(format)) {
            self.toolchain.command(Tool::Yosys)?;
            terminal::tell(&format!("Translating to {} with Yosys", format.name()));
            let (file, bytes) =
                Model::emit(self.toolchain, &self.design.statement, export, format)?;
            paths.push(self.out.write(&format!("formal/{file}"), bytes)?);
        }
        Ok(paths)
    }

    pub(super) fn write_export(self, export: &Export) -> Result<Vec<PathBuf>> {
        export
            .files
            .iter()
            .map(|file| self.out.write(&format!("formal/{}", file.name), &file.text))
            .collect()
    }
}
