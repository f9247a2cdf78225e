//! Tells from the first lines of a file which format it is in.

use skipref_hdl::Machine;

use super::lines::Dialect;
use super::table::{self, Header};
use super::words::Flaw;
use super::words::{self, DRAMSIM3, EVERY, RAMULATOR, RAMULATOR2};

/// The most lines of text above a header.
const LONGEST_TITLE: usize = 20;

pub(super) enum Layout {
    Lines(Dialect),
    Table(Header),
}

/// The format of `text`, and the number of lines that its title and header take.
///
/// Only a header makes the lines above it a title. Without one, they may be mistyped requests.
pub(super) fn detect(text: &str, machine: Machine) -> Result<(Layout, usize), Flaw> {
    // `#` alone is a common heading for a column of row numbers.
    let has_text = |(line, _): &(&str, usize)| {
        words::split(line).next().is_some() || line.starts_with("#,") || line.starts_with("#;")
    };
    let mut skipped = 0;
    for (line, number) in text.lines().zip(1..).filter(has_text).take(LONGEST_TITLE + 1) {
        if could_be_request(line) {
            break;
        }
        match Header::parse(line, machine).map_err(|cause| Flaw { line: number, cause })? {
            Some(header) => return Ok((Layout::Table(header), number)),
            None if skipped == 0 && table::is_lone_heading(line) => skipped = number,
            None => {}
        }
    }
    let (dialect, line) = dialect(text, skipped);
    match (dialect, machine) {
        (Dialect::Native, _) | (_, Machine::OptMemc) => Ok((Layout::Lines(dialect), skipped)),
        _ => Err(Flaw {
            line,
            cause: format!("this is a line of {}, which only optmemc can run", dialect.name()),
        }),
    }
}

/// Whether `line` has an operation, and beside it more numbers than other words or nothing at all.
fn could_be_request(line: &str) -> bool {
    let (mut operations, mut numbers, mut others) = (0, 0, 0);
    for word in words::split(line) {
        match words::find(word, EVERY) {
            Some(_) => operations += 1,
            None if words::is_numeric(word) => numbers += 1,
            None => others += 1,
        }
    }
    operations > 0 && (others == 0 || numbers > others)
}

/// The dialect of the first line that says anything, and the number of that line.
fn dialect(text: &str, skipped: usize) -> (Dialect, usize) {
    let mut starts = text.lines().zip(1..).skip(skipped).filter_map(|(line, number)| {
        let mut words = words::split(line);
        Some((words.next()?, words.next().unwrap_or_default(), number))
    });
    let Some((first, second, number)) = starts.next() else { return (Dialect::Native, 1) };
    // These simulators take an address with no prefix as hexadecimal, and people may mean decimal.
    let mut radix = || {
        let is_hexadecimal = words::is_bare_hexadecimal(first)
            || !first.contains(['x', 'X'])
                && starts.any(|(address, ..)| words::is_bare_hexadecimal(address));
        if is_hexadecimal { 16 } else { 10 }
    };
    let dialect = match words::is_numeric(first) {
        true if words::find(second, &[RAMULATOR]).is_some() => Dialect::Ramulator(radix()),
        true if words::find(second, &[DRAMSIM3]).is_some() => Dialect::DramSim3(radix()),
        _ if words::find(first, &[RAMULATOR2]).is_some() => Dialect::Ramulator2,
        _ => Dialect::Native,
    };
    (dialect, number)
}
