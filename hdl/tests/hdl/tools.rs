//! Runs the external tools on an export.

use std::fs;
use std::process::Command;

use skipref_hdl::{Inputs, Machine, Sizes};
use skipref_toolchain::{Tool, Toolchain};
use tempfile::TempDir;

/// A scratch folder in which tools run.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Writes an export under its usual name, and returns the name.
    pub fn export(&self, machine: Machine, sizes: Sizes, fault: Option<&str>) -> String {
        let name = format!("{}.v", machine.name());
        self.write(&name, &machine.verilog(sizes, fault).unwrap());
        name
    }

    pub fn tool(&self, tool: Tool, arguments: &[&str]) -> String {
        self.run(Toolchain::from_env().command(tool).unwrap().args(arguments))
    }

    /// The standard output of a command that must succeed.
    fn run(&self, command: &mut Command) -> String {
        let output = command.current_dir(self.0.path()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [out, errors] =
            [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(output.status.success(), "{command:?} failed:\n{out}{errors}");
        out.into_owned()
    }
}

/// `out_valid out` for each cycle, from the export under Icarus.
pub fn icarus(
    machine: Machine,
    sizes: Sizes,
    fault: Option<&str>,
    inputs: &[Inputs],
) -> Vec<String> {
    let folder = Folder::new();
    let design = folder.export(machine, sizes, fault);
    folder.write("bench.v", include_str!("bench.v"));
    let line = |cycle: &Inputs| {
        let [reset, run, load] = [cycle.reset, cycle.run, cycle.load_enable].map(u8::from);
        format!("{reset} {run} {load} {:x} {:x}\n", cycle.load_address, cycle.load_entry)
    };
    folder.write("stimulus.hex", &inputs.iter().map(line).collect::<String>());
    let memories = match machine {
        Machine::Bstk => ["-DPROGRAM=imem", "-DDATA=stk"],
        Machine::OptMemc => ["-DPROGRAM=reqs", "-DDATA=mem"],
    };
    // A missed reset must show through a reset in mid-run, not merely as an unknown value.
    let unreset = fault.and_then(|name| name.strip_prefix("reset-misses-"));
    folder.run(
        Command::new("iverilog")
            .args(["-g2012", "-o", "bench", "bench.v", &design])
            .args(memories)
            .args(unreset.map(|register| format!("-DZERO_AT_POWER_UP={register}")))
            .arg(format!("-DTOP={}", machine.name()))
            .arg(format!("-DCOUNTER_BITS={}", sizes.counter_bits()))
            .arg(format!("-DENTRY_BITS={}", machine.entry_bits(sizes)))
            .arg(format!("-DDEPTH={}", sizes.depth()))
            .arg(format!("-DWIDTH={}", sizes.width())),
    );
    let lines = folder.run(Command::new("vvp").args(["-n", "bench"]));
    let lines: Vec<_> = lines.lines().map(str::to_owned).collect();
    assert_eq!(lines.len(), inputs.len());
    lines
}

/// The same lines from rust-hdl's simulation of the clean machine.
pub fn rust_hdl(machine: Machine, sizes: Sizes, inputs: &[Inputs]) -> Vec<String> {
    let mut simulator = machine.simulator(sizes);
    let outputs = inputs.iter().map(|&cycle| simulator.cycle(cycle));
    outputs.map(|outputs| format!("{} {}", u8::from(outputs.out_valid), outputs.out)).collect()
}
