//! How fast the two checkers are on slaves, bridges and caches.

#[path = "support/speeds.rs"]
mod speeds;
mod support;

use std::path::Path;

use anyhow::Result;
use support::Figures;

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
        let (name, path) =
            (design.rsplit('/').next().unwrap_or(design), path.display().to_string());
        figures.add_simulation(name, &path)?;
        figures.add_proof(name, &path)?;
    }
    Ok(())
}
