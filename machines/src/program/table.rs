//! CSV and other tables, whose header says which column is which.

use csv::{ReaderBuilder, StringRecord};
use skipref_hdl::Machine;

use super::requests::Requests;
use super::words::Flaw;
use super::words::{self, EVERY, quoted};

const OPERATION: &[&str] =
    &["op", "operation", "opcode", "instruction", "command", "cmd", "request", "type", "rw", "r/w"];
const ADDRESS: &[&str] = &["address", "addr"];
const VALUE: &[&str] = &["value", "val", "data", "wdata", "operand"];

pub(super) struct Header {
    /// None if the columns are set apart by spaces.
    delimiter: Option<u8>,
    names: Vec<String>,
    operation: usize,
    address: Option<usize>,
    value: Option<usize>,
}

fn is_one_of(name: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(name))
}

fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|character| words::is_blank(character) || character == '"')
}

/// Whether `line` heads a single column, each cell of which is a whole instruction.
pub(super) fn is_lone_heading(line: &str) -> bool {
    is_one_of(line.trim_matches(words::is_separator), OPERATION)
}

fn reader(text: &str, delimiter: u8, comment: Option<u8>) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).comment(comment);
    builder.from_reader(text.as_bytes())
}

impl Header {
    /// The header that `line` is, if it names the column of operations and a column of operands.
    pub fn parse(line: &str, machine: Machine) -> Result<Option<Self>, String> {
        let delimited = [b',', b';', b'\t'].into_iter().filter_map(|delimiter| {
            let record = reader(line, delimiter, None).into_records().next()?.ok()?;
            Some((Some(delimiter), record.iter().map(|name| trimmed(name).to_owned()).collect()))
        });
        let spaced = (None, words::split(line).map(str::to_owned).collect());
        let has = |names: &[String], known| names.iter().any(|name| is_one_of(name, known));
        let found = delimited.chain([spaced]).find(|(_, names): &(_, Vec<String>)| {
            has(names, OPERATION) && (has(names, ADDRESS) || has(names, VALUE))
        });
        let Some((delimiter, names)) = found else { return Ok(None) };

        let column = |known: &[&str]| {
            let mut matching = (0..names.len()).filter(|&index| is_one_of(&names[index], known));
            match (matching.next(), matching.next()) {
                (Some(first), Some(second)) => Err(format!(
                    "both `{}` and `{}` could be the column `{}`; rename one of them",
                    names[first], names[second], known[0]
                )),
                (only, _) => Ok(only),
            }
        };
        let (operation, address, value) = (column(OPERATION)?, column(ADDRESS)?, column(VALUE)?);
        let (needed, name) = match machine {
            Machine::Bstk => (value, VALUE[0]),
            Machine::OptMemc => (address, ADDRESS[0]),
        };
        if needed.is_none() {
            return Err(format!("a table for {} needs a column `{name}`", machine.name()));
        }
        Ok(operation.map(|operation| Self { delimiter, names, operation, address, value }))
    }

    fn unused_columns(&self) -> Vec<String> {
        let used = [Some(self.operation), self.address, self.value];
        let names = self.names.iter().enumerate();
        let unused =
            names.filter(|(index, name)| !used.contains(&Some(*index)) && !name.is_empty());
        unused.map(|(_, name)| quoted(name)).collect()
    }

    fn read_row(&self, row: &StringRecord, requests: &mut Requests) -> Result<(), String> {
        // One stray quote would otherwise swallow the rows that follow it.
        if row.as_slice().contains('\n') {
            return Err("a quote is not closed on this line".to_owned());
        }
        let cell = |index: usize| row.get(index).map(trimmed).filter(|cell| !cell.is_empty());
        if let Some(extra) = (self.names.len()..row.len()).find_map(cell) {
            return Err(format!("{} is in a column that the header does not have", quoted(extra)));
        }
        let Some(name) = cell(self.operation) else {
            return match (0..row.len()).find_map(cell) {
                Some(_) => Err(format!("the column `{}` is empty", self.names[self.operation])),
                None => Ok(()),
            };
        };
        let operation = words::operation(name, EVERY, requests.machine)?;
        let mut operand = |column: Option<usize>, is_wanted: bool| match column.and_then(cell) {
            Some(text) if is_wanted => words::number(text, 10).map(Some),
            Some(text) if !matches!(text, "0" | "-") => {
                requests.warn_of_unused_operand(name);
                Ok(None)
            }
            _ => Ok(None),
        };
        let address = operand(self.address, operation.has_address)?;
        let value = operand(self.value, operation.has_value)?;
        // A write may go without data, as in a trace.
        if operation.has_address && address.is_none()
            || operation.has_value && !operation.has_address && value.is_none()
        {
            return Err(format!("an operand is missing from `{}`", operation.usage));
        }
        requests.add(operation, address, value)
    }
}

/// Reads the rows, which follow the first `skipped` lines of `text`.
pub(super) fn read(
    text: &str,
    skipped: usize,
    header: &Header,
    requests: &mut Requests,
) -> Result<(), Flaw> {
    let unused = header.unused_columns();
    if !unused.is_empty() {
        requests.warnings.push(format!("these columns are not used: {}", unused.join(", ")));
    }
    let mut row = StringRecord::new();
    let Some(delimiter) = header.delimiter else {
        return text.lines().zip(1..).skip(skipped).try_for_each(|(text, line)| {
            row.clear();
            row.extend(words::split(text));
            header.read_row(&row, requests).map_err(|cause| Flaw { line, cause })
        });
    };
    let body = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum::<usize>()..];
    // The reader takes a comment for a row unless its line is ended.
    let is_comment = |(_, last): &(&str, &str)| last.starts_with('#');
    let body =
        body.rsplit_once('\n').filter(is_comment).map_or(body, |(rest, _)| &body[..=rest.len()]);
    let mut rows = reader(body, delimiter, Some(b'#'));
    loop {
        let start = rows.position().byte() as usize;
        let flaw = |cause| Flaw { line: skipped + line_of_row(body, start), cause };
        if !rows.read_record(&mut row).map_err(|error| flaw(error.to_string()))? {
            return Ok(());
        }
        header.read_row(&row, requests).map_err(flaw)?;
    }
}

/// The line of the row that is read from the offset `start`, past any blank lines and comments.
fn line_of_row(body: &str, start: usize) -> usize {
    let (before, after) = body.split_at_checked(start).unwrap_or((body, ""));
    let passed = after.lines().take_while(|line| line.is_empty() || line.starts_with('#'));
    1 + before.matches('\n').count() + passed.count()
}
