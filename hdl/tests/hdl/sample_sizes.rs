//! The sizes that the tests use.

use skipref_hdl::Sizes;

pub fn sized(program_size: u64, buffer: u64, depth: u64, width: u64) -> Sizes {
    Sizes::new(program_size, buffer, depth, width).unwrap()
}

/// The reference size, the smallest, and each way a count or an entry can fill its bits.
pub fn assorted_sizes() -> [Sizes; 6] {
    [
        Sizes::default(),
        sized(4, 1, 2, 8),
        sized(4, 3, 2, 64),
        sized(8, 7, 4, 32),
        sized(16, 2, 8, 16),
        sized(64, 32, 16, 64),
    ]
}
