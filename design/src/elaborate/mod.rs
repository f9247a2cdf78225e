//! Asks Verilator what is in a piece of Verilog.

mod arms;
mod clocking;
mod definitions;
mod interface;
mod pragmas;
mod tokens;
mod tree;

use std::path::Path;
use std::time::{Duration, Instant};

use skipref_toolchain::process::{self, Finished};
use skipref_toolchain::{Error, Result, Tool, Toolchain};

use crate::statement::{Module, Source, Statement};
pub use clocking::Edge;
pub(crate) use definitions::without_repeats;
pub use interface::{Interface, Signal};
use tree::Tree;

/// How Verilator is to read users' RTL: as synthesis would, and without being fussy.
const DIALECT: &[&str] = &[
    "--quiet",
    "--no-timing",
    "--no-assert",
    "--no-std",
    "--timescale-override",
    "1ns/1ps",
    "-Wno-fatal",
    "-Wno-PINMISSING",
    "-Wno-ENUMVALUE",
    "-Wno-BLKANDNBLK",
    "-Wno-PROCASSWIRE",
];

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

/// Runs Verilator in `folder`. What it rejects is the user's error; a crash is the tool's.
pub fn verilator(toolchain: &Toolchain, folder: &Path, arguments: &[&str]) -> Result<Finished> {
    let mut command = toolchain.command(Tool::Verilator)?;
    command.current_dir(folder).args(DIALECT).args(arguments);
    let finished = match process::run(&mut command, Some(deadline())) {
        Err(Error::TimedOut) => return Err(too_slow("Verilator")),
        other => other?,
    };
    if finished.status.success() {
        return Ok(finished);
    }
    let errors = messages(&finished.stderr, "%Error");
    let about_source = |error: &String| {
        location(error).is_some()
            || error.contains("--top-module")
            || error.contains("not found in the design")
    };
    if finished.status.code().is_some() && errors.iter().any(about_source) {
        let shown: Vec<&str> =
            errors.iter().filter(|e| about_source(e)).map(String::as_str).take(5).collect();
        return Err(Error::Input(shown.join("\n")));
    }
    Err(Error::Tool(format!("Verilator failed ({})\n{}", finished.status, finished.stderr.trim())))
}

/// The first lines of Verilator's messages of one kind, as `file:line:column: cause`.
fn messages(log: &str, kind: &str) -> Vec<String> {
    let lines = log.lines().filter(|line| line.starts_with(kind));
    lines.filter_map(|line| Some(line.split_once(": ")?.1.to_owned())).collect()
}

/// Splits a message into file, line and cause.
fn location(message: &str) -> Option<(&str, usize, &str)> {
    let (place, cause) = message.split_once(": ")?;
    let mut parts = place.split(':');
    Some((parts.next()?, parts.next()?.parse().ok()?, cause))
}

/// Expands includes and macros in `files`, which are relative to `folder`.
///
/// Simulator and prover both get this one text, so they cannot take different `ifdef` branches.
pub fn preprocess(
    toolchain: &Toolchain,
    folder: &Path,
    files: &[String],
    includes: &[String],
    defines: &[(String, String)],
) -> Result<String> {
    let mut arguments: Vec<String> =
        ["-E", "--pp-comments", "--relative-includes", "-DSYNTHESIS"].map(str::to_owned).into();
    arguments.extend(["VERILATOR", "verilator", "verilator3"].map(|name| format!("-U{name}")));
    arguments.extend(includes.iter().map(|folder| format!("-I{folder}")));
    arguments.extend(defines.iter().map(|(name, value)| format!("-D{name}={value}")));
    // A name that starts like an option must stay a name.
    let as_path =
        |file: &String| format!("{}{file}", if file.starts_with(['-', '+']) { "./" } else { "" });
    arguments.extend(files.iter().map(as_path));
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let text = verilator(toolchain, folder, &arguments)?.stdout;
    let text = pragmas::without_untranslated(&text.replace('\u{feff}', ""))?;
    Ok(pragmas::with_first_match(&text))
}

/// Elaborates `module`, after `before`, and returns Verilator's syntax tree.
fn tree_of(toolchain: &Toolchain, module: &Module, before: &[&Source], flat: bool) -> Result<Tree> {
    let scratch = toolchain.cache().scratch()?;
    let overrides: Vec<String> =
        module.parameters.iter().map(|(name, value)| format!("-G{name}={value}")).collect();
    let mut arguments = vec!["--json-only", "--json-only-output", "tree.json", "--Mdir", "."];
    arguments.extend(["--json-only-meta-output", "meta.json", "--top-module", &module.top]);
    arguments.extend(flat.then_some("--flatten"));
    arguments.extend(overrides.iter().map(String::as_str));
    for source in before.iter().copied().chain([&module.source]) {
        source.write_into(scratch.path())?;
        arguments.push(&source.name);
    }
    verilator(toolchain, scratch.path(), &arguments)?;
    Tree::read(scratch.path())
}

