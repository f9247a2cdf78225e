//! Rewrites a manifest of format 1 in format 2. It edits the text, so comments and layout stay.

use std::collections::BTreeSet;
use std::ops::Range;

use skipref_toolchain::{Result, Toolchain};

use super::bundle::Bundle;
use super::document::{Document, Item};
use super::format::Format;
use super::review::Leniencies;
use crate::source::Source;
use crate::spelling::is_word_char;

/// A manifest in format 2.
#[derive(Debug)]
pub struct Upgraded {
    /// All of it.
    pub text: String,
    /// What its user should look at.
    pub notes: Vec<String>,
}

struct Editor<'a> {
    root: Item<'a>,
    text: &'a str,
    edits: Vec<(Range<usize>, String)>,
    notes: Vec<String>,
}

impl Bundle {
    /// The manifest in format 2. What that would refuse is waived in so many words.
    pub fn upgraded(&self, toolchain: &Toolchain) -> Result<Upgraded> {
        let (_, leniencies) = self.read(toolchain)?;
        let old =
            Source { text: self.manifest.text.replace("\r\n", "\n"), ..self.manifest.clone() };
        let document = Document::parse(&old)?;
        let (root, text) = (document.root(), old.text.as_str());
        if Format::of(root)? == Format::Two {
            let notes = vec!["it is in format 2 already".to_owned()];
            return Ok(Upgraded { text: text.to_owned(), notes });
        }
        let mut editor = Editor { root, text, edits: Vec::new(), notes: Vec::new() };
        editor.upgrade(&leniencies)?;
        let upgraded = editor.finish();
        let name = format!("{} in format 2", self.manifest.name);
        let manifest = Source { name, text: upgraded.text.clone() };
        Self { manifest, ..self.clone() }.read(toolchain).map(|_| upgraded)
    }
}

