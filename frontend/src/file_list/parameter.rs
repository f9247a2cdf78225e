//! A parameter that a list sets, and its value as a manifest writes it.

use skipref_toolchain::{Code, Error, Result, Span};

use super::options::Dialect;
use crate::OrCause;
use crate::spelling::is_identifier;

/// A parameter that a list sets.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// The module that the option names, if it names one.
    pub owner: Option<String>,
    /// Where it is set.
    pub place: Span,
    /// The option, as written.
    pub written: String,
    value: String,
    dialect: Dialect,
}

impl Parameter {
    /// From `NAME=VALUE`, `top.NAME=VALUE` or `/top/NAME=VALUE`. None if the path is any other,
    /// such as one that leads into an instance.
    pub(super) fn read(
        setting: &str,
        dialect: Dialect,
        (place, written): (Span, String),
    ) -> OrCause<Option<Self>> {
        let parts = setting.split_once('=').filter(|it| !it.0.is_empty() && !it.1.is_empty());
        let (path, value) = parts.ok_or_else(|| format!("`{written}` must set NAME=VALUE"))?;
        // Otherwise the second would be lost along with a first that is for another module.
        if value.split('"').step_by(2).any(|it| it.contains('=')) {
            return Err(format!("`{written}` must set one parameter; give each its own option"));
        }
        let steps = Vec::from_iter(path.strip_prefix('/').unwrap_or(path).split(['.', '/']));
        let (owner, name) = match steps[..] {
            _ if !steps.iter().all(|it| is_identifier(it)) => return Ok(None),
            [name] => (None, name.to_owned()),
            [owner, name] => (Some(owner.to_owned()), name.to_owned()),
            _ => return Ok(None),
        };
        Ok(Some(Self { name, owner, place, written, value: value.to_owned(), dialect }))
    }

    /// Its value in Verilog. Only one that is used has to make sense.
    pub fn value(&self) -> Result<String> {
        literal(&self.value, self.dialect).map_err(|cause| {
            let message = format!("`{}`: {cause}", self.written);
            Error::at(Code::Parameter, Some(self.place.clone()), message)
        })
    }
}

fn literal(value: &str, dialect: Dialect) -> OrCause<String> {
    let is_plain = |text: &str| !text.contains(['"', '\\']);
    let string = value.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    if string.is_some_and(is_plain) {
        return Ok(value.to_owned());
    }
    // A parameter that is a string would take these marks as part of its text.
    if value.starts_with(['"', '‘', '“']) || value.ends_with(['"', '\'', ';', ',']) {
        let string = if dialect == Dialect::Icarus { r#""TEXT""# } else { r#"'"TEXT"'"# };
        return Err(format!(
            "this is not one value. A string is written {string}, with no quote or backslash inside"
        ));
    }
    let unsigned = value.strip_prefix(['-', '+']).unwrap_or(value);
    // Verilog wants a digit on both sides of the point.
    let is_digit = |it: char| it.is_ascii_digit();
    let halves = unsigned.split_once('.');
    let lacks_digit =
        halves.is_some_and(|it| !it.0.ends_with(is_digit) || !it.1.starts_with(is_digit));
    if let Some(real) = value.parse::<f64>().ok().filter(|_| lacks_digit) {
        return Ok(format!("{real:?}"));
    }
    let is_in = |digits: &str, base| !digits.is_empty() && digits.chars().all(|c| c.is_digit(base));
    let is_c = dialect == Dialect::Verilator;
    let (digits, base) = match unsigned.strip_prefix("0x").or(unsigned.strip_prefix("0X")) {
        Some(digits) => (digits, 16),
        None if is_c && unsigned.starts_with('0') && is_in(unsigned, 8) => (unsigned, 8),
        None => (unsigned, 10),
    };
    if !is_in(digits, base) {
        return Ok(value.to_owned());
    }
    let sign = if value.starts_with('-') { -1 } else { 1 };
    match i128::from_str_radix(digits, base).map(|it| sign * it) {
        Ok(number) if !is_c || i32::try_from(number).is_ok() => Ok(number.to_string()),
        // Verilator makes an `int` of it, whose sign spreads over a wider parameter.
        Ok(number) if u32::try_from(number).is_ok() => Ok(format!("32'sh{number:x}")),
        _ => Err("tools differ on a number of more than 32 bits; give it a size, as in 64'h1ff"
            .to_owned()),
    }
}
