//! The wires of the view that expressions can read.

use std::fmt;

/// A wire of the view that an expression can read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wire {
    /// A state variable of the specification, after this many steps.
    State(usize, String),
    /// Any other port of the specification, in this step.
    Step(usize, String),
    /// One of the checker's own registers.
    Register(String),
    /// Any other, which no expression of the manifest is behind.
    Plain(String),
    /// Whether the design waits on its environment.
    Idle,
    /// The step count of the last cycle.
    Steps,
    /// Whether the specification has work to do that needs no transfer.
    WorksAlone,
}

impl fmt::Display for Wire {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::State(steps, name) => write!(formatter, "state{steps}_{name}"),
            Self::Step(step, name) => write!(formatter, "step{step}_{name}"),
            Self::Register(name) | Self::Plain(name) => formatter.write_str(name),
            Self::Idle => formatter.write_str("idle"),
            Self::Steps => formatter.write_str("steps"),
            Self::WorksAlone => formatter.write_str("works_alone"),
        }
    }
}
