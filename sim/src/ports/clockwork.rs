//! Runs several clocks at random, ends their resets, and chooses what their crossings catch.

use std::collections::VecDeque;

use rand::seq::IndexedRandom;
use rand::{Rng, RngCore};
use skipref_check::Statement;

use crate::bridge::Plan;
use crate::driver::Random;
use crate::lockstep::wiring::Wiring;

/// The period of the fastest clock, in units of time.
const FASTEST: u32 = 64;
const WIDEST_RATIO: u32 = 16;
/// The most cycles for which a clock runs in a burst, or pauses.
const LONGEST_BURST: u32 = 48;

/// How the clocks run for a while.
#[derive(Clone, Copy)]
enum Style {
    Together,
    /// Each has its period. Edges that are at most this far apart coincide.
    Steady(u32),
    Bursts,
    Scattered,
}

/// Which unsettled bits are inverted for a while.
#[derive(Clone, Copy)]
enum Flips {
    None,
    Few,
    Half,
    All,
}

#[derive(Default)]
struct Clock {
    /// The drive word and the bit of its input.
    pin: (usize, u64),
    period: u32,
    /// The time until its next edge, or the cycles until its burst or its pause ends.
    left: u32,
    is_paused: bool,
}

pub(super) struct Clockwork {
    clocks: Vec<Clock>,
    /// For each reset: the bit that extends it, and how many of 32 ticks it outlasts.
    extensions: Vec<((usize, u64), u32)>,
    /// For each drive word, the bits that say what is caught, and all that are set here.
    catches: Vec<u64>,
    own: Vec<u64>,
    /// For each drive word, the pins that say no during a reset, and those of them that do so when high.
    still: [Vec<u64>; 2],
    style: Style,
    flips: Flips,
    /// The clocks that tick in each of the coming cycles of a reset.
    rounds: VecDeque<u32>,
}

impl Clockwork {
    pub fn new(statement: &Statement, wiring: &Wiring) -> Option<Self> {
        let (clocks, pin) =
            (&statement.clocks, |name: &str| wiring.place(name, 0).unwrap_or_default());
        let own = statement.inputs.iter().filter(|it| clocks.is_own(&it.name));
        let pins = statement.channels.iter().filter_map(|it| it.own_pin());
        (!clocks.is_empty()).then(|| Self {
            clocks: clocks
                .all
                .iter()
                .map(|it| Clock { pin: pin(&it.name), ..Clock::default() })
                .collect(),
            extensions: clocks.releases.iter().map(|it| (pin(&it.extension), 0)).collect(),
            catches: wiring.mask(clocks.catches().map(|(_, it)| it.flips.bit_slice())),
            own: wiring.mask(own.map(|it| it.bit_slice())),
            still: [false, true].map(|only_low| {
                wiring.mask(
                    pins.clone().filter(|it| !(only_low && it.level)).map(|it| it.bit.clone()),
                )
            }),
            style: Style::Together,
            flips: Flips::None,
            rounds: VecDeque::new(),
        })
    }

    /// Most phases keep the style of the one before.
    pub fn start_phase(&mut self, random: &mut Random) {
        if random.random_ratio(2, 3) {
            return;
        }
        self.flips = *[Flips::None, Flips::Few, Flips::Half, Flips::Half, Flips::All]
            .choose(random)
            .unwrap_or(&Flips::Half);
        let (kind, fastest) =
            (random.random_range(0..8), random.random_range(0..self.clocks.len()));
        let widest = WIDEST_RATIO >> random.random_range(0..4);
        for (at, clock) in self.clocks.iter_mut().enumerate() {
            clock.period = match kind {
                _ if at == fastest => FASTEST,
                0 | 1 => FASTEST * random.random_range(1..=widest),
                2 | 3 => random.random_range(FASTEST..=FASTEST * widest),
                // Nearly equal clocks slide past each other.
                _ => FASTEST + random.random_range(1..=4),
            };
            (clock.left, clock.is_paused) = (random.random_range(0..clock.period), false);
        }
        self.style = match kind {
            0..5 => Style::Steady(random.random_range(0..FASTEST / 2)),
            5 => Style::Bursts,
            6 => Style::Scattered,
            _ => Style::Together,
        };
    }

