//! The one place where an expression becomes SystemVerilog, in the scope of the view.

use std::fmt::{self, Display, Formatter};

use num_bigint::BigUint;

use super::operator::Binary;
use super::typed::{Expr, Kind};

impl Expr {
    /// For a message, which knows nothing of the view.
    pub(super) fn shown(&self) -> String {
        match &*self.kind {
            Kind::Own(inner) => inner.shown(),
            _ => self.to_string().replace("dut.", "").chars().take(60).collect(),
        }
    }

    fn precedence(&self) -> u8 {
        match &*self.kind {
            Kind::Binary(op, ..) => op.precedence(),
            Kind::Conditional(..) => Binary::CONDITIONAL,
            Kind::Inside(..) => Binary::INSIDE,
            Kind::Unary(..) => Binary::UNARY,
            _ => u8::MAX,
        }
    }

    /// In parentheses, unless it binds at least as tightly as `least`.
    fn operand(&self, least: u8) -> String {
        if self.precedence() < least { format!("({self})") } else { self.to_string() }
    }

    /// As a part of a concatenation, which must have a size.
    fn in_braces(&self) -> String {
        match &*self.kind {
            Kind::Number(digits) => sized(digits, self.ty.signed),
            Kind::Fill(digit) => format!("1'b{digit}"),
            Kind::Own(inner) => inner.in_braces(),
            _ => self.to_string(),
        }
    }
}

fn sized(digits: &str, signed: bool) -> String {
    let (width, sign) = (digits.len(), if signed { "s" } else { "" });
    let is_negative = signed && digits.starts_with('1');
    match BigUint::parse_bytes(digits.as_bytes(), 2) {
        Some(value) if width > 1 && value.bits() <= 16 && !is_negative => {
            format!("{width}'{sign}d{value}")
        }
        Some(value) if width > 1 => format!("{width}'{sign}h{value:x}"),
        _ => format!("{width}'{sign}b{digits}"),
    }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let (width, signed) = (self.ty.width, self.ty.signed);
        match &*self.kind {
            Kind::Number(digits) => match i32::from_str_radix(digits, 2) {
                Ok(value) if width == 32 && signed => write!(out, "{value}"),
                _ => out.write_str(&sized(digits, signed)),
            },
            Kind::Absent(_) => write!(out, "{width}'{}d0", if signed { "s" } else { "" }),
            Kind::Fill(digit) => write!(out, "'{digit}"),
            Kind::Signal(_, verilog) => write!(out, "dut.{verilog}"),
            Kind::Wire(wire) => wire.fmt(out),
            Kind::Member(whole, name) => write!(out, "{whole}.{name}"),
            Kind::Index(whole, index) => write!(out, "{whole}[{index}]"),
            Kind::Part(whole, index, is_upward) => {
                let count = width / whole.ty.elements().map_or(1, |(_, element)| element.width);
                write!(out, "{whole}[{index} {}: {count}]", if *is_upward { '+' } else { '-' })
            }
            Kind::Slice(whole, offset) => {
                // Verilator refuses a select on one bit.
                let padding = if whole.ty.width == 1 { "1'b0, " } else { "" };
                let bits = format!("{{{padding}{}}}[{offset} +: {width}]", whole.in_braces());
                if signed { write!(out, "$signed({bits})") } else { out.write_str(&bits) }
            }
            Kind::Unary(op, operand) => write!(out, "{}{}", op.symbol(), operand.operand(u8::MAX)),
            Kind::Binary(op, left, right) => {
                let (precedence, tighter) = (op.precedence(), op.precedence() + 1);
                let left = left.operand(if op.groups_right() { tighter } else { precedence });
                let is_associative = matches!(op, Binary::And | Binary::Or);
                let right = right.operand(if is_associative { precedence } else { tighter });
                write!(out, "{left} {} {right}", op.symbol())
            }
            Kind::Conditional(select, yes, no) => {
                let [select, yes] = [select, yes].map(|it| it.operand(Binary::CONDITIONAL + 1));
                write!(out, "{select} ? {yes} : {}", no.operand(Binary::CONDITIONAL))
            }
            Kind::Concat(parts) => write!(out, "{{{}}}", listed(parts.iter().map(Self::in_braces))),
            Kind::Repeat(count, part) => write!(out, "{{{count}{{{}}}}}", part.in_braces()),
            Kind::Cast(value) => write!(out, "{width}'({value})"),
            Kind::Own(value) => match &*value.kind {
                Kind::Wire(_) | Kind::Signal(..) | Kind::Cast(_) if value.ty.signed == signed => {
                    value.fmt(out)
                }
                _ if signed => write!(out, "$signed({{{}}})", value.in_braces()),
                _ => write!(out, "{{{}}}", value.in_braces()),
            },
            Kind::Call(name, arguments) => {
                write!(out, "{name}({})", listed(arguments.iter().map(Self::to_string)))
            }
            Kind::Inside(value, items) => {
                write!(
                    out,
                    "{} inside {{{}}}",
                    value.operand(u8::MAX),
                    listed(items.iter().map(Self::to_string))
                )
            }
        }
    }
}
