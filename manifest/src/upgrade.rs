//! Rewrites an older manifest in today's words. Nothing else knows what those manifests meant.
//!
//! The rewriting is by syntax alone, and keeps comments and layout.

use std::ops::Range;

use skipref_toolchain::Result;
use toml::{Table, Value};

use super::document::{Document, Item};
use super::format;
use super::review::Waivers;
use skipref_check::stock::fill_in;
use skipref_frontend::source::Source;
use skipref_frontend::spelling::{is_word_char, toml_key};

const NEWER_TABLES: [&str; 6] =
    ["channels", "fairness", "lemmas", "requires", "accept", "unconfirmed"];
const FLAT_VALUES: [&str; 4] = ["$spec", "$last", "$after", "$past"];

/// A manifest in format 2.
#[derive(Debug)]
pub struct Upgraded {
    /// All of it.
    pub text: String,
    /// What its user should look at.
    pub notes: Vec<String>,
}

type Edits = Vec<(Range<usize>, String)>;

/// The way from a manifest to its equal in today's format.
#[derive(Clone)]
pub(super) struct Migration {
    /// With the edits that move no line, so that errors can point into the user's file.
    pub source: Source,
    pub is_of_format_1: bool,
    /// Each is a table, a key and a value.
    additions: Vec<(&'static str, String, Value)>,
    notes: Vec<String>,
}

impl Migration {
    /// Without what the design alone can tell.
    pub fn of(manifest: &Source) -> Result<Self> {
        let document = Document::parse(manifest)?;
        let (root, text, mut edits) = (document.root(), manifest.text.as_str(), Edits::new());
        let is_of_format_1 = format::version(root)? == 1;
        let (source, additions, notes) = (manifest.clone(), Vec::new(), Vec::new());
        let mut migration = Self { source, is_of_format_1, additions, notes };
        if is_of_format_1 {
            migration.leave_format_1(root, text, &mut edits)?;
        }
        for channel in root.entries_of("channels")? {
            if let Some(drops) = channel.get("drops") {
                let range = entry_range(text, drops);
                edits.push((range.clone(), "\n".repeat(text[range].matches('\n').count())));
                let note = "removed `drops` from `{}`. Say with `room` when it can take a transfer";
                migration.notes.push(note.replace("{}", channel.key));
            }
        }
        migration.source.text = applied(text, edits);
        Ok(migration)
    }

    fn leave_format_1(&mut self, root: Item, text: &str, edits: &mut Edits) -> Result<()> {
        if let Some(item) = NEWER_TABLES.iter().find_map(|key| root.get(key)) {
            let advice = "needs format 2. Add it once `skipref upgrade` has converted the rest";
            return Err(item.error(&format!("`{}` {advice}", item.key)));
        }
        keep_flat_indices(root, text, edits);
        if !edits.is_empty() {
            self.doubt(
                "indices",
                "An index on $spec, $last, $after or $past counts plain bits from 0, as the braces now \
                 say, and not as the declaration does. If that is meant, delete this line.",
            );
        }
        edits.push((root.need("format")?.range(), "2".to_owned()));
        let refinement = root.need("refinement")?;
        let (bound, rank) = (refinement.need("bound")?, refinement.get("rank"));
        match refinement.get("steps") {
            Some(steps) if steps.value().as_str().map(str::trim) == Some("any") => {
                edits.push((steps.range(), "\"(any)\"".to_owned()));
            }
            None if !root.entries_of("step")?.is_empty() => {
                self.add("refinement", "steps", "any");
                // With one step and no rank, a running cycle has no count to choose.
                if bound.number() != Some(1) || rank.is_some() {
                    self.doubt(
                        "steps",
                        "With steps = \"any\", the design may drop work that it is offered. Say how many \
                         steps a cycle takes, or leave `steps` out to take them all. Then delete this line.",
                    );
                }
            }
            _ => {}
        }
        // Every cycle that is not idle had to do work, unless a rank fell.
        if rank.is_none() {
            self.add("refinement", "rank", "0");
        }
        self.add("refinement", "reach_bound", true);
        Ok(())
    }

    /// With the initial values that format 1 trusted.
    pub fn trusting_initial_values(mut self) -> Self {
        self.add("rtl", "power_up", "initial");
        self
    }

