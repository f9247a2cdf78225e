//! Finds out what a design does with its clock. The proof knows one edge of one clock, and nothing
//! of its level, so anything else would mislead it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Interface;
use super::tree::{Node, Tree};
use crate::statement::Reset;

/// A signal on whose edge a block runs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// The signal, followed back through plain wires and inverters.
    pub signal: String,
    /// Whether the block runs only when that signal rises.
    pub rising: bool,
}

/// An `always` block or a continuous assignment.
#[derive(Debug)]
pub(super) struct Process {
    reads: BTreeSet<String>,
    writes: BTreeSet<String>,
    is_clocked: bool,
    /// Whether it only copies or inverts one signal.
    is_wire: bool,
    place: String,
}

/// The name of the signal that a reference means. Those of interfaces do not show it themselves.
pub(super) type Namer<'a> = &'a dyn Fn(Node) -> String;

impl Interface {
    pub(super) fn add_processes(&mut self, tree: &Tree, name: Namer) {
        let blocks = || tree.root().descendants().filter(|node| node.is("ALWAYS"));
        let wires: HashMap<String, Node> = (blocks().filter_map(sole_assignment))
            .map(|(target, value)| (name(target), value))
            // The top's inputs are copied to wires of the same names.
            .filter(|(target, value)| !value.is("VARREF") || name(*value) != *target)
            .collect();
        for block in blocks() {
            self.has_latch |= block.text("keyword") == "always_latch";
            let edges: Vec<Edge> =
                block.edges().into_iter().map(|item| edge_of(item, &wires, name)).collect();
            let body = block.list("stmtsp").flat_map(Node::descendants);
            let process = Process {
                reads: body
                    .filter(|node| matches!(node.text("access"), "RD" | "RW"))
                    .map(name)
                    .collect(),
                writes: block.written().map(name).collect(),
                is_clocked: !edges.is_empty(),
                is_wire: sole_assignment(block)
                    .is_some_and(|(_, value)| uninverted(value).0.is("VARREF")),
                place: tree.place(block),
            };
            if process.writes.is_empty() {
                continue;
            }
            if process.is_clocked {
                self.clocked_blocks.entry(edges).or_insert_with(|| process.place.clone());
                let assignments = block.descendants().filter(|node| node.is("ASSIGNDLY"));
                self.registers.extend(assignments.flat_map(Node::written).map(name));
            }
            self.processes.push(process);
        }
    }

    /// Shows that every register runs on the rising edge of `clock`, and that nothing else depends
    /// on it. Says whether any register also follows `reset` at once.
    pub(crate) fn check_clocking(&self, clock: &str, reset: &Reset) -> Result<bool, String> {
        if self.has_latch {
            return Err("the design has a latch, and skipref checks flip-flops only".to_owned());
        }
        let tick = Edge { signal: clock.to_owned(), rising: true };
        let assertion = Edge { signal: reset.port.clone(), rising: reset.active_high };
        let mut asynchronous = false;
        for (edges, place) in &self.clocked_blocks {
            let has_clock = edges.contains(&tick);
            match edges.iter().find(|edge| **edge != tick && !(has_clock && **edge == assertion)) {
                None => asynchronous |= edges.contains(&assertion),
                Some(Edge { signal, .. }) if signal == clock => {
                    return Err(format!(
                        "more than one clock: {place} uses the falling edge of `{clock}`"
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
                        "more than one clock: the registers at {place} run on edges of `{signal}`, \
                         and skipref knows only the clock `{clock}` and the reset `{}`, through \
                         plain wires and inverters",
                        reset.port
                    ));
                }
            }
        }
        match self.use_as_data(clock) {
            None => Ok(asynchronous),
            Some(place) => Err(format!(
                "{place} uses the clock `{clock}` as data, and skipref knows only its rising edge"
            )),
        }
    }

    /// The signals that change with the level of `clock`. Each has the place of the logic that first
    /// reads the clock on the way to it, unless it is a mere copy.
    pub(crate) fn following<'a>(&'a self, clock: &'a str) -> BTreeMap<&'a str, Option<&'a str>> {
        let mut found = BTreeMap::from([(clock, None)]);
        let mut pending = vec![(clock, None)];
        while let Some((signal, logic)) = pending.pop() {
            for process in
                self.processes.iter().filter(|p| !p.is_clocked && p.reads.contains(signal))
            {
                let logic = logic.or((!process.is_wire).then_some(process.place.as_str()));
                for written in &process.writes {
                    if !found.contains_key(written.as_str()) {
                        found.insert(written, logic);
                        pending.push((written, logic));
                    }
                }
            }
        }
        found
    }

    /// Where the level of `clock` sets out for a register, or through logic for an output.
    fn use_as_data<'a>(&'a self, clock: &'a str) -> Option<&'a str> {
        let following = self.following(clock);
        let stored =
            self.processes.iter().filter(|process| process.is_clocked).find_map(|process| {
                let logic =
                    process.reads.iter().find_map(|signal| following.get(signal.as_str()))?;
                Some(logic.unwrap_or(&process.place))
            });
        stored
            .or_else(|| self.outputs.iter().find_map(|port| *following.get(port.name.as_str())?))
    }
}

/// The variable and the value, if all that `block` does is to keep them equal.
fn sole_assignment(block: Node) -> Option<(Node, Node)> {
    fn only(node: Node) -> Option<Node> {
        let mut statements = node.list("stmtsp");
        let first = statements.next().filter(|_| statements.next().is_none())?;
        if first.is("BEGIN") { only(first) } else { Some(first) }
    }
    let assignment = only(block).filter(|node| node.is("ASSIGNW") || node.is("ASSIGN"))?;
    let target = assignment.list("lhsp").find(|target| target.is("VARREF"))?;
    block.edges().is_empty().then_some((target, assignment.list("rhsp").next()?))
}

/// What is behind any inverters, and whether they are odd in number.
fn uninverted(mut value: Node) -> (Node, bool) {
    let mut inverted = false;
    while let Some(inner) = value.list("lhsp").find(|_| value.is("NOT") || value.is("LOGNOT")) {
        (value, inverted) = (inner, !inverted);
    }
    (value, inverted)
}

fn edge_of(item: Node, wires: &HashMap<String, Node>, name: Namer) -> Edge {
    let (mut source, mut inverted) = uninverted(item.list("sensp").next().unwrap_or(item));
    let mut wire = None;
    // The limit ends a loop of wires.
    for _ in 0..100 {
        if !source.is("VARREF") {
            break;
        }
        let signal = name(source);
        let Some(&behind) = wires.get(&signal) else {
            return Edge {
                signal,
                rising: item.text("edgeType") == if inverted { "NEG" } else { "POS" },
            };
        };
        let (behind, flipped) = uninverted(behind);
        (source, inverted, wire) = (behind, inverted ^ flipped, Some(signal));
    }
    let operands = || {
        let references = source.descendants().filter(|node| node.is("VARREF"));
        references.map(name).collect::<Vec<_>>().join(", ")
    };
    let part = if source.text("type").ends_with("SEL") { "[...]" } else { "" };
    // Logic makes this edge, so it must not be taken for a port that it is named after.
    let signal = wire.unwrap_or_else(|| operands() + part);
    Edge { signal: format!("{signal} (derived)"), rising: true }
}
