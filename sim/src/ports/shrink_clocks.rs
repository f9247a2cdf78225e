//! The edits that shrink a run of several clocks.

use skipref_check::Statement;
use skipref_check::clocks::FLIPS;
use skipref_check::expr::BitSlice;
use skipref_frontend::{Signals, Trace};
use skipref_netlist::wide::ones;
use skipref_toolchain::Result;

use super::shrink::{Shrinker, edit, set};

fn is_high(inputs: &Signals, port: &str) -> bool {
    inputs.get(port).is_some_and(|it| it.bit(0))
}

/// Has the inputs of each of several clocks change only just after it ticks, wherever that now is.
pub(super) fn hold_between_ticks(statement: &Statement, trace: &mut Trace) {
    for (cycle, clock) in
        (1..trace.inputs.len()).flat_map(|at| statement.clocks.all.iter().map(move |it| (at, it)))
    {
        let [before, now] = &mut trace.inputs[cycle - 1..=cycle] else { continue };
        if is_high(before, &clock.name)
            || [&*before, now].iter().any(|it| is_high(it, &statement.reset.port))
        {
            continue;
        }
        for BitSlice { signal, bits } in &clock.inputs {
            let [old, new] = [&*before, now].map(|it| it.get(signal).cloned().unwrap_or_default());
            let changed = (old ^ &new) & (ones(bits.len()) << bits.start);
            set(now, signal, &(new ^ changed));
        }
    }
}

/// The cycles and the inputs in which a crossing catches something.
fn catches(trace: &Trace) -> Vec<(usize, String)> {
    let all = trace
        .inputs
        .iter()
        .enumerate()
        .flat_map(|(at, it)| it.iter().map(move |input| (at, input)));
    let all = all.filter(|(_, (port, value))| port.starts_with(FLIPS) && value.bits() > 0);
    all.map(|(at, (port, _))| (at, port.clone())).collect()
}

/// Has each crossing see what ordinary simulation would, unless the failure needs otherwise.
pub(super) fn clear_catches(statement: &Statement, shrinker: &mut Shrinker) -> Result<()> {
    shrinker.thin(
        |shrinker| catches(&shrinker.case).len(),
        |shrinker, range| {
            edit(statement, shrinker, |trace| {
                catches(trace)[range]
                    .iter()
                    .for_each(|(at, port)| drop(trace.inputs[*at].remove(port)));
            })
        },
    )?;
    // To see all as new is to tick a little later.
    for (at, port) in catches(&shrinker.case).into_iter().rev() {
        let own = statement.clocks.catches().find(|it| it.1.flips.name == port);
        if let Some((crossing, _)) = own.filter(|_| at + 1 < shrinker.case.inputs.len()) {
            edit(statement, shrinker, |trace| delay(statement, trace, at, crossing.clock))?;
        }
    }
    Ok(())
}

/// Has one clock tick just after the others that do in the cycle `at`.
fn delay(statement: &Statement, trace: &mut Trace, at: usize, clock: usize) {
    let (clocks, mut later) = (&statement.clocks, trace.inputs[at + 1].clone());
    let (own, now) = (&clocks.all[clock].name, &mut trace.inputs[at]);
    if !catches_in(now) {
        return;
    }
    later.retain(|port, _| !statement.is_timing(port));
    now.retain(|port, _| !port.starts_with(FLIPS));
    let is_other = |port: &str| clocks.all.iter().any(|it| it.name == port && it.name != *own);
    later.extend(
        now.clone().into_iter().filter(|it| statement.is_timing(&it.0) && !is_other(&it.0)),
    );
    now.remove(own);
    trace.inputs.insert(at + 1, later);
}

fn catches_in(inputs: &Signals) -> bool {
    inputs.keys().any(|it| it.starts_with(FLIPS))
}