    /// With the waivers that a manifest of format 1 has relied on.
    pub fn waiving(mut self, waivers: Waivers) -> Self {
        if waivers.has_unreset {
            self = self.trusting_initial_values();
            self.doubt(
                "power_up",
                "Some registers have only their declared values to start from. For an ASIC, remove \
                 `power_up`. Then delete this line.",
            );
        }
        if !waivers.trusted.is_empty() {
            self.add("refinement", "trust", Vec::from_iter(waivers.trusted));
            self.doubt(
                "trust",
                "The signals in `trust` can excuse their own hang. State the handshake under [channels], \
                 or take the risk. Then delete this line.",
            );
        }
        for key in waivers.unchecked {
            self.add("outputs", &key, Table::from_iter([("ignore".to_owned(), true.into())]));
            let advice = "This output is ignored. Give it a check, or delete this line.";
            self.doubt(&format!("outputs.{key}"), advice);
        }
        self
    }

    fn add(&mut self, table: &'static str, key: &str, value: impl Into<Value>) {
        self.additions.push((table, key.to_owned(), value.into()));
    }

    fn doubt(&mut self, key: &str, text: &str) {
        self.add("unconfirmed", key, text);
    }

    /// The entries that [`source`](Self::source) still lacks.
    pub fn supplement(&self) -> Table {
        let mut all = Table::new();
        for (table, key, value) in self.additions.clone() {
            let entry = Table::from_iter([(key, value)]);
            fill_in(&mut all, Table::from_iter([(table.to_owned(), entry.into())]));
        }
        all
    }

    pub fn written(mut self) -> Result<Upgraded> {
        if self.notes.is_empty() && !self.is_of_format_1 {
            self.notes.push("it is in format 2 already".to_owned());
        }
        self.source.text = self.source.text.replace("\r\n", "\n");
        for (table, key, value) in &self.additions {
            let line = format!("{} = {value}", toml_key(key));
            self.source.text = with_line(&self.source, table, &line)?;
            self.notes.push(format!("added `{line}` to [{table}]"));
        }
        Ok(Upgraded { text: self.source.text, notes: self.notes })
    }
}

fn applied(text: &str, mut edits: Edits) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut edited, mut done) = (String::new(), 0);
    for (range, new) in &edits {
        edited += &text[done..range.start];
        edited += new;
        done = range.end;
    }
    edited + &text[done..]
}

/// From the key of `entry` to the end of its value, with one comma if it is in an inline table.
fn entry_range(text: &str, entry: Item) -> Range<usize> {
    let Range { start, end } = entry.range();
    let first = text[..start].rfind(['\n', ',', '{']).map_or(0, |at| at + 1);
    match text[end..].trim_start_matches([' ', '\t']).strip_prefix(',') {
        Some(rest) => first..text.len() - rest.len(),
        None => first - usize::from(text[..first].ends_with(','))..end,
    }
}

/// The text with `line` in a table, however that table is written.
fn with_line(source: &Source, table: &str, line: &str) -> Result<String> {
    let (document, text) = (Document::parse(source)?, source.text.as_str());
    let end_of_line = |at: usize| text[at..].find('\n').map_or(text.len(), |it| at + it);
    let (at, new) = match document.root().get(table) {
        None => (text.trim_end().len(), format!("\n\n[{table}]\n{line}")),
        Some(item) if text[item.range()].starts_with('{') => {
            let comma = if item.entries()?.is_empty() { " " } else { "," };
            (item.range().start + 1, format!(" {line}{comma}"))
        }
        Some(item) if text[item.range()].starts_with('[') => {
            (end_of_line(item.range().start), format!("\n{line}"))
        }
        // Dotted keys, or only the headers of tables inside it, leave room at the top.
        Some(_) => {
            (end_of_line(document.root().need("format")?.range().end), format!("\n{table}.{line}"))
        }
    };
    Ok(applied(text, vec![(at..at, new)]))
}

/// Puts braces round each value whose index counted plain bits, so that it still does.
fn keep_flat_indices(item: Item, text: &str, edits: &mut Edits) {
    if item.value().is_table() || item.value().is_array() {
        let parts = item.entries().unwrap_or_else(|_| item.one_or_many());
        return parts.into_iter().for_each(|part| keep_flat_indices(part, text, edits));
    }
    let (start, written) = (item.range().start, &text[item.range()]);
    for (at, _) in written.match_indices('$') {
        if let Some(rest) = after_flat_value(&written[at..]).filter(|it| is_indexed_only(it)) {
            let (open, close) = (start + at, start + written.len() - rest.len());
            edits.extend([(open..open, "{".to_owned()), (close..close, "}".to_owned())]);
        }
    }
}

/// What follows the `$past(...)` or the port of the specification that `text` starts with.
fn after_flat_value(text: &str) -> Option<&str> {
    match Some(word(text)).filter(|(name, _)| FLAT_VALUES.contains(name))? {
        ("$past", rest) => after_group(rest, '(', ')'),
        (_, rest) => {
            let rest = after_group(rest, '[', ']').unwrap_or(rest);
            Some(word(rest.trim_start().strip_prefix('.')?.trim_start()).1)
        }
    }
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
