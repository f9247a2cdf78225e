//! The formats with no header: one request on each line.

use skipref_hdl::Machine;

use super::requests::Requests;
use super::words::Flaw;
use super::words::{self, DRAMSIM3, EVERY, NATIVE, RAMULATOR, RAMULATOR2, Vocabulary, quoted};

/// A format. The number is the radix of an address that has no prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Native,
    DramSim3(u32),
    Ramulator(u32),
    Ramulator2,
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "a program",
            Self::DramSim3(_) => "a DRAMsim3 trace (`ADDRESS READ CYCLE`)",
            Self::Ramulator(_) => "a Ramulator trace (`ADDRESS R`)",
            Self::Ramulator2 => "a Ramulator 2 trace (`LD ADDRESS`)",
        }
    }
}

/// Reads all but the first `skipped` lines of `text`.
pub(super) fn read(
    text: &str,
    skipped: usize,
    dialect: Dialect,
    requests: &mut Requests,
) -> Result<(), Flaw> {
    for (text, line) in text.lines().zip(1..).skip(skipped) {
        let mut words = words::split(text);
        let Some(first) = words.next() else { continue };
        match dialect {
            Dialect::Native => native(first, words, requests),
            _ => traced(dialect, first, words, requests),
        }
        .map_err(|cause| Flaw { line, cause })?;
    }
    Ok(())
}

fn native<'a>(
    name: &str,
    mut rest: impl Iterator<Item = &'a str>,
    requests: &mut Requests,
) -> Result<(), String> {
    let operation = words::operation(name, &[NATIVE], requests.machine)
        .map_err(|cause| with_advice(cause, name, requests))?;
    let usage = operation.usage;
    let mut operand = |is_wanted: bool| match is_wanted.then(|| rest.next()) {
        Some(None) => Err(format!("an operand is missing from `{usage}`")),
        word => word.flatten().map(|word| words::number(word, 10)).transpose(),
    };
    let (address, value) = (operand(operation.has_address)?, operand(operation.has_value)?);
    match rest.next() {
        None => requests.add(operation, address, value),
        Some(word) if words::find(word, &[NATIVE]).is_some() => {
            Err(format!("{} needs a line of its own", quoted(word)))
        }
        Some(word) => {
            Err(format!("{} is too much for `{usage}`; a comment starts with #", quoted(word)))
        }
    }
}

/// A first line that is no operation may be a title, or of a format that is not known.
fn with_advice(cause: String, name: &str, requests: &Requests) -> String {
    if !requests.is_empty() || cause.ends_with('?') || words::find(name, &[NATIVE]).is_some() {
        return cause;
    }
    let traces = match requests.machine {
        Machine::Bstk => "",
        Machine::OptMemc => ", and a trace has `ADDRESS READ CYCLE`, `ADDRESS R` or `LD ADDRESS`",
    };
    format!("{cause}. Put # before a title. A table needs a header with the column `op`{traces}")
}

fn traced<'a>(
    dialect: Dialect,
    first: &str,
    mut rest: impl Iterator<Item = &'a str>,
    requests: &mut Requests,
) -> Result<(), String> {
    let misfit = || format!("the file began as {}, and this line is not like that", dialect.name());
    let second = rest.next().ok_or_else(misfit)?;
    let (name, address, vocabulary, radix): (_, _, Vocabulary, _) = match dialect {
        Dialect::DramSim3(radix) => (second, first, DRAMSIM3, radix),
        Dialect::Ramulator(radix) => (second, first, RAMULATOR, radix),
        Dialect::Ramulator2 | Dialect::Native => (first, second, RAMULATOR2, 10),
    };
    let operation = words::operation(name, &[vocabulary], requests.machine).map_err(|cause| {
        let is_foreign = words::find(name, EVERY).is_some() || words::is_numeric(name);
        if is_foreign { misfit() } else { cause }
    })?;
    let address = words::number(address, radix)?;
    if let Dialect::DramSim3(_) = dialect {
        // The machine takes a request in every cycle, so the time of arrival has no use.
        rest.next().map(|cycle| words::number(cycle, 10)).transpose()?;
    }
    if rest.next().is_some() {
        return Err(format!(
            "this line has too many words for {}; a trace with data needs the header `op,address,value`",
            dialect.name()
        ));
    }
    requests.add(operation, Some(address), None)
}
