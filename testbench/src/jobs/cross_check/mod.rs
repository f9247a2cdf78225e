//! Holds the proof's reading of the design to Verilator's.
//!
//! The netlist that the solver sees runs beside Verilator's model of the source, on the same inputs
//! from the same power-up. Each bit that the netlist defines must agree. A register that it leaves
//! undefined takes Verilator's value, so that the next cycle can be compared in full.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::Instant;

use num_bigint::BigUint;
use skipref_check::{Statement, ViewSignal};
use skipref_frontend::StateVariable;
use skipref_frontend::source::input_wire;
use skipref_netlist::wide::{number, ones};
use skipref_netlist::{Bits, Circuit, Memory, Storage};
use skipref_prove::Export;
use skipref_sim::ports::{Sample, Sampler, Survey};
use skipref_toolchain::{Result, Span, Toolchain};

use skipref_report::{CrossCheckReport, Disagreement};

/// The operations of the netlist to spend. Work bounds the check, so its result is the same anywhere.
const WORK: usize = 1_500_000;
const FEWEST_CYCLES: usize = 100;
const MOST_CYCLES: usize = 4000;
/// Of a large memory, these first words are compared at both ends of a run, beside those that it uses.
const FIRST_WORDS: usize = 1024;
const MOST_RUNS: u64 = 1000;

/// Compares `export` with the source of `statement`.
pub(crate) fn cross_check(
    toolchain: &Toolchain,
    statement: &Statement,
    export: &Export,
) -> Result<CrossCheckReport> {
    let (sampler, start) = (Sampler::new(toolchain, statement)?, Instant::now());
    let circuit = Circuit::new(export.system(toolchain, statement)?);
    let wanted =
        (WORK / circuit.size().max(1)).clamp(FEWEST_CYCLES, MOST_CYCLES) + statement.reset.cycles;
    let numbers = circuit.numbers();
    let mut comparison = Comparison::new(statement, sampler.state(), circuit);
    let (mut cycles, mut cycles_after_reset, mut disagreement) = (0, 0, None);
    let survey = Survey { runs: MOST_RUNS, lengths: 6, rarity: 2, numbers: &numbers, fills: false };
    let halt = sampler.run(survey, &mut |sample| {
        disagreement = comparison.cycle(sample).err();
        cycles += 1;
        cycles_after_reset += usize::from(sample.cycle > statement.reset.cycles as u64);
        let is_done = disagreement.is_some() || cycles >= wanted && sample.is_last;
        if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(CrossCheckReport {
        cycles,
        seconds: start.elapsed().as_secs_f64(),
        disagreement: disagreement.map(|boxed| *boxed),
        halted: halt.filter(|_| cycles_after_reset < FEWEST_CYCLES / 2),
    })
}

type Agreement = std::result::Result<(), Box<Disagreement>>;

/// A register or an array, as the netlist has it.
struct Held<'a> {
    variable: &'a StateVariable,
    wire: String,
    /// Unless it is a memory.
    storage: Option<Storage>,
    /// The bits of the wire that are state, and those of them that have no flip-flop.
    stored: BigUint,
    lost: BigUint,
}

struct Comparison<'a> {
    statement: &'a Statement,
    circuit: Circuit,
    state: Vec<Held<'a>>,
    /// The places in `state` of the large arrays, by their names in the netlist.
    memories: HashMap<String, usize>,
    signals: Vec<(ViewSignal, Option<Storage>)>,
}

