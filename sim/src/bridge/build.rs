//! Verilates and compiles a model, once for each content, set of flags and version of the tools.

use std::io::Write;
use std::path::{Path, PathBuf};

use minijinja::context;
use skipref_check::clocks::Catch;
use skipref_check::{Checker, Statement};
use skipref_frontend::source::{Source, input_wire};
use skipref_toolchain::render;
use skipref_toolchain::{Error, Result, Tool, Toolchain, Worker, files, process};

use super::instrument::Edges;
use super::placement::Placement;
use super::verilator::verilate;
use super::{Layout, instrument};

const HOOKS: &str = include_str!("../../bridge/hooks.h");
const BRIDGE: &str = include_str!("../../bridge/bridge.cpp");
const PRELUDE: &str = include_str!("../../bridge/prelude.h");
const RUNTIME: &str = include_str!("../../bridge/runtime.cpp");
/// The code that decides what a build contains. A change to it must not meet an older build.
const BUILDER: &[&str] = &[
    HOOKS,
    BRIDGE,
    PRELUDE,
    RUNTIME,
    include_str!("build.rs"),
    include_str!("instrument.rs"),
    include_str!("../../bridge/model.h.j2"),
    include_str!("verilator.rs"),
    env!("CARGO_PKG_VERSION"),
];

/// All that a model is built from, besides the tools and [`BUILDER`]. So it is the cache's key.
#[derive(Debug)]
struct Recipe<'a> {
    /// The wrapper among them names every register, signal and array that crosses the bridge.
    sources: &'a [&'a Source],
    is_detailed: bool,
    arrays: usize,
    edges: Edges,
}

impl Recipe<'_> {
    fn key(&self, tools: &[String]) -> String {
        digest([format!("{self:?}").as_str()].into_iter().chain(BUILDER.iter().copied()), tools)
    }
}

fn wrapper(statement: &Statement, layout: &Layout, placement: &Placement) -> Result<Source> {
    let arrays = Vec::from_iter(statement.memories.iter().map(|it| &it.verilog));
    let state = context! { arrays, ..minijinja::Value::from_serialize(placement) };
    let state = render(include_str!("../../bridge/state.sv.j2"), state)?;
    let catch = |(_, it): (_, &Catch)| {
        let [register, flipped, unheld] =
            [&it.register, &it.flipped(), &it.unheld].map(ToString::to_string);
        context! { register, flipped, unheld, width => it.flips.width }
    };
    let context = context! {
        catches => Vec::from_iter(statement.clocks.catches().map(catch)),
        name => statement.name,
        starts_high => (!statement.reset.active_high).then(|| input_wire(&statement.reset.port)),
        rank_parts => statement.rank.len(),
        view => statement.view(Checker::Simulator).body()?,
        layout, placement, state,
    };
    let text = render(include_str!("../../bridge/wrapper.sv.j2"), context)?;
    Ok(Source { name: "skipref.sv".to_owned(), text })
}

/// The path of the shared library that holds the view of `statement`.
pub(super) fn shared_library(
    toolchain: &Toolchain,
    statement: &Statement,
    layout: &Layout,
    placement: &Placement,
) -> Result<PathBuf> {
    let wrapper = wrapper(statement, layout, placement)?;
    let tools = [toolchain.identity(Tool::Verilator)?, toolchain.identity(Tool::Cxx)?];
    let sources: Vec<&Source> = statement.sources().chain([&wrapper]).collect();
    let recipe = Recipe {
        sources: &sources,
        is_detailed: layout.detailed,
        arrays: statement.memories.len(),
        edges: Edges {
            of_reset: statement.reset.asynchronous,
            of_gates: statement.has_gates,
            of_own_resets: statement.reset.is_derived,
        },
    };

    let entry = toolchain.cache().entry("model", &recipe.key(&tools), |entry| {
        let purpose = if layout.detailed { " for the waveform" } else { "" };
        notice(&format!("Building {} with Verilator{purpose}", statement.name));
        let scratch = toolchain.cache().scratch()?;
        verilate(toolchain, recipe.sources, recipe.is_detailed, scratch.path())
            .map_err(|error| statement.traced_back(error, &wrapper))?;
        instrument::watch(recipe.arrays, recipe.edges, scratch.path())?;
        let version = process::run(toolchain.command(Tool::Cxx)?.arg("--version"), None)?.stdout;
        let is_clang = version.contains("clang");
        let flags =
            if recipe.is_detailed { &["-O0", "-DVM_TRACE=1"] } else { &["-O2", "-DVM_TRACE=0"] };
        let (runtime, prelude) = std::thread::scope(|scope| -> Result<_> {
            let runtime = Worker::start(scope, || runtime(toolchain, &tools))?;
            let prelude = prelude(toolchain, &tools, flags, is_clang)?;
            Ok((runtime.finish()?, prelude))
        })?;
        let atomics = if is_clang { atomics_library(toolchain)? } else { None };
        compile(toolchain, scratch.path(), ("bridge.cpp", BRIDGE), |command| {
            command.args(flags).arg("-include").arg(prelude).args([
                "-shared",
                "-Wl,--gc-sections",
                "-Wl,-z,defs",
                "-s",
            ]);
            command.arg(runtime).args(atomics).arg("-o").arg(entry.join("model.so"));
        })
    })?;
    Ok(entry.join("model.so"))
}

fn digest<'a>(parts: impl Iterator<Item = &'a str>, tools: &'a [String]) -> String {
    let parts: Vec<&[u8]> =
        parts.chain(tools.iter().map(String::as_str)).map(str::as_bytes).collect();
    files::digest(&parts)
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

/// Verilator's runtime asks whether an atomic is lock-free, which Clang leaves to libatomic when it
/// uses GCC's headers. A system with other headers may have no such library.
fn atomics_library(toolchain: &Toolchain) -> Result<Option<&'static str>> {
    let mut search = toolchain.command(Tool::Cxx)?;
    let found = process::run(search.arg("-print-file-name=libatomic.so"), None)?.stdout;
    Ok(Path::new(found.trim()).is_absolute().then_some("-latomic"))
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
    command.args(["-ffunction-sections", "-fdata-sections", "-faligned-new", "-w"]);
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

#[cfg(test)]
mod tests {
    use skipref_manifest::Bundle;

    use super::*;

    #[test]
    fn the_key_changes_with_the_list_of_registers() {
        let (toolchain, manifest) = (Toolchain::from_env(), Path::new("../examples/crc/crc.toml"));
        let bundle = Bundle::gather(&toolchain, manifest, None).unwrap();
        let statement = bundle.statement(&toolchain).unwrap();
        let key = |state| {
            let wrapper = wrapper(
                &statement,
                &Layout::default(),
                &Placement::new(&statement, state, None, false),
            );
            Recipe {
                sources: &[&wrapper.unwrap()],
                is_detailed: false,
                arrays: 0,
                edges: Edges::default(),
            }
            .key(&[])
        };
        let state = statement.state(&toolchain).unwrap();
        assert_eq!(key(state.clone()), key(state.clone()));
        assert_ne!(key(state[1..].to_vec()), key(state));
    }
}
