//! The wall time of a first `skipref check` of each example. Fails if a target is missed.

mod support;

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use support::{Figures, output_of, passing, skipref};

const CROSS_CHECK_SECONDS: f64 = 3.0;
const FIRST_COSIM_SECONDS: f64 = 5.0;

fn main() -> Result<()> {
    // Installing the tools and building Verilator's runtime happen once for all designs.
    passing("prove optmemc --buffer 1")?;
    let cache = tempfile::tempdir()?;
    let run = |line: &str| output_of(skipref(line)?.env("SKIPREF_CACHE", cache.path()));
    run("cosim bstk --cycles 1000")?;

    let mut figures = Figures::create("examples")?;
    for example in ["crc", "write_buffer", "fifo"] {
        let start = Instant::now();
        let report: Value =
            serde_json::from_str(&run(&format!("check ../examples/{example}/{example}.toml"))?)?;
        figures.add(example, "seconds for a first check", start.elapsed().as_secs_f64())?;
        let seconds = report["cross_check"]["seconds"].as_f64().context("no cross-check")?;
        figures.add(example, "seconds of that in the cross-check", seconds)?;
        ensure!(seconds <= CROSS_CHECK_SECONDS, "the cross-check of {example} took {seconds} s");
    }
    for example in ["stream/ram_fifo", "function/divider", "memory/store_buffer"] {
        let timed = |command: &str| {
            let start = Instant::now();
            let line = format!("{command} ../examples/{example}.toml");
            let status = skipref(&line)?.env("SKIPREF_CACHE", cache.path()).output()?.status;
            ensure!(status.success(), "`{line}` ended with {status}");
            Ok(start.elapsed().as_secs_f64())
        };
        let seconds = timed("cosim")?;
        figures.add(example, "seconds for a first cosim", seconds)?;
        ensure!(seconds <= FIRST_COSIM_SECONDS, "a first cosim of {example} took {seconds} s");
        figures.add(example, "seconds for a proof after that", timed("prove")?)?;
    }
    Ok(())
}
