//! Follows each wait of a statement, and finds the loops in which one could go on for ever.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::hint::select_unpredictable as select;
use std::slice::ChunksExact;

use skipref_check::Statement;
use skipref_check::channel::Cone;

use super::frames::BATCH;
use super::wiring::{Flag, WAITS_IN_A_WORD as ROW, Wiring};
use crate::bridge::Model;
use crate::ending::{Hang, RunResult};

/// Unless it is eager, the monitor looks at the state in at most one of this many cycles.
const CYCLES_PER_LOOK: u64 = 128;
const ROW_MASK: u64 = (1 << ROW) - 1;

/// What can happen in a cycle, to a wait or to a kind of fairness. Each has a row of bits in a word.
#[derive(Clone, Copy)]
enum Event {
    Begins,
    IsDue,
    Asks,
    Grants,
}

/// The waits and the kinds of fairness that share a word of the frame.
#[derive(Clone)]
struct Group {
    /// The waits that have begun and not ended.
    open: u64,
    /// Those that any work ends.
    ends_with_work: u64,
    /// The kinds of fairness that every wait may count on.
    binds_all: u64,
    /// For each event, the clock cycle after the last one that had it, or else 0.
    until: [u64; 64],
}

/// The states in which the cycles of one wait began.
#[derive(Clone, Default)]
struct Visits {
    /// The first clock cycle of that wait.
    since: Option<u64>,
    /// For each digest of its cone, the clock cycles, in order.
    clocks: HashMap<u128, Vec<u64>>,
}

pub(crate) struct Waits<'a> {
    statement: &'a Statement,
    wiring: &'a Wiring,
    groups: Vec<Group>,
    visits: Vec<Visits>,
    /// The clock cycle after the last one observed, and after the last that had a transfer.
    now: u64,
    transfers_until: u64,
    /// Whether to look at the state in every cycle of a wait.
    pub is_eager: bool,
    /// The cycles that have gone by unused by a look.
    credit: u64,
    /// Whether the last cycle observed was one of a wait, and worth a look.
    is_suspect: bool,
    /// The words behind a digest.
    scratch: Vec<u64>,
}

impl<'a> Waits<'a> {
    pub fn new(statement: &'a Statement, wiring: &'a Wiring) -> Self {
        let group = |index: usize| {
            let waits = statement.waits.iter().skip(index * ROW).take(ROW).rev();
            let ends_with_work = waits.fold(0, |mask, it| mask << 1 | u64::from(it.ends_with_work));
            let fairness = statement.fairness.iter().skip(index * ROW).take(ROW).rev();
            let binds_all = fairness.fold(0, |mask, it| mask << 1 | u64::from(it.serves.is_none()));
            Group { open: 0, ends_with_work, binds_all, until: [0; 64] }
        };
        Self {
            statement,
            wiring,
            groups: (0..wiring.waits.words).map(group).collect(),
            visits: vec![Visits::default(); statement.waits.len()],
            now: 0,
            transfers_until: 0,
            is_eager: false,
            credit: 0,
            is_suspect: false,
            scratch: Vec::new(),
        }
    }

    /// Ends every wait, as a reset does.
    pub fn clear(&mut self) {
        self.groups.iter_mut().for_each(|group| (group.open, group.until) = (0, [0; 64]));
        self.visits.iter_mut().for_each(|visits| visits.since = None);
        (self.transfers_until, self.is_suspect) = (0, false);
    }

    /// Clears the waits of items in `frame`, but for the inputs that have a bit in `waiting`: for any item, and for one of an open packet.
    pub fn keep_to_items(&self, frame: &mut [u64], waiting: [u64; 2]) {
        for (at, wait) in self.statement.waits.iter().enumerate() {
            if wait.items.is_some_and(|it| waiting[usize::from(it.are_open)] >> it.inlet & 1 == 0) {
                frame[self.wiring.waits.start + at / ROW] &= !(1 << (at % ROW));
            }
        }
    }

