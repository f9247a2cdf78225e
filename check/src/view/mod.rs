//! The view: the part of a harness that both checkers share.
//!
//! It holds the RTL, reads it through the map, and unrolls the specification as many steps as the bound.

mod memory;
mod outputs;
mod steps;

use std::sync::Arc;

use skipref_frontend::source::{Reset, input_wire};

use crate::clocks::FLIPS;
use crate::expr::{Expr, Located, Wire};
use crate::harness::{CLOCK, DUT, Harness, Instance, flag, named};
use crate::{Statement, tokens};
pub(crate) use memory::{after_steps, overwritten};

/// Whom a view is for. Its meaning is the same for both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Checker {
    Simulator,
    Solver,
}

pub(crate) struct View<'a> {
    statement: &'a Statement,
    checker: Checker,
    harness: Harness,
}

impl Statement {
    /// Its inputs are the clock, and `in_NAME` for each input port.
    pub fn view(&self, checker: Checker) -> Harness {
        let mut view = View { statement: self, checker, harness: Harness::default() };
        view.design();
        self.clocks.add_to(&mut view.harness);
        view.map();
        self.buses.add_to(&mut view.harness, checker);
        view.conditions();
        view.steps();
        view.channels();
        view.outputs();
        view.follower();
        view.last_cycle();
        view.harness
    }
}

