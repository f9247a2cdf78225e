//! The parts of `[rtl]` and `[spec]` that say how to build a module and drive its ports.

use skipref_toolchain::{Error, Result};

use super::document::Item;
use super::unknown;
use crate::elaborate::Interface;
use crate::statement::{Module, Port, Reset};

pub(super) fn defines(rtl: Item) -> Result<Vec<(String, String)>> {
    let define = |entry: Item| {
        let text = entry.text()?;
        if text.contains(char::is_control) {
            return Err(entry.error("the text of a define must be on one line"));
        }
        Ok((entry.name()?.to_owned(), text))
    };
    rtl.entries_of("defines")?.into_iter().map(define).collect()
}

pub(super) fn parameters(section: Item) -> Result<Vec<(String, String)>> {
    let parameter = |entry: Item| {
        let value = parameter_value(&entry.text()?).map_err(|cause| entry.error(cause))?;
        Ok((entry.name()?.to_owned(), value))
    };
    section.entries_of("parameters")?.into_iter().map(parameter).collect()
}

/// A Verilog number as it is, and any other text as a string.
pub(super) fn parameter_value(text: &str) -> std::result::Result<String, &'static str> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (size, rest) = digits.split_once('\'').unwrap_or((digits, ""));
    let is_number = !digits.is_empty()
        && size.chars().all(|c| c.is_ascii_digit())
        && rest.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_number {
        Ok(text.to_owned())
    } else if text.contains(|c: char| c.is_control() || matches!(c, '"' | '\\' | '`')) {
        Err(
            "a parameter is a number, a Verilog literal, or text with no quote, backslash or backtick",
        )
    } else {
        Ok(format!("\"{text}\""))
    }
}

/// Points a failed elaboration at the line that is likely to be wrong.
pub(super) fn blame(section: Item, module: &Module, cause: &str) -> Error {
    let parameters = section.entries_of("parameters").unwrap_or_default();
    let missing = cause.split_once("not found in the design:").map_or("", |(_, names)| names);
    if let Some(entry) =
        parameters.iter().find(|entry| missing.split_whitespace().any(|name| name == entry.key))
    {
        return entry.error(&format!("`{}` has no parameter `{}`", module.top, entry.key));
    }
    let top = section.get("top").unwrap_or(section);
    if cause.contains("--top-module") {
        let lines =
            module.source.text.lines().filter_map(|line| line.trim().strip_prefix("module "));
        let names = lines.filter_map(|rest| rest.trim().split([' ', '(', '#', ';']).next());
        return top.error(&unknown("module", &module.top, names));
    }
    let Error::Input(place) = top.error(&format!("cannot elaborate `{}`", module.top)) else {
        return Error::Input(cause.to_owned());
    };
    let advice = if section.key == "spec" && cause.to_lowercase().contains("duplicate declaration")
    {
        "\nThe specification is read after the RTL. If both declare this outside any module, as by \
         including one file, move it into a package."
    } else {
        ""
    };
    Error::Input(format!("{place}\n{cause}{advice}"))
}

/// The port of `ports` that has `name`.
pub(super) fn find<'p>(item: Item, kind: &str, name: &str, ports: &'p [Port]) -> Result<&'p Port> {
    let found = ports.iter().find(|port| port.name == name);
    found.ok_or_else(|| {
        item.error(&unknown(kind, name, ports.iter().map(|port| port.name.as_str())))
    })
}

/// The clock and the reset, once they are shown to be the only ones.
pub(super) fn clocking(rtl: Item, interface: &Interface) -> Result<(String, Reset)> {
    let one_bit = |item: Item, name: &str| match find(item, "input port", name, &interface.inputs)?
    {
        port if port.width == 1 => Ok(port.name.clone()),
        port => Err(item.error(&format!("`{name}` has {} bits, and must have one", port.width))),
    };
    let (clock_item, reset_item) = (rtl.need("clock")?, rtl.need("reset")?);
    let clock = one_bit(clock_item, clock_item.string()?)?;
    let written = reset_item.string()?.trim();
    let low = written.strip_prefix(['!', '~']);
    let mut reset = Reset {
        port: one_bit(reset_item, low.unwrap_or(written).trim())?,
        active_high: low.is_none(),
        asynchronous: false,
        cycles: rtl.integer_or("reset_cycles", 1, 64)?,
    };
    if reset.port == clock {
        return Err(reset_item.error("the reset cannot be the clock"));
    }
    reset.asynchronous = interface.check_clocking(&clock, &reset).map_err(|cause| {
        if cause.contains("write reset =") { reset_item } else { clock_item }.error(&cause)
    })?;
    Ok((clock, reset))
}
