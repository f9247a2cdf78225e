//! SystemVerilog's operators.

/// How an operator passes widths to its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// Both operands take the width of the context.
    Arithmetic,
    /// Only the left one does.
    Shift,
    /// They take the width of the wider, and the result is one bit.
    Comparison,
    /// Each keeps its own, and the result is one bit.
    Logical,
}

macro_rules! binary_operators {
    ($($name:ident $symbol:literal $precedence:literal $class:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Binary { $($name),* }

        const BINARY: &[(Binary, &str, u8, Class)] =
            &[$((Binary::$name, $symbol, $precedence, Class::$class)),*];
    };
}

binary_operators! {
    Power "**" 12 Shift,
    Multiply "*" 11 Arithmetic,
    Divide "/" 11 Arithmetic,
    Remainder "%" 11 Arithmetic,
    Add "+" 10 Arithmetic,
    Subtract "-" 10 Arithmetic,
    ShiftLeft "<<" 9 Shift,
    ShiftRight ">>" 9 Shift,
    ShiftSigned ">>>" 9 Shift,
    Less "<" 8 Comparison,
    AtMost "<=" 8 Comparison,
    Greater ">" 8 Comparison,
    AtLeast ">=" 8 Comparison,
    Equal "==" 7 Comparison,
    Unequal "!=" 7 Comparison,
    Identical "===" 7 Comparison,
    NotIdentical "!==" 7 Comparison,
    Matches "==?" 7 Comparison,
    Mismatches "!=?" 7 Comparison,
    BitAnd "&" 6 Arithmetic,
    Xor "^" 5 Arithmetic,
    Xnor "~^" 5 Arithmetic,
    BitOr "|" 4 Arithmetic,
    And "&&" 3 Logical,
    Or "||" 2 Logical,
    Implies "->" 0 Logical,
    Iff "<->" 0 Logical,
}

/// Other spellings.
const SYNONYMS: [(&str, &str); 2] = [("<<<", "<<"), ("^~", "~^")];

fn usual(symbol: &str) -> &str {
    SYNONYMS.iter().find(|(other, _)| *other == symbol).map_or(symbol, |(_, usual)| usual)
}

impl Binary {
    /// The precedences of what is not in the table.
    pub const CONDITIONAL: u8 = 1;
    pub const INSIDE: u8 = 8;
    pub const UNARY: u8 = 13;

    pub fn symbols() -> impl Iterator<Item = &'static str> {
        BINARY.iter().map(|row| row.1).chain(SYNONYMS.map(|(other, _)| other))
    }

    pub fn of(symbol: &str) -> Option<Self> {
        BINARY.iter().find(|row| row.1 == usual(symbol)).map(|row| row.0)
    }

    pub fn symbol(self) -> &'static str {
        BINARY[self as usize].1
    }

    pub fn precedence(self) -> u8 {
        BINARY[self as usize].2
    }

    pub fn class(self) -> Class {
        BINARY[self as usize].3
    }

    pub fn groups_right(self) -> bool {
        self.precedence() == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unary {
    Plus,
    Minus,
    Invert,
    Not,
    All,
    NotAll,
    Any,
    NotAny,
    Odd,
    Even,
}

const UNARY: [(Unary, &str); 10] = [
    (Unary::Plus, "+"),
    (Unary::Minus, "-"),
    (Unary::Invert, "~"),
    (Unary::Not, "!"),
    (Unary::All, "&"),
    (Unary::NotAll, "~&"),
    (Unary::Any, "|"),
    (Unary::NotAny, "~|"),
    (Unary::Odd, "^"),
    (Unary::Even, "~^"),
];

impl Unary {
    pub fn symbols() -> impl Iterator<Item = &'static str> {
        UNARY.iter().map(|row| row.1)
    }

    pub fn of(symbol: &str) -> Option<Self> {
        UNARY.iter().find(|row| row.1 == usual(symbol)).map(|row| row.0)
    }

    pub fn symbol(self) -> &'static str {
        UNARY[self as usize].1
    }

    /// Whether its operand takes the width of the context. If not, the result is one bit.
    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Plus | Self::Minus | Self::Invert)
    }
}
