//! A memory of the circuit.

use std::collections::HashMap;

use crate::wide::number;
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
    /// The 64-bit limbs of the words that it has adopted. If there are none, they are all `fill`.
    adopted: Vec<u64>,
    fill: Bits,
    written: HashMap<usize, Bits>,
}

impl Memory {
    pub fn new(array: Array) -> Self {
        Self { fill: Bits::any(array.width), array, adopted: Vec::new(), written: HashMap::new() }
    }

    fn forget(&mut self) {
        self.adopted.clear();
        self.written.clear();
        self.fill = Bits::any(self.array.width);
    }

    fn word(&self, address: usize) -> Bits {
        let limbs = self.array.width.div_ceil(64);
        match (self.written.get(&address), self.adopted.get(address * limbs..(address + 1) * limbs))
        {
            (Some(word), _) => word.clone(),
            (_, Some(limbs)) => Bits::known(self.array.width, number(limbs)),
            _ => self.fill.clone(),
        }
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

    /// Takes on the words with these 64-bit limbs, unless it knows one to be otherwise. The error is
    /// that word's address, its own value, and the other.
    pub fn reconcile(&mut self, contents: Vec<u64>) -> Result<(), (usize, Bits, BigUint)> {
        let limbs = self.array.width.div_ceil(64);
        for (at, other) in contents.chunks(limbs).enumerate() {
            let is_plain = match self.adopted.get(at * limbs..(at + 1) * limbs) {
                Some(own) => own == other,
                None => self.fill.unknown.count_ones() == self.array.width as u64,
            };
            if !is_plain && !self.word(at).allows(&number(other)) {
                return Err((at, self.word(at), number(other)));
            }
        }
        let others = self
            .written
            .iter()
            .filter_map(|(at, own)| Some((*at, own, number(contents.chunks(limbs).nth(*at)?))));
        if let Some((at, own, other)) =
            others.filter(|(_, own, other)| !own.allows(other)).min_by_key(|word| word.0)
        {
            return Err((at, own.clone(), other));
        }
        self.forget();
        self.adopted = contents;
        Ok(())
    }
}

fn index(address: &Bits) -> Option<usize> {
    usize::try_from(&address.value).ok().filter(|_| address.is_known())
}
