//! Proves a model by k-induction, and believes only what a tool says outright.

use serde::{Deserialize, Serialize};
use skipref_prove::{Format, Meter, Model, breakdown};
use skipref_toolchain::{Error, Result, Tool, Toolchain};

/// A model checker. Both run the same algorithm, so they differ in the level that they work at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    /// Bitwuzla under `yosys-smtbmc`, on words and arrays.
    Bitwuzla,
    /// ABC, on gates.
    Abc,
}

/// What an engine says of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EngineResult {
    /// Every assertion holds in every reachable cycle.
    Proved,
    /// A run from power-up breaks an assertion.
    Failed,
    /// The base case holds and the induction step does not.
    Unknown,
    /// The time ran out.
    Timeout,
}

impl Engine {
    /// Every engine.
    pub const ALL: [Self; 2] = [Self::Bitwuzla, Self::Abc];

    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bitwuzla => "bitwuzla",
            Self::Abc => "abc",
        }
    }

    /// The format that it reads.
    pub fn format(self) -> Format {
        match self {
            Self::Bitwuzla => Format::Smt2,
            Self::Abc => Format::Aiger,
        }
    }

    /// Checks the base case of `model`, which is in this engine's format, and then the step.
    pub fn check(
        self,
        toolchain: &Toolchain,
        model: &Model,
        meter: &mut Meter,
    ) -> Result<EngineResult> {
        for (case, otherwise) in
            [(Case::Base, EngineResult::Failed), (Case::Step, EngineResult::Unknown)]
        {
            let holds = match (self, case) {
                (Self::Bitwuzla, Case::Base) => smtbmc(toolchain, model, &[], meter),
                (Self::Bitwuzla, Case::Step) => smtbmc(toolchain, model, &["-i"], meter),
                (Self::Abc, _) => abc(toolchain, model, case, meter),
            };
            match holds {
                Ok(true) => {}
                Ok(false) => return Ok(otherwise),
                Err(Error::TimedOut) => return Ok(EngineResult::Timeout),
                Err(error) => return Err(error),
            }
        }
        Ok(EngineResult::Proved)
    }
}

#[derive(Clone, Copy)]
enum Case {
    Base,
    Step,
}

/// Whether `yosys-smtbmc` passes `model` under `flags`.
fn smtbmc(toolchain: &Toolchain, model: &Model, flags: &[&str], meter: &mut Meter) -> Result<bool> {
    let mut command = toolchain.smtbmc()?;
    command.current_dir(model.folder()).args(["-s", "bitwuzla", "--noprogress"]).args(flags);
    let finished = meter.run(command.args(["-t", &model.depth.to_string(), &model.file]))?;
    let status = finished.stdout.trim_end().rsplit_once("Status: ").map(|(_, status)| status);
    match (status, finished.status.code()) {
        (Some("PASSED"), Some(0)) => Ok(true),
        (Some("FAILED"), Some(1)) => Ok(false),
        _ => Err(breakdown("yosys-smtbmc", &finished)),
    }
}

fn abc(toolchain: &Toolchain, model: &Model, case: Case, meter: &mut Meter) -> Result<bool> {
    let depth = model.depth;
    let (search, holds, fails) = match case {
        Case::Base => (
            format!("bmc3 -F {depth}"),
            format!("No output asserted in {depth} frames"),
            "was asserted in frame",
        ),
        // The step spans k frames that are assumed and one that is checked.
        Case::Step => (
            format!("ind -F {}", depth + 1),
            "Networks are equivalent".to_owned(),
            "Networks are UNDECIDED",
        ),
    };
    let script = format!("read_aiger {}; fold; strash; orpos; {search}", model.file);
    let mut command = toolchain.command(Tool::Abc)?;
    let finished = meter.run(command.current_dir(model.folder()).args(["-s", "-c", &script]))?;
    match (finished.stdout.contains(&holds), finished.stdout.contains(fails)) {
        (true, false) if finished.status.success() => Ok(true),
        (false, true) => Ok(false),
        _ => Err(breakdown("ABC", &finished)),
    }
}
