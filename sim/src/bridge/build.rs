//! Verilates and compiles a model, once for each content, set of flags and version of the tools.

use std::io::Write;
use std::path::{Path, PathBuf};

use minijinja::context;
use skipref_design::statement::Source;
use skipref_design::{Statement, elaborate, render};
use skipref_toolchain::{Error, Result, Tool, Toolchain, files, process};

use super::{Layout, instrument};

const HOOKS: &str = include_str!("../../bridge/hooks.h");
const BRIDGE: &str = include_str!("../../bridge/bridge.cpp");
const PRELUDE: &str = include_str!("../../bridge/prelude.h");
const RUNTIME: &str = include_str!("../../bridge/runtime.cpp");
/// These passes of GCC turn selections into branches, which random data then mispredicts.
const FEWER_BRANCHES: &[&str] = &[
    "-fno-thread-jumps",
    "-fno-tree-vectorize",
    "-fno-tree-pre",
    "-fno-tree-sink",
    "-fno-tree-dominator-opts",
];
/// The code that decides what a build contains. A change to it must not meet an older build.
const RECIPE: &[&str] = &[
    HOOKS,
    BRIDGE,
    PRELUDE,
    RUNTIME,
    include_str!("build.rs"),
    include_str!("instrument.rs"),
    include_str!("../../bridge/model.h.j2"),
    include_str!("../../bridge/public.vlt.j2"),
    env!("CARGO_PKG_VERSION"),
];

/// The path of the shared library that holds the view of `statement`.
pub(super) fn shared_library(
    toolchain: &Toolchain,
    statement: &Statement,
    layout: &Layout,
) -> Result<PathBuf> {
    let context = context! { design => statement, layout, view => statement.view()? };
    let text = render(include_str!("../../bridge/wrapper.sv.j2"), context)?;
    let wrapper = Source { name: "skipref.sv".to_owned(), text };
    let tools = [toolchain.identity(Tool::Verilator)?, toolchain.identity(Tool::Cxx)?];
    let sources: Vec<&Source> = statement.sources().chain([&wrapper]).collect();
    let texts = sources.iter().map(|source| source.text.as_str());
    let arrays = statement.memories.iter().map(|memory| memory.array.as_str());
    let key = digest(texts.chain(arrays).chain(RECIPE.iter().copied()), &tools);

    let entry = toolchain.cache().entry("model", &key, |entry| {
        let purpose = if layout.detailed { " for the waveform" } else { "" };
        notice(&format!("Building {} with Verilator{purpose}", statement.name));
        let scratch = toolchain.cache().scratch()?;
        verilate(toolchain, statement, &sources, layout.detailed, scratch.path())?;
        instrument::watch(statement, scratch.path())?;
        let version = process::run(toolchain.command(Tool::Cxx)?.arg("--version"), None)?.stdout;
        let is_clang = version.contains("clang");
        let flags = &match (layout.detailed, is_clang) {
            (true, _) => vec!["-O0", "-DVM_TRACE=1"],
            (false, true) => vec!["-O2", "-DVM_TRACE=0"],
            (false, false) => [&["-O2", "-DVM_TRACE=0"], FEWER_BRANCHES].concat(),
        };
        let (runtime, prelude) = std::thread::scope(|scope| {
            let runtime = scope.spawn(|| runtime(toolchain, &tools));
            let prelude = prelude(toolchain, &tools, flags, is_clang);
            (runtime.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), prelude)
        });
        let (runtime, prelude) = (runtime?, prelude?);
        compile(toolchain, scratch.path(), ("bridge.cpp", BRIDGE), |command| {
            command.args(flags).arg("-include").arg(prelude).args([
                "-shared",
                "-Wl,--gc-sections",
                "-s",
            ]);
            command.arg(runtime).arg("-o").arg(entry.join("model.so"));
        })
    })?;
    Ok(entry.join("model.so"))
}

