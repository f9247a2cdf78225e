//! The registers and memories of a design: the one list from which power-up, traces and the
//! cross-check all work.

use std::sync::Arc;

use num_bigint::BigUint;
use serde::{Deserialize, Deserializer};
use skipref_toolchain::Span;

use crate::types::{Range, Type};

const FEW_WORDS: usize = 64;

/// A vector that holds state, or an array of such words. Each member of an unpacked struct is one.
#[derive(Clone, Debug, Deserialize)]
pub struct StateVariable {
    /// Its name below the top.
    pub name: String,
    /// The variable that it is, or is a member of.
    pub variable: String,
    /// Whether it is a memory whose initial words are to be ignored.
    pub loses_initial: bool,
    /// The initial value that is ignored, of a register.
    #[serde(deserialize_with = "hexadecimal_if_any")]
    pub declared: Option<BigUint>,
    /// The name by which tools reach it in the RTL as skipref has labelled it.
    pub verilog: String,
    /// Where it is declared.
    pub place: Span,
    /// The bits of a word.
    pub width: usize,
    /// Its declared type, if a manifest can name it.
    #[serde(skip)]
    pub ty: Option<Arc<Type>>,
    /// Its unpacked dimensions. Words are counted row by row, from the lower bounds.
    pub dimensions: Vec<Range>,
    /// Its words, in order.
    pub runs: Vec<Run>,
    /// The nets outside its module that copy it. Stored traces may name one of these instead.
    pub aliases: Vec<String>,
}

/// Neighbouring words of the same kind.
#[derive(Clone, Debug, Deserialize)]
pub struct Run {
    /// How many.
    pub words: usize,
    /// The bits of each that are registers. Logic drives the others, or nothing does.
    #[serde(deserialize_with = "hexadecimal")]
    pub stored: BigUint,
    /// Those of them that have no initial value.
    #[serde(deserialize_with = "hexadecimal")]
    pub free: BigUint,
    /// Those of them that start at zero only because `power_up` says so.
    #[serde(deserialize_with = "hexadecimal")]
    pub zeroed: BigUint,
}

impl StateVariable {
    /// Its words, over all dimensions.
    pub fn words(&self) -> usize {
        self.dimensions.iter().map(|range| range.size()).product()
    }

    /// The bits of a vector that are registers, or the words of an array that have such bits.
    pub fn stored_parts(&self) -> BigUint {
        let runs = self.numbered_runs().filter(|(_, run)| run.stored.bits() > 0);
        let parts = runs.map(|(first, run)| match self.dimensions.is_empty() {
            true => run.stored.clone(),
            false => skipref_netlist::wide::ones(run.words) << first,
        });
        parts.fold(BigUint::ZERO, |all, part| all | part)
    }

    /// Its runs, each with the number of its first word.
    pub fn numbered_runs(&self) -> impl Iterator<Item = (usize, &Run)> {
        self.runs
            .iter()
            .scan(0, |first, run| Some((std::mem::replace(first, *first + run.words), run)))
    }

    /// For each dimension, its range and the words from one of its indices to the next.
    pub fn strides(&self) -> impl Iterator<Item = (Range, usize)> {
        self.dimensions.iter().scan(self.words(), |stride, range| {
            *stride /= range.size();
            Some((*range, *stride))
        })
    }

    /// Whether it is an array that is too long to look at word by word in every cycle.
    pub fn is_large(&self) -> bool {
        self.words() > FEW_WORDS
    }

    /// The name of one word, such as `grid[1][2]`.
    pub fn word_name(&self, word: usize) -> String {
        self.name.clone() + &self.indices(word)
    }

    fn indices(&self, word: usize) -> String {
        let index = |(range, stride): (Range, usize)| {
            format!("[{}]", range.lower() + (word / stride % range.size()) as i64)
        };
        self.strides().map(index).collect()
    }
}

pub fn hexadecimal<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BigUint, D::Error> {
    let digits = String::deserialize(deserializer)?;
    BigUint::parse_bytes(digits.as_bytes(), 16).ok_or(serde::de::Error::custom("not hexadecimal"))
}

#[derive(Deserialize)]
pub struct Hexadecimal(#[serde(deserialize_with = "hexadecimal")] pub BigUint);

fn hexadecimal_if_any<'de, D: Deserializer<'de>>(reader: D) -> Result<Option<BigUint>, D::Error> {
    Ok(Option::<Hexadecimal>::deserialize(reader)?.map(|it| it.0))
}
