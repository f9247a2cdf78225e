//! Reads `[unconfirmed]` and `[accept]`.

use skipref_toolchain::Result;

use super::document::Item;
use skipref_check::Statement;
use skipref_frontend::gap::{self, Accepted, Gap};
use skipref_frontend::unknown;

pub(super) fn unconfirmed(root: Item) -> Result<Vec<Gap>> {
    let gap = |entry: Item| {
        let text = match entry.is_supplied() {
            true => format!("{} `skipref upgrade` prints it in format 2.", entry.string()?),
            false => entry.string()?.to_owned(),
        };
        Ok(Gap::new(
            format!("{}{}", gap::UNCONFIRMED, entry.key),
            format!("{}: {text}", entry.span()),
        ))
    };
    root.entries_of("unconfirmed")?.into_iter().map(gap).collect()
}

pub(super) fn accepted(root: Item) -> Result<Accepted> {
    let entry = |entry: Item| match entry.string()?.trim() {
        "" => Err(entry.error("say why this gap is accepted")),
        reason => Ok((entry.key.to_owned(), reason.to_owned())),
    };
    root.entries_of("accept")?.into_iter().map(entry).collect::<Result<_>>().map(Accepted)
}

/// Refuses an entry of `[accept]` that no command could have a gap for.
pub(super) fn check_accepted(root: Item, statement: &Statement) -> Result<()> {
    let Statement { gaps, assumptions, fairness, checks, idle, .. } = statement;
    let of_any_run = [gap::SECOND_SOLVER, gap::SPARED, gap::SHARED, gap::UNPROVED].into_iter();
    let mut possible = Vec::from_iter(gaps.iter().map(|it| it.name.clone()));
    possible.extend(of_any_run.chain(idle.line.map(|_| gap::IDLE)).map(str::to_owned));
    let is_throttled = statement.stock.as_ref().is_some_and(|it| it.is_throttled());
    possible.extend(is_throttled.then(|| gap::CAPACITY.to_owned()));
    possible.extend(statement.buses.all.iter().map(|it| gap::of_outstanding(&it.name)));
    possible.extend(statement.clocks.hazards.iter().map(|it| it.gap.name.clone()));
    possible.extend(assumptions.iter().map(|it| gap::of_assumption(&it.condition.name)));
    possible.extend(fairness.iter().map(|it| gap::of_fairness(&it.name)));
    let conditional = checks.iter().filter(|it| it.is_conditional());
    possible.extend(conditional.map(|it| gap::of_unchecked(&it.name)));
    let entries = root.entries_of("accept")?;
    let Some(stale) = entries.iter().find(|it| possible.iter().all(|name| name != it.key)) else {
        return Ok(());
    };
    let cause = unknown("gap", stale.key, gaps.iter().map(|it| it.name.as_str()));
    Err(stale.error(&format!("{cause}. If that gap is closed, delete this entry")))
}
