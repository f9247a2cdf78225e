//! What `skipref des` and `skipref simd` share.

use std::path::Path;
use std::str::FromStr;

use serde_json::json;
use skipref_systems::ParseError;
use skipref_toolchain::{Error, Result, files};

use crate::answer::Answer;
use crate::terminal::grouped;
use skipref_report::Verdict;

const ITEMS_SHOWN: usize = 20;

pub(super) fn parse_file<T: FromStr<Err = ParseError>>(path: &Path) -> Result<T> {
    files::read_text(path)?.parse().map_err(|ParseError { line, cause, .. }| {
        Error::Input(format!("{}:{line}: {cause}", path.display()))
    })
}

/// The first `items` with commas between, and a count if there are more.
pub(super) fn some_of(items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let rest = (count > ITEMS_SHOWN)
        .then(|| format!("... ({} in all; --json lists them)", grouped(count as u64)));
    items.take(ITEMS_SHOWN).chain(rest).collect::<Vec<_>>().join(", ")
}

impl Answer {
    pub(super) fn with_verdict(mut self, verdict: Verdict) -> Self {
        self.json["verdict"] = json!(verdict);
        Self { status: verdict.status(), ..self }
    }

    pub(super) fn inconclusive(mut self, reason: &str) -> Self {
        self.text += &format!("\nINCONCLUSIVE: {reason}\n");
        self.json["reason"] = json!(reason);
        self.with_verdict(Verdict::Inconclusive)
    }
}
