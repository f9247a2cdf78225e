//! A module before and after elaboration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skipref_toolchain::Span;

use super::dependence::Dependence;
use crate::Signals;
use crate::gap::Gap;
use crate::names::{Meaning, Names};
use crate::source::{Module, Port, PowerUp, Source};
use crate::state::StateVariable;

/// A module to elaborate.
#[derive(Debug)]
pub struct Request<'a> {
    /// What refusals call it.
    pub role: &'a str,
    /// Preprocessed text. It may use what the requests before it define.
    pub source: Source,
    pub top: &'a str,
    /// As the user wrote them.
    pub parameters: Vec<(String, String)>,
    pub pins: Pins<'a>,
    pub checks: Checks,
    pub power_up: PowerUp,
    /// The names of the functions that are to be in its netlist, if a package has them.
    pub calls: Vec<&'a str>,
}

/// Which of a module's own checks become logic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Checks {
    None,
    /// Its promises to synthesis, and its calls of `$error` and the like.
    Claims,
    /// Its assertions too.
    All,
}

/// What is to drive a module's inputs, or parts of them, in place of free values.
#[derive(Debug, Default, Serialize)]
pub struct Pins<'a> {
    /// The first stands for all.
    pub clocks: Vec<&'a str>,
    /// So does the first of these. Each has whether 1 resets.
    pub resets: Vec<(&'a str, bool)>,
    /// If the clocks are unrelated, none stands for another, and this has the resets of each.
    pub domains: Vec<Vec<&'a str>>,
    pub ties: Vec<(&'a str, String)>,
    /// The instances whose outputs become inputs.
    pub cuts: Vec<&'a str>,
}

/// A signal that is high when one of the design's own assertions fails.
#[derive(Debug, Deserialize)]
pub struct Assertion {
    pub signal: String,
    pub place: Span,
    /// How many cycles it looks back.
    pub depth: usize,
    /// Whether that is more than the cycle by which a clocked block reports.
    pub looks_back: bool,
    /// Whether it reads the reset, and so says for itself what a reset does to it.
    pub knows_reset: bool,
    /// Which of several clocks it runs on.
    pub clock: Option<String>,
    /// What has happened if it fails, with `{}` for its place.
    pub complaint: String,
}

/// What a design makes of its clock and its reset.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub struct Derived {
    pub has_gates: bool,
    /// Whether logic or a register drives an asynchronous reset.
    pub makes_resets: bool,
    /// Whether the reset port reaches one of those through logic alone.
    pub passes_reset_on: bool,
}

/// A module with all its parameters set. Names are relative to it.
#[derive(Debug)]
pub struct Elaborated {
    /// The module that the user has named.
    pub name: String,
    /// What both checkers are to read. That may be a shell round it.
    pub module: Module,
    /// Input ports, in order.
    pub inputs: Vec<Port>,
    /// Output ports, in order.
    pub outputs: Vec<Port>,
    /// Every signal, constant and type, at any depth.
    pub names: Names,
    /// Its registers and memories.
    pub state: Vec<StateVariable>,
    pub dependence: Dependence,
    /// The values that its output `is_initial` plainly demands of its inputs.
    pub initial_state: Signals,
    /// The variables whose initial value no reset replaces.
    pub unreset: Vec<String>,
    /// Each kind of clocked block.
    pub clocked_blocks: Vec<ClockedBlock>,
    pub derived: Derived,
    pub assertions: Vec<Assertion>,
    /// The inputs that stand for the outputs of instances that are cut.
    pub cut_outputs: Vec<String>,
    /// While the reset is not known: for each input that may be it, how many bits of state it sets to a
    /// constant when it is low, and when it is high.
    pub cleared_bits: BTreeMap<String, [usize; 2]>,
    /// For each such input, the inputs that wake the registers which read it.
    pub edges_behind: BTreeMap<String, Vec<String>>,
    /// The clock, and the signals that change with its level.
    pub clock_followers: Vec<String>,
    /// Where that level sets out for a register, or through logic for an output.
    pub(super) clock_as_data: Option<Span>,
    /// Whether it has a call that would end a simulation.
    pub can_stop: bool,
    /// What in its text could hide a bug.
    pub gaps: Vec<Gap>,
    /// What else its user should know.
    pub warnings: Vec<String>,
}

