use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::{Code, Error, Result, Span};

/// The size in bytes of the largest file that [`read_text`] accepts: 1 GiB.
pub const TEXT_SIZE_LIMIT: u64 = 1 << 30;

/// Reads a user's text file, with LF or CRLF ending its lines.
///
/// The file is UTF-8, unless a byte-order mark says UTF-16. A byte that is neither becomes U+FFFD,
/// which does no harm in a comment. Every failure is the user's error, and names the file.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let file = path.as_ref().display().to_string();
    let bytes = read(path.as_ref());
    let bytes = bytes.map_err(|cause| Error::Input(format!("cannot read {file}: {cause}")))?;
    let text = end_lines(encoding_rs::UTF_8.decode(&bytes).0.into_owned());
    let Some(zero) = text.find('\0') else { return Ok(text) };
    let span = Span { file, line: 1 + text[..zero].matches('\n').count() };
    Err(Error::at(
        Code::Encoding,
        Some(span),
        "a zero byte is not text; save the file as UTF-8 text",
    ))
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

/// Makes a line end of each carriage return that stands alone, as in a file from an old Mac.
/// Otherwise a comment on the first line would take in the whole file.
fn end_lines(text: String) -> String {
    let is_alone = |(at, _): (usize, &str)| !text[at + 1..].starts_with('\n');
    match text.match_indices('\r').any(is_alone) {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text,
    }
}
