//! Follows each wait of a statement, and finds the loops in which one could go on for ever.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use skipref_design::Statement;
use skipref_design::channel::Cone;

use super::wiring::{Flag, Wiring, bit};
use crate::bridge::Model;
use crate::ending::{Hang, RunResult};

/// Unless it is eager, the monitor looks at the state in at most one of this many cycles.
const CYCLES_PER_LOOK: u64 = 32;

#[derive(Clone, Default)]
struct Wait {
    /// Its first clock cycle, while it lasts.
    since: Option<u64>,
    /// The clock cycle after the last in which it was due.
    due_until: u64,
    /// For each digest of its cone, the clock cycles that began in that state, in order.
    visits: HashMap<u128, Vec<u64>>,
}

/// The clock cycles after the last request and the last grant of one kind, or else 0.
#[derive(Clone, Copy, Default)]
struct Service {
    asked: u64,
    granted: u64,
}

pub(crate) struct Waits<'a> {
    statement: &'a Statement,
    wiring: &'a Wiring,
    waits: Vec<Wait>,
    services: Vec<Service>,
    /// The clock cycles after the last one that had a wait, and the last that had a transfer.
    busy_until: u64,
    transfers_until: u64,
    /// Whether to look at the state in every cycle of a wait.
    pub is_eager: bool,
    /// The cycles that have gone by unused by a look.
    credit: u64,
}

impl<'a> Waits<'a> {
    pub fn new(statement: &'a Statement, wiring: &'a Wiring) -> Self {
        Self {
            statement,
            wiring,
            waits: vec![Wait::default(); statement.waits.len()],
            services: vec![Service::default(); statement.fairness.len()],
            busy_until: 0,
            transfers_until: 0,
            is_eager: false,
            credit: 0,
        }
    }

    /// Ends every wait, as a reset does.
    pub fn clear(&mut self) {
        self.waits.iter_mut().for_each(Wait::end);
        self.services.fill(Service::default());
        (self.busy_until, self.transfers_until) = (0, 0);
    }

    /// Takes in the cycle `clock`, whose frame is `before`. The model shows the next.
    #[inline]
    pub fn observe(
        &mut self,
        before: &[u64],
        model: &mut Model,
        clock: u64,
        has_worked: bool,
    ) -> RunResult<Option<Hang>> {
        let (wiring, next) = (self.wiring, clock + 1);
        let mut is_smooth = true;
        for (index, service) in self.services.iter_mut().enumerate() {
            let (asks, grants) =
                (bit(before, wiring.asks, index), bit(before, wiring.grants, index));
            service.asked = if asks { next } else { service.asked };
            service.granted = if grants { next } else { service.granted };
            is_smooth &= grants | !asks;
        }
        let mut is_lasting = false;
        for (index, (wait, own)) in self.waits.iter_mut().zip(&self.statement.waits).enumerate() {
            if !bit(before, wiring.waiting, index) || own.ends_with_work && has_worked {
                wait.end();
            } else if bit(before, wiring.due, index) {
                is_lasting |= *wait.since.get_or_insert(clock) < clock || self.is_eager;
                (wait.due_until, self.busy_until) = (next, next);
            }
        }
        self.transfers_until =
            if wiring.flag(before, Flag::Transfer) { next } else { self.transfers_until };
        self.credit += 1;
        if is_lasting && (self.is_eager || is_smooth && self.credit >= CYCLES_PER_LOOK) {
            self.credit = self.credit.saturating_sub(CYCLES_PER_LOOK);
            return self.look(model, next);
        }
        Ok(None)
    }

    /// Notes the state in which the cycle `clock` begins.
    #[inline(never)]
    fn look(&mut self, model: &mut Model, clock: u64) -> RunResult<Option<Hang>> {
        model.sample(false)?;
        for (index, own) in self.statement.waits.iter().enumerate() {
            let (Some(since), true) = (self.waits[index].since, own.cone.is_whole) else {
                continue;
            };
            let mut start = self.visit(index, self.digest(model, index, &own.cone, false), clock);
            // Large arrays cost much, so they are read only once all else has repeated.
            if start.is_some() && own.cone.state.iter().any(|it| model.is_large(*it)) {
                model.sample(true)?;
                start = self.visit(index, self.digest(model, index, &own.cone, true), clock);
            }
            if let Some(start) = start {
                return Ok(Some(Hang { wait: index, since, start }));
            }
        }
        Ok(None)
    }

    fn digest(&self, model: &Model, wait: usize, cone: &Cone, is_whole: bool) -> u128 {
        let mut hasher = DefaultHasher::new();
        (is_whole, model.sampled_signal(self.wiring.recalled[wait])).hash(&mut hasher);
        cone.state.iter().for_each(|it| model.sampled_state(*it, is_whole).hash(&mut hasher));
        let low = hasher.finish();
        hasher.write_u8(0);
        u128::from(hasher.finish()) << 64 | u128::from(low)
    }

    /// Records a visit, and returns the latest earlier one from which the environment has been fair.
    fn visit(&mut self, wait: usize, digest: u128, clock: u64) -> Option<u64> {
        let due_until = self.waits[wait].due_until;
        let visits = self.waits[wait].visits.entry(digest).or_default();
        visits.push(clock);
        let mut before = due_until;
        loop {
            let start = visits[visits.partition_point(|it| *it < before).checked_sub(1)?];
            let unserved = self.services.iter().filter(|it| !it.is_fair_from(start));
            match unserved.map(|it| it.granted).min() {
                Some(granted) => before = granted,
                None => return Some(start),
            }
        }
    }

    fn is_fair_from(&self, clock: u64) -> bool {
        self.services.iter().all(|it| it.is_fair_from(clock))
    }

    /// A wait that began by the cycle `begun`, and has been due from `clock` on.
    fn lasting(&self, begun: u64, clock: u64) -> Option<usize> {
        self.waits
            .iter()
            .position(|it| it.since.is_some_and(|since| since <= begun) && it.due_until > clock)
    }

    /// Such a wait, if the environment has been fair from `clock` on.
    pub fn stuck(&self, begun: u64, clock: u64) -> Option<usize> {
        self.lasting(begun, clock).filter(|_| self.is_fair_from(clock))
    }

    /// What the environment has denied from `clock` on, if a wait has lasted all that time.
    pub fn denied_from(&self, clock: u64) -> Option<usize> {
        self.lasting(clock, clock)?;
        self.services.iter().position(|it| !it.is_fair_from(clock))
    }

    /// Whether a channel has made a transfer from `clock` on.
    pub fn has_transfer_from(&self, clock: u64) -> bool {
        self.transfers_until > clock
    }

    /// Whether a fair environment has seen a wait or a transfer from `clock` on.
    pub fn is_busy_from(&self, clock: u64) -> bool {
        self.busy_until.max(self.transfers_until) > clock && self.is_fair_from(clock)
    }
}

impl Wait {
    fn end(&mut self) {
        self.since = None;
        if !self.visits.is_empty() {
            self.visits = HashMap::new();
        }
    }
}

impl Service {
    fn is_fair_from(self, clock: u64) -> bool {
        self.granted > clock || self.asked <= clock
    }
}
