//! `skipref sweep`.

use std::time::Duration;

use serde_json::json;
use skipref_machines::experiment::{Engine, EngineResult, Method};
use skipref_toolchain::{Result, Toolchain};

use crate::answer::Answer;
use crate::options::{OutOptions, seconds};
use crate::sweep::{self, Run};
use skipref_report::Verdict;
use skipref_report::table;

/// Time skipping refinement against I/O equivalence at 18 sizes, as the paper does
#[derive(clap::Args, Debug)]
#[command(after_help = "\
It writes sweep.csv and sweep.svg after every run. Started again with the same --out, it runs only
what is missing, or timed out under a lower limit.

Example:
  skipref sweep --timeout 10 --out experiment")]
pub(crate) struct Sweep {
    /// The processor time allowed to each run of an engine
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "900")]
    timeout: Duration,
    /// Leave out the configurations with more state bits than this
    #[arg(long, value_name = "N")]
    max_bits: Option<u64>,
    #[command(flatten)]
    out: OutOptions,
}

impl Sweep {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let out = &self.out.open()?;
        let runs = sweep::run(toolchain, out, self.timeout, self.max_bits.unwrap_or(u64::MAX))?;
        let mut answer = crate::answer::wrote(&sweep::save(out, &runs)?);
        answer.text = summary(&runs) + "\n" + &answer.text;
        answer.json["runs"] = json!(runs);
        // A time-out is a measurement. But the machines are correct, so nothing else should occur.
        let has = |outcome| runs.iter().any(|run| run.result == outcome);
        if has(EngineResult::Failed) {
            answer.status = Verdict::Fail.status();
        } else if has(EngineResult::Unknown) {
            answer.status = Verdict::Inconclusive.status();
        }
        Ok(answer)
    }
}

fn summary(runs: &[Run]) -> String {
    let heading = ["method", "engine", "proved", "timed out", "failed", "unknown"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for method in Method::ALL {
        for engine in Engine::ALL {
            let own = runs.iter().filter(|run| (run.method, run.engine) == (method, engine));
            let counts = [
                EngineResult::Proved,
                EngineResult::Timeout,
                EngineResult::Failed,
                EngineResult::Unknown,
            ]
            .map(|outcome| own.clone().filter(|run| run.result == outcome).count().to_string());
            rows.push([&[method.name(), engine.name()].map(str::to_owned)[..], &counts].concat());
        }
    }
    table(&rows)
}