    /// About how many cycles it takes until every clock has ticked.
    pub fn pace(&self) -> u32 {
        let periods = || self.clocks.iter().map(|it| it.period);
        match self.style {
            Style::Together => 1,
            Style::Steady(_) => {
                periods().map(|it| periods().max().unwrap_or(it).div_ceil(it)).sum()
            }
            Style::Bursts => LONGEST_BURST / 2,
            Style::Scattered => 3,
        }
    }

    /// A bit for each clock that ticks next. There is always one.
    fn next_ticks(&mut self, random: &mut Random) -> u32 {
        let (all, mut ticks) = ((1 << self.clocks.len()) - 1, 0);
        match self.style {
            Style::Together => ticks = all,
            Style::Steady(window) => {
                let elapsed = self.clocks.iter().map(|it| it.left).min().unwrap_or(0);
                for (at, clock) in self.clocks.iter_mut().enumerate() {
                    clock.left -= elapsed;
                    if clock.left <= window {
                        (ticks, clock.left) = (ticks | 1 << at, clock.left + clock.period);
                    }
                }
            }
            Style::Bursts => {
                for (at, clock) in self.clocks.iter_mut().enumerate() {
                    if clock.left == 0 || clock.left > LONGEST_BURST {
                        (clock.left, clock.is_paused) =
                            (random.random_range(1..=LONGEST_BURST), !clock.is_paused);
                    }
                    clock.left -= 1;
                    ticks |= u32::from(!clock.is_paused) << at;
                }
            }
            Style::Scattered => ticks = random.random_range(1..=all),
        }
        if ticks == 0 { self.next_ticks(random) } else { ticks }
    }

    /// Plans a reset of this many `rounds`, and says how many cycles that takes.
    pub fn start_reset(&mut self, rounds: usize, random: &mut Random) -> u64 {
        self.extensions
            .iter_mut()
            .for_each(|it| it.1 = [0, 0, 16, 28, 31][random.random_range(0..5)]);
        self.rounds.clear();
        for _ in 0..rounds {
            let mut waiting = (1 << self.clocks.len()) - 1;
            while waiting != 0 {
                let ticks = self.next_ticks(random);
                self.rounds.push_back(ticks);
                waiting &= !ticks;
            }
        }
        self.rounds.len() as u64
    }

    /// Sets its bits in the plans of one cycle. If it `hurries`, all the clocks tick.
    pub fn shape(
        &mut self,
        random: &mut Random,
        plans: &mut [Plan],
        in_reset: bool,
        hurries: bool,
    ) {
        let planned = if in_reset { self.rounds.pop_front() } else { hurries.then_some(u32::MAX) };
        let ticks = planned.unwrap_or_else(|| self.next_ticks(random));
        for (word, plan) in plans.iter_mut().enumerate() {
            let flips = match self.flips {
                _ if self.catches[word] == 0 => 0,
                Flips::None => 0,
                Flips::Few => random.next_u64() & random.next_u64() & random.next_u64(),
                Flips::Half => random.next_u64(),
                Flips::All => u64::MAX,
            };
            let [still, high] = self.still.each_ref().map(|it| if in_reset { it[word] } else { 0 });
            let free = !(self.own[word] | still);
            plan.ones = plan.ones & free | flips & self.catches[word] | high;
            (plan.kept, plan.flips) = (plan.kept & free, plan.flips & free);
            // A reset takes back every offer.
            plan.holdable &= if in_reset { 0 } else { u64::MAX };
        }
        for (at, Clock { pin: (word, mask), .. }) in self.clocks.iter().enumerate() {
            plans[*word].ones |= u64::from(ticks >> at & 1) * mask;
        }
        let chance = random.next_u32() >> 27;
        for ((word, mask), odds) in &self.extensions {
            plans[*word].ones |= u64::from(chance < *odds && !hurries) * mask;
        }
    }
}
