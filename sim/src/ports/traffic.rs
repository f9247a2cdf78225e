//! Drives channels as a testbench does: offers that are held, stalls of every length, and drains.
//!
//! It works on inputs that have been drawn at random, and overrides the bits that it has a use for.

use rand::Rng;
use rand::seq::IndexedRandom;
use skipref_design::Statement;
use skipref_design::channel::{Channel, Pin};
use skipref_design::expr::Stretch;

use crate::driver::Random;
use crate::lockstep::wiring::{Wiring, bit};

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

/// The `valid` and `ready` bits are worked out for this many cycles at a time.
const BLOCK: usize = 32;

/// One drive word.
#[derive(Clone, Default)]
struct Word {
    /// The `valid` and `ready` bits that have a rhythm in this phase, and their levels in a block.
    pins: u64,
    levels: [u64; BLOCK],
    /// The inputs behind `cancel` and `[fairness]`.
    controls: u64,
}

/// The bits of one drive word that an input channel's offer keeps.
struct Hold {
    channel: usize,
    word: usize,
    bits: u64,
    can_cancel: bool,
    /// Those that must now be as they were in the cycle before: all, or none.
    held: u64,
}

/// The environment's end of one channel.
struct Lane {
    /// The word and the bit of the `valid` or `ready` that it drives, and the level that says yes.
    pin: Option<(usize, u64, bool)>,
    is_input: bool,
    /// Whether `[stimulus]` says how to draw that bit.
    is_shaped: bool,
    rhythm: Option<[u32; 2]>,
    is_high: bool,
    cycles_left: u32,
}

pub(super) struct Traffic<'a> {
    wiring: &'a Wiring,
    lanes: Vec<Lane>,
    words: Vec<Word>,
    /// The cycles of the block that are over.
    position: usize,
    holds: Vec<Hold>,
    /// The channels whose `ready` waits for `valid` in this phase.
    followers: Vec<usize>,
    /// Whether calm makes any difference.
    has_controls: bool,
    /// In this phase: of 32 cycles, those in which nothing is to be cancelled or paused.
    calm: u32,
    /// Whether this cycle is such a one.
    pub is_calm: bool,
    /// Whether all but `valid` and `ready` stays as it is.
    pub is_frozen: bool,
    pub goal: Goal,
}

impl<'a> Traffic<'a> {
    pub fn new(statement: &Statement, wiring: &'a Wiring) -> Self {
        let lanes: Vec<Lane> =
            statement.channels.iter().map(|it| Lane::new(it, statement, wiring)).collect();
        let cancels = statement.channels.iter().filter_map(|channel| channel.cancel.as_ref());
        let conditions = cancels.chain(statement.fairness.iter().map(|it| &it.grants));
        let names: Vec<&String> = conditions.flat_map(|condition| &condition.ports).collect();
        let ports = statement.inputs.iter().filter(|port| names.contains(&&port.name));
        let mut controls = wiring.mask(ports.map(|port| port.stretch()));
        let mut holds = Vec::new();
        for (channel, it) in statement.channels.iter().enumerate().filter(|it| it.1.is_input) {
            let offer = wiring.mask(it.data.iter().chain([&it.valid.bit]).cloned());
            for (word, bits) in offer.into_iter().enumerate().filter(|(_, bits)| *bits != 0) {
                controls[word] &= !bits;
                holds.push(Hold { channel, word, bits, can_cancel: it.cancel.is_some(), held: 0 });
            }
        }
        Self {
            wiring,
            lanes,
            has_controls: !names.is_empty() || holds.iter().any(|hold| hold.can_cancel),
            words: controls
                .into_iter()
                .map(|controls| Word { controls, ..Word::default() })
                .collect(),
            position: BLOCK,
            holds,
            followers: Vec::new(),
            calm: 0,
            is_calm: false,
            is_frozen: false,
            goal: Goal::None,
        }
    }

