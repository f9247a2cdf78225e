//! Works out what must not wait for ever, and the fair environment in which that holds.

use skipref_toolchain::Result;

use super::channels::{Debt, Endpoints, Lowered, Standing};
use super::document::Item;
use super::reader::Reader;
use super::tracer::Tracer;
use skipref_check::bus::Writes;
use skipref_check::channel::{
    Condition, Cone, Courtesy, Duty, Fairness, Items, Rule, Wait, wire_name,
};
use skipref_check::expr::Register;
use skipref_check::expr::{BitSlice, Expr, Located, Place, Read, Wire};
use skipref_check::routes::Routes;
use skipref_check::statement::Origin;
use skipref_frontend::elaborate::Dependence;
use skipref_frontend::source::Port;

/// Reads `[fairness]`.
pub(super) fn fairness(
    root: Item,
    reader: &mut Reader,
    channels: &[Endpoints],
    inputs: &[Port],
) -> Result<Vec<Fairness>> {
    let condition = |entry: Item| {
        let Located { expr, line } = reader.condition(entry, Place::default())?;
        let is_free = |read: &BitSlice| {
            inputs.iter().any(|port| port.name == read.signal)
                && !channels.iter().flat_map(Endpoints::own_slices).any(|it| it.overlaps(read))
        };
        let reads = expr.reads(&|_| false);
        if reads.is_empty() || !reads.iter().all(|it| matches!(it, Read::Signal(it) if is_free(it)))
        {
            return Err(entry.error(
                "a fairness condition is about this cycle's input ports, other than the reset and those \
                 of channels. No design may count on further input, and `lazy` lets valid wait for ready",
            ));
        }
        let holds = Located { expr: expr.narrowed(), line };
        Ok(Fairness {
            name: entry.name()?.to_owned(),
            courtesy: Courtesy::Stated,
            serves: None,
            possible: holds.clone(),
            asks: Expr::bit(true).into(),
            grants: Condition { holds, ports: reader.inputs_read(inputs) },
            persists: true,
        })
    };
    root.entries_of("fairness")?.into_iter().map(condition).collect()
}

fn stated<'a>(lowered: &'a Lowered) -> impl Iterator<Item = &'a Expr> {
    lowered.fairness.iter().filter(|it| it.is_stated()).map(|it| &it.grants.holds.expr)
}

/// Whether the environment holds nothing up in this cycle.
pub(super) fn is_smooth(lowered: &Lowered) -> Expr {
    let ticks = lowered.fairness.iter().filter(|it| it.courtesy == Courtesy::Ticks);
    let granted = stated(lowered).chain(ticks.map(|it| &it.grants.holds.expr));
    Expr::any(lowered.stalls.clone()).negated().and(&Expr::all(granted.cloned()))
}

/// The registers and the rule of a channel's `within`.
pub(super) fn deadline(debt: &Debt, lowered: &Lowered) -> Option<(Vec<Register>, Rule)> {
    let (within, channel) = (debt.within?, &debt.channel);
    let at_entry = |expr| Located { expr, line: Some(debt.line) };
    let register = |name: &str, width, next: Expr| Register {
        name: name.to_owned(),
        label: format!("the wait of `{channel}`"),
        width,
        next: at_entry(next.only_if(&debt.is_open)),
        reset: Some(Expr::zero().into()),
    };
    let old = |name: &str, width| {
        Expr::wire(Wire::Register(name.to_owned()), width).only_if(&debt.is_same)
    };
    // Two conditions may never hold at once, so each counts from when it last did.
    let is_several = stated(lowered).count() > 1;
    let met = stated(lowered).enumerate().map(|(index, holds)| {
        let name = format!("met{index}_{}", wire_name(channel));
        (holds.and(&debt.is_owed).or(&old(&name, 1).and(&Expr::bit(is_several))), name)
    });
    let met: Vec<(Expr, String)> = met.collect();
    // Nothing bounds the packet or the priority of another input.
    let is_rival = |it: &&Fairness| match it.courtesy {
        Courtesy::EndsPackets => it.name != *channel,
        courtesy => courtesy == Courtesy::Yields && it.excuses(channel),
    };
    let rivals = lowered.fairness.iter().filter(is_rival).map(|it| it.asks.expr.clone());
    let is_stalled = Expr::any(lowered.stalls.iter().cloned().chain(rivals));
    let is_fair =
        is_stalled.negated().and(&Expr::all(met.iter().map(|(is_met, _)| is_met.clone())));
    let counts = is_fair.and(&debt.is_owed).and(&debt.ticks);

    let (name, width) =
        (format!("waited_{}", wire_name(channel)), (within + 1).ilog2() as usize + 1);
    let is_late = debt.is_open.and(&counts).and(&old(&name, width).equals(within as i64));
    let mut registers = vec![register(&name, width, old(&name, width).plus(&counts))];
    let memos = met.iter().filter(|_| is_several);
    registers.extend(memos.map(|(is_met, name)| register(name, 1, is_met.and(&counts.negated()))));
    let rule = Rule {
        name: format!("{channel}.within"),
        complaint: format!("{} for more than the {within} cycle(s) of `within`", debt.complaint),
        holds: at_entry(is_late.negated()),
        duty: Duty::Within,
        is_of_reset: false,
    };
    Some((registers, rule))
}

