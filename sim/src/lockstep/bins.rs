//! The coverage bins that any statement has.

use skipref_check::stock::Stock;

use super::harness::Harness;
use crate::coverage::Bin;
use crate::session::Session;

impl Harness {
    /// How often `session` has hit them, and the `covers` of a specification in Rust.
    pub(crate) fn bins(&self, session: &Session, covers: &[&str]) -> Vec<Bin> {
        let (statement, checks) = (&self.statement, &self.wiring.conditional_checks);
        let fairness = statement.fairness.iter();
        let channels = statement.channels.iter();
        let names = (statement.covers.iter().map(|it| Some(format!("cover {}", it.name))))
            .chain(checks.iter().map(|(at, _)| Some(Bin::of_check(&statement.checks[*at].name))))
            .chain(fairness.map(|it| it.is_stated().then(|| format!("fairness {}", it.name))))
            .chain(channels.map(|it| it.ready.first().map(|_| format!("{} stalls", it.name))));
        let hits = |event: usize| -> u64 {
            let values = session.events.get(event / 8).into_iter().flatten().zip(0_usize..);
            let applied =
                event.checked_sub(statement.covers.len()).and_then(|at| session.applied.get(at));
            values
                .filter(|(_, value)| value >> (event % 8) & 1 != 0)
                .map(|it| it.0)
                .chain(applied)
                .sum()
        };
        let own = [
            (statement.idle.line.map(|_| "idle".to_owned()), session.tally.idle_cycles),
            (
                (!statement.reset.is_absent).then(|| "reset in mid-run".to_owned()),
                session.resets_in_mid_run,
            ),
        ];
        let in_rust = covers.iter().enumerate();
        let in_rust = in_rust.map(|(at, name)| {
            (Some(name.to_string()), session.spec_hits.get(at).copied().unwrap_or(0))
        });

        let compared = (
            statement.compares_reads().then(|| format!("cover {}", Stock::COMPARES)),
            session.reads_compared,
        );
        let all =
            own.into_iter().chain(names.zip((0..).map(hits))).chain([compared]).chain(in_rust);
        all.filter_map(|(name, hits)| Some(Bin { name: name?, hits })).collect()
    }
}
