//! A design alone under Verilator, with a `main` of C++: the yardstick for speed and for build time.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use skipref_toolchain::{Tool, Toolchain};

use crate::support::{folder, output_of, passing};

const CYCLES: f64 = 5e6;
const ROUNDS: usize = 12;
const OPTIONS: &str = "--cc -O3 --x-assign fast --x-initial fast -Wno-fatal --prefix Vtop --Mdir";

/// Builds `verilog` with `main`, a file in `benches/baseline` that `define` tells which design it has.
pub fn build(name: &str, verilog: &Path, main: &str, define: &str) -> Result<PathBuf> {
    let toolchain = Toolchain::from_env();
    let (model, include) =
        (folder()?.join(format!("plain_{name}")), toolchain.verilator_include()?);
    let compiler = || -> Result<Command> {
        let mut command = toolchain.command(Tool::Cxx)?;
        command.args(["-std=c++17", "-O2", "-fno-PIC", "-no-pie", "-pthread"]);
        command.arg("-I").arg(&include).arg("-I").arg(include.join("vltstd"));
        Ok(command)
    };
    let runtime = ["verilated", "verilated_threads"].map(|part| {
        (include.join(format!("{part}.cpp")), model.with_file_name(format!("{part}.o")))
    });
    for (source, object) in runtime.iter().filter(|(_, object)| !object.exists()) {
        output_of(compiler()?.arg("-c").arg(source).arg("-o").arg(object))?;
    }
    // Verilator would skip sources that it has seen.
    if model.exists() {
        std::fs::remove_dir_all(&model)?;
    }
    let mut verilator = toolchain.command(Tool::Verilator)?;
    output_of(verilator.args(OPTIONS.split_whitespace()).arg(&model).arg(verilog))?;
    // One translation unit, as in Verilator's own makefile.
    let mut command = compiler()?;
    for path in std::fs::read_dir(&model)?.flatten().map(|entry| entry.path()) {
        if path.extension().is_some_and(|kind| kind == "cpp") {
            command.arg("-include").arg(path);
        }
    }
    command.arg("-I").arg(&model).arg(format!("-D{define}"));
    command.arg(Path::new("benches/baseline").join(main)).args(runtime.map(|(_, object)| object));
    output_of(command.arg("-o").arg(model.join("main")))?;
    Ok(model.join("main"))
}

/// The best speeds of such a program and of each `cosim`. They take turns, so that noise hits all alike.
pub fn race<const N: usize>(program: &Path, runs: [String; N]) -> Result<(f64, [f64; N])> {
    let (mut plain, mut best) = (0.0_f64, [0.0_f64; N]);
    for _ in 0..ROUNDS {
        let seconds: f64 =
            output_of(Command::new(program).arg(CYCLES.to_string()))?.trim().parse()?;
        plain = plain.max(CYCLES / seconds);
        for (best, run) in best.iter_mut().zip(&runs) {
            *best = best.max(speed_of(run)?);
        }
    }
    Ok((plain, best))
}

/// Checked cycles a second. A user's design also counts its idle ones, as a plain model does.
pub fn speed_of(run: &str) -> Result<f64> {
    let report = passing(&format!("cosim {run} --cycles {CYCLES}"))?;
    let number = |key: &str| report[key].as_f64().with_context(|| format!("no `{key}`"));
    let idle = if report["sizes"].is_null() { number("idle_cycles")? } else { 0.0 };
    Ok((number("cycles")? + idle) / number("seconds")?)
}
