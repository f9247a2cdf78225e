//! Tells which clock each flip-flop runs on.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use skipref_frontend::elaborate::{Elaborated, Pins};
use skipref_frontend::{Netlist, OrCause};
use skipref_netlist::{Influence, Kind, System, Term, WritePort};

use crate::expr::BitSlice;

/// The netlist of a design in its shell, clock by clock.
pub struct Domains<'a> {
    pub(super) design: &'a Elaborated,
    pub(super) netlist: &'a Netlist,
    pub(super) system: &'a System,
    /// The input of each clock.
    pub(super) ticks: Vec<Term>,
    /// The shell's reset and its registers, which make those of the design.
    pub(super) resets: Vec<Term>,
    /// For each of those registers, the reset port that it holds, and the clocks on which that ends.
    pub(super) releases: BTreeMap<Term, (String, Vec<usize>)>,
    /// The clock of each register that has one.
    pub(super) registers: BTreeMap<Term, usize>,
    /// Each write to a memory, with that memory and its clock.
    pub(super) writes: Vec<(usize, WritePort, usize)>,
    /// For each clock, all that its flip-flops and writes read.
    pub(super) reads: Vec<Influence>,
}

impl<'a> Domains<'a> {
    pub fn of(design: &'a Elaborated, pins: &Pins, reset: &str) -> OrCause<Self> {
        let clocks = &pins.clocks;
        let netlist = design.module.netlist.as_deref().ok_or("the design has no netlist")?;
        let system = &netlist.system;
        let ticks = Vec::from_iter(clocks.iter().map(|it| system.wire(it)));
        let lingers = (0..).map_while(|at| system.find(&format!("skipref_lingers{at}")));
        let resets = Vec::from_iter(lingers.chain([system.wire(reset)]));
        let release = |(name, _): &(&str, bool)| {
            let own = (0..clocks.len()).filter(|it| pins.domains[*it].contains(name));
            ((*name).to_owned(), own.collect())
        };
        let releases = resets.iter().copied().zip(pins.resets.iter().map(release)).collect();
        // No logic of the design reads a clock, so only an enable can.
        let clock_of = |term: Term, place: &str| {
            let leaves = system.leaves(&[term]);
            match Vec::from_iter((0..ticks.len()).filter(|it| leaves.contains(&ticks[*it])))[..] {
                [one, other, ..] => Err(format!(
                    "{place} runs on both `{}` and `{}`, and a flip-flop must have one clock",
                    clocks[one], clocks[other]
                )),
                ref own => Ok(own.first().copied()),
            }
        };
        let (mut registers, mut writes) = (BTreeMap::new(), Vec::new());
        let mut loaded = vec![Vec::new(); clocks.len()];
        for (leaf, register) in system.registers.iter().filter(|it| !resets.contains(it.0)) {
            let place = format!("the register at {}", system.places.get(leaf).map_or("", |it| it));
            if let Some(clock) = register.next.map_or(Ok(None), |it| clock_of(it, &place))? {
                registers.insert(*leaf, clock);
                loaded[clock].extend(register.next);
            }
        }
        for (at, memory) in system.memories.iter().enumerate() {
            for port in &memory.ports {
                if let Some(clock) =
                    clock_of(port.enable, &format!("a write to `{}`", memory.name))?
                {
                    writes.push((at, *port, clock));
                    loaded[clock].extend(port.pins());
                }
            }
        }
        let reads = loaded.into_iter().map(|it| Influence::whole(system, it).leaves(system, None));
        Ok(Self {
            design,
            netlist,
            system,
            ticks,
            resets,
            releases,
            registers,
            writes,
            reads: reads.collect(),
        })
    }

    pub(super) fn term(&self, BitSlice { signal, bits }: &BitSlice) -> Term {
        self.system.slice(self.system.wire(signal), bits.start, bits.len())
    }

    /// The bits of inputs, registers and memories that `terms` read.
    pub(super) fn leaves(&self, terms: impl IntoIterator<Item = Term>) -> Influence {
        Influence::whole(self.system, terms).leaves(self.system, None)
    }

    /// The clocks that write a register, or the memory of a read.
    pub(super) fn writers(&self, leaf: Term) -> BTreeSet<usize> {
        match self.system.node(leaf).kind {
            Kind::Read { memory } => {
                self.writes.iter().filter(|it| it.0 == memory).map(|it| it.2).collect()
            }
            _ => self.registers.get(&leaf).into_iter().copied().collect(),
        }
    }

    /// The clocks of the flip-flops that drive an output, or that read an input.
    pub fn around(&self, port: &BitSlice) -> BTreeSet<usize> {
        let leaves = self.leaves([self.term(port)]);
        match self.system.inputs.contains_key(&port.signal) {
            true => (0..self.ticks.len()).filter(|it| overlap(&self.reads[*it], &leaves)).collect(),
            false => leaves.0.keys().flat_map(|it| self.writers(*it)).collect(),
        }
    }

    /// Whether `output` follows `input` within a cycle.
    pub fn follows(&self, output: &BitSlice, input: &BitSlice) -> bool {
        overlap(&self.leaves([self.term(output)]), &self.leaves([self.term(input)]))
    }
}

fn overlap(one: &Influence, other: &Influence) -> bool {
    other.0.iter().any(|(leaf, bits)| one.0.get(leaf).is_some_and(|it| it & bits != BigUint::ZERO))
}
