//! The original and a mutant side by side, on the same inputs and from the same power-up.

use rustc_hash::FxHashSet;
use skipref_check::Statement;
use skipref_toolchain::{Error, Result};

use super::watch::{self, Watch};
use super::{Family, guess};
use crate::problem::{Invariant, Problem};
use skipref_netlist::{Image, Register, SecondCopy, Sharing, System, Term, WritePort};

/// A memory with up to this many address bits is compared word by word.
const FEW_ADDRESS_BITS: usize = 6;

pub(super) struct Miter {
    /// Its names are the original's.
    pub system: System,
    pub images: [Image; 2],
    pub watches: Vec<Watch>,
    /// Whether both would leave what they share the same.
    pub writes_agree: Term,
    /// That the run starts with its reset: in this cycle, and in the one before.
    is_orderly: [Term; 2],
}

pub(super) fn wire(image: &Image, name: &str) -> Result<Term> {
    let found = image.wires.get(name).copied();
    found.ok_or_else(|| Error::Tool(format!("the netlist has no wire `{name}`")))
}

impl Miter {
    pub fn new(
        family: &Family,
        statement: &Statement,
        number: usize,
        sharing: Sharing,
    ) -> Result<Self> {
        let mut system = System::default();
        let original = system.add_copy(&family.system, (family.selector, 0), None);
        let twin = SecondCopy { of: &original, sharing };
        let mutant = system.add_copy(&family.system, (family.selector, number), Some(twin));
        let (started, mut writes_agree) = (system.wire("started"), system.truth(true));
        for (at, (own, other)) in original.ports.iter().zip(&mutant.ports).enumerate() {
            // What an array holds after the first reset is anything, so it may as well be the same.
            let either = |(own, other): (&WritePort, &WritePort)| WritePort {
                enable: system.choice(started, other.enable, own.enable),
                address: system.choice(started, other.address, own.address),
                data: system.choice(started, other.data, own.data),
            };
            let other = Vec::from_iter(own.iter().zip(other).map(either));
            if sharing != Sharing::Nothing {
                let address = system.free(system.memories[at].address_bits);
                let [own, other] = [own, &other].map(|ports| system.word_after(at, address, ports));
                writes_agree = system.and(writes_agree, system.equal(own, other));
            } else {
                system.memories[mutant.memories + at].ports = other;
            }
        }
        let registers = family.system.registers.range(..family.system.powered);
        for next in registers.filter_map(|(_, it)| it.next).filter(|_| sharing == Sharing::State) {
            writes_agree =
                system.and(writes_agree, system.equal(original.of(next), mutant.of(next)));
        }
        let images = [original, mutant];
        let watches = watch::all(&mut system, statement, &images)?;
        let is_orderly = [system.some([started, system.wire("resetting")]), system.free(1)];
        let [initial, next] = [system.truth(true), is_orderly[0]].map(Some);
        system.registers.insert(is_orderly[1], Register { initial, next });
        system.power_up();
        Ok(Self { system, images, watches, writes_agree, is_orderly })
    }

    /// It assumes nothing that has not been proved of the pair itself.
    pub fn problem<'a>(
        &'a self,
        family: &'a Family,
        statement: &'a Statement,
    ) -> Result<Problem<'a>> {
        let mut problem =
            Problem::new(family.toolchain, statement, &family.export.plan, &self.system)?;
        problem.given = self.system.truth(true);
        problem.legal = self.system.and(problem.legal, self.is_orderly[0]);
        problem.was_legal = self.system.and(problem.was_legal, self.is_orderly[1]);
        Ok(problem)
    }

    /// Whether a wire has one value in both.
    pub fn agree(&self, name: &str) -> Result<Term> {
        Ok(self.system.equal(wire(&self.images[0], name)?, wire(&self.images[1], name)?))
    }

    /// The invariants of each, and that their registers, words and abstract states are the same.
    pub fn guesses(
        &self,
        family: &Family,
        statement: &Statement,
        goal: Term,
    ) -> Result<Vec<Invariant>> {
        let (system, [original, mutant]) = (&self.system, &self.images);
        let mut guesses = Vec::new();
        for image in &self.images {
            guesses.extend(family.guesses(|name| image.of(family.system.wire(name))));
            for at in 0..statement.invariants.len() {
                guesses.push(guess(wire(image, &format!("invariant{at}"))?, false));
            }
        }
        for field in &statement.fields {
            guesses.push(guess(self.agree(&format!("state0_{}", field.name))?, false));
        }
        let cone = self.state_behind(guesses.iter().map(|it| it.holds).chain([goal]).collect());
        let registers = family.system.registers.range(..family.system.powered);
        let registers = registers.map(|(term, _)| [original.of(*term), mutant.of(*term)]);
        let mut twins = Vec::from_iter(registers.filter(|[_, own]| cone.contains(own)));
        for (at, memory) in family.system.memories.iter().enumerate() {
            let words =
                if memory.address_bits <= FEW_ADDRESS_BITS { 1 << memory.address_bits } else { 0 };
            let word = |address| {
                self.images.each_ref().map(|it| system.word_at(it.memories + at, address))
            };
            twins.extend((0..words).map(word));
        }
        let started = system.wire("started");
        for [own, other] in twins.into_iter().filter(|[own, other]| own != other) {
            guesses.push(guess(system.implies(started, system.equal(own, other)), true));
        }
        Ok(guesses)
    }

    /// All that `open` depends on, in this cycle or an earlier one.
    fn state_behind(&self, mut open: Vec<Term>) -> FxHashSet<Term> {
        let (system, mut seen) = (&self.system, FxHashSet::default());
        let ports = system.memories.iter().flat_map(|it| &it.ports);
        open.extend(ports.flat_map(|it| [it.enable, it.address, it.data]));
        while let Some(root) = open.pop() {
            for (term, node) in system.cone(&[root], &mut seen) {
                open.extend(system.registers.get(&term).and_then(|it| it.next));
                open.extend(system.is_state(term).then_some(node.operands[0]));
            }
        }
        seen
    }
}
