//! One file for each command: its options, and what it does with them.

pub(crate) mod check;
pub(crate) mod completions;
pub(crate) mod cosim;
pub(crate) mod des;
pub(crate) mod doctor;
pub(crate) mod faults;
pub(crate) mod generate;
pub(crate) mod init;
pub(crate) mod prove;
pub(crate) mod regress;
pub(crate) mod replay;
pub(crate) mod reports;
pub(crate) mod simd;
pub(crate) mod sweep;
mod systems;
pub(crate) mod upgrade;

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::report::Report;

const JSON_FORMAT: u32 = 1;

/// What a command has to say, both ways, and its exit status.
pub(crate) struct Answer {
    pub status: u8,
    pub text: String,
    /// An object, without the key `format`.
    pub json: Value,
}

impl Answer {
    pub fn json_text(&self) -> String {
        // Borrowed, since a program's outputs can take hundreds of megabytes.
        #[derive(Serialize)]
        struct Versioned<'a> {
            format: u32,
            #[serde(flatten)]
            rest: Option<&'a Map<String, Value>>,
        }
        pretty(&Versioned { format: JSON_FORMAT, rest: self.json.as_object() })
    }
}

impl From<&Report> for Answer {
    fn from(report: &Report) -> Self {
        Self { status: report.verdict.status(), text: report.to_string(), json: json!(report) }
    }
}

/// `value` as indented JSON, with a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("skipref's own types have string or number keys")
        + "\n"
}

/// The answer of a command that only writes files.
fn wrote(paths: &[std::path::PathBuf]) -> Answer {
    let paths: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    let text = paths.iter().map(|path| format!("Wrote {path}\n")).collect();
    Answer { status: 0, text, json: json!({ "files": paths }) }
}
