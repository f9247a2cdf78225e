//! A text with many mutants built in, and an input that switches one of them on.

use serde::Deserialize;

/// That input. At 0, the design is as its user wrote it.
pub const SELECTOR: &str = "skipref_mutation.chosen";
/// The most mutants that it can tell apart.
pub const MOST_MUTANTS: usize = u16::MAX as usize;

/// The instance whose output is the selector, if `rtl` has one. It is to be cut.
pub fn selector_in(rtl: &str) -> Option<&'static str> {
    SELECTOR.split('.').next().filter(|_| rtl.contains("\nmodule skipref_selector "))
}

/// One small change to the source.
#[derive(Clone, Debug, Deserialize)]
pub struct Mutant {
    /// The file, as the manifest leads to it.
    pub file: String,
    /// The line.
    pub line: usize,
    /// What is different.
    pub change: String,
}

/// The front end's answer.
#[derive(Deserialize)]
pub struct Mutated {
    pub text: String,
    pub mutants: Vec<Mutant>,
    pub spared: Vec<String>,
    pub trusted: Vec<String>,
    pub possible: usize,
}
