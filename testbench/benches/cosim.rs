//! The speed of cosimulation, beside a bare Verilator loop and cocotb.
//!
//! Arguments choose among the parts `machines`, `manifests`, `startup` and `cocotb`.

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};
use skipref_toolchain::{Tool, Toolchain};
use support::{Figures, folder, output_of, passing, skipref};

const CYCLES: f64 = 5e6;
const ROUNDS: usize = 12;

fn main() -> Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    let (toolchain, mut figures) = (Toolchain::from_env(), Figures::create("cosim")?);
    for (machine, entry_bits) in
        [("bstk", 18), ("optmemc", 26)].into_iter().filter(|_| wants("machines"))
    {
        let bare = build_bare(
            &toolchain,
            machine,
            &format!("benches/baseline/plain_{machine}.v"),
            &format!("MACHINE={entry_bits}"),
        )?;
        let runs = ["--jobs 1", "--jobs 2", "--jobs 1 --depth 65536"]
            .map(|options| format!("{machine} {options}"));
        let (bare, [one, two, deep]) = speeds(&bare, runs)?;
        report_against_bare(&mut figures, machine, one, bare)?;
        figures.add(machine, "two jobs / one job", two / one)?;
        figures.add(machine, "cost of a cycle, depth 65536 / depth 256", one / deep)?;
    }
    for example in ["fifo", "crc", "write_buffer"].into_iter().filter(|_| wants("manifests")) {
        let stem = format!("../examples/{example}/{example}");
        let bare = build_bare(&toolchain, example, &format!("{stem}.sv"), &example.to_uppercase())?;
        let (bare, [one]) = speeds(&bare, [format!("{stem}.toml --jobs 1")])?;
        report_against_bare(&mut figures, example, one, bare)?;
    }
    if wants("startup") {
        startup(&mut figures)?;
    }
    if wants("cocotb") {
        let speed = cocotb(&toolchain)?;
        figures.add("bstk", "cocotb with a Python scoreboard, K cycles/s", speed / 1e3)?;
        figures.add("bstk", "one job / cocotb", speed_of("bstk --jobs 1")? / speed)?;
    }
    Ok(())
}

fn report_against_bare(figures: &mut Figures, design: &str, checked: f64, bare: f64) -> Result<()> {
    figures.add(design, "bare loop, M cycles/s", bare / 1e6)?;
    figures.add(design, "one job, M cycles/s", checked / 1e6)?;
    figures.add(design, "one job / bare loop", checked / bare)
}

/// The best speeds of the bare loop and of each run. They take turns, so that noise hits all alike.
fn speeds<const N: usize>(bare: &Path, runs: [String; N]) -> Result<(f64, [f64; N])> {
    let (mut bare_speed, mut best) = (0.0_f64, [0.0_f64; N]);
    for _ in 0..ROUNDS {
        let seconds: f64 = output_of(Command::new(bare).arg(CYCLES.to_string()))?.trim().parse()?;
        bare_speed = bare_speed.max(CYCLES / seconds);
        for (best, run) in best.iter_mut().zip(&runs) {
            *best = best.max(speed_of(run)?);
        }
    }
    Ok((bare_speed, best))
}

/// Checked cycles a second. A user's design also counts its idle ones, as its bare loop does.
fn speed_of(run: &str) -> Result<f64> {
    let report = passing(&format!("cosim {run} --cycles {CYCLES}"))?;
    let number = |key: &str| report[key].as_f64().with_context(|| format!("no `{key}`"));
    let idle = if report["sizes"].is_null() { number("idle_cycles")? } else { 0.0 };
    Ok((number("cycles")? + idle) / number("seconds")?)
}

fn build_bare(toolchain: &Toolchain, name: &str, verilog: &str, define: &str) -> Result<PathBuf> {
    let (model, include) = (folder()?.join(format!("bare_{name}")), toolchain.verilator_include()?);
    let compiler = || -> Result<Command> {
        let mut command = toolchain.command(Tool::Cxx)?;
        command
            .args(["-std=c++17", "-O2", "-fno-PIC", "-no-pie", "-pthread", "-I"])
            .arg(&include)
            .arg("-I")
            .arg(include.join("vltstd"));
        Ok(command)
    };
    let runtime = ["verilated", "verilated_threads"].map(|part| {
        (include.join(format!("{part}.cpp")), model.with_file_name(format!("{part}.o")))
    });
    for (source, object) in runtime.iter().filter(|(_, object)| !object.exists()) {
        output_of(compiler()?.arg("-c").arg(source).arg("-o").arg(object))?;
    }
    let flags = [
        "--cc",
        "-O3",
        "--x-assign",
        "fast",
        "--x-initial",
        "fast",
        "-Wno-fatal",
        "--prefix",
        "Vtop",
        "--Mdir",
    ];
    output_of(toolchain.command(Tool::Verilator)?.args(flags).arg(&model).arg(verilog))?;
    // One translation unit, as in Verilator's own makefile.
    let mut command = compiler()?;
    for entry in std::fs::read_dir(&model)?
        .flatten()
        .filter(|entry| entry.path().extension().is_some_and(|kind| kind == "cpp"))
    {
        command.arg("-include").arg(entry.path());
    }
    command.arg("-I").arg(&model).arg(format!("-D{define}")).arg("benches/baseline/bare.cpp");
    output_of(command.args(runtime.map(|(_, object)| object)).arg("-o").arg(model.join("bare")))?;
    Ok(model.join("bare"))
}

fn startup(figures: &mut Figures) -> Result<()> {
    let cache = tempfile::tempdir()?;
    for (figure, sizes) in [
        ("first build, with Verilator's runtime, s", ""),
        ("build of a new size, s", "--buffer 8"),
        ("cached run of 10 cycles, s", ""),
    ] {
        let start = Instant::now();
        output_of(
            skipref(&format!("cosim bstk --cycles 10 {sizes}"))?.env("SKIPREF_CACHE", cache.path()),
        )?;
        figures.add("bstk", figure, start.elapsed().as_secs_f64())?;
    }
    Ok(())
}

fn cocotb(toolchain: &Toolchain) -> Result<f64> {
    let work = folder()?.join("cocotb");
    std::fs::create_dir_all(&work)?;
    let path = format!("{}:{}", toolchain.bin_dir()?.display(), std::env::var("PATH")?);
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baseline/cocotb.sh");
    output_of(
        Command::new("sh")
            .arg(script)
            .arg(toolchain.verilator_include()?)
            .current_dir(&work)
            .env("PATH", path),
    )?;
    Ok(std::fs::read_to_string(work.join("speed.txt"))?.parse()?)
}
