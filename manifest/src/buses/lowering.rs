//! Turns the rules and duties of each bus into those of a statement, or into what it assumes.

use skipref_check::bus::standard::Force;
use skipref_check::bus::{Bus, BusDuty, BusRule, Party, Protocol};
use skipref_check::channel::{Condition, Courtesy, Duty, Fairness, Rule};
use skipref_check::expr::{Expr, Located};
use skipref_check::statement::{Assumption, Named, Origin};
use skipref_toolchain::Result;

use super::Declared;
use crate::channels::{Debt, LONGEST_DEADLINE, Lowered};
use crate::document::Item;

impl Declared<'_> {
    pub fn lower(&self, lowered: &mut Lowered) -> Result<()> {
        lowered.history.extend(self.pasts.iter().cloned());
        for (bus, entry) in self.buses.all.iter().zip(&self.entries) {
            lowered.history.extend(bus.registers());
            bus.rules().for_each(|(rule, holds)| add_rule(lowered, (bus, *entry), rule, holds));
            bus.duties().try_for_each(|duty| add_duty(lowered, (bus, *entry), duty))?;
            self.add_end_of_cycles(lowered, (bus, *entry));
        }
        Ok(())
    }

    /// A Wishbone master keeps the bus for as long as CYC is high, so other masters may count on its fall.
    fn add_end_of_cycles(&self, lowered: &mut Lowered, (bus, entry): (&Bus, Item)) {
        let rivals =
            self.buses.all.iter().filter(|it| it.design == Party::Slave && it.name != bus.name);
        let served =
            rivals.flat_map(|it| it.channels.values()).map(|at| lowered.channels[*at].name.clone());
        let served = Vec::from_iter(served);
        if bus.protocol == Protocol::Wishbone && bus.design == Party::Slave && !served.is_empty() {
            let own = fairness(entry, format!("{}.cyc", bus.name), bus.value("cyc"), None);
            lowered.fairness.push(Fairness {
                serves: Some(served),
                possible: Expr::bit(true).into(),
                ..own
            });
        }
    }
}

fn at(entry: Item, expr: Expr) -> Located {
    Located { expr, line: Some(entry.line()) }
}

fn add_rule(lowered: &mut Lowered, (bus, entry): (&Bus, Item), rule: BusRule, holds: Expr) {
    let BusRule { name, force, sentence, .. } = &rule;
    let (whole, holds) = (format!("{}.{name}", bus.name), at(entry, holds));
    if rule.party == bus.design {
        let advice = if *force == Force::Waivable { " (`waive` can excuse it)" } else { "" };
        lowered.rules.push(Rule {
            name: whole,
            complaint: format!("`{}` breaks the rule `{name}`{advice}: {sentence}", bus.name),
            holds,
            duty: Duty::Protocol,
            is_of_reset: *force == Force::InReset,
        });
        return;
    }
    if bus.has_stray_strobes && name == "req.in_cycle" {
        return;
    }
    lowered.assumptions.push(Assumption {
        condition: Named { name: whole, holds },
        covers_reset: *force == Force::InReset,
        ports: Vec::new(),
        hints: Vec::new(),
        origin: if *force == Force::Held { Origin::Hold } else { Origin::Bus },
    });
}

/// That `is_open` does not last for ever, unless the design has it blocked.
fn fairness(entry: Item, name: String, is_open: Expr, is_blocked: Option<Expr>) -> Fairness {
    let asks = is_blocked.iter().fold(is_open.clone(), |asks, it| asks.and(&it.negated()));
    Fairness {
        name,
        courtesy: Courtesy::KeepsBus,
        serves: None,
        possible: at(entry, asks.negated()),
        asks: at(entry, asks),
        grants: Condition { holds: at(entry, is_open.negated()), ports: Vec::new() },
        persists: is_blocked.is_none(),
    }
}

fn add_duty(lowered: &mut Lowered, (bus, entry): (&Bus, Item), duty: BusDuty) -> Result<()> {
    let channel = lowered.channels[bus.channels[duty.channel]].name.clone();
    if duty.party != bus.design {
        lowered.stalls.push(duty.is_open.clone());
        lowered.fairness.push(fairness(entry, channel, duty.is_open, duty.is_blocked));
        return Ok(());
    }
    lowered.debts.push(Debt {
        channel,
        line: entry.line(),
        complaint: format!("on `{}`, {}", bus.name, duty.complaint),
        is_open: duty.is_open,
        is_owed: Expr::bit(true),
        is_same: Expr::bit(true),
        is_invited: Expr::bit(true),
        ticks: bus.ticks(),
        within: entry.get("within").map(|it| it.integer(0, LONGEST_DEADLINE)).transpose()?,
    });
    Ok(())
}
