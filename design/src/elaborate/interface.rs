//! The ports, signals, constants and clocks of an elaborated module.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use skipref_toolchain::{Error, Result, Toolchain};

use super::clocking::{Edge, Process};
use super::tree::Node;
use crate::statement::{Module, Port, Source};

/// A variable or net.
#[derive(Clone, Debug)]
pub struct Signal {
    /// The bits of the signal, or of each element of an unpacked array.
    pub width: usize,
    /// Whether those bits are a signed number.
    pub signed: bool,
    /// The left and right bounds of each unpacked dimension.
    pub dimensions: Vec<(i64, i64)>,
}

/// What can be seen of a module. Names are relative to it.
#[derive(Debug, Default)]
pub struct Interface {
    /// Input ports, in order.
    pub inputs: Vec<Port>,
    /// Output ports, in order.
    pub outputs: Vec<Port>,
    /// Every port, variable and net, at any depth.
    pub signals: BTreeMap<String, Signal>,
    /// Parameters and enumeration values, as Verilog literals. A name that the top does not declare
    /// itself may have several.
    pub constants: BTreeMap<String, BTreeSet<String>>,
    /// The signals that clocked blocks assign.
    pub registers: BTreeSet<String>,
    /// The edges of each kind of clocked block, with the file and line of one such block.
    pub clocked_blocks: BTreeMap<Vec<Edge>, String>,
    /// Whether it has an `always_latch` block.
    pub has_latch: bool,
    pub(super) processes: Vec<Process>,
}

impl Interface {
    /// Elaborates `module`, which may use the packages in `before`.
    pub fn of(toolchain: &Toolchain, module: &Module, before: &[&Source]) -> Result<Self> {
        let tree = super::tree_of(toolchain, module, before, true)?;
        let root = tree.root();
        let types: HashMap<&str, Node> = (root.descendants())
            .filter(|node| node.text("type").ends_with("DTYPE"))
            .map(|node| (node.text("addr"), node))
            .collect();
        let prefix = format!("{}.", module.top);
        let relative = |node: Node| {
            let name = node.text("name");
            name.strip_prefix(&prefix).unwrap_or(name).to_owned()
        };

        if let Some(load) = root.descendants().find(|node| node.is("READMEM")) {
            return Err(Error::Input(format!(
                "{}: skipref cannot load a memory with $readmemh or $readmemb; give its contents \
                 in the Verilog, or switch the load off with a parameter or a define",
                tree.place(load)
            )));
        }
        let instances: HashMap<&str, String> = (root.descendants())
            .filter(|node| node.is("VARSCOPE"))
            .map(|node| (node.text("addr"), relative(node)))
            .collect();

        let mut interface = Self::default();
        // The constants that the top does not declare, and that yield to those that it does.
        let mut others = Vec::new();
        for (index, unit) in root.list("modulesp").enumerate() {
            for variable in unit.descendants().filter(|node| node.is("VAR")) {
                let signal = signal_of(&types, variable.text("dtypep"));
                let constant = constant_of(&types, variable).filter(|_| variable.flag("isParam"));
                if index == 0 {
                    interface.add_variable(
                        relative(variable),
                        variable,
                        signal,
                        constant,
                        &module.top,
                    )?;
                } else if unit.is("PACKAGE") {
                    others.extend(constant.map(|value| (relative(variable), value)));
                } else {
                    let is_instance = |node: &Node| {
                        node.is("VARSCOPE") && node.text("varp") == variable.text("addr")
                    };
                    for name in unit.descendants().filter(is_instance).map(relative) {
                        interface.add_variable(
                            name,
                            variable,
                            signal.clone(),
                            constant.clone(),
                            &module.top,
                        )?;
                    }
                }
            }
        }
        let nested: BTreeSet<&str> = (root.descendants())
            .filter(|node| node.is("TYPEDEF") && relative(*node).contains('.'))
            .map(|node| node.text("dtypep"))
            .collect();
        for enumeration in types.values().filter(|node| node.is("ENUMDTYPE")) {
            let is_own = enumeration.text("name").starts_with(&prefix)
                && !nested.contains(enumeration.text("addr"));
            for item in enumeration.list("itemsp") {
                let Some(value) = constant_of(&types, item) else { continue };
                if is_own {
                    interface.constants.entry(relative(item)).or_default().insert(value);
                } else {
                    others.push((relative(item), value));
                }
            }
        }
        others.retain(|(name, _)| !interface.constants.contains_key(name));
        for (name, value) in others {
            interface.constants.entry(name).or_default().insert(value);
        }
        interface.add_processes(&tree, &|reference| {
            instances
                .get(reference.text("varScopep"))
                .cloned()
                .unwrap_or_else(|| relative(reference))
        });
        Ok(interface)
    }

