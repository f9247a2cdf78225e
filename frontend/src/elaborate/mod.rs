//! Reads a user's Verilog, once, with slang: as a typed design, and as a netlist for the proof.

mod annotated;
mod answer;
mod clocking;
mod dependence;
mod doubts;
mod front_end;
mod module;
mod preprocess;

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;
use skipref_toolchain::{Result, Toolchain};

use crate::mutants::Mutated;
pub use annotated::{Annotated, Driver, Role, Signal, SourceStatement, Write};
pub use clocking::CYCLE;
pub use dependence::Dependence;
pub use front_end::{deadline, run_reader, too_slow};
pub use module::{Assertion, Checks, Pins, Request};
pub use module::{ClockedBlock, Edge, Elaborated};
pub use preprocess::preprocess_file;
pub use preprocess::{Preprocessor, lone};

/// Elaborates the modules together. The inner error is a refusal, whose subject is a role, or a role
/// and a parameter, if it has no place.
pub fn elaborate(toolchain: &Toolchain, requests: &[Request]) -> front_end::Reply<Vec<Elaborated>> {
    let request = json!({ "modules": requests.iter().map(Request::json).collect::<Vec<_>>() });
    let answer = front_end::ask::<answer::Answer>(toolchain, "elaborate", &request)?;
    Ok(answer.map(|answer| answer.designs(requests)))
}

impl Request<'_> {
    fn json(&self) -> serde_json::Value {
        json!({
            "role": self.role, "text": self.source.text, "top": self.top, "parameters": self.parameters,
            "pins": self.pins, "power_up": self.power_up, "checks": self.checks, "calls": self.calls,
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
    pub fn mutated(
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

/// An instance of a module in a larger design.
#[derive(Deserialize)]
pub struct Instance {
    pub path: String,
    /// The parameters that it is given.
    pub given: Vec<(String, String)>,
    /// The values of all its parameters.
    pub values: BTreeMap<String, String>,
}
