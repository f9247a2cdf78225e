//! Chooses a copy of each tool and gives the command that runs it.

use std::collections::HashMap;
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, iter};

use crate::error::{no_home, notice};
use crate::install::Installation;
use crate::inventory::Depth;
use crate::tool::Choice;
use crate::{Cache, Error, Origin, Result, Tool, compiler, files, system};

/// The user's choice of tools and folders. Making one touches nothing: each tool is looked for, and
/// installed if need be, when it is first asked for. Clones share what has been found.
#[derive(Clone, Debug)]
pub struct Toolchain {
    home: Option<PathBuf>,
    cache: Option<PathBuf>,
    invariants: Option<PathBuf>,
    python: Option<PathBuf>,
    /// The value of `SKIPREF_TOOLS`, which is judged when a tool is asked for.
    source: Option<OsString>,
    pub(crate) may_install: bool,
    reports_refusals: bool,
    chosen: Arc<Mutex<HashMap<Tool, Choice>>>,
}

impl Toolchain {
    /// Reads `SKIPREF_HOME`, `SKIPREF_CACHE`, `SKIPREF_INVARIANTS`, `SKIPREF_NO_INSTALL`,
    /// `SKIPREF_TOOLS` and `SKIPREF_PYTHON`. An empty variable counts as unset.
    pub fn from_env() -> Self {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let path = |name| variable(name).map(PathBuf::from);
        let user_cache = path("XDG_CACHE_HOME")
            .filter(|folder| folder.is_absolute())
            .or_else(|| Some(env::home_dir().filter(|home| home.is_absolute())?.join(".cache")));
        Self {
            home: path("SKIPREF_HOME").or(user_cache.map(|folder| folder.join("skipref"))),
            cache: path("SKIPREF_CACHE"),
            invariants: path("SKIPREF_INVARIANTS"),
            python: path("SKIPREF_PYTHON"),
            source: variable("SKIPREF_TOOLS"),
            may_install: variable("SKIPREF_NO_INSTALL").is_none_or(|v| v == "0" || v == "false"),
            reports_refusals: true,
            chosen: Arc::default(),
        }
    }

    /// Makes a missing or damaged tool an error instead of installing it.
    #[must_use]
    pub fn forbid_install(self) -> Self {
        Self { may_install: false, ..self }
    }

    /// Takes each suitable tool from `PATH`, and the pinned one in place of any other, saying so.
    #[must_use]
    pub fn prefer_system(self) -> Self {
        Self { source: Some("system".into()), chosen: Arc::default(), ..self }
    }

    /// Whether suitable tools are taken from `PATH`.
    pub fn prefers_system(&self) -> bool {
        self.source.as_ref().is_some_and(|source| source == "system")
    }

    /// Keeps the tools, and the cache unless `SKIPREF_CACHE` is set, in `home`.
    #[must_use]
    pub fn with_home(self, home: impl Into<PathBuf>) -> Self {
        Self { home: Some(home.into()), chosen: Arc::default(), ..self }
    }

    /// Has proofs remember the invariants that they find in `folder`, and not in the cache.
    #[must_use]
    pub fn with_invariants_in(self, folder: impl Into<PathBuf>) -> Self {
        Self { invariants: Some(folder.into()), ..self }
    }

    /// The command that runs `tool`, with the environment it needs. May install the pinned tools.
    ///
    /// The C++ compiler comes with `-O0`, `-fPIC` and `CXXFLAGS`; later flags override them.
    pub fn command(&self, tool: Tool) -> Result<Command> {
        let mut command = self.choose(tool)?.command();
        if tool == Tool::Sby {
            let inherited = env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
            let first = self.folder_for_sby()?;
            let path =
                env::join_paths(iter::once(first.clone()).chain(env::split_paths(&inherited)));
            let unusable = |_| {
                let folder = first.display();
                Error::Tool(format!(
                    "{folder} has a colon, so it cannot go on PATH; set SKIPREF_HOME"
                ))
            };
            command.env("PATH", path.map_err(unusable)?);
            // sby would prefer these to PATH.
            for variable in ["YOSYS", "ABC", "SMTBMC", "WITNESS"] {
                command.env_remove(variable);
            }
        }
        Ok(command)
    }

    /// The command that runs `yosys-smtbmc` as sby would, with the same solvers.
    pub fn smtbmc(&self) -> Result<Command> {
        let sby = self.command(Tool::Sby)?;
        let mut command = Command::new(self.folder_for_sby()?.join("yosys-smtbmc"));
        command.envs(sby.get_envs().filter_map(|(name, value)| Some((name, value?))));
        Ok(command)
    }

    /// Text for a cache key, which changes when `tool` does. That of sby covers the tools it runs.
    pub fn identity(&self, tool: Tool) -> Result<String> {
        let mut identity = self.choose(tool)?.identity;
        if tool == Tool::Sby {
            for helper in Tool::UNDER_SBY {
                identity += &self.choose(helper)?.identity;
            }
        }
        Ok(files::digest(&[identity.as_bytes()]))
    }

    /// The folder of `verilated.h` and the rest of Verilator's runtime.
    pub fn verilator_include(&self) -> Result<PathBuf> {
        let root = self.choose(Tool::Verilator)?.verilator_root;
        Ok(root.expect("every Verilator is chosen with its root").join("include"))
    }

