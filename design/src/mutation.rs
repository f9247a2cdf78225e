//! A design with many mutants built in, and an input that switches one of them on.

use serde::Deserialize;

use crate::Statement;
use crate::expr::{Register, Term, Wire};

/// That input. At 0, the design is as its user wrote it.
pub const SELECTOR: &str = "skipref_mutation.chosen";
/// The most mutants that it can tell apart.
pub const MOST_MUTANTS: usize = u16::MAX as usize;

/// The instance whose output is the selector, if `rtl` has one. It is to be cut.
pub(crate) fn selector_in(rtl: &str) -> Option<&'static str> {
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
pub(crate) struct Mutated {
    pub text: String,
    pub mutants: Vec<Mutant>,
    pub spared: Vec<String>,
    pub trusted: Vec<String>,
    pub possible: usize,
}

/// Some mutants of one design.
#[derive(Debug)]
pub struct Mutants {
    /// In the order of the source. Their numbers start at 1.
    pub all: Vec<Mutant>,
    /// How many they were chosen from.
    pub possible: usize,
    /// The places of code that no kind of mutant fits.
    pub spared: Vec<String>,
    /// The modules, interfaces and functions of packages whose logic is left alone.
    pub trusted: Vec<String>,
    /// About the text that has them all.
    pub statement: Statement,
}

impl Mutants {
    /// The statement, with stimulus that keeps one mutant on. All of these share one model.
    pub fn with_only(&self, number: usize) -> Statement {
        Statement { mutant: Some(number), ..self.statement.clone() }
    }
}

impl Statement {
    /// With a specification of the user's, counts the transfers that go in while none comes out.
    pub(crate) fn measure_occupancy(&mut self) {
        const BITS: usize = 32;
        let side = |is_input| self.channels.iter().filter(move |it| it.is_input == is_input);
        let (Some(input), Some(output), None) =
            (side(true).next(), side(false).next(), &self.occupancy)
        else {
            return;
        };
        let (name, label) = ("intake".to_owned(), "the transfers since the last output".to_owned());
        let count = Term::wire(Wire::Register(name.clone()), BITS);
        let next = count.plus(&input.fires.term).only_if(&output.fires.term.negated()).into();
        self.history.push(Register {
            name,
            label,
            width: BITS,
            next,
            reset: Some(Term::zero().into()),
        });
        self.occupancy = Some(count.into());
    }
}
