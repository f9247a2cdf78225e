//! Reads a user's program, and sizes the machine to fit it.

use std::path::Path;

use skipref_design::statement::Source;
use skipref_hdl::{Machine, Sizes};
use skipref_sim::machine::{Entry, Format};
use skipref_toolchain::{Error, Result, files};

use crate::options::SizeOptions;

/// The entries of the file at `path`, and the sizes to run them at.
pub(crate) fn read(
    path: &Path,
    machine: Machine,
    asked: SizeOptions,
) -> Result<(Sizes, Vec<Entry>)> {
    let source = Source { name: path.display().to_string(), text: files::read_text(path)? };
    let format = Format::new(machine, asked.or(Sizes::default())?);
    let mut entries = Vec::new();
    for (index, line) in source.text.lines().enumerate() {
        let code = line.split('#').next().unwrap_or_default().trim();
        if !code.is_empty() {
            entries.push(format.parse(code).map_err(|cause| source.error_at(index + 1, &cause))?);
        }
    }
    let needed = fetches(format, &entries);
    let fitted = asked
        .program_size
        .unwrap_or(needed.next_power_of_two().max(format.sizes.program_size()) as u64);
    if needed as u64 > fitted {
        return Err(Error::Input(format!(
            "{}: the counter would wrap: the program needs {needed} entries to drain the buffer, and --program-size is {fitted}",
            source.name
        )));
    }
    Ok((SizeOptions { program_size: Some(fitted), ..asked }.or(format.sizes)?, entries))
}

/// The entries that the machine fetches, padding included, until it has executed all of `program`.
fn fetches(format: Format, program: &[Entry]) -> usize {
    let capacity = format.sizes.buffer();
    match program.iter().rev().take_while(|entry| entry.operation != format.observer()).count() {
        0 => program.len(),
        buffered => program.len() - buffered + buffered.next_multiple_of(capacity) + 1,
    }
}
