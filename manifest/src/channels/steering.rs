//! Reads the keys of `[spec]` that say where an offer goes. The ports that they read are held with it.

use skipref_toolchain::Result;

use super::ends::{Endpoints, with_share};
use crate::buses::specification;
use crate::document::Item;
use crate::reader::Reader;
use skipref_check::expr::{BitSlice, Expr, Place, Read};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::unknown;

/// The values of `route` and `order_by` that are no expressions.
const WORDS: [(&str, &str); 3] = [("route", "all"), ("route", "any"), ("order_by", "none")];

/// The places among `all` of the channels that `from` or `to` names, each with that of its name in the list.
pub(crate) fn listed(section: Item, key: &str, all: &[Endpoints]) -> Result<Vec<(usize, usize)>> {
    let (item, mut found) = (section.need(key)?, Vec::<(usize, usize)>::new());
    for (place, item) in item.one_or_many().into_iter().enumerate() {
        let name = item.string()?;
        let own = Vec::from_iter((0..all.len()).filter(|at| all[*at].entry.key == name));
        let cause = match own.first() {
            None => unknown("channel", name, all.iter().map(|it| it.entry.key)),
            Some(at) if found.iter().any(|it| it.0 == *at) => format!("`{name}` is listed twice"),
            Some(at) if key == "from" && !all[*at].is_input => {
                format!("`{name}` is an output channel, so nothing enters there")
            }
            Some(at) if key == "to" && all[*at].is_input => {
                format!("`{name}` is an input channel, so nothing leaves there")
            }
            Some(_) => {
                found.extend(own.into_iter().map(|at| (at, place)));
                continue;
            }
        };
        return Err(item.error(&cause));
    }
    if found.is_empty() { Err(item.error(&format!("`{key}` needs a channel"))) } else { Ok(found) }
}

/// Whether `key` has the value `word`.
pub(crate) fn says(section: Item, key: &str, word: &str) -> bool {
    section.get(key).is_some_and(|it| it.value().as_str() == Some(word))
}

/// The ports that `order_by` pairs, if the kind is a function.
pub(crate) fn ids(section: Item) -> Result<Option<[Item; 2]>> {
    let item = section.get("order_by").filter(|_| says(section, "kind", "function"));
    let Some(item) = item.filter(|_| !says(section, "order_by", "none")) else { return Ok(None) };
    let pair = item.one_or_many().try_into().map_err(|_| {
        item.error(
            "for a function, `order_by` is \"none\" or two ports, such as [\"req_id\", \"rsp_id\"]",
        )
    });
    pair.map(Some)
}

/// Reads `item` as `ends` sees it.
pub(crate) fn as_seen_by(
    ends: &Endpoints,
    item: Item,
    reader: &mut Reader,
    rtl: &Elaborated,
) -> Result<Expr> {
    let text = item.text()?;
    let read =
        |reader: &mut Reader| reader.read((item, &text), ends.place(Place::default()), None, Ok);
    let value = match text.contains("$i") {
        true => read(reader),
        false => with_share((ends.entry, ends.index), reader, rtl, read),
    };
    Ok(value?.expr)
}

/// What `key` says of an offer on `ends`, whose name has this `place` in `from`.
pub(crate) fn value(
    (section, key): (Item, &str),
    (ends, place): (&Endpoints, usize),
    reader: &mut Reader,
    rtl: &Elaborated,
) -> Result<Option<Expr>> {
    let is_word = WORDS.iter().any(|it| it.0 == key && says(section, key, it.1));
    let Some(item) = section.get(key).filter(|_| !is_word) else { return Ok(None) };
    let (given, count) = (item.one_or_many(), section.need("from")?.one_or_many().len());
    let item = match ids(section)?.filter(|_| key == "order_by") {
        Some([request, _]) => request,
        None if !item.value().is_array() => item,
        None if given.len() == count => given[place],
        None => {
            return Err(item.error(&format!(
                "give one expression, or a list of {count}: one for each name in `from`"
            )));
        }
    };
    let expr = as_seen_by(ends, item, reader, rtl)?;
    for read in expr.reads(&|_| false) {
        let what = match read {
            Read::Signal(it) if rtl.inputs.iter().any(|port| port.name == it.signal) => continue,
            Read::Signal(it) => format!("`{}`", it.signal),
            Read::Wire(_) => "the past".to_owned(),
        };
        return Err(
            item.error(&format!("`{key}` may read only input ports, and this reads {what}"))
        );
    }
    Ok(Some(expr))
}

/// The id that the output `ends` shows with a response.
pub(crate) fn shown_id(
    ends: &Endpoints,
    item: Item,
    reader: &mut Reader,
    rtl: &Elaborated,
) -> Result<Expr> {
    let id = as_seen_by(ends, item, reader, rtl)?;
    match id.bit_slice().is_some_and(|it| rtl.outputs.iter().any(|port| port.name == it.signal)) {
        true => Ok(id),
        false => {
            Err(item.error("the second of `order_by` must be an output port, or a part of one"))
        }
    }
}

pub(super) fn add(
    root: Item,
    all: &mut [Endpoints],
    reader: &mut Reader,
    rtl: &Elaborated,
) -> Result<()> {
    let Some(section) =
        root.get("spec").filter(|it| it.get("kind").is_some() && !specification::is_meant(root))
    else {
        return Ok(());
    };
    for (at, place) in listed(section, "from", all)? {
        for key in ["route", "drop", "order_by"] {
            let expr = value((section, key), (&all[at], place), reader, rtl)?;
            expr.iter().for_each(|expr| hold(&mut all[at], expr, rtl));
        }
    }
    if let Some([_, item]) = ids(section)? {
        for (at, _) in listed(section, "to", all)? {
            let id = shown_id(&all[at], item, reader, rtl)?;
            hold(&mut all[at], &id, rtl);
        }
    }
    Ok(())
}

fn hold(ends: &mut Endpoints, expr: &Expr, rtl: &Elaborated) {
    for read in expr.reads(&|_| false) {
        let Read::Signal(slice) = read else { continue };
        let BitSlice { signal, bits } = &slice;
        if !ends.held_ports().any(|it| it.0.holds(&slice))
            && let Ok(port) = Expr::signal(&rtl.names, signal)
        {
            let value = port.bits_at(bits.start, bits.len());
            ends.steering.push((slice, value));
        }
    }
}
