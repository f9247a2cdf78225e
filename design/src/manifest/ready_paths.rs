//! Forbids an output's `valid` to follow its `ready` within a cycle, unless it is `lazy`.
//!
//! A receiver whose `ready` follows `valid` would close that path into a loop.

use skipref_toolchain::{Result, Toolchain};

use crate::Statement;
use crate::channel::{Channel, Duty, Rule};
use crate::elaborate::{self, Cofactors, Elaborated, Path};
use crate::expr::{Expr, Term, Wire};
use crate::gap::Gap;

/// Only a channel that has such a path by its structure costs anything.
pub(super) fn add_rules(
    toolchain: &Toolchain,
    design: &Elaborated,
    statement: &mut Statement,
) -> Result<()> {
    let may_follow = |channel: &&Channel| {
        let Some(ready) = channel.ready.first() else { return false };
        let mut valid = channel.valid.iter().map(|it| it.bit.signal.as_str());
        !channel.is_input
            && !channel.is_lazy
            && valid.any(|it| design.dependence.may_read(it, &ready.bit.signal))
    };
    let channels = Vec::from_iter(statement.channels.iter().filter(may_follow).cloned());
    if channels.is_empty() {
        return Ok(());
    }
    let paths = Vec::from_iter(channels.iter().map(|it| Path {
        wire: format!("follows_ready_{}", it.name),
        input: it.ready[0].place(),
        outputs: it.valid.iter().map(|pin| pin.place()).collect(),
    }));
    let answers = elaborate::cofactors(toolchain, &design.module, &statement.clock, &paths)?;
    for ((Channel { name, offers, .. }, path), answer) in channels.iter().zip(paths).zip(answers) {
        match answer {
            Cofactors::Independent => {}
            Cofactors::Logic { text } => {
                statement.cofactors.push(text);
                let term = Term::wire(Wire::Plain(path.wire), 1).negated();
                statement.rules.push(Rule {
                    name: format!("{name}.lazy"),
                    complaint: format!(
                        "on `{name}`, valid depends on ready: with the other level of ready in this cycle, \
                         it would differ. If valid may wait for ready, write `lazy = true`"
                    ),
                    holds: Expr { term, line: offers.line },
                    duty: Duty::Protocol,
                    is_of_reset: false,
                });
            }
            Cofactors::Unknown { text } => statement
                .gaps
                .push(statement.accepted.applied_to(Gap::new(
                format!("ready-path:{name}"),
                format!(
                    "skipref cannot tell whether the valid of `{name}` follows its ready: {text}"
                ),
            ))),
        }
    }
    Ok(())
}
