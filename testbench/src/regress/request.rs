//! What a plan asks of one job. Paths are as the plan has them, relative to its folder.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::design::machine_named;
use crate::options::{DesignOptions, SizeOptions};
use crate::shard::Shard;

/// The plan's keys for sizes, in the order of [`Subject::sizes`].
pub(super) const SIZE_KEYS: [&str; 4] = ["program_size", "buffer", "depth", "width"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub subject: Subject,
    pub work: Work,
    /// The line of the plan that names its design.
    pub line: usize,
}

/// A design at one size.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Subject {
    pub design: String,
    pub fault: Option<String>,
    pub rtl: Option<String>,
    pub sizes: [Option<u64>; 4],
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Work {
    Random { seed: u64, cycles: Option<u64> },
    Program(String),
    Proof { timeout: Option<u64> },
    Mutation { count: u64, seed: u64, timeout: Option<u64>, shard: Option<Shard> },
}

impl Request {
    /// The arguments of the `skipref` command that does the same, in the plan's folder.
    pub fn name(&self) -> String {
        let subject = &self.subject;
        match &self.work {
            Work::Random { seed, cycles } => {
                format!("cosim {subject} --seed {seed}{}", flag("cycles", *cycles))
            }
            Work::Program(path) => format!("cosim {subject} --program {}", quoted(path)),
            Work::Proof { timeout } => format!("prove {subject}{}", flag("timeout", *timeout)),
            Work::Mutation { count, seed, timeout, shard } => {
                let (timeout, shard) = (flag("timeout", *timeout), flag("shard", *shard));
                format!("mutate {subject} --count {count} --seed {seed}{timeout}{shard}")
            }
        }
    }

    /// The files that it names, if the plan is in `folder`.
    pub fn files(&self, folder: &Path) -> impl Iterator<Item = PathBuf> {
        let manifest =
            Some(&*self.subject.design).filter(|name| machine_named(name.as_ref()).is_none());
        [manifest, self.subject.rtl.as_deref(), self.program()]
            .into_iter()
            .flatten()
            .map(|name| folder.join(name))
    }

    pub fn program(&self) -> Option<&str> {
        if let Work::Program(path) = &self.work { Some(path) } else { None }
    }
}

impl Subject {
    pub fn size_options(&self) -> SizeOptions {
        let [program_size, buffer, depth, width] = self.sizes;
        SizeOptions { program_size, buffer, depth, width }
    }

    /// The options that name it, if the plan is in `folder`.
    pub fn options(&self, folder: &Path) -> DesignOptions {
        let design = Path::new(&self.design);
        DesignOptions {
            design: if machine_named(design).is_some() {
                design.into()
            } else {
                folder.join(design)
            },
            sizes: self.size_options(),
            fault: self.fault.clone(),
            rtl: self.rtl.as_ref().map(|rtl| folder.join(rtl)),
        }
    }

    /// Its name at any size.
    pub fn family(&self) -> String {
        let (fault, rtl) = (self.fault.as_deref(), self.rtl.as_deref().map(quoted));
        format!("{}{}{}", quoted(&self.design), flag("fault", fault), flag("rtl", rtl))
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.family())?;
        let mut sizes = SIZE_KEYS.iter().zip(self.sizes);
        sizes.try_for_each(|(key, size)| formatter.write_str(&flag(&key.replace('_', "-"), size)))
    }
}

fn flag(name: &str, value: Option<impl fmt::Display>) -> String {
    value.map(|value| format!(" --{name} {value}")).unwrap_or_default()
}

/// `word` as a shell needs it, since people paste the names of jobs.
fn quoted(word: &str) -> String {
    match word.chars().all(|c| c.is_alphanumeric() || "_-./+".contains(c)) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
