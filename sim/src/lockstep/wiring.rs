//! Where the signals of a statement lie among the words of the bridge.

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_check::expr::BitSlice;
use skipref_netlist::wide::{number, ones};

use crate::bridge::{Input, Slot};
use crate::bus::BusProbes;
use crate::scoreboard::Probes;
use crate::scoreboard::routes::RouteProbes;

/// The single bits of a frame, in the order in which they are probed.
#[derive(Clone, Copy)]
pub(crate) enum Flag {
    Good,
    Idle,
    Legal,
    Active,
    InReset,
    Started,
    Initial,
    OutputsReset,
    Transfer,
    Excused,
    KeepsRules,
    /// Nothing is cancelled, and each condition of fairness that inputs can meet is met.
    Calm,
    /// Offers hold all the bulk data for the next cycle.
    #[expect(dead_code, reason = "only the bridge reads it")]
    KeepsBulk,
    /// The state is good, and the last cycle had the usual count of steps and the outputs for it.
    FollowsUsual,
    /// The model never sets it.
    Never,
    /// The monitor sets it once it has seen the cycle do work.
    Worked,
}

impl Flag {
    /// Its bit in the first word of a frame.
    #[inline(always)]
    pub const fn mask(self) -> u64 {
        1 << self as u32
    }
}

/// How many waits, and how many kinds of fairness, share a word of [`Wiring::waits`].
pub(crate) const WAITS_IN_A_WORD: usize = 16;

/// Where a row of single bits starts in a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bits(pub usize);

/// An input port, or a part of one that is drawn by itself.
pub(crate) struct Piece {
    pub port: String,
    /// Its lowest bit in the port.
    pub low: usize,
    pub input: Input,
    /// Whether it is wide data, which is not planned ahead but drawn in the cycles that need it.
    pub is_bulk: bool,
    /// Of such data, the channel whose offers hold it.
    pub holder: Option<usize>,
}

impl Piece {
    /// Drives it with the low bits of `value`.
    pub fn set(&self, value: &BigUint, drive: &mut [u64]) {
        let mut limbs = value.iter_u64_digits();
        (0..self.input.limbs())
            .for_each(|limb| self.input.set(drive, limb, limbs.next().unwrap_or(0)));
    }
}

/// A constant that the design compares some bits of an input with, as two rows of drive words.
pub(crate) struct Aim {
    pub bits: Vec<u64>,
    pub value: Vec<u64>,
}

/// One write to a memory.
#[derive(Clone, Copy)]
pub(crate) struct WriteSlots {
    /// The address, or more than any address if there is no write.
    pub address: usize,
    pub data: Slot,
}

#[derive(Clone, Default)]
pub(crate) struct MemorySlots {
    /// The count of live words, if not all are.
    pub live: Option<usize>,
    /// The only writes that a reset may make, if that is stated.
    pub loads: Option<Vec<WriteSlots>>,
    pub pending: Vec<WriteSlots>,
    /// The specification's writes, step by step.
    pub steps: Vec<Vec<WriteSlots>>,
}

pub(crate) struct CheckSlots {
    pub actual: Slot,
    /// Bit m: it applies to a cycle of m steps.
    pub when: Bits,
    pub expected: Vec<Slot>,
    pub after_reset: Option<Slot>,
}

/// A check whose value a specification in Rust gives.
pub(crate) struct RustCheck {
    /// The position of that value among the outputs of a step.
    pub output: usize,
    /// The step, or else the last one.
    pub step: Option<usize>,
    pub when: Option<Bits>,
    pub actual: Slot,
    pub after_edge: bool,
}

#[derive(Default)]
pub(crate) struct Wiring {
    pub bound: usize,
    pub inputs: Vec<Piece>,
    /// The word and the bit of the reset port.
    pub reset: (usize, u64),
    /// Those of each of several clocks.
    pub ticks: Vec<(usize, u64)>,
    /// A bit for each of their resets that lasts.
    pub releases: Bits,
    /// A bit for each hazard of a crossing.
    pub hazards: Slot,
    /// The flags that wipe out what the cycle before did: `InReset`, if reset is asynchronous.
    pub wiping: u64,
    pub rank: Slot,
    pub steps: Option<usize>,
    /// Bit m: one of the first m steps does work.
    pub progress: Bits,
    /// Bit m: the outputs were right for a last cycle of m steps.
    pub outputs_fit: Bits,
    /// The fields. With a specification in Verilog, those after each step follow.
    pub state: Slot,
    /// For each field, its first bit within a state.
    pub field_offsets: Vec<usize>,
    pub memories: Vec<MemorySlots>,
    /// The pending writes of all of them.
    pub pending: Slot,
    /// For a specification in Rust, each of those fields.
    pub fields: Vec<Slot>,
    /// The inputs of each step. With a specification in Verilog, only a detailed model has them.
    pub step_inputs: Vec<Vec<Slot>>,
    /// The outputs of a specification in Rust, and the checks that read them.
    pub output_names: Vec<String>,
    pub rust_checks: Vec<RustCheck>,
    /// Whether one of them reads a step by its number.
    pub needs_a_step: bool,
    pub assumptions: Bits,
    /// What is counted of the last cycle: covers, checks, fairness and stalls, in that order.
    pub events: Slot,
    pub event_count: usize,
    pub rules: Bits,
    /// A bit for each channel.
    pub offers: Bits,
    /// A bit for each reason why some inputs must stay for the next cycle. The first are the channels' offers.
    pub stays: Bits,
    /// For each of those, the drive bits that it holds.
    pub offered: Vec<Vec<u64>>,
    /// A bit for each of the statement's wishes.
    pub wishes: Bits,
    /// From the low end of each word: which waits last and are due, and which fairness asks and grants.
    pub waits: Slot,
    /// For each wait, the position of its history among the statement's signals.
    pub recalled: Vec<usize>,
    /// Those that give inputs, which a frame has after its flags, and the first of them that follow plans.
    pub drive_words: usize,
    pub planned_words: usize,
    /// The count of steps that most cycles have, if a frame can show by itself that such a cycle passes.
    pub usual_steps: Option<usize>,
    /// The checks that do not always apply. Where the step count decides that, it is no event, and
    /// these bits say when.
    pub conditional_checks: Vec<(usize, Option<Bits>)>,
    pub has_varying_checks: bool,
    pub formulas: Vec<Slot>,
    pub aims: Vec<Aim>,
    /// For each assumption, the value of each of its hints.
    pub hints: Vec<Vec<Slot>>,
    /// How much the design holds, where that is measured.
    pub length: Option<usize>,
    /// For the scoreboard of a stock specification. Of one that lists its items, only a detailed model has these.
    pub beats: Option<Probes>,
    /// In place of those, if it has routes.
    pub routes: Option<RouteProbes>,
    pub buses: Vec<BusProbes>,

