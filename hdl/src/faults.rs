//! Deliberate bugs, as patches on the flat netlist.

use crate::export::{ExportError, Netlist};
use crate::{Machine, Sizes};

/// A bug that can be built into a machine.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fault {
    /// Its name on the command line.
    pub name: &'static str,
    /// What goes wrong, in a sentence.
    pub description: &'static str,
}

pub fn catalogue(_: Machine) -> &'static [Fault] {
    &[]
}

pub fn inject(
    name: &str,
    machine: Machine,
    _: Sizes,
    _: &mut Netlist,
) -> Result<&'static Fault, ExportError> {
    Err(ExportError::UnknownFault { machine: machine.name(), name: name.to_owned(), known: vec![] })
}
