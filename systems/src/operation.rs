//! `add`, `sub` and `mul` over named variables: what programs and events are made of.

use crate::text::{self, Names, quote};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Sub,
    Mul,
}

impl Operator {
    pub const ALL: [Self; 3] = [Self::Add, Self::Sub, Self::Mul];

    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Sub => "sub",
            Self::Mul => "mul",
        }
    }

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|operator| word.eq_ignore_ascii_case(operator.name()))
    }

    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Variable(usize),
    Constant(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operation {
    pub operator: Operator,
    pub target: usize,
    pub operands: [Operand; 2],
}

impl Operation {
    /// Reads `OPERATOR TARGET LEFT RIGHT`.
    pub fn parse(text: &str, variables: &mut Names) -> Result<Self, String> {
        let words: Vec<_> = text::words(text).collect();
        let first = words.first().ok_or("an operation is missing")?;
        let operator = Operator::named(first)
            .ok_or_else(|| format!("{} is not an operation; use add, sub or mul", quote(first)))?;
        let [_, target, left, right] = words[..] else {
            let name = operator.name();
            return Err(format!("`{name}` takes a target and two operands, as in `{name} x y 1`"));
        };
        let target = variables.parse(target)?;
        let mut operand = |word: &str| {
            if text::starts_number(word) {
                text::value(word).map(Operand::Constant)
            } else {
                variables.parse(word).map(Operand::Variable)
            }
        };
        Ok(Self { operator, target, operands: [operand(left)?, operand(right)?] })
    }

    pub fn to_text(self, variables: &Names) -> String {
        let [left, right] = self.operands.map(|operand| match operand {
            Operand::Variable(variable) => variables.name(variable).to_owned(),
            Operand::Constant(value) => value.to_string(),
        });
        format!("{} {} {left} {right}", self.operator.name(), variables.name(self.target))
    }

    /// The value that this writes to its target.
    pub fn result(&self, store: &[i64]) -> i64 {
        let [left, right] = self.operands.map(|operand| match operand {
            Operand::Variable(variable) => store[variable],
            Operand::Constant(value) => value,
        });
        self.operator.apply(left, right)
    }
}