impl Elaborated {
    /// A module as its generator knows it, with no tool. Of the `signals` inside it, those that are
    /// unpacked arrays are memories.
    pub fn declared(
        module: Module,
        inputs: Vec<Port>,
        outputs: Vec<Port>,
        signals: &[Port],
    ) -> Self {
        let meaning = |it: &Port| Meaning::Signal { verilog: it.name.clone(), ty: it.ty.clone() };
        let all = inputs.iter().chain(&outputs).chain(signals);
        let memory = |it: &Port| {
            let (range, word) = it.ty.elements().filter(|_| !it.ty.is_packed)?;
            Some(StateVariable {
                name: it.name.clone(),
                variable: it.name.clone(),
                verilog: it.name.clone(),
                place: Span { file: module.source.name.clone(), line: 1 },
                width: word.width,
                dimensions: vec![range],
                loses_initial: false,
                declared: None,
                ty: None,
                runs: Vec::new(),
                aliases: Vec::new(),
            })
        };
        Self {
            names: Names(all.map(|it| (it.name.clone(), meaning(it))).collect()),
            state: signals.iter().filter_map(memory).collect(),
            name: module.top.clone(),
            derived: Derived::default(),
            assertions: Vec::new(),
            cut_outputs: Vec::new(),
            cleared_bits: BTreeMap::new(),
            edges_behind: BTreeMap::new(),
            module,
            inputs,
            outputs,
            dependence: Dependence::default(),
            initial_state: Signals::new(),
            unreset: Vec::new(),
            clocked_blocks: Vec::new(),
            clock_followers: Vec::new(),
            clock_as_data: None,
            can_stop: false,
            gaps: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// An array that can serve as a memory.
    pub fn array(&self, name: &str) -> std::result::Result<&StateVariable, String> {
        let arrays = self.state.iter().filter(|variable| !variable.dimensions.is_empty());
        let Some(array) = self.state.iter().find(|variable| variable.name == name) else {
            return Err(match self.names.signal(name) {
                Some(_) => format!("`{name}` is not an array that a clocked block writes"),
                None => crate::unknown("array", name, arrays.map(|array| array.name.as_str())),
            });
        };
        match array.dimensions[..] {
            [range] if range.lower() == 0 && (2..=1 << 24).contains(&range.size()) => Ok(array),
            _ => Err(format!(
                "`{name}` must be an unpacked array of one dimension, with 2 to 2^24 words counted from 0"
            )),
        }
    }
}

impl<'a> Request<'a> {
    /// For RTL of which nothing is known but its text.
    pub fn rtl(source: Source, top: &'a str) -> Self {
        let (role, parameters) = ("rtl", Vec::new());
        Self {
            role,
            source,
            top,
            parameters,
            pins: Pins::default(),
            checks: Checks::None,
            power_up: PowerUp::Initial,
            calls: Vec::new(),
        }
    }
}

/// A signal on whose edge a block runs.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Edge {
    /// The signal, followed back through plain wires, inverters and clock gates.
    pub signal: String,
    /// Whether that is an input port of the top. If not, logic makes it.
    pub is_port: bool,
    /// Whether the block runs when that signal rises, rather than falls.
    pub rising: bool,
}

/// One of the blocks that wait for the same edges.
#[derive(Clone, Debug, Deserialize)]
pub struct ClockedBlock {
    /// The edges.
    pub edges: Vec<Edge>,
    /// Whether it also waits for a constant, which may be its clock.
    pub is_stopped: bool,
    /// Where it is.
    pub place: Span,
}
