//! The sizes that a user has asked for.

use skipref_hdl::Sizes;
use skipref_toolchain::{Error, Result};

/// Each of the [`Sizes`], if it is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AskedSizes {
    /// The entries of the program memory.
    pub program_size: Option<u64>,
    /// The entries of the buffer.
    pub buffer: Option<u64>,
    /// The words of the stack or the memory.
    pub depth: Option<u64>,
    /// The bits of a word.
    pub width: Option<u64>,
}

impl AskedSizes {
    /// These sizes, with those of `others` where none was asked for.
    pub fn or(self, others: Sizes) -> Result<Sizes> {
        let sizes = Sizes::new(
            self.program_size.unwrap_or(others.program_size() as u64),
            self.buffer.unwrap_or(others.buffer() as u64),
            self.depth.unwrap_or(others.depth() as u64),
            self.width.unwrap_or(others.width().into()),
        );
        sizes.map_err(|error| Error::Input(error.to_string()))
    }
}

impl From<Sizes> for AskedSizes {
    fn from(sizes: Sizes) -> Self {
        Self {
            program_size: Some(sizes.program_size() as u64),
            buffer: Some(sizes.buffer() as u64),
            depth: Some(sizes.depth() as u64),
            width: Some(sizes.width().into()),
        }
    }
}
