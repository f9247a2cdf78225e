//! A run of a design, in terms that do not depend on what found it.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use crate::StateVariable;

/// Values by signal name. A signal that is not listed is zero.
pub type Signals = BTreeMap<String, BigUint>;

/// Words by array name and index. A word that is not listed is zero.
pub type Memories = BTreeMap<String, BTreeMap<usize, BigUint>>;

/// The state at power-up and the inputs of each clock cycle. Names are relative to the RTL's top.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    /// Registers at power-up.
    pub registers: Signals,
    /// Arrays at power-up.
    pub memories: Memories,
    /// The input ports, reset included, in each cycle.
    pub inputs: Vec<Signals>,
    /// If the run is a hang: the cycle from which it repeats, in place of its last inputs.
    pub loop_start: Option<usize>,
}

impl Trace {
    /// Gives a word of `variable` its value at power-up.
    pub fn start_with(&mut self, variable: &StateVariable, word: usize, value: BigUint) {
        let name = variable.name.clone();
        match variable.dimensions.is_empty() {
            _ if value.bits() == 0 || word >= variable.words() => None,
            true => self.registers.insert(name, value),
            false => self.memories.entry(name).or_default().insert(word, value),
        };
    }
}
