//! Reads and sets the registers and arrays of a model.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use rand::RngCore;
use skipref_frontend::{Memories, Signals, StateVariable};
use skipref_netlist::wide::number;

use super::layout::limb_mask;
use super::model::{Halt, Model};

const _: () = assert!(cfg!(target_endian = "little"), "the bridge reads words as little-endian");

/// A longer array is random at power-up only in this many words at either end. Its others start as zeros.
const SEEDED_WORDS: usize = 2048;

/// Some words of an array: the index of each, and their limbs.
#[derive(Clone, Default)]
pub(super) struct Seeds {
    indices: Vec<usize>,
    limbs: Vec<u64>,
}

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
            let (placed, seeds) = (&self.placement.state[variable], &mut self.seeds[variable]);
            if placed.is_seeded() && !is_mapped {
                let top = placed.words.saturating_sub(SEEDED_WORDS).max(SEEDED_WORDS);
                seeds.indices =
                    (0..placed.words.min(SEEDED_WORDS)).chain(top..placed.words).collect();
                let limbs = (0..placed.limbs).cycle().take(seeds.indices.len() * placed.limbs);
                seeds.limbs =
                    limbs.map(|limb| random.next_u64() & limb_mask(placed.width, limb)).collect();
            } else if placed.is_mapped == is_mapped {
                self.fill(variable, |_, _| random.next_u64());
            }
        }
    }

    /// The words that a power-up sets, apart from those of mapped arrays.
    pub(crate) fn words_loaded(&self) -> usize {
        let own =
            self.placement.state.iter().zip(&self.placement.variables).filter(|it| !it.0.is_mapped);
        own.map(|(it, own)| {
            it.words.min(2 * SEEDED_WORDS) + usize::from(own.loses_initial) * it.words / 4
        })
        .sum()
    }

    /// Gives the large arrays their seeds.
    pub(super) fn sow(&mut self) -> Result<(), Halt> {
        let all = std::mem::take(&mut self.seeds);
        let mut sown = Ok(());
        for (variable, seeds) in all.iter().enumerate() {
            let limbs = seeds.limbs.chunks(self.placement.state[variable].limbs);
            for (index, limbs) in seeds.indices.iter().zip(limbs) {
                self.fill(variable, |_, limb| limbs[limb]);
                sown = sown.and(self.copy(true, Some([variable, *index])));
            }
        }
        self.seeds = all;
        sown
    }

    /// What a large array is to hold after power-up: its seeds, and what earlier runs have left.
    fn seeded_words(&self, variable: usize) -> BTreeMap<usize, BigUint> {
        let (placed, seeds) = (&self.placement.state[variable], &self.seeds[variable]);
        let kept = if self.placement.variables[variable].loses_initial { 0 } else { placed.words };
        let left = (0..kept).filter(|index| self.sampled_word(variable, *index).any(|it| it != 0));
        let left =
            left.map(|index| (index, number(&Vec::from_iter(self.sampled_word(variable, index)))));
        let seeds = seeds.indices.iter().copied().zip(seeds.limbs.chunks(placed.limbs).map(number));
        let mut words = BTreeMap::from_iter(left);
        words.extend(seeds);
        words.retain(|_, word| word.bits() > 0);
        words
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
            if self.placement.state[number].is_seeded() {
                let words = Some(self.seeded_words(number)).filter(|it| !it.is_empty());
                memories.extend(words.map(|it| (variable.name.clone(), it)));
                continue;
            }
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
            let (placed, seeds) = (&self.placement.state[number], &mut self.seeds[number]);
            if placed.is_seeded() {
                for (index, value) in words.filter(|(index, _)| *index < placed.words) {
                    seeds.indices.push(index);
                    seeds.limbs.extend(
                        value.iter_u64_digits().chain(std::iter::repeat(0)).take(placed.limbs),
                    );
                }
                continue;
            }
            for (index, value) in words.chain(registers.get(&name).map(|value| (0, value))) {
                let (bytes, stride) = self.bytes_mut(number);
                let Some(element) = bytes.chunks_exact_mut(stride).nth(index) else { continue };
                for (limb, digits) in value.iter_u64_digits().take(width.div_ceil(64)).enumerate() {
                    store(&mut element[8 * limb..], digits & limb_mask(width, limb));
                }
            }
        }
    }

    /// The limbs of each word of a variable: at the last [sample](Self::sample), or now if it is large.
    pub(crate) fn sampled_state(&self, variable: usize) -> impl Iterator<Item = u64> {
        (0..self.placement.state[variable].words)
            .flat_map(move |word| self.sampled_word(variable, word))
    }

    /// Of a large array, they must be read before those of another word are asked for.
    pub(crate) fn sampled_word(&self, variable: usize, word: usize) -> impl Iterator<Item = u64> {
        let placed = &self.placement.state[variable];
        if placed.is_seeded() {
            // To read a word runs none of the design's code, so that cannot halt.
            let _ = self.copy(false, Some([variable, word]));
        }
        let start = placed.start + if placed.is_large { 0 } else { word * placed.limbs };
        (0..placed.limbs).map(move |limb| match placed.is_mapped {
            true => self.peek(variable, word, limb),
            false => self.sampled(start + limb),
        })
    }

    pub(crate) fn sampled_signal(&self, signal: usize) -> impl Iterator<Item = u64> {
        let placed = &self.placement.signals[signal];
        (placed.start..placed.start + placed.limbs).map(|at| self.sampled(at))
    }

    /// Whether a variable is too long to be read in every cycle.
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
