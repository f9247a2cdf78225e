//! Lays a netlist out as a Verilog file.

use super::netlist::{Netlist, Port};
use crate::template::{fill, literal, range};
use crate::{Machine, Sizes};

/// Names in one `wire` declaration, at most.
const NAMES_PER_LINE: usize = 4;

/// The whole file: the header, the core module and its short-named wrapper.
pub fn print(
    machine: Machine,
    sizes: Sizes,
    fault: Option<[&str; 2]>,
    netlist: &Netlist,
) -> String {
    let (summary, encoding) = match machine {
        Machine::Bstk => (
            include_str!("../../templates/bstk_summary.v"),
            include_str!("../../templates/bstk_encoding.v"),
        ),
        Machine::OptMemc => (
            include_str!("../../templates/optmemc_summary.v"),
            include_str!("../../templates/optmemc_encoding.v"),
        ),
    };
    let fault = fault.map_or(String::new(), |[name, description]| {
        format!("// DELIBERATELY BROKEN by --fault {name}:\n// {description}\n")
    });
    let is_register = |port: &Port| netlist.storage.iter().any(|cell| cell.name == port.name);
    let text = fill(
        include_str!("../../templates/file.v"),
        &[
            ("summary", &summary),
            ("encoding", &encoding),
            ("fault", &fault),
            ("program_size", &sizes.program_size()),
            ("buffer", &sizes.buffer()),
            ("depth", &sizes.depth()),
            ("width", &sizes.width()),
            ("value_top", &(sizes.width() - 1)),
            ("address_top", &(sizes.address_bits() - 1)),
            ("top", &machine.name()),
            ("core", &(machine.name().to_owned() + &sizes.suffix())),
            ("core_ports", &each_port(netlist, |port| declare(port, is_register(port)))),
            ("top_ports", &each_port(netlist, |port| declare(port, false))),
            ("connections", &each_port(netlist, |port| format!("    .{0}({0})", port.name))),
            ("body", &body(netlist)),
        ],
    );
    text.replace('\r', "")
}

fn each_port(netlist: &Netlist, line: impl Fn(&Port) -> String) -> String {
    netlist.ports.iter().map(line).collect::<Vec<_>>().join(",\n")
}

fn declare(port: &Port, is_register: bool) -> String {
    let direction = if port.is_output { "output" } else { "input " };
    let kind = if is_register { "reg " } else { "wire" };
    format!("  {direction} {kind} {}{}", range(port.width), port.name)
}

fn body(netlist: &Netlist) -> String {
    let mut text = String::from("\n");
    for constant in &netlist.constants {
        let value = literal(constant.value, constant.width);
        text += &format!("  localparam {}{} = {value};\n", range(constant.width), constant.name);
    }
    text += "\n  // State.\n";
    for cell in netlist.storage.iter().filter(|cell| !netlist.is_port(&cell.name)) {
        text += &format!("{}\n", cell.declaration);
    }
    text += &format!("\n{}", wire_declarations(netlist));
    for section in netlist.wires.chunk_by(|one, next| one.section == next.section) {
        text += "\n";
        if !section[0].section.is_empty() {
            text += &format!("  // {}\n", section[0].section);
        }
        for wire in section {
            text += &format!("  assign {} = {};\n", wire.name, wire.expression);
        }
    }
    text += "\n  // Storage. Of two writes to one memory word, the later line wins.\n";
    let (memories, registers): (Vec<_>, Vec<_>) =
        netlist.storage.iter().partition(|cell| cell.code.lines().count() > 1);
    text.extend(registers.iter().chain(&memories).map(|cell| cell.code.as_str()));
    text
}

/// Declares the wires, with those that differ only in their slot number together.
fn wire_declarations(netlist: &Netlist) -> String {
    let read_data = netlist.storage.iter().flat_map(|cell| {
        cell.outputs
            .iter()
            .filter(|(name, _)| *name != cell.name)
            .map(|(name, width)| (name, *width))
    });
    let wires = netlist.wires.iter().map(|wire| (&wire.name, wire.width));
    let mut families: Vec<((String, u32), Vec<&str>)> = Vec::new();
    for (name, width) in read_data.chain(wires).filter(|(name, _)| !netlist.is_port(name)) {
        let family = (name.replace(|character: char| character.is_ascii_digit(), ""), width);
        match families.iter_mut().find(|(known, _)| *known == family) {
            Some((_, names)) => names.push(name),
            None => families.push((family, vec![name])),
        }
    }
    let mut text = String::new();
    for ((_, width), names) in families {
        for line in names.chunks(NAMES_PER_LINE) {
            text += &format!("  wire {}{};\n", range(width), line.join(", "));
        }
    }
    text
}
