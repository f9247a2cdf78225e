//! Random inputs for a user's design that meet its assumptions.
//!
//! Time is cut into phases. In each, a port keeps one mix of ways to draw it, so that queues fill
//! and run dry, and addresses collide.

use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngCore, SeedableRng};
use skipref_design::Statement;
use skipref_design::manifest::Choice;

use super::wiring::{Flag, Piece, Wiring};
use crate::bench::{Ending, Flow, Random};
use crate::bridge::{Model, Slot, limb_mask};

/// The tries at legal inputs for one cycle.
const TRIES: usize = 10_000;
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

enum Way {
    Bits,
    Range(u64, u64),
    Formula(Slot),
}

struct Port {
    slot: Slot,
    width: usize,
    is_shaped: bool,
    ways: Vec<Way>,
    /// For each way, the masks of each limb.
    masks: Vec<Masks>,
    mixes: Vec<WeightedIndex<f64>>,
    table: [u16; TABLE],
    /// The formula that gives its value in this cycle.
    formula: Option<Slot>,
}

/// What has been learnt about repairing one assumption.
struct Repair {
    /// The ports that it names.
    ports: Vec<usize>,
    /// How often in a row drawing them again has not helped.
    misses: u32,
}

pub(super) struct Stimulus<'a> {
    wiring: &'a Wiring,
    random: Random,
    ports: Vec<Port>,
    repairs: Vec<Repair>,
    every_port: Vec<usize>,
    reset_level: bool,
    /// The drive words of the cycle before.
    previous: Vec<u64>,
    phase_left: u32,
    has_formulas: bool,
}

impl<'a> Stimulus<'a> {
    pub fn new(statement: &Statement, wiring: &'a Wiring, seed: u64) -> Self {
        let inputs = wiring.inputs.iter().filter(|piece| piece.port != statement.reset.port);
        let port = |piece: &Piece| {
            let mut shapes = statement.shapes.iter();
            let shape =
                shapes.find(|shape| shape.port == piece.port && shape.bits.start == piece.low);
            Port::new(piece.slot, piece.width, shape.map(|shape| &shape.choices[..]), wiring)
        };
        let repair = |assumption: &skipref_design::statement::Assumption| {
            let ports = inputs
                .clone()
                .enumerate()
                .filter(|(_, piece)| assumption.ports.contains(&piece.port));
            Repair { ports: ports.map(|(index, _)| index).collect(), misses: 0 }
        };
        Self {
            wiring,
            random: Random::seed_from_u64(seed),
            ports: inputs.clone().map(port).collect(),
            repairs: statement.assumptions.iter().map(repair).collect(),
            every_port: (0..inputs.count()).collect(),
            reset_level: statement.reset.active_high,
            previous: Vec::new(),
            phase_left: 0,
            has_formulas: !statement.formulas.is_empty(),
        }
    }

    /// The cycles until the next reset in an episode of `length`. Half of them are beyond its end.
    pub fn cycles_to_reset(&mut self, length: u64) -> u64 {
        self.random.random_range(1..=2 * length)
    }

    /// Replaces the inputs in `drive` with those of the next cycle.
    #[inline(always)]
    pub fn draw(&mut self, drive: &mut [u64], in_reset: bool) {
        if self.phase_left == 0 {
            self.start_phase();
        }
        self.phase_left -= 1;
        if !self.repairs.is_empty() {
            self.previous.clear();
            self.previous.extend_from_slice(drive);
        }
        drive[self.wiring.reset] = u64::from(in_reset == self.reset_level);
        for port in &mut self.ports {
            port.draw(&mut self.random, drive);
        }
    }

    #[cold]
    fn start_phase(&mut self) {
        let random = &mut self.random;
        self.phase_left = 16 << random.random_range(0..7);
        // All ports gather round one value, so that two address ports meet as well.
        let (centre, low_bits, high_bit) =
            (random.next_u64(), random.random_range(0..4), random.random_range(0..64));
        let shares_mix = random.random_ratio(1, 4).then(|| random.next_u32());
        for port in &mut self.ports {
            if !port.is_shaped && port.width > 1 {
                let varying = ((1 << low_bits) - 1) | 1 << (high_bit % port.width.min(64));
                let near = port.masks.len() - port.slot.words;
                for (limb, masks) in port.masks[near..].iter_mut().enumerate() {
                    let all = limb_mask(port.width, limb);
                    *masks =
                        Masks { ones: centre & !varying & all, random: varying & all, kept: 0 };
                }
            }
            let mix = &port.mixes
                [shares_mix.unwrap_or_else(|| random.next_u32()) as usize % port.mixes.len()];
            port.table.fill_with(|| random.sample(mix) as u16);
        }
    }

    /// Completes the inputs that the model has taken in, and changes them until they are legal.
    #[inline(always)]
    pub fn make_legal(&mut self, model: &mut Model) -> Flow {
        if self.has_formulas {
            self.evaluate_formulas(model)?;
        }
        if self.wiring.flag(model.probe(), Flag::Legal) { Ok(()) } else { self.repair(model) }
    }

    fn evaluate_formulas(&self, model: &mut Model) -> Flow {
        // One formula may read a port that another gives.
        for _ in 0..self.wiring.formulas.len() {
            let mut changed = false;
            for (port, formula) in self.ports.iter().filter_map(|port| Some((port, port.formula?)))
            {
                for limb in 0..formula.words {
                    let value = model.probe()[formula.start + limb];
                    changed |= std::mem::replace(&mut model.drive()[port.slot.start + limb], value)
                        != value;
                }
            }
            if !changed {
                break;
            }
            model.apply()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn repair(&mut self, model: &mut Model) -> Flow {
        let mut broken = self.wiring.broken_assumption(model.probe());
        for attempt in 0..TRIES {
            let Some(index) = broken else { return Ok(()) };
            let Self { random, ports, previous, repairs, every_port, .. } = self;
            let repair = &mut repairs[index];
            // Drawing again is unbiased, but holding is what a handshake asks for.
            let redraws = if repair.misses < 16 || random.random_ratio(1, 16) { 2 } else { 0 };
            // An assumption can depend on other ports through the RTL.
            for &port in if attempt < 32 { &repair.ports } else { &*every_port } {
                let (port, drive) = (&mut ports[port], model.drive());
                let action = if attempt < redraws {
                    0
                } else if attempt == redraws {
                    1
                } else {
                    random.random_range(0..4)
                };
                port.slot.of_mut(drive).copy_from_slice(port.slot.of(previous));
                port.formula = None;
                match action {
                    1 => {}
                    2 if !port.is_shaped => port.slot.of_mut(drive).fill(0),
                    // The mix of this phase may hold no legal value.
                    3 => port.draw_from_any_mix(random, drive),
                    _ => port.draw(random, drive),
                }
            }
            model.apply()?;
            if self.has_formulas {
                self.evaluate_formulas(model)?;
            }
            broken = self.wiring.broken_assumption(model.probe());
            if attempt < redraws {
                let misses = &mut self.repairs[index].misses;
                *misses = if broken == Some(index) { misses.saturating_add(1) } else { 0 };
            }
        }
        broken.map_or(Ok(()), |index| Err(Ending::NoLegalInput(index)))
    }
}

impl Port {
    fn new(slot: Slot, width: usize, shape: Option<&[(Choice, f64)]>, wiring: &Wiring) -> Self {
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
    fn draw(&mut self, random: &mut Random, drive: &mut [u64]) {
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

    fn draw_from_any_mix(&mut self, random: &mut Random, drive: &mut [u64]) {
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
