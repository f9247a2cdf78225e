//! What a channel adds if it has one of several clocks.

use skipref_check::clocks::Clock;
use skipref_check::expr::Expr;
use skipref_check::statement::Origin;
use skipref_frontend::source::Reset;

use super::{Endpoints, Lowered, ports_of};
use crate::reader::Reader;

impl Lowered<'_> {
    pub(super) fn add_clocked(
        &mut self,
        ends: &Endpoints,
        clock: &Clock,
        reset: &Reset,
        reader: &mut Reader,
    ) {
        let (name, own) =
            (&ends.name, if ends.is_input { Some(&ends.valid) } else { ends.ready.as_ref() });
        if let Some(own) = own.filter(|_| !reset.is_absent) {
            let holds = ends.at_entry(clock.in_reset.and(&own.expr).negated());
            self.assume(format!("{name}.still"), holds, ports_of(&own.pins[..1]), Origin::Protocol);
            self.assumptions.iter_mut().rev().take(1).for_each(|it| it.covers_reset = true);
        }
        if ends.is_late {
            // The data is compared just after the transfer, and is taken only at the next tick.
            let names = [ends.given_name(), format!("whether `{name}` has just made a transfer")];
            let (has_given, register) = clock.register(names, &ends.fires(), Some(Expr::zero()));
            self.history.push(register);
            let is_same = ends
                .carried
                .iter()
                .map(|it| it.expr.same_as(&reader.scope.remembered(it.expr.clone())));
            let holds = has_given.and(&clock.is_fresh().negated()).implies(&Expr::all(is_same));
            let complaint =
                format!("on `{name}`, the data changed before the next tick of `{}`", clock.name);
            self.demand(ends, "latency", complaint, holds);
        }
    }
}
