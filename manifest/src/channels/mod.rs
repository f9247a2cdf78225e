//! Works out what each entry of `[channels]` assumes, checks and owes.

mod clocked;
mod ends;
mod rivals;
pub(super) mod steering;

use skipref_toolchain::Result;

use super::excuses::{Excuse, Licence};
use super::reader::Reader;
pub(super) use ends::{
    Carried, Conjunction, Endpoints, MARKS, MOST_CHANNELS, declare, port, with_share,
};
use skipref_check::channel::{Channel, Condition, Courtesy, Duty, Fairness, Pin, Rule};
use skipref_check::clocks::Clock;
use skipref_check::expr::{Expr, Located, Place, Register, Visibility};
use skipref_check::harness::flag;
use skipref_check::statement::{Assumption, Named, Origin};
use skipref_check::stock::Stock;
use skipref_frontend::source::{Port, Reset};

pub(super) const LONGEST_DEADLINE: usize = 1 << 20;

/// What the channels add to a statement.
#[derive(Default)]
pub(super) struct Lowered<'a> {
    pub channels: Vec<Channel>,
    pub history: Vec<Register>,
    pub assumptions: Vec<Assumption>,
    pub rules: Vec<Rule>,
    pub fairness: Vec<Fairness>,
    pub covers: Vec<Named>,
    pub excuses: Vec<Excuse<'a>>,
    pub debts: Vec<Debt>,
    /// For each channel.
    pub dues: Vec<Demands>,
    pub standing: Vec<Standing>,
    /// For each output, whether it holds the design up in this cycle.
    pub stalls: Vec<Expr>,
}

/// The conditions of a channel, with their defaults.
pub(super) struct Demands {
    pub may_offer: Expr,
    pub room: Option<Located>,
}

/// What an input channel remembers of an offer that it must hold.
pub(super) struct Standing {
    /// Whether the offer of the cycle before binds in this one.
    pub binds: Expr,
    /// Its data, or zero if it was taken or there was none.
    pub carried: Option<Expr>,
}

/// What a channel may not leave undone.
pub(super) struct Debt {
    pub channel: String,
    pub line: usize,
    /// What is wrong while it is open.
    pub complaint: String,
    /// Whether the design has yet to do its part. It may not be owed in every such cycle.
    pub is_open: Expr,
    pub is_owed: Expr,
    /// Whether the offer is that of the cycle before.
    pub is_same: Expr,
    /// Whether the environment lets a lazy output become valid.
    pub is_invited: Expr,
    pub within: Option<usize>,
    /// Whether this cycle counts towards that.
    pub ticks: Expr,
}

/// What is known of a design while its channels are read.
pub(super) struct Surroundings<'a, 'e> {
    pub channels: &'a [Endpoints<'e>],
    /// Without the clock and the reset.
    pub inputs: &'a [Port],
    pub reset: &'a Reset,
    pub stock: Option<&'a Stock>,
    /// The places of the channels that owe nothing, and may do anything, unless their entries say otherwise.
    pub unbound: Vec<usize>,
}

fn resetting() -> Expr {
    flag("resetting")
}

fn ports_of<'p>(pins: impl IntoIterator<Item = &'p Pin>) -> Vec<String> {
    pins.into_iter().map(|pin| pin.bit.signal.clone()).collect()
}

impl<'a> Lowered<'a> {
    pub fn of(design: &Surroundings<'_, 'a>, reader: &mut Reader) -> Result<Self> {
        let mut lowered = Self::default();
        (0..design.channels.len()).try_for_each(|index| lowered.add(design, index, reader))?;
        design
            .stock
            .and_then(Stock::tokens)
            .into_iter()
            .for_each(|it| lowered.add_rivals(design, it));
        Ok(lowered)
    }

