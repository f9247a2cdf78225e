//! Reads a user's Verilog, once, with slang: as a typed design, and as a netlist for the proof.

mod answer;
mod clocking;
mod dependence;
mod doubts;
mod front_end;
mod module;
mod preprocess;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use skipref_toolchain::{Result, Toolchain};

use crate::mutation::Mutated;
use crate::source::{Module, PowerUp, Source};
pub(crate) use dependence::Dependence;
pub(crate) use front_end::Problem;
pub use front_end::{deadline, run_reader, too_slow};
pub(crate) use module::{Assertion, Checks, Pins, Request};
pub use module::{ClockedBlock, Edge, Elaborated};
pub use preprocess::preprocess_file;
pub(crate) use preprocess::{Preprocessor, lone};

/// Elaborates the modules together. The inner error is a refusal, whose subject is a role, or a role
/// and a parameter, if it has no place.
pub(crate) fn elaborate(
    toolchain: &Toolchain,
    requests: &[Request],
) -> front_end::Reply<Vec<Elaborated>> {
    let request = json!({ "modules": requests.iter().map(Request::json).collect::<Vec<_>>() });
    let answer = front_end::ask::<answer::Answer>(toolchain, "elaborate", &request)?;
    Ok(answer.map(|answer| answer.designs(requests)))
}

impl Request<'_> {
    fn json(&self) -> serde_json::Value {
        json!({
            "role": self.role, "text": self.source.text, "top": self.top, "parameters": self.parameters,
            "pins": self.pins, "power_up": self.power_up, "checks": self.checks,
        })
    }

    /// The instances of `inner` in this module. There is at least one.
    pub fn instances(&self, toolchain: &Toolchain, inner: &str) -> Result<Vec<Instance>> {
        #[derive(Deserialize)]
        struct Answer {
            instances: Vec<Instance>,
        }
        let request = json!({ "module": self.json(), "inner": inner });
        let answer = front_end::ask::<Answer>(toolchain, "inherit", &request)?;
        Ok(answer.map_err(|it| it.about(self.top))?.instances)
    }

    /// This module with up to `count` mutants built in, but none in what the names in `shared` lead to.
    pub(crate) fn mutated(
        &self,
        toolchain: &Toolchain,
        shared: &[&str],
        count: usize,
        seed: u64,
    ) -> Result<Mutated> {
        let request =
            json!({ "module": self.json(), "shared": shared, "count": count, "seed": seed });
        Ok(front_end::ask(toolchain, "mutate", &request)?.map_err(|it| it.about(self.top))?)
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

/// A way from one input bit to some output bits, each a port and an offset in it.
#[derive(Serialize)]
pub(crate) struct Path {
    /// The wire that is to be high when the input decides one of the outputs.
    pub wire: String,
    pub input: (String, usize),
    pub outputs: Vec<(String, usize)>,
}

/// What becomes of the outputs of a [`Path`] at the two levels of its input.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum Cofactors {
    /// They are the same logic.
    Independent,
    /// The Verilog that drives the path's wire.
    Logic { text: String },
    /// Why there is none.
    Unknown { text: String },
}

pub(crate) fn cofactors(
    toolchain: &Toolchain,
    module: &Module,
    clock: &str,
    paths: &[Path],
) -> Result<Vec<Cofactors>> {
    #[derive(Deserialize)]
    struct Answer {
        paths: Vec<Cofactors>,
    }
    let Module { source, top, parameters, .. } = module;
    let request = json!({
        "text": source.text, "top": top, "parameters": parameters, "clock": clock, "paths": paths,
    });
    Ok(front_end::ask::<Answer>(toolchain, "cofactors", &request)??.paths)
}

/// An instance of a module in a larger design.
#[derive(Deserialize)]
pub(crate) struct Instance {
    pub path: String,
    /// The parameters that it is given.
    pub given: Vec<(String, String)>,
    /// The values of all its parameters.
    pub values: BTreeMap<String, String>,
}

/// The module `skipref_harness`, with all that is inside it, as one netlist in RTLIL.
///
/// Its clock is `clk`. If it has a wire `stopping`, that shows when the design would end a simulation.
/// Each wire in `coming` shows the next value of the register that it names.
pub fn netlist<'a>(
    toolchain: &Toolchain,
    sources: impl Iterator<Item = &'a Source>,
    power_up: PowerUp,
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
        "power_up": power_up, "coming": coming,
    });
    Ok(front_end::ask::<Netlist>(toolchain, "netlist", &request)??.rtlil)
}