fn digest<'a>(parts: impl Iterator<Item = &'a str>, tools: &'a [String]) -> String {
    let parts: Vec<&[u8]> =
        parts.chain(tools.iter().map(String::as_str)).map(str::as_bytes).collect();
    files::digest(&parts)
}

fn verilate(
    toolchain: &Toolchain,
    statement: &Statement,
    sources: &[&Source],
    trace: bool,
    folder: &Path,
) -> Result<()> {
    // Registers are made public so that they can power up with any value.
    let registers = elaborate::registers(toolchain, &statement.rtl)?;
    let text = render(include_str!("../../bridge/public.vlt.j2"), context! { registers })?;
    let public = Source { name: "public.vlt".to_owned(), text };
    let mut arguments =
        vec!["--cc", "--Mdir", ".", "--prefix", "Vmodel", "--top-module", "skipref"];
    arguments.extend([
        "--flatten",
        "-O3",
        "--x-assign",
        "0",
        "--x-initial",
        "0",
        "--output-split",
        "0",
    ]);
    arguments.extend(["-Wno-lint", "-Wno-style"]);
    if trace {
        arguments.extend(["--trace-vcd", "--trace-max-array", "256", "--no-trace-top"]);
    }
    for source in [&public].iter().chain(sources) {
        source.write_into(folder)?;
        arguments.push(&source.name);
    }
    elaborate::verilator(toolchain, folder, &arguments).map(drop)
}

fn runtime(toolchain: &Toolchain, tools: &[String]) -> Result<PathBuf> {
    let key = digest([HOOKS, RUNTIME, include_str!("build.rs")].into_iter(), tools);
    let entry = toolchain.cache().entry("runtime", &key, |entry| {
        notice("Compiling Verilator's runtime, once");
        let scratch = toolchain.cache().scratch()?;
        compile(toolchain, scratch.path(), ("runtime.cpp", RUNTIME), |command| {
            command.args(["-include", "hooks.h", "-O1", "-c", "-o"]).arg(entry.join("runtime.o"));
        })
    })?;
    Ok(entry.join("runtime.o"))
}

/// The path of `prelude.h`, beside its compiled form for these `flags`.
fn prelude(
    toolchain: &Toolchain,
    tools: &[String],
    flags: &[&str],
    is_clang: bool,
) -> Result<PathBuf> {
    let key = digest(
        [HOOKS, PRELUDE, include_str!("build.rs")].into_iter().chain(flags.iter().copied()),
        tools,
    );
    let entry = toolchain.cache().entry("prelude", &key, |entry| {
        // Clang refuses a compiled header whose source has moved, as a cache entry does.
        compile(toolchain, entry, ("prelude.h", PRELUDE), |command| {
            command.args(flags).args(if is_clang {
                &["-fsyntax-only"][..]
            } else {
                &["-o", "prelude.h.gch"]
            });
        })
    })?;
    Ok(entry.join("prelude.h"))
}

/// Unlike `eprintln!`, survives a closed stream.
fn notice(message: &str) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn compile(
    toolchain: &Toolchain,
    folder: &Path,
    (name, text): (&str, &str),
    finish: impl FnOnce(&mut std::process::Command),
) -> Result<()> {
    files::write_atomic(folder.join("hooks.h"), HOOKS)?;
    files::write_atomic(folder.join(name), text)?;
    let include = toolchain.verilator_include()?;
    let mut command = toolchain.command(Tool::Cxx)?;
    command.current_dir(folder).args(["-std=c++17", "-pipe", "-fvisibility=hidden", "-pthread"]);
    command.args(["-ffunction-sections", "-fdata-sections", "-faligned-new"]);
    command.arg("-I").arg(&include).arg("-I").arg(include.join("vltstd")).arg(name);
    finish(&mut command);
    let finished = process::run(&mut command, None)?;
    if finished.status.success() {
        return Ok(());
    }
    let log: Vec<&str> = finished.stderr.lines().take(30).collect();
    Err(Error::Tool(format!(
        "the C++ compiler failed on {name} ({})\n{}",
        finished.status,
        log.join("\n")
    )))
}
