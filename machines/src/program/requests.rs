//! Gathers the entries that any format yields, and chooses the sizes that were not given.

use crate::entry::{Entry, Format};
use rustc_hash::FxHashMap;
use skipref_hdl::{Machine, Sizes};

use super::placement;
use super::words::{Operation, quoted};
use crate::asked::AskedSizes;
use skipref_toolchain::grouped;

/// The largest program memory and the largest data memory.
pub(super) const MOST_ENTRIES: usize = 1 << 24;
pub(super) const MOST_WORDS: usize = 1 << 20;
const WIDTHS: [u32; 4] = [8, 16, 32, 64];

/// What the addresses of a file stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Addresses {
    /// Words of the machine's memory.
    Words,
    /// Places in some other memory, each of which is to get a word.
    Names,
}

/// A file's requests, as a machine is to run them.
#[derive(Debug, PartialEq, Eq)]
pub struct Program {
    /// The sizes that fit it.
    pub sizes: Sizes,
    /// Its entries.
    pub entries: Vec<Entry>,
    /// What the user should know about how it was read.
    pub warnings: Vec<String>,
}

pub(super) struct Requests {
    pub machine: Machine,
    pub warnings: Vec<String>,
    asked: AskedSizes,
    /// The sizes asked for, and the defaults for the rest.
    sizes: Sizes,
    addresses: Addresses,
    /// Until they are placed, addresses that are names stand here as positions in `names`.
    entries: Vec<Entry>,
    names: Vec<u64>,
    positions: FxHashMap<u64, u32>,
    /// The positions in `entries` of the writes that came with no data.
    bare_writes: Vec<u32>,
    largest_value: u64,
    has_unused_operand: bool,
}