    /// Clears the wait for a write to get behind in `frame`.
    pub fn end_staleness(&self, frame: &mut [u64]) {
        if let Some(at) = self.statement.waits.iter().position(|it| it.is_of_stale_data) {
            frame[self.wiring.waits.start + at / ROW] &= !(1 << (at % ROW));
        }
    }

    /// Takes in the frames of some cycles, of which the first is `clock`.
    pub fn observe(&mut self, frames: ChunksExact<u64>, clock: u64) {
        if self.groups.is_empty() {
            return;
        }
        const WORK: u64 = Flag::Worked.mask() | Flag::Transfer.mask();
        let (mut lasting, mut denied, count) = (0, 0, frames.len());
        for (at, Group { open, ends_with_work, binds_all, until }) in
            (self.wiring.waits.start..).zip(&mut self.groups)
        {
            let (mut log, mut unseen, mut was_open) = ([0; BATCH], 0, *open);
            for (events, frame) in log.iter_mut().zip(frames.clone()) {
                let goes_on =
                    frame[at] & ROW_MASK & !select(frame[0] & WORK != 0, *ends_with_work, 0);
                let due = goes_on & frame[at] >> ROW;
                *events = due & !*open | due << ROW | frame[at] & u64::MAX << (2 * ROW);
                (was_open, *open) = (*open, *open & goes_on | due);
                unseen |= *events;
            }
            let last = log[count.saturating_sub(1)];
            lasting |= last >> ROW & if self.is_eager { ROW_MASK } else { was_open };
            denied |= last >> (2 * ROW) & !(last >> (3 * ROW)) & *binds_all;
            // Only the last of each event matters, so the log is read backwards.
            let mut end = count;
            while unseen != 0 {
                end -= usize::from(log[end - 1] & unseen == 0);
                let fresh = log[end - 1] & unseen;
                if fresh != 0 {
                    until[fresh.trailing_zeros() as usize] = clock + end as u64;
                    unseen ^= fresh & fresh.wrapping_neg();
                }
            }
        }
        if let Some(at) = frames.clone().rposition(|frame| self.wiring.flag(frame, Flag::Transfer))
        {
            self.transfers_until = clock + at as u64 + 1;
        }
        (self.now, self.credit) = (clock + count as u64, self.credit + count as u64);
        self.is_suspect = lasting != 0 && (self.is_eager || denied == 0);
    }

    /// Whether the next cycle should be checked by itself, so that its state can be looked at.
    pub fn wants_to_look(&self) -> bool {
        self.is_suspect && (self.is_eager || self.credit >= CYCLES_PER_LOOK)
    }

    /// The clock cycle after the last with this event, of the wait or the fairness `index`.
    fn until(&self, event: Event, index: usize) -> u64 {
        self.groups[index / ROW].until[event as usize * ROW + index % ROW]
    }

    /// The first clock cycle of a wait, while it lasts.
    fn since(&self, wait: usize) -> Option<u64> {
        (self.groups[wait / ROW].open >> (wait % ROW) & 1 != 0)
            .then(|| self.until(Event::Begins, wait) - 1)
    }

    /// Notes the state in which the next cycle begins, if it is time to.
    pub fn look(&mut self, model: &mut Model) -> RunResult<Option<Hang>> {
        if !self.wants_to_look() {
            return Ok(None);
        }
        self.credit = self.credit.saturating_sub(CYCLES_PER_LOOK);
        model.sample()?;
        for (index, own) in self.statement.waits.iter().enumerate() {
            let (Some(since), true) = (self.since(index), own.cone.is_whole) else { continue };
            if self.visits[index].since.replace(since) != Some(since) {
                self.visits[index].clocks.clear();
                self.visits[index].clocks.shrink_to(16);
            }
            let mut start = self.visit(model, index, &own.cone, false);
            // Large arrays cost much, so they are read only once all else has repeated.
            if start.is_some() && own.cone.state.iter().any(|it| model.is_large(*it)) {
                start = self.visit(model, index, &own.cone, true);
            }
            if let Some(start) = start {
                return Ok(Some(Hang { wait: index, since, start }));
            }
        }
        Ok(None)
    }

