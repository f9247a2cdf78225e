//! `skipref faults`.

use std::path::PathBuf;

use serde_json::json;
use skipref_toolchain::{Error, Result};

use crate::answer::Answer;
use crate::design::machine_named;
use skipref_report::table;

/// List the bugs that --fault can build into a machine
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref faults bstk")]
pub(crate) struct Faults {
    /// bstk or optmemc
    design: PathBuf,
}

impl Faults {
    pub fn run(self) -> Result<Answer> {
        let unknown = || {
            Error::Input(format!(
                "`{}` has no faults: only bstk and optmemc do",
                self.design.display()
            ))
        };
        let faults = machine_named(&self.design).ok_or_else(unknown)?.faults();
        let rows: Vec<Vec<String>> = faults
            .iter()
            .map(|fault| vec![fault.name.to_owned(), fault.description.to_owned()])
            .collect();
        let listed: Vec<_> = faults
            .iter()
            .map(|fault| json!({ "name": fault.name, "description": fault.description }))
            .collect();
        Ok(Answer { status: 0, text: table(&rows), json: json!({ "faults": listed }) })
    }
}
