//! Reads a machine's manifest, as any other is read.

use skipref_check::Statement;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::{Module, Port, Source};
use skipref_frontend::types::{Range, Type};
use skipref_hdl::{Edition, Machine, Names, Sizes};
use skipref_manifest::Bundle;
use skipref_toolchain::{Error, Result, Toolchain};

/// The specification and the manifest that go beside the machine's Verilog.
pub fn files(machine: Machine, sizes: Sizes, edition: Edition) -> [Source; 2] {
    let manifest = machine.manifest(sizes, edition);
    [
        Source { name: format!("{}.sv", machine.names().spec), text: machine.specification() },
        Source { name: format!("{}.toml", machine.name()), text: manifest },
    ]
}

/// One manifest, read twice.
pub struct Statements {
    /// With its specification in Verilog, for the proof.
    pub in_verilog: Statement,
    /// Without it, for the Rust reference model.
    pub in_rust: Statement,
}

impl Statements {
    /// Those about `verilog`, which is the export of `machine` at `sizes`. They need no tool.
    pub fn generated(machine: Machine, sizes: Sizes, verilog: String) -> Result<Self> {
        let [spec, manifest] = files(machine, sizes, Edition::Generated);
        let source = Source { name: format!("{}.v", machine.name()), text: verilog };
        let (rtl, spec) =
            (declared_rtl(machine, sizes, source), declared_spec(machine, sizes, spec));
        let read = |spec| Bundle::declared(&manifest, &rtl, spec);
        Ok(Self::of(read(Some(&spec))?, read(None)?))
    }

    fn of(mut in_verilog: Statement, in_rust: Statement) -> Self {
        let parameters = in_verilog.premises.iter_mut().filter(|it| it.kind == "parameters");
        parameters.for_each(|premise| premise.text = "the sizes above".to_owned());
        Self { in_verilog, in_rust }
    }

    /// Those about a user's `copy` of the export, once that is shown to fit.
    pub fn edited(
        toolchain: &Toolchain,
        machine: Machine,
        sizes: Sizes,
        copy: &Source,
    ) -> Result<Self> {
        let misfit = |cause: String| Error::Input(format!("{}: {cause}", copy.name));
        let [spec, manifest] = files(machine, sizes, Edition::Edited);
        let mut bundle = Bundle { manifest, rtl: copy.text.clone(), spec: Some(spec.text) };
        let in_verilog = loop {
            let refusal = match bundle.statement(toolchain) {
                Err(Error::Source(refusal)) => refusal,
                read => break read?,
            };
            let Some(span) = refusal.span.as_ref().filter(|it| it.file == bundle.manifest.name)
            else {
                return Err(Error::Source(refusal));
            };
            bundle.manifest.text =
                without_aid(&bundle.manifest.text, span.line).ok_or_else(|| {
                    misfit(format!(
                        "the checker cannot read this copy's state: {}",
                        refusal.message
                    ))
                })?;
        };
        let Statement { inputs: found, memories, reset, .. } = &in_verilog;
        let wanted = inputs(machine, sizes);
        let is_among = |port: &Port, ports: &[Port]| {
            ports
                .iter()
                .any(|it| it.name == port.name && it.width == port.width && it.elements.is_empty())
        };
        if let Some(port) = wanted.iter().find(|port| !is_among(port, found)) {
            return Err(misfit(format!("no port `{}` of {} bit(s)", port.name, port.width)));
        }
        if let Some(port) = found.iter().find(|port| !is_among(port, &wanted)) {
            return Err(misfit(format!(
                "the input `{}` is new; use a manifest for that",
                port.name
            )));
        }
        if reset.asynchronous {
            return Err(misfit("the reset must stay synchronous".to_owned()));
        }
        let mut lengths = memories.iter().zip([sizes.program_size(), sizes.depth()]);
        if let Some((memory, _)) = lengths.find(|(memory, words)| memory.words != *words) {
            return Err(misfit(format!("`{}` does not have the sizes asked for", memory.array)));
        }
        Ok(Self::of(in_verilog, Bundle { spec: None, ..bundle }.statement(toolchain)?))
    }
}