    fn add(
        &mut self,
        design: &Surroundings<'_, 'a>,
        index: usize,
        reader: &mut Reader,
    ) -> Result<()> {
        let ends = &design.channels[index];
        let (entry, name) = (ends.entry, ends.name.as_str());
        if ends.is_of_bus {
            self.add_of_bus(ends, reader);
            return Ok(());
        }
        let stock = design.stock.filter(|it| it.is_output(name));
        let is_unbound = design.unbound.contains(&index) && entry.get("owed").is_none();
        if !ends.is_input && entry.get("owed").is_none() && !is_unbound {
            return Err(entry.error(&format!(
                "`{name}` is an output channel, so it needs `owed`: when the specification has something \
                 to deliver, such as \"$spec.length != 0\""
            )));
        }
        if ends.is_late && stock.is_none() {
            return Err(entry.need("latency")?.error(
                "`latency` is for the output of a stock specification. With your own, leave `data` out, \
                 and check those ports with `next` under [outputs]",
            ));
        }
        let mut condition = |key: &str, licence: Option<Licence>| -> Result<Option<Condition>> {
            let Some(item) = entry.get(key) else { return Ok(None) };
            let Located { expr, line } =
                reader.condition(item, ends.place(Place::seeing(Visibility::Steps)))?;
            let (expr, role) = (expr.narrowed(), format!("the `{key}` of `{name}`"));
            let excuse = |licence| Excuse { item, role, expr: expr.clone(), licence };
            self.excuses.extend(licence.map(excuse));
            let ports = reader.inputs_read(design.inputs);
            Ok(Some(Condition { holds: Located { expr, line }, ports }))
        };
        let cancel = condition("cancel", Some(Licence::None))?;
        let owed = condition("owed", Some(Licence::None))?;
        let allowed = condition("allowed", ends.is_input.then_some(Licence::None))?;
        let room = condition("room", Some(Licence::TransfersBefore(index)))?.map(|it| it.holds);
        let fixed = |level| Condition { holds: Expr::bit(level).into(), ports: Vec::new() };
        let owed = owed.or(is_unbound.then(|| fixed(false)));
        let allowed = allowed.or((is_unbound && !ends.is_input).then(|| fixed(true)));
        let stands = cancel.as_ref().map_or(Expr::bit(true), |it| it.holds.expr.negated());
        let owed = match (owed, room.as_ref().map(|it| &it.expr)) {
            // To serve another input is the design's choice, and so no excuse where the user owes this one.
            (Some(owed), Some(room)) => {
                let is_rival = |expr: &Expr| {
                    design.channels.iter().any(|it| it.is_input && it.is_transfer(expr))
                };
                let alone = room.replaced(&|it| is_rival(it).then(|| Expr::bit(false)));
                owed.holds.expr.and(&room.or(&alone))
            }
            (Some(owed), None) => owed.holds.expr,
            (None, room) => room.cloned().unwrap_or(Expr::bit(true)),
        };
        let (valid, stalled) = (&ends.valid.expr, ends.valid.expr.and(&ends.takes().negated()));

        let stays = stalled.and(&stands).and(&Expr::bit(ends.holds_offers));
        if ends.holds_offers {
            self.add_hold(ends, reader, [&stays, &stands], stock);
        }
        let may_offer = allowed.as_ref().map_or(owed.clone(), |it| it.holds.expr.clone());
        self.add_allowed(ends, allowed, &owed);
        self.add_manners(ends, design.reset, reader);
        ends.clock.iter().for_each(|it| self.add_clocked(ends, it, design.reset, reader));
        if let Some(stock) = design.stock.filter(|it| it.from == name && it.is_throttled()) {
            let may_offer = stock.length.expr.is_below(stock.capacity + 1).or(&ends.is_held());
            let (holds, ports) = (valid.implies(&may_offer), ports_of(&ends.valid.pins[..1]));
            self.assume(format!("{name}.limit"), ends.at_entry(holds), ports, Origin::Protocol);
        }
        self.add_debt(ends, reader, [&owed, &stands], stock)?;
        let is_due = owed.and(&stands);
        if !ends.is_input {
            self.add_quiet_reset(ends, design, &owed, reader);
        }
        if !ends.is_input && ends.ready.is_some() {
            // The environment keeps taking what is offered, and keeps inviting a lazy output.
            let persists = ends.holds_offers && cancel.is_none();
            let may_ask = if ends.is_patient { valid.clone() } else { may_offer.clone() };
            self.add_fairness(ends, [stalled.clone(), ends.fires(), may_ask], persists);
            let is_lazy = entry.truth_or("lazy", false)?;
            if is_lazy {
                self.add_fairness(ends, [is_due.clone(), ends.takes(), owed.clone()], false);
            }
            self.stalls.push(ends.is_ready().negated().and(&valid.or(&Expr::bit(is_lazy))));
        }
        // A transfer that is never owed, or always cancelled, would leave nothing to check.
        // A stock specification also checks what falls through.
        let counts = if owed.is_false() || is_stocks(ends) { stands } else { is_due };
        let holds = ends.at_entry(ends.fires().and(&counts));
        self.covers.push(Named { name: format!("{name}_transfers"), holds });
        self.channels.push(Channel {
            is_same: match ends.is_input && ends.holds_offers && cancel.is_some() {
                true => unchanged(ends, reader).0,
                false => Expr::bit(true),
            },
            cancel,
            is_lazy: entry.truth_or("lazy", false)?,
            has_leeway: entry.get(if ends.is_input { "owed" } else { "allowed" }).is_some(),
            ..plain(ends, stays)
        });
        self.dues.push(Demands { may_offer, room });
        Ok(())
    }

