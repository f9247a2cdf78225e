//! The types of SystemVerilog that have a fixed number of bits.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The bounds of an array's dimension. The element at the left one is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Range {
    /// The left bound.
    pub left: i64,
    /// The right bound.
    pub right: i64,
}

impl Range {
    /// `[size - 1:0]`.
    pub fn down(size: usize) -> Self {
        Self { left: size as i64 - 1, right: 0 }
    }

    /// Its elements.
    pub fn size(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    /// The lower bound.
    pub fn lower(self) -> i64 {
        self.left.min(self.right)
    }

    /// Whether the left bound is the lower.
    pub fn is_ascending(self) -> bool {
        self.left < self.right
    }

    /// How many elements are less significant than the one at `index`, if there is one.
    pub fn position(self, index: i64) -> Option<usize> {
        let is_inside = (self.lower()..=self.left.max(self.right)).contains(&index);
        is_inside.then(|| index.abs_diff(self.right) as usize)
    }

    /// The index from which a part that reaches so many indices further starts at bit 0.
    pub fn start_of(self, reach: i64) -> i64 {
        self.right - if self.is_ascending() { reach.max(0) } else { reach.min(0) }
    }

    /// Its indices, from the lower bound.
    pub fn rising(self) -> std::ops::Range<i64> {
        self.lower()..self.lower() + self.size() as i64
    }

    /// Its indices, from the left bound to the right.
    pub fn indices(self) -> impl DoubleEndedIterator<Item = i64> {
        let step = if self.is_ascending() { 1 } else { -1 };
        (0..self.size() as i64).map(move |count| self.left + step * count)
    }
}

/// A type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    /// All its bits.
    pub width: usize,
    /// Whether they are a signed number.
    pub signed: bool,
    /// Whether they are one vector.
    pub is_packed: bool,
    /// What it is made of.
    pub parts: Parts,
}

/// What can be selected from a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parts {
    /// Its bits, counted from 0.
    Bits,
    /// The elements of an array.
    Elements(Range, Arc<Type>),
    /// The members of a struct or a union.
    Members(Vec<Member>),
}

/// A member of a struct or a union.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// Its name.
    pub name: String,
    /// That name as SystemVerilog must spell it.
    pub verilog: String,
    /// Its lowest bit in the whole.
    pub offset: usize,
    /// Its type.
    pub ty: Arc<Type>,
}

impl Type {
    /// A plain vector.
    pub fn vector(width: usize, signed: bool) -> Arc<Self> {
        Arc::new(Self { width, signed, is_packed: true, parts: Parts::Bits })
    }

    /// An array of `element`.
    pub fn array(range: Range, element: Arc<Self>, is_packed: bool) -> Arc<Self> {
        let width = range.size() * element.width;
        Arc::new(Self { width, signed: false, is_packed, parts: Parts::Elements(range, element) })
    }

    /// What an index counts. In a packed value that is no array, that is bits.
    pub fn elements(&self) -> Option<(Range, Arc<Self>)> {
        match &self.parts {
            Parts::Elements(range, element) => Some((*range, element.clone())),
            _ => self.is_packed.then(|| (Range::down(self.width), Self::vector(1, false))),
        }
    }

    /// Its members, if it has any.
    pub fn members(&self) -> &[Member] {
        if let Parts::Members(members) = &self.parts { members } else { &[] }
    }
}

/// Some bits of a signal of the RTL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitSlice {
    /// The signal.
    pub signal: String,
    /// Counted as in its value as one packed vector.
    pub bits: std::ops::Range<usize>,
}

impl BitSlice {
    /// Whether every bit of `other` is one of these.
    pub fn holds(&self, other: &Self) -> bool {
        self.signal == other.signal
            && self.bits.start <= other.bits.start
            && other.bits.end <= self.bits.end
    }

    /// Whether the two share a bit.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.signal == other.signal
            && self.bits.start < other.bits.end
            && other.bits.start < self.bits.end
    }
}
