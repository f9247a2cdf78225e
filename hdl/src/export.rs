//! Prints rust-hdl's syntax tree as one flat Verilog module.
//!
//! rust-hdl's own printer leaves out parentheses and literal widths, so its Verilog can differ from
//! its simulation. This one takes a smaller language, and refuses what it cannot print exactly.
//!
//! It takes assignments, `if`, `for` and links. It refuses:
//!
//! - a signal that some path leaves unassigned, or that is read before its last assignment;
//! - a signal with no driver or with two;
//! - a comparison or a right shift of anything but a signal or a constant;
//! - a shift by a variable distance, a left shift, a product and `match`.

mod expression;
mod hierarchy;
mod netlist;
mod printer;
mod statements;
#[cfg(test)]
mod tests;
mod text;

pub use netlist::Netlist;
pub use printer::print;
pub use text::{identifiers, without_comments};

/// Why a machine could not be exported.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The machine has no fault of that name.
    #[error("{machine} has no fault `{name}`; its faults are {}", known.join(", "))]
    UnknownFault {
        /// The machine's name.
        machine: &'static str,
        /// The name asked for.
        name: String,
        /// The names there are.
        known: Vec<&'static str>,
    },
    /// The sizes are too small for the fault to be sure to show.
    #[error("the fault `{name}` needs {needs} to be a bug")]
    HarmlessFault {
        /// The fault's name.
        name: &'static str,
        /// The sizes to raise, and how far.
        needs: String,
    },
    /// The rust-hdl source has no faithful translation. This is a defect in this crate.
    #[error("cannot export the design: {0}")]
    Untranslatable(String),
}

type Result<T> = std::result::Result<T, ExportError>;

fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(ExportError::Untranslatable(reason.into()))
}
