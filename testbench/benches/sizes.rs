//! Stock specifications at real sizes, against testbenches and a proof that are written by hand.
//!
//! Arguments choose among the parts `cycles`, `builds` and `proofs`.

#[path = "support/plain_model.rs"]
mod plain_model;
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::Result;
use plain_model::{build, race};
use skipref_toolchain::{Tool, Toolchain};
use support::{Figures, folder, output_of, skipref};

const FIFO: &str = "../examples/stream/ram_fifo";
const DOWNSIZER: &str = "tests/fixtures/sizes/wide_downsizer";
const MEMORY: &str = "tests/fixtures/sizes/buffered_memory";

/// A copy of a design and its manifest in a folder of its own.
struct Design {
    name: String,
    verilog: PathBuf,
    manifest: PathBuf,
}

impl Design {
    fn copy(name: &str, stem: &str, edit: impl Fn(String) -> String) -> Result<Self> {
        let (from, to) = (Path::new(stem), folder()?.join("sizes").join(name.replace(' ', "_")));
        let to = to.join(from.file_name().unwrap_or_default());
        let [verilog, manifest] = ["sv", "toml"].map(|kind| to.with_extension(kind));
        fs::create_dir_all(to.with_file_name(""))?;
        fs::write(&verilog, edit(fs::read_to_string(from.with_extension("sv"))?))?;
        fs::copy(from.with_extension("toml"), &manifest)?;
        Ok(Self { name: name.to_owned(), verilog, manifest })
    }

    fn fifo(depth: usize, width: usize) -> Result<Self> {
        Self::copy(&format!("fifo {depth}x{width}"), FIFO, |text| {
            let text = text.replace("DEPTH = 8", &format!("DEPTH = {depth}"));
            text.replace("[15:0]", &format!("[{}:0]", width - 1))
        })
    }

    fn memory(bits: usize) -> Result<Self> {
        Self::copy(&format!("memory 2^{bits}"), MEMORY, |text| {
            text.replace("BITS = 20", &format!("BITS = {bits}"))
        })
    }

    /// A pipeline of about `lines` lines, whose stages each hide the data under a key of their own.
    fn pipeline(lines: usize) -> Result<Self> {
        let stage = |at: usize| {
            let (before, step) = (at - 1, at % 251 + 1);
            format!(
                "logic valid{at};\nlogic [15:0] held{at};\nlogic [7:0] key{at};\n\
                 wire [15:0] data{at} = held{at} ^ {{2{{key{at}}}}};\n\
                 always_ff @(posedge clk) begin\n  if (in_ready) valid{at} <= valid{before};\n  \
                 if (in_ready) key{at} <= key{at} + 8'd{step};\n  \
                 if (in_ready) held{at} <= data{before} ^ {{2{{8'(key{at} + 8'd{step})}}}};\n  \
                 if (!rst_n) {{valid{at}, key{at}}} <= '0;\nend\n"
            )
        };
        let last = lines / 10;
        Self::copy(&format!("{lines} lines"), FIFO, |text| {
            format!(
                "{}wire valid0 = in_valid;\nwire [15:0] data0 = in_data;\n{}\
                 assign in_ready = !out_valid || out_ready;\n\
                 assign {{out_valid, out_data}} = {{valid{last}, data{last}}};\nendmodule\n",
                &text[..text.find("  localparam").unwrap_or_default()],
                String::from_iter((1..=last).map(stage))
            )
        })
    }

    fn cosim(&self) -> String {
        format!("{} --jobs 1", self.manifest.display())
    }

    /// The command on RTL that is new to the cache, with no invariant remembered.
    fn after_an_edit(&self, line: &str, cache: &Path) -> Result<Command> {
        let (text, mark) =
            (fs::read_to_string(&self.verilog)?, std::time::UNIX_EPOCH.elapsed()?.as_nanos());
        fs::write(
            &self.verilog,
            text.replace("endmodule", &format!("wire edit_{mark} = clk;\nendmodule")),
        )?;
        let mut command = skipref(line)?;
        command.arg(&self.manifest).env("SKIPREF_CACHE", cache);
        command.env("SKIPREF_INVARIANTS", cache.join(mark.to_string()));
        Ok(command)
    }
}

fn main() -> Result<()> {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    let wants = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    let (mut figures, cache) = (Figures::create("sizes")?, tempfile::tempdir()?);
    if wants("cycles") {
        cycles(&mut figures)?;
    }
    // Verilator's runtime is compiled once for all designs.
    output_of(&mut Design::fifo(8, 16)?.after_an_edit("cosim", cache.path())?)?;
    if wants("builds") {
        builds(&mut figures, cache.path())?;
    }
    if wants("proofs") {
        proofs(&mut figures, cache.path())?;
    }
    Ok(())
}

