//! Puts a solver's run into the user's terms.

mod differences;
mod sby_trace;
mod waveform;

use num_bigint::BigUint;
use skipref_frontend::source::input_wire;
use skipref_frontend::{Signals, Trace};
use skipref_refinement::lockstep::Obligation;

use crate::cells::words_of;
use crate::problem::{Goal, Problem};
pub(crate) use sby_trace::counterexample_in;
use skipref_check::obligations::MARKS;
use skipref_check::obligations::NO_LOOP;
use skipref_netlist::{Influence, Run, Term};

/// The monitor sees a loop only after its first cycle, and looks at large arrays a lap later still.
const LAPS: usize = 4;

/// A run from power-up that breaks an obligation, by the word of a solver or of cosimulation.
#[derive(Clone, Debug, Default)]
pub struct Counterexample {
    /// Its power-up and its inputs.
    pub trace: Trace,
    /// The assertions that a solver says it breaks.
    pub properties: Vec<String>,
    /// The clock cycle at whose end they fail.
    pub cycle: usize,
    /// What the solver sees of it, in VCD.
    pub waveform: String,
}

impl Counterexample {
    /// The trace on which the monitor should find the violation.
    pub fn to_replay(&self) -> Trace {
        let mut trace = self.trace.clone();
        // An assertion fails on the last inputs, which the monitor checks only once a cycle follows.
        let is_assertion = self.properties.iter().any(|it| it == Obligation::Assertion.name());
        trace.inputs.extend(trace.inputs.last().filter(|_| is_assertion).cloned());
        trace
    }
}

/// An induction step that fails.
#[derive(Clone, Debug, Default)]
pub struct FailedInduction {
    /// The assertions that fail.
    pub properties: Vec<String>,
    /// The whole state and the inputs from which they do.
    pub start: Signals,
    /// The parts of that which decide it.
    pub causes: Vec<(String, BigUint)>,
    /// What the cycle gets wrong, in sentences.
    pub differences: Vec<String>,
    /// The run, in VCD.
    pub waveform: String,
    /// The cycles from power-up that hold no counterexample.
    pub searched: usize,
}

impl Problem<'_> {
    pub(crate) fn inputs(&self) -> impl Iterator<Item = (&str, Term)> {
        let ports = self.statement.inputs.iter().map(|port| port.name.as_str());
        ports.filter_map(|name| Some((name, *self.system.inputs.get(&input_wire(name))?)))
    }

    pub(crate) fn inputs_in(&self, run: &mut Run, cycle: usize) -> Signals {
        self.inputs()
            .map(|(name, input)| (name.to_owned(), run.value(input, cycle).clone()))
            .collect()
    }

    /// The cells, words and inputs that decide `term` in `cycle`, with their values.
    fn named(&self, run: &mut Run, needs: &Influence, cycle: usize) -> Vec<(String, BigUint)> {
        let cells = self.cells.among(needs).into_iter().map(|at| &self.cells.all[at]);
        let inputs = self.inputs().filter(|(_, it)| needs.0.contains_key(it) && *it != self.reset);
        let all = (cells.map(|cell| (cell.name.clone(), cell.term)))
            .chain(self.cells.words_among(self.system, needs))
            .chain(inputs.map(|(name, input)| (name.to_owned(), input)));
        all.map(|(name, term)| (name, run.value(term, cycle).clone())).collect()
    }

    /// The state in which `goal` fails, as " when a=1, b=2". It is empty if any state would do.
    pub(crate) fn occasion(&self, run: &mut Run, goal: &Goal) -> String {
        let last = run.last;
        let needs =
            Influence::whole(self.system, [goal.holds]).leaves(self.system, Some((run, last)));
        let values = self.named(run, &needs, last).into_iter().take(8);
        let values: Vec<String> = values.map(|(name, value)| format!("{name}={value}")).collect();
        if values.is_empty() { String::new() } else { format!(" when {}", values.join(", ")) }
    }

    /// `labels` are those of the assertions that fail in the last cycle of `run`.
    pub(crate) fn counterexample(&self, run: &mut Run, labels: &[String]) -> Counterexample {
        let mut trace = Trace::default();
        for variable in &self.state {
            let words: Vec<(usize, BigUint)> = match self.system.memory_of(&variable.name) {
                Some(memory) => run.first_words(memory).into_iter().collect(),
                None => words_of(self.system, variable)
                    .iter()
                    .map(|it| run.value(*it, 0).clone())
                    .enumerate()
                    .collect(),
            };
            for (index, value) in words {
                trace.start_with(variable, index, value);
            }
        }
        trace.inputs = (0..=run.last).map(|cycle| self.inputs_in(run, cycle)).collect();
        if let Some(marks) = self.system.inputs.get(MARKS).filter(|_| labels == [NO_LOOP]) {
            // The last inputs are never clocked in, so they need not be legal.
            trace.inputs.pop();
            let start = (0..run.last).find(|cycle| run.holds(*marks, *cycle)).unwrap_or(0);
            let lap = trace.inputs[start..].to_vec();
            trace.inputs.extend(std::iter::repeat_n(lap, LAPS).flatten());
        }
        let (properties, cycle) = (self.plan.names_of(labels), run.last.saturating_sub(1));
        Counterexample { trace, properties, cycle, waveform: waveform::of(self, run) }
    }

    pub(crate) fn failed_induction(
        &self,
        run: &mut Run,
        goal: &Goal,
        searched: usize,
    ) -> FailedInduction {
        let (broken, before) = (goal.broken_in(run), run.last.saturating_sub(1));
        let labels: Vec<String> = broken.iter().map(|part| part.label.clone()).collect();
        let needs = Influence::behind(run, broken.first().map_or(goal.holds, |part| part.holds));
        let words = self.state.iter().flat_map(|variable| {
            let words = words_of(self.system, variable).into_iter().enumerate();
            words.map(|(index, word)| (variable.word_name(index), word))
        });
        let history = self.statement.history.iter().filter_map(|register| {
            Some((self.statement.spelling_of(register), *self.system.wires.get(&register.name)?))
        });
        let state = words.chain(history).chain(self.cells.words_among(self.system, &needs[before]));
        let mut start: Signals =
            state.map(|(name, term)| (name, run.value(term, before).clone())).collect();
        start.extend(self.inputs_in(run, before));
        FailedInduction {
            properties: self.plan.names_of(&labels),
            start,
            causes: self.named(run, &needs[before], before),
            differences: differences::of(self, run, &labels),
            waveform: waveform::of(self, run),
            searched,
        }
    }
}
