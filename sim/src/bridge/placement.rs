//! Where the RTL's state lies in the wrapper's arrays `power_up` and `sample`, and the statement's
//! signals after it in `sample`. The wrapper reaches each by its name, so no name is guessed in C++.

use num_bigint::BigUint;
use serde::Serialize;
use skipref_check::{Statement, ViewSignal};
use skipref_frontend::Run;
use skipref_frontend::StateVariable;

/// An array with more is too dear to copy whole for each look at the state.
const FEW_BITS: usize = 2048;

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
    /// Whether it is otherwise reached one word at a time.
    pub is_large: bool,
    /// Whether the bridge is to know where it lies, to note its changes. `first` selects its first word.
    pub is_watched: bool,
    first: String,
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

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Placement {
    #[serde(skip)]
    pub variables: Vec<StateVariable>,
    /// One for each of `variables`.
    pub state: Vec<Placed>,
    pub signals: Vec<Placed>,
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
            used +=
                placed.limbs * if placed.is_mapped || placed.is_large { 1 } else { placed.words };
            placed
        };
        let state: Vec<Placed> = variables
            .iter()
            .map(|it| place(Placed::of_state(statement, it, notes_changes)))
            .collect();
        let power_up_words = place(Placed::vector(String::new(), 0)).start.max(1);
        let is_sampled = signals.is_some();
        let signals = signals
            .into_iter()
            .flatten()
            .map(|it| {
                place(Placed::vector(it.unshared.clone().unwrap_or(it.wire.clone()), it.width))
            })
            .collect();
        let sample_words = used.max(1);
        Self { variables, state, signals, is_sampled, power_up_words, sample_words }
    }
}

impl Placed {
    /// Whether it gets only some words at power-up, one by one.
    pub fn is_seeded(&self) -> bool {
        self.is_large && !self.is_mapped
    }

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
            is_watched: false,
            first: String::new(),
            free,
            zeroed: Vec::new(),
        }
    }

    fn of_state(statement: &Statement, variable: &StateVariable, notes_changes: bool) -> Self {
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
        let is_mapped = statement.memories.iter().any(|memory| memory.array == variable.name);
        // Of a large array only some words are loaded, so the others lose their initial values here.
        let is_large = variable.is_large() || words > 1 && words * width > FEW_BITS;
        let is_cleared = variable.is_large() && variable.loses_initial && !is_mapped;
        let mut zeroed: Vec<_> = loaded(|run| &run.zeroed);
        zeroed.extend(if is_cleared { loaded(|run| &run.free) } else { Vec::new() });
        Self {
            indices: indices.collect(),
            words,
            is_mapped,
            is_watched: notes_changes && !is_mapped && !variable.is_large(),
            first: variable.dimensions.iter().map(|it| format!("[{}]", it.lower())).collect(),
            is_large,
            free: loaded(|run| &run.free),
            zeroed,
            ..Self::vector(format!("dut.{}", variable.verilog), width)
        }
    }
}