    pub fn start_phase(&mut self, random: &mut Random) {
        let can_stall = self.lanes.iter().any(|lane| !lane.is_input && lane.pin.is_some());
        match random.random_range(0..24) {
            0..4 if !self.lanes.is_empty() => return self.pursue(Goal::Drain, random.random()),
            4 if can_stall => return self.pursue(Goal::Fill, false),
            _ => {}
        }
        self.calm = [0, 28, 31, 32, 32, 32][random.random_range(0..6)];
        (self.is_frozen, self.goal) = (random.random_ratio(1, 16), Goal::None);
        // Many channels would seldom all run at full rate by chance. At most one then goes its own way.
        let odd = random.random_ratio(1, 4).then(|| random.random_range(0..=2 * self.lanes.len()));
        self.followers.clear();
        self.position = BLOCK;
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let is_own = odd.is_none_or(|odd| odd == index);
            let rhythm = if is_own { RHYTHMS.choose(random).copied() } else { Some(ALWAYS) };
            lane.rhythm = rhythm.filter(|_| !lane.is_shaped);
            let follows = is_own && !lane.is_input && !lane.is_shaped && random.random_ratio(1, 6);
            self.followers.extend(follows.then_some(index));
            lane.cycles_left = 0;
        }
    }

    /// Starts a drain or a fill.
    pub fn pursue(&mut self, goal: Goal, is_frozen: bool) {
        (self.calm, self.is_frozen, self.goal) = (32, is_frozen, goal);
        for lane in &mut self.lanes {
            lane.rhythm = Some(if lane.is_input == (goal == Goal::Drain) { NEVER } else { ALWAYS });
            lane.cycles_left = 0;
        }
        self.followers.clear();
        self.position = BLOCK;
    }

    /// Shapes the inputs in `drive`. `previous` and `frame` are those of the cycle before.
    #[inline(always)]
    pub fn shape(
        &mut self,
        random: &mut Random,
        frame: &[u64],
        previous: &[u64],
        drive: &mut [u64],
    ) {
        if self.position == BLOCK {
            self.plan_block(random);
        }
        let position = self.position % BLOCK;
        self.position += 1;
        self.is_calm = self.has_controls && self.calm > random.random::<u32>() >> 27;
        for ((own, word), old) in self.words.iter().zip(&mut *drive).zip(previous) {
            let calmed = keep(own.controls * u64::from(self.is_calm), *old, *word);
            *word = calmed & !own.pins | own.levels[position];
        }
        for &index in &self.followers {
            let Some((word, mask, level)) = self.lanes[index].pin else { continue };
            let is_early = !bit(frame, self.wiring.offers, index);
            drive[word] =
                keep(mask * u64::from(is_early), if level { 0 } else { mask }, drive[word]);
        }
        for hold in &mut self.holds {
            hold.held = hold.bits * u64::from(bit(frame, self.wiring.stays, hold.channel));
            // An offer may go in the very cycle of a cancel. If there is none, a repair restores it.
            if self.is_calm || !hold.can_cancel {
                drive[hold.word] = keep(hold.held, previous[hold.word], drive[hold.word]);
            }
        }
    }

    /// The bits of a drive word that must be as they were in the cycle before.
    pub fn held(&self, word: usize) -> u64 {
        self.holds.iter().filter(|hold| hold.word == word).fold(0, |all, hold| all | hold.held)
    }

    #[inline(never)]
    fn plan_block(&mut self, random: &mut Random) {
        self.position = 0;
        self.words.iter_mut().for_each(|word| (word.pins, word.levels) = (0, [0; BLOCK]));
        for lane in &mut self.lanes {
            let (Some((word, mask, level)), Some(rhythm)) = (lane.pin, lane.rhythm) else {
                continue;
            };
            let Word { pins, levels, .. } = &mut self.words[word];
            *pins |= mask;
            let says_yes = lane.next_block(rhythm, random);
            let high = if level { says_yes } else { !says_yes };
            for (position, levels) in levels.iter_mut().enumerate() {
                *levels = *levels & !mask | (mask * (high >> position & 1));
            }
        }
    }
}

impl Lane {
    fn new(channel: &Channel, statement: &Statement, wiring: &Wiring) -> Self {
        let own = if channel.is_input { Some(&channel.valid) } else { channel.ready.as_ref() };
        let place = |Pin { bit, level }: &Pin| {
            let (word, mask) =
                wiring.mask([bit.clone()]).into_iter().enumerate().find(|it| it.1 != 0)?;
            Some((word, mask, *level))
        };
        let is_shaped = own.is_some_and(|pin| {
            let mut shapes = statement.distributions.iter();
            shapes.any(|it| {
                pin.bit.overlaps(&Stretch { signal: it.port.clone(), bits: it.bits.clone() })
            })
        });
        Self {
            pin: own.and_then(place),
            is_input: channel.is_input,
            is_shaped,
            rhythm: None,
            is_high: false,
            cycles_left: 0,
        }
    }

    /// A bit for each of the next cycles, the first lowest, that is 1 for yes.
    fn next_block(&mut self, rhythm: [u32; 2], random: &mut Random) -> u64 {
        let (mut bits, mut filled) = (0, 0);
        while filled < BLOCK as u32 {
            if self.cycles_left == 0 {
                self.is_high ^= rhythm[usize::from(!self.is_high)] > 0;
                let longest = u64::from(rhythm[usize::from(self.is_high)]);
                self.cycles_left = 1 + ((u64::from(random.random::<u32>()) * longest) >> 32) as u32;
            }
            let run = self.cycles_left.min(BLOCK as u32 - filled);
            bits |= (u64::from(self.is_high) * ((1 << run) - 1)) << filled;
            (filled, self.cycles_left) = (filled + run, self.cycles_left - run);
        }
        bits
    }
}

/// `new`, but for the bits of `mask`, which are those of `old`.
#[inline(always)]
pub(super) fn keep(mask: u64, old: u64, new: u64) -> u64 {
    new & !mask | old & mask
}
