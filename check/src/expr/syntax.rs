//! Parses an expression: SystemVerilog's, with `0x` numbers and names that start with `$`.

use super::literal::{self, Literal};
use super::operator::{Binary, Unary};
pub use skipref_frontend::OrCause;
use skipref_frontend::spelling::is_word_char;

/// Deeper trees would overflow the stack of the code that walks them.
pub(super) const DEEPEST: usize = 1000;
pub(super) const TOO_DEEP: &str = "this expression is nested too deeply; split it with `each`";
const PUNCTUATION: &[&str] =
    &["'{", "::", "+:", "-:", "'", "(", ")", "[", "]", "{", "}", ",", ".", ":", "?"];

/// An expression as it is written.
#[derive(Clone, Debug)]
pub(super) enum Syntax {
    Literal(Literal),
    /// Perhaps with a package before it.
    Name(String),
    Select(Box<Self>, Select),
    Call(String, Vec<Self>),
    Unary(Unary, Box<Self>),
    Binary(Binary, Box<[Self; 2]>),
    Conditional(Box<[Self; 3]>),
    Concat(Vec<Self>),
    /// The count and what is repeated.
    Repeat(Box<[Self; 2]>),
    /// Whether it reverses, the size of a slice, and the contents.
    Stream(bool, Option<Box<Self>>, Vec<Self>),
    /// The width or type, and the value.
    Cast(Box<[Self; 2]>),
    /// Values, each perhaps after a key.
    Pattern(Vec<(Option<Self>, Self)>),
    /// Each item is a value, or the ends of a range.
    Inside(Box<Self>, Vec<(Self, Option<Self>)>),
}

#[derive(Clone, Debug)]
pub(super) enum Select {
    Member(String),
    Index(Box<Syntax>),
    /// With `:`, `+:` or `-:` between the two.
    Part(&'static str, Box<[Syntax; 2]>),
}

#[derive(Clone, Debug)]
enum Token {
    Literal(Literal),
    Word(String),
    Symbol(&'static str),
}

pub(super) fn parse(text: &str) -> OrCause<Syntax> {
    let mut parser = Parser { tokens: tokens(text)?, depth: 0 };
    parser.tokens.reverse();
    if parser.tokens.is_empty() {
        return Err("the expression is empty".to_owned());
    }
    let syntax = parser.expression(0)?;
    match parser.tokens.last() {
        None => Ok(syntax),
        Some(Token::Symbol(",")) => Err("`,` needs braces around it".to_owned()),
        Some(Token::Symbol(closer @ (")" | "]" | "}"))) => {
            Err(format!("this `{closer}` closes nothing"))
        }
        Some(_) => Err(parser.unexpected("an operator")),
    }
}

fn tokens(text: &str) -> OrCause<Vec<Token>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        if let Some(banned) = ["//", "/*", "++", "--"].iter().find(|it| rest.starts_with(**it)) {
            return Err(format!("`{banned}` cannot be part of an expression"));
        }
        let symbols = Binary::symbols().chain(Unary::symbols()).chain(PUNCTUATION.iter().copied());
        let symbol = symbols.filter(|symbol| rest.starts_with(symbol)).max_by_key(|it| it.len());
        let word = rest.find(|c| !is_word_char(c)).unwrap_or(rest.len());
        let (token, length) = match (literal::read(rest)?, symbol) {
            (Some((literal, length)), _) => (Token::Literal(literal), length),
            (_, Some(symbol)) => (Token::Symbol(symbol), symbol.len()),
            _ if word > 0 => (Token::Word(rest[..word].to_owned()), word),
            _ if first == '=' => return Err("`=` assigns; to compare, write `==`".to_owned()),
            _ => return Err(format!("`{}` cannot be part of an expression", first.escape_debug())),
        };
        tokens.push(token);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

struct Parser {
    /// The next one is last.
    tokens: Vec<Token>,
    depth: usize,
}

impl Parser {
    fn peek(&self) -> &str {
        match self.tokens.last() {
            Some(Token::Symbol(symbol)) => symbol,
            Some(Token::Word(word)) => word,
            _ => "",
        }
    }

    fn take(&mut self, text: &str) -> bool {
        self.peek() == text && self.tokens.pop().is_some()
    }

    fn expect(&mut self, symbol: &str) -> OrCause {
        match self.take(symbol) {
            true => Ok(()),
            false if self.tokens.is_empty() => Err(format!("a `{symbol}` is missing")),
            false => Err(self.unexpected(&format!("`{symbol}`"))),
        }
    }

    fn unexpected(&self, wanted: &str) -> String {
        let found = match self.tokens.last() {
            None => "the end".to_owned(),
            Some(Token::Literal(_)) => "a number".to_owned(),
            Some(_) => format!("`{}`", self.peek()),
        };
        format!("syntax error: expected {wanted}, and found {found}")
    }

    fn word(&mut self) -> OrCause<String> {
        match self.tokens.pop_if(|token| matches!(token, Token::Word(_))) {
            Some(Token::Word(word)) => Ok(word),
            _ => Err(self.unexpected("a name")),
        }
    }