impl Editor<'_> {
    fn upgrade(&mut self, leniencies: &Leniencies) -> Result<()> {
        let quoted = |text: &String| toml::Value::from(text.as_str()).to_string();
        self.edits.push((self.root.need("format")?.range(), "2".to_owned()));
        self.keep_flat_indices(self.root, &leniencies.flattened);
        let steps = self.root.need("refinement")?.get("steps");
        if let Some(steps) = steps.filter(|it| it.value().as_str().map(str::trim) == Some("any")) {
            self.edits.push((steps.range(), "\"(any)\"".to_owned()));
        }
        if leniencies.may_drop_work {
            let note = "with no `steps`, every cycle that is not idle now takes all `bound` steps. \
                        Give `steps` if it may take fewer";
            self.notes.push(note.to_owned());
        }
        if leniencies.has_unreset {
            self.add(
                "rtl",
                "power_up = \"initial\"",
                "Some registers have no reset. Remove this for an ASIC",
            );
        }
        if !leniencies.trusted.is_empty() {
            let names: Vec<String> = leniencies.trusted.iter().map(quoted).collect();
            let line = format!("trust = [{}]", names.join(", "));
            self.add("refinement", &line, "These can hide a hang. Replace them with [channels]");
        }
        for key in &leniencies.unchecked {
            let key = if key.contains(['.', '$']) { quoted(key) } else { key.clone() };
            self.add("outputs", &format!("{key} = {{ ignore = true }}"), "Nothing checks this");
        }
        if !leniencies.handshakes.is_empty() {
            let note = "These look like handshakes. As channels, they would be checked for hangs";
            let entries: String =
                leniencies.handshakes.iter().map(|it| format!("# {it}\n")).collect();
            self.append(&format!("\n# {note}.\n# [channels]\n{entries}"));
            self.notes
                .push("some ports look like handshakes: see the comment at the end".to_owned());
        }
        Ok(())
    }

    /// Adds `line` to a table, however the table is written.
    fn add(&mut self, table: &str, line: &str, why: &str) {
        self.notes.push(format!("added `{line}` to [{table}]. {why}"));
        let Some(item) = self.root.get(table) else {
            let header = format!("\n[{table}]\n");
            let is_new = !self.edits.iter().any(|(_, text)| text.contains(&header));
            return self
                .append(&format!("{}{line}  # {why}.\n", if is_new { &header } else { "" }));
        };
        let (start, written) = (item.range().start, &self.text[item.range()]);
        let end_of_line =
            |at: usize| self.text[at..].find('\n').map_or(self.text.len(), |n| at + n + 1);
        let (at, text) = if written.starts_with('{') {
            let is_empty = item.entries().is_ok_and(|entries| entries.is_empty());
            let is_first = !self.edits.iter().any(|(range, _)| range.start == start + 1);
            (
                start + 1,
                if is_empty && !is_first {
                    format!(", {line}")
                } else {
                    format!(" {line}{}", if is_empty { "" } else { "," })
                },
            )
        } else if written.starts_with('[') {
            let at = end_of_line(start);
            let gap = if self.text[..at].ends_with('\n') { "" } else { "\n" };
            (at, format!("{gap}{line}  # {why}.\n"))
        } else {
            // Dotted keys, or only the headers of tables inside it, leave room at the top.
            let format = self.root.get("format").map_or(0, |format| format.range().end);
            (end_of_line(format), format!("{table}.{line}  # {why}.\n"))
        };
        self.edits.push((at..at, text));
    }

    fn append(&mut self, text: &str) {
        let end = self.text.len();
        let gap = if self.text.ends_with('\n') { "" } else { "\n" };
        self.edits.push((end..end, format!("{gap}{text}")));
    }

    /// Puts braces round each value whose index counted plain bits, so that it still does.
    fn keep_flat_indices(&mut self, item: Item, flattened: &BTreeSet<String>) {
        let value = item.value();
        if value.is_table() || value.is_array() {
            let parts = item.entries().unwrap_or_else(|_| item.one_or_many());
            return parts.into_iter().for_each(|part| self.keep_flat_indices(part, flattened));
        }
        let (start, written) = (item.range().start, &self.text[item.range()]);
        for (at, _) in written.match_indices('$') {
            let Some((name, rest)) = special_value(&written[at..]) else { continue };
            if flattened.contains(&name) && is_indexed_only(rest) {
                let (open, close) = (start + at, start + written.len() - rest.len());
                self.edits.extend([(open..open, "{".to_owned()), (close..close, "}".to_owned())]);
                let note =
                    format!("put braces round `{name}`, so that an index still counts its bits");
                if !self.notes.contains(&note) {
                    self.notes.push(note);
                }
            }
        }
    }

    fn finish(mut self) -> Upgraded {
        self.edits.sort_by_key(|(range, _)| range.start);
        let (mut text, mut done) = (String::new(), 0);
        for (range, new) in &self.edits {
            text += &self.text[done..range.start];
            text += new;
            done = range.end;
        }
        Upgraded { text: text + &self.text[done..], notes: self.notes }
    }
}

/// Splits off `$past(...)` or a port of the specification, under the name that a scope gives it.
fn special_value(text: &str) -> Option<(String, &str)> {
    let (name, rest) = word(text);
    if name == "$past" {
        return Some(("$past(...)".to_owned(), after_group(rest, '(', ')')?));
    }
    let rest = after_group(rest, '[', ']').unwrap_or(rest);
    let (port, rest) = word(rest.trim_start().strip_prefix('.')?.trim_start());
    Some((format!("{name}.{port}"), rest))
}

fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_word_char(c)).unwrap_or(text.len()))
}

/// What follows the brackets that `text` starts with.
fn after_group(text: &str, open: char, close: char) -> Option<&str> {
    let (inside, mut depth) = (text.trim_start().strip_prefix(open)?, 1);
    let end = inside.find(|c| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    })?;
    Some(&inside[end + 1..])
}

/// Whether `text` starts with selects, of which none is a field.
fn is_indexed_only(text: &str) -> bool {
    let ends =
        std::iter::successors(after_group(text, '[', ']'), |rest| after_group(rest, '[', ']'));
    ends.last().is_some_and(|rest| !rest.trim_start().starts_with('.'))
}
