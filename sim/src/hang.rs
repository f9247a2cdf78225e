//! Describes a wait that can go on for ever.

use skipref_check::Statement;
use skipref_check::channel::Wait;

use crate::ending::Hang;
use crate::port_groups::spelled;
use crate::timing::PortCycle;

/// What waits in `hang`, and how its loop goes. `cycles` end with that loop.
pub(crate) fn note(statement: &Statement, hang: Hang, cycles: &[PortCycle], last: u64) -> String {
    let Hang { since, start, .. } = hang;
    let wait = &statement.waits[hang.wait];
    let waiting = &cycles[cycles.partition_point(|it| it.clock < since)..];
    // Otherwise other channels go on, and this one starves.
    let is_still = cycles.last().is_some_and(|it| it.transfers.is_empty());
    let repeats = match start == last {
        true if is_still => format!("Nothing changes after cycle {last}"),
        true => format!("Cycle {last} can repeat for ever"),
        false => format!("Cycles {start} to {last} can repeat for ever"),
    };
    let what = in_ports(statement, wait, waiting).unwrap_or(wait.complaint.clone());
    format!("from cycle {since} on, {what}. {repeats}")
}

/// Names the design's `valid` or `ready`, if that says no in all the `waiting` cycles.
fn in_ports(statement: &Statement, wait: &Wait, waiting: &[PortCycle]) -> Option<String> {
    // The complaints of a bus name its signals already.
    let is_plain = wait.items.is_none() && statement.buses.is_empty() && !waiting.is_empty();
    let name = wait.channel.as_ref().filter(|_| is_plain)?;
    let channel = statement.channels.iter().find(|it| it.name == *name)?;
    let pin = if channel.is_input { &channel.ready } else { &channel.valid }.first()?;
    let says_no = |it: &PortCycle| it.value(&pin.bit).is_some_and(|it| it.bit(0) != pin.level);
    let level = if pin.level { "low" } else { "high" };
    let stays = format!("`{}` stays {level}", spelled(statement, &pin.bit));
    waiting.iter().all(says_no).then(|| match (channel.is_input, &statement.stock) {
        (true, _) => format!("{}: {stays}", wait.complaint),
        (false, Some(_)) => format!("the design has something to deliver on `{name}`, but {stays}"),
        (false, None) => format!("`{name}` is owed, but {stays}"),
    })
}
