//! The ways in which one input port, or one piece of it, is drawn at random.

use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngCore};
use skipref_check::statement::Choice;

use crate::bridge::{Input, Plan, Slot};
use crate::driver::Random;
use crate::lockstep::wiring::Wiring;

/// 32 equally likely ways to draw a port that the manifest does not shape. The low three bits of
/// each letter number them: `0` zero, `1` all ones, `b` as before, `s` small, `d` any (drawn), and
/// `e` near the phase's value.
type Mix = &'static [u8; 32];
const NEAR: usize = 5;

const BIT_MIXES: &[Mix] = &[
    b"00000000000000001111111111111111",
    b"00000000000000001111111111111111",
    b"00000000000000000000000000001111",
    b"00001111111111111111111111111111",
    b"01111111111111111111111111111111",
    b"000111bbbbbbbbbbbbbbbbbbbbbbbbbb",
];
const WORD_MIXES: &[Mix] = &[
    b"dddddddddddddddddddddddddddddddd",
    b"0011bbbbddddddddddddddddddddssee",
    b"bbbbeeeeeeeeeeeeeeeeeeeeeeeeeeee",
    b"bbddeeeeeeeeeeeeeeeeeeeeeeeeeeee",
    b"00001111bbbbddddssssssssssssssss",
    b"00111111111111111111111111bbdddd",
    b"00000000000000000000000011bbdddd",
];
const AIMED_MIXES: &[Mix] =
    &[b"ddddddddddddddddddddddddeeeeeeee", b"bbddddsseeeeeeeeeeeeeeeeeeeeeeee"];
const LEVELS: [Mix; 2] = [&[b'0'; 32], &[b'1'; 32]];

/// How bits of a drive word are drawn: those that are one, random, or kept from the cycle before.
#[derive(Clone, Copy, Default)]
pub(super) struct Masks {
    ones: u64,
    random: u64,
    kept: u64,
}

impl Masks {
    #[inline(always)]
    pub fn join(&mut self, other: &Self) {
        *self = Self {
            ones: self.ones | other.ones,
            random: self.random | other.random,
            kept: self.kept | other.kept,
        };
    }

    /// Adds a draw from random `bits` to the `free` bits of `plan`.
    #[inline(always)]
    pub fn draw(self, bits: u64, free: u64, plan: &mut Plan) {
        plan.ones |= (self.ones | bits & self.random) & free;
        plan.kept |= self.kept & free;
    }
}

/// The mix of a plain port, and its ways.
#[derive(Clone, Copy)]
pub(super) struct Die<'a>(Mix, &'a [Masks; 8]);

impl Die<'_> {
    /// Has no bits.
    pub const BLANK: Self = Self(LEVELS[0], &[Masks { ones: 0, random: 0, kept: 0 }; 8]);

    /// Those of the port in its drive word.
    pub fn bits(&self) -> u64 {
        self.1[1].ones
    }

    /// The way that the low five bits of `chance` choose.
    #[inline(always)]
    pub fn masks(&self, chance: u64) -> &Masks {
        &self.1[usize::from(self.0[chance as usize % 32] % 8)]
    }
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

/// One of the choices that the manifest gives.
enum Way {
    /// For each limb.
    Bits(Vec<Masks>),
    Range(u64, u64),
    Formula(Slot),
}

pub(super) struct RandomPort {
    pub input: Input,
    /// The manifest's choices, and their weights.
    shape: Option<(Vec<Way>, WeightedIndex<f64>)>,
    /// Or else the mix of this phase, and for each limb the masks of each way.
    mix: Mix,
    ways: Vec<[Masks; 8]>,
    /// The formula that gives its value in this cycle.
    pub formula: Option<Slot>,
}

impl RandomPort {
    pub fn new(input: Input, choices: Option<&[(Choice, f64)]>, wiring: &Wiring) -> Self {
        let masks = |limb, ones: u64, random: u64, kept: u64| {
            let own = |bits: u64| bits << input.shift & input.mask(limb);
            Masks { ones: own(ones), random: own(random), kept: own(kept) }
        };
        let ways = |limb: usize| {
            let (all, small) = (u64::MAX, if limb == 0 { 3 } else { 0 });
            let ways = [(0, 0, 0), (all, 0, 0), (0, 0, all), (0, small, 0), (0, all, 0)];
            std::array::from_fn(|way| {
                ways.get(way).map(|it| masks(limb, it.0, it.1, it.2)).unwrap_or_default()
            })
        };
        let limbs = || 0..input.limbs();
        let limb = |value: &num_bigint::BigUint, at| value.iter_u64_digits().nth(at).unwrap_or(0);
        let way = |(choice, _): &(Choice, f64)| match choice {
            Choice::Hold => Way::Bits(limbs().map(|at| masks(at, 0, 0, u64::MAX)).collect()),
            Choice::Range(first, last) => Way::Range(*first, *last),
            Choice::Formula(index) => Way::Formula(wiring.formulas[*index]),
            Choice::Pattern { ones, random } => Way::Bits(
                limbs().map(|at| masks(at, limb(ones, at), limb(random, at), 0)).collect(),
            ),
        };
        let shape = choices.and_then(|all| {
            Some((
                all.iter().map(way).collect(),
                WeightedIndex::new(all.iter().map(|it| it.1)).ok()?,
            ))
        });
        Self { input, shape, mix: LEVELS[0], ways: limbs().map(ways).collect(), formula: None }
    }

