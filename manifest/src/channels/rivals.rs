//! What one input of a stock specification may wait for another to do.

use super::{Endpoints, Lowered, Surroundings};
use skipref_check::channel::{Condition, Courtesy, Fairness};
use skipref_check::expr::Expr;
use skipref_check::routes::{Inlet, Routes};
use skipref_check::statement::Named;
use skipref_check::stock::Stock;

fn fairness<'i>(
    (ends, courtesy): (&Endpoints, Courtesy),
    served: impl Iterator<Item = &'i Inlet>,
    [asks, grants, possible]: [Expr; 3],
) -> Fairness {
    Fairness {
        name: ends.name.clone(),
        courtesy,
        serves: Some(served.map(|it| it.name.clone()).collect()),
        possible: ends.at_entry(possible),
        asks: ends.at_entry(asks),
        grants: Condition { holds: ends.at_entry(grants), ports: Vec::new() },
        persists: false,
    }
}

impl Lowered<'_> {
    pub(super) fn add_rivals(&mut self, design: &Surroundings, routes: &Routes) {
        let inlets = if routes.inlets.len() > 1 || routes.overtakes_while_open() {
            &routes.inlets[..]
        } else {
            &[]
        };
        for (at, inlet) in inlets.iter().enumerate() {
            let ends = &design.channels[inlet.channel];
            let valid = &ends.valid.expr;
            if let Some(last) = &inlet.last {
                // While the design refuses the next beat, the environment has done all that it can.
                let is_refused = ends.takes().negated().and(&valid.or(&Expr::bit(ends.is_patient)));
                let (asks, closes) =
                    (routes.is_open(at).and(&is_refused.negated()), ends.fires().and(last));
                let others = inlets
                    .iter()
                    .filter(|it| it.name != inlet.name || routes.overtakes_while_open());
                let conditions = [asks.clone(), closes.clone(), asks.implies(valid)];
                self.fairness.push(fairness((ends, Courtesy::EndsPackets), others, conditions));
                let name = format!("{}{}", ends.name, Stock::ENDS_A_PACKET);
                self.covers.push(Named { name, holds: ends.at_entry(closes) });
            }
            if routes.has_priority && at + 1 < inlets.len() {
                let conditions = [valid.clone(), Expr::bit(false), valid.implies(&ends.is_held())];
                self.fairness.push(fairness(
                    (ends, Courtesy::Yields),
                    inlets[at + 1..].iter(),
                    conditions,
                ));
            }
        }
    }
}
