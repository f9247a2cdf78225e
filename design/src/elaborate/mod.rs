//! Reads a user's Verilog, once, with slang: as a typed design, and as a netlist for the proof.

mod answer;
mod clocking;
mod dependence;
mod front_end;
mod names;
mod preprocess;
mod warnings;

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;
use skipref_toolchain::{Result, Span, Toolchain};

use crate::StateVariable;
use crate::statement::{Module, Port, Source};
pub use clocking::{ClockedBlock, Edge};
pub(crate) use dependence::Dependence;
pub(crate) use front_end::Problem;
pub use front_end::{deadline, run_reader, too_slow};
pub use names::{Meaning, Names};
pub use preprocess::{Preprocessor, preprocess_file};

/// A module to elaborate.
#[derive(Debug)]
pub(crate) struct Request<'a> {
    /// What refusals call it.
    pub role: &'a str,
    /// Preprocessed text. It may use what the requests before it define.
    pub source: Source,
    pub top: &'a str,
    /// As the user wrote them.
    pub parameters: Vec<(String, String)>,
    pub clock: Option<&'a str>,
    /// The port, and whether 1 resets.
    pub reset: Option<(&'a str, bool)>,
    /// Whether its registers start with the values that it declares.
    pub has_initial_values: bool,
}

/// A module with all its parameters set. Names are relative to it.
#[derive(Debug)]
pub struct Elaborated {
    /// What both checkers are to read.
    pub module: Module,
    /// Input ports, in order.
    pub inputs: Vec<Port>,
    /// Output ports, in order.
    pub outputs: Vec<Port>,
    /// Every signal, constant and type, at any depth.
    pub names: Names,
    /// Its registers and memories.
    pub state: Vec<StateVariable>,
    pub(crate) dependence: Dependence,
    /// The variables whose initial value no reset replaces.
    pub(crate) unreset: Vec<String>,
    /// Each kind of clocked block.
    pub clocked_blocks: Vec<ClockedBlock>,
    /// The clock, and the signals that change with its level.
    pub clock_followers: Vec<String>,
    /// Where that level sets out for a register, or through logic for an output.
    clock_as_data: Option<Span>,
    /// Whether it has a call that would end a simulation.
    pub can_stop: bool,
    /// What its user should know before trusting a pass.
    pub warnings: Vec<String>,
}

/// Elaborates the modules together. The inner error is a refusal, whose subject is a role, or a role
/// and a parameter, if it has no place.
pub(crate) fn elaborate(
    toolchain: &Toolchain,
    requests: &[Request],
) -> front_end::Reply<Vec<Elaborated>> {
    let module = |it: &Request| {
        json!({
            "role": it.role, "text": it.source.text, "top": it.top, "parameters": it.parameters,
            "clock": it.clock, "reset": it.reset, "has_initial_values": it.has_initial_values,
        })
    };
    let request = json!({ "modules": requests.iter().map(module).collect::<Vec<_>>() });
    let answer = front_end::ask::<answer::Answer>(toolchain, "elaborate", &request)?;
    Ok(answer.map(|answer| answer.designs(requests)))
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
                ty: None,
                runs: Vec::new(),
                aliases: Vec::new(),
            })
        };
        Self {
            names: Names(all.map(|it| (it.name.clone(), meaning(it))).collect()),
            state: signals.iter().filter_map(memory).collect(),
            module,
            inputs,
            outputs,
            dependence: Dependence::default(),
            unreset: Vec::new(),
            clocked_blocks: Vec::new(),
            clock_followers: Vec::new(),
            clock_as_data: None,
            can_stop: false,
            warnings: Vec::new(),
        }
    }

    /// An array that can serve as a memory.
    pub(crate) fn array(&self, name: &str) -> std::result::Result<&StateVariable, String> {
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
        Self { role, source, top, parameters, clock: None, reset: None, has_initial_values: true }
    }

    /// Elaborates a module that no manifest names.
    pub fn alone(self, toolchain: &Toolchain) -> Result<Elaborated> {
        let top = self.top;
        let mut designs = elaborate(toolchain, &[self])?.map_err(|problem| problem.about(top))?;
        Ok(designs.remove(0))
    }
}

impl Problem {
    /// With the message in full, if it is about the module `top` as a whole.
    pub(crate) fn about(self, top: &str) -> Self {
        if self.code != skipref_toolchain::Code::Module {
            return self;
        }
        // The front end sends the names that there are.
        Self { message: crate::unknown("module", top, self.message.split_whitespace()), ..self }
    }
}

/// The module `skipref_harness`, with all that is inside it, as one netlist in RTLIL.
///
/// Its clock is `clk`. If it has a wire `stopping`, that shows when the design would end a simulation.
/// Each wire in `coming` shows the next value of the register that it names.
pub fn netlist<'a>(
    toolchain: &Toolchain,
    sources: impl Iterator<Item = &'a Source>,
    has_initial_values: bool,
    coming: &BTreeMap<&str, String>,
) -> Result<String> {
    #[derive(Deserialize)]
    struct Netlist {
        rtlil: String,
    }
    let named = |Source { name, text }: &Source| format!("`line 1 \"{name}\" 0\n{text}");
    let texts: Vec<String> = sources.map(named).collect();
    let request = json!({
        "texts": texts, "top": "skipref_harness", "clock": "clk", "stop": "stopping",
        "has_initial_values": has_initial_values, "coming": coming,
    });
    Ok(front_end::ask::<Netlist>(toolchain, "netlist", &request)??.rtlil)
}
