//! A memory of the circuit.

use std::collections::HashMap;

use num_bigint::BigUint;
use skipref_design::wide::number;

use super::bits::Bits;

/// A write port, by the nodes that feed it.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub enable: Option<usize>,
    pub address: usize,
    pub data: usize,
}

impl Port {
    fn is_enabled(self, values: &[Bits]) -> Option<bool> {
        self.enable.map_or(Some(true), |enable| values[enable].is_true())
    }
}

/// A memory. It may be too large to hold as [`Bits`], so only the words that are written are.
pub struct Memory {
    pub(super) name: String,
    width: usize,
    /// Later ones win.
    pub(super) ports: Vec<Port>,
    /// The writes that give it its initial words, and the node that gives all the others.
    pub(super) initial: Vec<Port>,
    pub(super) initial_fill: Option<usize>,
    /// The 64-bit limbs of the words that it has adopted. If there are none, they are all `fill`.
    adopted: Vec<u64>,
    fill: Bits,
    written: HashMap<usize, Bits>,
}

impl Memory {
    pub(super) fn new(name: &str, width: usize) -> Self {
        Self {
            name: name.to_owned(),
            width,
            ports: Vec::new(),
            initial: Vec::new(),
            initial_fill: None,
            adopted: Vec::new(),
            fill: Bits::any(width),
            written: HashMap::new(),
        }
    }

    fn forget(&mut self) {
        self.adopted.clear();
        self.written.clear();
        self.fill = Bits::any(self.width);
    }

    fn word(&self, address: usize) -> Bits {
        let limbs = self.width.div_ceil(64);
        match (self.written.get(&address), self.adopted.get(address * limbs..(address + 1) * limbs))
        {
            (Some(word), _) => word.clone(),
            (_, Some(limbs)) => Bits::known(self.width, number(limbs)),
            _ => self.fill.clone(),
        }
    }

    /// The word as the first `ports` write ports leave it.
    pub(super) fn read(&self, address: &Bits, ports: usize, values: &[Bits]) -> Bits {
        let stored = index(address).map_or_else(|| Bits::any(self.width), |at| self.word(at));
        self.ports[..ports].iter().fold(stored, |word, port| {
            match (port.is_enabled(values), values[port.address].equals(address)) {
                (Some(false), _) | (_, Some(false)) => word,
                (enabled, hits) => Bits::choice(enabled.and(hits), &values[port.data], &word),
            }
        })
    }

    fn write(&mut self, port: Port, values: &[Bits]) {
        match (port.is_enabled(values), index(&values[port.address])) {
            (Some(false), _) => {}
            (_, None) => self.forget(),
            (enabled, Some(at)) => {
                let word = Bits::choice(enabled, &values[port.data], &self.word(at));
                self.written.insert(at, word);
            }
        }
    }

    pub(super) fn power_up(&mut self, values: &[Bits]) {
        self.forget();
        self.fill = self.initial_fill.map_or(Bits::any(self.width), |fill| values[fill].clone());
        (0..self.initial.len()).for_each(|port| self.write(self.initial[port], values));
    }

    pub(super) fn tick(&mut self, values: &[Bits]) {
        (0..self.ports.len()).for_each(|port| self.write(self.ports[port], values));
    }

    /// Takes on the words with these 64-bit limbs, unless it knows one to be otherwise. The error is
    /// that word's address, its own value, and the other.
    pub fn reconcile(&mut self, contents: Vec<u64>) -> Result<(), (usize, Bits, BigUint)> {
        let limbs = self.width.div_ceil(64);
        for (at, other) in contents.chunks(limbs).enumerate() {
            let is_plain = match self.adopted.get(at * limbs..(at + 1) * limbs) {
                Some(own) => own == other,
                None => self.fill.unknown.count_ones() == self.width as u64,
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
