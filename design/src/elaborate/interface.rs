//! The ports, signals, constants and clocks of an elaborated module.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use skipref_toolchain::{Error, Result, Toolchain};

use super::tree::Node;
use crate::statement::{Module, Port, Reset, Source};

/// A variable or net.
#[derive(Clone, Debug)]
pub struct Signal {
    /// The bits of the signal, or of each element of an unpacked array.
    pub width: usize,
    /// The left and right bounds of each unpacked dimension.
    pub dimensions: Vec<(i64, i64)>,
}

/// A signal on whose edge a block runs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// The signal, followed back through plain wires and inverters.
    pub signal: String,
    /// Whether the block runs only when that signal rises.
    pub rising: bool,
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
    /// Parameters and enumeration values, as Verilog literals.
    pub constants: BTreeMap<String, String>,
    /// The signals that clocked blocks assign.
    pub registers: BTreeSet<String>,
    /// The edges of each kind of clocked block.
    pub clocked_blocks: BTreeSet<Vec<Edge>>,
    /// Whether it has an `always_latch` block.
    pub has_latch: bool,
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

        let mut interface = Self::default();
        for variable in root.descendants().filter(|node| node.is("VAR")) {
            let name = relative(variable);
            let signal = signal_of(&types, variable.text("dtypep"));
            if variable.flag("isParam") {
                interface.add_constant(name, variable);
            } else if variable.flag("isPrimaryIO")
                || variable.text("varType") == "IFACEREF" && !variable.text("name").contains('.')
            {
                interface.add_port(&name, variable.text("direction"), signal).map_err(|cause| {
                    Error::Input(format!("the port `{name}` of `{}` {cause}", module.top))
                })?;
            } else if !name.contains("__V") && !variable.flag("isFuncLocal") {
                interface.signals.extend(signal.map(|signal| (name, signal)));
            }
        }
        for item in root.descendants().filter(|node| node.is("ENUMITEM")) {
            interface.add_constant(relative(item), item);
        }

        let wires: HashMap<String, Node> = (root.descendants().filter(|node| node.is("ASSIGNW")))
            .filter_map(|node| Some((node.list("lhsp").next()?, node.list("rhsp").next()?)))
            .filter(|(target, _)| target.is("VARREF"))
            .map(|(target, value)| (target.text("name").to_owned(), value))
            .collect();
        for block in root.descendants().filter(|node| node.is("ALWAYS")) {
            interface.has_latch |= block.text("keyword") == "always_latch";
            let edges: Vec<Edge> =
                block.edges().into_iter().map(|item| edge_of(item, &wires, &relative)).collect();
            if !edges.is_empty() && block.written().next().is_some() {
                interface.clocked_blocks.insert(edges);
                let assignments = block.descendants().filter(|node| node.is("ASSIGNDLY"));
                interface.registers.extend(assignments.flat_map(Node::written).map(relative));
            }
        }
        Ok(interface)
    }

    fn add_constant(&mut self, name: String, node: Node) {
        if let Some(value) = node.list("valuep").find(|value| value.is("CONST")) {
            self.constants.entry(name).or_insert_with(|| literal(value.text("name")));
        }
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

    /// Shows that every register runs on the rising edge of `clock`, and says whether any of them
    /// also follows `reset` at once. The proof knows one clock, so anything else would mislead it.
    pub(crate) fn check_clocking(
        &self,
        clock: &str,
        reset: &Reset,
    ) -> std::result::Result<bool, String> {
        if self.has_latch {
            return Err("the design has a latch, and skipref checks flip-flops only".to_owned());
        }
        let tick = Edge { signal: clock.to_owned(), rising: true };
        let assertion = Edge { signal: reset.port.clone(), rising: reset.active_high };
        let mut asynchronous = false;
        for edges in &self.clocked_blocks {
            let has_clock = edges.contains(&tick);
            match edges.iter().find(|edge| **edge != tick && !(has_clock && **edge == assertion)) {
                None => asynchronous |= edges.contains(&assertion),
                Some(Edge { signal, .. }) if signal == clock => {
                    return Err(format!(
                        "more than one clock: the design uses the falling edge of `{clock}`"
                    ));
                }
                Some(Edge { signal, rising }) if has_clock && *signal == reset.port => {
                    let (level, prefix) = if *rising { ("high", "") } else { ("low", "!") };
                    return Err(format!(
                        "the design resets while `{signal}` is {level}: write reset = \"{prefix}{signal}\""
                    ));
                }
                Some(Edge { signal, .. }) => {
                    return Err(format!(
                        "more than one clock: registers run on edges of `{signal}`, and skipref \
                         knows only the clock `{clock}` and the reset `{}`",
                        reset.port
                    ));
                }
            }
        }
        Ok(asynchronous)
    }
}

fn edge_of(item: Node, wires: &HashMap<String, Node>, relative: &dyn Fn(Node) -> String) -> Edge {
    let mut inverted = false;
    let mut source = item.list("sensp").next().unwrap_or(item);
    let mut signal = "an expression".to_owned();
    // The limit ends a loop of wires.
    for _ in 0..100 {
        let behind = if source.is("VARREF") {
            signal = relative(source);
            wires.get(source.text("name")).copied()
        } else if source.is("NOT") || source.is("LOGNOT") {
            inverted = !inverted;
            source.list("lhsp").next()
        } else {
            // Logic makes this edge, so it must not be taken for a port that it is named after.
            return Edge { signal: format!("{signal} (derived)"), rising: true };
        };
        let Some(behind) = behind else { break };
        source = behind;
    }
    Edge { signal, rising: item.text("edgeType") == if inverted { "NEG" } else { "POS" } }
}

/// The shape of a type, unless it has no fixed number of bits.
fn signal_of(types: &HashMap<&str, Node>, address: &str) -> Option<Signal> {
    let node = *types.get(address)?;
    let inner = || signal_of(types, node.text("refDTypep"));
    let vector = |width: usize| Some(Signal { width, dimensions: Vec::new() });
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

/// Writes a plain integer without its size, so that it fits wherever its value does.
fn literal(constant: &str) -> String {
    let digits = constant.strip_prefix("32'sh").or(constant.strip_prefix("32'h"));
    match digits.and_then(|digits| i32::from_str_radix(digits, 16).ok()) {
        Some(value) if constant.starts_with("32'sh") => value.to_string(),
        Some(value) => format!("'d{value}"),
        None => constant.to_owned(),
    }
}