/// The variables that clocked blocks assign, each after its module, in Verilator's spelling.
pub fn registers(toolchain: &Toolchain, module: &Module) -> Result<Vec<(String, String)>> {
    let tree = tree_of(toolchain, module, &[], false)?;
    let mut written = std::collections::HashSet::new();
    for block in tree.root().descendants().filter(|node| !node.edges().is_empty()) {
        written.extend(block.written().map(|reference| reference.text("varp")));
    }
    // Verilator keeps a register that is an output port in the net outside, so that counts too.
    let pins: Vec<_> = tree.root().descendants().filter(|node| node.is("PIN")).collect();
    let mut known = 0;
    while std::mem::replace(&mut known, written.len()) < written.len() {
        let driven = pins.iter().filter(|pin| written.contains(pin.text("modVarp")));
        let nets = driven.flat_map(|pin| pin.list("exprp")).filter(|net| net.is("VARREF"));
        written.extend(nets.map(|net| net.text("varp")).collect::<Vec<_>>());
    }
    let mut registers = Vec::new();
    for module in tree.root().list("modulesp") {
        let variables =
            module.descendants().filter(|node| node.is("VAR") && !node.flag("isFuncLocal"));
        for variable in variables.filter(|variable| written.contains(variable.text("addr"))) {
            let [module, name] = [module, variable].map(|node| node.text("origName").to_owned());
            registers.push((module, name));
        }
    }
    registers.sort();
    registers.dedup();
    Ok(registers)
}

/// Compiles the view, so that a bad expression is reported against the manifest's line.
///
/// If the view cannot see into a generate block, the statement gets RTL in which it can.
pub(crate) fn lint(toolchain: &Toolchain, statement: &mut Statement) -> Result<()> {
    let is_hidden =
        |cause: &str| cause.contains("Can't find definition of") && cause.contains("dotted");
    let cause = match lint_view(toolchain, statement) {
        Err(Error::Input(cause)) if is_hidden(&cause) => cause,
        other => return other,
    };
    let signals =
        |module: &Module| Interface::of(toolchain, module, &[]).map(|found| found.signals);
    let renamed = arms::uncovered(toolchain, &statement.rtl)?;
    let before = signals(&statement.rtl)?;
    let cause = if signals(&renamed).is_ok_and(|after| after.keys().eq(before.keys())) {
        statement.rtl = renamed;
        match lint_view(toolchain, statement) {
            Err(Error::Input(cause)) if is_hidden(&cause) => cause,
            other => return other,
        }
    } else {
        cause
    };
    Err(Error::Input(format!(
        "{cause}\nIf this is in an arm of a generate `if` or `case`, give each arm a name of its \
         own: Verilator looks only in the last arm of a name."
    )))
}

fn lint_view(toolchain: &Toolchain, statement: &Statement) -> Result<()> {
    const FILE: &str = "skipref_lint.sv";
    let context = minijinja::context! { design => statement, view => statement.view()? };
    let text = crate::render(include_str!("../../templates/lint.sv.j2"), context)?;
    let wrapper = Source { name: FILE.to_owned(), text };
    let scratch = toolchain.cache().scratch()?;
    let mut arguments = vec!["--lint-only", "--top-module", "skipref_lint"];
    for source in statement.sources().chain([&wrapper]) {
        source.write_into(scratch.path())?;
        arguments.push(&source.name);
    }
    let in_manifest = |message: &str, explain: &dyn Fn(&str) -> String| {
        let (_, line, cause) = location(message).filter(|(file, ..)| *file == FILE)?;
        let (_, line) = wrapper.text.lines().nth(line - 1)?.rsplit_once("// manifest line ")?;
        Some(statement.manifest.as_ref()?.error_at(line.parse().ok()?, &explain(cause)))
    };
    let log = match verilator(toolchain, scratch.path(), &arguments) {
        Err(Error::Input(errors)) => {
            let located = errors.lines().find_map(|error| in_manifest(error, &str::to_owned));
            return Err(located.unwrap_or(Error::Input(errors)));
        }
        other => other?.stderr,
    };
    let mismatches = messages(&log, "%Warning-WIDTH");
    let mut mismatches = mismatches.iter().filter(|warning| warning.contains("Operator ASSIGNW"));
    let error = mismatches.find_map(|warning| in_manifest(warning, &explain_width)).or_else(|| {
        let selections = messages(&log, "%Warning-SELRANGE");
        selections.iter().find_map(|warning| in_manifest(warning, &str::to_owned))
    });
    error.map_or(Ok(()), Err)
}

/// Rewords "Operator ASSIGNW expects 8 bits on the Assign RHS, but ... generates 4 bits."
fn explain_width(warning: &str) -> String {
    let after = |word: &str| warning.rsplit_once(word).and_then(|(_, rest)| rest.split(' ').next());
    match (after("expects "), after("generates ")) {
        (Some(wanted), Some(found)) => format!(
            "width mismatch: this is {found} bit(s) wide where {wanted} are needed; if that is \
             meant, write {wanted}'(...)"
        ),
        _ => warning.to_owned(),
    }
}

/// [Preprocesses](preprocess) one file, whose includes are beside it.
pub fn preprocess_file(
    toolchain: &Toolchain,
    file: &Path,
    defines: &[(String, String)],
) -> Result<String> {
    let name = file.file_name().filter(|_| file.is_file());
    let name =
        name.ok_or_else(|| Error::Input(format!("{}: there is no such file", file.display())))?;
    let folder = Path::new(".").join(file.parent().unwrap_or(Path::new("")));
    preprocess(toolchain, &folder, &[name.to_string_lossy().into_owned()], &[], defines)
}