    fn add_variable(
        &mut self,
        name: String,
        variable: Node,
        signal: Option<Signal>,
        constant: Option<String>,
        top: &str,
    ) -> Result<()> {
        if variable.flag("isParam") {
            self.constants.extend(constant.map(|value| (name, BTreeSet::from([value]))));
        } else if variable.flag("isPrimaryIO")
            || variable.text("varType") == "IFACEREF"
                && !variable.text("name").contains('.')
                && !name.contains('.')
        {
            self.add_port(&name, variable.text("direction"), signal)
                .map_err(|cause| Error::Input(format!("the port `{name}` of `{top}` {cause}")))?;
        } else if !name.contains("__V") && !variable.flag("isFuncLocal") {
            self.signals.extend(signal.map(|signal| (name, signal)));
        }
        Ok(())
    }

    fn add_port(
        &mut self,
        name: &str,
        direction: &str,
        signal: Option<Signal>,
    ) -> std::result::Result<(), &'static str> {
        const WRAP: &str =
            "is not a vector or a one-dimensional array; put a thin wrapper around it";
        let signal = signal.ok_or(WRAP)?;
        let elements: Vec<i64> = match signal.dimensions[..] {
            [] => Vec::new(),
            [(left, right)] if left <= right => (left..=right).collect(),
            [(left, right)] => (right..=left).rev().collect(),
            _ => return Err(WRAP),
        };
        if !crate::manifest::is_identifier(name) {
            return Err("has an escaped name; put a thin wrapper around it");
        }
        let width = signal.width * elements.len().max(1);
        match direction {
            "INPUT" => &mut self.inputs,
            "OUTPUT" => &mut self.outputs,
            _ => return Err("is neither an input nor an output; put a thin wrapper around it"),
        }
        .push(Port { name: name.to_owned(), width, elements });
        self.signals.insert(name.to_owned(), signal);
        Ok(())
    }

    /// The words and the width of an array that can serve as a memory.
    pub(crate) fn array(&self, name: &str) -> std::result::Result<(usize, usize), String> {
        let signal = self.signals.get(name).ok_or_else(|| {
            let arrays = self.signals.iter().filter(|(_, signal)| !signal.dimensions.is_empty());
            crate::manifest::unknown("array", name, arrays.map(|(name, _)| name.as_str()))
        })?;
        match signal.dimensions[..] {
            [(0, last) | (last, 0)] if (1..1 << 24).contains(&last) => {
                Ok((last as usize + 1, signal.width))
            }
            _ => Err(format!(
                "`{name}` must be an unpacked array of one dimension, with 2 to 2^24 words counted from 0"
            )),
        }
    }
}

/// The shape of a type, unless it has no fixed number of bits.
fn signal_of(types: &HashMap<&str, Node>, address: &str) -> Option<Signal> {
    let node = *types.get(address)?;
    let inner = || signal_of(types, node.text("refDTypep"));
    let vector =
        |width: usize| Some(Signal { width, signed: node.flag("signed"), dimensions: Vec::new() });
    let length = |(left, right): (i64, i64)| left.abs_diff(right) as usize + 1;
    let members = || {
        node.list("membersp").map(|member| Some(signal_of(types, member.text("refDTypep"))?.width))
    };
    match node.text("type") {
        "BASICDTYPE" if matches!(node.text("keyword"), "string" | "real" | "event" | "chandle") => {
            None
        }
        "BASICDTYPE" => vector(bounds(node.text("range")).map_or(1, length)),
        "PACKARRAYDTYPE" => vector(inner()?.width * length(bounds(node.text("declRange"))?)),
        "UNPACKARRAYDTYPE" => {
            let mut signal = inner()?;
            signal.dimensions.insert(0, bounds(node.text("declRange"))?);
            Some(signal)
        }
        "STRUCTDTYPE" if node.flag("packed") => vector(members().sum::<Option<usize>>()?),
        "UNIONDTYPE" if node.flag("packed") => vector(members().max()??),
        "REFDTYPE" | "ENUMDTYPE" | "CONSTDTYPE" | "MEMBERDTYPE" => inner(),
        "PARAMTYPEDTYPE" if node.text("dtypep") != address => signal_of(types, node.text("dtypep")),
        _ => None,
    }
}

fn bounds(range: &str) -> Option<(i64, i64)> {
    let (left, right) = range.trim_matches(['[', ']']).split_once(':')?;
    Some((left.parse().ok()?, right.parse().ok()?))
}

/// The value of a parameter or an enumeration item. Its type gives the sign, and its digits do not.
fn constant_of(types: &HashMap<&str, Node>, node: Node) -> Option<String> {
    let value = node.list("valuep").find(|value| value.is("CONST"))?.text("name");
    let (Some(signal), Some((size, digits))) =
        (signal_of(types, node.text("dtypep")), value.split_once('\''))
    else {
        return Some(value.to_owned());
    };
    let digits = digits.trim_start_matches('s');
    // A plain integer goes without its size, so that it fits wherever its value does.
    let plain = digits.strip_prefix('h').filter(|_| size == "32");
    Some(match (plain.and_then(|digits| i32::from_str_radix(digits, 16).ok()), signal.signed) {
        (Some(value), true) => value.to_string(),
        (Some(value), false) => format!("'d{value}"),
        (None, true) => format!("{size}'s{digits}"),
        (None, false) => format!("{size}'{digits}"),
    })
}