impl View<'_> {
    fn design(&mut self) {
        let (Statement { rtl, inputs, reset, clock, clocks, .. }, harness) =
            (self.statement, &mut self.harness);
        let Reset { port: reset_port, cycles, is_absent, .. } = reset;
        let (started, resetting) = (flag("started"), flag("resetting"));
        harness.heading("The design");
        let (mut dut, clk) = (Instance::new(DUT, &Arc::new(rtl.clone())), harness.input(CLOCK, 1));
        for port in inputs {
            let (wire, lowest) =
                (harness.input(&port.wire, port.width), port.elements.iter().min());
            let Some(lowest) = lowest else {
                if port.name.starts_with(FLIPS) {
                    continue;
                }
                let is_ours = *is_absent && port.name == *reset_port;
                dut.input(&port.name, if is_ours { resetting.clone() } else { wire });
                continue;
            };
            let width = port.width / port.elements.len();
            let element = |at: &i64| wire.bits((at - lowest) as usize * width, width);
            dut.unpacked_input(&port.name, port.elements.iter().map(element).collect());
        }
        dut.input(clock, clk);
        harness.instance(dut);

        harness.comment(match is_absent {
            true => "It has no reset, and stands still in the first cycle.".to_owned(),
            false => format!(
                "Checking starts once reset has been held for {cycles} {}(s). A shorter pulse suspends it.",
                if clocks.is_empty() { "cycle" } else { "round" }
            ),
        });
        let pin = if *is_absent { started.negated() } else { flag(input_wire(reset_port)) };
        harness
            .flag("resetting", if *is_absent || reset.active_high { pin } else { pin.negated() });
        let has_lasted = match cycles - 1 {
            _ if !clocks.is_empty() && !is_absent => clocks.count_rounds(harness, *cycles),
            0 => Expr::bit(true),
            width => {
                let next =
                    Expr::concat(vec![named("resets", width), resetting.clone()]).cast(width);
                harness.register_from("resets", Expr::zeros(width), next).is_all_ones()
            }
        };
        harness.register_from(
            "started",
            Expr::bit(false),
            resetting.chooses(&has_lasted, &started),
        );
        harness.flag("active", started.and(&resetting.negated()));
    }

    fn map(&mut self) {
        self.harness.heading("The refinement map r. stateM is the abstract state after M steps.");
        for field in &self.statement.fields {
            self.harness.parts(
                Wire::State(0, field.name.clone()),
                field.width,
                field.parts.clone(),
            );
        }
        self.statement.memories.iter().for_each(|memory| self.mapped_memory(memory));
    }

    fn follower(&mut self) {
        if let Some(follower) =
            self.statement.follower().filter(|_| self.checker == Checker::Solver)
        {
            follower.add_to(&mut self.harness, self.statement);
        }
        if let Some(routes) = self.statement.tokens().filter(|_| self.checker == Checker::Solver) {
            tokens::add(&mut self.harness, self.statement, routes);
        }
    }

    fn noted(&mut self, name: String, note: &str, holds: &Located) -> Expr {
        let wire = self.harness.flag(name, holds);
        self.harness.note(note);
        wire
    }

    fn conditions(&mut self) {
        let Statement { invariants, rank, idle, assumptions, .. } = self.statement;
        self.harness.heading("Good states, the rank, and waiting on the environment");
        let invariants = invariants.iter().enumerate();
        let good = Expr::all(invariants.map(|(at, it)| {
            let is_known =
                self.checker == Checker::Solver || !self.statement.reads_follower(&it.holds);
            let holds = if is_known { &it.holds } else { &Expr::bit(true).into() };
            self.noted(format!("invariant{at}"), &it.name, holds)
        }));
        self.harness.flag("good", good);
        for (at, part) in rank.iter().enumerate() {
            self.harness.wire(format!("rank{at}"), 64, part.map(|it| it.cast(64)));
        }
        self.harness.flag("idle", idle);
        let legal = Expr::all(assumptions.iter().enumerate().map(|(at, it)| {
            let promise =
                self.noted(format!("promise{at}"), &it.condition.name, &it.condition.holds);
            let binds =
                if it.covers_reset { promise } else { promise.or(&flag("active").negated()) };
            self.harness.flag(format!("assumption{at}"), binds)
        }));
        self.harness.flag("legal", legal);
    }

    fn channels(&mut self) {
        let Statement { channels, cofactors, rules, fairness, waits, bound, .. } = self.statement;
        let harness = &mut self.harness;
        harness.heading("Channels, and what must not wait for ever");
        harness.flag("transfer", &self.statement.transfer);
        let cancels = channels.iter().filter_map(|it| Some(it.cancel.as_ref()?.holds.expr.clone()));
        harness.flag("cancelled", Expr::any(cancels));
        harness.flag("excused", &self.statement.excused);
        if !channels.is_empty() && self.statement.spec.is_some() {
            harness.flag(
                Wire::WorksAlone,
                Expr::any((1..=*bound).map(|m| flag(format!("progress{m}")))),
            );
        }
        if !cofactors.is_empty() {
            harness.comment(
                "Whether one side of a handshake would differ with the other level of its partner.",
            );
        }
        for (name, value) in cofactors {
            harness.wire(name, value.ty.width, value.clone());
        }
        for (at, rule) in rules.iter().enumerate() {
            self.noted(format!("rule{at}"), &rule.name, &rule.holds);
        }
        for (at, it) in fairness.iter().enumerate() {
            self.harness.flag(format!("possible{at}"), &it.possible);
            self.harness.flag(format!("asks{at}"), &it.asks);
            self.harness.flag(format!("grants{at}"), &it.grants.holds);
        }
        for (at, wait) in waits.iter().enumerate() {
            self.noted(format!("waiting{at}"), &wait.complaint, &wait.waiting);
            self.harness.flag(format!("due{at}"), &wait.due);
            self.harness.wire(format!("recalled{at}"), wait.cone.history_bits, &wait.cone.history);
        }
    }

    fn last_cycle(&mut self) {
        let (Statement { steps, history, covers, .. }, harness) =
            (self.statement, &mut self.harness);
        harness.heading("The last cycle");
        if let Some(steps) = steps {
            let count = steps.count.map(|it| it.cast(32));
            match steps.after_edge {
                true => harness.wire(Wire::Steps, 32, count),
                false => harness.register(Wire::Steps, 32, count),
            };
        }
        for register in history {
            let (name, width) = (&register.name, register.width);
            let Some(reset) = &register.reset else {
                harness.register(name, width, &register.next);
                continue;
            };
            let next = harness.wire(format!("next_{name}"), width, &register.next);
            let reset = harness.wire(format!("reset_{name}"), width, reset);
            harness.register(name, width, flag("resetting").chooses(&reset, &next));
        }
        for (at, cover) in covers.iter().enumerate() {
            self.noted(format!("cover{at}"), &cover.name, &cover.holds);
        }
    }
}
