//! Deliberate bugs, as patches on the flat netlist.
//!
//! A patch may name any signal of the blocks, even one that the clean Verilog has tidied away.

mod bstk;
mod optmemc;
mod shared;

use crate::export::{ExportError, Netlist};
use crate::{Machine, Sizes};

/// A bug that can be built into a machine.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// Its name on the command line.
    pub name: &'static str,
    /// What goes wrong, in a sentence.
    pub description: &'static str,
    needs: Needs,
    patches: fn(Machine, Sizes) -> Vec<Patch>,
}

/// The least sizes at which a fault is a bug.
#[derive(Clone, Copy, Debug)]
struct Needs {
    program_size: usize,
    buffer: usize,
    depth: usize,
}

impl Needs {
    const NOTHING: Self = Self { program_size: 0, buffer: 0, depth: 0 };
    const TWO_SLOTS: Self = Self { buffer: 2, ..Self::NOTHING };

    fn unmet(self, sizes: Sizes) -> Vec<String> {
        [
            ("--program-size", self.program_size, sizes.program_size()),
            ("--buffer", self.buffer, sizes.buffer()),
            ("--depth", self.depth, sizes.depth()),
        ]
        .into_iter()
        .filter(|(_, least, actual)| actual < least)
        .map(|(flag, least, _)| format!("{flag} {least} or more"))
        .collect()
    }
}

/// A wire's new Verilog expression, in which `OLD` stands for the clean one.
struct Patch {
    wire: String,
    expression: String,
}

fn set(wire: impl Into<String>, expression: impl Into<String>) -> Patch {
    Patch { wire: wire.into(), expression: expression.into() }
}

/// Patches `{family}_{slot}` for every slot of the buffer.
fn set_each(sizes: Sizes, family: &str, expression: impl Fn(usize) -> String) -> Vec<Patch> {
    (0..sizes.buffer()).map(|slot| set(format!("{family}_{slot}"), expression(slot))).collect()
}

pub fn catalogue(machine: Machine) -> &'static [Fault] {
    match machine {
        Machine::Bstk => bstk::FAULTS,
        Machine::OptMemc => optmemc::FAULTS,
    }
}

/// Applies the named fault to a netlist that has not been tidied.
pub fn inject(
    name: &str,
    machine: Machine,
    sizes: Sizes,
    netlist: &mut Netlist,
) -> Result<&'static Fault, ExportError> {
    let faults = catalogue(machine);
    let Some(fault) = faults.iter().find(|fault| fault.name == name) else {
        let known = faults.iter().map(|fault| fault.name).collect();
        return Err(ExportError::UnknownFault {
            machine: machine.name(),
            name: name.into(),
            known,
        });
    };
    let unmet = fault.needs.unmet(sizes);
    if !unmet.is_empty() {
        return Err(ExportError::HarmlessFault { name: fault.name, needs: unmet.join(" and ") });
    }
    for patch in (fault.patches)(machine, sizes) {
        netlist.patch(&patch.wire, &patch.expression)?;
    }
    Ok(fault)
}
