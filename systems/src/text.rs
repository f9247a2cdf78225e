//! What the text formats share: comments, words, numbers, names and the version line.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The version of every text format of this crate. A file that states none has version 1.
pub(crate) const FORMAT: u64 = 1;

/// What is wrong with a text, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
#[non_exhaustive]
pub struct ParseError {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: String,
}

/// Calls `read` with the number and text of each line that is not blank, a comment or the version.
pub(crate) fn for_each_line(
    text: &str,
    mut read: impl FnMut(usize, &str) -> Result<(), String>,
) -> Result<(), ParseError> {
    // A lone carriage return ends a line too, or a comment would swallow the rest of the file.
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    let content = lines.map(|line| line.split('#').next().unwrap_or_default().trim());
    for (index, (content, line)) in content.zip(1..).filter(|(c, _)| !c.is_empty()).enumerate() {
        let is_version = words(content).next().is_some_and(|w| w.eq_ignore_ascii_case("format"));
        let result = if is_version { version(content, index == 0) } else { read(line, content) };
        result.map_err(|cause| ParseError { line, cause })?;
    }
    Ok(())
}

fn version(content: &str, is_first: bool) -> Result<(), String> {
    match words(content).collect::<Vec<_>>()[..] {
        _ if !is_first => Err("`format` must come before everything else".into()),
        [_, version] if natural(version) == Ok(FORMAT) => Ok(()),
        [_, version] => Err(format!(
            "format {} is not known; this release reads format {FORMAT}",
            quote(version)
        )),
        _ => Err(format!("expected `format {FORMAT}`")),
    }
}

/// Words are separated by white space or commas, but `1,000` stays whole, to be refused.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split_whitespace().flat_map(|word| {
        let splits = !starts_number(word);
        word.trim_end_matches(',').split(move |c| splits && c == ',')
    });
    words.filter(|word| !word.is_empty())
}

pub(crate) fn starts_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+')
}

/// A user's word, safe and short enough for a message.
pub(crate) fn quote(word: &str) -> String {
    let shown: String = word.chars().take(40).flat_map(char::escape_debug).collect();
    format!("`{shown}{}`", if word.chars().count() > 40 { "..." } else { "" })
}

/// A decimal or `0x` number with an optional sign.
fn integer(word: &str) -> Option<i128> {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
    let hex = unsigned.strip_prefix("0x").or_else(|| unsigned.strip_prefix("0X"));
    let (digits, radix) = hex.map_or((unsigned, 10), |digits| (digits, 16));
    if digits.starts_with('+') {
        return None;
    }
    let size = i128::from(u64::from_str_radix(digits, radix).ok()?);
    Some(if word.starts_with('-') { -size } else { size })
}

pub(crate) fn natural(word: &str) -> Result<u64, String> {
    integer(word)
        .and_then(|number| u64::try_from(number).ok())
        .ok_or_else(|| format!("{} is not a decimal or 0x number from 0 to 2^64 - 1", quote(word)))
}

/// A data word, written signed or unsigned.
pub(crate) fn value(word: &str) -> Result<i64, String> {
    match integer(word) {
        Some(number) if number >= i64::MIN.into() => Ok(number as i64),
        _ => Err(format!("{} is not a decimal or 0x number that fits in 64 bits", quote(word))),
    }
}

/// Names, numbered in order of first use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names(IndexSet<String, FxBuildHasher>);

impl Names {
    pub fn add(&mut self, name: &str) -> usize {
        self.0.get_index_of(name).unwrap_or_else(|| self.0.insert_full(name.to_owned()).0)
    }

    pub fn parse(&mut self, word: &str) -> Result<usize, String> {
        let is_name = word.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && word.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_name {
            let rule = "a letter or `_`, then letters, digits or `_`";
            return Err(format!("{} is not a name ({rule})", quote(word)));
        }
        Ok(self.add(word))
    }

    pub fn name(&self, index: usize) -> &str {
        &self.0[index]
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}
