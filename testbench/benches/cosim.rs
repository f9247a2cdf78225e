//! The speed of cosimulation, beside a bare Verilator loop and cocotb.
//!
//! Arguments choose among the parts `machines`, `manifests`, `startup` and `cocotb`.

#[path = "support/plain_model.rs"]
mod plain_model;
mod support;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::Result;
use plain_model::{build, race, speed_of};
use skipref_toolchain::Toolchain;
use support::{Figures, folder, output_of, skipref};

fn main() -> Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    let (toolchain, mut figures) = (Toolchain::from_env(), Figures::create("cosim")?);
    for (machine, entry_bits) in
        [("bstk", 18), ("optmemc", 26)].into_iter().filter(|_| wants("machines"))
    {
        let verilog = format!("benches/baseline/plain_{machine}.v");
        let bare = build(machine, verilog.as_ref(), "bare.cpp", &format!("MACHINE={entry_bits}"))?;
        let runs = ["--jobs 1", "--jobs 2", "--jobs 1 --depth 65536"]
            .map(|options| format!("{machine} {options}"));
        let (bare, [one, two, deep]) = race(&bare, runs)?;
        report_against_bare(&mut figures, machine, one, bare)?;
        figures.add(machine, "two jobs / one job", two / one)?;
        figures.add(machine, "cost of a cycle, depth 65536 / depth 256", one / deep)?;
    }
    for example in ["fifo", "crc", "write_buffer"].into_iter().filter(|_| wants("manifests")) {
        let stem = format!("../examples/{example}/{example}");
        let bare =
            build(example, format!("{stem}.sv").as_ref(), "bare.cpp", &example.to_uppercase())?;
        let (bare, [one]) = race(&bare, [format!("{stem}.toml --jobs 1")])?;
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
