//! The wires of the view that a verdict is drawn from.

use crate::clocks::hazard_wire;
use crate::expr::{Located, Wire};
use crate::statement::Statement;

/// A wire or a register of the view.
#[derive(Clone, Debug)]
pub struct ViewSignal {
    /// Its name in the view.
    pub wire: String,
    /// What reports call it.
    pub label: String,
    /// Its bits.
    pub width: usize,
    /// The line of the manifest that defines it.
    pub line: Option<usize>,
    /// Whether it is a register with no initial value.
    pub is_register: bool,
    /// Its definition, if a simulator should work it out only when it looks, and not in every cycle.
    pub unshared: Option<String>,
}

#[derive(Default)]
struct List(Vec<ViewSignal>);

impl List {
    fn add(
        &mut self,
        wire: impl ToString,
        label: impl Into<String>,
        width: usize,
        expr: Option<&Located>,
    ) {
        let (wire, label, line) = (wire.to_string(), label.into(), expr.and_then(|expr| expr.line));
        self.0.push(ViewSignal { wire, label, width, line, is_register: false, unshared: None });
    }
}

impl Statement {
    /// Every signal of the statement, each after those that it is worked out from.
    pub fn signals(&self) -> Vec<ViewSignal> {
        let mut list = List::default();
        for register in &self.history {
            list.add(&register.name, &register.label, register.width, Some(&register.next));
        }
        list.0.iter_mut().for_each(|signal| signal.is_register = true);
        list.add("started", "the end of the first reset", 1, None);
        for field in &self.fields {
            let label = format!("the map's `{}`", field.name);
            list.add(Wire::State(0, field.name.clone()), label, field.width, field.parts.first());
        }
        for memory in &self.memories {
            let loads = memory.reset_writes.iter().flatten().enumerate().map(|it| ("loading", it));
            let pending = memory.pending.iter().enumerate().map(|it| ("pending", it));
            for (kind, (slot, write)) in pending.chain(loads) {
                let address = ("address", memory.address_bits, &write.address);
                for (role, width, expr) in
                    [("valid", 1, &write.valid), address, ("data", memory.width, &write.data)]
                {
                    let label = format!("the {role} of {kind} write {slot} to `{}`", memory.name);
                    list.add(
                        format!("{kind}{slot}_{}_{role}", memory.name),
                        label,
                        width,
                        Some(expr),
                    );
                }
            }
        }
        self.add_conditions(&mut list);
        (0..self.bound).for_each(|step| self.add_step(&mut list, step));
        for (index, check) in self.checks.iter().enumerate() {
            let (name, width) = (&check.name, check.width);
            list.add(format!("actual{index}"), format!("the port `{name}`"), width, None);
            for (steps, (when, value)) in check.when.iter().zip(&check.expected).enumerate() {
                list.add(
                    format!("when{index}_{steps}"),
                    format!("the `when` of `{name}`"),
                    1,
                    Some(when),
                );
                let label = format!("the value expected of `{name}`");
                list.add(format!("expected{index}_{steps}"), label, width, Some(value));
            }
        }
        self.add_channels(&mut list);
        for (number, it) in self.clocks.hazards.iter().enumerate() {
            list.add(hazard_wire(number), format!("whether `{}` occurs", it.gap.name), 1, None);
        }
        list.add("outputs_fit", "the check of the outputs", self.bound + 1, None);
        list.add("outputs_reset", "the check of the outputs after reset", 1, None);
        self.steps
            .iter()
            .for_each(|steps| list.add(Wire::Steps, "`steps`", 32, Some(&steps.count)));
        list.0
    }

    fn add_conditions(&self, list: &mut List) {
        let assumptions = self.assumptions.iter().map(|assumption| &assumption.condition);
        for (wire, kind, conditions) in [
            ("invariant", "invariant", self.invariants.iter().collect::<Vec<_>>()),
            ("promise", "assumption", assumptions.collect()),
            ("cover", "cover", self.covers.iter().collect()),
        ] {
            let all = conditions.into_iter().enumerate();
            for (index, named) in all.filter(|(_, it)| !self.reads_follower(&it.holds)) {
                list.add(
                    format!("{wire}{index}"),
                    format!("the {kind} `{}`", named.name),
                    1,
                    Some(&named.holds),
                );
            }
        }
        for (index, part) in self.rank.iter().enumerate() {
            list.add(format!("rank{index}"), "`rank`", 64, Some(part));
        }
        list.add("idle", "`idle`", 1, Some(&self.idle));
    }

    fn add_channels(&self, list: &mut List) {
        list.add("transfer", "the transfers of the channels", 1, Some(&self.transfer));
        list.add("excused", "the need for `rank` to fall", 1, Some(&self.excused));
        for (index, rule) in self.rules.iter().enumerate() {
            list.add(format!("rule{index}"), format!("`{}`", rule.name), 1, Some(&rule.holds));
        }
        for (index, fairness) in self.fairness.iter().enumerate() {
            for (wire, expr) in [("asks", &fairness.asks), ("grants", &fairness.grants.holds)] {
                list.add(
                    format!("{wire}{index}"),
                    "the fairness of the environment",
                    1,
                    Some(expr),
                );
            }
        }
        for (index, wait) in self.waits.iter().enumerate() {
            let label = format!("whether {}", wait.complaint);
            list.add(format!("due{index}"), label.clone(), 1, None);
            list.add(format!("waiting{index}"), label, 1, Some(&wait.waiting));
            list.add(
                format!("recalled{index}"),
                "the history of a wait",
                wait.cone.history_bits,
                None,
            );
            let definition = format!("{}'({})", wait.cone.history_bits, wait.cone.history.expr);
            list.0.last_mut().into_iter().for_each(|it| it.unshared = Some(definition.clone()));
        }
    }

    fn add_step(&self, list: &mut List, step: usize) {
        let Some(spec) = &self.spec else { return };
        let label = |port: &str| format!("the specification's `{port}` in step {step}");
        for input in &self.step_inputs {
            list.add(
                Wire::Step(step, input.name.clone()),
                label(&input.name),
                input.width,
                input.values.get(step),
            );
        }
        let mut ports: Vec<(String, usize)> = Vec::new();
        for memory in &self.memories {
            ports.extend(
                memory.ports().map(|(role, suffix, width)| {
                    (format!("{}_{role}{suffix}", memory.name), width)
                }),
            );
        }
        ports.extend(spec.outputs.iter().map(|port| (port.name.clone(), port.width)));
        for (port, width) in ports.into_iter().chain([("progress".to_owned(), 1)]) {
            list.add(Wire::Step(step, port.clone()), label(&port), width, None);
        }
        for field in &self.fields {
            let label = label(&format!("{}_next", field.name));
            list.add(Wire::State(step + 1, field.name.clone()), label, field.width, None);
        }
        if step == 0 {
            list.add("is_initial", label("is_initial"), 1, None);
        }
    }
}
