//! A TOML document whose values know their lines.

use skipref_frontend::spelling::is_word_char;
use skipref_toolchain::{Code, Error, Result, Span};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use skipref_frontend::source::Source;
use skipref_frontend::spelling::is_identifier;
use skipref_frontend::unknown;

pub struct Document<'a> {
    source: &'a Source,
    root: Spanned<DeValue<'a>>,
}

/// A value, with the key that it stands under.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    source: &'a Source,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let line = line_at(source, error.span().map_or(0, |span| span.start));
            let text = source.text.lines().nth(line - 1).unwrap_or_default();
            let advice = advice(text).map(|advice| format!(". {advice}")).unwrap_or_default();
            let cause = error.message().trim();
            source.error_at(line, &format!("this is not valid TOML: {cause}{advice}"))
        })?;
        Ok(Self { source, root: Spanned::new(0..0, DeValue::Table(table.into_inner())) })
    }

    /// Adds the entries of `supplement`, as if they stood at `offset`. None may be there already.
    pub(crate) fn graft(&mut self, supplement: &toml::Table, offset: usize) -> Result<()> {
        let clash = graft(self.root.get_mut(), supplement, offset).err();
        clash.map_or(Ok(()), |(key, at)| {
            let message = format!("the stock specification gives `{key}`, so leave this out");
            Err(self.source.error_at(line_at(self.source, at), &message))
        })
    }

    pub fn root(&self) -> Item<'_> {
        Item { key: "", value: &self.root, source: self.source }
    }
}

/// The error is a key that both have, and where it stands.
fn graft(
    into: &mut DeValue,
    supplement: &toml::Table,
    offset: usize,
) -> std::result::Result<(), (String, usize)> {
    let DeValue::Table(table) = into else { return Ok(()) };
    for (key, value) in supplement {
        let own = table.entry(Spanned::new(offset..offset, key.clone().into()));
        let own = own.or_insert(fresh(value, offset));
        match value.as_table() {
            Some(inner) if own.get_ref().is_table() => graft(own.get_mut(), inner, offset)?,
            None if own.span().is_empty() => {}
            _ => return Err((key.clone(), own.span().start)),
        }
    }
    Ok(())
}

/// A table is left empty.
fn fresh(value: &toml::Value, offset: usize) -> Spanned<DeValue<'static>> {
    let value = match value {
        toml::Value::String(text) => DeValue::String(text.clone().into()),
        toml::Value::Boolean(truth) => DeValue::Boolean(*truth),
        toml::Value::Array(all) => DeValue::Array(all.iter().map(|it| fresh(it, offset)).collect()),
        _ => DeValue::Table(DeTable::new()),
    };
    Spanned::new(offset..offset, value)
}

