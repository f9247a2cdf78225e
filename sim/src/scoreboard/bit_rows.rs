//! Rows of bits in 64-bit words, the least significant first.

use super::ring::copy;
use crate::lockstep::wiring::same;

/// Up to 64 bits from `low`.
#[inline(always)]
fn read(row: &[u64], low: usize, count: usize) -> u64 {
    let (word, shift) = (low / 64, low % 64);
    let above = if shift + count > 64 { row[word + 1] << (64 - shift) } else { 0 };
    (row[word] >> shift | above) & u64::MAX >> (64 - count)
}

/// Copies `count` bits. Those above them in the last word of `to` become zero.
#[inline(always)]
pub(super) fn append(
    to: &mut [u64],
    mut at: usize,
    from: &[u64],
    mut low: usize,
    mut count: usize,
) {
    if (at | low | count).is_multiple_of(64) {
        return copy(&mut to[at / 64..][..count / 64], &from[low / 64..][..count / 64]);
    }
    while count > 0 {
        let (shift, step) = (at % 64, count.min(64 - at % 64));
        to[at / 64] = to[at / 64] & !(u64::MAX << shift) | read(from, low, step) << shift;
        (at, low, count) = (at + step, low + step, count - step);
    }
}

/// Whether `count` bits of one row equal those of another.
#[inline(always)]
pub(super) fn agree(a: &[u64], a_low: usize, b: &[u64], b_low: usize, count: usize) -> bool {
    if (a_low | b_low | count).is_multiple_of(64) {
        return same(&a[a_low / 64..][..count / 64], &b[b_low / 64..][..count / 64]);
    }
    (0..count).step_by(64).all(|done| {
        let step = (count - done).min(64);
        read(a, a_low + done, step) == read(b, b_low + done, step)
    })
}

/// Visits each run of neighbouring lanes that `keep` has, as its first lane and their number. With
/// no `keep`, all `lanes` are kept.
#[inline(always)]
pub(super) fn each_run(keep: &[u64], lanes: usize, mut visit: impl FnMut(usize, usize)) {
    if keep.is_empty() {
        return visit(0, lanes);
    }
    for (word, &bits) in keep.iter().enumerate() {
        let mut left = bits;
        while left != 0 {
            let first = left.trailing_zeros();
            let count = (left >> first).trailing_ones();
            visit(64 * word + first as usize, count as usize);
            left &= u64::MAX.checked_shl(first + count).unwrap_or(0);
        }
    }
}
