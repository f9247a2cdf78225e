//! The wall time of `skipref prove` on two cores, with the second solver's apart. Fails if a size misses its target.
//!
//! Arguments choose sizes by their buffer: any of `4`, `8`, `16` and `32`. The default leaves out 32.

mod support;

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use skipref_hdl::Machine;
use support::{Figures, passing};

/// Program size, buffer, depth and width, and the seconds that the proof may take.
const SIZES: [([u32; 4], Option<f64>); 4] = [
    ([1024, 4, 256, 16], Some(3.0)),
    ([65536, 8, 65536, 32], Some(20.0)),
    ([65536, 16, 65536, 32], Some(60.0)),
    ([65536, 32, 65536, 32], None),
];

fn main() -> Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for word in &chosen {
        let is_known = SIZES.iter().any(|([_, buffer, ..], _)| buffer.to_string() == *word);
        ensure!(is_known, "no size has the buffer `{word}`; choose among 4, 8, 16 and 32");
    }
    // Installing the tools is no part of a proof.
    passing("prove optmemc --buffer 1")?;

    let mut figures = Figures::create("proofs")?;
    let mut missed = Vec::new();
    for ([program, buffer, depth, width], target) in SIZES {
        if !(chosen.contains(&buffer.to_string()) || chosen.is_empty() && target.is_some()) {
            continue;
        }
        for machine in Machine::ALL.map(Machine::name) {
            let start = Instant::now();
            let report = passing(&format!(
                "prove {machine} --program-size {program} --buffer {buffer} --depth {depth} \
                 --width {width} --jobs 2"
            ))?;
            let rechecking =
                report["proof"]["recheck"]["seconds"].as_f64().context("no recheck")?;
            let seconds = start.elapsed().as_secs_f64() - rechecking;
            let figure = format!("seconds to prove at {program}, {buffer}, {depth}, {width}");
            figures.add(machine, &figure, seconds)?;
            figures.add(machine, "seconds more for the second solver", rechecking)?;
            if let Some(target) = target.filter(|target| seconds > *target) {
                missed.push(format!("{machine} with buffer {buffer} took over {target} s"));
            }
        }
    }
    ensure!(missed.is_empty(), "{}", missed.join("\n"));
    Ok(())
}