fn largest_word(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

fn width_for(value: u64) -> u32 {
    WIDTHS.into_iter().find(|&width| value <= largest_word(width)).unwrap_or(64)
}

impl Requests {
    pub fn new(machine: Machine, asked: AskedSizes, sizes: Sizes, addresses: Addresses) -> Self {
        Self {
            machine,
            warnings: Vec::new(),
            asked,
            sizes,
            addresses,
            entries: Vec::new(),
            names: Vec::new(),
            positions: FxHashMap::default(),
            bare_writes: Vec::new(),
            largest_value: 0,
            has_unused_operand: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// A value beside a read looks like an expectation, so the user is told that it is none.
    pub fn warn_of_unused_operand(&mut self, name: &str) {
        if !std::mem::replace(&mut self.has_unused_operand, true) {
            let name = quoted(name);
            self.warnings
                .push(format!("a cell that {name} has no use for is ignored, not checked"));
        }
    }

    pub fn add(
        &mut self,
        operation: Operation,
        address: Option<u64>,
        value: Option<u64>,
    ) -> Result<(), String> {
        let address = match (address, self.addresses) {
            (Some(address), Addresses::Words) => self.word(address)?,
            (Some(address), Addresses::Names) => self.position(address)?,
            (None, _) => 0,
        };
        if operation.has_value && value.is_none() {
            self.bare_writes.push(self.entries.len() as u32);
        }
        let (value, width) = (value.unwrap_or(0), self.sizes.width());
        if value > largest_word(width) {
            let enough = width_for(value);
            return Err(format!("{value} does not fit in {width} bits; use --width {enough}"));
        }
        self.largest_value = self.largest_value.max(value);
        self.entries.push(Entry { operation: operation.code, address, value });
        Ok(())
    }

    fn word(&self, address: u64) -> Result<u32, String> {
        let depth = self.sizes.depth();
        if address < depth as u64 {
            return Ok(address as u32);
        }
        let advice = match address < MOST_WORDS as u64 {
            true => format!("use --depth {}", (address + 1).next_power_of_two()),
            false => "under the header `op,address,value`, any address gets a word".to_owned(),
        };
        Err(format!("address {address} does not fit in a memory of {depth} words; {advice}"))
    }

    fn position(&mut self, address: u64) -> Result<u32, String> {
        let next = self.names.len();
        let position = *self.positions.entry(address).or_insert(next as u32);
        if position as usize == next {
            if next == MOST_WORDS {
                let most = grouped(MOST_WORDS as u64);
                return Err(format!(
                    "a trace has at most {most} distinct addresses; split the file before this line"
                ));
            }
            self.names.push(address);
        }
        Ok(position)
    }

    pub fn finish(mut self) -> Result<Program, String> {
        let (program_size, depth, width) = (self.program_size()?, self.depth()?, self.width());
        let sizes = Sizes::new(program_size, self.sizes.buffer() as u64, depth, width.into())
            .map_err(|error| error.to_string())?;
        if !self.names.is_empty() {
            let words = placement::words(&self.names, sizes.depth());
            for entry in self.entries.iter_mut().filter(|entry| entry.operation != Entry::NOTHING) {
                entry.address = words[entry.address as usize];
            }
        }
        self.invent_data(sizes);
        Ok(Program { sizes, entries: self.entries, warnings: self.warnings })
    }

    /// Room for all that the machine fetches, padding included, until it has executed every entry.
    fn program_size(&self) -> Result<u64, String> {
        let observer = Format::new(self.machine, self.sizes).observer();
        let tail = self.entries.iter().rev().take_while(|entry| entry.operation != observer);
        let needed = match tail.count() {
            0 => self.entries.len(),
            buffered => {
                self.entries.len() - buffered + buffered.next_multiple_of(self.sizes.buffer()) + 1
            }
        };
        let wraps = format!(
            "the counter would wrap: the program needs {needed} entries to drain the buffer"
        );
        match (self.asked.program_size, needed.next_power_of_two() as u64) {
            _ if needed > MOST_ENTRIES => {
                Err(format!("{wraps}, and the most is {MOST_ENTRIES}; split the file"))
            }
            (Some(given), enough) if given < enough => Err(format!(
                "{wraps}, and --program-size is {given}; leave it out, or use {enough}"
            )),
            (_, enough) => Ok(enough.max(self.sizes.program_size() as u64)),
        }
    }

    fn depth(&self) -> Result<u64, String> {
        let count = self.names.len() as u64;
        match (self.asked.depth, count.next_power_of_two()) {
            (Some(given), enough) if given < enough => Err(format!(
                "there are {} distinct addresses, and --depth is {given}; leave it out, or use {enough}",
                grouped(count)
            )),
            (_, enough) => Ok(enough.max(self.sizes.depth() as u64)),
        }
    }

    /// Wide enough, unless it was given, for each write with no data to have a value of its own.
    fn width(&mut self) -> u32 {
        let enough = width_for(self.largest_value.saturating_add(self.bare_writes.len() as u64));
        let width = self.sizes.width();
        if self.asked.width.is_none() {
            return width.max(enough);
        }
        if width < enough {
            self.warnings.push(format!(
                "at {width} bits, the values made up for writes repeat; --width {enough} gives each its own"
            ));
        }
        width
    }

    /// Numbers the writes that have no data, from above the largest value in the file.
    ///
    /// Should the numbers wrap, a write still changes its word, so that dropping it shows.
    fn invent_data(&mut self, sizes: Sizes) {
        let mut bare_writes = self.bare_writes.iter().peekable();
        let mut memory = vec![0; sizes.depth()];
        let mut last = self.largest_value;
        let after = |value: u64| value % largest_word(sizes.width()) + 1;
        let entries = self.entries.iter_mut().zip(0..);
        for (entry, position) in entries.filter(|(entry, _)| entry.operation == Entry::WRITE) {
            let word = &mut memory[entry.address as usize];
            if bare_writes.next_if_eq(&&position).is_some() {
                last = if after(last) == *word { after(*word) } else { after(last) };
                entry.value = last;
            }
            *word = entry.value;
        }
    }
}
