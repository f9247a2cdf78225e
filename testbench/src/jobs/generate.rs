//! Writes a design's Verilog and the export for SymbiYosys.

use std::path::PathBuf;

use skipref_formal::Export;
use skipref_toolchain::Result;

use super::Job;
use crate::design::{Origin, Variant};

impl Job<'_> {
    pub fn generate(self, export: &Export) -> Result<()> {
        self.write_verilog().and_then(|_| self.write_export(export)).map(drop)
    }

    pub(super) fn write_verilog(self) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        if let Origin::Machine { variant: Variant::Clean | Variant::Fault(_), .. } =
            self.design.origin
        {
            let source = &self.design.statement.rtl.source;
            paths.push(self.out.write(&source.name, &source.text)?);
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
