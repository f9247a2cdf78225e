//! Values of any width.

use num_bigint::BigUint;

/// The number with these 64-bit limbs, least significant first.
pub fn number(limbs: &[u64]) -> BigUint {
    BigUint::from_bytes_le(&limbs.iter().flat_map(|limb| limb.to_le_bytes()).collect::<Vec<u8>>())
}

/// The mask of `width` bits.
pub fn ones(width: usize) -> BigUint {
    (BigUint::from(1_u8) << width) - 1_u8
}
