//! Says in one line what has gone wrong, and at which signals that shows.

use skipref_check::Statement;
use skipref_check::channel::{Duty, Rule, Wait};
use skipref_check::expr::{BitSlice, Expr, Read};
use skipref_check::stock::{Kind, Stock};
use skipref_netlist::wide::ones;

use super::monitor::Lockstep;
use super::specification::Specification;
use super::wiring::{Flag, bit};
use crate::explanation::{Explanation, Suspect, Symptom, parse};
use crate::port_groups::ports_of;
use crate::timing::PortCycle;

/// A longer complaint is cut at its first colon or full stop.
const LONGEST_HEADLINE: usize = 120;
/// A longer value is left to the table.
const LONGEST_VALUE: usize = 18;

const RULES_OF_A_HANDSHAKE: [&str; 8] =
    ["held", "hold", "reset", "requested", "after_request", "within", "path", "allowed"];

fn signals_in(expr: &Expr) -> impl Iterator<Item = BitSlice> + use<> {
    expr.reads(&|_| false).into_iter().filter_map(|read| match read {
        Read::Signal(slice) => Some(slice),
        Read::Wire(_) => None,
    })
}

/// Those of `slices` that are no input.
fn suspects(statement: &Statement, slices: impl IntoIterator<Item = BitSlice>) -> Vec<Suspect> {
    let is_input = |slice: &BitSlice| statement.inputs.iter().any(|it| it.name == slice.signal);
    slices.into_iter().filter(|it| !is_input(it)).map(|it| Suspect::whole(&it)).collect()
}

/// The design's side of the handshake of the channel at `place`.
fn handshake(statement: &Statement, place: usize) -> Vec<Suspect> {
    suspects(statement, statement.channels[place].pins().map(|it| it.bit.clone()))
}

/// The signals that the map reads.
fn mapped(statement: &Statement) -> Vec<Suspect> {
    let parts = statement.fields.iter().flat_map(|it| &it.parts);
    suspects(statement, parts.flat_map(|it| signals_in(&it.expr)))
}

fn headline_of(complaint: &str) -> String {
    let sentence = complaint.split(". ").next().unwrap_or_default();
    match sentence.split_once(": ").filter(|_| sentence.len() > LONGEST_HEADLINE) {
        Some((start, _)) => start.to_owned(),
        None => sentence.to_owned(),
    }
}

