//! Splits preprocessed Verilog just finely enough to edit it without moving a line.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A word, a string or one character of punctuation.
    Code,
    Comment,
    /// `(* ... *)`.
    Attribute,
    /// A `line` directive.
    Line,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
    /// The user's file that it came from, and its line there.
    pub file: &'a str,
    pub line: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.text.split(|c| !is_word_char(c)).filter(|word| !word.is_empty())
    }
}

fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

/// All of `text` but its white space.
pub(super) fn all(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut start, mut file, mut line) = (Vec::new(), 0, "", 1);
    while let Some(first) = text[start..].chars().next() {
        let (kind, length) = measure(&text[start..], first);
        let token = Token { kind, text: &text[start..start + length], start, file, line };
        line += token.text.matches('\n').count();
        if kind == Kind::Line {
            // It gives the number of the next line.
            let number = token.words().nth(1).and_then(|number| number.parse::<usize>().ok());
            line = number.map_or(line, |number| number.saturating_sub(1));
            file = token.text.split('"').nth(1).unwrap_or(file);
        }
        if !first.is_whitespace() {
            tokens.push(token);
        }
        start += length;
    }
    tokens
}

/// The tokens that carry meaning.
pub(super) fn code(text: &str) -> Vec<Token<'_>> {
    all(text).into_iter().filter(|token| token.kind == Kind::Code).collect()
}

fn measure(rest: &str, first: char) -> (Kind, usize) {
    let until = |stop: fn(char) -> bool| rest.find(stop).unwrap_or(rest.len());
    let through = |closer: &str| rest[2..].find(closer).map_or(rest.len(), |at| at + 4);
    match first {
        '/' if rest.starts_with("//") => (Kind::Comment, until(|c| c == '\n')),
        '/' if rest.starts_with("/*") => (Kind::Comment, through("*/")),
        '(' if rest.starts_with("(*") && !rest[2..].trim_start().starts_with(')') => {
            (Kind::Attribute, through("*)"))
        }
        '`' if rest.starts_with("`line ") => (Kind::Line, until(|c| c == '\n')),
        '\\' => (Kind::Code, until(char::is_whitespace)),
        '"' => {
            let mut escaped = false;
            let closer = rest[1..].find(|c| {
                let closes = c == '"' && !escaped;
                escaped = c == '\\' && !escaped;
                closes
            });
            (Kind::Code, closer.map_or(rest.len(), |at| at + 2))
        }
        _ if is_word_char(first) => (Kind::Code, until(|c| !is_word_char(c))),
        _ => (Kind::Code, first.len_utf8()),
    }
}

/// The index of the token that closes the one at `open`.
pub(super) fn closer(
    tokens: &[Token],
    open: usize,
    openers: &[&str],
    closer: &str,
) -> Option<usize> {
    let mut depth = 0;
    (open..tokens.len()).find(|&at| {
        depth += i32::from(openers.contains(&tokens[at].text));
        depth -= i32::from(tokens[at].text == closer);
        depth == 0
    })
}

/// Replaces spans of `text` that do not overlap. Their line ends and `line` directives stay.
pub(super) fn edited(text: &str, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(span, _)| (span.start, span.end));
    let (mut result, mut done) = (String::with_capacity(text.len()), 0);
    for (span, replacement) in edits {
        result.push_str(&text[done..span.start]);
        result.push_str(&replacement);
        for line in text[span.clone()].split('\n').skip(1) {
            result.push('\n');
            result.push_str(if line.starts_with("`line ") { line } else { "" });
        }
        done = span.end;
    }
    result + &text[done..]
}

/// The edit that takes `span` out.
pub(super) fn blank(span: Range<usize>) -> (Range<usize>, String) {
    (span, " ".to_owned())
}
