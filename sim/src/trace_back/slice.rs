//! The dynamic slice of some signals: the statements whose results decided their values in one run.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use skipref_frontend::elaborate::{Annotated, Role};
use skipref_netlist::wide::ones;
use skipref_netlist::{Influence, Kind, Op, Term};

use super::replay::Replay;

/// The most values that are followed. The nearest come first.
const MOST_VISITS: usize = 50_000;
/// How many cycles back a write that has missed a word counts as a cause.
const MISSED_WRITES: usize = 32;

/// The distance that each kind of step adds: through an assignment, through a plain copy, into a condition that let one
/// run, and into a condition that kept one from running.
const ASSIGNMENT: usize = 2;
const COPY: usize = 1;
const GUARD: usize = 1;
const HOLD: usize = 3;

/// A statement in one cycle.
#[derive(Clone, Copy)]
pub(super) struct Cause {
    pub statement: Term,
    pub cycle: usize,
    /// From the signals at which the failure shows.
    pub distance: usize,
}

/// The operations of `term`, apart from wiring and inverters.
pub(super) fn operations(design: &Annotated, term: Term) -> usize {
    let is_logic =
        |kind| matches!(kind, Kind::Op(op) if !matches!(op, Op::Slice(_) | Op::Concat | Op::Not));
    design.system.below(term, |_| false).iter().filter(|it| is_logic(it.1.kind)).count()
}

pub(super) struct Slicer<'a, 'b> {
    design: &'a Annotated,
    replay: &'b mut Replay<'a>,
    /// The oldest cycle that the replay has kept.
    first: usize,
    /// The bits of leaves that have yet to be followed, by distance and then the latest first.
    open: BTreeMap<(usize, Reverse<usize>, Term), BigUint>,
    followed: FxHashMap<(Term, usize), BigUint>,
}

impl<'a, 'b> Slicer<'a, 'b> {
    pub fn new(design: &'a Annotated, replay: &'b mut Replay<'a>, first: usize) -> Self {
        Self { design, replay, first, open: BTreeMap::new(), followed: FxHashMap::default() }
    }

    /// Has the slice take in what decides some `bits` of `term` in `cycle`.
    pub fn add(&mut self, term: Term, bits: BigUint, cycle: usize, distance: usize) {
        self.add_for(None, term, bits, cycle, distance);
    }

    /// `term` is the next value of any `register`, which may keep its old one.
    fn add_for(
        &mut self,
        register: Option<Term>,
        term: Term,
        bits: BigUint,
        cycle: usize,
        distance: usize,
    ) {
        let Annotated { system, statements, .. } = self.design;
        let wanted = Influence([(term, bits & ones(system.width(term)))].into());
        let leaves = wanted.leaves_given(system, |it| Some(self.replay.value(it, cycle))).0;
        let step = if register.is_some_and(|it| leaves.contains_key(&it)) { HOLD } else { GUARD };
        for (leaf, bits) in leaves {
            let is_condition = statements.get(&leaf).is_some_and(|it| it.role == Role::Condition);
            let distance = distance + if is_condition { step } else { 0 };
            *self.open.entry((distance, Reverse(cycle), leaf)).or_default() |= bits;
        }
    }

    fn add_whole(&mut self, term: Term, cycle: usize, distance: usize) {
        self.add(term, ones(self.design.system.width(term)), cycle, distance);
    }

    /// The nearest come first.
    pub fn causes(mut self) -> Vec<Cause> {
        let mut causes = Vec::new();
        while let Some(((distance, Reverse(cycle), leaf), bits)) = self.open.pop_first()
            && self.followed.len() < MOST_VISITS
        {
            let followed = self.followed.entry((leaf, cycle)).or_default();
            let bits = &bits ^ (&bits & &*followed);
            if bits.bits() == 0 {
                continue;
            }
            *followed |= &bits;
            if let Some(statement) = self.design.statements.get(&leaf) {
                let step = match statement.role {
                    Role::Read => 0,
                    Role::Assignment if operations(self.design, statement.value) > 0 => ASSIGNMENT,
                    _ => COPY,
                };
                causes.extend((statement.role != Role::Read).then_some(Cause {
                    statement: leaf,
                    cycle,
                    distance,
                }));
                self.add(statement.value, bits, cycle, distance + step);
            } else if let Kind::Read { memory } = self.design.system.node(leaf).kind {
                self.follow_word(memory, leaf, bits, cycle, distance);
            } else {
                self.follow_signal(leaf, &bits, cycle, distance);
            }
        }
        causes
    }

    fn follow_signal(&mut self, leaf: Term, bits: &BigUint, cycle: usize, distance: usize) {
        for driver in self.design.signals.get(&leaf).iter().flat_map(|it| &it.drivers) {
            let bits = bits & &driver.mask;
            match driver.ticks {
                None => self.add(driver.value, bits, cycle, distance),
                Some(_) if cycle == self.first => {}
                Some(ticks) if self.replay.holds(ticks, cycle - 1) => {
                    self.add_for(Some(leaf), driver.value, bits, cycle - 1, distance);
                }
                Some(_) => self.add(leaf, bits, cycle - 1, distance),
            }
        }
    }

    /// Finds the last write to each of `bits`, and why the later ones have left it alone.
    fn follow_word(
        &mut self,
        memory: usize,
        read: Term,
        mut bits: BigUint,
        cycle: usize,
        distance: usize,
    ) {
        let address = self.replay.value(self.design.system.node(read).operands[0], cycle);
        let writes = self.design.writes.iter().rev().filter(|it| it.memory == memory);
        for earlier in (self.first..cycle).rev() {
            for write in writes.clone() {
                if bits.bits() == 0 {
                    return;
                }
                if !write.ticks.is_some_and(|it| self.replay.holds(it, earlier)) {
                    continue;
                }
                let written = self.replay.value(write.mask, earlier) & &bits;
                let is_here = self.replay.value(write.address, earlier) == address;
                let is_recent = cycle - earlier <= MISSED_WRITES;
                if is_here && written.bits() > 0 {
                    bits ^= &written;
                    self.add(write.data, written.clone(), earlier, distance);
                    self.add(write.mask, written, earlier, distance);
                    self.add_whole(write.address, earlier, distance);
                } else if is_here && is_recent {
                    self.add(write.mask, bits.clone(), earlier, distance + HOLD);
                } else if written.bits() > 0 && is_recent {
                    self.add_whole(write.address, earlier, distance + HOLD);
                }
            }
        }
    }
}
