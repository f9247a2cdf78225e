//! The lines of the RTL that decided a failure, in words.

use std::fmt::{self, Formatter};

use skipref_sim::{NamedValue, SourceLine, TraceBack};
use skipref_toolchain::printable;

const SIGNALS_NAMED: usize = 3;

pub(crate) fn heading(trace_back: &TraceBack) -> String {
    let mut names = Vec::from_iter(trace_back.signals.iter().map(|it| format!("`{it}`")));
    if names.len() > SIGNALS_NAMED {
        let more = names.split_off(SIGNALS_NAMED - 1).len();
        names.push(format!("{more} more"));
    }
    let last = names.pop().unwrap_or("it".to_owned());
    let all = if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) };
    format!("The lines that decided {all}")
}

/// What `line` gave, and what it read.
pub(crate) fn values(line: &SourceLine) -> String {
    let read = |it: &NamedValue| format!("{}={}", it.name, it.value);
    let reads = Vec::from_iter(line.reads.iter().map(read)).join(" ");
    let verb = if line.is_clocked { "becomes" } else { "is" };
    let named = line.assigns.as_ref().map(|it| format!("{} {verb} {}", it.name, it.value));
    match named.or(line.result.as_ref().map(|it| format!("it assigns {it}"))) {
        Some(result) if reads.is_empty() => result,
        Some(result) => format!("{result}, with {reads}"),
        None => reads,
    }
}

pub(crate) fn write(page: &mut Formatter, trace_back: &TraceBack) -> fmt::Result {
    writeln!(page, "\n{}:", heading(trace_back))?;
    for line in trace_back.lines.iter().take(TraceBack::LIKELIEST) {
        let values = values(line);
        let colon = if values.is_empty() { "" } else { ": " };
        writeln!(page, "  {}", printable(&format!("{}:{}  {}", line.file, line.line, line.text)))?;
        writeln!(page, "      in cycle {}{colon}{}", line.cycle, printable(&values))?;
    }
    Ok(())
}
