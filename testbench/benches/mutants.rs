//! The mutation scores of the examples and the built-in machines, with every mutant put through both
//! checkers. Fails if those disagree.

mod support;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use support::{Figures, folder, passing, skipref};

const EXAMPLES: [&str; 7] = [
    "crc/crc",
    "fifo/fifo",
    "write_buffer/write_buffer",
    "stream/ram_fifo",
    "function/divider",
    "memory/store_buffer",
    "switch/switch",
];
const SMALL: &str = "--program-size 16 --depth 8 --width 8";

fn main() -> Result<()> {
    // Installing the tools is no part of any figure.
    passing("prove optmemc --buffer 1")?;
    let mut figures = Figures::create("mutants")?;
    // Results that are there already would be reused.
    _ = std::fs::remove_dir_all(folder()?.join("out"));
    let examples = EXAMPLES.map(|it| (it, format!("../examples/{it}.toml --count 200")));
    let machines = ["bstk", "optmemc"].map(|it| (it, format!("{it} {SMALL} --count 1000")));
    for (name, arguments) in examples.into_iter().chain(machines) {
        let output = skipref(&format!("mutate {arguments} --both"))?.output()?;
        let report: Value = serde_json::from_slice(&output.stdout)?;
        let mutants = report["mutants"].as_array().with_context(|| format!("{name}: {report}"))?;
        for result in ["killed", "equivalent", "retimed", "survived", "undecided"] {
            figures.add(name, result, report["score"][result].as_f64().context("no score")?)?;
        }
        let count = |cosim: &str, proof: &str| {
            mutants.iter().filter(|it| it["cosim"] == cosim && it["proof"] == proof).count()
        };
        figures.add(
            name,
            "refuted by cosimulation, with the proof open",
            count("violated", "open") as f64,
        )?;
        figures.add(name, "seconds", report["mutation_seconds"].as_f64().context("no time")?)?;
        ensure!(
            count("violated", "proved") == 0,
            "the proof passes a mutant of {name} that cosimulation refutes"
        );
    }
    Ok(())
}
