//! Where each signal that crosses the bridge lies in the wrapper's two arrays of 64-bit words.

use num_bigint::BigUint;
use serde::Serialize;
use skipref_netlist::wide::number;

/// Consecutive words, least significant first.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Slot {
    pub start: usize,
    pub words: usize,
}

impl Slot {
    #[inline]
    pub fn of(self, array: &[u64]) -> &[u64] {
        &array[self.start..self.start + self.words]
    }

    #[inline]
    pub fn of_mut(self, array: &mut [u64]) -> &mut [u64] {
        &mut array[self.start..self.start + self.words]
    }

    pub fn value(self, array: &[u64]) -> BigUint {
        number(self.of(array))
    }
}

/// The bits of the drive words that give one input. Narrow inputs share a word.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Input {
    pub(crate) slot: Slot,
    /// Its lowest bit in the first word. That is 0 if it has several.
    pub(crate) shift: usize,
    pub(crate) width: usize,
}

impl Input {
    /// The number of its 64-bit limbs.
    pub fn limbs(self) -> usize {
        self.slot.words
    }

    /// Its bits in the word that holds `limb`.
    #[inline]
    pub(crate) fn mask(self, limb: usize) -> u64 {
        limb_mask(self.width, limb) << self.shift
    }

    /// One limb of its value.
    #[inline]
    pub fn get(self, drive: &[u64], limb: usize) -> u64 {
        (drive[self.slot.start + limb] & self.mask(limb)) >> self.shift
    }

    /// Sets one limb from the low bits of `value`.
    #[inline]
    pub fn set(self, drive: &mut [u64], limb: usize, value: u64) {
        let word = &mut drive[self.slot.start + limb];
        *word = *word & !self.mask(limb) | value << self.shift & self.mask(limb);
    }

    /// Its value.
    pub fn value(self, drive: &[u64]) -> BigUint {
        number(&Vec::from_iter((0..self.limbs()).map(|limb| self.get(drive, limb))))
    }
}

/// The bits of limb number `limb` that a value of `width` bits has.
#[inline]
pub(crate) fn limb_mask(width: usize, limb: usize) -> u64 {
    match width.saturating_sub(64 * limb) {
        64.. => u64::MAX,
        bits => (1 << bits) - 1,
    }
}

#[derive(Clone, Debug, Serialize)]
struct Probe {
    verilog: String,
    slot: Slot,
}

/// A register that takes its bits from one input or several, the least significant first.
#[derive(Clone, Debug, Serialize)]
struct Drive {
    verilog: String,
    width: usize,
    pieces: Vec<Input>,
}

/// The signals that Rust drives, and those that it reads.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Layout {
    /// Whether the model is to explain a failure and draw its waveform, rather than be fast.
    pub detailed: bool,
    pub drive_words: usize,
    pub input_words: usize,
    pub probe_words: usize,
    /// Whether the model can show all its state and the statement's signals.
    pub is_sampled: bool,
    /// Whether that includes which registers have changed.
    pub notes_changes: bool,
    drives: Vec<Drive>,
    /// The bits that are left in the last drive word.
    spare_bits: usize,
    probes: Vec<Probe>,
    /// Single bits, which the wrapper shows one cycle late as `delayed`.
    pub delayed: Vec<String>,
    /// For each drive word that follows plans, two masks: the bits that an offer holds, and those that
    /// are the `ready` of a channel that offers nothing.
    pub steering: Vec<[String; 2]>,
    /// The drives for the monitor's case, steps, violation and cycle in a waveform.
    #[serde(skip)]
    pub notes: Option<Slot>,
}

impl Layout {
    /// Sets aside drive bits. Unless it `shares`, they start a new word.
    pub fn place(&mut self, width: usize, shares: bool) -> Input {
        let words = width.div_ceil(64);
        if width > self.spare_bits || !shares {
            (self.drive_words, self.spare_bits) = (self.drive_words + words, 64 * words);
        }
        let shift = 64 * words - self.spare_bits;
        self.spare_bits -= width;
        Input { slot: Slot { start: self.drive_words - words, words }, shift, width }
    }

    pub fn drive(&mut self, name: &str, pieces: Vec<Input>) {
        let width = pieces.iter().map(|it| it.width).sum();
        self.drives.push(Drive { verilog: name.to_owned(), width, pieces });
    }

    /// Leaves the next probes to the bridge, which puts the drive words so far there in each frame.
    pub fn record_inputs(&mut self) {
        self.input_words = self.drive_words;
        self.probe_words += self.input_words;
    }

    pub fn probe(&mut self, verilog: impl Into<String>, width: usize) -> Slot {
        let slot = Slot { start: self.probe_words, words: width.div_ceil(64).max(1) };
        self.probe_words += slot.words;
        self.probes.push(Probe { verilog: verilog.into(), slot });
        slot
    }

    /// Probes up to 64 single bits as one word, the first in bit 0, and returns the word's index.
    pub fn flags<Bit: AsRef<str>>(&mut self, bits: impl IntoIterator<Item = Bit>) -> usize {
        let bits: Vec<Bit> = bits.into_iter().collect();
        let listed: String = bits.iter().rev().map(|bit| format!(", {}", bit.as_ref())).collect();
        self.probe(format!("{{1'b0{listed}}}"), 1).start
    }

    /// Makes this the layout of a detailed model. Slots given out so far stay as they are.
    pub fn detail(&mut self) {
        (self.detailed, self.notes_changes) = (true, false);
        self.notes = Some(Slot { start: self.drive_words, words: 4 });
        for (name, width) in [("case", 64), ("steps", 16), ("violation", 1), ("cycle", 64)] {
            let piece = self.place(width, false);
            self.drive(&format!("monitor_{name}"), vec![piece]);
        }
    }
}
