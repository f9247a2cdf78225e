//! Carries the options that a list has and skipref does not apply, as notes after the text of the RTL.

use std::path::Path;

use skipref_toolchain::Span;

use super::Project;
use crate::gap::Gap;

const NOTE: &str = "// unapplied ";

impl Project {
    /// The lines to add to the text, so that a reproducer has them too.
    pub fn notes(&self) -> String {
        self.unknown.iter().map(|it| format!("\n{NOTE}{}\n", serde_json::json!(it))).collect()
    }
}

/// One for each note in `text`.
pub(crate) fn gaps_in(text: &str) -> Vec<Gap> {
    let gap = |(place, option): (Span, String)| {
        let list = Path::new(&place.file).file_name().unwrap_or_default().display();
        let text = format!(
            "{place}: skipref does not apply `{option}`, which may bear on the design. Take it out of \
             the list, or say what it does in [rtl]"
        );
        Gap::new(format!("option:{list}:{option}"), text)
    };
    let notes = text.lines().filter_map(|line| line.strip_prefix(NOTE));
    notes.filter_map(|note| serde_json::from_str(note).ok()).map(gap).collect()
}