    pub fn is_shaped(&self) -> bool {
        self.shape.is_some()
    }

    /// Whether [`Self::die`] says all there is to say of it.
    pub fn is_plain(&self) -> bool {
        !self.is_shaped() && self.ways.len() == 1
    }

    fn mixes(&self) -> &'static [Mix] {
        if self.input.width > 1 { WORD_MIXES } else { BIT_MIXES }
    }

    /// Chooses the mix of a phase. All ports gather round one `centre`, so two addresses meet too.
    pub fn start_phase(&mut self, random: &mut Random, centre: &Centre) {
        let input = self.input;
        let varying = ((1 << centre.low_bits) - 1) | 1 << (centre.high_bit % input.width.min(64));
        for (limb, ways) in self.ways.iter_mut().enumerate() {
            let own = |bits: u64| bits << input.shift & input.mask(limb);
            ways[NEAR] =
                Masks { ones: own(centre.value & !varying), random: own(varying), kept: 0 };
        }
        self.mix = self.mixes()
            [centre.mix.unwrap_or_else(|| random.next_u32()) as usize % self.mixes().len()];
    }

    /// Has all its values be equally likely in this phase.
    pub fn spread(&mut self) {
        self.mix = self.mixes()[0];
    }

    /// Has its near values be `value` in `bits`, or be one bit off. Both are drive words.
    pub fn aim(&mut self, random: &mut Random, bits: &[u64], value: &[u64]) {
        let (input, is_exact) = (self.input, random.random_ratio(3, 4));
        for (limb, ways) in self.ways.iter_mut().enumerate() {
            let (word, near) = (input.slot.start + limb, &mut ways[NEAR]);
            let own = bits[word] & input.mask(limb);
            let loose = if is_exact { 0 } else { own & own.wrapping_neg() };
            near.ones = near.ones & !own | value[word] & own & !loose;
            near.random = near.random & !own | loose;
            if own != 0 && input.width > 1 {
                self.mix = AIMED_MIXES[random.random_range(0..AIMED_MIXES.len())];
            }
        }
    }

    /// Has a bit that the manifest does not shape keep one level for the whole phase.
    pub fn fix_level(&mut self, level: bool) {
        if self.input.width == 1 {
            self.mix = LEVELS[usize::from(level)];
        }
    }

    pub fn die(&self) -> Die<'_> {
        Die(self.mix, &self.ways[0])
    }

    /// Draws bulk data anew. One random number gives all its limbs, each through a multiplication.
    #[inline(always)]
    pub fn draw_bulk(&self, random: &mut Random, drive: &mut [u64]) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut seed = random.next_u64();
        let way = usize::from(self.mix[seed as usize % 32] % 8);
        for (word, ways) in self.input.slot.of_mut(drive).iter_mut().zip(&self.ways) {
            seed = seed.wrapping_add(ODD);
            let (product, Masks { ones, random, kept }) =
                (u128::from(seed) * u128::from(seed ^ !ODD), ways[way]);
            *word = *word & kept | ones | ((product >> 64) as u64 ^ product as u64) & random;
        }
    }

    /// Adds a draw to the plans of one cycle, in the bits of each limb that are `free`.
    pub fn plan(&mut self, random: &mut Random, plans: &mut [Plan], free: &[u64]) {
        let first = self.input.slot.start;
        self.draw_from(self.mix, random, |random, limb, masks| {
            masks.draw(random.next_u64(), free[limb], &mut plans[first + limb])
        });
    }

    /// Draws it anew in `drive`, from the mix of this phase or from any.
    pub fn redraw(&mut self, random: &mut Random, drive: &mut [u64], from_any_mix: bool) {
        let (input, mixes) = (self.input, self.mixes());
        let mix = if from_any_mix { mixes[random.random_range(0..mixes.len())] } else { self.mix };
        self.draw_from(mix, random, |random, limb, masks| {
            let (word, mut plan) = (&mut drive[input.slot.start + limb], Plan::default());
            masks.draw(random.next_u64(), u64::MAX, &mut plan);
            *word = *word & (plan.kept | !input.mask(limb)) | plan.ones;
        });
    }

    #[inline(always)]
    fn draw_from(
        &mut self,
        mix: Mix,
        random: &mut Random,
        mut draw: impl FnMut(&mut Random, usize, Masks),
    ) {
        let input = self.input;
        let way = self.shape.as_ref().map(|(ways, weights)| &ways[random.sample(weights)]);
        let plain = usize::from(mix[random.next_u64() as usize % 32] % 8);
        self.formula = if let Some(Way::Formula(formula)) = way { Some(*formula) } else { None };
        for limb in 0..input.limbs() {
            let masks = match way {
                None => self.ways[limb][plain],
                Some(Way::Bits(limbs)) => limbs[limb],
                Some(Way::Formula(_)) => Masks { kept: input.mask(limb), ..Masks::default() },
                Some(Way::Range(..)) if limb > 0 => Masks::default(),
                Some(Way::Range(first, last)) => Masks {
                    ones: random.random_range(*first..=*last) << input.shift & input.mask(0),
                    ..Masks::default()
                },
            };
            draw(random, limb, masks);
        }
    }
}
