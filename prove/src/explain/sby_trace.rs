//! Reads the runs from power-up that sby finds.

use std::collections::HashMap;

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_frontend::source::input_wire;
use skipref_frontend::{Signals, StateVariable, Trace};
use skipref_netlist::wide::ones;
use skipref_toolchain::{Error, Result};
use vcd::{Command, IdCode, ScopeItem, Value};

use super::Counterexample;

/// The run that `waveform` shows. Its properties are for the caller to give.
pub(crate) fn counterexample_in(
    waveform: String,
    statement: &Statement,
    state: &[StateVariable],
) -> Result<Counterexample> {
    let trace = Waveform::parse(&waveform)?.trace(statement, state);
    Ok(Counterexample {
        cycle: trace.inputs.len().saturating_sub(2),
        trace,
        waveform,
        properties: Vec::new(),
    })
}

/// The values of each step, by name within the harness.
struct Waveform {
    steps: Vec<Signals>,
}

impl Waveform {
    fn parse(text: &str) -> Result<Self> {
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

    fn trace(&self, statement: &Statement, state: &[StateVariable]) -> Trace {
        let mut trace = Trace::default();
        for (variable, index, value) in self.first_words(state) {
            trace.start_with(variable, index, value);
        }
        trace.inputs = self.steps.iter().map(|step| inputs(step, statement)).collect();
        trace
    }

    /// Each word of `state` that the first step shows, with its number.
    fn first_words<'a>(
        &self,
        state: &'a [StateVariable],
    ) -> Vec<(&'a StateVariable, usize, BigUint)> {
        let named: HashMap<String, _> =
            state.iter().map(|it| (plain(&format!("harness.dut.{}", it.name)), it)).collect();
        let mut words = Vec::new();
        for (name, value) in self.steps.first().into_iter().flatten() {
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
    let value = |port: &str| step.get(&input_wire(port)).cloned().unwrap_or_default();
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
