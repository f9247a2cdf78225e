//! Splits a list into words, with Verilator's comments, quotes and escapes.

use skipref_toolchain::{Code, Result};

use crate::OrCause;
use crate::source::Source;

pub(super) struct Word<'a> {
    pub line: usize,
    /// Without its quotes and escapes.
    pub text: String,
    pub written: &'a str,
}

pub(super) fn split(source: &Source) -> Result<Vec<Word<'_>>> {
    let (mut words, mut line, mut rest) = (Vec::new(), 1, source.text.as_str());
    while !rest.is_empty() {
        let at_line = |cause: String| source.error_at(line, &cause);
        let mut length = gap(rest).map_err(at_line)?;
        if length == 0 {
            let (text, after) = word(rest).map_err(at_line)?;
            if text.contains(char::REPLACEMENT_CHARACTER) {
                let cause = "this is not valid UTF-8; save the file as UTF-8 text";
                return Err(source.coded_error_at(Code::Encoding, line, cause));
            }
            length = rest.len() - after.len();
            words.push(Word { line, text, written: &rest[..length] });
        }
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(words)
}

/// The length of the space or the comment that `text` starts with.
fn gap(text: &str) -> OrCause<usize> {
    Ok(match text.chars().next() {
        _ if text.starts_with('#') || text.starts_with("//") => {
            text.find('\n').unwrap_or(text.len())
        }
        _ if text.starts_with("/*") => text.len() - after_comment(text)?.len(),
        _ if continues(text) => 1,
        Some(letter) if letter.is_whitespace() => letter.len_utf8(),
        _ => 0,
    })
}

/// Whether `text` starts with the backslash that ends a line in a script.
fn continues(text: &str) -> bool {
    text == "\\" || text.starts_with("\\\n") || text.starts_with("\\\r\n")
}

fn after_comment(text: &str) -> OrCause<&str> {
    let cause = "this `/*` opens a comment that is never closed (a list takes no wildcards)";
    text[2..].split_once("*/").map(|it| it.1).ok_or_else(|| cause.to_owned())
}

/// The word that `rest` starts with, and what follows it.
fn word(mut rest: &str) -> OrCause<(String, &str)> {
    let unclosed = |quote| format!("this line has a `{quote}` that is never closed");
    let (mut text, mut is_quoted) = (String::new(), false);
    loop {
        let mut letters = rest.chars();
        match letters.next() {
            Some('\\') if continues(rest) && is_quoted => {
                letters = letters.as_str().trim_start().chars();
                text.push(' ');
            }
            None | Some('\n') if is_quoted => return Err(unclosed('"')),
            Some('\\') if !continues(rest) => text.extend(letters.next()),
            Some('"') => is_quoted ^= true,
            Some(letter) if is_quoted => text.push(letter),
            Some('/') if rest.starts_with("/*") => letters = after_comment(rest)?.chars(),
            // Any other apostrophe is part of a number.
            Some('\'') if rest.starts_with("'\"") => {
                let parts = rest[1..].split_once('\'').filter(|it| !it.0.contains('\n'));
                let (inside, after) = parts.ok_or_else(|| unclosed('\''))?;
                text += inside;
                letters = after.chars();
            }
            Some(letter) if !letter.is_whitespace() && letter != '\\' => text.push(letter),
            _ => return Ok((text, rest)),
        }
        rest = letters.as_str();
    }
}

/// With the value of each `${NAME}` and `$(NAME)`, and of each `$NAME` unless the text
/// `is_verilog`, where that is a system function.
pub(super) fn expanded(word: &str, is_verilog: bool) -> OrCause<String> {
    let (mut text, mut rest) = (String::new(), word);
    while let Some((before, after)) = rest.split_once('$') {
        text += before;
        let brackets = [('{', '}'), ('(', ')')].into_iter().find(|it| after.starts_with(it.0));
        let name;
        (name, rest) = match brackets {
            Some((_, closer)) => after[1..]
                .split_once(closer)
                .ok_or_else(|| format!("`{word}` lacks its `{closer}`"))?,
            None if is_verilog => {
                text.push('$');
                rest = after;
                continue;
            }
            None => {
                let end = after.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
                after.split_at(end.unwrap_or(after.len()))
            }
        };
        let unset = |_| format!("the environment variable `{name}` is not set");
        text += &std::env::var(name).map_err(unset)?;
    }
    Ok(text + rest)
}
