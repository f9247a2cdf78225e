use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::process::Command;

use serde::Serialize;

/// It leaves the working folder out of the search for modules.
const SLANG_VERSION: &str =
    "import sys; del sys.path[0]; import pyslang; print('pyslang', pyslang.__version__)";

/// An external program that skipref runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Tool {
    /// A Python that has `pyslang`, the front end that reads users' Verilog.
    Slang,
    /// Translates Verilog to C++.
    Verilator,
    /// The C++ compiler. It is never installed, and always comes from the system.
    Cxx,
    /// Yosys, with `read_slang`.
    Yosys,
    /// ABC, as `yosys-abc`.
    Abc,
    /// SymbiYosys, with `yosys-smtbmc` and `yosys-witness`.
    Sby,
    /// The Bitwuzla SMT solver.
    Bitwuzla,
    /// The Yices SMT solver, as `yices-smt2`.
    Yices,
}

impl Tool {
    pub(crate) const ALL: [Tool; 8] = [
        Self::Verilator,
        Self::Cxx,
        Self::Yosys,
        Self::Abc,
        Self::Sby,
        Self::Bitwuzla,
        Self::Yices,
        Self::Slang,
    ];

    /// The tools that sby runs.
    pub(crate) const UNDER_SBY: [Tool; 4] = [Self::Yosys, Self::Abc, Self::Bitwuzla, Self::Yices];

    /// The programs that come with sby, and always from where it does.
    pub(crate) const SBY_COMPANIONS: [&str; 2] = ["yosys-smtbmc", "yosys-witness"];

    /// Its name on `PATH`.
    pub(crate) fn program(self) -> &'static str {
        match self {
            Self::Slang => "pyslang-python",
            Self::Verilator => "verilator",
            Self::Cxx => "c++",
            Self::Yosys => "yosys",
            Self::Abc => "yosys-abc",
            Self::Sby => "sby",
            Self::Bitwuzla => "bitwuzla",
            Self::Yices => "yices-smt2",
        }
    }

    /// The arguments that make it print its version and exit.
    pub(crate) fn version_arguments(self) -> &'static [&'static str] {
        match self {
            Self::Slang => &["-c", SLANG_VERSION],
            Self::Yosys => &["-V"],
            Self::Abc => &["-s", "-q", "version"],
            _ => &["--version"],
        }
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.program())
    }
}

/// Where a tool comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Origin {
    /// Installed by skipref, at a fixed version.
    Pinned,
    /// The user's own.
    System,
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Pinned => "pinned",
            Self::System => "system",
        })
    }
}

/// The copy of a tool that was chosen.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub origin: Origin,
    pub path: PathBuf,
    pub arguments: Vec<OsString>,
    pub identity: String,
    /// For Verilator, the folder that holds `include`.
    pub verilator_root: Option<PathBuf>,
}

impl Choice {
    pub fn new(origin: Origin, path: PathBuf, identity: String) -> Self {
        Self { origin, path, arguments: Vec::new(), identity, verilator_root: None }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments);
        // The descriptors of a parent make's jobserver do not reach the tool.
        for variable in ["MAKEFLAGS", "MFLAGS", "GNUMAKEFLAGS", "CARGO_MAKEFLAGS"] {
            command.env_remove(variable);
        }
        // A system Verilator knows its own root, and may refuse another.
        if let (Origin::Pinned, Some(root)) = (self.origin, &self.verilator_root) {
            command.env("VERILATOR_ROOT", root);
        }
        command
    }
}
