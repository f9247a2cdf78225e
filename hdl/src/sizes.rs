//! The four sizes of a machine, checked once so that all other code can rely on them.

const MAX_BUFFER: u64 = 32;

/// A valid choice of sizes. The default is the reference size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sizes {
    program_size: usize,
    buffer: usize,
    depth: usize,
    width: u32,
}

/// A size that the machines cannot be built at.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{flag} {value} is not allowed: it must be {allowed}")]
pub struct SizeError {
    flag: &'static str,
    value: u64,
    allowed: String,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { program_size: 1024, buffer: 4, depth: 256, width: 16 }
    }
}

impl Sizes {
    /// Checks the sizes. The error names the command-line flag of the first bad one.
    pub fn new(program_size: u64, buffer: u64, depth: u64, width: u64) -> Result<Self, SizeError> {
        power_of_two("--program-size", program_size, 4, 1 << 24)?;
        if !(1..=MAX_BUFFER).contains(&buffer) || buffer >= program_size {
            let allowed = format!("1 to {MAX_BUFFER}, and below the program size ({program_size})");
            return Err(SizeError { flag: "--buffer", value: buffer, allowed });
        }
        power_of_two("--depth", depth, 2, 1 << 20)?;
        if ![8, 16, 32, 64].contains(&width) {
            let allowed = "8, 16, 32 or 64".to_owned();
            return Err(SizeError { flag: "--width", value: width, allowed });
        }
        Ok(Self {
            program_size: program_size as usize,
            buffer: buffer as usize,
            depth: depth as usize,
            width: width as u32,
        })
    }

    /// Entries of the program memory.
    pub fn program_size(self) -> usize {
        self.program_size
    }

    /// The capacity K of the buffer.
    #[inline]
    pub fn buffer(self) -> usize {
        self.buffer
    }

    /// Words of the stack or the data memory.
    pub fn depth(self) -> usize {
        self.depth
    }

    /// Bits of a data word.
    pub fn width(self) -> u32 {
        self.width
    }

    /// Bits of the program counter.
    pub fn counter_bits(self) -> u32 {
        self.program_size.ilog2()
    }

    /// Bits of an address into the stack or the data memory.
    pub fn address_bits(self) -> u32 {
        self.depth.ilog2()
    }

    /// Bits of the number of buffered entries, which runs from 0 to K.
    pub fn count_bits(self) -> u32 {
        self.buffer.ilog2() + 1
    }

    /// The sizes as they appear in a module's name.
    pub(crate) fn suffix(self) -> String {
        format!("_p{}_b{}_d{}_w{}", self.program_size, self.buffer, self.depth, self.width)
    }

    pub(crate) fn from_suffix(suffix: &str) -> Option<Self> {
        let mut fields = suffix.strip_prefix('_')?.split('_');
        let mut field = |letter| fields.next()?.strip_prefix(letter)?.parse().ok();
        let sizes = Self::new(field('p')?, field('b')?, field('d')?, field('w')?).ok()?;
        (sizes.suffix() == suffix).then_some(sizes)
    }
}

fn power_of_two(flag: &'static str, value: u64, least: u64, most: u64) -> Result<(), SizeError> {
    if value.is_power_of_two() && (least..=most).contains(&value) {
        return Ok(());
    }
    Err(SizeError { flag, value, allowed: format!("a power of two from {least} to {most}") })
}
