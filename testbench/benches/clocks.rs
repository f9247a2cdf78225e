//! How fast the two checkers are on the asynchronous FIFO of the examples.

mod support;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use support::{Figures, folder, output_of, passing, skipref};

const LOG_DEPTHS: [usize; 3] = [4, 6, 10];

/// Writes the example's manifest for another depth, and returns its path.
fn manifest(log_depth: usize) -> Result<String> {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/clocks");
    let rtl = example.join("async_fifo.sv");
    let sized = format!("[{rtl:?}]\nparameters = {{ LOG_DEPTH = {log_depth} }}");
    let text = std::fs::read_to_string(example.join("async_fifo.toml"))?;
    let path = folder()?.join("clocks.toml");
    std::fs::write(&path, text.replace("[\"async_fifo.sv\"]", &sized))?;
    Ok(path.display().to_string())
}

fn main() -> Result<()> {
    let mut figures = Figures::create("clocks")?;
    for log_depth in LOG_DEPTHS {
        let (name, path) = (format!("a depth of {}", 1 << log_depth), manifest(log_depth)?);
        let run = &passing(&format!("cosim {path} --jobs 1 --cycles 10000000"))?;
        let [cycles, seconds] = ["cycles", "seconds"].map(|it| run[it].as_f64());
        let speed = cycles.zip(seconds).map(|(cycles, seconds)| cycles / seconds / 1e6);
        figures.add(&name, "million cycles a second", speed.context("no speed")?)?;
        let (invariants, start) = (tempfile::tempdir()?, Instant::now());
        output_of(skipref(&format!("prove {path}"))?.env("SKIPREF_INVARIANTS", invariants.path()))?;
        figures.add(&name, "seconds to prove", start.elapsed().as_secs_f64())?;
    }
    Ok(())
}