    fn digest(&mut self, model: &Model, wait: usize, cone: &Cone, is_whole: bool) -> u128 {
        let (words, mut hasher) = (&mut self.scratch, DefaultHasher::new());
        words.clear();
        words.push(is_whole.into());
        words.extend(model.sampled_signal(self.wiring.recalled[wait]));
        let state = cone.state.iter().filter(|it| is_whole || !model.is_large(**it));
        state.for_each(|it| words.extend(model.sampled_state(*it)));
        std::hash::Hash::hash_slice(words, &mut hasher);
        let low = hasher.finish();
        hasher.write_u8(0);
        u128::from(hasher.finish()) << 64 | u128::from(low)
    }

    /// Records a visit, and returns the latest earlier one from which the environment has been fair.
    fn visit(&mut self, model: &Model, wait: usize, cone: &Cone, is_whole: bool) -> Option<u64> {
        let digest = self.digest(model, wait, cone, is_whole);
        let clocks = self.visits[wait].clocks.entry(digest).or_default();
        clocks.push(self.now);
        if clocks.len() == 1 {
            return None;
        }
        let (clocks, mut before) =
            (&self.visits[wait].clocks[&digest], self.until(Event::IsDue, wait));
        loop {
            let start = clocks[clocks.partition_point(|it| *it < before).checked_sub(1)?];
            match self.denied_to(wait, start).map(|it| self.until(Event::Grants, it)).min() {
                Some(granted) => before = granted,
                None => return Some(start),
            }
        }
    }

    /// The kinds of fairness that have asked from `clock` on, and have not been granted.
    fn denied_since(&self, clock: u64) -> impl Iterator<Item = usize> {
        let is_denied = move |it: &usize| {
            self.until(Event::Grants, *it) <= clock && self.until(Event::Asks, *it) > clock
        };
        (0..self.statement.fairness.len()).filter(is_denied)
    }

    /// Those of them that `wait` may count on.
    fn denied_to(&self, wait: usize, clock: u64) -> impl Iterator<Item = usize> {
        let Statement { fairness, waits, .. } = self.statement;
        self.denied_since(clock).filter(move |it| fairness[*it].binds(&waits[wait]))
    }

    /// The waits that began by the cycle `begun`, and have been due from `clock` on.
    fn lasting(&self, begun: u64, clock: u64) -> impl Iterator<Item = usize> {
        let lasts = move |it: &usize| {
            self.since(*it).is_some_and(|since| since <= begun)
                && self.until(Event::IsDue, *it) > clock
        };
        (0..self.visits.len()).filter(lasts)
    }

    /// Such a wait, if the environment has been fair from `clock` on.
    pub fn stuck(&self, begun: u64, clock: u64) -> Option<usize> {
        self.lasting(begun, clock).find(|it| self.denied_to(*it, clock).next().is_none())
    }

    /// What the environment has denied from `clock` on, if a wait has lasted all that time.
    pub fn denied_from(&self, clock: u64) -> Option<usize> {
        self.lasting(clock, clock).find_map(|it| self.denied_to(it, clock).next())
    }

    /// Whether a channel has made a transfer from `clock` on.
    pub fn has_transfer_from(&self, clock: u64) -> bool {
        self.transfers_until > clock
    }

    /// Whether a fair environment has seen a wait or a transfer from `clock` on.
    pub fn is_busy_from(&self, clock: u64) -> bool {
        let has_waited = (0..self.visits.len()).any(|wait| self.until(Event::IsDue, wait) > clock);
        let is_fair =
            self.denied_since(clock).all(|it| self.statement.fairness[it].serves.is_some());
        (has_waited || self.has_transfer_from(clock)) && is_fair
    }
}
