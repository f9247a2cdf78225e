//! Forbids the design's side of a handshake to follow the other within a cycle, where that waits for it.
//!
//! A receiver whose `ready` follows `valid` would close such a path into a loop, and so would a sender
//! that `waits_for_ready`.

use skipref_check::channel::{Channel, Duty, Pin, Rule, wire_name};
use skipref_check::expr::Located;
use skipref_check::harness::flag;
use skipref_check::{Statement, cofactors};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::gap::Gap;

/// The environment's pin, and the design's pins that may not follow it.
fn sides(channel: &Channel) -> Option<(&Pin, &[Pin])> {
    match channel.is_input {
        true => channel.is_patient.then(|| (&channel.valid[0], &channel.ready[..])),
        false => Some((channel.ready.first()?, &channel.valid[..])).filter(|_| !channel.is_lazy),
    }
}

/// Only a channel that has such a path by its structure costs anything.
pub(super) fn add_rules(design: &Elaborated, statement: &mut Statement) {
    for channel @ Channel { name, offers, is_input, .. } in &statement.channels {
        let Some((input, outputs)) = sides(channel) else { continue };
        let wire = format!("follows_{}", wire_name(name));
        let answer = cofactors::follows(design, &wire, input, outputs);
        let mut of_buses = statement.buses.all.iter().flat_map(|it| it.channels.values());
        let is_of_bus = of_buses.any(|at| statement.channels[*at].name == *name);
        let (own, theirs, advice) = match is_input {
            true => {
                ("ready", "valid", "A sender that waits for ready would close that into a loop")
            }
            false if is_of_bus => ("valid", "ready", "The standard forbids that"),
            false => ("valid", "ready", "If valid may wait for ready, write `lazy = true`"),
        };
        match answer {
            Ok(wires) if wires.is_empty() => {}
            Ok(wires) => {
                statement.cofactors.extend(wires);
                let expr = flag(wire).negated();
                statement.rules.push(Rule {
                    name: format!("{name}.path"),
                    complaint: format!(
                        "on `{name}`, {own} depends on {theirs}: with the other level of {theirs} in this \
                         cycle, it would differ. {advice}"
                    ),
                    holds: Located { expr, line: offers.line },
                    duty: Duty::Protocol,
                    is_of_reset: false,
                });
            }
            Err(text) => {
                let text = format!(
                    "skipref cannot tell whether the {own} of `{name}` follows its {theirs}: {text}"
                );
                statement.gaps.push(Gap::new(format!("ready-path:{name}"), text));
            }
        }
    }
}