    /// The bus's monitor has all the rules, and needs only to know which offers are held.
    fn add_of_bus(&mut self, ends: &Endpoints, reader: &mut Reader) {
        let stays = ends.valid.expr.and(&ends.takes().negated());
        if ends.holds_offers {
            // The monitor knows only the cycles of the bus's own clock.
            let at_tick = ends.clock.as_ref().map(|it| it.ticks.chooses(&stays, &ends.held()));
            self.remember_hold(ends, at_tick.as_ref().unwrap_or(&stays));
        }
        if ends.holds_offers && ends.is_input {
            let carried = unchanged(ends, reader).1.map(|data| data.only_if(&ends.held()));
            self.standing.push(Standing { binds: ends.held(), carried });
        }
        let holds = ends.at_entry(ends.fires());
        self.covers.push(Named { name: format!("{}_transfers", ends.name), holds });
        self.channels.push(plain(ends, stays));
        self.dues.push(Demands { may_offer: Expr::bit(true), room: None });
    }

    fn remember_hold(&mut self, ends: &Endpoints, stays: &Expr) {
        self.history.push(Register {
            name: ends.held_name(),
            label: format!("$held({})", ends.name),
            width: 1,
            next: ends.at_entry(stays.clone()),
            reset: Some(Expr::zero().into()),
        });
    }

    fn add_debt(
        &mut self,
        ends: &Endpoints,
        reader: &mut Reader,
        [owed, stands]: [&Expr; 2],
        stock: Option<&Stock>,
    ) -> Result<()> {
        let (entry, name, valid) = (ends.entry, &ends.name, &ends.valid.expr);
        let refuses = ends.takes().negated();
        let (lacks, complaint) = match (ends.is_input, stock.and_then(Stock::delivers)) {
            (true, _) if ends.is_patient => (refuses, format!("`{name}` is not ready")),
            (true, _) => (valid.and(&refuses), format!("the offer on `{name}` is not taken")),
            (false, None) => (valid.negated(), format!("`{name}` is owed and is not valid")),
            (false, Some(delivers)) => (
                valid.and(&delivers).negated(),
                format!("`{name}` is owed, and is not valid or has only null bytes"),
            ),
        };
        // What a stock specification owes stays owed, so there the wait may begin with that.
        let (is_open, is_owed) = match is_stocks(ends) || owed.is_false() {
            true => (owed.and(stands).and(&lacks), Expr::bit(true)),
            false => (lacks.and(stands), owed.clone()),
        };
        let within = entry.get("within").map(|it| it.integer(0, LONGEST_DEADLINE)).transpose()?;
        if is_open.is_false() {
            return Ok(());
        }
        let is_same = match ends.is_input && !ends.holds_offers && !ends.is_patient {
            true => unchanged(ends, reader).0,
            false => Expr::bit(true),
        };
        self.debts.push(Debt {
            channel: name.to_owned(),
            line: entry.line(),
            is_invited: if entry.truth_or("lazy", false)? {
                ends.is_ready()
            } else {
                Expr::bit(true)
            },
            complaint,
            is_open,
            is_owed,
            is_same,
            within,
            ticks: ends.ticks(),
        });
        Ok(())
    }