/// The manifest without the lemma or the shared read on `line`. A copy is free to lack their wires.
fn without_aid(manifest: &str, line: usize) -> Option<String> {
    let mut lines: Vec<&str> = manifest.lines().collect();
    let is_header = |line: &&str| line.starts_with('[');
    let start = lines[..line].iter().rposition(is_header)?;
    let end = lines[line..].iter().position(is_header).map_or(lines.len(), |at| line + at);
    lines.drain(match lines[start].starts_with("[lemmas.") {
        true => start..end,
        false => lines[line - 1].starts_with("shared_reads").then_some(line - 1..line)?,
    });
    Some(lines.join("\n"))
}

fn port(name: impl AsRef<str>, bits: u32) -> Port {
    Port::new(name.as_ref(), bits as usize)
}

fn inputs(machine: Machine, sizes: Sizes) -> Vec<Port> {
    let load =
        [port("load_address", sizes.counter_bits()), port("load_entry", machine.entry_bits(sizes))];
    ["reset", "run", "load_enable"].map(|name| port(name, 1)).into_iter().chain(load).collect()
}

/// The export's ports, and the signals inside it that the manifest reads.
fn declared_rtl(machine: Machine, sizes: Sizes, source: Source) -> Elaborated {
    let Names { program, counter, buffer, data, live, .. } = machine.names();
    let (entry_bits, level_bits) = (machine.entry_bits(sizes), sizes.address_bits() + 1);
    let array = |name: &str, words: usize, bits: u32| {
        let ty = Type::array(Range::down(words), Type::vector(bits as usize, false), false);
        Port { ty, ..port(name, bits) }
    };
    let mut signals = vec![
        array(program, sizes.program_size(), entry_bits),
        array(data, sizes.depth(), sizes.width()),
        port(counter, sizes.counter_bits()),
        port("count", sizes.count_bits()),
        port(format!("{data}_read_address"), sizes.address_bits()),
        port(format!("forwarded_{}", sizes.buffer()), sizes.width()),
    ];
    signals.extend(live.map(|live| port(live, level_bits)));
    for slot in 0..sizes.buffer() {
        signals.push(port(format!("{buffer}_{slot}"), entry_bits));
        signals.extend(live.map(|_| port(format!("level_{}", slot + 1), level_bits)));
    }
    signals.iter_mut().for_each(|signal| signal.name.insert_str(0, "core."));
    let inputs = [vec![port("clk", 1)], inputs(machine, sizes)].concat();
    let outputs = vec![port("out", sizes.width()), port("out_valid", 1)];
    Elaborated::declared(module(source, machine.name(), &[]), inputs, outputs, &signals)
}

fn declared_spec(machine: Machine, sizes: Sizes, source: Source) -> Elaborated {
    let Names { program, counter, data, live, spec, .. } = machine.names();
    let (counter_bits, address_bits, width) =
        (sizes.counter_bits(), sizes.address_bits(), sizes.width());
    let mut inputs = vec![port(counter, counter_bits), port("out", width)];
    inputs.extend(live.map(|live| port(live, address_bits + 1)));
    let mut outputs: Vec<Port> =
        inputs.iter().map(|it| Port::new(&format!("{}_next", it.name), it.width)).collect();
    inputs.push(port(format!("{program}_rdata"), machine.entry_bits(sizes)));
    inputs.push(port(format!("{data}_rdata"), width));
    let of_data = [("raddr", address_bits), ("we", 1), ("waddr", address_bits), ("wdata", width)];
    outputs.extend(of_data.map(|(role, bits)| port(format!("{data}_{role}"), bits)));
    outputs.push(port(format!("{program}_raddr"), counter_bits));
    outputs.extend(["observed", "progress", "is_initial"].map(|name| port(name, 1)));
    let parameters =
        [("COUNTER_BITS", counter_bits), ("ADDRESS_BITS", address_bits), ("WIDTH", width)];
    Elaborated::declared(module(source, spec, &parameters), inputs, outputs, &[])
}

fn module(source: Source, top: &str, parameters: &[(&str, u32)]) -> Module {
    let parameters = parameters.iter().map(|(name, value)| (name.to_string(), value.to_string()));
    Module {
        source,
        top: top.to_owned(),
        parameters: parameters.collect(),
        escaped_ports: Vec::new(),
        netlist: None,
    }
}
