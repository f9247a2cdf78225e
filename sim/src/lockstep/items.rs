//! Retells a failure against a stock specification in items and beats.

use skipref_check::channel::{Duty, Wait};
use skipref_check::stock::Stock;

use super::ledger::WrongPort;
use super::monitor::Lockstep;
use super::route_ledger::RouteLedger;
use super::specification::Specification;
use super::wiring::{Flag, bit};
use crate::explanation::Explanation;

impl<Spec: Specification> Lockstep<'_, Spec> {
    /// What a report of a hang in `wait` says of the items.
    pub(super) fn what_waits(&self, wait: &Wait) -> Option<String> {
        let place = self
            .harness
            .statement
            .channels
            .iter()
            .position(|it| Some(&it.name) == wait.channel.as_ref());
        if let Some(stuck) = self.buses.as_ref().and_then(|it| it.stuck(wait, place)) {
            return Some(stuck);
        }
        match &self.route_ledger {
            Some(ledger) if wait.items.is_some() => ledger.stuck(wait.items.map(|it| it.inlet)),
            Some(ledger) => ledger.held_up_by(wait.channel.as_deref()?),
            None => self.ledger.as_ref()?.stuck(self.before()),
        }
    }

    /// Each check of the manifest that the cycle fails, in a sentence.
    fn failed_checks(explanation: &Explanation, stock: Option<&Stock>) -> Vec<String> {
        let differing =
            (0..explanation.fields.len()).filter(|field| explanation.differs(1, *field));
        let note = |field: usize| {
            let (shown, right) =
                (&explanation.observed[field], &explanation.candidates[1].values[field]);
            Some(match explanation.fields[field].split_once(' ')? {
                ("port", port) => format!("`{port}` is {shown}, but should be {right}"),
                (_, Stock::FITS) => stock.filter(|it| it.routes.is_some())?.overfull(),
                (_, Stock::DROPS_WHEN_FULL) => {
                    "the design says that it drops this packet, and it has fewer beats inside than `full` of `overflow`".to_owned()
                }
                (_, name) => format!("`{name}` of [requires] does not hold"),
            })
        };
        differing.filter_map(note).collect()
    }

    fn in_routed_items(
        &self,
        ledger: &RouteLedger,
        stock: &Stock,
        explanation: Explanation,
    ) -> Explanation {
        let mut notes =
            [explanation.notes.clone(), Self::failed_checks(&explanation, Some(stock))].concat();
        let is_late = self.broken_rules().any(|it| it.duty == Duty::Within);
        notes.extend(
            ledger
                .objection
                .as_ref()
                .map(|it| it.note.clone())
                .or_else(|| ledger.stuck(None).filter(|_| is_late)),
        );
        Explanation { notes, ..Explanation::default() }
    }

    pub(super) fn in_items(&self, mut explanation: Explanation) -> Explanation {
        let (statement, wiring, frame) =
            (&self.harness.statement, &self.harness.wiring, self.before());
        if statement.buses.are_specification {
            let notes =
                [explanation.notes.clone(), Self::failed_checks(&explanation, None)].concat();
            return Explanation { notes, ..Explanation::default() };
        }
        let is_running = wiring.flag(frame, Flag::Active);
        if let (Some(ledger), Some(stock), true) =
            (&self.route_ledger, &statement.stock, is_running)
        {
            return self.in_routed_items(ledger, stock, explanation);
        }
        let (Some(ledger), Some(stock), true) = (&self.ledger, &statement.stock, is_running) else {
            return explanation;
        };
        let is_broken =
            |rule: &str| self.broken_rules().any(|it| it.name == format!("{}.{rule}", stock.to));
        let is_compared = !stock.is_listed && self.broken_rules().next().is_none();
        let wrong = ledger.wrong_ports(self.frames.pair());
        let mut notes = Vec::from_iter(wrong.iter().filter(|_| is_compared).map(WrongPort::note));
        let has_wrong_port = !notes.is_empty();
        if statement.is_unmapped() {
            notes.extend(Self::failed_checks(&explanation, Some(stock)));
        }
        let output = statement.channels.iter().position(|it| it.name == stock.to);
        let is_valid = output.is_some_and(|at| bit(frame, wiring.offers, at));
        let is_of_beat = |name: &str| {
            let mut data = output.iter().flat_map(|at| &statement.channels[*at].data);
            name.strip_prefix("port ").is_some_and(|port| {
                data.any(|it| {
                    port == it.signal || port.split(['.', '[']).next() == Some(&it.signal)
                })
            })
        };
        let is_wrong = has_wrong_port
            || (0..explanation.fields.len())
                .any(|at| explanation.differs(1, at) && is_of_beat(&explanation.fields[at]));
        notes.extend(match () {
            () if is_broken("allowed") => Some(ledger.uncalled_for()),
            () if is_valid && (is_wrong || is_broken("hold")) => {
                ledger.beat(self.frames.pair(), self.clock)
            }
            () if is_broken("hold") || is_broken("within") => ledger.stuck(frame),
            () => ledger.overflow(frame),
        });
        explanation.notes.extend(notes);
        // With no map, both sides of the table would show the specification's own state.
        if statement.is_unmapped() {
            return Explanation { notes: explanation.notes, ..Explanation::default() };
        }
        explanation.candidates.iter_mut().for_each(|it| it.action.clear());
        explanation
    }
}
