//! Drives channels as a testbench does: offers that are held, stalls of every length, and drains.
//!
//! It works on inputs that have been drawn at random, and overrides the bits that it has a use for.

use rand::Rng;
use rand::seq::IndexedRandom;
use skipref_design::Statement;
use skipref_design::channel::{Channel, Pin};
use skipref_design::expr::Stretch;

use crate::driver::Random;
use crate::lockstep::wiring::{Flag, Wiring, bit};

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

/// Some bits of the drive words: a mask for each word.
type Mask = Vec<u64>;

/// The environment's end of one channel.
struct Lane {
    /// The word and the bit of the `valid` or `ready` that it drives, and the level that says yes.
    pin: Option<(usize, u64, bool)>,
    is_input: bool,
    /// Whether `[stimulus]` says how to draw that bit.
    is_shaped: bool,
    can_cancel: bool,
    /// All that a held offer keeps.
    offer: Mask,
    rhythm: Option<[u32; 2]>,
    /// Whether `ready` waits for `valid` in this phase.
    follows: bool,
    is_high: bool,
    cycles_left: u32,
}

pub(super) struct Traffic<'a> {
    wiring: &'a Wiring,
    lanes: Vec<Lane>,
    /// The inputs behind `cancel` and `[fairness]`.
    controls: Mask,
    /// The bits that must be as they were in the cycle before.
    pub held: Mask,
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
        for lane in &lanes {
            controls.iter_mut().zip(&lane.offer).for_each(|(word, offer)| *word &= !offer);
        }
        let held = wiring.mask([]);
        Self {
            wiring,
            lanes,
            controls,
            held,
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
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let is_own = odd.is_none_or(|odd| odd == index);
            let rhythm = if is_own { RHYTHMS.choose(random).copied() } else { Some(ALWAYS) };
            lane.rhythm = rhythm.filter(|_| !lane.is_shaped);
            lane.follows = is_own && !lane.is_input && random.random_ratio(1, 6);
            lane.cycles_left = 0;
        }
    }

    /// Starts a drain or a fill.
    pub fn pursue(&mut self, goal: Goal, is_frozen: bool) {
        (self.calm, self.is_frozen, self.goal) = (32, is_frozen, goal);
        for lane in &mut self.lanes {
            lane.rhythm = Some(if lane.is_input == (goal == Goal::Drain) { NEVER } else { ALWAYS });
            (lane.follows, lane.cycles_left) = (false, 0);
        }
    }

    /// Shapes the inputs in `drive`. `previous` and `frame` are those of the cycle before.
    #[inline]
    pub fn shape(
        &mut self,
        random: &mut Random,
        frame: &[u64],
        previous: &[u64],
        drive: &mut [u64],
    ) {
        self.is_calm = self.calm > random.random::<u32>() >> 27;
        if self.is_calm {
            keep(&self.controls, previous, drive);
        }
        self.held.fill(0);
        let is_active = self.wiring.flag(frame, Flag::Active);
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            if let (Some((word, mask, level)), Some(rhythm)) = (lane.pin, lane.rhythm) {
                let says_yes = lane.next_level(rhythm, random)
                    && (!lane.follows || bit(frame, self.wiring.offers, index));
                drive[word] = drive[word] & !mask | if says_yes == level { mask } else { 0 };
            }
            if lane.is_input && is_active && bit(frame, self.wiring.stays, index) {
                self.held.iter_mut().zip(&lane.offer).for_each(|(word, offer)| *word |= offer);
                // An offer may go in the very cycle of a cancel. If there is none, a repair restores it.
                if self.is_calm || !lane.can_cancel {
                    keep(&lane.offer, previous, drive);
                }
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
            can_cancel: channel.cancel.is_some(),
            offer: wiring.mask(channel.data.iter().chain([&channel.valid.bit]).cloned()),
            rhythm: None,
            follows: false,
            is_high: false,
            cycles_left: 0,
        }
    }

    #[inline]
    fn next_level(&mut self, rhythm: [u32; 2], random: &mut Random) -> bool {
        if self.cycles_left == 0 {
            self.is_high ^= rhythm[usize::from(!self.is_high)] > 0;
            self.cycles_left = random.random_range(1..=rhythm[usize::from(self.is_high)]);
        }
        self.cycles_left -= 1;
        self.is_high
    }
}

/// Gives the bits of `mask` the values that they have in `previous`.
#[inline]
pub(super) fn keep(mask: &[u64], previous: &[u64], drive: &mut [u64]) {
    for ((word, old), mask) in drive.iter_mut().zip(previous).zip(mask) {
        *word = *word & !mask | old & mask;
    }
}
