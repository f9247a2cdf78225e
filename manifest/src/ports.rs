//! The parts of `[rtl]` and `[spec]` that say how to build a module and drive its ports.

use skipref_toolchain::{Code, Error, Result, Toolchain};

use super::clocks::{self, Clocking};
use super::document::Item;
use super::format;
use skipref_check::stock::Stock;
use skipref_frontend::Problem;
use skipref_frontend::elaborate::{self, Checks, Elaborated, Pins, Request};
use skipref_frontend::mutants::selector_in;
use skipref_frontend::source::{Module, Port, PowerUp, Reset, Source, file_stem};
use skipref_frontend::unknown;

/// The input that the front end gives a design with no reset.
const NO_RESET: &str = "skipref_power_up";

/// The items of a key that takes one or a list.
fn listed<'a>(section: Item<'a>, key: &str) -> Vec<Item<'a>> {
    section.get(key).map(Item::one_or_many).unwrap_or_default()
}

pub(super) fn strings<'a>(section: Item<'a>, key: &str) -> Result<Vec<&'a str>> {
    listed(section, key).into_iter().map(|it| it.string().map(str::trim)).collect()
}

/// `clocks` is that table, if `section` is `[rtl]`.
fn pins<'a>(section: Item<'a>, clocks: Option<Item<'a>>) -> Result<Pins<'a>> {
    let mut pins = Pins {
        clocks: strings(section, "clock")?,
        resets: strings(section, "reset")?.into_iter().map(reset_of).collect(),
        cuts: strings(section, "cut")?,
        ..Pins::default()
    };
    if let Some(clocks) = clocks {
        if let Some(item) = section.get("clock").or(section.get("reset")) {
            return Err(item.error(&format!(
                "[clocks] stands in place of `{}`, so leave one of the two out",
                item.key
            )));
        }
        clocks::add_pins(clocks, &mut pins)?;
    }
    for entry in section.entries_of("tie")? {
        pins.ties.push((entry.key, entry.text()?));
    }
    let names = pins
        .resets
        .iter()
        .map(|it| ("reset", it.0))
        .chain(pins.ties.iter().map(|it| ("tie", it.0)));
    let mut seen = pins.clocks.clone();
    for (key, name) in names {
        if seen.contains(&name) {
            let is_clock = key == "reset" && pins.clocks.contains(&name);
            let cause = if is_clock {
                "the reset cannot be the clock".to_owned()
            } else {
                format!("`{name}` is driven twice")
            };
            return Err(section.get(key).or(clocks).unwrap_or(section).error(&cause));
        }
        seen.push(name);
    }
    Ok(pins)
}

/// The module of `[rtl]` or `[spec]`, from its preprocessed text.
pub(super) fn request<'a>(
    root: Item<'a>,
    (section, text): (Item<'a>, &str),
) -> Result<Request<'a>> {
    let rtl = root.need("rtl")?;
    let stem = file_stem(rtl.need("top")?.identifier()?);
    let parameter = |entry: Item| Ok((entry.name()?.to_owned(), parameter_text(entry)?));
    let mut pins = pins(section, root.get("clocks").filter(|_| section.key == "rtl"))?;
    pins.cuts.extend(selector_in(text));
    Ok(Request {
        power_up: format::power_up(rtl)?,
        role: section.key,
        source: Source { name: format!("{stem}_{}.sv", section.key), text: text.to_owned() },
        top: section.need("top")?.identifier()?,
        parameters: section
            .entries_of("parameters")?
            .into_iter()
            .map(parameter)
            .collect::<Result<_>>()?,
        pins,
        calls: section.calls(),
        checks: match section.truth_or("assertions", true)? {
            _ if section.key != "rtl" => Checks::None,
            true => Checks::All,
            false => Checks::Claims,
        },
    })
}

/// Elaborates the modules of `[rtl]` and `[spec]`.
pub(super) fn elaborate(
    toolchain: &Toolchain,
    root: Item,
    rtl: (Item, &str),
    spec: Option<(Item, &str)>,
) -> Result<(Elaborated, Option<Elaborated>)> {
    let requests = [rtl].into_iter().chain(spec).map(|it| request(root, it));
    let requests: Vec<Request> = requests.collect::<Result<_>>()?;
    let (Pins { clocks, resets, .. }, place) =
        (&requests[0].pins, root.get("clocks").unwrap_or(rtl.0));
    if clocks.is_empty() {
        return Err(place.error("`rtl` needs `clock`, or with several there is [clocks]"));
    }
    if resets.is_empty() && format::power_up(rtl.0)? == PowerUp::Any {
        let advice = "A design with none needs `power_up = \"initial\"` or `\"zero\"`";
        return Err(place.error(&format!("`{}` needs `reset`. {advice}", place.key)));
    }
    let designs = elaborate::elaborate(toolchain, &requests)?;
    let mut designs = designs.map_err(|problem| blame(root, problem))?.into_iter();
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
pub(super) fn blame(root: Item, problem: Problem) -> Error {
    let subject = problem.subject.clone().filter(|_| problem.place.is_none()).unwrap_or_default();
    let (subject, key) = subject.split_once(':').unwrap_or((&subject, ""));
    let (role, parameter) = subject.split_once('.').unwrap_or((subject, ""));
    let Some((section, top)) = root.get(role).and_then(|it| Some((it, it.get("top")?))) else {
        return problem.into();
    };
    let entry = section.get("parameters").and_then(|parameters| parameters.get(parameter));
    let Problem { code, message, .. } = problem.about(top.string().unwrap_or_default());
    let clocks = root.get("clocks").filter(|_| ["clock", "reset"].contains(&key));
    entry.or(section.get(key)).or(clocks).unwrap_or(top).coded_error(code, &message)
}

/// The port, and whether 1 resets.
pub(super) fn reset_of(written: &str) -> (&str, bool) {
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

/// The clocks and the resets, once they are shown to be the only ones.
pub(super) fn clocking<'r>(root: Item, design: &'r Elaborated) -> Result<Clocking<'r>> {
    let one_bit = |item: Item, name: &str| match find(item, "input port", name, &design.inputs)? {
        port if port.width == 1 => Ok(port.name.clone()),
        port => Err(item.error(&format!("`{name}` has {} bits, and must have one", port.width))),
    };
    let rtl = root.need("rtl")?;
    let pins = pins(rtl, root.get("clocks"))?;
    let first = pins.resets.first().copied();
    let in_shell = |own| if pins.domains.is_empty() { own } else { (clocks::RESET, true) };
    let (port, active_high) = first.map_or((NO_RESET, true), in_shell);
    let mut reset = Reset {
        port: port.to_owned(),
        active_high,
        asynchronous: false,
        cycles: rtl.integer_or("reset_cycles", 1, if first.is_none() { 1 } else { 64 })?,
        is_absent: first.is_none(),
        is_derived: design.derived.makes_resets,
    };
    if let Some(section) = root.get("clocks") {
        return Clocking::of_shell(section, &pins, design, reset);
    }
    let clock_item = rtl.need("clock")?;
    let reset_item = rtl.get("reset").unwrap_or(clock_item);
    let clock = one_bit(clock_item, pins.clocks.first().unwrap_or(&""))?;
    one_bit(reset_item, port)?;
    reset.asynchronous =
        design.check_clocking(&clock, &reset).map_err(|Problem { code, message, .. }| {
            if code == Code::ResetPolarity { reset_item } else { clock_item }
                .coded_error(code, &message)
        })?;
    Ok(Clocking::plain(clock, reset))
}
