//! Shrinks a failing run at a design's ports.
//!
//! The effort is bounded by work and not by time, so every machine gives the same reproducer. On a
//! bus, few cycles can go without breaking a rule, so many short runs with other seeds are tried
//! first.

use num_bigint::BigUint;
use skipref_check::Statement;
use skipref_frontend::{Signals, Trace};
use skipref_toolchain::Result;

use super::shrink_clocks::{clear_catches, hold_between_ticks};
use crate::shrink::remove_positions;

pub(super) type Shrinker<'a> = crate::shrink::Shrinker<'a, Trace>;

/// Single values are simplified only in a run as short as this.
const SHORT: usize = 200;

pub(super) fn shrink(statement: &Statement, shrinker: &mut Shrinker) -> Result<()> {
    let reset = &statement.reset;
    cut(shrinker);
    // A report names each catch that is left, so those go first.
    clear_catches(statement, shrinker)?;
    // While there is work to spare, since the report tells of each value that is left.
    if !statement.buses.is_empty() {
        clear_state(statement, shrinker)?;
        restore_declared(statement, shrinker)?;
    }
    loop {
        let successes = shrinker.successes;
        clear_state(statement, shrinker)?;
        // The first cycles are the reset, and the last frame only shows the result.
        let middle =
            |shrinker: &Shrinker| shrinker.case.inputs.len().saturating_sub(reset.cycles + 1);
        shrinker.thin(middle, |shrinker, range| {
            edit(statement, shrinker, |trace| {
                drop(trace.inputs.drain(range.start + reset.cycles..range.end + reset.cycles))
            })
        })?;
        clear_catches(statement, shrinker)?;
        for port in statement.inputs.iter().filter(|port| port.name != reset.port) {
            simplify_port(statement, shrinker, &port.name)?;
        }
        if shrinker.successes == successes {
            restore_declared(statement, shrinker)?;
            shrinker.case.loop_start = shrinker.violation.hang.map(|hang| hang.start as usize);
            return Ok(());
        }
    }
}

/// Ends the run with the frame that shows the failure.
fn cut(shrinker: &mut Shrinker) {
    shrinker.case.inputs.truncate(shrinker.violation.clock as usize + 2);
}

pub(super) fn edit(
    statement: &Statement,
    shrinker: &mut Shrinker,
    change: impl FnOnce(&mut Trace),
) -> Result<bool> {
    if shrinker.is_spent() {
        return Ok(false);
    }
    // To copy a trace and to read it costs several times what its cycles do.
    shrinker.charge(16 * shrinker.case.inputs.len() as u64);
    let mut changed = shrinker.case.clone();
    change(&mut changed);
    hold_between_ticks(statement, &mut changed);
    let taken = shrinker.attempt(changed, u64::MAX)?;
    cut(shrinker);
    Ok(taken)
}

pub(super) fn set(inputs: &mut Signals, port: &str, value: &BigUint) {
    match value.bits() {
        0 => drop(inputs.remove(port)),
        _ => drop(inputs.insert(port.to_owned(), value.clone())),
    }
}

fn clear_state(statement: &Statement, shrinker: &mut Shrinker) -> Result<()> {
    for name in shrinker.case.memories.keys().cloned().collect::<Vec<_>>() {
        shrinker.thin(
            |shrinker| shrinker.case.memories.get(&name).map_or(0, |words| words.len()),
            |shrinker, range| {
                edit(statement, shrinker, |trace| {
                    trace
                        .memories
                        .entry(name.clone())
                        .and_modify(|words| remove_positions(words, &range));
                    trace.memories.retain(|_, words| !words.is_empty());
                })
            },
        )?;
    }
    shrinker.thin(
        |shrinker| shrinker.case.registers.len(),
        |shrinker, range| {
            edit(statement, shrinker, |trace| remove_positions(&mut trace.registers, &range))
        },
    )
}

/// Gives each register its declared value, unless the failure needs another.
fn restore_declared(statement: &Statement, shrinker: &mut Shrinker) -> Result<()> {
    for variable in statement.state.iter().flatten() {
        if let Some(value) = &variable.declared {
            edit(statement, shrinker, |trace| trace.start_with(variable, 0, value.clone()))?;
        }
    }
    Ok(())
}

fn simplify_port(statement: &Statement, shrinker: &mut Shrinker, port: &str) -> Result<()> {
    edit(statement, shrinker, |trace| {
        trace.inputs.iter_mut().for_each(|inputs| set(inputs, port, &BigUint::ZERO))
    })?;
    let cycles = shrinker.case.inputs.len();
    for cycle in 0..if cycles <= SHORT { cycles } else { 0 } {
        let Some(value) =
            shrinker.case.inputs.get(cycle).and_then(|inputs| inputs.get(port)).cloned()
        else {
            continue;
        };
        for smaller in [0_u8, 1, 2, 3].map(BigUint::from).iter().filter(|smaller| **smaller < value)
        {
            // A value that is held, or that comes back as an address, has to change everywhere.
            let everywhere = |trace: &mut Trace| {
                trace
                    .inputs
                    .iter_mut()
                    .filter(|inputs| inputs.get(port) == Some(&value))
                    .for_each(|inputs| set(inputs, port, smaller));
            };
            if edit(statement, shrinker, everywhere)?
                || edit(statement, shrinker, |trace| set(&mut trace.inputs[cycle], port, smaller))?
            {
                break;
            }
        }
    }
    Ok(())
}
