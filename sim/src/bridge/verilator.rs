//! Runs Verilator on the wrapper.

use std::path::Path;

use skipref_frontend::elaborate;
use skipref_frontend::source::Source;
use skipref_toolchain::{Code, Error, Result, Span, Tool, Toolchain};

/// It is to read users' RTL as synthesis would, and without being fussy. A compiler is slow with long functions.
const OPTIONS: &str = "--cc --Mdir . --prefix Vmodel --top-module skipref --quiet --flatten -O3 \
    --x-assign 0 --x-initial 0 --output-split 0 --output-split-cfuncs 2000 --no-timing \
    --no-assert --no-std --timescale-override 1ns/1ps -Wno-fatal -Wno-lint -Wno-style \
    -Wno-PINMISSING -Wno-ENUMVALUE -Wno-BLKANDNBLK -Wno-PROCASSWIRE";
/// Verilator 5.048 adds the amounts of two shifts at their own width, where the sum can overflow.
const UNSOUND_PASSES: [&str; 2] =
    ["-fno-dfg-peephole-replace-shiftl-shiftl", "-fno-dfg-peephole-replace-shiftr-shiftr"];
const TRACE_OPTIONS: &str = "--trace-vcd --trace-max-array 256 --no-trace-top";

/// Leaves the model's C++ in `folder`. What Verilator rejects is the user's error; a crash is its own.
pub(super) fn verilate(
    toolchain: &Toolchain,
    sources: &[&Source],
    trace: bool,
    folder: &Path,
) -> Result<()> {
    let mut command = toolchain.command(Tool::Verilator)?;
    command.current_dir(folder).args(OPTIONS.split_whitespace()).args(UNSOUND_PASSES);
    command.args(TRACE_OPTIONS.split_whitespace().filter(|_| trace));
    for source in sources {
        source.write_into(folder)?;
        command.arg(&source.name);
    }
    let finished = elaborate::run_reader("Verilator", &mut command)?;
    match (finished.status.code(), finished.stderr.lines().find_map(located_error)) {
        (Some(0), _) => Ok(()),
        (Some(_), Some(error)) => Err(error),
        _ => Err(Error::Tool(format!(
            "Verilator failed ({})\n{}",
            finished.status,
            finished.stderr.trim()
        ))),
    }
}

/// Reads `%Error-KIND: file:line:column: cause`.
fn located_error(line: &str) -> Option<Error> {
    let rest = line.strip_prefix("%Error")?.split_once(": ")?.1;
    let (place, cause) = rest.trim_start_matches("Internal Error: ").split_once(": ")?;
    let mut parts = place.split(':');
    let span = Span { file: parts.next()?.to_owned(), line: parts.next()?.parse().ok()? };
    Some(Error::at(Code::Elaboration, Some(span), format!("Verilator cannot take this: {cause}")))
}
