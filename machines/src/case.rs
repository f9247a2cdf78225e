//! One run of a built-in machine from power-up.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use skipref_frontend::{Memories, Signals, Trace};

use crate::entry::{Entry, Format};

/// The machine's inputs in one cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// The `reset` port.
    pub reset: bool,
    /// The `run` port.
    pub run: bool,
    /// The address and the entry on the load port, if it is enabled.
    pub load: Option<(u32, Entry)>,
}

impl Control {
    /// A running cycle.
    pub const RUN: Self = Self { reset: false, run: true, load: None };
    /// A cycle with `run` low.
    pub const STALL: Self = Self { reset: false, run: false, load: None };
    /// A reset cycle.
    pub const RESET: Self = Self { reset: true, run: false, load: None };

    pub(crate) fn is_running(self) -> bool {
        self.run && !self.reset
    }
}

/// Cycles with the same inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The inputs.
    pub control: Control,
    /// How many cycles.
    pub cycles: u64,
}

/// A program, the state at power-up, and when to run, stall and reset. What is not listed is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProgramCase {
    /// The program, from address 0.
    pub program: Vec<Entry>,
    /// Whether it goes in through the load port before the schedule, or is there at power-up.
    pub through_port: bool,
    /// The stack or the memory at power-up.
    pub memory: BTreeMap<usize, u64>,
    /// The registers at power-up.
    pub registers: Signals,
    /// Any further arrays of an edited copy of the RTL.
    pub other_arrays: Memories,
    /// The inputs. Checking starts with the first reset.
    pub schedule: Vec<Stretch>,
    /// If given, the run ends as soon as the specification has taken this many steps.
    pub steps: Option<u64>,
}

impl ProgramCase {
    /// Loads `program`, and runs until the specification has executed all of it.
    pub fn whole_program(program: Vec<Entry>) -> Self {
        let steps = program.len() as u64;
        // The rank ends a run that makes no progress, so no other limit is needed.
        let cycles = if steps == 0 { 0 } else { u64::MAX };
        let schedule = vec![
            Stretch { control: Control::RESET, cycles: 1 },
            Stretch { control: Control::RUN, cycles },
        ];
        Self { program, through_port: true, schedule, steps: Some(steps), ..Self::default() }
    }

    /// Adds cycles to the schedule.
    pub fn push(&mut self, control: Control, cycles: u64) {
        match self.schedule.last_mut() {
            _ if cycles == 0 => {}
            Some(last) if last.control == control => {
                last.cycles = last.cycles.saturating_add(cycles)
            }
            _ => self.schedule.push(Stretch { control, cycles }),
        }
    }

    /// The cycles before the schedule.
    pub(crate) fn loading_cycles(&self) -> u64 {
        if self.through_port { self.program.len() as u64 } else { 0 }
    }

    pub(crate) fn of_trace(format: Format, mut trace: Trace) -> Self {
        let names = format.machine.names();
        let wide = |value: &BigUint| u128::try_from(value).unwrap_or_default();
        let mut array =
            |name: &str| trace.memories.remove(&format!("core.{name}")).unwrap_or_default();
        let (program, data) = (array(names.program), array(names.data));
        let mut case = Self {
            program: vec![
                Entry::default();
                program.last_key_value().map_or(0, |(last, _)| last + 1)
            ],
            memory: data.iter().map(|(index, word)| (*index, wide(word) as u64)).collect(),
            registers: trace.registers,
            other_arrays: trace.memories,
            ..Self::default()
        };
        for (index, bits) in &program {
            case.program[*index] = format.decode(wide(bits));
        }
        for inputs in &trace.inputs {
            let port = |name: &str| inputs.get(name).map_or(0, wide);
            let load = (port("load_address") as u32, format.decode(port("load_entry")));
            let load = (port("load_enable") != 0).then_some(load);
            case.push(Control { reset: port("reset") != 0, run: port("run") != 0, load }, 1);
        }
        case
    }

    pub(crate) fn check_fit(&self, format: Format) -> Result<(), String> {
        let (size, depth) = (format.sizes.program_size(), format.sizes.depth());
        let mut loads = self.schedule.iter().filter_map(|stretch| stretch.control.load);
        if self.program.len() > size || loads.any(|(address, _)| address as usize >= size) {
            return Err(format!("the program does not fit in {size} entries"));
        }
        match self
            .memory
            .iter()
            .find(|(index, word)| **index >= depth || **word > format.value_mask())
        {
            Some((index, word)) => {
                Err(format!("the memory has no room for {word} at address {index}"))
            }
            None => Ok(()),
        }
    }
}