    fn deepen(&mut self) -> OrCause {
        self.depth += 1;
        if self.depth > DEEPEST { Err(TOO_DEEP.to_owned()) } else { Ok(()) }
    }

    /// Takes the operators that bind at least as tightly as `least`.
    fn expression(&mut self, least: u8) -> OrCause<Syntax> {
        let depth = self.depth;
        let mut left = self.operand()?;
        loop {
            let binary = Binary::of(self.peek()).filter(|op| op.precedence() >= least);
            left = if let Some(op) = binary {
                self.tokens.pop();
                let right = self.expression(op.precedence() + u8::from(!op.groups_right()))?;
                Syntax::Binary(op, Box::new([left, right]))
            } else if least <= Binary::INSIDE && self.take("inside") {
                self.expect("{")?;
                Syntax::Inside(Box::new(left), self.list("}", Self::item)?)
            } else if least <= Binary::CONDITIONAL && self.take("?") {
                let yes = self.expression(0)?;
                self.expect(":")?;
                Syntax::Conditional(Box::new([left, yes, self.expression(Binary::CONDITIONAL)?]))
            } else {
                self.depth = depth;
                return Ok(left);
            };
            self.deepen()?;
        }
    }

    fn value(&mut self) -> OrCause<Syntax> {
        self.expression(0)
    }

    fn list<T>(&mut self, closer: &str, item: fn(&mut Self) -> OrCause<T>) -> OrCause<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        self.expect(closer).map(|()| items)
    }

    fn item(&mut self) -> OrCause<(Syntax, Option<Syntax>)> {
        if !self.take("[") {
            return Ok((self.value()?, None));
        }
        let low = self.value()?;
        self.expect(":")?;
        let high = self.value()?;
        self.expect("]").map(|()| (low, Some(high)))
    }

    fn keyed(&mut self) -> OrCause<(Option<Syntax>, Syntax)> {
        let first = self.value()?;
        Ok(if self.take(":") { (Some(first), self.value()?) } else { (None, first) })
    }

    fn operand(&mut self) -> OrCause<Syntax> {
        self.deepen()?;
        if let Some(op) = Unary::of(self.peek()) {
            self.tokens.pop();
            return Ok(Syntax::Unary(op, Box::new(self.operand()?)));
        }
        let mut value = self.primary()?;
        loop {
            value = if self.take(".") {
                Syntax::Select(Box::new(value), Select::Member(self.word()?))
            } else if self.take("[") {
                Syntax::Select(Box::new(value), self.brackets()?)
            } else if self.peek() == "'{" || self.take("'") {
                if !matches!(self.peek(), "(" | "'{") {
                    return Err(self.unexpected("`(`"));
                }
                Syntax::Cast(Box::new([value, self.primary()?]))
            } else {
                return Ok(value);
            };
            self.deepen()?;
        }
    }

    fn brackets(&mut self) -> OrCause<Select> {
        let first = self.value()?;
        let select = match [":", "+:", "-:"].into_iter().find(|symbol| self.take(symbol)) {
            Some(symbol) => Select::Part(symbol, Box::new([first, self.value()?])),
            None => Select::Index(Box::new(first)),
        };
        self.expect("]").map(|()| select)
    }

    fn primary(&mut self) -> OrCause<Syntax> {
        if let Some(Token::Literal(literal)) =
            self.tokens.pop_if(|it| matches!(it, Token::Literal(_)))
        {
            return Ok(Syntax::Literal(literal));
        }
        if self.take("(") {
            let inner = self.value()?;
            return self.expect(")").map(|()| inner);
        }
        if self.take("'{") {
            return self.list("}", Self::keyed).map(Syntax::Pattern);
        }
        if self.take("{") {
            return self.braces();
        }
        let mut name = self.word().map_err(|_| self.unexpected("a value"))?;
        if self.take("::") {
            name = format!("{name}::{}", self.word()?);
        }
        Ok(match self.take("(") {
            true if self.take(")") => Syntax::Call(name, Vec::new()),
            true => Syntax::Call(name, self.list(")", Self::value)?),
            false => Syntax::Name(name),
        })
    }

    fn braces(&mut self) -> OrCause<Syntax> {
        let reverses = self.take("<<");
        if reverses || self.take(">>") {
            let size = if self.peek() == "{" { None } else { Some(Box::new(self.value()?)) };
            self.expect("{")?;
            let stream = Syntax::Stream(reverses, size, self.list("}", Self::value)?);
            return self.expect("}").map(|()| stream);
        }
        let first = self.value()?;
        if self.take("{") {
            self.deepen()?;
            let repeated = self.braces()?;
            return self.expect("}").map(|()| Syntax::Repeat(Box::new([first, repeated])));
        }
        let rest = match self.take(",") {
            true => self.list("}", Self::value)?,
            false => self.expect("}").map(|()| Vec::new())?,
        };
        Ok(Syntax::Concat([first].into_iter().chain(rest).collect()))
    }
}
