//! Finds the ports of a bus by their names.

use skipref_check::bus::standard::Signal;
use skipref_frontend::elaborate::Elaborated;

/// Each port's name, and whether it is an input.
pub(crate) fn all_ports(rtl: &Elaborated) -> impl Iterator<Item = (&str, bool)> + Clone {
    let inputs = rtl.inputs.iter().map(|it| (it.name.as_str(), true));
    inputs.chain(rtl.outputs.iter().map(|it| (it.name.as_str(), false)))
}

/// `port` as it stands, and without whatever only says which way it points.
fn spellings(port: &str) -> impl Iterator<Item = &str> {
    let is = |part: Option<&str>, marks: [&str; 2]| {
        part.is_some_and(|part| marks.iter().any(|it| part.eq_ignore_ascii_case(it)))
    };
    let end = port.len().saturating_sub(2);
    let without_start = is(port.get(..2), ["i_", "o_"]).then(|| &port[2..]);
    let without_end = is(port.get(end..), ["_i", "_o"]).then(|| &port[..end]);
    without_start.into_iter().chain(without_end).chain([port])
}

/// Whether `text` is one of the names of `signal`, in any letter case and with any underscores.
fn names(text: &str, signal: &Signal) -> bool {
    let plain = |text: &str| text.replace('_', "").to_lowercase();
    !text.starts_with('_') && signal.names.iter().any(|it| plain(it) == plain(text))
}

pub(crate) fn is_named(port: &str, prefix: &str, signal: &Signal) -> bool {
    spellings(port)
        .filter_map(|it| it.split_at_checked(prefix.len()))
        .any(|(start, rest)| start.eq_ignore_ascii_case(prefix) && names(rest, signal))
}

/// The prefix with which `port` is named for `signal`.
pub(crate) fn prefix_of<'p>(port: &'p str, signal: &Signal) -> Option<&'p str> {
    spellings(port).find_map(|it| {
        let splits = (0..it.len()).filter_map(|at| it.split_at_checked(at));
        splits.into_iter().find(|(_, rest)| names(rest, signal)).map(|(prefix, _)| prefix)
    })
}
