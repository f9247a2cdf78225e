//! The wall time of a first `skipref check` of each example, and of one against a proof written by hand.
//! Fails if a target is missed.

mod support;

use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use skipref_toolchain::{Tool, Toolchain};
use support::{Figures, output_of, passing, skipref};

const CROSS_CHECK_SECONDS: f64 = 3.0;
const FIRST_COSIM_SECONDS: f64 = 5.0;
const TIMES_A_PROOF_BY_HAND: f64 = 8.0;

/// The median seconds of a check of a FIFO whose RTL has just been edited, and of sby on a proof
/// of that FIFO by hand. They take turns, since the machine's speed drifts.
fn against_a_proof_by_hand(cache: &Path) -> Result<[f64; 2]> {
    let folder = tempfile::tempdir()?;
    let rtl = fs::read_to_string("../examples/stream/ram_fifo.sv")?;
    let manifest = folder.path().join("ram_fifo.toml");
    fs::copy("../examples/stream/ram_fifo.toml", &manifest)?;
    let mut times = [Vec::new(), Vec::new()];
    for round in 0..9 {
        // Each round's RTL is new to the cache, and no round finds invariants remembered.
        let edited = rtl.replace("endmodule", &format!("wire edit_{round} = clk;\nendmodule"));
        fs::write(folder.path().join("ram_fifo.sv"), edited)?;
        let mut check = skipref("check")?;
        check.arg(&manifest).env("SKIPREF_CACHE", cache);
        check.env("SKIPREF_INVARIANTS", folder.path().join(round.to_string()));
        let mut sby = Toolchain::from_env().command(Tool::Sby)?;
        sby.current_dir("benches/baseline").args(["followed_fifo.sby", "-f", "-d"]);
        sby.arg(folder.path().join("by_hand"));
        for (mut command, times) in [check, sby].into_iter().zip(&mut times) {
            let start = Instant::now();
            output_of(&mut command)?;
            times.push(start.elapsed().as_secs_f64());
        }
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    }))
}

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
    let [check, by_hand] = against_a_proof_by_hand(cache.path())?;
    figures.add("stream/ram_fifo", "seconds for a check after an edit", check)?;
    figures.add("stream/ram_fifo", "seconds for sby on a proof by hand", by_hand)?;
    figures.add("stream/ram_fifo", "times as long", check / by_hand)?;
    ensure!(
        check <= TIMES_A_PROOF_BY_HAND * by_hand,
        "a check took {check} s, and sby {by_hand} s"
    );
    Ok(())
}