    /// The cache of builds.
    pub fn cache(&self) -> Cache {
        self.cache.as_ref().map_or_else(|| Cache::inside(self.home.clone()), Cache::new)
    }

    /// Where proofs remember the invariants that they find.
    pub fn invariants(&self) -> Cache {
        self.invariants.as_ref().map_or_else(|| self.cache(), Cache::new)
    }

    /// Installs the pinned tools, or checks every byte of them and repairs any damage.
    pub fn install(&self) -> Result<()> {
        self.installed("cannot install", Depth::Contents).map(drop)
    }

    /// The folder that holds the pinned tools once they are installed, for a user's `PATH`.
    pub fn bin_dir(&self) -> Result<PathBuf> {
        Ok(self.installation()?.bin_dir())
    }

    /// Looks for every tool afresh, and says nothing of those it passes over.
    pub(crate) fn quiet(self) -> Self {
        Self { reports_refusals: false, chosen: Arc::default(), ..self }
    }

    pub(crate) fn installation(&self) -> Result<Installation> {
        let home = self.home.as_ref().ok_or_else(no_home)?;
        Ok(Installation::within(std::path::absolute(home).map_err(Error::io("find", home))?))
    }

    /// The installation, in good order. `purpose` begins the error if installing is forbidden.
    fn installed(&self, purpose: &str, depth: Depth) -> Result<Installation> {
        let installation = self.installation()?;
        match installation.problem(depth) {
            None => {}
            Some(_) if self.may_install => installation.install(self.python.as_deref(), depth)?,
            Some(problem) => {
                return Err(Error::Tool(format!(
                    "{purpose}: {problem}, and installing is forbidden (by --no-install or \
                     SKIPREF_NO_INSTALL); allow it, or set SKIPREF_TOOLS=system to use your own tools"
                )));
            }
        }
        Ok(installation)
    }

    /// Whether the user's own copy of `tool` is wanted, and if so whether there is one to use.
    pub(crate) fn consider_system(&self, tool: Tool) -> Result<SystemCopy> {
        let wanted = match &self.source {
            Some(source) if source != "system" && source != "pinned" => {
                let source = source.display();
                return Err(Error::Input(format!(
                    "SKIPREF_TOOLS is \"{source}\"; it must be \"system\" or \"pinned\""
                )));
            }
            source => source.as_ref().is_some_and(|source| source == "system"),
        };
        if tool == Tool::Cxx {
            return compiler::choose().map(SystemCopy::Suitable);
        }
        if self.installation().is_ok_and(|it| it.lacks(tool)) {
            return stand_in(tool).map(SystemCopy::Suitable);
        }
        match wanted.then(|| system::choose(tool)) {
            None => Ok(SystemCopy::Unwanted),
            Some(Err(Error::Tool(reason))) => Ok(SystemCopy::Refused(reason)),
            Some(outcome) => outcome.map(SystemCopy::Suitable),
        }
    }

    fn choose(&self, tool: Tool) -> Result<Choice> {
        let mut chosen = self.chosen.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(choice) = chosen.get(&tool) {
            return Ok(choice.clone());
        }
        let pinned = || {
            let checked = chosen.values().any(|choice| choice.origin == Origin::Pinned);
            let installation = match checked {
                true => self.installation(),
                false => self.installed(&format!("{tool} is missing"), Depth::Outline),
            };
            installation
                .and_then(|it| if it.lacks(tool) { stand_in(tool) } else { Ok(it.choice(tool)) })
        };
        let choice = match self.consider_system(tool)? {
            SystemCopy::Suitable(choice) => choice,
            SystemCopy::Unwanted => pinned()?,
            SystemCopy::Refused(reason) => {
                if self.reports_refusals {
                    notice(&format!("using the pinned {tool}: {reason}"));
                }
                pinned()?
            }
        };
        chosen.insert(tool, choice.clone());
        Ok(choice)
    }

    /// A folder in which sby finds the chosen copy of every program that it runs.
    fn folder_for_sby(&self) -> Result<PathBuf> {
        let sby = self.choose(Tool::Sby)?;
        let mut all_pinned = sby.origin == Origin::Pinned;
        let mut links = Vec::new();
        for tool in Tool::UNDER_SBY {
            let choice = self.choose(tool)?;
            all_pinned &= choice.origin == Origin::Pinned;
            links.push((tool.program(), choice.path));
        }
        if all_pinned {
            return self.bin_dir();
        }
        for name in Tool::SBY_COMPANIONS {
            let path = match sby.origin {
                Origin::Pinned => sby.path.with_file_name(name),
                Origin::System => system::locate(Path::new(name))?,
            };
            links.push((name, path));
        }
        self.cache().entry("path", &format!("{links:?}"), |folder| {
            let linked = links.iter().try_for_each(|(name, path)| symlink(path, folder.join(name)));
            linked.map_err(Error::io("create links in", folder))
        })
    }
}

/// The user's own copy of a tool that cannot be pinned here.
fn stand_in(tool: Tool) -> Result<Choice> {
    system::choose(tool).map_err(|error| match error {
        Error::Tool(cause) => {
            Error::Tool(format!("{}: {cause}", crate::install::get_from_system(tool)))
        }
        other => other,
    })
}

pub(crate) enum SystemCopy {
    Unwanted,
    Refused(String),
    Suitable(Choice),
}
