//! Proves designs that state no invariant: by which engines, and how fast. Fails if one takes over 60 s.

mod support;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use support::{Figures, output_of, passing, skipref};

const FIXTURES: &str = "tests/fixtures/proving";
const KINDS: [&str; 8] = [
    "credits",
    "ring_of_13",
    "cached_word",
    "gray_code",
    "running_total",
    "never_reset",
    "tangled",
    "rare_key",
];

/// A manifest in `folder` for one kind of `kinds.sv`.
fn of_kind(folder: &Path, kind: &str) -> Result<PathBuf> {
    for file in ["kinds.sv", "kinds_spec.sv"] {
        std::fs::copy(Path::new(FIXTURES).join(file), folder.join(file))?;
    }
    let (manifest, path) =
        (Path::new(FIXTURES).join("kinds.toml"), folder.join(format!("{kind}.toml")));
    std::fs::write(&path, std::fs::read_to_string(manifest)?.replace("credits", kind))?;
    Ok(path)
}

fn main() -> Result<()> {
    // Installing the tools is no part of a proof.
    passing("prove optmemc --buffer 1")?;
    // An empty cache remembers no invariant. Verilator's runtime is built once for all designs.
    let (cache, folder) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let prove = |design: &Path| -> Result<(Value, f64)> {
        let (start, mut command) = (Instant::now(), skipref("prove --jobs 2 --timeout 60")?);
        let report: Value = serde_json::from_str(&output_of(
            command.arg(design).env("SKIPREF_CACHE", cache.path()),
        )?)?;
        Ok((report["proof"].clone(), start.elapsed().as_secs_f64()))
    };
    prove(Path::new("optmemc"))?;

    let examples = ["crc", "fifo", "write_buffer"].map(|it| format!("../examples/{it}/{it}.toml"));
    let others =
        ["counted_ring", "one_hot_burst", "shift_packer"].map(|it| format!("{FIXTURES}/{it}.toml"));
    let kinds =
        KINDS.iter().map(|kind| of_kind(folder.path(), kind)).collect::<Result<Vec<_>>>()?;
    let mut figures = Figures::create("inference")?;
    for manifest in examples.into_iter().chain(others).map(PathBuf::from).chain(kinds) {
        let name = manifest.file_stem().context("no name")?.to_string_lossy();
        let (proof, seconds) = prove(&manifest)?;
        ensure!(proof["recheck"]["agrees"] == true, "the second solver has not confirmed {name}");
        let engines =
            proof["engines"].as_array().context("no engines")?.iter().filter_map(Value::as_str);
        figures.add(
            &name,
            &format!("seconds by {}", engines.collect::<Vec<_>>().join(" and ")),
            seconds,
        )?;
        figures.add(
            &name,
            "seconds of that in the second solver",
            proof["recheck"]["seconds"].as_f64().unwrap_or(0.0),
        )?;
        figures.add(
            &name,
            "invariants",
            proof["inferred"]["invariants"].as_array().map_or(0, Vec::len) as f64,
        )?;
        figures.add(&name, "seconds for the next proof", prove(&manifest)?.1)?;
    }
    Ok(())
}
