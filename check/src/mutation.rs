//! The statement about a design that has mutants built in.

use skipref_frontend::mutants::Mutant;

use crate::Statement;
use crate::expr::{Expr, Register, Wire};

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
    pub fn measure_occupancy(&mut self) {
        const BITS: usize = 32;
        let side = |is_input| self.channels.iter().filter(move |it| it.is_input == is_input);
        let (Some(input), Some(output), None) =
            (side(true).next(), side(false).next(), &self.occupancy)
        else {
            return;
        };
        let (name, label) = ("intake".to_owned(), "the transfers since the last output".to_owned());
        let count = Expr::wire(Wire::Register(name.clone()), BITS);
        let next = count.plus(&input.fires.expr).only_if(&output.fires.expr.negated()).into();
        self.history.push(Register {
            name,
            label,
            width: BITS,
            next,
            reset: Some(Expr::zero().into()),
        });
        self.occupancy = Some(count.into());
    }
}
