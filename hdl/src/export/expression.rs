//! Translates an expression to Verilog of an exact width.
//!
//! The Rust code computes on wide values and truncates on assignment. Sums and bitwise operators
//! commute with truncation, so they are printed at the target's width. Comparisons and shifts do
//! not, so their operands must be plain signals or numbers.

use std::collections::{HashMap, HashSet};

use rust_hdl::core::ast::{VerilogExpression as Ast, VerilogOp as Op, VerilogOpUnary as Unary};

use super::hierarchy::{Symbol, value_of};
use super::{Result, refuse};
use crate::template::literal;

/// Verilog text, with its outermost binary or conditional operator if it has one.
#[derive(Clone)]
pub struct Expression {
    pub text: String,
    operator: Option<&'static str>,
}

impl Expression {
    fn primary(text: String) -> Self {
        Self { text, operator: None }
    }

    fn operand(&self) -> String {
        if self.operator.is_some() { format!("({})", self.text) } else { self.text.clone() }
    }

    /// As an operand, but bare if it continues a chain of `operator`.
    fn chained(&self, operator: &str) -> String {
        if self.operator == Some(operator) { self.text.clone() } else { self.operand() }
    }

    fn binary(left: &Self, operator: &'static str, right: &Self) -> Self {
        let text = format!("{} {operator} {}", left.chained(operator), right.operand());
        Self { text, operator: Some(operator) }
    }

    pub fn choice(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        if then.text == "1'b1" && otherwise.text == "1'b0" {
            return condition.clone();
        }
        let text =
            format!("{} ? {} : {}", condition.operand(), then.operand(), otherwise.chained("?"));
        Self { text, operator: Some("?") }
    }
}

/// The names in reach of one block's code.
pub struct Scope<'a> {
    symbols: &'a HashMap<String, Symbol>,
    prefix: &'a str,
    pub loop_indices: HashMap<String, usize>,
    /// The signals that the code has read so far.
    pub read: HashSet<String>,
}

impl<'a> Scope<'a> {
    pub fn new(symbols: &'a HashMap<String, Symbol>, prefix: &'a str) -> Self {
        Self { symbols, prefix, loop_indices: HashMap::new(), read: HashSet::new() }
    }

    /// Looks up a path as rust-hdl spells it, such as `slots[i+1]$d$next`.
    pub fn symbol(&self, path: &str) -> Result<Symbol> {
        let path: String = path.split_whitespace().collect();
        if let Some(&index) = self.loop_indices.get(&path) {
            return Ok(number(index as u128));
        }
        let mut resolved = self.prefix.to_owned();
        let mut rest = path.trim_end_matches("$next");
        while let Some((vector, tail)) = rest.split_once('[')
            && let Some((index, tail)) = tail.split_once(']')
        {
            resolved += &format!("{vector}${}", self.index(index)?);
            rest = tail;
        }
        match self.symbols.get(&(resolved + rest)) {
            Some(symbol) => Ok(symbol.clone()),
            None => refuse(format!("`{path}` is not a signal")),
        }
    }

    /// Evaluates sums and differences of numbers, loop indices and constants.
    fn index(&self, text: &str) -> Result<i128> {
        if let Some(at) = text.rfind(['+', '-']) {
            let (left, right) = (self.index(&text[..at])?, self.index(&text[at + 1..])?);
            return Ok(if text[at..].starts_with('+') { left + right } else { left - right });
        }
        if let Ok(number) = text.parse() {
            return Ok(number);
        }
        match self.symbol(text.trim_end_matches("$index()"))?.constant {
            Some(value) => Ok(value as i128),
            None => refuse(format!("the index `{text}` is not a constant")),
        }
    }

    /// The low `width` bits of an expression.
    pub fn translate(&mut self, ast: &Ast, width: u32) -> Result<Expression> {
        match ast {
            Ast::Paren(inner) => self.translate(inner, width),
            Ast::Unary(Unary::Not, inner) => {
                let operator = if width == 1 { '!' } else { '~' };
                let inner = self.translate(inner, width)?;
                let nested = inner.text.starts_with(operator);
                let inner = if nested { format!("({})", inner.text) } else { inner.operand() };
                Ok(Expression::primary(format!("{operator}{inner}")))
            }
            Ast::Unary(Unary::Any, inner) => match self.plain(inner)? {
                bit if bit.width == 1 => Ok(field(&bit, 0, 1)),
                bus => Ok(compare(&bus, "!=", &number(0))),
            },
            Ast::Binary(left, operator, right) => self.binary(left, operator, right, width),
            _ => Ok(field(&self.plain(ast)?, 0, width)),
        }
    }

    fn binary(&mut self, left: &Ast, op: &Op, right: &Ast, width: u32) -> Result<Expression> {
        let (operator, is_comparison) = match op {
            Op::Add => ("+", false),
            Op::Sub => ("-", false),
            Op::BitAnd => ("&", false),
            Op::BitOr => ("|", false),
            Op::BitXor => ("^", false),
            Op::LogicalAnd => ("&&", false),
            Op::LogicalOr => ("||", false),
            Op::Eq => ("==", true),
            Op::Ne => ("!=", true),
            Op::Lt => ("<", true),
            Op::Le => ("<=", true),
            Op::Gt => (">", true),
            Op::Ge => (">=", true),
            Op::Shr => {
                let Some(Ok(distance)) = self.plain(right)?.constant.map(u32::try_from) else {
                    return refuse("a shift distance must be a constant");
                };
                return Ok(field(&self.plain(left)?, distance, width));
            }
            Op::Mul | Op::Shl => return refuse(format!("the operator {op:?} is not supported")),
        };
        if is_comparison {
            return Ok(compare(&self.plain(left)?, operator, &self.plain(right)?));
        }
        let (left, right) = (self.translate(left, width)?, self.translate(right, width)?);
        Ok(Expression::binary(&left, operator, &right))
    }

    fn plain(&mut self, ast: &Ast) -> Result<Symbol> {
        match ast {
            Ast::Paren(inner) => self.plain(inner),
            Ast::Literal(value) => match value_of(value) {
                Some(value) => Ok(number(value)),
                None => refuse(format!("the number {value} is out of range")),
            },
            Ast::Signal(path) => {
                let symbol = self.symbol(path)?;
                self.read.insert(symbol.name.clone());
                Ok(symbol)
            }
            _ => refuse(format!("expected a signal or a number, found {ast:?}")),
        }
    }
}

/// A constant with no name, as narrow as its value allows.
fn number(value: u128) -> Symbol {
    let width = value.max(1).ilog2() + 1;
    Symbol { name: literal(value, width), width, constant: Some(value) }
}

fn compare(left: &Symbol, operator: &'static str, right: &Symbol) -> Expression {
    let width = left.width.max(right.width);
    Expression::binary(&field(left, 0, width), operator, &field(right, 0, width))
}

/// `width` bits of a symbol from bit `low` up, with zeros above its top.
fn field(symbol: &Symbol, low: u32, width: u32) -> Expression {
    let (name, available) = (&symbol.name, symbol.width.saturating_sub(low));
    Expression::primary(match symbol.constant {
        _ if low == 0 && width == symbol.width => name.clone(),
        _ if available == 0 => literal(0, width),
        Some(value) => literal(value >> low, width),
        None if width > available => {
            format!("{{{}, {}}}", literal(0, width - available), field(symbol, low, available).text)
        }
        None if width == 1 => format!("{name}[{low}]"),
        None => format!("{name}[{}:{low}]", low + width - 1),
    })
}
