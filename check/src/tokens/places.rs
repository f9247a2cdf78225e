//! The witness that counts. With one input, a beat is the oldest item that is due at its output with its key.

use super::token::Token;
use super::{Marks, Site, remembered};
use crate::Statement;
use crate::expr::Expr;

pub(super) fn marks(site: &mut Site, statement: &Statement, token: &Token) -> Vec<Marks> {
    let most = statement.stock.as_ref().map_or(1, |it| it.capacity) + 2;
    let bits = most.ilog2() as usize + 1;
    let of_outlet = |at: usize| {
        let (entry, key) = (&site.entries[0], &site.routes.outlets[at].key);
        let has_key = key.as_ref().map_or(Expr::bit(true), |it| it.same_as(&site.key));
        let [count, place, offer] =
            ["count", "place", "counts_offer"].map(|it| format!("{it}{at}"));
        let enters =
            Expr::all([entry.begins.clone(), entry.has_key.clone(), entry.targets.bits(at, 1)]);
        let (before, was_counted) = (remembered(&count, bits), remembered(&offer, 1));
        // The offer is the youngest, so it has not left if anything is counted.
        let goes = Expr::all([entry.withdraws.clone(), was_counted.clone(), before.is_nonzero()]);
        let is_counted = entry.begins.chooses(&enters, &was_counted);
        let now = site.wire(&format!("{count}_now"), before.plus(&enters).minus(&goes).cast(bits));
        let own =
            token.starts.chooses(&now, &remembered(&place, bits)).only_if(&token.due.bits(at, 1));
        let own = site.wire(&format!("{place}_now"), own.cast(bits));
        let leaves = site.gets[at].and(&has_key);
        site.memo(&offer, 1, &is_counted);
        site.memo(&count, bits, &now.minus(&leaves));
        let place = site.memo(&place, bits, &own.minus(&leaves).only_if(&own.is_nonzero()));
        site.state.push(place);
        // A count that runs over says nothing any more.
        site.limits.push(before.is_below(most));
        Marks {
            is_item: has_key.implies(&now.is_nonzero()),
            is_old: has_key.and(&own.is_nonzero()),
            later: has_key.and(&own.equals(1)),
            earlier: Expr::bit(false),
        }
    };
    (0..statement.tokens().map_or(0, |it| it.outlets.len())).map(of_outlet).collect()
}
