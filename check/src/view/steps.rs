//! The steps that the specification would take from the present state.

use std::sync::Arc;

use skipref_frontend::source::Module;

use super::View;
use crate::Statement;
use crate::expr::{Expr, Wire};
use crate::harness::{Instance, flag};
use crate::statement::{Field, Spec};

impl View<'_> {
    pub(super) fn steps(&mut self) {
        let Statement { spec, step_inputs, bound, .. } = self.statement;
        self.harness.heading("The steps that the specification would take from here");
        let spec = spec.as_ref().map(|it| (it, Arc::new(it.module.clone())));
        if spec.is_some() {
            self.harness.comment("progressM: one of the first M steps does work.");
            self.harness.flag("progress0", Expr::bit(false));
        }
        for step in 0..*bound {
            for input in step_inputs {
                self.harness.wire(
                    Wire::Step(step, input.name.clone()),
                    input.width,
                    &input.values[step],
                );
            }
            if let Some((spec, module)) = &spec {
                self.step(spec, module, step);
                self.progress(spec, step);
            }
        }
        self.memories_beside();
        self.fills();
    }

    fn step(&mut self, spec: &Spec, module: &Arc<Module>, step: usize) {
        let Statement { fields, step_inputs, memories, memories_beside, .. } = self.statement;
        let mut copy = Instance::new(format!("spec{step}"), module);
        let own = |port: &str| Wire::Step(step, port.to_owned());
        for field @ Field { name, width, .. } in fields {
            copy.input(name, field.after(step));
            copy.output(&format!("{name}_next"), Wire::State(step + 1, name.clone()), *width);
        }
        for input in step_inputs {
            copy.input(&input.name, Expr::wire(own(&input.name), input.width));
        }
        for output in &spec.outputs {
            copy.output(&output.name, own(&output.name), output.width);
        }
        for memory in memories.iter().chain(memories_beside) {
            for (role, suffix, width) in memory.ports() {
                let port = format!("{}_{role}{suffix}", memory.name);
                if role == "rdata" {
                    let word = self.read(memory, step, suffix);
                    copy.input(&port, self.harness.wire(own(&port), width, word));
                } else {
                    copy.output(&port, own(&port), width);
                }
            }
        }
        if spec.has_progress {
            copy.output("progress", own("progress"), 1);
        }
        if step == 0 {
            copy.output("is_initial", "is_initial", 1);
        }
        self.harness.instance(copy);
    }

    fn progress(&mut self, spec: &Spec, step: usize) {
        let Statement { fields, memories, memories_beside, discounts_laps, .. } = self.statement;
        let differs_from = |earlier| {
            Expr::any(fields.iter().map(|it| it.after(step + 1).differs_from(&it.after(earlier))))
        };
        let own = Wire::Step(step, "progress".to_owned());
        if !spec.has_progress {
            let writes = memories.iter().chain(memories_beside).flat_map(|it| it.writes_of(step));
            self.harness
                .flag(&own, differs_from(step).or(&Expr::any(writes.map(|[enable, _]| enable))));
        }
        let mut progress = flag(format!("progress{step}")).or(&flag(own));
        if *discounts_laps {
            let has_moved = self.harness.flag(format!("moved{}", step + 1), differs_from(0));
            progress = progress.and(&has_moved.or(&flag("moved1").negated()));
        }
        self.harness.flag(format!("progress{}", step + 1), progress);
    }
}
