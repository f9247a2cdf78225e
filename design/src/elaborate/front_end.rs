//! Runs the front end, which is the Python in `front_end/`, and keeps its answers.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use skipref_toolchain::{Code, Error, Limit, Result, Span, Tool, Toolchain, files, process};

macro_rules! scripts {
    ($($name:literal)*) => {
        &[$((concat!($name, ".py"), include_str!(concat!("../../front_end/", $name, ".py")))),*]
    };
}

const SCRIPTS: &[(&str, &str)] = scripts!(
    "adaptation" "assertions" "bus_edits" "buses" "calls" "cases" "circuit" "cofactors"
    "compilation" "cuts" "dependence" "describe" "doubts" "edits" "effects" "elaborate"
    "expressions" "first_look" "floating" "functions" "gates" "graph" "guards" "hierarchy"
    "includes" "inheritance" "initial" "iterations" "loads" "lowering" "main" "marks" "method_edits"
    "methods" "modports" "mutation" "notes" "parameters" "preprocess" "primitives" "problems"
    "processes" "promises" "properties" "races" "releases" "repairs" "replications" "rereads"
    "review" "rtlil" "selection" "selects" "shapes" "shell" "sites" "sizes" "state" "statements"
    "store" "tokens" "variables" "views"
);
const COMPILE: &str =
    "import sys; del sys.path[0]; import compileall; compileall.compile_dir('.', quiet=2)";
const ANSWER: &str = "answer.json";

/// What the front end says of a user's source.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Problem {
    pub code: Code,
    pub place: Option<Span>,
    pub message: String,
    /// The name that is at fault.
    pub subject: Option<String>,
    /// What tells it from others in its file.
    pub mark: Option<String>,
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::at(problem.code, problem.place, problem.message)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Answer<T> {
    Done(T),
    Refused(Problem),
}

/// The front end's result, or its reason to refuse the design.
pub(super) type Reply<T> = Result<std::result::Result<T, Problem>>;

/// The time by which a tool must have read a design, if it starts now.
pub fn deadline() -> Instant {
    Instant::now() + time_limit()
}

fn time_limit() -> Duration {
    let seconds = std::env::var("SKIPREF_ELABORATION_SECONDS").ok();
    let seconds = seconds.and_then(|text| text.parse::<u32>().ok());
    Duration::from_secs(seconds.unwrap_or(120).into())
}

/// The error for a tool that missed the [`deadline`].
pub fn too_slow(tool: &str) -> Error {
    Error::Input(format!(
        "{tool} did not finish elaborating the design in {} s; try smaller parameters, or raise \
         SKIPREF_ELABORATION_SECONDS",
        time_limit().as_secs()
    ))
}

/// Runs a tool that reads a design, within the [`deadline`].
pub fn run_reader(tool: &str, command: &mut std::process::Command) -> Result<process::Finished> {
    match process::run(command, Some(deadline())) {
        Err(Error::TimedOut) => Limit::check().and(Err(too_slow(tool))),
        other => other,
    }
}

/// Asks about files, which are relative to `folder`.
pub(super) fn ask_in<T: DeserializeOwned>(
    toolchain: &Toolchain,
    folder: &Path,
    job: &str,
    request: &Value,
) -> Reply<T> {
    let scratch = toolchain.cache().scratch()?;
    run(toolchain, folder, job, request, scratch.path())?;
    read(scratch.path())
}

/// Asks about nothing but what `request` holds, so the answer can be kept.
pub(super) fn ask<T: DeserializeOwned>(
    toolchain: &Toolchain,
    job: &str,
    request: &Value,
) -> Reply<T> {
    let key = format!("{} {request}", identity(toolchain)?);
    read(&toolchain.cache().entry(job, &key, |entry| run(toolchain, entry, job, request, entry))?)
}

fn identity(toolchain: &Toolchain) -> Result<String> {
    let texts: Vec<&[u8]> = SCRIPTS.iter().map(|(_, text)| text.as_bytes()).collect();
    Ok(files::digest(&texts) + &toolchain.identity(Tool::Slang)?)
}

fn scripts(toolchain: &Toolchain) -> Result<PathBuf> {
    toolchain.cache().entry("frontend", &identity(toolchain)?, |entry| {
        SCRIPTS.iter().try_for_each(|(name, text)| files::write_atomic(entry.join(name), text))?;
        let mut python = toolchain.command(Tool::Slang)?;
        process::run(python.current_dir(entry).args(["-c", COMPILE]), None).map(drop)
    })
}

fn run(toolchain: &Toolchain, folder: &Path, job: &str, request: &Value, out: &Path) -> Result<()> {
    let scratch = toolchain.cache().scratch()?;
    let request_path = scratch.path().join("request.json");
    std::fs::write(&request_path, request.to_string())
        .map_err(Error::io("write", &request_path))?;
    let mut python = toolchain.command(Tool::Slang)?;
    python.current_dir(folder).arg(scripts(toolchain)?.join("main.py"));
    python.arg(job).arg(request_path).arg(out.join(ANSWER));
    run_reader("slang", &mut python)?.succeeded("the front end").map(drop)
}

fn read<T: DeserializeOwned>(folder: &Path) -> Reply<T> {
    let path = folder.join(ANSWER);
    match serde_json::from_slice(&std::fs::read(&path).map_err(Error::io("read", &path))?) {
        Ok(Answer::Done(result)) => Ok(Ok(result)),
        Ok(Answer::Refused(problem)) => Ok(Err(problem)),
        Err(cause) => Err(Error::Tool(format!("the front end's answer is unreadable: {cause}"))),
    }
}
