//! Long runs of the clean machines, and every fault at the reference size.
//!
//! Arguments choose among the parts `sizes`, `memory`, `faults` and `manifests`. Any false verdict
//! is an error.

mod support;

use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use procfs_core::FromRead;
use procfs_core::process::Status;
use skipref_hdl::Machine;
use support::{Figures, folder, output_of, passing, skipref};

const BILLION: u64 = 1_000_000_000;
const SIZES: [&str; 5] = [
    "",
    "--program-size 4 --buffer 1 --depth 2 --width 8",
    "--program-size 8 --buffer 7 --width 64",
    "--program-size 65536 --buffer 8 --depth 65536 --width 32",
    "--program-size 64 --buffer 32 --depth 16",
];

fn main() -> Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    let mut figures = Figures::create("soak")?;
    for machine in Machine::ALL.into_iter().filter(|_| wants("sizes")) {
        let mut cycles = 0;
        for (seed, sizes) in SIZES.iter().enumerate() {
            let report = passing(&format!(
                "cosim {} {sizes} --seed {seed} --cycles {}",
                machine.name(),
                BILLION / 10
            ))?;
            cycles += report["cycles"].as_u64().context("no cycles")?;
        }
        figures.add(
            machine.name(),
            "M cycles with no false alarm, over five sizes",
            cycles as f64 / 1e6,
        )?;
    }
    if wants("memory") {
        let peaks = peak_megabytes(&format!("cosim bstk --cycles {BILLION}"))?;
        figures.add("bstk", "peak MB after 10^8 cycles", peaks[peaks.len() / 10])?;
        figures.add("bstk", "peak MB after 10^9 cycles", peaks[peaks.len() - 1])?;
    }
    for machine in Machine::ALL.into_iter().filter(|_| wants("faults")) {
        let mut refuted = 0;
        for fault in machine.faults() {
            let status = skipref(&format!("prove {} --fault {}", machine.name(), fault.name))?
                .output()?
                .status
                .code();
            ensure!(
                matches!(status, Some(1 | 3)),
                "the proof of {} with {} ends in {status:?}",
                machine.name(),
                fault.name
            );
            refuted += usize::from(status == Some(1));
        }
        figures.add(machine.name(), "faults refuted by proof", refuted as f64)?;
        figures.add(
            machine.name(),
            "faults left inconclusive",
            (machine.faults().len() - refuted) as f64,
        )?;
    }
    for machine in Machine::ALL.into_iter().filter(|_| wants("manifests")) {
        for fault in machine.faults() {
            refute_by_manifest(machine.name(), fault.name)?;
        }
        let refuted = machine.faults().len() as f64;
        figures.add(machine.name(), "faults refuted through the generated manifest", refuted)?;
    }
    Ok(())
}

fn refute_by_manifest(machine: &str, fault: &str) -> Result<()> {
    output_of(&mut skipref(&format!("generate {machine} --fault {fault}"))?)?;
    let manifest = folder()?.join("out").join(format!("{machine}.toml"));
    let status = skipref("check --timeout 600")?.arg(manifest).output()?.status.code();
    ensure!(status == Some(1), "the manifest of {machine} with {fault} ends in {status:?}");
    Ok(())
}

/// Samples the peak resident memory of a run that must pass.
fn peak_megabytes(line: &str) -> Result<Vec<f64>> {
    passing("cosim bstk")?;
    let mut child = skipref(line)?.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peaks = Vec::new();
    while child.try_wait()?.is_none() {
        let status = Status::from_file(format!("/proc/{}/status", child.id()))?;
        peaks.extend(status.vmhwm.map(|kilobytes| kilobytes as f64 / 1000.0));
        std::thread::sleep(Duration::from_millis(100));
    }
    ensure!(child.wait()?.success() && !peaks.is_empty(), "`{line}` does not pass");
    Ok(peaks)
}
