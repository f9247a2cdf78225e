//! Scalar and vector programs, their text, and the vectoriser.

use std::fmt;
use std::str::FromStr;

use crate::ParseError;
use crate::operation::{Operand, Operation};
use crate::text::{self, FORMAT, Names, quote};

/// One operation, or two with different targets. All operands are read before anything is written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub first: Operation,
    pub second: Option<Operation>,
    pub line: usize,
}

impl Instruction {
    pub fn lanes(&self) -> impl Iterator<Item = &Operation> {
        std::iter::once(&self.first).chain(&self.second)
    }

    /// Each target, and what `result` gives for it. Nothing is written yet.
    pub fn writes<T>(&self, mut result: impl FnMut(&Operation) -> T) -> [Option<(usize, T)>; 2] {
        [Some(&self.first), self.second.as_ref()].map(|lane| lane.map(|op| (op.target, result(op))))
    }

    pub fn execute(&self, store: &mut [i64]) {
        for (target, value) in self.writes(|lane| lane.result(store)).into_iter().flatten() {
            store[target] = value;
        }
    }
}

#[derive(Clone, Debug, Default)]
struct Program {
    variables: Names,
    instructions: Vec<Instruction>,
}

impl Program {
    fn parse(text: &str, allows_lanes: bool) -> Result<Self, ParseError> {
        let Self { mut variables, mut instructions } = Self::default();
        text::for_each_line(text, |line, content| {
            match content.matches('|').count() {
                1.. if !allows_lanes => return Err("a scalar program cannot have `|`".into()),
                2.. => return Err("an instruction has at most two lanes".into()),
                _ => {}
            }
            let mut parse = |lane| Operation::parse(lane, &mut variables);
            let (first, second) = match content.split_once('|') {
                Some((first, second)) => (parse(first)?, Some(parse(second)?)),
                None => (parse(content)?, None),
            };
            if second.is_some_and(|second| second.target == first.target) {
                let target = quote(variables.name(first.target));
                return Err(format!("both lanes write {target}, which leaves its value undefined"));
            }
            instructions.push(Instruction { first, second, line });
            Ok(())
        })?;
        Ok(Self { variables, instructions })
    }
}

/// A program with one operation an instruction. Parse it from text.
#[derive(Clone, Debug)]
pub struct Scalar(Program);

/// A program with one or two operations an instruction. Parse it from text, or display it as text.
#[derive(Clone, Debug)]
pub struct Vector(Program);

impl FromStr for Scalar {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Program::parse(text, false).map(Self)
    }
}

impl FromStr for Vector {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Program::parse(text, true).map(Self)
    }
}

impl Scalar {
    /// How many instructions it has.
    pub fn instruction_count(&self) -> usize {
        self.0.instructions.len()
    }
}

impl Vector {
    /// How many instructions it has.
    pub fn instruction_count(&self) -> usize {
        self.0.instructions.len()
    }
}

impl fmt::Display for Vector {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "format {FORMAT}")?;
        self.0.instructions.iter().try_for_each(|instruction| {
            let lanes = instruction.lanes().map(|lane| lane.to_text(&self.0.variables));
            writeln!(formatter, "{}", lanes.collect::<Vec<_>>().join(" | "))
        })
    }
}

/// Packs each two neighbours of which the second neither reads nor writes the first's target.
/// No other choice of neighbours gives a shorter program.
pub fn vectorize(scalar: &Scalar) -> Vector {
    let mut operations = scalar.0.instructions.iter().map(|scalar| scalar.first).peekable();
    let mut instructions = Vec::new();
    while let Some(first) = operations.next() {
        let second = operations.next_if(|second| {
            second.target != first.target
                && !second.operands.contains(&Operand::Variable(first.target))
        });
        // Its line when displayed, below the version.
        instructions.push(Instruction { first, second, line: instructions.len() + 2 });
    }
    Vector(Program { variables: scalar.0.variables.clone(), instructions })
}

/// Two programs over one store, which has every variable that either names.
pub(super) struct Pair<'a> {
    pub variables: Names,
    pub scalar: &'a [Instruction],
    pub vector: Vec<Instruction>,
}

impl<'a> Pair<'a> {
    pub fn new(scalar: &'a Scalar, vector: &Vector) -> Self {
        let mut variables = scalar.0.variables.clone();
        let shared: Vec<_> = vector.0.variables.iter().map(|name| variables.add(name)).collect();
        let renumber = |operation: Operation| Operation {
            target: shared[operation.target],
            operands: operation.operands.map(|operand| match operand {
                Operand::Variable(variable) => Operand::Variable(shared[variable]),
                constant => constant,
            }),
            ..operation
        };
        let vector = vector.0.instructions.iter().map(|&Instruction { first, second, line }| {
            Instruction { first: renumber(first), second: second.map(renumber), line }
        });
        Self { variables, scalar: &scalar.0.instructions, vector: vector.collect() }
    }
}
