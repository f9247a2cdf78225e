//! `skipref init`.

use std::path::{Path, PathBuf};

use skipref_design::manifest::{Skeleton, SkeletonRequest, relative};
use skipref_toolchain::{Error, Result, Toolchain};

use crate::answer::Answer;

/// Read RTL, and write a manifest and a specification to fill in
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref init rtl/fifo.sv --top fifo --parameter DEPTH=16")]
pub(crate) struct Init {
    /// The Verilog files, packages first
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The top module
    #[arg(long, value_name = "NAME")]
    top: String,
    /// A folder to search for included files
    #[arg(long, short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// A macro
    #[arg(long, short = 'D', value_name = "NAME[=VALUE]", value_parser = assignment)]
    define: Vec<(String, String)>,
    /// A parameter of the top module
    #[arg(long, short = 'G', value_name = "NAME=VALUE", value_parser = assignment)]
    parameter: Vec<(String, String)>,
    /// The folder for the two files
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
}

fn assignment(text: &str) -> std::result::Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    Ok((name.to_owned(), value.to_owned()))
}

impl Init {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let real = |path: &Path| {
            path.canonicalize()
                .map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))
        };
        let all_real =
            |paths: &[PathBuf]| paths.iter().map(|path| real(path)).collect::<Result<Vec<_>>>();
        let (files, includes) = (all_real(&self.files)?, all_real(&self.include)?);
        std::fs::create_dir_all(&self.out).map_err(Error::io("create", &self.out))?;
        let folder = real(&self.out)?;
        let from_folder = |paths: &[PathBuf]| {
            paths.iter().map(|path| relative(path, &folder)).collect::<Vec<_>>()
        };
        let request = SkeletonRequest {
            folder: &folder,
            files: &from_folder(&files),
            includes: &from_folder(&includes),
            defines: &self.define,
            top: &self.top,
            parameters: &self.parameter,
        };
        let Skeleton { manifest, spec } = Skeleton::of(toolchain, &request)?;
        let paths = [&manifest, &spec].map(|file| self.out.join(&file.name));
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::Input(format!(
                "{} exists; move it away, or give another --out",
                path.display()
            )));
        }
        manifest.write_into(&self.out)?;
        spec.write_into(&self.out)?;
        Ok(crate::answer::wrote(&paths))
    }
}
