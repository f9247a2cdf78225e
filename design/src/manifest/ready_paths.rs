//! Forbids the design's side of a handshake to follow the other within a cycle, where that waits for it.
//!
//! A receiver whose `ready` follows `valid` would close such a path into a loop, and so would a sender
//! that `waits_for_ready`.

use skipref_toolchain::{Result, Toolchain};

use crate::Statement;
use crate::channel::{Channel, Duty, Pin, Rule};
use crate::elaborate::{self, Cofactors, Elaborated, Path};
use crate::expr::{Expr, Term, Wire};
use crate::gap::Gap;

/// The environment's pin, and the design's pins that may not follow it.
fn sides(channel: &Channel) -> Option<(&Pin, &[Pin])> {
    match channel.is_input {
        true => channel.is_patient.then(|| (&channel.valid[0], &channel.ready[..])),
        false => Some((channel.ready.first()?, &channel.valid[..])).filter(|_| !channel.is_lazy),
    }
}

/// Only a channel that has such a path by its structure costs anything.
pub(super) fn add_rules(
    toolchain: &Toolchain,
    design: &Elaborated,
    statement: &mut Statement,
) -> Result<()> {
    let with_path = |channel: &Channel| {
        let (theirs, own) = sides(channel)?;
        let reads = |pin: &Pin| design.dependence.may_read(&pin.bit.signal, &theirs.bit.signal);
        let (wire, outputs) = (format!("follows_{}", channel.name), own.iter().map(Pin::place));
        let path = Path { wire, input: theirs.place(), outputs: outputs.collect() };
        own.iter().any(reads).then(|| (channel.clone(), path))
    };
    let (channels, paths): (Vec<_>, Vec<_>) =
        statement.channels.iter().filter_map(with_path).unzip();
    if channels.is_empty() {
        return Ok(());
    }
    let answers = elaborate::cofactors(toolchain, &design.module, &statement.clock, &paths)?;
    for ((channel, path), answer) in channels.iter().zip(paths).zip(answers) {
        let Channel { name, offers, is_input, .. } = channel;
        let (own, theirs, advice) = match is_input {
            true => {
                ("ready", "valid", "A sender that waits for ready would close that into a loop")
            }
            false => ("valid", "ready", "If valid may wait for ready, write `lazy = true`"),
        };
        match answer {
            Cofactors::Independent => {}
            Cofactors::Logic { text } => {
                statement.cofactors.push(text);
                let term = Term::wire(Wire::Plain(path.wire), 1).negated();
                statement.rules.push(Rule {
                    name: format!("{name}.path"),
                    complaint: format!(
                        "on `{name}`, {own} depends on {theirs}: with the other level of {theirs} in this \
                         cycle, it would differ. {advice}"
                    ),
                    holds: Expr { term, line: offers.line },
                    duty: Duty::Protocol,
                    is_of_reset: false,
                });
            }
            Cofactors::Unknown { text } => {
                let text = format!(
                    "skipref cannot tell whether the {own} of `{name}` follows its {theirs}: {text}"
                );
                statement.gaps.push(Gap::new(format!("ready-path:{name}"), text));
            }
        }
    }
    Ok(())
}