impl<'a> Comparison<'a> {
    fn new(statement: &'a Statement, state: &'a [StateVariable], circuit: Circuit) -> Self {
        let held = |variable: &'a StateVariable| {
            let wire = format!("dut.{}", variable.name);
            let storage = circuit.storage(&wire);
            let masks = variable
                .runs
                .iter()
                .flat_map(|run| std::iter::repeat_n(run.stored.clone(), run.words));
            let stored =
                if storage.is_some() { joined(masks, variable.width) } else { BigUint::ZERO };
            let lost =
                storage.as_ref().map(|storage| storage.missing() & &stored).unwrap_or_default();
            Held { variable, wire, storage, stored, lost }
        };
        let signal = |signal: ViewSignal| {
            let storage = circuit.storage(&signal.wire).filter(|_| signal.is_register);
            (signal, storage)
        };
        let large = state.iter().enumerate().filter(|(_, it)| it.is_large());
        let memories = large.map(|(at, it)| (format!("dut.{}", it.name), at)).collect();
        let (state, signals) = (
            state.iter().map(held).collect(),
            statement.signals().into_iter().map(signal).collect(),
        );
        Self { statement, circuit, state, memories, signals }
    }

    fn cycle(&mut self, sample: &Sample) -> Agreement {
        if sample.cycle == 0 {
            self.circuit.power_up()
        } else {
            self.circuit.tick()
        }
        for (port, value) in &sample.inputs() {
            self.circuit.drive(&input_wire(port), value);
        }
        let mut registers = Vec::new();
        for (index, held) in self.state.iter().enumerate() {
            let variable = held.variable;
            if variable.is_large() && sample.cycle > 0 && !sample.is_last {
                continue;
            }
            if let Some(memory) = self.circuit.memory(&held.wire) {
                let mut words = memory.addresses();
                words.extend(0..FIRST_WORDS.min(variable.words()));
                words
                    .into_iter()
                    .try_for_each(|word| held.reconcile(sample, (index, word), memory))?;
            } else if let Some(storage) = &held.storage {
                let limbs = sample.state(index);
                let value =
                    joined(limbs.chunks(variable.width.div_ceil(64)).map(number), variable.width);
                self.circuit.adopt(storage, &held.stored, &value);
                registers.push((held, value));
            } else if variable.dimensions.is_empty() {
                return Err(held.differs(sample, 0, None, &number(&sample.state(index))));
            }
        }
        for (index, (signal, storage)) in self.signals.iter().enumerate() {
            if let Some(storage) = storage {
                let all = ones(signal.width);
                self.circuit.adopt(storage, &all, &number(&Vec::from_iter(sample.signal(index))));
            }
        }
        let mut read = Ok(());
        self.circuit.settle_with(&mut |memory, word| {
            let index = self.memories.get(&memory.array.name).filter(|_| read.is_ok());
            read = index
                .map_or(read.clone(), |it| self.state[*it].reconcile(sample, (*it, word), memory));
        });
        read?;
        registers
            .iter()
            .try_for_each(|(held, value)| held.compare(sample, &self.circuit, value))?;
        self.compare_signals(sample)
    }

    fn compare_signals(&self, sample: &Sample) -> Agreement {
        for (index, (signal, _)) in self.signals.iter().enumerate() {
            let (own, other) =
                (self.circuit.wire(&signal.wire), number(&Vec::from_iter(sample.signal(index))));
            if !own.is_some_and(|own| own.allows(&other)) {
                let manifest = Some(&self.statement.manifest).zip(signal.line);
                let span =
                    manifest.map(|(manifest, line)| Span { file: manifest.name.clone(), line });
                return Err(disagreement(signal.label.clone(), span, sample, own, &other));
            }
        }
        Ok(())
    }
}

impl Held<'_> {
    /// Holds a word of its `memory` to Verilator's. It is the variable with this index.
    fn reconcile(
        &self,
        sample: &Sample,
        (index, word): (usize, usize),
        memory: &mut Memory,
    ) -> Agreement {
        if word >= self.variable.words() {
            return Ok(());
        }
        let other = number(&Vec::from_iter(sample.word(index, word)));
        memory
            .reconcile(word, other.clone())
            .map_err(|own| self.differs(sample, word, Some(&own), &other))
    }

    fn compare(&self, sample: &Sample, circuit: &Circuit, value: &BigUint) -> Agreement {
        let (width, whole) =
            (self.variable.width, circuit.wire(&self.wire).cloned().unwrap_or_default());
        let is_lost = |bits: &Bits, low: usize| (bits.unknown() & (&self.lost >> low)).bits() > 0;
        if whole.allows(value) && !is_lost(&whole, 0) {
            return Ok(());
        }
        for word in 0..self.variable.words() {
            let (own, low) = (whole.slice(word * width, width), word * width);
            let other = (value >> low) & ones(width);
            if is_lost(&own, low) || !own.allows(&other) {
                return Err(self.differs(
                    sample,
                    word,
                    Some(&own).filter(|own| !is_lost(own, low)),
                    &other,
                ));
            }
        }
        Ok(())
    }

    fn differs(
        &self,
        sample: &Sample,
        word: usize,
        own: Option<&Bits>,
        other: &BigUint,
    ) -> Box<Disagreement> {
        let name = format!("`{}`", self.variable.word_name(word));
        disagreement(name, Some(self.variable.place.clone()), sample, own, other)
    }
}

fn disagreement(
    signal: String,
    span: Option<Span>,
    sample: &Sample,
    own: Option<&Bits>,
    other: &BigUint,
) -> Box<Disagreement> {
    let (netlist, verilator) = (own.map(Bits::to_string), format!("{other:#x}"));
    Box::new(Disagreement { signal, span, cycle: sample.cycle, netlist, verilator })
}

/// The first word is the least significant.
fn joined(words: impl Iterator<Item = BigUint>, width: usize) -> BigUint {
    words.enumerate().fold(BigUint::ZERO, |whole, (index, word)| whole | word << (index * width))
}

#[cfg(test)]
mod tests;
