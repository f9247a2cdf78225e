//! What is wrong in a user's file, as a value that a program can tell apart from others.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of a [`Diagnostic`]. `--json` gives it as `code`, in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    /// A file is not text.
    Encoding,
    /// A line of a manifest, a plan or a program is wrong.
    Entry,
    /// The Verilog does not parse.
    Syntax,
    /// The Verilog breaks a rule of the language, or Verilator cannot take it.
    Elaboration,
    /// A comment that speaks to synthesis cannot be followed.
    Pragma,
    /// One name has two definitions.
    Redefinition,
    /// A number does not fit its size.
    Literal,
    /// No module has the name that is asked for.
    Module,
    /// A parameter does not exist, or cannot take its value.
    Parameter,
    /// skipref cannot drive or read a port.
    Port,
    /// The design has a clock that the manifest does not list, or uses a clock as data.
    Clock,
    /// The design waits for the other edge of its reset.
    ResetPolarity,
    /// The design loads a file or calls C.
    ForeignCode,
    /// The design has a latch.
    Latch,
    /// Logic feeds itself.
    Loop,
    /// A bit has two drivers.
    Drivers,
    /// A result depends on the order in which two blocks run.
    Race,
    /// A sensitivity list leaves a signal out.
    Sensitivity,
    /// The design stops as it starts.
    Stop,
    /// A construct has no meaning as a circuit.
    Unsupported,
    /// A pass rests on an initial value, or one is ignored.
    InitialValue,
    /// A register cannot be given a random value.
    PowerUp,
    /// An asynchronous reset loads a value that is not constant.
    ResetValue,
    /// A signal has no driver.
    Undriven,
    /// A system function gives a value that is none of the circuit's.
    Undefined,
    /// The design tests for `x` or `z`.
    FourValued,
    /// One of the design's own checks cannot be run.
    Assertion,
    /// Tools differ on what a construct means.
    Ambiguous,
    /// A function's variable keeps its value from call to call.
    StaticLocal,
    /// A delay is dropped.
    Delay,
    /// Verilator is known to read a construct wrongly.
    Misread,
}

/// A line of a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    /// The file, as the user named it.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
}

/// A finding about a user's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Its kind.
    pub code: Code,
    /// Where it is, if it is in one place.
    pub span: Option<Span>,
    /// The cause, and what to do about it.
    pub message: String,
    /// The text of the line, if it is to be shown.
    pub excerpt: Option<String>,
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", self.file, self.line)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Some(span) = &self.span else { return formatter.write_str(&self.message) };
        write!(formatter, "{span}: {}", self.message)?;
        self.excerpt.iter().try_for_each(|text| write!(formatter, "\n{:5} | {text}", span.line))
    }
}