fn cycles(figures: &mut Figures) -> Result<()> {
    let downsizer = Design::copy("512 to 64 bits", DOWNSIZER, |text| text)?;
    for (design, define) in [
        (Design::fifo(8, 16)?, "FIFO"),
        (Design::fifo(64, 512)?, "WIDE_FIFO"),
        (downsizer, "DOWNSIZER"),
        (Design::memory(20)?, "MEMORY"),
    ] {
        let program = build(define, &design.verilog, "by_hand.cpp", define)?;
        let (by_hand, [checked]) = race(&program, [design.cosim()])?;
        figures.add(&design.name, "by hand, M cycles/s", by_hand / 1e6)?;
        figures.add(&design.name, "skipref, M cycles/s", checked / 1e6)?;
        figures.add(&design.name, "skipref / by hand", checked / by_hand)?;
    }
    for [small, large] in growths()? {
        let (mut quickest, runs) = ([0.0_f64; 2], [small.cosim(), large.cosim()]);
        for turn in 0..10 {
            quickest[turn % 2] = quickest[turn % 2].max(plain_model::speed_of(&runs[turn % 2])?);
        }
        let figure = format!("cost of a cycle, over that of {}", small.name);
        figures.add(&large.name, &figure, quickest[0] / quickest[1])?;
    }
    Ok(())
}

/// Pairs of which the second is 16 times as deep, as wide or as large as the first.
fn growths() -> Result<[[Design; 2]; 4]> {
    Ok([
        [Design::fifo(256, 16)?, Design::fifo(4096, 16)?],
        [Design::fifo(4096, 16)?, Design::fifo(65536, 16)?],
        [Design::fifo(4096, 32)?, Design::fifo(4096, 512)?],
        [Design::memory(16)?, Design::memory(20)?],
    ])
}

fn builds(figures: &mut Figures, cache: &Path) -> Result<()> {
    for lines in [100, 1000, 5000, 20_000] {
        let design = Design::pipeline(lines)?;
        let [ours, alone] = median_seconds(if lines > 1000 { 1 } else { 5 }, |side| match side {
            0 => output_of(&mut design.after_an_edit("cosim --cycles 20000", cache)?).map(drop),
            _ => build("pipeline", &design.verilog, "by_hand.cpp", "FIFO").map(drop),
        })?;
        figures.add(&design.name, "seconds for a short cosim after an edit", ours)?;
        figures.add(&design.name, "seconds to build the design alone", alone)?;
        figures.add(&design.name, "times as long", ours / alone)?;
    }
    Ok(())
}

fn proofs(figures: &mut Figures, cache: &Path) -> Result<()> {
    for depth in [8, 4096] {
        let (design, by_hand) = (Design::fifo(depth, 16)?, tempfile::tempdir()?);
        for name in ["followed_fifo.sv", "followed_fifo.sby"] {
            let text = fs::read_to_string(Path::new("benches/baseline").join(name))?;
            fs::write(
                by_hand.path().join(name),
                text.replace("DEPTH = 8", &format!("DEPTH = {depth}")),
            )?;
        }
        let [check, sby] = median_seconds(9, |side| {
            let mut sby = Toolchain::from_env().command(Tool::Sby)?;
            sby.current_dir(&by_hand).args(["followed_fifo.sby", "-f"]);
            output_of(&mut if side == 0 { design.after_an_edit("check", cache)? } else { sby })
                .map(drop)
        })?;
        figures.add(&design.name, "seconds for a check after an edit", check)?;
        figures.add(&design.name, "seconds for sby on a proof by hand", sby)?;
        figures.add(&design.name, "times as long", check / sby)?;
    }
    for pair in growths()? {
        let prove =
            |side: usize| output_of(&mut pair[side].after_an_edit("prove", cache)?).map(drop);
        let [small, large] = median_seconds(3, prove)?;
        figures.add(&pair[1].name, "seconds for a proof after an edit", large)?;
        figures.add(&pair[1].name, &format!("over those for {}", pair[0].name), large / small)?;
    }
    Ok(())
}

/// Times two sides in turns, since the machine's speed drifts.
fn median_seconds(rounds: usize, run: impl Fn(usize) -> Result<()>) -> Result<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for side in (0..2).cycle().take(2 * rounds) {
        let start = Instant::now();
        run(side)?;
        times[side].push(start.elapsed().as_secs_f64());
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[rounds / 2]
    }))
}
