//! Gaps as the terminal shows them.

use std::fmt::{self, Write};

use skipref_frontend::gap::Gap;

use crate::table;

/// Lists those that are accepted, and then those that are open.
pub fn write_gaps(page: &mut impl Write, gaps: &[Gap]) -> fmt::Result {
    let (accepted, open): (Vec<&Gap>, Vec<&Gap>) = gaps.iter().partition(|gap| gap.accepted);
    if !accepted.is_empty() {
        let row = |gap: &&Gap| vec![gap.name.clone(), gap.reason.clone().unwrap_or_default()];
        write!(page, "\nAccepted gaps:\n{}", table(&Vec::from_iter(accepted.iter().map(row))))?;
    }
    if open.is_empty() {
        return Ok(());
    }
    writeln!(page, "\nOpen gaps, each of which could hide a bug:")?;
    for Gap { name, text, .. } in &open {
        writeln!(page, "  {name}\n    {}.", text.trim_end_matches('.'))?;
    }
    let mut lines = open.iter().filter_map(|gap| gap.accepting_line()).peekable();
    if lines.peek().is_some() {
        writeln!(
            page,
            "To accept a gap as it is, give its reason under [accept] in the manifest:"
        )?;
    }
    lines.try_for_each(|line| writeln!(page, "  {line}"))
}
