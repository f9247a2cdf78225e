//! Gives each tool a small real job and reports how it went.

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde::Serialize;

use crate::inventory::Depth;
use crate::process::output_of;
use crate::toolchain::SystemCopy;
use crate::{Error, Origin, Result, Tool, Toolchain, compiler, files, install, system};

const PROBES: [(&str, &str); 5] = [
    ("probe.py", include_str!("../probes/probe.py")),
    ("probe.cpp", include_str!("../probes/probe.cpp")),
    ("probe.sby", include_str!("../probes/probe.sby")),
    ("probe.smt2", include_str!("../probes/probe.smt2")),
    ("probe.sv", include_str!("../probes/probe.sv")),
];

/// The state of one tool.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// Which tool.
    pub tool: Tool,
    /// Which copy a run would use.
    pub origin: Origin,
    /// Where that copy is, if it is anywhere.
    #[serde(serialize_with = "lossy_path")]
    pub path: Option<PathBuf>,
    /// The version that it reports or, if it is pinned, its package's name and version.
    pub version: Option<String>,
    /// Whether it did a small real job.
    pub works: bool,
    /// Whether it is a pinned tool that has yet to be installed, and so is not broken.
    #[serde(skip)]
    pub is_absent: bool,
    /// Why the user's own copy was passed over, if it was wanted.
    pub note: Option<String>,
    /// Why it does not work.
    pub problem: Option<String>,
    /// What to do about the problem.
    pub advice: Option<String>,
}

impl Toolchain {
    /// Runs every tool on a small job. Never installs anything.
    pub fn diagnose(&self) -> Vec<Diagnosis> {
        let examined = self.clone().forbid_install().quiet();
        let pinned_problem = match self.installation() {
            Ok(installation) => installation.problem(Depth::Contents),
            Err(error) => Some(error.to_string()),
        };
        let is_absent = self.installation().is_ok_and(|it| it.is_absent());
        let diagnose = |tool| {
            let mut diagnosis = Diagnosis::unexamined(tool);
            if let Err(problem) = diagnosis.examine(&examined, pinned_problem.as_deref()) {
                diagnosis.is_absent = is_absent && diagnosis.origin == Origin::Pinned;
                diagnosis.problem = Some(problem.to_string());
                diagnosis.advice = Some(diagnosis.advice(self.may_install).to_owned());
            }
            diagnosis
        };
        Tool::ALL.map(diagnose).into()
    }
}

impl Diagnosis {
    fn unexamined(tool: Tool) -> Self {
        Self {
            tool,
            origin: if tool == Tool::Cxx { Origin::System } else { Origin::Pinned },
            path: None,
            version: None,
            works: false,
            is_absent: false,
            note: None,
            problem: None,
            advice: None,
        }
    }

    fn examine(&mut self, toolchain: &Toolchain, pinned_problem: Option<&str>) -> Result<()> {
        if toolchain.installation().is_ok_and(|it| it.lacks(self.tool)) {
            self.origin = Origin::System;
        }
        match toolchain.consider_system(self.tool)? {
            SystemCopy::Suitable(_) => self.origin = Origin::System,
            SystemCopy::Refused(reason) => self.note = Some(reason),
            SystemCopy::Unwanted => {}
        }
        if let (Origin::Pinned, Some(problem)) = (self.origin, pinned_problem) {
            return Err(Error::Tool(problem.to_owned()));
        }
        let mut command = toolchain.command(self.tool)?;
        self.path = Some(command.get_program().into());
        self.version = match self.origin {
            Origin::Pinned => install::pinned_version(self.tool),
            Origin::System => {
                let version = output_of(command.args(self.tool.version_arguments()))?;
                Some(system::first_line(&version).to_owned())
            }
        };

        let folder = files::temporary_folder(&env::temp_dir(), "skipref-")?;
        give_job(toolchain, self.tool, folder.path())?;
        self.works = true;
        Ok(())
    }

    fn advice(&self, may_install: bool) -> &'static str {
        match self.origin {
            _ if self.tool == Tool::Cxx => compiler::ADVICE,
            Origin::System if self.path.is_none() => {
                "get it from your system's packages, or build it"
            }
            Origin::System => "repair it, or set SKIPREF_TOOLS=pinned",
            Origin::Pinned if self.path.is_some() => {
                "remove the tools folder to install afresh, or set SKIPREF_TOOLS=system"
            }
            Origin::Pinned if may_install => "run `skipref doctor --install`",
            Origin::Pinned => "allow installing, or set SKIPREF_TOOLS=system to use your own tools",
        }
    }
}

fn give_job(toolchain: &Toolchain, tool: Tool, folder: &Path) -> Result<()> {
    for (name, text) in PROBES {
        fs::write(folder.join(name), text).map_err(Error::io("write in", folder))?;
    }
    let (arguments, expected): (&[&str], _) = match tool {
        Tool::Slang => (&["probe.py"], "value: 42"),
        Tool::Verilator => (&["--cc", "probe.sv"], ""),
        Tool::Cxx => (&["-std=c++17", "-shared", "probe.cpp", "-o", "probe.so"], ""),
        Tool::Yosys => (&["-p", "read_slang -j 1 probe.sv; prep; stat"], "=== probe ==="),
        Tool::Abc => (&["-s", "-q", "read_truth 8; strash; print_stats"], "and ="),
        Tool::Sby => (&["-f", "probe.sby"], "DONE (PASS"),
        Tool::Bitwuzla | Tool::Yices => (&["probe.smt2"], "unsat"),
    };
    let output = output_of(toolchain.command(tool)?.args(arguments).current_dir(folder))?;
    if output.contains(expected) {
        Ok(())
    } else {
        Err(Error::Tool(format!("{tool} did not answer \"{expected}\" to a small job: {output}")))
    }
}

/// A path that is not UTF-8 must not cost the whole report.
fn lossy_path<S: serde::Serializer>(
    path: &Option<PathBuf>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(serializer)
}
