//! One run from power-up, of either driver.

use skipref_frontend::Trace;
use skipref_machines::ProgramCase;
use skipref_toolchain::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Case {
    Program(ProgramCase),
    Ports(Trace),
}

impl Case {
    /// Its program entries, or else its clock cycles.
    pub fn length(&self) -> usize {
        match self {
            Self::Program(case) => case.program.len(),
            Self::Ports(trace) => trace.inputs.len(),
        }
    }
}

/// The case of one driver.
pub(crate) trait DriverCase: Sized {
    fn into_case(self) -> Case;
    fn of(case: Case) -> Result<Self>;
}

impl DriverCase for ProgramCase {
    fn into_case(self) -> Case {
        Case::Program(self)
    }

    fn of(case: Case) -> Result<Self> {
        match case {
            Case::Program(case) => Ok(case),
            Case::Ports(_) => Err(Error::Input("a built-in machine needs a program".to_owned())),
        }
    }
}

impl DriverCase for Trace {
    fn into_case(self) -> Case {
        Case::Ports(self)
    }

    fn of(case: Case) -> Result<Self> {
        match case {
            Case::Ports(trace) => Ok(trace),
            Case::Program(_) => {
                Err(Error::Input("only a built-in machine runs a program".to_owned()))
            }
        }
    }
}
