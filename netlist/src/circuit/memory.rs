//! A memory of the circuit.

use std::collections::{BTreeSet, HashMap};

use num_bigint::BigUint;

use crate::bits::Bits;
use crate::{Array, WritePort};

impl WritePort {
    fn is_enabled(self, values: &[Bits]) -> Option<bool> {
        values[self.enable].is_true()
    }
}

/// A memory. It may be too large to hold as [`Bits`], so only the words that are written are.
pub struct Memory {
    pub array: Array,
    /// What all other words are.
    fill: Bits,
    written: HashMap<usize, Bits>,
}

impl Memory {
    pub fn new(array: Array) -> Self {
        Self { fill: Bits::any(array.width), array, written: HashMap::new() }
    }

    fn forget(&mut self) {
        self.written.clear();
        self.fill = Bits::any(self.array.width);
    }

    fn word(&self, address: usize) -> Bits {
        self.written.get(&address).unwrap_or(&self.fill).clone()
    }

    pub(crate) fn read(&self, address: &Bits) -> Bits {
        index(address).map_or_else(|| Bits::any(self.array.width), |at| self.word(at))
    }

    fn write(&mut self, port: WritePort, values: &[Bits]) {
        match (port.is_enabled(values), index(&values[port.address])) {
            (Some(false), _) => {}
            (_, None) => self.forget(),
            (enabled, Some(at)) => {
                let word = Bits::choice(enabled, &values[port.data], &self.word(at));
                self.written.insert(at, word);
            }
        }
    }

    pub fn power_up(&mut self, values: &[Bits]) {
        self.forget();
        self.fill = self
            .array
            .initial_fill
            .map_or(Bits::any(self.array.width), |fill| values[fill].clone());
        (0..self.array.initial.len()).for_each(|port| self.write(self.array.initial[port], values));
    }

    pub fn tick(&mut self, values: &[Bits]) {
        (0..self.array.ports.len()).for_each(|port| self.write(self.array.ports[port], values));
    }

    /// Takes on `value` as the word at `address`, unless it knows that to be otherwise. The error is its own.
    pub fn reconcile(&mut self, address: usize, value: BigUint) -> Result<(), Bits> {
        let own = self.word(address);
        if !own.allows(&value) {
            return Err(own);
        }
        self.written.insert(address, Bits::known(self.array.width, value));
        Ok(())
    }

    /// The addresses of the words that have been written or taken on, in order.
    pub fn addresses(&self) -> BTreeSet<usize> {
        self.written.keys().copied().collect()
    }
}

pub(super) fn index(address: &Bits) -> Option<usize> {
    usize::try_from(&address.value).ok().filter(|_| address.is_known())
}
