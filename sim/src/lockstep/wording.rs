//! How reports speak of a design's cycles.

use num_bigint::BigUint;

use super::memory::Memory;

/// The words of a driver that knows what its design's state means.
pub trait Wording {
    /// A number in a table.
    fn show(&self, value: &BigUint) -> String {
        crate::explanation::show(value)
    }

    /// The row of a table that is about an output port.
    fn output(&self, port: &str) -> String {
        format!("port {port}")
    }

    /// What a cycle does that has these drive words, and starts with this state and rank.
    fn cycle(
        &self,
        _drive: &[u64],
        _state: &[BigUint],
        _rank: &[u64],
        _memories: &[Memory],
    ) -> Option<String> {
        None
    }

    /// What the specification's step from `state` does.
    fn step(&self, _state: &[BigUint], _memories: &[Memory]) -> Option<String> {
        None
    }
}

/// Describes a cycle and a step by their inputs.
pub struct Plain;

impl Wording for Plain {}
