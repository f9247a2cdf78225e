//! What the buffer costs on an iCE40 HX8K, and the share of writes that it saves OptMEMC.
//!
//! Arguments choose among the parts `area`, which needs `nextpnr-ice40`, and `writes`.

mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Tool, Toolchain};
use support::{Figures, folder, output_of, passing};

const PROGRAM_SIZE: u64 = 256;
/// Depth, width, and the buffers to try. A buffer of 0 is the specification itself, as hardware.
const SHAPES: [(u64, u64, &[u64]); 2] = [(16, 8, &[0, 1, 2, 4, 8]), (4, 16, &[0, 4])];

fn main() -> Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    if wants("area") {
        area()?;
    }
    if wants("writes") {
        writes()?;
    }
    Ok(())
}

fn area() -> Result<()> {
    let (toolchain, mut figures) = (Toolchain::from_env(), Figures::create("ice40")?);
    for machine in Machine::ALL {
        for (depth, width, buffers) in SHAPES {
            for &buffer in buffers {
                let work = tempfile::tempdir_in(folder()?)?;
                let sizes = Sizes::new(PROGRAM_SIZE, buffer.max(1), depth, width)?;
                let read = match buffer {
                    0 => write_unbuffered(work.path(), machine, sizes)?,
                    _ => write_machine(work.path(), machine, sizes)?,
                };
                let shape = format!("depth {depth}, width {width}, buffer {buffer}");
                let cells = synthesise(&toolchain, work.path(), &read)?;
                for (figure, prefix) in
                    [("LUTs", "SB_LUT4"), ("flip-flops", "SB_DFF"), ("block RAMs", "SB_RAM")]
                {
                    let count = count_cells(&cells, prefix)?;
                    figures.add(machine.name(), &format!("{shape}: {figure}"), count)?;
                }
                figures.add(machine.name(), &format!("{shape}: Fmax, MHz"), fmax(work.path())?)?;
            }
        }
    }
    Ok(())
}

/// Writes the Verilog into `work`, and returns the Yosys commands that read it.
fn write_machine(work: &Path, machine: Machine, sizes: Sizes) -> Result<String> {
    fs::write(work.join("machine.v"), machine.verilog(sizes, None)?)?;
    Ok(format!("read_verilog machine.v; hierarchy -top {}", machine.name()))
}

/// As [`write_machine`], for the machine's specification.
fn write_unbuffered(work: &Path, machine: Machine, sizes: Sizes) -> Result<String> {
    let statement =
        skipref_machines::Statements::generated(machine, sizes, String::new())?.in_verilog;
    let spec = statement.spec.context("a built-in machine has a specification")?.module;
    fs::write(work.join("spec.sv"), spec.source.text)?;
    fs::write(work.join("unbuffered.sv"), include_str!("baseline/unbuffered.sv"))?;
    let entry_bits = ("ENTRY_BITS".to_owned(), machine.entry_bits(sizes).to_string());
    let parameters = spec.parameters.into_iter().chain([entry_bits]);
    let parameters: String =
        parameters.map(|(name, value)| format!(" -G {name}={value}")).collect();
    let define = if machine == Machine::Bstk { "-D STACK" } else { "" };
    Ok(format!("read_slang -j 1 --top unbuffered {define}{parameters} spec.sv unbuffered.sv"))
}

/// Leaves `netlist.json` in `work`, and returns Yosys's statistics.
fn synthesise(toolchain: &Toolchain, work: &Path, read: &str) -> Result<Value> {
    // Older releases of nextpnr try to place the cells that only record scopes.
    let script = format!(
        "{read}; synth_ice40; delete t:$scopeinfo; write_json netlist.json; tee -o cells.json stat -json"
    );
    output_of(toolchain.command(Tool::Yosys)?.current_dir(work).args(["-p", &script]))?;
    read_json(&work.join("cells.json"))
}

fn count_cells(statistics: &Value, prefix: &str) -> Result<f64> {
    let cells = statistics["design"]["num_cells_by_type"].as_object().context("no cell counts")?;
    let counts = cells.iter().filter(|(kind, _)| kind.starts_with(prefix));
    Ok(counts.filter_map(|(_, count)| count.as_f64()).fold(0.0, |sum, count| sum + count))
}

fn fmax(work: &Path) -> Result<f64> {
    let flags = "--hx8k --package ct256 --seed 1 --timing-allow-fail --json netlist.json --report timing.json";
    output_of(Command::new("nextpnr-ice40").current_dir(work).args(flags.split(' ')))?;
    let timing = read_json(&work.join("timing.json"))?;
    let clock = timing["fmax"].as_object().and_then(|clocks| clocks.values().next());
    clock.and_then(|clock| clock["achieved"].as_f64()).context("nextpnr reports no clock")
}

fn read_json(path: &Path) -> Result<Value> {
    Ok(serde_json::from_str(&fs::read_to_string(path)?)?)
}

fn writes() -> Result<()> {
    let mut figures = Figures::create("writes")?;
    for buffer in [1, 2, 4, 8, 16] {
        let report = passing(&format!("cosim optmemc --buffer {buffer}"))?;
        let count = |key: &str| report["writes"][key].as_f64().context("no count of writes");
        let saved = 100.0 * (1.0 - count("performed")? / count("requested")?);
        figures.add("optmemc", &format!("buffer {buffer}: random writes saved, %"), saved)?;
    }
    Ok(())
}
