//! Finds tools on `PATH` and judges whether they will do.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::process::output_of;
use crate::tool::Choice;
use crate::{Error, Origin, Result, Tool, files};

/// The user's own copy of `tool`, or an [`Error::Tool`] with the reason why there is none to use.
pub(crate) fn choose(tool: Tool) -> Result<Choice> {
    let path = match locate(Path::new(tool.program())) {
        Err(_) if tool == Tool::Slang => locate(Path::new("python3")),
        found => found,
    }?;
    let ask = |arguments: &[&str]| output_of(Command::new(&path).args(arguments));
    let version = ask(tool.version_arguments()).map_err(|error| match error {
        Error::Tool(_) if tool == Tool::Slang => {
            Error::Tool(format!("{} has no pyslang", path.display()))
        }
        other => other,
    })?;
    let refuse = |need: &str| {
        Err(Error::Tool(format!("{} is {}, and {need}", path.display(), first_line(&version))))
    };
    let mut stamps = stamp(&path);
    let mut verilator_root = None;
    match tool {
        Tool::Verilator => {
            let root = PathBuf::from(ask(&["--getenv", "VERILATOR_ROOT"])?.trim());
            if release(&version).or_else(|| runtime_release(&root)) < Some((5, 48)) {
                return refuse("5.048 or later is needed");
            }
            if !root.join("include/verilated.cpp").is_file() {
                return refuse(&format!("its runtime is missing from {}", root.display()));
            }
            // `verilator` is a script, which a rebuild of the binary may leave untouched.
            stamps += &stamp(&path.with_file_name("verilator_bin"));
            stamps += &stamp(&root.join("bin/verilator_bin"));
            stamps += &stamp(&root.join("include/verilated.cpp"));
            verilator_root = Some(root);
        }
        Tool::Yosys if !has_read_slang(ask(&["-p", "help read_slang"]))? => {
            return refuse("it has no read_slang command");
        }
        Tool::Yosys if release(&version) < Some((0, 70)) => {
            return refuse("0.70 or later is needed: 0.68 folds some comparisons wrongly");
        }
        // Each release of slang changes the tree that the front end walks.
        Tool::Slang
            if release(&version).is_none_or(|found| !((12, 1)..(13, 0)).contains(&found)) =>
        {
            return refuse("12.1 or a later 12 is needed: 11 reverses some constant patterns");
        }
        Tool::Sby => {
            for companion in Tool::SBY_COMPANIONS {
                stamps += &stamp(&locate(Path::new(companion))?);
            }
        }
        Tool::Bitwuzla if !ask(&["--help"])?.contains("--lang") => {
            return refuse("0.3 or later is needed");
        }
        Tool::Yices if release(&version) < Some((2, 6)) => return refuse("2.6 or later is needed"),
        _ => {}
    }
    let identity = files::digest(&[version.as_bytes(), stamps.as_bytes()]);
    Ok(Choice { verilator_root, ..Choice::new(Origin::System, path, identity) })
}

/// Some builds of Verilator print no version, but their runtime has one.
fn runtime_release(root: &Path) -> Option<(u32, u32)> {
    let header = fs::read_to_string(root.join("include/verilated_config.h")).ok()?;
    release(header.split_once("#define VERILATOR_VERSION \"")?.1.lines().next()?)
}

fn has_read_slang(help: Result<String>) -> Result<bool> {
    match help {
        // The command is echoed once in any case; only its help page has options.
        Ok(help) => Ok(help.contains("--top")),
        Err(Error::Tool(_)) => Ok(false),
        Err(other) => Err(other),
    }
}

/// The absolute path of `program`, which is a path or a name on `PATH`.
pub(crate) fn locate(program: &Path) -> Result<PathBuf> {
    let runs =
        |path: &PathBuf| fs::metadata(path).is_ok_and(|m| m.is_file() && m.mode() & 0o111 != 0);
    let (found, problem) = if program.components().count() > 1 {
        (Some(program.to_owned()).filter(runs), "is not a program")
    } else {
        let search = env::var_os("PATH").unwrap_or_default();
        (env::split_paths(&search).map(|folder| folder.join(program)).find(runs), "is not on PATH")
    };
    let found = found.ok_or_else(|| Error::Tool(format!("{} {problem}", program.display())))?;
    std::path::absolute(&found).map_err(Error::io("find", &found))
}

/// Text that changes when the file at `path` is replaced, without reading it.
pub(crate) fn stamp(path: &Path) -> String {
    let file = fs::metadata(path).ok().map(|m| (m.len(), m.mtime(), m.mtime_nsec()));
    format!("{:?} {file:?}\n", fs::canonicalize(path).ok())
}

pub(crate) fn first_line(text: &str) -> &str {
    text.trim().lines().next().unwrap_or_default()
}

/// The major and minor number of the first word in `version` that has them.
fn release(version: &str) -> Option<(u32, u32)> {
    version.split_whitespace().find_map(|word| {
        let mut numbers = word.split(|c: char| !c.is_ascii_digit()).map(str::parse);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    })
}
