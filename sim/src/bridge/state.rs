//! Reads and sets the registers and arrays of a model.

use num_bigint::BigUint;
use rand::RngCore;
use skipref_frontend::{Memories, Signals, StateVariable};
use skipref_netlist::wide::number;

use super::layout::limb_mask;
use super::model::Model;
use super::placement::Changes;

const _: () = assert!(cfg!(target_endian = "little"), "the bridge reads words as little-endian");

#[inline]
fn load(bytes: &[u8]) -> u64 {
    match *bytes {
        [a] => a.into(),
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        _ => bytes.first_chunk().map_or(0, |chunk| u64::from_le_bytes(*chunk)),
    }
}

#[inline]
fn store(bytes: &mut [u8], value: u64) {
    let value = value.to_le_bytes();
    match bytes.len() {
        0 => {}
        1 => bytes[0] = value[0],
        2 => bytes.copy_from_slice(&value[..2]),
        4 => bytes.copy_from_slice(&value[..4]),
        _ => bytes[..8].copy_from_slice(&value),
    }
}

impl Model {
    /// 64 bits of one element of a variable.
    #[inline]
    pub(crate) fn peek(&self, variable: usize, index: usize, limb: usize) -> u64 {
        let (bytes, stride) = self.bytes(variable);
        load(bytes[index * stride..][..stride].get(8 * limb..).unwrap_or_default())
    }

    /// Sets every element of a variable from `value(index, limb)`. The write log does not see it.
    #[inline]
    pub(crate) fn fill(&mut self, variable: usize, mut value: impl FnMut(usize, usize) -> u64) {
        let width = self.variables()[variable].width;
        let (bytes, stride) = self.bytes_mut(variable);
        for limb in 0..width.div_ceil(64) {
            let mask = limb_mask(width, limb);
            for (index, element) in bytes.chunks_exact_mut(stride).enumerate() {
                store(&mut element[8 * limb..], value(index, limb) & mask);
            }
        }
    }

    /// Gives random values to the mapped arrays, or to all other variables.
    pub fn scramble(&mut self, random: &mut impl RngCore, is_mapped: bool) {
        for variable in 0..self.variables().len() {
            if self.placement.state[variable].is_mapped == is_mapped {
                self.fill(variable, |_, _| random.next_u64());
            }
        }
    }

    /// The values that are not zero, with or without those of the mapped arrays.
    pub fn snapshot(&self, with_mapped: bool) -> (Signals, Memories) {
        let (mut registers, mut memories) = (Signals::new(), Memories::new());
        for (number, variable) in self
            .variables()
            .iter()
            .enumerate()
            .filter(|(at, _)| with_mapped || !self.placement.state[*at].is_mapped)
        {
            let (bytes, stride) = self.bytes(number);
            let elements = bytes.chunks_exact(stride).enumerate();
            for (index, element) in
                elements.filter(|(_, element)| element.iter().any(|byte| *byte != 0))
            {
                let (name, value) = (variable.name.clone(), BigUint::from_bytes_le(element));
                match variable.is_array {
                    true => memories.entry(name).or_default().insert(index, value),
                    false => registers.insert(name, value),
                };
            }
        }
        (registers, memories)
    }

    /// Sets what a [snapshot](Self::snapshot) lists. What the RTL no longer has is passed over.
    pub fn restore(&mut self, registers: &Signals, memories: &Memories) {
        for number in 0..self.variables().len() {
            let StateVariable { name, width, aliases, .. } =
                self.placement.variables[number].clone();
            // Where an older reproducer has a net that copies the register, that is what counted.
            let is_listed =
                |name: &String| registers.contains_key(name) || memories.contains_key(name);
            let name = aliases.into_iter().rev().find(is_listed).unwrap_or(name);
            let words =
                memories.get(&name).into_iter().flatten().map(|(index, value)| (*index, value));
            for (index, value) in words.chain(registers.get(&name).map(|value| (0, value))) {
                let (bytes, stride) = self.bytes_mut(number);
                let Some(element) = bytes.chunks_exact_mut(stride).nth(index) else { continue };
                for (limb, digits) in value.iter_u64_digits().take(width.div_ceil(64)).enumerate() {
                    store(&mut element[8 * limb..], digits & limb_mask(width, limb));
                }
            }
        }
    }

    /// Adds the limbs of each word of a variable at the last [sample](Self::sample), and says whether
    /// that took it in.
    pub(crate) fn sampled_state(&self, variable: usize, all: bool, into: &mut Vec<u64>) -> bool {
        let placed = &self.placement.state[variable];
        let is_shown = all || !placed.is_large;
        let words = if is_shown { placed.words } else { 0 };
        into.extend((0..words).flat_map(|word| self.sampled_word(variable, word)));
        is_shown
    }

    pub(crate) fn sampled_word(&self, variable: usize, word: usize) -> impl Iterator<Item = u64> {
        let placed = &self.placement.state[variable];
        (0..placed.limbs).map(move |limb| match placed.is_mapped {
            true => self.peek(variable, word, limb),
            false => self.samples()[placed.start + word * placed.limbs + limb],
        })
    }

    pub(crate) fn sampled_signal(&self, signal: usize) -> &[u64] {
        let placed = &self.placement.signals[signal];
        &self.samples()[placed.start..][..placed.limbs]
    }

    /// For each variable, the parts that had changed by then, if the model notes that.
    pub(crate) fn sampled_changes(&self) -> Vec<Option<BigUint>> {
        let mut all = vec![None; self.variables().len()];
        for Changes { variable, placed, .. } in &self.placement.changes {
            all[*variable] = Some(number(&self.samples()[placed.start..][..placed.limbs]));
        }
        all
    }

    /// Whether only a whole sample takes a variable in.
    pub(crate) fn is_large(&self, variable: usize) -> bool {
        self.placement.state[variable].is_large
    }

    /// Sets what the waveform is to say of the cycle whose inputs are taken in next.
    pub(crate) fn annotate(&mut self, clock: u64, case: &str, steps: usize, violation: bool) {
        if let Some(notes) = self.notes {
            let text = case.bytes().take(8).fold(0, |text, byte| text << 8 | u64::from(byte));
            notes.of_mut(self.drive()).copy_from_slice(&[
                text,
                steps as u64,
                violation.into(),
                clock,
            ]);
        }
    }
}
