//! Program entries: as the RTL stores them, and as people write them.

use skipref_hdl::{Machine, Sizes};

/// An instruction of BSTK, or a request to OptMEMC. Fields that it does not use may hold anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// One of the operation codes below.
    pub operation: u8,
    /// The address of a request.
    pub address: u32,
    /// The word to push or to write.
    pub value: u64,
}

impl Entry {
    /// `nop`, or `refresh`.
    pub const NOTHING: u8 = 0;
    /// `push`.
    pub const PUSH: u8 = 1;
    /// `pop`.
    pub const POP: u8 = 2;
    /// `top`.
    pub const TOP: u8 = 3;
    /// `write`.
    pub const WRITE: u8 = 1;
    /// `read`.
    pub const READ: u8 = 2;
}

/// How an operation is written: its name, and whether an address and a value follow.
type Syntax = (&'static str, bool, bool);

const STACK_SYNTAX: &[Syntax] =
    &[("nop", false, false), ("push", false, true), ("pop", false, false), ("top", false, false)];
const MEMORY_SYNTAX: &[Syntax] =
    &[("refresh", false, false), ("write", true, true), ("read", true, false)];

/// The entries of one machine at one size.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// The machine.
    pub machine: Machine,
    /// Its sizes.
    pub sizes: Sizes,
    address_bits: u32,
    width: u32,
}

impl Format {
    /// The format of `machine` at `sizes`.
    pub fn new(machine: Machine, sizes: Sizes) -> Self {
        let width = sizes.width();
        Self { machine, sizes, address_bits: machine.entry_bits(sizes) - width - 2, width }
    }

    #[inline]
    pub(crate) fn address_mask(self) -> u32 {
        (1 << self.address_bits) - 1
    }

    #[inline]
    pub(crate) fn value_mask(self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    /// The code of `top` or `read`.
    #[inline]
    pub fn observer(self) -> u8 {
        self.machine.names().observer
    }

    /// The 64 bits number `limb` of the entry as the RTL stores it.
    #[inline]
    pub(crate) fn limb(self, entry: Entry, limb: usize) -> u64 {
        let head = u64::from(entry.operation) << self.address_bits | u64::from(entry.address);
        match limb {
            0 => head.unbounded_shl(self.width) | entry.value,
            _ => head >> (64 - self.width),
        }
    }

    /// The entry as the RTL stores it.
    pub fn encode(self, entry: Entry) -> u128 {
        u128::from(self.limb(entry, 1)) << 64 | u128::from(self.limb(entry, 0))
    }

    /// The entry that the RTL stores as `bits`.
    pub fn decode(self, bits: u128) -> Entry {
        let head = (bits >> self.width) as u32;
        Entry {
            operation: (head >> self.address_bits) as u8 & 3,
            address: head & self.address_mask(),
            value: bits as u64 & self.value_mask(),
        }
    }

    fn syntax(self) -> &'static [Syntax] {
        if self.machine == Machine::Bstk { STACK_SYNTAX } else { MEMORY_SYNTAX }
    }

    /// The same operation, with all that it does not use cleared.
    pub(crate) fn plain(self, entry: Entry) -> Entry {
        let Some(&(_, has_address, has_value)) = self.syntax().get(usize::from(entry.operation))
        else {
            return Entry::default();
        };
        let address = if has_address { entry.address } else { 0 };
        Entry { address, value: if has_value { entry.value } else { 0 }, ..entry }
    }

    /// What the entry does, as a program would say it.
    pub fn meaning(self, entry: Entry) -> String {
        let Entry { operation, address, value } = self.plain(entry);
        match self.syntax()[usize::from(operation)] {
            (name, true, true) => format!("{name} {address} {value}"),
            (name, true, false) => format!("{name} {address}"),
            (name, false, true) => format!("{name} {value}"),
            (name, false, false) => name.to_owned(),
        }
    }

    /// Text that [`Self::parse`] reads as exactly this entry: its meaning, or else `raw` and its bits.
    pub fn write(self, entry: Entry) -> String {
        if self.plain(entry) == entry {
            self.meaning(entry)
        } else {
            format!("raw {:#x}", self.encode(entry))
        }
    }

    /// Reads an entry of a reproducer.
    pub fn parse(self, text: &str) -> Result<Entry, String> {
        let mut words = text.split_whitespace();
        let name = words.next().unwrap_or_default();
        let mut operand = |bits: u32| {
            let word = words.next().ok_or(format!("`{text}` lacks an operand"))?;
            let number = word
                .strip_prefix("0x")
                .map_or(word.parse(), |digits| u128::from_str_radix(digits, 16));
            number
                .ok()
                .filter(|number| number >> bits == 0)
                .ok_or(format!("`{word}` is not a number of {bits} bits"))
        };
        let entry = match self.syntax().iter().position(|(known, ..)| *known == name) {
            Some(operation) => {
                let (_, has_address, has_value) = self.syntax()[operation];
                let address = if has_address { operand(self.address_bits)? as u32 } else { 0 };
                let value = if has_value { operand(self.width)? as u64 } else { 0 };
                Entry { operation: operation as u8, address, value }
            }
            None if name == "raw" => self.decode(operand(self.machine.entry_bits(self.sizes))?),
            None => return Err(format!("`{name}` is not an operation of {}", self.machine.name())),
        };
        words.next().map_or(Ok(entry), |_| Err(format!("`{text}` has too many operands")))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn every_entry_survives_its_bits_and_its_text() {
        let mut random = skipref_sim::Random::seed_from_u64(1);
        for (machine, width) in
            Machine::ALL.into_iter().flat_map(|machine| [8, 32, 64].map(|width| (machine, width)))
        {
            let format = Format::new(machine, Sizes::new(8, 2, 1 << 20, width).unwrap());
            for _ in 0..200 {
                let bits = random.random::<u128>() >> (128 - machine.entry_bits(format.sizes));
                let entry = format.decode(bits);
                assert_eq!(format.encode(entry), bits);
                assert_eq!(format.parse(&format.write(entry)), Ok(entry));
                assert_eq!(format.parse(&format.meaning(entry)), Ok(format.plain(entry)));
            }
        }
    }
}
