//! Runs a reproducer on the netlist, and keeps its last cycles so that any term can be asked for in them.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use skipref_check::Statement;
use skipref_frontend::elaborate::Annotated;
use skipref_frontend::{Signals, Trace};
use skipref_netlist::{Bits, Kind, Node, Op, Term, WritePort};

type Values = FxHashMap<Term, Bits>;

/// What is undefined is zero here.
pub(super) struct Replay<'a> {
    design: &'a Annotated,
    /// For each cycle, the inputs, the registers and what has been worked out from those. Old ones are emptied.
    cycles: Vec<Values>,
    /// For each word that has been written, each value with the first cycle that has it.
    words: FxHashMap<(usize, BigUint), Vec<(usize, BigUint)>>,
    /// The terms that have been worked out, in all cycles.
    pub work: usize,
}

impl<'a> Replay<'a> {
    /// In cycle 0, with the state of `trace` wherever the design has no initial value.
    pub fn new(design: &'a Annotated, statement: &Statement, trace: &Trace) -> Self {
        let system = &design.system;
        let mut replay =
            Self { design, cycles: vec![Values::default()], words: FxHashMap::default(), work: 0 };
        trace.registers.iter().for_each(|(name, value)| replay.invert(name, value));
        for (name, words) in &trace.memories {
            let memory = system.memories.iter().position(|it| it.name == *name);
            let variable = statement.state.iter().flatten().find(|it| it.name == *name);
            for (word, value) in words {
                match (memory, variable) {
                    (Some(memory), _) if system.memories[memory].initial_fill.is_some() => {}
                    (Some(memory), _) => replay.store(memory, (*word).into(), value.clone(), 0),
                    (_, Some(it)) if *word < it.words() => {
                        replay.invert(name, &(value << (word * it.width)))
                    }
                    _ => {}
                }
            }
        }
        for (leaf, initial) in system.registers.iter().filter_map(|it| Some((*it.0, it.1.initial?)))
        {
            let value = replay.bits(initial, 0).clone();
            replay.cycles[0].insert(leaf, value);
        }
        for (memory, array) in system.memories.iter().enumerate() {
            replay.write(memory, &array.initial, 0, 0);
        }
        replay.cycles[0].retain(|term, _| system.registers.contains_key(term));
        replay
    }

    /// Inverts some bits of a register in the newest cycle, of which nothing has been asked yet.
    pub fn invert(&mut self, name: &str, bits: &BigUint) {
        let (system, newest) = (&self.design.system, self.cycles.len() - 1);
        let storage = system.wires.get(name).map(|it| system.storage(*it).0).unwrap_or_default();
        for (leaf, bit) in (0..).zip(storage).filter(|it| bits.bit(it.0)).filter_map(|it| it.1) {
            let old = self.cycles[newest].get(&leaf).map(|it| it.value.clone()).unwrap_or_default();
            let new = Bits::known(system.width(leaf), old ^ (BigUint::from(1_u8) << bit));
            self.cycles[newest].insert(leaf, new);
        }
    }

    /// Gives the newest cycle its inputs.
    pub fn drive(&mut self, inputs: &Signals) {
        let (system, newest) = (&self.design.system, self.cycles.len() - 1);
        for (leaf, value) in inputs.iter().filter_map(|it| Some((*system.inputs.get(it.0)?, it.1)))
        {
            self.cycles[newest].insert(leaf, Bits::known(system.width(leaf), value.clone()));
        }
    }

    /// Ends the newest cycle. Unless that `is_kept`, nothing may be asked of it any more.
    pub fn tick(&mut self, is_kept: bool) {
        let (system, cycle) = (&self.design.system, self.cycles.len() - 1);
        let registers = system.registers.iter().filter_map(|it| Some((*it.0, it.1.next?)));
        let next = registers.map(|(leaf, next)| (leaf, self.bits(next, cycle).clone())).collect();
        for (memory, array) in system.memories.iter().enumerate() {
            self.write(memory, &array.ports, cycle, cycle + 1);
        }
        if !is_kept {
            self.cycles[cycle] = Values::default();
        }
        self.cycles.push(next);
    }

    fn write(&mut self, memory: usize, ports: &[WritePort], cycle: usize, seen_from: usize) {
        for port in ports {
            if self.holds(port.enable, cycle) {
                let (address, data) =
                    (self.value(port.address, cycle), self.value(port.data, cycle));
                self.store(memory, address, data, seen_from);
            }
        }
    }

    fn store(&mut self, memory: usize, address: BigUint, data: BigUint, seen_from: usize) {
        self.words.entry((memory, address)).or_default().push((seen_from, data));
    }

    pub fn holds(&mut self, term: Term, cycle: usize) -> bool {
        self.bits(term, cycle).value.bits() > 0
    }

    pub fn value(&mut self, term: Term, cycle: usize) -> BigUint {
        self.bits(term, cycle).value.clone()
    }

    /// Logic may be too deep for recursion.
    fn bits(&mut self, root: Term, cycle: usize) -> &Bits {
        let mut open = vec![root];
        while let Some(&term) = open.last() {
            if self.cycles[cycle].contains_key(&term) {
                open.pop();
                continue;
            }
            match self.evaluated(term, cycle) {
                Ok(value) => {
                    self.work += 1;
                    self.cycles[cycle]
                        .insert(term, Bits::known(self.design.system.width(term), value));
                }
                Err(operand) => open.push(operand),
            }
        }
        &self.cycles[cycle][&root]
    }

    /// The error is a term that must be worked out first.
    fn evaluated(&self, term: Term, cycle: usize) -> Result<BigUint, Term> {
        let Annotated { system, statements, signals, .. } = self.design;
        let known = |term: Term| self.cycles[cycle].get(&term).ok_or(term);
        let Node { kind, width, operands: [a, b, c] } = system.node(term);
        Ok(match kind {
            Kind::Constant(_) => system.value(term).unwrap_or_default(),
            Kind::Free(_) => {
                let meaning = statements.get(&term).map(|it| it.value);
                match meaning.or(signals.get(&term).map(|it| it.value)) {
                    Some(value) => known(value)?.value.clone(),
                    None => BigUint::ZERO,
                }
            }
            Kind::Read { memory } => {
                let history =
                    self.words.get(&(memory, known(a)?.value.clone())).map_or(&[][..], |it| it);
                let written = history[..history.partition_point(|it| it.0 <= cycle)].last();
                let fill = || system.value(system.memories[memory].initial_fill?);
                written.map(|it| it.1.clone()).or_else(fill).unwrap_or_default()
            }
            Kind::Op(Op::Choice) => {
                known(if known(a)?.value.bits() > 0 { b } else { c })?.value.clone()
            }
            Kind::Op(op) => op.apply(width, [known(a)?, known(b)?, known(c)?]).value,
        })
    }
}
