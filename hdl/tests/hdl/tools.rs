//! Runs the external tools on an export.

use std::fs;
use std::process::Command;

use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Tool, Toolchain};
use tempfile::TempDir;

/// A scratch folder in which tools run.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Writes an export under its usual name, and returns the name.
    pub fn export(&self, machine: Machine, sizes: Sizes, fault: Option<&str>) -> String {
        let name = format!("{}.v", machine.name());
        self.write(&name, &machine.verilog(sizes, fault).unwrap());
        name
    }

    pub fn tool(&self, tool: Tool, arguments: &[&str]) -> String {
        self.run(Toolchain::from_env().command(tool).unwrap().args(arguments))
    }

    /// The standard output of a command that must succeed.
    pub fn run(&self, command: &mut Command) -> String {
        let output = command.current_dir(self.0.path()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [out, errors] =
            [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(output.status.success(), "{command:?} failed:\n{out}{errors}");
        out.into_owned()
    }
}