/// Finds the cone of a wait in a statement that is otherwise complete.
pub(super) struct Cones<'a> {
    pub tracer: Tracer<'a>,
    pub rtl: &'a Dependence,
    pub standing: &'a [Standing],
}

impl Cones<'_> {
    pub fn wait(
        &self,
        complaint: &str,
        [waiting, due]: [Located; 2],
        ends_with_work: bool,
    ) -> Wait {
        let cone = self.of(&[&waiting.expr, &due.expr], ends_with_work);
        let (complaint, channel, items) = (complaint.to_owned(), None, None);
        Wait {
            complaint,
            channel,
            items,
            is_of_stale_data: false,
            waiting,
            due,
            ends_with_work,
            cone,
        }
    }

    /// No request is in flight, and a write that is to be posted is not behind.
    pub fn wait_of_posted_writes(&self) -> Option<Wait> {
        let buses = &self.tracer.statement.buses;
        let memory = buses.memory.as_ref().filter(|it| it.writes == Writes::Posted)?;
        let is_idle = Expr::all(memory.front.iter().map(|it| buses.all[*it].flag("is_idle")));
        let complaint = "there is no further request, and a write does not reach the memory behind";
        let wait = self.wait(complaint, [is_idle.into(), Expr::bit(true).into()], false);
        Some(Wait { is_of_stale_data: true, ..wait })
    }

    /// For each input of `routes`: one of its items is owed while `is_open`, and does not leave.
    pub fn waits_of_items(&self, routes: &Routes, noun: &str, is_open: &Located) -> Vec<Wait> {
        let channels = &self.tracer.statement.channels;
        let (targets, mut roots) = (routes.targets(), vec![&is_open.expr]);
        roots.extend(channels.iter().flat_map(|it| [&it.offers.expr, &it.fires.expr]));
        roots.extend(routes.outlets.iter().map(|it| &it.beat).chain([&targets]));
        let cone = self.of(&roots, false);
        let wait = |items @ Items { inlet, .. }: Items| Wait {
            complaint: format!(
                "{noun} of `{}` is owed and does not leave",
                routes.inlets[inlet].name
            ),
            channel: Some(routes.inlets[inlet].name.clone()),
            items: Some(items),
            is_of_stale_data: false,
            waiting: is_open.clone(),
            due: Expr::bit(true).into(),
            ends_with_work: false,
            cone: cone.clone(),
        };
        let kinds =
            [false, true].into_iter().filter(|are_open| !are_open || routes.overtakes_while_open());
        kinds
            .flat_map(|are_open| {
                (0..routes.inlets.len()).map(move |inlet| Items { inlet, are_open })
            })
            .map(wait)
            .collect()
    }

    fn of(&self, own: &[&Expr], ends_with_work: bool) -> Cone {
        let statement = self.tracer.statement;
        // A loop must also be legal and fair the second time round.
        let assumptions = statement.assumptions.iter().filter(|it| it.origin != Origin::Hold);
        let fairness = statement.fairness.iter().flat_map(|it| [&it.asks, &it.grants.holds]);
        let mut roots: Vec<&Located> =
            assumptions.map(|it| &it.condition.holds).chain(fairness).collect();
        let whole_step = Located::from(Expr::wire(Wire::WorksAlone, 1));
        if ends_with_work {
            roots.extend([&whole_step, &statement.transfer]);
            roots.extend(statement.steps.iter().map(|steps| &steps.count));
            roots.extend(statement.step_inputs.iter().flat_map(|input| &input.values));
        }
        let roots = roots.into_iter().map(|root| &root.expr).chain(own.iter().copied());
        let tracer = Tracer { enters_map: true, ..self.tracer };
        let sources = tracer.sources(roots.chain(self.standing.iter().map(|it| &it.binds)));

        let variables = self.rtl.behind(sources.signals.iter().map(|it| it.signal.as_str()));
        let all = statement.state.as_deref().unwrap_or_default().iter().enumerate();
        let state =
            all.filter(|(_, it)| variables.as_ref().is_none_or(|all| all.contains(&*it.variable)));
        let registers = statement.history.iter().filter(|it| sources.wires.contains(&it.name));
        let registers = registers.map(|it| Expr::wire(Wire::Register(it.name.clone()), it.width));
        let carried = self.standing.iter().filter_map(|it| it.carried.clone());
        let state = Vec::from_iter(state.map(|(index, _)| index));
        let catches = statement.clocks.catches().filter(|it| state.contains(&it.1.variable));
        let carried = carried.chain(catches.flat_map(|it| it.1.history.clone()));
        let history =
            Expr::concat([Expr::bit(false)].into_iter().chain(registers).chain(carried).collect());
        Cone {
            state,
            history_bits: history.ty.width,
            history: history.into(),
            is_whole: variables.is_some(),
        }
    }
}
