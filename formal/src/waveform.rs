//! Reads the traces that the solver finds.

use std::collections::HashMap;

use num_bigint::BigUint;
use skipref_design::wide::ones;
use skipref_design::{Signals, StateVariable, Statement, Trace};
use skipref_toolchain::{Error, Result};
use vcd::{Command, IdCode, ScopeItem, Value};

use crate::export::MARKS;

/// The monitor sees a loop only after its first cycle, and looks at large arrays a lap later still.
const LAPS: usize = 4;

/// The values of each step, by name within the harness.
pub(crate) struct Waveform {
    steps: Vec<Signals>,
}

impl Waveform {
    pub fn parse(text: &str) -> Result<Self> {
        let broken = |error| Error::Tool(format!("cannot read the solver's trace: {error}"));
        let mut parser = vcd::Parser::new(text.as_bytes());
        let mut names = HashMap::new();
        collect_names(&parser.parse_header().map_err(broken)?.items, "", &mut names);
        let (mut steps, mut values, mut time) = (Vec::new(), Signals::new(), None);
        for command in parser {
            let (code, bits) = match command.map_err(broken)? {
                Command::Timestamp(next) => {
                    // A step takes ten units of time, and the clock falls halfway.
                    if time.replace(next).is_some_and(|time: u64| time.is_multiple_of(10)) {
                        steps.push(values.clone());
                    }
                    continue;
                }
                Command::ChangeScalar(code, bit) => (code, vec![bit]),
                Command::ChangeVector(code, bits) => (code, bits),
                _ => continue,
            };
            let digits: Vec<u8> = bits.iter().map(|bit| u8::from(*bit == Value::V1)).collect();
            for name in names.get(&code).into_iter().flatten() {
                values.insert(name.clone(), BigUint::from_radix_be(&digits, 2).unwrap_or_default());
            }
        }
        Ok(Self { steps })
    }

    /// The run that the waveform shows, if it starts at power-up.
    pub fn trace(&self, statement: &Statement, state: &[StateVariable]) -> Trace {
        let mut trace = Trace::default();
        for (variable, index, value) in
            self.words(0, state).into_iter().filter(|word| word.2.bits() > 0)
        {
            match variable.dimensions.is_empty() {
                true => trace.registers.insert(variable.name.clone(), value),
                false => {
                    trace.memories.entry(variable.name.clone()).or_default().insert(index, value)
                }
            };
        }
        trace.inputs = self.steps.iter().map(|step| inputs(step, statement)).collect();
        trace
    }

    /// The same for a run that ends where it was marked, with the loop between them gone round again.
    pub fn lasso(&self, statement: &Statement, state: &[StateVariable]) -> Trace {
        let mut trace = self.trace(statement, state);
        let is_marked = |step: &Signals| step.get(MARKS).is_some_and(|mark| mark.bits() > 0);
        // The last inputs are never clocked in, so they need not be legal.
        trace.inputs.pop();
        let start = self.steps.iter().position(is_marked).unwrap_or(0).min(trace.inputs.len());
        let lap = trace.inputs[start..].to_vec();
        trace.inputs.extend(std::iter::repeat_n(lap, LAPS).flatten());
        trace
    }

    /// The state, the history and the inputs, before the last cycle.
    pub fn last_start(&self, statement: &Statement, state: &[StateVariable]) -> Signals {
        let step = self.steps.len().saturating_sub(2);
        let Some(values) = self.steps.get(step) else { return Signals::new() };
        let state = self
            .words(step, state)
            .into_iter()
            .map(|(it, index, value)| (it.word_name(index), value));
        let history = values.iter().filter_map(|(name, value)| {
            let held = name.strip_prefix("harness.held_").map(|it| format!("$held({it})"));
            let name = held.or_else(|| Some(name.strip_prefix("harness.history_")?.to_owned()))?;
            Some((name, value.clone()))
        });
        state.chain(history).chain(inputs(values, statement)).collect()
    }

    /// Each word of `state` that a step shows, with its number.
    fn words<'a>(
        &self,
        step: usize,
        state: &'a [StateVariable],
    ) -> Vec<(&'a StateVariable, usize, BigUint)> {
        let named: HashMap<String, _> =
            state.iter().map(|it| (plain(&format!("harness.dut.{}", it.name)), it)).collect();
        let mut words = Vec::new();
        for (name, value) in self.steps.get(step).into_iter().flatten() {
            if let Some(variable) = named.get(&plain(name)) {
                let word = |index| (value >> (index * variable.width)) & ones(variable.width);
                words.extend((0..variable.words()).map(|index| (*variable, index, word(index))));
            } else if let Some((array, index)) = word_of(name) {
                let array = named.get(&plain(array)).filter(|array| index < array.words());
                words.extend(array.map(|array| (*array, index, value.clone())));
            }
        }
        words
    }
}

/// The solver writes brackets and escapes in ways of its own.
fn plain(name: &str) -> String {
    name.replace('\\', "").replace('<', "[").replace('>', "]")
}

fn inputs(step: &Signals, statement: &Statement) -> Signals {
    let value = |port: &str| step.get(&format!("in_{port}")).cloned().unwrap_or_default();
    statement.inputs.iter().map(|port| (port.name.clone(), value(&port.name))).collect()
}

/// Splits `array<hexadecimal index>`.
fn word_of(name: &str) -> Option<(&str, usize)> {
    let (array, index) = name.strip_suffix('>')?.rsplit_once('<')?;
    Some((array, usize::from_str_radix(index, 16).ok()?))
}

fn collect_names(items: &[ScopeItem], prefix: &str, names: &mut HashMap<IdCode, Vec<String>>) {
    for item in items {
        match item {
            ScopeItem::Scope(scope) if scope.identifier == "skipref_proof" => {
                collect_names(&scope.children, "", names)
            }
            ScopeItem::Scope(scope) => {
                let name = scope.identifier.trim_start_matches('\\');
                collect_names(&scope.children, &format!("{prefix}{name}."), names);
            }
            ScopeItem::Var(variable) => {
                names
                    .entry(variable.code)
                    .or_default()
                    .push(format!("{prefix}{}", variable.reference.trim_start_matches('\\')));
            }
        }
    }
}
