//! Runs the front end, which is the Python in `python/`, and keeps its answers.

use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use skipref_toolchain::process::Conversation;
use skipref_toolchain::{Error, Limit, Result, Tool, Toolchain, files, process};

use crate::Problem;

macro_rules! scripts {
    ($($name:literal)*) => {
        &[$((concat!($name, ".py"), include_str!(concat!("../../python/", $name, ".py")))),*]
    };
}

const SCRIPTS: &[(&str, &str)] = scripts!(
    "adaptation" "annotation" "assertions" "bus_edits" "buses" "caller" "calls" "cases" "circuit"
    "compilation" "cuts" "dependence" "describe" "domains" "doubts" "edits" "effects" "elaborate"
    "expressions" "first_look" "floating" "functions" "gates" "graph" "guards" "hierarchy"
    "includes" "indices" "inheritance" "initial" "iterations" "loads" "lowering" "main" "marks" "method_edits"
    "methods" "modports" "mutation" "netlist" "notes" "parameters" "preprocess" "primitives" "problems"
    "processes" "promises" "properties" "races" "releases" "repairs" "replications" "rereads"
    "reversals" "review" "selection" "selects" "shapes" "shell" "sites" "sizes" "state" "statements"
    "store" "tokens" "variables" "views"
);
const COMPILE: &str =
    "import sys; del sys.path[0]; import compileall; compileall.compile_dir('.', quiet=2)";
const ANSWER: &str = "answer.json";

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
    let log = scratch.path().join("log");
    let bytes = |path: &Path| {
        let absolute = std::path::absolute(path).map_err(Error::io("find", path))?;
        Ok(absolute.into_os_string().into_vec())
    };
    let [folder, request, answer, log_path]: [Result<Vec<u8>>; 4] =
        [folder, &request_path, &out.join(ANSWER), &log].map(bytes);
    let line = json!([job, folder?, request?, answer?, log_path?]);
    match converse(toolchain, &line)?.as_str() {
        "0" => Ok(()),
        status => {
            let log = std::fs::read_to_string(log).unwrap_or_default();
            let lines = Vec::from_iter(log.lines());
            let last = lines[lines.len().saturating_sub(8)..].join("\n");
            Err(Error::Tool(format!("the front end failed (status {status})\n{last}")))
        }
    }
}

/// Starting takes most of the time of a small job, so a front end that has done one waits for the next.
fn converse(toolchain: &Toolchain, line: &Value) -> Result<String> {
    static IDLE: Mutex<Vec<(String, Conversation)>> = Mutex::new(Vec::new());
    let idle = || IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    let mut python = toolchain.command(Tool::Slang)?;
    python.current_dir("/").arg(scripts(toolchain)?.join("main.py"));
    let command = format!("{python:?}");
    let waiting = idle().extract_if(.., |(own, _)| *own == command).next();
    let mut front_end = match waiting {
        Some((_, front_end)) => front_end,
        None => Conversation::start("the front end", &mut python)?,
    };
    front_end.say(format!("{line}\n"));
    let deadline = deadline();
    while Instant::now() < deadline {
        if let Some(status) = front_end.hear(Duration::from_millis(10))? {
            idle().push((command, front_end));
            return Ok(status);
        }
    }
    Err(too_slow("slang"))
}

fn read<T: DeserializeOwned>(folder: &Path) -> Reply<T> {
    let path = folder.join(ANSWER);
    match serde_json::from_slice(&std::fs::read(&path).map_err(Error::io("read", &path))?) {
        Ok(Answer::Done(result)) => Ok(Ok(result)),
        Ok(Answer::Refused(problem)) => Ok(Err(problem)),
        Err(cause) => Err(Error::Tool(format!("the front end's answer is unreadable: {cause}"))),
    }
}