/// Names the slip in a line that is not TOML, if it is a common one.
fn advice(line: &str) -> Option<String> {
    let is_invisible = |c: &char| {
        !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
            || c.is_control() && *c != '\t'
    };
    if let Some(invisible) = line.chars().find(is_invisible) {
        return Some(format!("Remove the invisible character U+{:04X}", u32::from(invisible)));
    }
    let code = line.split('#').next().unwrap_or_default().trim();
    let value = code.split_once('=').map(|(_, value)| value.trim());
    let advice = match value {
        _ if code.contains(['‘', '’', '“', '”']) => {
            "Replace the curly quotes with straight ones"
        }
        _ if code.ends_with(';') => "A line takes no semicolon",
        Some(value) if value.starts_with("0X") => "A hexadecimal number starts with 0x",
        Some(value) if value.contains('\\') => "Write a path with forward slashes",
        Some(value) if value.contains('\'') && !value.contains('"') && !value.starts_with('\'') => {
            "Verilog goes in quotes"
        }
        None if !code.is_empty() && !code.contains(['[', ']', '"', '{', '}']) => {
            "A setting is `key = value`, and a title or a comment starts with #"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}

fn line_at(source: &Source, offset: usize) -> usize {
    1 + source.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

impl<'a> Item<'a> {
    pub fn line(self) -> usize {
        line_at(self.source, self.value.span().start)
    }

    pub fn error(self, message: &str) -> Error {
        self.source.error_at(self.line(), message)
    }

    pub(crate) fn coded_error(self, code: Code, message: &str) -> Error {
        self.source.coded_error_at(code, self.line(), message)
    }

    /// Each word of the whole manifest that stands before a parenthesis, and so may name a function.
    pub(crate) fn calls(self) -> Vec<&'a str> {
        let words = self.source.text.split_inclusive('(').filter_map(|it| {
            it.strip_suffix('(')?.trim_end().rsplit(|letter| !is_word_char(letter)).next()
        });
        let names = words.filter(|word| !word.is_empty() && !word.starts_with('$'));
        Vec::from_iter(std::collections::BTreeSet::from_iter(names))
    }

    pub(crate) fn span(self) -> Span {
        Span { file: self.source.name.clone(), line: self.line() }
    }

    fn mistyped(self, wanted: &str) -> Error {
        self.error(&format!("`{}` must be {wanted}", self.key))
    }

    pub fn value(self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub fn is_table(self) -> bool {
        self.value().is_table()
    }

    /// The entries of a table, in the order written.
    pub fn entries(self) -> Result<Vec<Self>> {
        let table = self.value().as_table().ok_or_else(|| self.mistyped("a table"))?;
        Ok(table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..self }).collect())
    }

    /// The entries of the table under `key`, which may be missing.
    pub fn entries_of(self, key: &str) -> Result<Vec<Self>> {
        self.get(key).map_or(Ok(Vec::new()), Self::entries)
    }

    pub fn get(self, key: &str) -> Option<Self> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    pub fn need(self, key: &str) -> Result<Self> {
        self.entries()?;
        let place = if self.key.is_empty() { "the manifest" } else { &format!("`{}`", self.key) };
        self.get(key).ok_or_else(|| self.error(&format!("{place} needs `{key}`")))
    }

    /// Refuses any key that is not `known`.
    pub fn only(self, known: &[&str]) -> Result<()> {
        match self.entries()?.iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => Err(entry.error(&unknown("key", entry.key, known.iter().copied()))),
            None => Ok(()),
        }
    }

    /// The elements of an array, or else this value alone.
    pub fn one_or_many(self) -> Vec<Self> {
        match self.value().as_array() {
            Some(array) => array.iter().map(|value| Self { value, ..self }).collect(),
            None => vec![self],
        }
    }

    pub fn string(self) -> Result<&'a str> {
        self.value().as_str().ok_or_else(|| self.mistyped("a string in quotes"))
    }

    pub fn identifier(self) -> Result<&'a str> {
        Some(self.string()?)
            .filter(|name| is_identifier(name))
            .ok_or_else(|| self.mistyped("a Verilog name"))
    }

    /// The key, which is to become part of a Verilog name.
    pub fn name(self) -> Result<&'a str> {
        let advice =
            "a name here is made of letters, digits and `_`, and does not start with a digit";
        Some(self.key).filter(|name| is_identifier(name)).ok_or_else(|| self.error(advice))
    }

    pub fn number(self) -> Option<i128> {
        let integer = self.value().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    pub fn integer(self, least: usize, most: usize) -> Result<usize> {
        let number = self.number().and_then(|number| usize::try_from(number).ok());
        let number = number.filter(|number| (least..=most).contains(number));
        let is_quoted = self.string().is_ok_and(|text| text.parse::<usize>().is_ok());
        number.ok_or_else(|| match is_quoted {
            true => self.mistyped("a number, with no quotes"),
            false => self.mistyped(&format!("a whole number from {least} to {most}")),
        })
    }

    /// The whole number under `key`, or `default`.
    pub fn integer_or(self, key: &str, default: usize, most: usize) -> Result<usize> {
        self.get(key).map_or(Ok(default), |item| item.integer(1, most))
    }

    /// The truth value under `key`, or `default`.
    pub fn truth_or(self, key: &str, default: bool) -> Result<bool> {
        let truth =
            |item: Self| item.value().as_bool().ok_or_else(|| item.mistyped("true or false"));
        self.get(key).map_or(Ok(default), truth)
    }

    /// Whether skipref has added it, for a stock specification or for an older format.
    pub(crate) fn is_supplied(self) -> bool {
        self.range().is_empty()
    }

    /// Where it stands in the text.
    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.value.span()
    }

    /// On one line and with no quotes, for a report.
    pub(crate) fn shown(self) -> String {
        let parts: Vec<String> = match (self.entries(), self.value().as_str()) {
            (Ok(entries), _) => {
                entries.iter().map(|it| format!("{} = {}", it.key, it.shown())).collect()
            }
            _ if self.value().is_array() => {
                self.one_or_many().into_iter().map(Self::shown).collect()
            }
            (_, text) => {
                let words = text.unwrap_or(&self.source.text[self.range()]).split_whitespace();
                return words.collect::<Vec<_>>().join(" ");
            }
        };
        parts.join(", ")
    }

    /// A string, or a number or truth value as Verilog writes it.
    pub fn text(self) -> Result<String> {
        match (self.number(), self.value().as_bool()) {
            (Some(number), _) if i32::try_from(number).is_ok() => Ok(number.to_string()),
            (Some(number), _) if number > 0 => {
                Ok(format!("{}'d{number}", 128 - number.leading_zeros()))
            }
            (Some(number), _) => Ok(format!("-65'sd{}", number.unsigned_abs())),
            (_, Some(truth)) => Ok(format!("1'b{}", u8::from(truth))),
            _ => self.string().map(str::to_owned),
        }
    }
}
