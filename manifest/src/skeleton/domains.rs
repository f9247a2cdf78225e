//! Writes into a skeleton the clock that each of its channels and buses would have by default.

use skipref_frontend::source::Source;
use skipref_frontend::spelling::quoted;
use skipref_toolchain::{Error, Result, Toolchain};

use super::Skeleton;
use crate::document::{Document, Item};
use crate::reader::Reader;
use crate::{buses, channels, ports};

/// Each entry that has one clock, with its line and that clock.
fn clocks_of(
    toolchain: &Toolchain,
    root: Item,
    rtl: &Source,
) -> Result<Vec<(String, usize, String)>> {
    let (design, _) = ports::elaborate(toolchain, root, (root.need("rtl")?, &rtl.text), None)?;
    let (clocking, mut reader) =
        (ports::clocking(root, &design)?, Reader::new(root, &design, true)?);
    let mut ends = channels::declare(root, &mut reader, &design, &clocking)?;
    buses::declare(root, &mut reader, (&design, &clocking), &mut ends)?;
    let of_entry = |own: &[channels::Endpoints]| {
        let mut names = own.iter().filter_map(|it| Some(&it.clock.as_ref()?.name));
        let name = names.next().filter(|first| names.all(|it| it == *first))?;
        Some((own[0].entry.key.to_owned(), own[0].entry.line(), name.clone()))
    };
    Ok(ends.chunk_by(|a, b| a.entry.key == b.entry.key).filter_map(of_entry).collect())
}

impl Skeleton {
    pub(super) fn with_clocks(mut self, toolchain: &Toolchain, rtl: &Source) -> Result<Self> {
        let found = match clocks_of(toolchain, Document::parse(&self.files[0])?.root(), rtl) {
            Err(Error::Source(cause)) => {
                self.guesses.push(("clock", format!("this is left to you: {}", cause.message)));
                return Ok(Self { is_complete: false, ..self });
            }
            found => found?,
        };
        let mut lines = Vec::from_iter(self.files[0].text.lines().map(str::to_owned));
        for (name, line, clock) in found {
            let line = &mut lines[line - 1];
            if let Some(end) = line.rfind(" }") {
                line.insert_str(end, &format!(", clock = {}", quoted(&clock)));
            }
            self.guesses.push(("clock", format!("{name} is on {clock}")));
        }
        self.files[0].text = lines.join("\n") + "\n";
        Ok(self)
    }
}
