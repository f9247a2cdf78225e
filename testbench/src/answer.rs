//! What a command has to say, and its exit status.

use serde::Serialize;
use serde_json::{Map, Value, json};

use skipref_toolchain::Error;

use skipref_report::{Report, Verdict};

pub(crate) const BAD_INPUT: u8 = 2;
pub(crate) const BROKEN_TOOL: u8 = 4;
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
        Self { status: report.verdict().status(), text: report.to_string(), json: public(report) }
    }
}

/// `report` as `--json` has it. The source is only kept for the HTML page.
pub(crate) fn public(report: &Report) -> Value {
    let mut json = json!(report);
    json.as_object_mut().map(|keys| keys.shift_remove("sources"));
    json
}

/// `value` as indented JSON, with a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("skipref's own types have string or number keys")
        + "\n"
}

/// The answer of a command that only writes files.
pub(crate) fn wrote(paths: &[std::path::PathBuf]) -> Answer {
    let paths: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    let text = paths.iter().map(|path| format!("Wrote {path}\n")).collect();
    Answer { status: 0, text, json: json!({ "files": paths }) }
}

pub(crate) fn status_of(error: &anyhow::Error) -> u8 {
    match error.downcast_ref() {
        Some(Error::Input(_) | Error::Source(_)) => BAD_INPUT,
        Some(Error::Interrupted | Error::TimedOut) => Verdict::Inconclusive.status(),
        _ => BROKEN_TOOL,
    }
}
