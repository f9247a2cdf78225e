use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::{Error, Result};

/// The size in bytes of the largest file that [`read_text`] accepts: 1 GiB.
pub const TEXT_SIZE_LIMIT: u64 = 1 << 30;

/// Reads a user's text file, without its byte-order mark, and with LF or CRLF ending its lines.
///
/// The file is UTF-8, or UTF-16 shown by a byte-order mark or by the zero bytes of mostly ASCII text.
/// Every failure is an [`Error::Input`] that names the file and, if its contents are at fault, the line.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let name = path.display();
    let bytes = read(path).map_err(|cause| Error::Input(format!("cannot read {name}: {cause}")))?;
    decode(bytes).map_err(|Flaw { line, cause }| {
        Error::Input(format!("{name}:{line}: {cause}; save the file as UTF-8 text"))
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

fn decode(bytes: Vec<u8>) -> std::result::Result<String, Flaw> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Flaw::after(&[], "UTF-32 is not supported"));
        }
        [0xff, 0xfe, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if mostly_ascii_utf16(&bytes, u16::from_le_bytes) => utf16(&bytes, u16::from_le_bytes)?,
        _ if mostly_ascii_utf16(&bytes, u16::from_be_bytes) => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            Flaw::after(good, format!("byte {:#04x} is not valid UTF-8", bad[0]))
        })?,
    };
    if let Some(at) = text.find('\0') {
        return Err(Flaw::after(&text.as_bytes()[..at], "a zero byte is not text"));
    }
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(end_lines(text))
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
