//! The parts of `[rtl]` and `[spec]` that say how to build a module and drive its ports.

use skipref_toolchain::{Code, Error, Result, Toolchain};

use super::document::Item;
use crate::elaborate::{self, Elaborated, Problem, Request};
use crate::source::{Module, Port, Reset, Source, file_stem};
use crate::stock::Stock;
use crate::unknown;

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

/// Elaborates the modules of `[rtl]` and `[spec]`, each from its preprocessed text.
pub(super) fn elaborate(
    toolchain: &Toolchain,
    rtl: (Item, &str),
    spec: Option<(Item, &str)>,
    has_initial_values: bool,
) -> Result<(Elaborated, Option<Elaborated>)> {
    let stem = file_stem(rtl.0.need("top")?.identifier()?);
    let sections: Vec<(Item, &str)> = [rtl].into_iter().chain(spec).collect();
    let mut requests = Vec::new();
    for &(section, text) in &sections {
        let parameter = |entry: Item| Ok((entry.name()?.to_owned(), parameter_text(entry)?));
        requests.push(Request {
            has_initial_values,
            role: section.key,
            source: Source { name: format!("{stem}_{}.sv", section.key), text: text.to_owned() },
            top: section.need("top")?.identifier()?,
            parameters: section
                .entries_of("parameters")?
                .into_iter()
                .map(parameter)
                .collect::<Result<_>>()?,
            clock: section.get("clock").map(Item::string).transpose()?,
            reset: section.get("reset").map(Item::string).transpose()?.map(reset_of),
        });
    }
    let designs = elaborate::elaborate(toolchain, &requests)?;
    let mut designs = designs.map_err(|problem| blame(&sections, problem))?.into_iter();
    let rtl =
        designs.next().ok_or_else(|| Error::Tool("the front end gave no design".to_owned()))?;
    Ok((rtl, designs.next()))
}

/// Elaborates a stock specification, after the RTL's own text if it `needs_design`.
pub(super) fn elaborate_stock(
    toolchain: &Toolchain,
    rtl: &Elaborated,
    stock: &Stock,
    needs_design: bool,
) -> Result<Elaborated> {
    let Module { source, top, parameters, .. } = &rtl.module;
    let design = Request { parameters: parameters.clone(), ..Request::rtl(source.clone(), top) };
    let own = Request { role: "spec", ..Request::rtl(stock.source.clone(), &stock.module) };
    let requests: Vec<Request> = needs_design.then_some(design).into_iter().chain([own]).collect();
    let module = elaborate::elaborate(toolchain, &requests)??.pop();
    module.ok_or_else(|| Error::Tool("the front end gave no design".to_owned()))
}

/// A table or a list is an assignment pattern.
fn parameter_text(item: Item) -> Result<String> {
    let keyed = |entry: Item| Ok(format!("{}: {}", entry.name()?, parameter_text(entry)?));
    let parts: Result<Vec<String>> = match item.value() {
        value if value.is_table() => item.entries()?.into_iter().map(keyed).collect(),
        value if value.is_array() => item.one_or_many().into_iter().map(parameter_text).collect(),
        value => {
            return value.as_float().map_or_else(|| item.text(), |float| Ok(float.to_string()));
        }
    };
    Ok(format!("'{{{}}}", parts?.join(", ")))
}

/// Points a refusal that has no place in the Verilog at its line of the manifest.
fn blame(sections: &[(Item, &str)], problem: Problem) -> Error {
    let subject = problem.subject.clone().filter(|_| problem.place.is_none()).unwrap_or_default();
    let (role, parameter) = subject.split_once('.').unwrap_or((&subject, ""));
    let section = sections.iter().find(|(section, _)| section.key == role);
    let Some((section, top)) = section.and_then(|(it, _)| Some((it, it.get("top")?))) else {
        return problem.into();
    };
    let entry = section.get("parameters").and_then(|parameters| parameters.get(parameter));
    let Problem { code, message, .. } = problem.about(top.string().unwrap_or_default());
    entry.unwrap_or(top).coded_error(code, &message)
}

/// The port, and whether 1 resets.
fn reset_of(written: &str) -> (&str, bool) {
    let low = written.trim().strip_prefix(['!', '~']);
    (low.unwrap_or(written).trim(), low.is_none())
}

/// The port of `ports` that has `name`.
pub(super) fn find<'p>(item: Item, kind: &str, name: &str, ports: &'p [Port]) -> Result<&'p Port> {
    let found = ports.iter().find(|port| port.name == name);
    found.ok_or_else(|| {
        item.error(&unknown(kind, name, ports.iter().map(|port| port.name.as_str())))
    })
}

/// The clock and the reset, once they are shown to be the only ones.
pub(super) fn clocking(rtl: Item, design: &Elaborated) -> Result<(String, Reset)> {
    let one_bit = |item: Item, name: &str| match find(item, "input port", name, &design.inputs)? {
        port if port.width == 1 => Ok(port.name.clone()),
        port => Err(item.error(&format!("`{name}` has {} bits, and must have one", port.width))),
    };
    let (clock_item, reset_item) = (rtl.need("clock")?, rtl.need("reset")?);
    let clock = one_bit(clock_item, clock_item.string()?)?;
    let (port, active_high) = reset_of(reset_item.string()?);
    let mut reset = Reset {
        port: one_bit(reset_item, port)?,
        active_high,
        asynchronous: false,
        cycles: rtl.integer_or("reset_cycles", 1, 64)?,
    };
    if reset.port == clock {
        return Err(reset_item.error("the reset cannot be the clock"));
    }
    reset.asynchronous =
        design.check_clocking(&clock, &reset).map_err(|Problem { code, message, .. }| {
            if code == Code::ResetPolarity { reset_item } else { clock_item }
                .coded_error(code, &message)
        })?;
    Ok((clock, reset))
}
