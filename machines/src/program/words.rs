//! The words that every format is made of: operations and numbers.

use crate::entry::Entry;
use skipref_hdl::Machine;

const LONGEST_QUOTED: usize = 40;

/// An operation of one of the machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Operation {
    pub machine: Machine,
    pub code: u8,
    /// How a native program writes it. Its operands are the words after the first.
    pub usage: &'static str,
    pub has_address: bool,
    pub has_value: bool,
}

const NOP: Operation = Operation {
    machine: Machine::Bstk,
    code: Entry::NOTHING,
    usage: "nop",
    has_address: false,
    has_value: false,
};
const PUSH: Operation =
    Operation { code: Entry::PUSH, usage: "push VALUE", has_value: true, ..NOP };
const POP: Operation = Operation { code: Entry::POP, usage: "pop", ..NOP };
const TOP: Operation = Operation { code: Entry::TOP, usage: "top", ..NOP };
const REFRESH: Operation = Operation { machine: Machine::OptMemc, usage: "refresh", ..NOP };
const READ: Operation =
    Operation { code: Entry::READ, usage: "read ADDRESS", has_address: true, ..REFRESH };
const WRITE: Operation =
    Operation { code: Entry::WRITE, usage: "write ADDRESS VALUE", has_value: true, ..READ };

/// The operations that a format has, by name.
pub(super) type Vocabulary = &'static [(&'static str, Operation)];

pub(super) const NATIVE: Vocabulary = &[
    ("push", PUSH),
    ("pop", POP),
    ("top", TOP),
    ("nop", NOP),
    ("write", WRITE),
    ("read", READ),
    ("refresh", REFRESH),
];
pub(super) const DRAMSIM3: Vocabulary = &[
    ("READ", READ),
    ("WRITE", WRITE),
    ("P_MEM_RD", READ),
    ("P_MEM_WR", WRITE),
    ("P_FETCH", READ),
    ("IFETCH", READ),
    ("P_LOCK_RD", READ),
    ("BOFF", WRITE),
];
pub(super) const RAMULATOR: Vocabulary = &[("R", READ), ("W", WRITE)];
pub(super) const RAMULATOR2: Vocabulary = &[("LD", READ), ("ST", WRITE)];
const TABLES_ONLY: Vocabulary = &[("RD", READ), ("WR", WRITE), ("load", READ), ("store", WRITE)];
pub(super) const EVERY: &[Vocabulary] = &[NATIVE, RAMULATOR, RAMULATOR2, DRAMSIM3, TABLES_ONLY];

/// What `word` means in any letter case, on whichever machine has it.
pub(super) fn find(word: &str, vocabularies: &[Vocabulary]) -> Option<Operation> {
    let mut known = vocabularies.iter().copied().flatten();
    known.find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, operation)| *operation)
}

pub(super) fn operation(
    word: &str,
    vocabularies: &[Vocabulary],
    machine: Machine,
) -> Result<Operation, String> {
    match find(word, vocabularies) {
        Some(operation) if operation.machine == machine => Ok(operation),
        Some(operation) => Err(format!(
            "{} is an operation of {}, not of {}",
            quoted(word),
            operation.machine.name(),
            machine.name()
        )),
        None => Err(unknown(word, vocabularies[0], machine)),
    }
}

fn unknown(word: &str, vocabulary: Vocabulary, machine: Machine) -> String {
    let own = vocabulary.iter().filter(|(_, operation)| operation.machine == machine);
    let names: Vec<&str> = own.map(|(name, _)| *name).collect();
    let typed: String = word.chars().take(LONGEST_QUOTED).collect::<String>().to_lowercase();
    let distance = |name: &&&str| strsim::osa_distance(&typed, &name.to_lowercase());
    let word = quoted(word);
    match names.iter().min_by_key(distance).filter(|name| 3 * distance(name) <= name.len()) {
        Some(name) => format!("unknown operation {word}; did you mean `{name}`?"),
        None => format!("unknown operation {word}; there are: {}", names.join(", ")),
    }
}

/// Joining files with `cat` leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
pub(super) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{1a}')
}

pub(super) fn is_separator(character: char) -> bool {
    matches!(character, ',' | ';' | '"') || is_blank(character)
}

/// The words of a line, up to its comment.
pub(super) fn split(line: &str) -> impl Iterator<Item = &str> {
    let code = line.split_once('#').map_or(line, |(code, _)| code);
    code.split(is_separator).filter(|word| !word.is_empty())
}

/// Whether `word` is hexadecimal with no prefix, and could not be decimal.
pub(super) fn is_bare_hexadecimal(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_hexdigit())
        && word.bytes().any(|byte| byte.is_ascii_alphabetic())
}

/// Whether `word` is meant for a number, be it a good one or not.
pub(super) fn is_numeric(word: &str) -> bool {
    word.trim_start_matches(['+', '-']).starts_with(|first: char| first.is_ascii_digit())
        || is_bare_hexadecimal(word)
}

/// Reads a number, which is in `radix` unless it starts with `0x`.
pub(super) fn number(word: &str, radix: u32) -> Result<u64, String> {
    let (digits, radix) = match word.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&word[2..], 16),
        // A column with gaps comes out of a data frame as floating point.
        [.., b'.', b'0'] if radix == 10 => (&word[..word.len() - 2], radix),
        _ => (word, radix),
    };
    u64::from_str_radix(digits, radix)
        .or_else(|_| u64::from_str_radix(&digits.replace('_', ""), radix))
        .map_err(|error| {
            let cause = match error.kind() {
                std::num::IntErrorKind::PosOverflow => "does not fit in 64 bits",
                _ if word.starts_with('-') => "is negative; write its two's complement, with 0x",
                _ if is_bare_hexadecimal(word) => {
                    "is not decimal; if it is hexadecimal, write 0x before it"
                }
                _ if is_numeric(word) && word.contains(['.', ',', ' ']) => {
                    "is not a plain whole number; write it with no fraction, exponent or separators"
                }
                _ => "is not a number; write it in decimal, or in hexadecimal after 0x",
            };
            format!("{} {cause}", quoted(word))
        })
}

pub(super) fn quoted(word: &str) -> String {
    match word.char_indices().nth(LONGEST_QUOTED) {
        Some((end, _)) => format!("`{}...`", &word[..end]),
        None => format!("`{word}`"),
    }
}

/// What is wrong with one line, counted from 1.
pub(super) struct Flaw {
    pub line: usize,
    pub cause: String,
}
