//! The ways in which one input port, or one piece of it, is drawn at random.

use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngCore};
use skipref_design::statement::Choice;

use crate::bridge::{Slot, limb_mask};
use crate::driver::Random;
use crate::lockstep::wiring::Wiring;

/// A phase's mix is this many samples of the weights.
const TABLE: usize = 32;

/// The mixes for a bit that the manifest does not shape: weights of zero, one and hold.
const BIT_MIXES: &[&[f64]] =
    &[&[1., 1., 0.], &[1., 1., 0.], &[7., 1., 0.], &[1., 7., 0.], &[1., 30., 0.], &[1., 1., 10.]];
/// And for a wider port: weights of zero, all ones, hold, any, small, and near the phase's value.
const WORD_MIXES: &[&[f64]] = &[
    &[0., 0., 0., 1., 0., 0.],
    &[1., 1., 2., 10., 1., 1.],
    &[0., 0., 1., 0., 0., 7.],
    &[0., 0., 1., 1., 0., 14.],
    &[1., 1., 1., 1., 4., 0.],
    &[1., 12., 1., 2., 0., 0.],
    &[12., 1., 1., 2., 0., 0.],
];

/// How one limb is drawn: bits that are one, random, or kept from the cycle before.
#[derive(Clone, Copy, Default)]
struct Masks {
    ones: u64,
    random: u64,
    kept: u64,
}

/// What all ports share in one phase.
pub(super) struct Centre {
    value: u64,
    /// The bits in which values near it differ: this many low ones, and one more.
    low_bits: i32,
    high_bit: usize,
    mix: Option<u32>,
}

impl Centre {
    pub fn draw(random: &mut Random) -> Self {
        let (value, low_bits, high_bit) =
            (random.next_u64(), random.random_range(0..4), random.random_range(0..64));
        Self {
            value,
            low_bits,
            high_bit,
            mix: random.random_ratio(1, 4).then(|| random.next_u32()),
        }
    }
}

enum Way {
    Bits,
    Range(u64, u64),
    Formula(Slot),
}

pub(super) struct Port {
    pub slot: Slot,
    width: usize,
    pub is_shaped: bool,
    ways: Vec<Way>,
    /// For each way, the masks of each limb.
    masks: Vec<Masks>,
    mixes: Vec<WeightedIndex<f64>>,
    table: [u16; TABLE],
    /// The formula that gives its value in this cycle.
    pub formula: Option<Slot>,
}

impl Port {
    pub fn new(slot: Slot, width: usize, shape: Option<&[(Choice, f64)]>, wiring: &Wiring) -> Self {
        let mut port = Self {
            slot,
            width,
            is_shaped: shape.is_some(),
            ways: Vec::new(),
            masks: Vec::new(),
            mixes: Vec::new(),
            table: [0; TABLE],
            formula: None,
        };
        let (none, all) = (|_| 0, |_| u64::MAX);
        let Some(choices) = shape else {
            port.add(Way::Bits, none, none, 0);
            port.add(Way::Bits, all, none, 0);
            port.add(Way::Bits, none, none, u64::MAX);
            if width > 1 {
                port.add(Way::Bits, none, all, 0);
                port.add(Way::Bits, none, |limb| if limb == 0 { 3 } else { 0 }, 0);
                port.add(Way::Bits, none, none, 0);
            }
            let mixes = if width > 1 { WORD_MIXES } else { BIT_MIXES };
            port.mixes.extend(mixes.iter().flat_map(|weights| WeightedIndex::new(*weights)));
            return port;
        };
        for (choice, _) in choices {
            match choice {
                Choice::Hold => port.add(Way::Bits, none, none, u64::MAX),
                Choice::Range(first, last) => port.add(Way::Range(*first, *last), none, none, 0),
                Choice::Formula(index) => {
                    port.add(Way::Formula(wiring.formulas[*index]), none, none, u64::MAX)
                }
                Choice::Pattern { ones, random } => {
                    let limb = |value: &num_bigint::BigUint, limb| {
                        value.iter_u64_digits().nth(limb).unwrap_or(0)
                    };
                    port.add(Way::Bits, |at| limb(ones, at), |at| limb(random, at), 0);
                }
            }
        }
        port.mixes.extend(WeightedIndex::new(choices.iter().map(|(_, weight)| weight)));
        port
    }

    /// Chooses the mix of a phase. All ports gather round one `centre`, so two addresses meet too.
    pub fn start_phase(&mut self, random: &mut Random, centre: &Centre) {
        if !self.is_shaped && self.width > 1 {
            let varying =
                ((1 << centre.low_bits) - 1) | 1 << (centre.high_bit % self.width.min(64));
            let near = self.masks.len() - self.slot.words;
            for (limb, masks) in self.masks[near..].iter_mut().enumerate() {
                let all = limb_mask(self.width, limb);
                *masks =
                    Masks { ones: centre.value & !varying & all, random: varying & all, kept: 0 };
            }
        }
        let mix = &self.mixes
            [centre.mix.unwrap_or_else(|| random.next_u32()) as usize % self.mixes.len()];
        self.table.fill_with(|| random.sample(mix) as u16);
    }

    /// Has a bit that the manifest does not shape keep one level for the whole phase.
    pub fn fix_level(&mut self, level: bool) {
        if !self.is_shaped && self.width == 1 {
            self.table.fill(level.into());
        }
    }

    fn add(
        &mut self,
        way: Way,
        ones: impl Fn(usize) -> u64,
        random: impl Fn(usize) -> u64,
        kept: u64,
    ) {
        self.ways.push(way);
        self.masks.extend((0..self.slot.words).map(|limb| {
            let all = limb_mask(self.width, limb);
            Masks { ones: ones(limb) & all, random: random(limb) & all, kept }
        }));
    }

    #[inline(always)]
    pub fn draw(&mut self, random: &mut Random, drive: &mut [u64]) {
        let bits = random.next_u64();
        let way = usize::from(self.table[(bits >> 59) as usize]);
        if self.width <= 59 && !self.is_shaped {
            let (Masks { ones, random, kept }, word) =
                (self.masks[way], &mut drive[self.slot.start]);
            *word = ones | bits & random | *word & kept;
        } else {
            self.draw_by(way, random, drive);
        }
    }

    pub fn draw_from_any_mix(&mut self, random: &mut Random, drive: &mut [u64]) {
        let mix = &self.mixes[random.random_range(0..self.mixes.len())];
        self.draw_by(random.sample(mix), random, drive);
    }

    #[inline]
    fn draw_by(&mut self, way: usize, random: &mut Random, drive: &mut [u64]) {
        let words = self.slot.of_mut(drive);
        for (word, masks) in words.iter_mut().zip(&self.masks[way * self.slot.words..]) {
            *word = masks.ones | random.next_u64() & masks.random | *word & masks.kept;
        }
        self.formula = None;
        match self.ways[way] {
            Way::Bits => {}
            Way::Range(first, last) => words[0] = random.random_range(first..=last),
            Way::Formula(formula) => self.formula = Some(formula),
        }
    }
}
