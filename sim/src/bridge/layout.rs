//! Where each signal that crosses the bridge lies in the wrapper's two arrays of 64-bit words.

use num_bigint::BigUint;
use serde::Serialize;

/// Consecutive words, least significant first.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Slot {
    /// The first.
    pub start: usize,
    /// How many.
    pub words: usize,
}

impl Slot {
    #[inline]
    pub(crate) fn of(self, array: &[u64]) -> &[u64] {
        &array[self.start..self.start + self.words]
    }

    #[inline]
    pub(crate) fn of_mut(self, array: &mut [u64]) -> &mut [u64] {
        &mut array[self.start..self.start + self.words]
    }

    pub(crate) fn value(self, array: &[u64]) -> BigUint {
        skipref_design::wide::number(self.of(array))
    }
}

#[derive(Clone, Debug, Serialize)]
struct Crossing {
    verilog: String,
    width: usize,
    slot: Slot,
}

/// A register that takes its bits from one slot or several, the least significant first.
#[derive(Clone, Debug, Serialize)]
struct Drive {
    verilog: String,
    width: usize,
    pieces: Vec<Crossing>,
}

/// The signals that Rust drives, and those that it reads.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Layout {
    /// Whether the model is to explain a failure and draw its waveform, rather than be fast.
    pub detailed: bool,
    pub drive_words: usize,
    pub probe_words: usize,
    /// Whether the model can show all its state and the statement's signals.
    pub is_sampled: bool,
    /// Whether that includes which registers have changed.
    pub notes_changes: bool,
    drives: Vec<Drive>,
    probes: Vec<Crossing>,
    /// The drives for the monitor's case, steps, violation and cycle in a waveform.
    #[serde(skip)]
    pub notes: Option<Slot>,
}

impl Layout {
    pub fn drive(&mut self, name: &str, width: usize) -> Slot {
        self.drive_in_pieces(name, &[width])[0]
    }

    pub fn drive_in_pieces(&mut self, name: &str, widths: &[usize]) -> Vec<Slot> {
        let mut pieces = Vec::new();
        let slots = widths
            .iter()
            .map(|width| add(&mut pieces, &mut self.drive_words, String::new(), *width));
        let slots = slots.collect();
        self.drives.push(Drive { verilog: name.to_owned(), width: widths.iter().sum(), pieces });
        slots
    }

    pub fn probe(&mut self, verilog: impl Into<String>, width: usize) -> Slot {
        add(&mut self.probes, &mut self.probe_words, verilog.into(), width)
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
        let start = self.drive("monitor_case", 64).start;
        self.drive("monitor_steps", 16);
        self.drive("monitor_violation", 1);
        self.drive("monitor_cycle", 64);
        self.notes = Some(Slot { start, words: 4 });
    }
}

fn add(list: &mut Vec<Crossing>, used: &mut usize, verilog: String, width: usize) -> Slot {
    let slot = Slot { start: *used, words: width.div_ceil(64).max(1) };
    *used += slot.words;
    list.push(Crossing { verilog, width, slot });
    slot
}
