//! Retells a failure against a stock specification in items and beats.

use skipref_check::stock::Stock;

use super::monitor::Lockstep;
use super::specification::Specification;
use super::wiring::{Flag, bit};
use crate::explanation::Explanation;

impl<Spec: Specification> Lockstep<'_, Spec> {
    pub(super) fn in_items(&self, mut explanation: Explanation) -> Explanation {
        let (statement, wiring, frame) =
            (&self.harness.statement, &self.harness.wiring, self.before());
        let is_running = wiring.flag(frame, Flag::Active);
        let (Some(ledger), Some(stock), true) = (&self.ledger, &statement.stock, is_running) else {
            return explanation;
        };
        let is_broken =
            |rule: &str| self.broken_rules().any(|it| it.name == format!("{}.{rule}", stock.to));
        let differing =
            (0..explanation.fields.len()).filter(|field| explanation.differs(1, *field));
        let is_compared = !stock.is_listed && self.broken_rules().next().is_none();
        let mut notes =
            if is_compared { ledger.wrong_ports(self.frames.pair()) } else { Vec::new() };
        let has_wrong_port = !notes.is_empty();
        for field in differing.filter(|_| statement.is_unmapped()) {
            let (shown, right) =
                (&explanation.observed[field], &explanation.candidates[1].values[field]);
            notes.extend(match explanation.fields[field].split_once(' ') {
                Some(("port", port)) => Some(format!("`{port}` is {shown}, and should be {right}")),
                Some((_, name)) if name != Stock::FITS => {
                    Some(format!("`{name}` of [requires] does not hold"))
                }
                _ => None,
            });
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
