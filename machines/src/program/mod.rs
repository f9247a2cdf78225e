//! Reads a user's program or memory trace, and sizes the machine to fit it.
//!
//! `docs/reference/machines.md` defines the formats. No line that could be a request is ever passed
//! over, since a shorter program would still pass.

mod layout;
mod lines;
mod placement;
mod requests;
mod table;
mod words;

#[cfg(test)]
mod tests;

use std::path::Path;

use skipref_frontend::source::Source;
use skipref_hdl::{Machine, Sizes};
use skipref_toolchain::{Error, Result, files};

use crate::asked::AskedSizes;
use layout::Layout;
pub use requests::Program;
use requests::{Addresses, MOST_ENTRIES, Requests};
use words::Flaw;

/// The entries of the file at `path`, and the sizes to run them at.
pub fn read(path: &Path, machine: Machine, asked: AskedSizes) -> Result<Program> {
    let source = Source { name: path.display().to_string(), text: files::read_text(path)? };
    parse(&source, machine, asked)
}

fn parse(source: &Source, machine: Machine, asked: AskedSizes) -> Result<Program> {
    let text = &source.text;
    // Sizes that are wrong in themselves are refused before the file is.
    let sizes = asked.or(Sizes::default())?;
    let located = |Flaw { line, cause }| source.error_at(line, &cause);
    let (layout, skipped) = layout::detect(text, machine).map_err(located)?;
    if let Some(line) = first_line_too_many(text, skipped) {
        let most = skipref_toolchain::grouped(MOST_ENTRIES as u64);
        return Err(
            source.error_at(line, &format!("a program has at most {most} entries; split the file"))
        );
    }
    let addresses = match layout {
        Layout::Lines(lines::Dialect::Native) => Addresses::Words,
        _ => Addresses::Names,
    };
    let mut requests = Requests::new(machine, asked, sizes, addresses);
    match layout {
        Layout::Lines(dialect) => lines::read(text, skipped, dialect, &mut requests),
        Layout::Table(header) => table::read(text, skipped, &header, &mut requests),
    }
    .map_err(located)?;
    requests.finish().map_err(|cause| Error::Input(format!("{}: {cause}", source.name)))
}

/// Counting lines takes a small part of the time that reading them does.
fn first_line_too_many(text: &str, skipped: usize) -> Option<usize> {
    if text.matches('\n').count() < MOST_ENTRIES {
        return None;
    }
    let has_entry = |(line, _): &(&str, usize)| {
        line.trim_start_matches(words::is_separator).starts_with(|first| first != '#')
    };
    text.lines().zip(1..).skip(skipped).filter(has_entry).nth(MOST_ENTRIES).map(|(_, line)| line)
}