impl<Spec: Specification> Lockstep<'_, Spec> {
    fn place_of(&self, channel: &str) -> Option<usize> {
        self.harness.statement.channels.iter().position(|it| it.name == channel)
    }

    /// Of a hang in `wait`.
    pub(super) fn symptom_of_wait(&self, wait: &Wait) -> Symptom {
        let statement = &self.harness.statement;
        let place = wait.channel.as_deref().and_then(|it| self.place_of(it));
        let outputs = (0..statement.channels.len()).filter(|it| !statement.channels[*it].is_input);
        let mut places = Vec::from_iter(place.filter(|_| wait.items.is_none()));
        if places.is_empty() {
            places.extend(outputs);
        }
        let mut found = Vec::from_iter(places.into_iter().flat_map(|it| handshake(statement, it)));
        if wait.ends_with_work {
            found = mapped(statement);
        }
        let in_items = match (&self.route_ledger, &self.ledger, wait.channel.as_deref()) {
            (Some(ledger), ..) if wait.items.is_some() => {
                ledger.never_delivered(wait.items.map(|it| it.inlet))
            }
            (Some(ledger), _, Some(channel)) => ledger.never_moves(channel),
            (_, Some(ledger), Some(channel)) => ledger.never_moves(channel),
            _ => None,
        };
        Symptom { headline: Some(in_items.unwrap_or(wait.complaint.clone())), suspects: found }
    }

    /// Of the cycle that is to be checked next. `table` compares it with the specification,
    /// and it is the last of `cycles`.
    pub(super) fn symptom(&self, table: &Explanation, cycles: &[PortCycle]) -> Symptom {
        if let Some(rule) = self.broken_rules().min_by_key(|it| it.duty) {
            return self.of_rule(rule, cycles);
        }
        let is_running = self.harness.wiring.flag(self.before(), Flag::Active);
        let of_items = self.of_routed_beat().or_else(|| self.of_beat()).filter(|_| is_running);
        let found = of_items.or_else(|| self.of_invariant()).or_else(|| self.of_table(table));
        found.or_else(|| self.of_demand(table)).unwrap_or_else(|| self.of_state(table))
    }

    /// A transfer that the specification's steps do not allow.
    fn of_demand(&self, table: &Explanation) -> Option<Symptom> {
        let statement = &self.harness.statement;
        let (name, complaint) = statement.checks.iter().find_map(|check| {
            Some((&check.name, check.complaint.as_ref().filter(|it| table.notes.contains(it))?))
        })?;
        let suspects = handshake(statement, self.place_of(name.rsplit_once('.')?.0)?);
        Some(Symptom { headline: Some(headline_of(complaint)), suspects })
    }

    /// If nothing else is to blame, the state that the map reads is.
    fn of_state(&self, table: &Explanation) -> Symptom {
        let headline = table.notes.first().map(|note| headline_of(note));
        Symptom {
            headline,
            suspects: mapped(&self.harness.statement)
                .into_iter()
                .map(Suspect::after_edge)
                .collect(),
        }
    }

    fn of_rule(&self, rule: &Rule, cycles: &[PortCycle]) -> Symptom {
        let has_changed = |port: &BitSlice| matches!(cycles, [.., before, now] if before.value(port) != now.value(port));
        let statement = &self.harness.statement;
        let (channel, key) = rule.name.rsplit_once('.').unwrap_or_default();
        let place = self.place_of(channel).filter(|_| rule.duty != Duty::Assertion);
        let is_offered = |place| bit(self.before(), self.harness.wiring.offers, place);
        let is_of_bus = |place| {
            statement.buses.all.iter().any(|it| it.channels.values().any(|it| *it == place))
        };
        let mut found = match place {
            // An offer that is still there has broken the rule with what it carries.
            Some(place) if is_offered(place) && ["hold", "stable", "latency"].contains(&key) => {
                let changed = ports_of(statement, place).into_iter().filter(has_changed);
                suspects(statement, changed)
            }
            // Any other rule of a bus is about the signal that it is named for, or else about all.
            Some(place) if is_of_bus(place) && !RULES_OF_A_HANDSHAKE.contains(&key) => {
                let ports = ports_of(statement, place).into_iter();
                suspects(statement, ports.filter(|it| it.signal.to_lowercase().ends_with(key)))
            }
            Some(place) => handshake(statement, place),
            None => suspects(statement, signals_in(&rule.holds.expr)),
        };
        if found.is_empty() {
            let bus = statement
                .buses
                .all
                .iter()
                .filter(|it| rule.name.starts_with(&format!("{}.", it.name)));
            let all = bus.flat_map(|it| it.channels.values().copied());
            let places = place.into_iter().chain(all.filter(|_| place.is_none()));
            found = suspects(statement, places.flat_map(|it| ports_of(statement, it)));
        }
        let headline = match statement.stock.as_ref().filter(|_| key == "allowed") {
            Some(stock) if stock.kind == Kind::Stream => {
                format!("`{channel}` is valid, but the design has no item to deliver there")
            }
            Some(_) => format!("`{channel}` is valid, but no response is due"),
            None => headline_of(&rule.complaint),
        };
        Symptom { headline: Some(headline), suspects: found }
    }

    fn of_routed_beat(&self) -> Option<Symptom> {
        let objection = self.route_ledger.as_ref()?.objection.as_ref()?;
        let statement = &self.harness.statement;
        let outlet = &statement.stock.as_ref()?.routes.as_ref()?.outlets[objection.outlet];
        let mut found = suspects(statement, outlet.slices.iter().cloned());
        if objection.is_misplaced {
            found.splice(..0, handshake(statement, outlet.channel));
        }
        Some(Symptom { headline: Some(objection.headline.clone()), suspects: found })
    }

    fn of_beat(&self) -> Option<Symptom> {
        let (statement, ledger) = (&self.harness.statement, self.ledger.as_ref()?);
        let stock = statement.stock.as_ref().filter(|it| !it.is_listed)?;
        let wrong = ledger.wrong_ports(self.frames.pair());
        if wrong.is_empty() {
            return ledger.overflow(self.before()).map(|_| self.of_overflow(stock));
        }
        let mut found = Vec::new();
        for port in &wrong {
            match statement.outputs.iter().find(|it| it.name == port.name) {
                Some(it) => found.push(Suspect::new(&it.name, &port.shown ^ &port.right)),
                None => found
                    .extend(suspects(statement, ports_of(statement, self.place_of(&stock.to)?))),
            }
        }
        found.iter_mut().for_each(|it| it.is_after_edge = stock.beats.is_late);
        Some(Symptom { headline: Some(ledger.wrong_beat()), suspects: found })
    }

    fn of_overflow(&self, stock: &Stock) -> Symptom {
        let statement = &self.harness.statement;
        let inputs = (0..statement.channels.len())
            .filter(|it| statement.channels[*it].is_input && self.is_accepted(*it) == Some(true));
        Symptom {
            headline: Some(format!(
                "the design accepts more {}s than it can hold",
                stock.kind.noun()
            )),
            suspects: inputs.flat_map(|it| handshake(statement, it)).collect(),
        }
    }

    fn of_invariant(&self) -> Option<Symptom> {
        let (statement, [_, after]) = (&self.harness.statement, self.frames.pair());
        let mut all = statement.invariants.iter().enumerate();
        let (_, broken) = all.find(|it| !bit(after, self.harness.wiring.invariants, it.0))?;
        let found = suspects(statement, signals_in(&broken.holds.expr));
        Some(Symptom {
            headline: Some(format!("the invariant `{}` does not hold", broken.name)),
            suspects: found.into_iter().map(Suspect::after_edge).collect(),
        })
    }

    /// The first field, word or output that differs from the specification's.
    fn of_table(&self, table: &Explanation) -> Option<Symptom> {
        let (statement, steps) = (&self.harness.statement, table.compared());
        // A port says more to the design's author than a field of the map does.
        let is_port = |at: &usize| {
            statement.checks.iter().any(|it| self.wording.output(&it.name) == table.fields[*at])
        };
        let at = table.differing(steps).find(is_port).or(table.differing(steps).next())?;
        let (name, shown) = (&table.fields[at], &table.observed[at]);
        let right = &table.candidates[steps].values[at];
        let wrong_bits = parse(shown).zip(parse(right)).map(|(shown, right)| shown ^ right);
        let is_reset = self.harness.wiring.flag(self.before(), Flag::InReset);
        let when = if is_reset { " after reset" } else { "" };
        let headline = |name: &str, is_after_edge: bool| match shown.len().max(right.len()) {
            ..=LONGEST_VALUE if is_after_edge && !is_reset => {
                Some(format!("`{name}` becomes {shown}, but should become {right}"))
            }
            ..=LONGEST_VALUE => Some(format!("`{name}` is {shown}{when}, but should be {right}")),
            _ => Some(format!("`{name}` is not what the specification says{when}")),
        };

        if let Some(requirement) = name.strip_prefix("requires ") {
            return Some(match (&statement.stock, requirement) {
                (Some(stock), Stock::FITS) => self.of_overflow(stock),
                _ => {
                    let checks = statement.checks.iter().filter(|it| it.name == requirement);
                    let parts = checks.flat_map(|it| it.expected.iter().chain([&it.actual]));
                    Symptom {
                        headline: Some(format!("the requirement `{requirement}` does not hold")),
                        suspects: suspects(statement, parts.flat_map(|it| signals_in(&it.expr))),
                    }
                }
            });
        }
        if let Some(field) = statement.fields.iter().find(|it| it.name == *name) {
            let width = field.own_width / field.parts.len().max(1);
            let is_wrong = |at: usize| {
                wrong_bits.as_ref().is_none_or(|it| ((it >> (at * width)) & ones(width)).bits() > 0)
            };
            let parts = field.parts.iter().enumerate().filter(|it| is_wrong(it.0));
            let found = suspects(statement, parts.flat_map(|it| signals_in(&it.1.expr)));
            let suspects = found.into_iter().map(Suspect::after_edge).collect();
            return Some(Symptom {
                headline: headline(name, true).map(|it| format!("the mapped state {it}")),
                suspects,
            });
        }
        if let Some(check) =
            statement.checks.iter().find(|it| self.wording.output(&it.name) == *name)
        {
            let bits = wrong_bits.unwrap_or(ones(check.width)) << check.slice.bits.start;
            let is_after_edge = check.after_edge || is_reset;
            let suspect = Suspect { is_after_edge, ..Suspect::new(&check.slice.signal, bits) };
            return Some(Symptom {
                headline: headline(&check.name, is_after_edge),
                suspects: vec![suspect],
            });
        }
        let (memory, address) = name.strip_suffix(']')?.rsplit_once('[')?;
        let memory = statement.memories.iter().find(|it| it.name == memory)?;
        let word = Suspect::new(&memory.array, wrong_bits.unwrap_or(ones(memory.width)));
        let pending = memory.pending.iter().flat_map(|it| [&it.valid, &it.address, &it.data]);
        let mut found = suspects(statement, pending.flat_map(|it| signals_in(&it.expr)));
        found.insert(0, Suspect { word: address.parse().ok(), ..word });
        let suspects = found.into_iter().map(Suspect::after_edge).collect();
        Some(Symptom { headline: headline(name, true), suspects })
    }
}
