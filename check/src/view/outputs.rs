//! Compares the outputs with what each count of steps would have them show.

use super::View;
use crate::expr::Expr;
use crate::statement::Check;

impl View<'_> {
    pub(super) fn outputs(&mut self) {
        let (statement, counts) = (self.statement, 0..=self.statement.bound);
        self.harness
            .heading("Outputs. outputs_fit[M]: they were right for a last cycle of M steps.");
        let was_filled = self.harness.find("was_filled");
        let filled = |steps| Vec::from_iter(was_filled.as_ref().map(|it| it.bits(steps, 1)));
        let (mut fit, mut after_reset) = (Vec::from_iter(counts.clone().map(filled)), Vec::new());
        for (at, check) in statement.checks.iter().enumerate() {
            let actual = self.harness.wire(format!("actual{at}"), check.width, &check.actual);
            self.harness.note(&check.name);
            for steps in counts.clone() {
                let fits = self.output(check, &actual, (at, steps));
                // The monitor compares what a specification in Rust gives.
                let is_ours =
                    check.from_rust.as_ref().is_none_or(|it| steps == 0 && it.step.is_none());
                fit[steps].extend(is_ours.then_some(fits));
            }
            after_reset.extend(check.after_reset.as_ref().map(|value| {
                actual.same_as(&self.harness.wire(format!("reset_value{at}"), check.width, value))
            }));
        }
        self.harness.flags("outputs_fit", fit.into_iter().map(Expr::all));
        self.harness.flag("outputs_reset", Expr::all(after_reset));
    }

    fn output(&mut self, check: &Check, actual: &Expr, (at, steps): (usize, usize)) -> Expr {
        let harness = &mut self.harness;
        let [when, expected, fits] =
            ["when", "expected", "output_fits"].map(|it| format!("{it}{at}_{steps}"));
        let applies = harness.flag(&when, &check.when[steps]);
        let right = harness.wire(&expected, check.width, &check.expected[steps]);
        if !check.after_edge {
            return harness.register(fits, 1, applies.implies(&actual.same_as(&right)));
        }
        let (applied, right) = (harness.past(when), harness.past(expected));
        harness.flag(fits, applied.implies(&actual.same_as(&right)))
    }
}
