//! Drives channels as a testbench does: offers that are held, stalls of every length, and drains.
//!
//! It works on inputs that have been drawn at random, and overrides the bits that it has a use for.
//!
//! A run is cut into phases. In a plain one, each `valid` and `ready` has a rhythm of its own. At
//! full rate, all but at most one are high. A fill offers and takes nothing until the design is
//! full, and a drain does the opposite. Each episode ends with a drain, and a phase goes on for as
//! long as a fair wait does.

use rand::Rng;
use rand::seq::IndexedRandom;
use skipref_check::Statement;
use skipref_check::channel::{Channel, Pin};
use skipref_check::expr::{BitSlice, Expr};

use crate::bridge::Plan;
use crate::driver::Random;
use crate::lockstep::wiring::{Flag, Wiring};

/// The longest runs of low and of high cycles that a phase may give a `valid` or a `ready`.
const RHYTHMS: &[[u32; 2]] = &[
    ALWAYS,
    ALWAYS,
    ALWAYS,
    NEVER,
    NEVER,
    [1, 1],
    [2, 2],
    [3, 3],
    [2, 12],
    [12, 2],
    [8, 8],
    [40, 3],
    [40, 40],
    [400, 6],
];
const ALWAYS: [u32; 2] = [0, u32::MAX];
const NEVER: [u32; 2] = [u32::MAX, 0];

/// What a phase goes on for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    None,
    /// With no new offers, and all that the design offers taken, it runs dry.
    Drain,
    /// With offers in every cycle, and nothing taken, it fills up.
    Fill,
}

/// One pin at the environment's end of a channel.
struct Lane {
    /// The word and the bit of the `valid` or `ready` that it drives, and the level that says yes.
    pin: (usize, u64, bool),
    is_input: bool,
    /// Whether it only qualifies another pin, as a clock enable does.
    is_qualifier: bool,
    /// Whether `[stimulus]` says how to draw that bit.
    is_shaped: bool,
    /// Whether an earlier lane has the same pin.
    is_shared: bool,
    rhythm: Option<[u32; 2]>,
    /// Whether `ready` waits for `valid` in this phase.
    follows: bool,
    is_high: bool,
    cycles_left: u32,
}

pub(super) struct Traffic {
    lanes: Vec<Lane>,
    /// For each drive word, the bits that end a packet on one of several inputs, and whether they are all to be set.
    lasts: Vec<u64>,
    ends_packets: bool,
    /// For each drive word: the inputs behind `cancel` and `[fairness]`, and those held in a way that no cancel ends.
    controls: Vec<u64>,
    firm: Vec<u64>,
    /// Each request on a bus needs several channels to move.
    has_buses: bool,
    /// Whether calm makes any difference.
    has_controls: bool,
    /// In this phase: of 32 cycles, those in which nothing is to be cancelled or paused.
    calm: u32,
    /// Whether all but `valid` and `ready` stays as it is.
    pub is_frozen: bool,
    pub goal: Goal,
}

impl Traffic {
    pub fn new(statement: &Statement, wiring: &Wiring) -> Self {
        let lanes = statement.channels.iter().flat_map(|it| Lane::all_of(it, statement, wiring));
        let mut lanes: Vec<Lane> = lanes.collect();
        // Where one pin serves several channels, the later lane wins.
        lanes.sort_by_key(|lane| !lane.is_qualifier);
        for at in 0..lanes.len() {
            let (word, mask, _) = lanes[at].pin;
            lanes[at].is_shared = lanes[..at].iter().any(|it| (it.pin.0, it.pin.1) == (word, mask));
        }
        let names: Vec<&String> = statement.wishes().flat_map(|(wish, _)| &wish.ports).collect();
        let ports = statement.inputs.iter().filter(|port| names.contains(&&port.name));
        let mut controls = wiring.mask(ports.map(|port| port.bit_slice()));
        let inputs = || statement.channels.iter().filter(|it| it.is_input);
        let offers = wiring.mask(inputs().flat_map(Channel::offer));
        controls.iter_mut().zip(offers).for_each(|(word, offer)| *word &= !offer);
        let mut firm = wiring.mask(statement.clocks.all.iter().flat_map(|it| it.inputs.clone()));
        let [lasting, weak] = [true, false].map(|is_firm| {
            wiring
                .mask(inputs().filter(|it| it.cancel.is_none() == is_firm).flat_map(Channel::offer))
        });
        for (word, firm) in firm.iter_mut().enumerate() {
            *firm = *firm & !weak[word] | lasting[word];
        }
        let has_controls = !names.is_empty() || inputs().any(|it| it.cancel.is_some());
        let inlets = statement.tokens().into_iter().flat_map(|it| &it.inlets);
        let lasts = wiring.mask(inlets.flat_map(|it| it.last.iter().flat_map(Expr::pins)));
        Self {
            lanes,
            lasts,
            ends_packets: false,
            controls,
            firm,
            has_controls,
            has_buses: !statement.buses.is_empty(),
            calm: 0,
            is_frozen: false,
            goal: Goal::None,
        }
    }

