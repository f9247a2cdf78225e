//! Where the RTL's state lies in the wrapper's arrays `power_up` and `sample`, and the statement's
//! signals after it in `sample`. The wrapper reaches each by its name, so no name is guessed in C++.

use num_bigint::BigUint;
use serde::Serialize;
use skipref_check::{Statement, ViewSignal};
use skipref_frontend::Run;
use skipref_frontend::StateVariable;

/// A variable's words, one after the other.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Placed {
    verilog: String,
    /// Selects word number `i`, if it is an array.
    indices: String,
    pub width: usize,
    pub words: usize,
    /// The 64-bit limbs of a word.
    pub limbs: usize,
    pub start: usize,
    /// Whether it is a memory of the statement, which the bridge reaches where it lies.
    pub is_mapped: bool,
    /// Whether it is sampled only on request.
    pub is_large: bool,
    free: Vec<LoadedRun>,
    zeroed: Vec<LoadedRun>,
}

/// Words that are loaded at power-up, in the same bits.
#[derive(Clone, Debug, Serialize)]
struct LoadedRun {
    first: usize,
    words: usize,
    /// As a Verilog number, unless that is all of them.
    mask: Option<String>,
}

/// The wrapper's record of which parts of one variable have changed.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Changes {
    /// Its position in the state.
    pub variable: usize,
    pub placed: Placed,
    /// The parts that can change, as a Verilog number.
    mask: String,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Placement {
    #[serde(skip)]
    pub variables: Vec<StateVariable>,
    /// One for each of `variables`.
    pub state: Vec<Placed>,
    pub signals: Vec<Placed>,
    pub changes: Vec<Changes>,
    pub is_sampled: bool,
    pub power_up_words: usize,
    pub sample_words: usize,
}

impl Placement {
    /// With no `signals`, nothing is sampled.
    pub fn new(
        statement: &Statement,
        variables: Vec<StateVariable>,
        signals: Option<&[ViewSignal]>,
        notes_changes: bool,
    ) -> Self {
        let mut used = 0;
        let mut place = |mut placed: Placed| {
            placed.start = used;
            used += if placed.is_mapped { 0 } else { placed.words * placed.limbs };
            placed
        };
        let state: Vec<Placed> =
            variables.iter().map(|it| place(Placed::of_state(statement, it))).collect();
        let power_up_words = place(Placed::vector(String::new(), 0)).start.max(1);
        let is_sampled = signals.is_some();
        let signals = signals
            .into_iter()
            .flatten()
            .map(|it| place(Placed::vector(it.wire.clone(), it.width)))
            .collect();
        let mut changes = Vec::new();
        for (variable, (own, held)) in variables.iter().zip(&state).enumerate() {
            if notes_changes && !held.is_mapped && !held.is_large {
                let parts = if own.dimensions.is_empty() { own.width } else { held.words };
                let placed = place(Placed::vector(format!("changed{variable}"), parts));
                changes.push(Changes {
                    variable,
                    placed,
                    mask: format!("{parts}'h{:x}", own.stored_parts()),
                });
            }
        }
        let sample_words = if is_sampled { used.max(1) } else { 1 };
        Self { variables, state, signals, changes, is_sampled, power_up_words, sample_words }
    }
}

impl Placed {
    fn vector(verilog: String, width: usize) -> Self {
        let (indices, limbs, free) = (String::new(), width.div_ceil(64), Vec::new());
        Self {
            verilog,
            indices,
            width,
            words: 1,
            limbs,
            start: 0,
            is_mapped: false,
            is_large: false,
            free,
            zeroed: Vec::new(),
        }
    }

    fn of_state(statement: &Statement, variable: &StateVariable) -> Self {
        let (width, words) = (variable.width, variable.words());
        let indices = variable.strides().map(|(range, stride)| {
            format!("[{} + i / {stride} % {}]", range.lower(), range.size())
        });
        let loaded = |bits: fn(&Run) -> &BigUint| {
            let runs = variable.numbered_runs().filter(|(_, run)| bits(run).bits() > 0);
            let loaded = |(first, run): (usize, &Run)| {
                let is_partial = bits(run).count_ones() < width as u64;
                let mask = is_partial.then(|| format!("{width}'h{:x}", bits(run)));
                LoadedRun { first, words: run.words, mask }
            };
            runs.map(loaded).collect()
        };
        Self {
            indices: indices.collect(),
            words,
            is_mapped: statement.memories.iter().any(|memory| memory.array == variable.name),
            is_large: variable.is_large(),
            free: loaded(|run| &run.free),
            zeroed: loaded(|run| &run.zeroed),
            ..Self::vector(format!("dut.{}", variable.verilog), width)
        }
    }
}
