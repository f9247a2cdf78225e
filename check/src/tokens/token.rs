//! The life of one token: on offer, held back with its packet, due at some outputs, and gone.

use super::{Site, entry, remembered};
use crate::Statement;
use crate::expr::Expr;
use crate::harness::flag;
use crate::routes::{Choice, Order};

/// What an input does in this cycle.
pub(super) struct Entry {
    /// Whether the tokens are from it.
    pub is_chosen: Expr,
    pub offers: Expr,
    /// Whether it offers an item that it did not in the last cycle.
    pub begins: Expr,
    /// Whether it offers the one that it did.
    pub stays: Expr,
    /// Whether the offer of the last cycle is gone, and was not taken. Only a flush allows that.
    pub withdraws: Expr,
    pub put: Expr,
    pub last: Expr,
    pub beat: Expr,
    pub matters: Expr,
    /// A bit for each output.
    pub targets: Expr,
    /// Whether the item has the key of the tokens.
    pub has_key: Expr,
}

impl Entry {
    pub fn add(site: &mut Site, statement: &Statement, at: usize) -> Self {
        let (routes, inlet) = (site.routes, &site.routes.inlets[at]);
        let channel = &statement.channels[inlet.channel];
        let (put, offers) = (channel.fires.expr.clone(), flag("active").and(&inlet.offers));
        let was_offered = site.memo(&format!("was_offered{at}"), 1, &offers.and(&put.negated()));
        let stays = Expr::all([was_offered.clone(), offers.clone(), channel.is_same.clone()]);
        let [begins, stays_wire, beat, is_whole] = entry(at);
        let stays = site.harness.flag(stays_wire, stays);
        let mut has_key = Expr::bit(routes.order != Order::ByKey).or(&inlet.key.same_as(&site.key));
        if routes.order == Order::ByKey && routes.has_packets() {
            let name = format!("had_key{at}");
            has_key = routes.is_open(at).chooses(&remembered(&name, 1), &has_key);
            site.memo(&name, 1, &put.chooses(&has_key, &remembered(&name, 1)));
        }
        site.harness
            .flag(is_whole, Expr::bit(routes.optional.is_empty()).or(&inlet.matters.is_all_ones()));
        Self {
            is_chosen: if routes.inlets.len() > 1 {
                site.inlet.clone().equals(at as i64)
            } else {
                Expr::bit(true)
            },
            begins: site.harness.flag(begins, offers.and(&stays.negated())),
            withdraws: was_offered.and(&stays.negated()),
            last: inlet.last.clone().unwrap_or(Expr::bit(true)),
            beat: site.harness.wire(beat, inlet.beat.ty.width, inlet.beat.clone()),
            matters: inlet.matters.clone(),
            targets: routes.targets().lane(at, routes.inlets.len()),
            stays,
            offers,
            put,
            has_key,
        }
    }
}

pub(super) struct Token {
    name: &'static str,
    /// Whether an item has had it before this cycle, and whether one gets it now. That happens once.
    pub is_picked: Expr,
    pub starts: Expr,
    /// Whether its input offers that item in this cycle.
    pub is_offered: Expr,
    /// A bit for each output at which the item has yet to leave, or may.
    pub due: Expr,
    /// Whether the item's packet is not all in, and whether it must be before the item leaves.
    pub is_open: Expr,
    is_held_back: Expr,
}

impl Token {
    /// The solver may give it to any new item that `qualifies`.
    pub fn pick(site: &mut Site, name: &'static str, qualifies: &Expr) -> Self {
        let own = |part: &str| format!("{name}_{part}");
        let (count, is_picked) = (site.routes.outlets.len(), remembered(&own("is_picked"), 1));
        let is_apt = site
            .chosen(|it| Expr::all([it.is_chosen.clone(), it.begins.clone(), it.has_key.clone()]));
        let picks = site.harness.input(format!("picks_{name}"), 1);
        let starts = site.wire(
            &own("starts"),
            Expr::all([picks, is_picked.negated(), is_apt, qualifies.clone()]),
        );
        let (was_offered, stays) =
            (remembered(&own("was_offered"), 1), site.chosen(|it| it.stays.clone()));
        let is_offered = site.wire(&own("is_offered"), starts.or(&was_offered.and(&stays)));

        let targets = site.chosen(|it| it.targets.clone());
        let (is_in_packet, ends) =
            (starts.or(&remembered(&own("was_open"), 1)), site.chosen(|it| it.put.and(&it.last)));
        let is_open = site.wire(&own("is_open"), is_in_packet.and(&ends.negated()));
        let is_released = Expr::bit(site.routes.releases_packets);
        let is_dropped =
            Expr::all([is_released.clone(), is_in_packet, ends, targets.clone().equals(0)]);
        let (is_gone, is_held_back) =
            (was_offered.and(&stays.negated()).or(&is_dropped), is_released.and(&is_open));
        let due = starts
            .chooses(&targets, &remembered(&own("was_due"), count))
            .only_if(&is_gone.negated());
        let due = site.wire(&own("due"), due.cast(count));
        Self { name, is_picked, starts, is_offered, due, is_open, is_held_back }
    }

    pub fn was_offered(&self) -> Expr {
        remembered(&format!("{}_was_offered", self.name), 1)
    }

    pub fn may_leave_at(&self, outlet: usize) -> Expr {
        self.due.bits(outlet, 1).and(&self.is_held_back.negated())
    }

    /// Whether the item has been taken, and must leave.
    pub fn is_owed(&self) -> Expr {
        Expr::all([self.due.is_nonzero(), self.is_offered.negated(), self.is_held_back.negated()])
    }

    /// Adds its registers, and returns them. The item `leaves` at the outputs that have a bit there.
    pub fn finish(&self, site: &mut Site, leaves: &Expr) -> Vec<Expr> {
        let (own, count) = (|part: &str| format!("{}_{part}", self.name), self.due.ty.width);
        let due = match site.routes.choice {
            Choice::Any => self.due.only_if(&leaves.is_nonzero().negated()),
            _ => self.due.without(leaves),
        };
        let stays = self.is_offered.and(&site.chosen(|it| it.put.clone()).negated());
        vec![
            site.register(&own("is_picked"), 1, self.is_picked.or(&self.starts)),
            site.memo(&own("was_offered"), 1, &stays),
            site.memo(&own("was_due"), count, &due),
            site.memo(&own("was_open"), 1, &self.is_open),
        ]
    }
}