    pub fn start_phase(&mut self, random: &mut Random) {
        let can_stall = self.lanes.iter().any(|lane| !lane.is_input && !lane.is_qualifier);
        match random.random_range(0..24) {
            0..4 if !self.lanes.is_empty() => return self.pursue(Goal::Drain, random.random()),
            4 if can_stall => return self.pursue(Goal::Fill, false),
            _ => {}
        }
        self.calm = [0, 28, 31, 32, 32, 32][random.random_range(0..6)];
        (self.is_frozen, self.goal) = (random.random_ratio(1, 16), Goal::None);
        // Many channels would seldom all run at full rate by chance. At most one then goes its own way.
        let odd = random
            .random_ratio(1, if self.has_buses { 2 } else { 4 })
            .then(|| random.random_range(0..=2 * self.lanes.len()));
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let is_own = odd.is_none_or(|odd| odd == index);
            let rhythm = if is_own { RHYTHMS.choose(random).copied() } else { Some(ALWAYS) };
            lane.rhythm = rhythm.filter(|_| !lane.is_shaped);
            lane.follows =
                is_own && !lane.is_input && !lane.is_qualifier && random.random_ratio(1, 6);
            lane.cycles_left = 0;
        }
    }

    /// Starts a phase in which all runs at full rate but for a few pins that say no, so that requests pile up behind those.
    pub fn choke(&mut self, random: &mut Random) {
        (self.calm, self.is_frozen, self.goal) = (32, false, Goal::None);
        let count = self.lanes.len();
        let shut = [(); 2].map(|()| random.random_range(0..count.max(1)));
        let shut = &shut[..random.random_range(1..=2)];
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            lane.rhythm = Some(if shut.contains(&index) { NEVER } else { ALWAYS })
                .filter(|_| !lane.is_shaped);
            (lane.follows, lane.cycles_left) = (false, 0);
        }
    }

    /// Starts a drain or a fill.
    pub fn pursue(&mut self, goal: Goal, is_frozen: bool) {
        (self.calm, self.is_frozen, self.goal) = (32, is_frozen, goal);
        for lane in &mut self.lanes {
            let is_shut = !lane.is_qualifier && lane.is_input == (goal == Goal::Drain);
            lane.rhythm = Some(if is_shut { NEVER } else { ALWAYS });
            (lane.follows, lane.cycles_left) = (false, 0);
        }
    }

    pub fn end_packets(&mut self, is_on: bool) {
        self.ends_packets = is_on;
        for lane in self.lanes.iter_mut().filter(|it| it.is_input && !it.is_qualifier) {
            (lane.rhythm, lane.cycles_left) = (Some(if is_on { ALWAYS } else { NEVER }), 0);
        }
    }

    /// The bits of a drive word that this phase gives itself, and those of them that rest at 1.
    pub fn overridden(&self, word: usize) -> [u64; 2] {
        let lanes = self.lanes.iter().filter(|lane| lane.pin.0 == word && lane.rhythm.is_some());
        lanes.fold(
            [if self.ends_packets { self.lasts[word] } else { 0 }; 2],
            |[all, ones], lane| {
                let ((_, mask, level), says_yes) =
                    (lane.pin, lane.is_steady() && lane.rhythm == Some(ALWAYS));
                [all | mask, ones & !mask | if level == says_yes { mask } else { 0 }]
            },
        )
    }

    /// Shapes the plans of some cycles, each of which has `words`. The [overridden](Self::overridden) bits are at rest in them.
    pub fn shape(&mut self, random: &mut Random, plans: &mut [Plan], words: usize, cycles: usize) {
        let free = |(word, controls): (usize, &u64)| controls & !self.overridden(word)[0];
        let controls = Vec::from_iter(
            self.controls.iter().enumerate().take_while(|_| self.has_controls).map(free),
        );
        for cycle in plans.chunks_exact_mut(words).take_while(|_| self.has_controls) {
            let is_calm = self.calm > random.random::<u32>() >> 27;
            cycle[0].wanted |= u64::from(is_calm) * Flag::Calm.mask();
            for ((plan, controls), firm) in cycle.iter_mut().zip(&controls).zip(&self.firm) {
                match is_calm {
                    true => (plan.ones, plan.kept) = (plan.ones & !controls, plan.kept | controls),
                    // An offer may go in the very cycle of a cancel. If there is none, a repair restores it.
                    false => plan.holdable = *firm,
                }
            }
        }
        for lane in self.lanes.iter_mut().filter(|lane| !lane.is_steady()) {
            let ((word, mask, level), Some(rhythm)) = (lane.pin, lane.rhythm) else {
                continue;
            };
            let says_yes = lane.next_cycles(rhythm, cycles as u32, random);
            if lane.is_shared {
                let no = if level { 0 } else { mask };
                each_plan(plans, word, words, 0, |plan, _| plan.ones = plan.ones & !mask | no);
            }
            each_plan(plans, word, words, says_yes, |plan, yes| plan.ones ^= yes & mask);
            if lane.follows {
                each_plan(plans, word, words, says_yes, |plan, yes| plan.flips |= yes & mask);
            }
        }
    }
}

