//! How fast the two checkers are on slaves, bridges and caches.

mod support;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use support::{Figures, output_of, passing, skipref};

const DESIGNS: [&str; 8] = [
    "../examples/bus/axil_slave",
    "../examples/cache/cache",
    "tests/fixtures/buses/wishbone_ram",
    "tests/fixtures/buses/axil_to_apb",
    "tests/fixtures/buses/axil_decoder",
    "tests/fixtures/buses/axil_narrower",
    "tests/fixtures/buses/write_back_cache",
    "tests/fixtures/buses/axi_burst_ram",
];

fn main() -> Result<()> {
    let mut figures = Figures::create("buses")?;
    for design in DESIGNS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(design).with_extension("toml");
        let (name, path) = (design.rsplit('/').next().unwrap_or(design), path.display());
        let run = &passing(&format!("cosim {path} --jobs 1"))?;
        let [cycles, seconds] = ["cycles", "seconds"].map(|it| run[it].as_f64());
        let speed = cycles.zip(seconds).map(|(cycles, seconds)| cycles / seconds / 1e6);
        figures.add(name, "million cycles a second", speed.context("no speed")?)?;
        let (invariants, start) = (tempfile::tempdir()?, Instant::now());
        output_of(skipref(&format!("prove {path}"))?.env("SKIPREF_INVARIANTS", invariants.path()))?;
        figures.add(name, "seconds to prove", start.elapsed().as_secs_f64())?;
    }
    Ok(())
}
