use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::{Code, Error, Result, Span};

/// The size in bytes of the largest file that [`read_text`] accepts: 1 GiB.
pub const TEXT_SIZE_LIMIT: u64 = 1 << 30;

/// Reads a user's text file, without its byte-order mark, and with LF or CRLF ending its lines.
///
/// The file is UTF-8, or UTF-16 shown by a byte-order mark or by the zero bytes of mostly ASCII text.
/// Every failure is the user's error, and names the file and, if its contents are at fault, the line.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    read_commented(path, Comments::None)
}

/// Where a file may have bytes of a legacy code page, since they mean nothing there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comments {
    /// Nowhere.
    None,
    /// After a `#` on the same line.
    Hash,
    /// The caller's own lexer knows, and refuses U+FFFD in any other place.
    Lexed,
}

/// [`read_text`], with U+FFFD for the bytes in `comments` that are not UTF-8.
pub fn read_commented(path: impl AsRef<Path>, comments: Comments) -> Result<String> {
    let path = path.as_ref();
    let file = path.display().to_string();
    let bytes = read(path).map_err(|cause| Error::Input(format!("cannot read {file}: {cause}")))?;
    decode(bytes, comments).map_err(|Flaw { line, cause }| {
        let message = format!("{cause}; save the file as UTF-8 text");
        Error::at(Code::Encoding, Some(Span { file, line }), message)
    })
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other("it is larger than the limit of 1 GiB");
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    if size > TEXT_SIZE_LIMIT {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size as usize)?;
    // A pipe has no size to check beforehand.
    if file.take(TEXT_SIZE_LIMIT + 1).read_to_end(&mut bytes)? as u64 > TEXT_SIZE_LIMIT {
        return Err(too_large());
    }
    Ok(bytes)
}

struct Flaw {
    line: usize,
    cause: String,
}

impl Flaw {
    fn after(text: &[u8], cause: impl Into<String>) -> Self {
        Self { line: 1 + text.iter().filter(|&&byte| byte == b'\n').count(), cause: cause.into() }
    }
}

fn decode(bytes: Vec<u8>, comments: Comments) -> std::result::Result<String, Flaw> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Flaw::after(&[], "UTF-32 is not supported"));
        }
        [0xff, 0xfe, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if mostly_ascii_utf16(&bytes, u16::from_le_bytes) => utf16(&bytes, u16::from_le_bytes)?,
        _ if mostly_ascii_utf16(&bytes, u16::from_be_bytes) => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).or_else(|error| legacy(error.as_bytes(), comments))?,
    };
    if let Some(at) = text.find('\0') {
        return Err(Flaw::after(&text.as_bytes()[..at], "a zero byte is not text"));
    }
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(end_lines(text))
}

fn legacy(bytes: &[u8], comments: Comments) -> std::result::Result<String, Flaw> {
    let (mut text, mut in_comment) = (String::with_capacity(bytes.len()), false);
    for chunk in bytes.utf8_chunks() {
        let (valid, line_start) = (chunk.valid(), chunk.valid().rfind(['\n', '\r']));
        text.push_str(valid);
        in_comment =
            in_comment && line_start.is_none() || valid[line_start.unwrap_or(0)..].contains('#');
        let Some(byte) = chunk.invalid().first() else { continue };
        if comments == Comments::None || comments == Comments::Hash && !in_comment {
            let cause = format!("byte {byte:#04x} is not valid UTF-8");
            return Err(Flaw::after(end_lines(text).as_bytes(), cause));
        }
        text.push(char::REPLACEMENT_CHARACTER);
    }
    Ok(text)
}

/// Makes a line end of each carriage return that stands alone, as in a file from an old Mac.
/// Otherwise a comment on the first line would take in the whole file.
fn end_lines(text: String) -> String {
    let is_alone = |(at, _): (usize, &str)| !text[at + 1..].starts_with('\n');
    match text.match_indices('\r').any(is_alone) {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text,
    }
}

fn units(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> impl ExactSizeIterator<Item = u16> {
    bytes.as_chunks().0.iter().copied().map(unit)
}

fn mostly_ascii_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    let sample = units(bytes, unit).take(2048);
    let length = sample.len();
    2 * sample.filter(|unit| (1..0x80).contains(unit)).count() > length
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> std::result::Result<String, Flaw> {
    let mut text = String::with_capacity(bytes.len() / 2);
    for character in char::decode_utf16(units(bytes, unit)) {
        let broken = |_| Flaw::after(text.as_bytes(), "a UTF-16 surrogate has no partner");
        text.push(character.map_err(broken)?);
    }
    if bytes.len() % 2 == 1 {
        return Err(Flaw::after(text.as_bytes(), "the UTF-16 text ends in half a character"));
    }
    Ok(text)
}
