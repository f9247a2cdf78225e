//! How fast the two checkers are on the asynchronous FIFO of the examples.

#[path = "support/speeds.rs"]
mod speeds;
mod support;

use std::path::Path;

use anyhow::Result;
use support::{Figures, folder};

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
        figures.add_simulation(&name, &format!("{path} --cycles 10000000"))?;
        figures.add_proof(&name, &path)?;
    }
    Ok(())
}