    fn assume(&mut self, name: String, holds: Located, ports: Vec<String>, origin: Origin) {
        let (condition, covers_reset) = (Named { name, holds }, false);
        self.assumptions.push(Assumption {
            condition,
            covers_reset,
            ports,
            hints: Vec::new(),
            origin,
        });
    }

    fn demand(&mut self, ends: &Endpoints, key: &str, complaint: String, holds: Expr) -> &mut Rule {
        let (name, holds) = (format!("{}.{key}", ends.name), ends.at_entry(holds));
        self.rules.push(Rule { name, complaint, holds, duty: Duty::Protocol, is_of_reset: false });
        let last = self.rules.len() - 1;
        &mut self.rules[last]
    }

    /// What `protocol`, `waits_for_valid` and `waits_for_ready` say of the environment.
    fn add_manners(&mut self, ends: &Endpoints, reset: &Reset, reader: &mut Reader) {
        let (name, valid) = (&ends.name, &ends.valid);
        if let Some(ready) = ends.ready.as_ref().filter(|_| ends.is_patient) {
            let (own, other) = if ends.is_input { (valid, ready) } else { (ready, valid) };
            let holds = ends.at_entry(own.expr.negated().or(&other.expr));
            self.assume(format!("{name}.waits"), holds, ports_of(&own.pins[..1]), Origin::Protocol);
        }
        if ends.is_axi_stream && ends.is_input && !reset.is_absent {
            let is_early = ends.clock.as_ref().map(Clock::is_early);
            let is_early =
                is_early.unwrap_or_else(|| resetting().or(&reader.scope.remembered(resetting())));
            let holds = ends.at_entry(is_early.and(&valid.expr).negated());
            let ports = ports_of(&valid.pins[..1]);
            self.assume(format!("{name}.protocol"), holds, ports, Origin::Protocol);
            self.assumptions.iter_mut().rev().take(1).for_each(|it| it.covers_reset = true);
        }
    }

    /// Once reset has done its work, an output shows what the initial state owes and no more.
    fn add_quiet_reset(
        &mut self,
        ends: &Endpoints,
        design: &Surroundings,
        owed: &Expr,
        reader: &mut Reader,
    ) {
        if design.reset.is_absent {
            return;
        }
        let started = flag("started");
        let is_held = resetting().and(&started).and(&reader.scope.remembered(resetting()));
        let inputs = design.channels.iter().filter(|it| it.is_input);
        let is_excused = Expr::any(inputs.map(|it| it.valid.expr.clone())).or(owed);
        let holds = is_held.and(&ends.valid.expr).negated().or(&is_excused);
        let complaint =
            format!("`{}` is valid while reset is held, and nothing is owed", ends.name);
        self.demand(ends, "reset", complaint, holds).is_of_reset = true;
    }

    /// `stock` says what each beat must be.
    fn add_hold(
        &mut self,
        ends: &Endpoints,
        reader: &mut Reader,
        [stays, stands]: [&Expr; 2],
        stock: Option<&Stock>,
    ) {
        let name = &ends.name;
        self.remember_hold(ends, stays);
        let is_free = ends.held().and(stands).negated();
        if ends.is_input {
            let (is_same, carried) = unchanged(ends, reader);
            let holds = ends.at_entry(is_free.or(&ends.valid.expr.and(&is_same)));
            let mut ports = ports_of(&ends.valid.pins);
            ports.extend(ends.held_ports().map(|it| it.0.signal.clone()));
            self.assume(format!("{name}.hold"), holds, ports, Origin::Hold);
            let carried = carried.map(|data| data.only_if(&ends.held()));
            self.standing.push(Standing { binds: ends.held().and(stands), carried });
            return;
        }
        let fell = format!("on `{name}`, valid fell before the transfer was accepted");
        self.demand(ends, "hold", fell, is_free.or(&ends.valid.expr));
        // Lanes that are not kept do not matter, and the others are compared in every cycle.
        let is_partial = stock.is_some() && !ends.under(&["keep", "count"]).is_empty();
        let steady = ends.carried.iter().filter(|it| !is_partial || it.item.key != "data");
        // If several items could be next, that does not keep a beat from becoming another.
        let kept = ends.kept_data().filter(|_| stock.and_then(Stock::tokens).is_some());
        let steady =
            steady.map(|it| &it.expr).chain(ends.steering.iter().map(|it| &it.1)).chain(&kept);
        let is_same = steady
            .filter(|_| !ends.is_late)
            .map(|it| it.same_as(&reader.scope.remembered(it.clone())));
        let changed = format!("on `{name}`, the data changed before the transfer was accepted");
        self.demand(ends, "hold", changed, is_free.or(&Expr::all(is_same)));
    }

