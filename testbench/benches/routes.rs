//! How far the two checkers go with several ports, and with a packet FIFO.

#[path = "support/speeds.rs"]
mod speeds;
mod support;

use std::path::Path;

use anyhow::{Context, Result};
use support::{Figures, folder};

/// Inputs, outputs, the width, and the depths at the inputs and at the outputs.
type Size = [usize; 5];

const PROVED: [Size; 5] =
    [[2, 2, 8, 0, 0], [2, 2, 512, 0, 0], [3, 3, 8, 0, 0], [2, 1, 8, 0, 4], [2, 2, 8, 2, 0]];
const SIMULATED: [Size; 2] = [[2, 2, 8, 0, 0], [4, 4, 64, 512, 512]];

/// Writes a manifest for a file of the package, and returns its path.
fn manifest(file: &str, top: &str, rest: &str) -> Result<String> {
    let (path, file) =
        (folder()?.join("routes.toml"), Path::new(env!("CARGO_MANIFEST_DIR")).join(file));
    let rtl = format!("files = [{file:?}]\ntop = \"{top}\"\nclock = \"clk\"\nreset = \"rst\"");
    std::fs::write(&path, format!("format = 2\n[rtl]\n{rtl}\n{rest}"))?;
    Ok(path.display().to_string())
}

fn crossbar([inputs, outputs, width, in_depth, out_depth]: Size) -> Result<(String, String)> {
    let side = |name, each, port| {
        format!(
            "{name} = {{ each = {each}, valid = '{port}_valid', ready = '{port}_ready', data = '{port}_data', last = '{port}_last' }}"
        )
    };
    let rest = format!(
        "parameters = {{ IN = {inputs}, OUT = {outputs}, WIDTH = {width}, IN_DEPTH = {in_depth}, OUT_DEPTH = {out_depth} }}\n\
         [channels]\n{}\n{}\n[spec]\nkind = 'stream'\nfrom = 'in'\nto = 'out'\nroute = 's_dest'\n",
        side("in", inputs, "s"),
        side("out", outputs, "m")
    );
    let name = format!("{inputs} by {outputs}, {width} bits, depths {in_depth} and {out_depth}");
    Ok((name, manifest("benches/baseline/crossbar.sv", "crossbar", &rest)?))
}

fn packet_fifo(bits: usize) -> Result<(String, String)> {
    let own = include_str!("../tests/fixtures/routes/dropping.toml");
    let (_, rest) = own.split_once("[channels]").context("no channels")?;
    let rest = rest.replace("full = 4", &format!("full = {}", 1 << bits));
    let rest = format!("parameters = {{ BITS = {bits} }}\n[channels]{rest}");
    Ok((
        format!("a packet FIFO of {}", 1 << bits),
        manifest("tests/fixtures/routes/keys.sv", "dropping", &rest)?,
    ))
}

fn main() -> Result<()> {
    let mut figures = Figures::create("routes")?;
    for size in SIMULATED {
        let (name, path) = crossbar(size)?;
        figures.add_simulation(&name, &path)?;
    }
    let mut prove = |(name, path): (String, String)| figures.add_proof(&name, &path);
    PROVED.into_iter().try_for_each(|size| prove(crossbar(size)?))?;
    [4, 12].into_iter().try_for_each(|bits| prove(packet_fifo(bits)?))
}
