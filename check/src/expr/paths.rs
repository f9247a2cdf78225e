//! Names the signals of the RTL and of the harness, and their parts, where no text does.

use std::sync::Arc;

use skipref_frontend::names::{Meaning, Names};
use skipref_frontend::types::{Range, Type};
use skipref_frontend::{OrCause, StateVariable};

use super::operator::Binary;
use super::typed::{Expr, Kind};
use super::wire::Wire;

fn array_of([words, width]: [usize; 2]) -> Arc<Type> {
    Type::array(Range { left: 0, right: words as i64 - 1 }, Type::vector(width, false), false)
}

impl Expr {
    /// The signal of the RTL at `path`.
    pub fn signal(names: &Names, path: &str) -> OrCause<Self> {
        match names.0.get(path) {
            Some(Meaning::Signal { verilog, ty }) => {
                Ok(Self::new(Kind::Signal(path.to_owned(), verilog.clone()), ty.clone()))
            }
            _ => Err(format!("there is no signal `{path}`")),
        }
    }

    /// An array of the RTL, by its name for users and that for tools, with its words and their width.
    pub(crate) fn rtl_array([name, verilog]: [&str; 2], dimensions: [usize; 2]) -> Self {
        Self::new(Kind::Signal(name.to_owned(), verilog.to_owned()), array_of(dimensions))
    }

    /// An array of the harness.
    pub(crate) fn own_array(name: &str, dimensions: [usize; 2]) -> Self {
        Self::new(Kind::Wire(Wire::Plain(name.to_owned())), array_of(dimensions))
    }

    /// A word of an array, or a bit of a wire.
    pub(crate) fn word(&self, index: &Self) -> Self {
        let ty = self.ty.elements().map_or(self.ty.clone(), |(_, element)| element);
        Self::new(Kind::Index(self.clone(), index.clone()), ty)
    }

    /// Some bits of a wire.
    pub(crate) fn bits(&self, low: usize, width: usize) -> Self {
        let low = Self::integer(low as i64);
        match width {
            _ if width == self.ty.width => self.clone(),
            1 => self.word(&low),
            _ => Self::new(Kind::Part(self.clone(), low, true), Type::vector(width, false)),
        }
    }

    /// One of a wire's `count` equal parts.
    pub(crate) fn lane(&self, at: usize, count: usize) -> Self {
        self.bits(at * (self.ty.width / count), self.ty.width / count)
    }

    /// A word of the RTL's state, as plain bits.
    pub(crate) fn state_word(variable: &StateVariable, word: usize) -> Self {
        Self::state_word_at(variable, &Self::integer(word as i64))
    }

    /// The same for a word whose number is worked out.
    pub(crate) fn state_word_at(variable: &StateVariable, word: &Self) -> Self {
        let StateVariable { name, verilog, width, dimensions, .. } = variable;
        let ty = dimensions
            .iter()
            .rfold(Type::vector(*width, false), |ty, it| Type::array(*it, ty, false));
        let whole = Self::new(Kind::Signal(name.clone(), verilog.clone()), ty);
        let selected = variable.strides().fold(whole, |whole, (range, stride)| {
            let steps = [(Binary::Divide, stride as i64), (Binary::Remainder, range.size() as i64)];
            let offset = steps
                .into_iter()
                .fold(word.clone(), |it, (op, by)| Self::binary(op, it, Self::integer(by)));
            let index = offset.cast(32).with_sign(true).plus(&Self::integer(range.lower()));
            whole.word(&index.index().map_or(index, Self::integer))
        });
        Self::concat(vec![selected])
    }
}
