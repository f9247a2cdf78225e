//! Gives each address of a trace a word of the machine's memory.
//!
//! If all addresses are below the depth, each is its own word. Otherwise an address loses the low
//! bits that all of them share, and its word is the rest modulo the depth, or the lowest spare word
//! if that one is taken.

/// A different word for each of the distinct `addresses`, of which there are at most `depth`.
///
/// An address keeps its low bits where it can, but for those that alignment fixes. So addresses
/// that are nearly alike in the trace still are, and a comparator that is too narrow shows.
pub(super) fn words(addresses: &[u64], depth: usize) -> Vec<u32> {
    if addresses.iter().all(|&address| address < depth as u64) {
        return addresses.iter().map(|&address| address as u32).collect();
    }
    let varying = addresses.iter().fold(0, |bits, address| bits | address ^ addresses[0]);
    let alignment = varying.trailing_zeros() % u64::BITS;
    let mut is_taken = vec![false; depth];
    let claim = |address: &u64| {
        let word = (address >> alignment) as usize % depth;
        (!std::mem::replace(&mut is_taken[word], true)).then_some(word)
    };
    let claims: Vec<Option<usize>> = addresses.iter().map(claim).collect();
    let mut free = (0..depth).filter(|&word| !is_taken[word]);
    let word = |claim: Option<usize>| claim.or_else(|| free.next());
    claims.into_iter().map(word).map(|word| word.expect("the depth was fitted") as u32).collect()
}