    /// Only a detailed model has the rest.
    /// Bit m: m steps write each word that they make live.
    pub fills: Option<Bits>,
    pub invariants: Bits,
    /// The output ports, by name.
    pub outputs: Vec<(String, Slot)>,
    pub checks: Vec<CheckSlots>,
    /// For each register that reads another clock, the bits that are unsettled and those that are inverted.
    pub catches: Vec<[Slot; 2]>,
}

impl Wiring {
    /// Whether `channel` stalled in the cycle before that of `after`.
    pub fn has_stalled(&self, statement: &Statement, after: &[u64], channel: usize) -> bool {
        bit(
            after,
            Bits(64 * self.events.start),
            self.event_count - statement.channels.len() + channel,
        )
    }

    /// For each drive word, the bits that hold `stretches`. Those of outputs are passed over.
    pub fn mask(&self, slices: impl IntoIterator<Item = BitSlice>) -> Vec<u64> {
        let mut mask = vec![0; self.drive_words];
        for BitSlice { signal, bits } in slices {
            bits.filter_map(|bit| self.place(&signal, bit))
                .for_each(|(word, bit)| mask[word] |= bit);
        }
        mask
    }

    /// The drive word that holds a bit of `port`, and its mask there, if that is an input.
    pub fn place(&self, port: &str, bit: usize) -> Option<(usize, u64)> {
        let holds =
            |it: &&Piece| it.port == port && (it.low..it.low + it.input.width).contains(&bit);
        let Piece { low, input: Input { slot, shift, .. }, .. } = self.inputs.iter().find(holds)?;
        Some((slot.start + (bit - low) / 64, 1 << (shift + (bit - low) % 64)))
    }

    #[inline(always)]
    pub fn flag(&self, frame: &[u64], flag: Flag) -> bool {
        frame[0] & flag.mask() != 0
    }

    /// Whether one of several clocks ticks at the end of the cycle of `frame`.
    pub fn ticks(&self, frame: &[u64], clock: usize) -> bool {
        let (word, mask) = self.ticks[clock];
        self.inputs_of(frame)[word] & mask != 0
    }

    /// The inputs of `frame`, as drive words.
    pub fn inputs_of<'f>(&self, frame: &'f [u64]) -> &'f [u64] {
        &frame[1..=self.drive_words]
    }

    /// The bits of a drive word that the offers of `frame` hold for the next cycle.
    pub fn held(&self, frame: &[u64], word: usize) -> u64 {
        let staying = self.offered.iter().enumerate().filter(|(at, _)| bit(frame, self.stays, *at));
        staying.fold(0, |held, (_, offered)| held | offered[word])
    }

    /// Whether the fields of `before`, after `steps` steps, are those of `after`.
    #[inline(always)]
    pub fn is_at(&self, before: &[u64], steps: usize, after: &[u64]) -> bool {
        let Slot { start, words } = self.state;
        same(&before[start + steps * words..][..words], self.state.of(after))
    }

    /// The first assumption that the inputs of `frame` break.
    pub fn broken_assumption(&self, frame: &[u64]) -> Option<usize> {
        (!self.flag(frame, Flag::Legal))
            .then(|| (0..).find(|index| !bit(frame, self.assumptions, *index)))?
    }

    /// The value of each field in `frame`, after `steps` steps.
    pub fn state(&self, statement: &Statement, frame: &[u64], steps: usize) -> Vec<BigUint> {
        let whole = number(self.state.of(&frame[steps * self.state.words..]));
        let fields = statement.fields.iter().zip(&self.field_offsets);
        fields.map(|(field, offset)| (&whole >> offset) & ones(field.own_width)).collect()
    }
}

#[inline(always)]
pub(crate) fn bit(frame: &[u64], Bits(start): Bits, index: usize) -> bool {
    frame[(start + index) / 64].wrapping_shr((start + index) as u32) & 1 != 0
}

/// Equality of a few words, for which a call to `memcmp` would cost more than the comparison.
#[inline(always)]
pub(crate) fn same(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([left], [right]) => left == right,
        ([a, b], [c, d]) => a ^ c | b ^ d == 0,
        ([a, b, c], [d, e, f]) => a ^ d | b ^ e | c ^ f == 0,
        _ => left.iter().zip(right).fold(0, |any, (left, right)| any | left ^ right) == 0,
    }
}