/// Visits the plans of one word, each with its cycle's bit of `row` spread over a word.
#[inline(always)]
fn each_plan(
    plans: &mut [Plan],
    word: usize,
    words: usize,
    mut row: u64,
    visit: impl Fn(&mut Plan, u64),
) {
    let mut at = word;
    while let Some(plan) = plans.get_mut(at) {
        visit(plan, (row & 1).wrapping_neg());
        (at, row) = (at + words, row >> 1);
    }
}

impl Lane {
    fn all_of(channel: &Channel, statement: &Statement, wiring: &Wiring) -> Vec<Self> {
        let own = if channel.is_input { &channel.valid } else { &channel.ready };
        let lane = |(at, Pin { bit, level }): (usize, &Pin)| {
            let (word, mask) = wiring.place(&bit.signal, bit.bits.start)?;
            let is_shaped = statement.distributions.iter().any(|it| {
                bit.overlaps(&BitSlice { signal: it.port.clone(), bits: it.bits.clone() })
            });
            Some(Self {
                pin: (word, mask, *level),
                is_input: channel.is_input,
                is_qualifier: at > 0,
                is_shaped,
                is_shared: false,
                rhythm: None,
                follows: false,
                is_high: false,
                cycles_left: 0,
            })
        };
        own.iter().enumerate().filter_map(lane).collect()
    }

    /// Whether it says the same in every cycle of this phase.
    fn is_steady(&self) -> bool {
        !self.is_shared
            && (self.rhythm == Some(NEVER) || self.rhythm == Some(ALWAYS) && !self.follows)
    }

    /// A bit for each of up to 64 cycles, the first lowest, that is 1 for yes.
    fn next_cycles(&mut self, rhythm: [u32; 2], count: u32, random: &mut Random) -> u64 {
        let (mut bits, mut filled) = (0, 0);
        while filled < count {
            if self.cycles_left == 0 {
                self.is_high ^= rhythm[usize::from(!self.is_high)] > 0;
                let longest = u64::from(rhythm[usize::from(self.is_high)]);
                self.cycles_left = 1 + ((u64::from(random.random::<u32>()) * longest) >> 32) as u32;
            }
            let run = self.cycles_left.min(count - filled);
            bits |= (u64::from(self.is_high) * (u64::MAX >> (64 - run))) << filled;
            (filled, self.cycles_left) = (filled + run, self.cycles_left - run);
        }
        bits
    }
}
