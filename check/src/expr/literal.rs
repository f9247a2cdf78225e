//! Reads a number. One with no size is as wide as its value needs, and at least 32 bits.

use num_bigint::BigUint;
use skipref_frontend::OrCause;

pub(super) const WIDEST: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Literal {
    /// `digits` are binary, with `x` and `z`.
    Number { digits: String, signed: bool, is_sized: bool },
    /// A digit that fills whatever width it is used at.
    Fill(char),
}

/// The number at the start of `text`, if there is one, and its length.
pub(super) fn read(text: &str) -> OrCause<Option<(Literal, usize)>> {
    let size = span(text, |c| c.is_ascii_digit() || c == '_');
    let size = if text.starts_with('_') { "" } else { size };
    let after = |rest: &str, taken: &str| text.len() - rest.len() + taken.len();
    if let Some(rest) = text.strip_prefix("0x") {
        let digits = span(rest, |c| c.is_ascii_alphanumeric() || c == '_');
        return Ok(Some((number("", 'h', digits, false)?, after(rest, digits))));
    }
    let marked = text[size.len()..].trim_start().strip_prefix('\'').unwrap_or_default();
    let unsigned = marked.strip_prefix(['s', 'S']).unwrap_or(marked);
    match unsigned.chars().next().map(|c| c.to_ascii_lowercase()) {
        Some(base @ ('b' | 'o' | 'd' | 'h')) => {
            let rest = unsigned[1..].trim_start();
            let digits =
                span(rest, |c| c.is_ascii_alphanumeric() || c == '_' || c == '?' && base != 'd');
            Ok(Some((number(size, base, digits, unsigned != marked)?, after(rest, digits))))
        }
        Some(digit @ ('0' | '1' | 'x' | 'z')) if size.is_empty() => {
            Ok(Some((Literal::Fill(digit), after(unsigned, "0"))))
        }
        _ if size.is_empty() => Ok(None),
        _ => Ok(Some((number("", 'd', size, true)?, size.len()))),
    }
}

fn span(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !belongs(c)).unwrap_or(text.len())]
}

fn number(size: &str, base: char, written: &str, signed: bool) -> OrCause<Literal> {
    let wrong = || format!("`{written}` is not a number in this base");
    let digits = binary(base, &written.to_ascii_lowercase().replace('_', "").replace('?', "z"))
        .ok_or_else(wrong)?;
    let fill = digits.chars().next().filter(|digit| *digit != '1').unwrap_or('0');
    let needed = digits.trim_start_matches(fill).len() + usize::from(fill != '0');
    let width = match size.replace('_', "").parse() {
        _ if size.is_empty() && fill != '0' && needed == 1 => return Ok(Literal::Fill(fill)),
        _ if size.is_empty() => (needed + usize::from(signed && base == 'd')).max(32),
        Ok(width @ 1..=WIDEST) => width,
        _ => return Err(format!("a number has 1 to {WIDEST} bits")),
    };
    if digits.trim_start_matches(fill).len() > width {
        return Err(format!("width mismatch: `{size}'{base}{written}` needs {needed} bits"));
    }
    let kept = &digits[digits.len().saturating_sub(width)..];
    let digits = String::from(fill).repeat(width - kept.len()) + kept;
    Ok(Literal::Number { digits, signed, is_sized: !size.is_empty() })
}

fn binary(base: char, digits: &str) -> Option<String> {
    let bits = match base {
        _ if digits.is_empty() => return None,
        'd' if matches!(digits, "x" | "z") => return Some(digits.to_owned()),
        'd' => return Some(BigUint::parse_bytes(digits.as_bytes(), 10)?.to_str_radix(2)),
        'b' => 1,
        'o' => 3,
        _ => 4,
    };
    let expanded = |digit: char| match digit {
        'x' | 'z' => Some(digit.to_string().repeat(bits)),
        _ => Some(format!("{:0bits$b}", digit.to_digit(1 << bits)?)),
    };
    digits.chars().map(expanded).collect()
}
