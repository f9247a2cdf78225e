//! Says which bits another clock is changing at the edge of one.
//!
//! A register is about to change, which its next value shows, and so is a reset to end. The next value of an input is not known, so
//! a change of one is caught a cycle late: by a clock that did not tick with it, and does so next.

use std::cell::RefCell;
use std::collections::BTreeMap;

use num_bigint::BigUint;
use skipref_frontend::mutants::SELECTOR;
use skipref_netlist::wide::ones;
use skipref_netlist::{Kind, Op, Term};

use super::{Clocks, Domains};

pub(super) struct Changes<'a> {
    domains: &'a Domains<'a>,
    /// For each input of the design, the bits that each clock has, and those that none has.
    pub inputs: BTreeMap<Term, BTreeMap<Option<usize>, BigUint>>,
    /// What stands for the harness's `active`, and for whether each clock is fresh.
    pub active: Term,
    pub fresh: Vec<Term>,
    /// What stands for each of some terms as it was a cycle ago.
    pub pasts: RefCell<BTreeMap<Term, Term>>,
}

impl<'a> Changes<'a> {
    pub fn new(domains: &'a Domains<'a>, clocks: &Clocks) -> Self {
        let system = domains.system;
        let own = system.inputs.iter().filter(|(name, leaf)| {
            !(clocks.is_own(name) || *name == SELECTOR || domains.resets.contains(leaf))
        });
        let owned =
            clocks.all.iter().map(|it| domains.leaves(it.inputs.iter().map(|it| domains.term(it))));
        let owned = Vec::from_iter(owned);
        let owners = |leaf: Term| {
            let each = owned
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some((Some(at), it.0.get(&leaf)?.clone())));
            let mut all = BTreeMap::from_iter(each);
            all.insert(None, all.values().fold(ones(system.width(leaf)), |rest, it| rest ^ it));
            all
        };
        Self {
            domains,
            inputs: own.map(|(_, leaf)| (*leaf, owners(*leaf))).collect(),
            active: system.free(1),
            fresh: clocks.all.iter().map(|_| system.free(1)).collect(),
            pasts: RefCell::default(),
        }
    }

    /// Who other than `clock` changes these `bits` of a leaf.
    pub fn others(&self, clock: usize, leaf: Term, bits: &BigUint) -> Vec<Option<usize>> {
        if let Some((_, own)) = self.domains.releases.get(&leaf) {
            return own.iter().filter(|_| !own.contains(&clock)).map(|it| Some(*it)).collect();
        }
        let owners = self.inputs.get(&leaf).into_iter().flatten();
        let owners = owners.filter(|(_, own)| *own & bits != BigUint::ZERO).map(|it| *it.0);
        let writers = self.domains.writers(leaf).into_iter().map(Some);
        owners.chain(writers).filter(|it| *it != Some(clock)).collect()
    }

    /// Whether a flip-flop of `clock` reads an input of another. That may race a register, which must then be caught late too.
    pub fn is_raced(&self, clock: usize) -> bool {
        let mut inputs =
            self.domains.reads[clock].0.iter().filter(|it| self.inputs.contains_key(it.0));
        inputs.any(|(leaf, bits)| self.others(clock, *leaf, bits).iter().any(Option::is_some))
    }

    fn past(&self, term: Term) -> Term {
        let system = self.domains.system;
        *self.pasts.borrow_mut().entry(term).or_insert_with(|| system.free(system.width(term)))
    }

    /// Whether what `other` has just changed may still be changing at an edge of `clock`.
    fn is_late(&self, clock: usize, other: Option<usize>) -> Term {
        let system = self.domains.system;
        let between =
            other.map(|it| system.not(system.or(self.domains.ticks[it], self.fresh[clock])));
        system.every(between.into_iter().chain([self.active]))
    }

    /// The bits of `leaf` that are changing at an edge of `clock`, which `is_raced` or not.
    pub fn of(&self, leaf: Term, clock: usize, is_raced: bool) -> Term {
        let Domains { system, writes, .. } = self.domains;
        let (node, xor) = (system.node(leaf), |a, b| system.binary(Op::Xor, a, b));
        let only_if = |when, mask| system.choice(when, mask, system.zero(node.width));
        let (all, mut masks) = (ones(node.width), Vec::new());
        for other in self.others(clock, leaf, &all) {
            let is_late = self.is_late(clock, other);
            let just_now = || only_if(is_late, xor(leaf, self.past(leaf)));
            if let Some(owners) = self.inputs.get(&leaf) {
                masks.push(
                    system.and(just_now(), system.number(node.width, owners[&other].clone())),
                );
            } else if let Kind::Read { memory } = node.kind {
                let is_there = |address| system.equal(address, node.operands[0]);
                for (_, port, _) in writes.iter().filter(|it| it.0 == memory && Some(it.2) == other)
                {
                    masks.push(only_if(
                        system.and(port.enable, is_there(port.address)),
                        xor(leaf, port.data),
                    ));
                    masks.extend(is_raced.then(|| {
                        let changed = xor(system.word(memory, port.address), port.data);
                        let was_there = is_there(self.past(port.address));
                        only_if(
                            system.and(is_late, was_there),
                            self.past(only_if(port.enable, changed)),
                        )
                    }));
                }
            } else {
                masks.extend(system.registers[&leaf].next.map(|next| xor(leaf, next)));
                masks.extend(is_raced.then(just_now));
            }
        }
        masks.into_iter().fold(system.zero(node.width), |all, it| system.or(all, it))
    }
}
