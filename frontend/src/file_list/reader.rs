//! Follows lists into each other, and applies their entries.

use std::iter::Peekable;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use skipref_toolchain::files;
use skipref_toolchain::{Error, Result, Span, interrupt};

use super::options::{self, Action, Dialect, Meaning, Value};
use super::words::{self, Word, expanded};
use super::{Parameter, Project};
use crate::OrCause;
use crate::source::Source;
use crate::spelling::is_identifier;

// A list is read each time that it is named, so a few that share lists can stand for billions.
const MOST_READINGS: usize = 10_000;
const MOST_BYTES: usize = 16 << 20;
const DEEPEST: usize = 100;

const VERILOG: &[&str] = &["v", "sv", "vh", "svh", "vp", "svp", "sva", "svi", "vlib", "h"];
/// A module of VHDL that the top needs is missed by name.
const NOT_VERILOG: &[&str] =
    &["c", "cc", "cpp", "cxx", "sp", "h", "hpp", "vlt", "a", "o", "so", "vhd", "vhdl"];

type Words<'a> = Peekable<std::vec::IntoIter<Word<'a>>>;

pub(super) struct Reader<'a> {
    folder: &'a Path,
    pub project: Project,
    /// Those of `-v`, which count only for what no other file defines.
    pub spare: Vec<String>,
    /// The last word on each macro: its text, or that it is not defined.
    pub macros: IndexMap<String, Option<String>>,
    open: Vec<PathBuf>,
    readings: usize,
    bytes: usize,
}

/// An entry of a list.
struct Entry<'a> {
    /// The folders that its paths may be relative to.
    bases: &'a [&'a Path],
    place: Span,
    written: String,
}

impl Entry<'_> {
    /// Makes the next word a part of this entry, if it is `wanted`.
    fn extend(&mut self, words: &mut Words, wanted: impl FnOnce(&str) -> bool) -> Option<String> {
        let word = words.next_if(|it| wanted(&it.text))?;
        self.written = format!("{} {}", self.written, word.written);
        Some(word.text)
    }

    fn value(&mut self, words: &mut Words) -> OrCause<String> {
        self.extend(words, |_| true).ok_or_else(|| format!("`{}` needs a value", self.written))
    }

    fn origin(&self) -> (Span, String) {
        (self.place.clone(), self.written.clone())
    }
}

impl<'a> Reader<'a> {
    pub fn new(folder: &'a Path) -> Self {
        let (project, spare, macros, open) = Default::default();
        Self { folder, project, spare, macros, open, readings: 0, bytes: 0 }
    }

    /// Its paths are relative to itself if it `is_local`, and otherwise first to the project's folder.
    pub fn read(&mut self, list: &Path, is_local: bool) -> Result<()> {
        let path = self.folder.join(list);
        let text = files::read_text(path.strip_prefix(".").unwrap_or(&path))?;
        let source = Source { name: shown(self.folder, list), text };
        (self.readings, self.bytes) = (self.readings + 1, self.bytes + source.text.len());
        if self.bytes > MOST_BYTES {
            return Err(source.error_at(1, &too_much()));
        }
        self.open.push(path.canonicalize().map_err(Error::io("open", &path))?);
        let own = list.parent().unwrap_or(Path::new(""));
        let bases = if is_local { &[own][..] } else { &[Path::new(""), own] };
        let mut words = words::split(&source)?.into_iter().peekable();
        while let Some(word) = words.next() {
            interrupt::check()?;
            let place = Span { file: source.name.clone(), line: word.line };
            let entry = Entry { bases, place, written: word.written.to_owned() };
            let nested = self.take(entry, &word.text, &mut words);
            if let Some((list, is_local)) = nested.map_err(|it| source.error_at(word.line, &it))? {
                self.read(Path::new(&list), is_local)?;
            }
        }
        self.open.pop();
        Ok(())
    }

    /// Takes in the entry that starts with `word`. Returns the list that it names, if any.
    fn take(
        &mut self,
        mut entry: Entry,
        word: &str,
        words: &mut Words,
    ) -> OrCause<Option<(String, bool)>> {
        // A variable may stand for an option.
        let word = &if is_option(word) { word.to_owned() } else { expanded(word, false)? };
        if !is_option(word) {
            return self.source_file(&entry, word).map(|()| None);
        }
        let applied = match options::meaning(word) {
            Meaning::Harmless(Some(Value::PerhapsNext)) => {
                let bases = entry.bases;
                entry.extend(words, |it| may_be_value(it) && self.found(bases, it).is_none());
                return Ok(None);
            }
            Meaning::Harmless(Some(_)) => return entry.value(words).map(|_| None),
            Meaning::Harmless(None) => return Ok(None),
            Meaning::Applied(action, Value::Joined(values)) => {
                for value in values.split('+').filter(|it| !it.is_empty()) {
                    self.apply(&entry, action, value)?;
                }
                return Ok(None);
            }
            Meaning::Applied(action, Value::Next) => Some((action, entry.value(words)?)),
            Meaning::Applied(action, Value::Glued(value)) => Some((action, value.to_owned())),
            Meaning::Applied(action, Value::PerhapsNext) => {
                let is_top = action == Action::AnotherTop;
                let value =
                    entry.extend(words, |it| may_be_value(it) && is_top != it.contains('='));
                value.map(|value| (action, value))
            }
            Meaning::Unknown => None,
        };
        let Some((action, value)) = applied else {
            entry.extend(words, |it| word.starts_with('-') && may_be_value(it));
            self.project.unknown.push(entry.origin());
            return Ok(None);
        };
        self.apply(&entry, action, &value)
    }

