//! The results so far, kept in the output folder so that a run can go on where it stopped.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skipref_report::{Fate, MutantOutcome};
use skipref_toolchain::{Result, Tool, files};

use super::Settings;
use super::trial::Trial;
use crate::answer::pretty;
use crate::executable::program_digest;
use crate::out::Out;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// A digest of all that the results depend on.
    key: String,
    outcomes: BTreeMap<usize, MutantOutcome>,
}

pub(super) struct Record<'a> {
    out: &'a Out,
    name: String,
    stored: Stored,
}

impl<'a> Record<'a> {
    /// With what an earlier run of the same mutants has decided.
    pub fn open(out: &'a Out, trial: &Trial) -> Result<Self> {
        let (statement, settings @ Settings { seed, both, shard, .. }) =
            (&trial.mutants.statement, trial.settings);
        // With no proof, a longer search can kill a survivor. With one, more time only decides more.
        let search = (!trial.is_provable).then(|| settings.timeout());
        let mut parts =
            vec![program_digest()?, format!("{seed} {} {both} {search:?}", settings.cycles())];
        for tool in [Tool::Slang, Tool::Verilator, Tool::Sby] {
            parts.push(trial.toolchain.identity(tool)?);
        }
        parts.extend(statement.sources().chain([&statement.manifest]).map(|it| it.text.clone()));
        let key = files::digest(&Vec::from_iter(parts.iter().map(String::as_bytes)));

        let shard = shard.map(|it| format!("-{it}").replace('/', "of")).unwrap_or_default();
        let name = format!("{}-mutants{shard}.json", statement.file_stem());
        let earlier = std::fs::read(out.folder().join(&name)).ok();
        let earlier = earlier.and_then(|bytes| serde_json::from_slice::<Stored>(&bytes).ok());
        let earlier = earlier.filter(|it| it.format == FORMAT && it.key == key);
        let mut outcomes = earlier.map(|it| it.outcomes).unwrap_or_default();
        outcomes.retain(|_, it| it.result != Fate::Undecided);
        Ok(Self { out, name, stored: Stored { format: FORMAT, key, outcomes } })
    }

    pub fn get(&self, number: usize) -> Option<&MutantOutcome> {
        self.stored.outcomes.get(&number)
    }

    pub fn add(&mut self, number: usize, outcome: MutantOutcome) -> Result<()> {
        self.stored.outcomes.insert(number, outcome);
        self.out.write(&self.name, pretty(&self.stored)).map(drop)
    }
}