    fn add_allowed(&mut self, ends: &Endpoints, allowed: Option<Condition>, owed: &Expr) {
        let (channel, is_quiet) = (&ends.name, ends.valid.expr.negated());
        match allowed {
            None if ends.is_input => {}
            Some(Condition { holds, mut ports }) if ends.is_input => {
                ports.extend(ports_of(&ends.valid.pins[..1]));
                // An offer that was allowed when it was made has to stay.
                let holds = Located { expr: is_quiet.or(&ends.is_held()).or(&holds.expr), ..holds };
                self.assume(format!("{channel}.allowed"), holds, ports, Origin::User);
            }
            allowed => {
                let (key, expr) =
                    allowed.as_ref().map_or(("owed", owed), |it| ("allowed", &it.holds.expr));
                let complaint = format!("`{channel}` is valid, and `{key}` does not hold");
                self.demand(ends, "allowed", complaint, is_quiet.or(expr));
            }
        }
    }

    /// By the specification, the channel can ask only while `may_ask` holds.
    fn add_fairness(
        &mut self,
        ends: &Endpoints,
        [asks, grants, may_ask]: [Expr; 3],
        persists: bool,
    ) {
        self.fairness.push(Fairness {
            name: ends.name.clone(),
            courtesy: Courtesy::Takes,
            serves: None,
            possible: ends.at_entry(may_ask.negated().or(&ends.takes())),
            asks: ends.at_entry(asks),
            grants: Condition { holds: ends.at_entry(grants), ports: Vec::new() },
            persists,
        });
    }
}

/// The channel of `ends` if its entry has no key but those for its ports.
fn plain(ends: &Endpoints, stays: Expr) -> Channel {
    Channel {
        name: ends.name.clone(),
        is_numbered: ends.index.is_some(),
        is_input: ends.is_input,
        clock: ends.clock.as_ref().map(|it| it.number),
        valid: ends.valid.pins.clone(),
        ready: ends.ready.iter().flat_map(|it| it.pins.clone()).collect(),
        data: ends.data().filter(|_| !ends.is_late).cloned().collect(),
        steering: ends.steering.iter().map(|it| it.0.clone()).collect(),
        is_same: Expr::bit(true),
        offers: ends.at_entry(ends.valid.expr.clone()),
        fires: ends.at_entry(ends.fires()),
        stays: ends.at_entry(stays),
        cancel: None,
        is_lazy: false,
        is_patient: ends.is_patient,
        has_leeway: false,
    }
}

/// Whether a stock specification says when it is owed.
fn is_stocks(ends: &Endpoints) -> bool {
    ends.entry.get("owed").is_some_and(|it| it.is_supplied())
}

/// Whether the data is that of the cycle before, and that data if there is any.
fn unchanged(ends: &Endpoints, reader: &mut Reader) -> (Expr, Option<Expr>) {
    let now = ends.held_ports().map(|it| it.1);
    let before: Vec<Expr> = now.clone().map(|expr| reader.scope.remembered(expr.clone())).collect();
    let is_same = Expr::all(now.zip(&before).map(|(now, before)| now.same_as(before)));
    (is_same, (!before.is_empty()).then(|| Expr::concat(before)))
}