    fn apply(
        &mut self,
        entry: &Entry,
        action: Action,
        value: &str,
    ) -> OrCause<Option<(String, bool)>> {
        let value = match entry.written.strip_prefix("+parameter+") {
            Some(raw) if action == Action::Parameter(Dialect::Icarus) => raw,
            _ => value,
        };
        let value = &expanded(value, matches!(action, Action::Define | Action::Parameter(_)))?;
        // As in a simulator, a folder that is not there matters only once a file is missed.
        let folder = || self.found(entry.bases, value);
        match action {
            Action::List | Action::LocalList => {
                return Ok(Some((self.list(entry, value)?, action == Action::LocalList)));
            }
            Action::LibraryFile => self.spare.push(self.file(entry, value)?),
            Action::LibraryFolder => {
                let folder = folder();
                self.project.includes.extend(folder.clone());
                self.project.libraries.extend(folder);
            }
            Action::Include => self.project.includes.extend(folder()),
            Action::Extension => {
                self.project.extensions.extend(value.split(',').map(str::to_owned));
            }
            Action::Define => {
                let (name, text) = value.split_once('=').unwrap_or((value, ""));
                self.macros.insert(identifier(name)?, Some(text.to_owned()));
            }
            Action::Undefine => drop(self.macros.insert(identifier(value)?, None)),
            Action::Parameter(dialect) => match Parameter::read(value, dialect, entry.origin())? {
                Some(parameter) => self.project.parameters.push(parameter),
                None => self.project.unknown.push(entry.origin()),
            },
            Action::Top | Action::AnotherTop => {
                if action == Action::Top {
                    self.project.tops.clear();
                }
                // Xcelium writes `library.module:view`, and VCS `first+second`.
                for top in value.split('+') {
                    let unit = top.split_once(':').map_or(top, |it| it.0);
                    self.project
                        .tops
                        .push(identifier(unit.split_once('.').map_or(unit, |it| it.1))?);
                }
            }
        }
        Ok(None)
    }

    fn source_file(&mut self, entry: &Entry, name: &str) -> OrCause {
        let has_macros = |path: String| {
            let text = files::read_text(self.folder.join(path));
            text.is_ok_and(|text| text.lines().any(|line| line.trim_start().starts_with('`')))
        };
        let is_header =
            has_extension(name, &["h"]) && self.found(entry.bases, name).is_some_and(has_macros);
        if is_header || !(name.is_empty() || has_extension(name, NOT_VERILOG)) {
            self.project.files.push(self.file(entry, name)?);
        }
        Ok(())
    }

    fn found(&self, bases: &[&Path], name: &str) -> Option<String> {
        let path = bases.iter().map(|it| it.join(name)).find(|it| self.folder.join(it).exists());
        path.map(|it| it.display().to_string())
    }

    fn file(&self, entry: &Entry, name: &str) -> OrCause<String> {
        let file = self.found(entry.bases, name).filter(|it| self.folder.join(it).is_file());
        let advice = "; a backslash is an escape, so write a path with forward slashes";
        let advice = if entry.written.contains('\\') { advice } else { "" };
        file.ok_or_else(|| format!("there is no file `{name}`{advice}"))
    }

    fn list(&self, entry: &Entry, name: &str) -> OrCause<String> {
        let list = self.file(entry, name)?;
        if self.folder.join(&list).canonicalize().is_ok_and(|it| self.open.contains(&it)) {
            Err(format!("`{list}` includes itself"))
        } else if self.open.len() >= DEEPEST {
            Err(format!("lists are nested more than {DEEPEST} deep here"))
        } else if self.readings >= MOST_READINGS {
            Err(too_much())
        } else {
            Ok(list)
        }
    }
}

pub(super) fn shown(folder: &Path, list: &Path) -> String {
    let path = folder.join(list);
    path.strip_prefix(".").unwrap_or(&path).display().to_string()
}

fn too_much() -> String {
    format!(
        "a list is read each time that it is named, and that comes to more than {MOST_READINGS} \
         lists or {} MiB; name each shared list once",
        MOST_BYTES >> 20
    )
}

fn is_option(word: &str) -> bool {
    word.starts_with(['-', '+'])
}

/// Whether `word` may belong to the option before it, whose form is not known.
fn may_be_value(word: &str) -> bool {
    !is_option(word) && !word.starts_with('$') && !has_extension(word, VERILOG)
}

fn has_extension(name: &str, known: &[&str]) -> bool {
    Path::new(name)
        .extension()
        .is_some_and(|own| known.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

fn identifier(name: &str) -> OrCause<String> {
    match is_identifier(name) {
        true => Ok(name.to_owned()),
        false => Err(format!("`{name}` is not a Verilog name")),
    }
}
