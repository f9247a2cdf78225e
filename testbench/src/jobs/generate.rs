//! Writes a design's Verilog and the export for SymbiYosys.

use std::path::{Path, PathBuf};

use skipref_hdl::Edition;
use skipref_manifest::relative;
use skipref_prove::{Export, Format, Model};
use skipref_toolchain::{Error, Result, Tool};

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
        paths.extend(self.write_stock()?);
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

    /// A stock specification, and the manifest that would name it as the user's own.
    fn write_stock(self) -> Result<Vec<PathBuf>> {
        let statement = &self.design.statement;
        let Some(stock) = &statement.stock else { return Ok(Vec::new()) };
        let Some(written_out) = &stock.written_out else { return Ok(Vec::new()) };
        let source = self.out.write(&written_out.source.name, &written_out.source.text)?;
        let real = |path: &Path| path.canonicalize().map_err(Error::io("open", path));
        let home = real(&Path::new(".").join(&statement.manifest.name).with_file_name(""))?;
        let manifest = stock
            .plain_manifest(written_out, Path::new(&relative(&home, &real(self.out.folder())?)));
        Ok(vec![source, self.out.write(&manifest.name, &manifest.text)?])
    }

    pub(super) fn write_export(self, export: &Export) -> Result<Vec<PathBuf>> {
        export
            .files
            .iter()
            .map(|file| self.out.write(&format!("formal/{}", file.name), &file.text))
            .collect()
    }
}
