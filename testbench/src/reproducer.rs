//! The reproducer: one self-contained file that holds a design and a run of it.
//!
//! `docs/reference/commands.md` defines the format. Its types are apart from the simulator's, so
//! that a change there cannot change what is stored.

use std::collections::BTreeMap;
use std::path::Path;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use skipref_frontend::source::Source;
use skipref_frontend::{Memories, Signals, Trace};
use skipref_hdl::{Machine, Sizes};
use skipref_machines::{Control, Format, ProgramCase, Stretch};
use skipref_manifest::Bundle;
use skipref_sim::Violation;
use skipref_toolchain::{Error, Result, files};

use crate::case::Case;
use crate::design::{Origin, Variant};

const FORMAT: u64 = 1;

/// A number of any size, stored as text because JSON readers round large ones.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct Number(BigUint);

type Numbers<Key> = BTreeMap<Key, Number>;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: u64,
    obligation: String,
    cycle: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    machine: Option<StoredMachine>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    program: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    load_through_port: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    schedule: Vec<StoredStretch>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    memory: Numbers<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    inputs: Vec<Numbers<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    loop_start: Option<usize>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    registers: Numbers<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    arrays: BTreeMap<String, Numbers<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    design: Option<Bundle>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredMachine {
    name: String,
    program_size: u64,
    buffer: u64,
    depth: u64,
    width: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rtl: Option<Source>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredStretch {
    cycles: u64,
    reset: bool,
    run: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    load: Option<(u32, String)>,
}

/// The text of the reproducer for `case`, which ends in `violation`.
pub(crate) fn write(origin: &Origin, case: &Case, violation: Violation) -> String {
    let mut stored = Stored {
        format: FORMAT,
        obligation: violation.obligation.name().to_owned(),
        cycle: violation.cycle,
        ..Stored::default()
    };
    match origin {
        Origin::Manifest(bundle) => {
            stored.design =
                Some(Bundle { manifest: without_folder(&bundle.manifest), ..bundle.clone() })
        }
        Origin::Machine { machine, sizes, variant } => {
            stored.machine = Some(StoredMachine {
                name: machine.name().to_owned(),
                program_size: sizes.program_size() as u64,
                buffer: sizes.buffer() as u64,
                depth: sizes.depth() as u64,
                width: sizes.width().into(),
                fault: if let Variant::Fault(name) = variant { Some(name.clone()) } else { None },
                rtl: if let Variant::Edited(copy) = variant {
                    Some(without_folder(copy))
                } else {
                    None
                },
            });
        }
    }
    match (case, origin.format()) {
        (Case::Program(case), Some(format)) => stored.set_program(case, format),
        (Case::Ports(trace), _) => {
            stored.set_state(&trace.registers, &trace.memories);
            stored.inputs = trace.inputs.iter().map(numbers).collect();
            stored.loop_start = trace.loop_start;
        }
        (Case::Program(_), None) => {}
    }
    crate::answer::pretty(&stored)
}

/// The design and the run in the file at `path`.
pub(crate) fn read(path: &Path) -> Result<(Origin, Case)> {
    #[derive(Deserialize)]
    struct Version {
        format: u64,
    }
    let (name, text) = (path.display(), files::read_text(path)?);
    let malformed = |error: serde_json::Error| {
        Error::Input(format!("{name}:{}: this is not a whole reproducer: {error}", error.line()))
    };
    let Version { format } = serde_json::from_str(&text).map_err(malformed)?;
    if format != FORMAT {
        return Err(Error::Input(format!(
            "{name}: the reproducer has format {format}, and this skipref reads format {FORMAT}"
        )));
    }
    let stored: Stored = serde_json::from_str(&text).map_err(malformed)?;
    stored.unpack().map_err(|cause| Error::Input(format!("{name}: {cause}")))
}

impl Stored {
    fn set_state(&mut self, registers: &Signals, arrays: &Memories) {
        self.registers = numbers(registers);
        self.arrays = arrays.iter().map(|(name, words)| (name.clone(), numbers(words))).collect();
    }

    fn set_program(&mut self, case: &ProgramCase, format: Format) {
        self.set_state(&case.registers, &case.other_arrays);
        self.program = case.program.iter().map(|entry| format.write(*entry)).collect();
        self.load_through_port = case.through_port;
        self.memory =
            case.memory.iter().map(|(index, word)| (*index, Number((*word).into()))).collect();
        let stretch = |&Stretch { control: Control { reset, run, load }, cycles }| StoredStretch {
            cycles,
            reset,
            run,
            load: load.map(|(address, entry)| (address, format.write(entry))),
        };
        self.schedule = case.schedule.iter().map(stretch).collect();
    }

    fn unpack(self) -> std::result::Result<(Origin, Case), String> {
        let registers = values(self.registers);
        let memories: Memories =
            self.arrays.into_iter().map(|(name, words)| (name, values(words))).collect();
        let stored = match (self.machine, self.design) {
            (Some(machine), None) if self.inputs.is_empty() => machine,
            (None, Some(bundle)) if self.program.is_empty() && self.schedule.is_empty() && self.memory.is_empty() => {
                let inputs = self.inputs.into_iter().map(values).collect();
                let trace = Trace { registers, memories, inputs, loop_start: self.loop_start };
                return Ok((Origin::Manifest(bundle), Case::Ports(trace)));
            }
            _ => return Err("a reproducer has either `machine` with a program and a schedule, or `design` with inputs".to_owned()),
        };
        let machine = Machine::from_name(&stored.name)
            .ok_or(format!("there is no machine `{}`", stored.name))?;
        let sizes = Sizes::new(stored.program_size, stored.buffer, stored.depth, stored.width)
            .map_err(|error| error.to_string())?;
        let format = Format::new(machine, sizes);
        let entry = |(index, text): (usize, &String)| {
            format.parse(text).map_err(|cause| format!("program entry {index}: {cause}"))
        };
        let word = |(index, Number(word)): (usize, Number)| {
            Ok((
                index,
                u64::try_from(&word).map_err(|_| format!("memory word {index} is too wide"))?,
            ))
        };
        let stretch = |StoredStretch { cycles, reset, run, load }| {
            let load = load
                .map(|(address, text): (u32, String)| {
                    format.parse(&text).map(|entry| (address, entry))
                })
                .transpose()?;
            Ok(Stretch { control: Control { reset, run, load }, cycles })
        };
        let case = ProgramCase {
            program: self
                .program
                .iter()
                .enumerate()
                .map(entry)
                .collect::<std::result::Result<_, String>>()?,
            through_port: self.load_through_port,
            memory: self
                .memory
                .into_iter()
                .map(word)
                .collect::<std::result::Result<_, String>>()?,
            schedule: self
                .schedule
                .into_iter()
                .map(stretch)
                .collect::<std::result::Result<_, String>>()?,
            registers,
            other_arrays: memories,
            steps: None,
        };
        let variant = match (stored.fault, stored.rtl) {
            (Some(_), Some(_)) => return Err("a machine has `fault` or `rtl`, not both".to_owned()),
            (fault, rtl) => {
                fault.map(Variant::Fault).or(rtl.map(Variant::Edited)).unwrap_or(Variant::Clean)
            }
        };
        Ok((Origin::Machine { machine, sizes, variant }, Case::Program(case)))
    }
}

/// Where a file lay means nothing on another machine.
fn without_folder(source: &Source) -> Source {
    Source {
        name: source.name.rsplit('/').next().unwrap_or_default().to_owned(),
        text: source.text.clone(),
    }
}

fn numbers<Key: Clone + Ord>(values: &BTreeMap<Key, BigUint>) -> Numbers<Key> {
    values
        .iter()
        .filter(|(_, value)| value.bits() > 0)
        .map(|(key, value)| (key.clone(), Number(value.clone())))
        .collect()
}

fn values<Key: Ord>(numbers: Numbers<Key>) -> BTreeMap<Key, BigUint> {
    numbers.into_iter().map(|(key, Number(value))| (key, value)).collect()
}

impl From<Number> for String {
    fn from(Number(value): Number) -> Self {
        format!("{value:#x}")
    }
}

impl TryFrom<String> for Number {
    type Error = String;

    fn try_from(text: String) -> std::result::Result<Self, String> {
        let (digits, radix) =
            text.strip_prefix("0x").map_or((text.as_str(), 10), |digits| (digits, 16));
        BigUint::parse_bytes(digits.as_bytes(), radix)
            .map(Self)
            .ok_or_else(|| format!("`{text}` is not a number"))
    }
}
