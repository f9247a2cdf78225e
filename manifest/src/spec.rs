//! Sorts the ports of a specification module by their roles.

use skipref_toolchain::Result;

use super::document::Item;
use skipref_check::statement::Memory;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::Port;

/// The ports that have not been given a role yet.
pub(super) struct SpecPorts {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

fn take(ports: &mut Vec<Port>, name: &str) -> Option<Port> {
    Some(ports.remove(ports.iter().position(|port| port.name == name)?))
}

impl SpecPorts {
    pub fn new(section: Item, spec: &Elaborated) -> Result<Self> {
        let top = section.get("top").unwrap_or(section);
        if !spec.clocked_blocks.is_empty() {
            return Err(top.error(
                "a specification has no clock: it takes a state `x` as an input, and gives `x_next`",
            ));
        }
        let mut ports = spec.inputs.iter().chain(&spec.outputs);
        if let Some(port) = ports.find(|port| !port.elements.is_empty()) {
            return Err(top.error(&format!(
                "the port `{}` is an unpacked array; pack it, or make it a memory",
                port.name
            )));
        }
        Ok(Self { inputs: spec.inputs.clone(), outputs: spec.outputs.clone() })
    }

    /// Takes the state: each input `x` that has an output `x_next`.
    pub fn take_state(&mut self, section: Item) -> Result<Vec<Port>> {
        let mut state = Vec::new();
        for input in self.inputs.clone() {
            let Some(next) = take(&mut self.outputs, &format!("{}_next", input.name)) else {
                continue;
            };
            if next.width != input.width {
                return Err(section.error(&format!(
                    "width mismatch in the specification: `{}` has {} bits and `{}` has {}",
                    input.name, input.width, next.name, next.width
                )));
            }
            state.extend(take(&mut self.inputs, &input.name));
        }
        Ok(state)
    }

    /// Takes the one-bit output `name`, if it is there.
    pub fn take_flag(&mut self, section: Item, name: &str) -> Result<bool> {
        match take(&mut self.outputs, name) {
            Some(port) if port.width != 1 => {
                Err(section.error(&format!("the specification's `{name}` must have one bit")))
            }
            port => Ok(port.is_some()),
        }
    }

    /// The name of a memory whose ports are still there, and the bits of its addresses and words.
    pub fn next_memory(&self) -> Option<(String, usize, usize)> {
        let roles = [("_raddr", "_rdata", &self.inputs), ("_waddr", "_wdata", &self.outputs)];
        self.outputs.iter().find_map(|address| {
            let stem = address.name.trim_end_matches(|c: char| c.is_ascii_digit());
            let suffix = &address.name[stem.len()..];
            roles.iter().find_map(|(role, partner, ports)| {
                let name = stem.strip_suffix(role)?;
                let enable = format!("{name}_we{suffix}");
                (*role == "_raddr" || ports.iter().any(|it| it.name == enable)).then_some(())?;
                let data = ports.iter().find(|it| it.name == format!("{name}{partner}{suffix}"))?;
                Some((name.to_owned(), address.width, data.width))
            })
        })
    }

    /// Takes the read and write ports of `memory`, which `item` maps.
    pub fn take_memory(&mut self, item: Item, memory: &mut Memory) -> Result<()> {
        let suffixes = |role: &str| -> Vec<String> {
            let prefix = format!("{}_{role}", memory.name);
            let suffixes = self.outputs.iter().filter_map(|port| port.name.strip_prefix(&prefix));
            suffixes
                .filter(|suffix| suffix.chars().all(|c| c.is_ascii_digit()))
                .map(str::to_owned)
                .collect()
        };
        (memory.read_ports, memory.write_ports) = (suffixes("raddr"), suffixes("we"));
        memory.write_ports.sort_by_key(|suffix| (suffix.len(), suffix.clone()));
        let name = &memory.name;
        if memory.read_ports.is_empty() && memory.write_ports.is_empty() {
            return Err(item.error(&format!(
                "the specification has no memory `{name}`: it needs the output `{name}_raddr` or `{name}_we`"
            )));
        }
        for (role, suffix, width) in memory.ports() {
            let port = format!("{name}_{role}{suffix}");
            let (side, ports) = if role == "rdata" {
                ("input", &mut self.inputs)
            } else {
                ("output", &mut self.outputs)
            };
            let cause = match take(ports, &port) {
                Some(found) if found.width == width => continue,
                Some(found) => format!(
                    "width mismatch: the specification's `{port}` has {} bits, and `{}` needs {width}",
                    found.width, memory.array
                ),
                None => format!("the specification needs the {side} `{port}`"),
            };
            return Err(item.error(&cause));
        }
        Ok(())
    }
}
